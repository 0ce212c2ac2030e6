//! Shows without the solver that a machine has no loop, by trying every way in which its tests can go. That is an
//! over-approximation, since real children cannot make them go every way. Most types repeat a dozen tests, and have no
//! loop even so.

use crate::model::StateId;
use crate::semantics::outcome::Step;
use crate::verify::sat::circuit::{Bit, Circuit};
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

pub const MOST_TESTS: usize = 13;
/// In gates and steps. A larger table would take longer than the solver.
const MOST_ROWS: usize = 2_000;

/// One bit for each way in which the tests can go.
type Row = Vec<u64>;

/// The gates before `first_gate` are the tests. `false` means only that this has not shown it.
pub fn excludes_loops(circuit: &Circuit, first_gate: usize, steps: &BTreeMap<Step, Bit>) -> bool {
    let is_test = |gate: usize| gate < first_gate || circuit.operands(gate).is_empty();
    let gates = (first_gate..circuit.len()).filter(|&gate| !is_test(gate));
    let used = gates.clone().flat_map(|gate| circuit.operands(gate)).chain(steps.values()).map(|bit| bit.gate());
    let mut tests: Vec<usize> = used.filter(|&gate| gate != Bit::TRUE.gate() && is_test(gate)).collect();
    tests.sort_unstable();
    tests.dedup();
    if tests.len() > MOST_TESTS || circuit.len() - first_gate + steps.len() > MOST_ROWS {
        return false;
    }
    let words = (1usize << tests.len()).div_ceil(64);
    let mut rows: FxHashMap<usize, Row> = tests.iter().zip(0..).map(|(&gate, at)| (gate, column(at, words))).collect();
    rows.insert(Bit::TRUE.gate(), vec![!0; words]);
    for gate in gates {
        let mut row = vec![!0; words];
        circuit.operands(gate).iter().for_each(|bit| restrict(&mut row, &rows[&bit.gate()], bit.is_negated()));
        rows.insert(gate, row);
    }
    // Where a state has a walk of so many steps before it. One that is longer than there are states has a loop.
    let mut walks: BTreeMap<StateId, Row> = steps.keys().map(|step| (step.clause.state, vec![!0; words])).collect();
    for _ in 0..walks.len() {
        let (mut longer, mut row) = (BTreeMap::<StateId, Row>::new(), Row::new());
        for (step, taken) in steps {
            let Some(onwards) = walks.get(&step.to) else { continue };
            row.clone_from(onwards);
            restrict(&mut row, &rows[&taken.gate()], taken.is_negated());
            if row.iter().any(|&word| word != 0) {
                let own = longer.entry(step.clause.state).or_insert_with(|| vec![0; words]);
                own.iter_mut().zip(&row).for_each(|(own, word)| *own |= word);
            }
        }
        if longer == walks {
            break;
        }
        walks = longer;
    }
    walks.is_empty()
}

/// Whether no inputs make a bit true. `false` if there are too many to try.
pub fn is_never_true(circuit: &Circuit, goal: Bit) -> bool {
    let inputs = (1..circuit.len()).filter(|&gate| circuit.operands(gate).is_empty()).count();
    if inputs > MOST_TESTS || circuit.len() > MOST_ROWS {
        return false;
    }
    let (words, mut next_input) = ((1usize << inputs).div_ceil(64), 0);
    let mut rows = vec![!0; words * circuit.len()];
    for gate in 1..circuit.len() {
        let (earlier, own) = rows[..(gate + 1) * words].split_at_mut(gate * words);
        if circuit.operands(gate).is_empty() {
            own.copy_from_slice(&column(next_input, words));
            next_input += 1;
        }
        circuit.operands(gate).iter().for_each(|bit| restrict(own, &earlier[bit.gate() * words..], bit.is_negated()));
    }
    rows[goal.gate() * words..][..words].iter().all(|&word| word == if goal.is_negated() { !0 } else { 0 })
}

/// The ways whose number has this bit set.
fn column(bit: usize, words: usize) -> Row {
    let within_word = (0..64).filter(|way| way >> bit & 1 == 1).map(|way: u64| 1 << way).sum();
    (0..words).map(|word| if (word * 64) >> bit & 1 == 1 { !0 } else { within_word }).collect()
}

fn restrict(row: &mut [u64], to: &[u64], is_negated: bool) {
    let flip = if is_negated { !0 } else { 0 };
    row.iter_mut().zip(to).for_each(|(own, other)| *own &= other ^ flip);
}
