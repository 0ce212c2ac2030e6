//! Evaluates a circuit on a few hundred simple situations at once. That settles most "can this be true?" questions.

use super::cells::{Occupancy, state_name};
use super::space::Space;
use crate::verify::sat::circuit::{Assignment, Bit, Circuit};

const WORDS: usize = 4;
const LANES: usize = 64 * WORDS;

/// One bit for each sample.
type Lanes = [u64; WORDS];

pub struct Samples {
    /// For each gate that has been evaluated.
    values: Vec<Lanes>,
    is_possible: Bit,
}

impl Samples {
    /// Most children in one state, and a few odd ones: the situations that conditions are written for.
    pub fn new(circuit: &Circuit, space: &Space) -> Samples {
        let mut random = fastrand::Rng::with_seed(0);
        let mut values: Vec<Lanes> = (0..circuit.len()).map(|_| std::array::from_fn(|_| random.u64(..))).collect();
        space.cells.iter().flatten().for_each(|cell| values[cell.bit.gate()] = [0; WORDS]);
        let groups = || space.context.groups.iter().zip(&space.cells);
        let mut names: Vec<&str> = Vec::new();
        for name in groups().flat_map(|(group, cells)| cells.iter().filter_map(|cell| state_name(group, cell.presence)))
        {
            if names.len() < LANES && !names.contains(&name) {
                names.push(name);
            }
        }
        for (group, cells) in groups().filter(|(_, cells)| !cells.is_empty()) {
            let in_state = |name: &&str| cells.iter().find(|cell| state_name(group, cell.presence) == Some(name));
            let by_name: Vec<Option<&Occupancy>> = names.iter().map(in_state).collect();
            for lane in 0..LANES {
                // Each round over the names has more odd children than the one before.
                let round = lane / names.len().max(1);
                let mut occupy = |cell: &Occupancy| values[cell.bit.gate()][lane / 64] |= 1 << (lane % 64);
                let usual = by_name.get(lane % names.len().max(1)).copied().flatten();
                let is_usual = round == 0 || random.u8(..4) > 0;
                occupy(usual.filter(|_| is_usual).unwrap_or_else(|| &cells[random.usize(..cells.len())]));
                // No sample breaks a limit on the number of children.
                let room = group.count.map_or(2, |count| count.saturating_sub(1).min(2));
                for _ in (0..room).filter(|_| round > 0) {
                    if random.usize(..2 * space.cells.len()) == 0 {
                        occupy(&cells[random.usize(..cells.len())]);
                    }
                }
            }
        }
        values[0] = [!0; WORDS];
        let mut samples = Samples { values, is_possible: space.is_possible };
        samples.evaluate(circuit, 1);
        samples
    }

    /// Those of `bits` that are true in some situation that is `base` with all children of one group in one state.
    pub fn around(circuit: &Circuit, space: &Space, base: &Assignment, bits: &[Bit]) -> Vec<Bit> {
        let at_base = |gate: usize| [if base.gate_holds(gate) { !0 } else { 0 }; WORDS];
        let cells = space.cells.iter().flat_map(|group| group.iter().map(move |cell| (&group[..], cell.bit)));
        let (mut unshown, mut shown) = (bits.to_vec(), Vec::new());
        for batch in cells.filter(|(_, bit)| *bit != Bit::TRUE).collect::<Vec<_>>().chunks(LANES) {
            let mut samples =
                Samples { values: (0..circuit.len()).map(at_base).collect(), is_possible: space.is_possible };
            let mut lanes = 0..LANES;
            for of_group in batch.chunk_by(|a, b| std::ptr::eq(a.0, b.0)) {
                let own: Vec<(Bit, usize)> = of_group.iter().map(|(_, bit)| *bit).zip(lanes.by_ref()).collect();
                let mut others = [!0; WORDS];
                own.iter().for_each(|(_, lane)| others[lane / 64] &= !(1 << (lane % 64)));
                for value in of_group[0].0.iter().map(|cell| cell.bit.gate()) {
                    samples.values[value] = std::array::from_fn(|word| samples.values[value][word] & others[word]);
                }
                own.iter().for_each(|(bit, lane)| samples.values[bit.gate()][lane / 64] |= 1 << (lane % 64));
            }
            samples.evaluate(circuit, 1);
            shown.extend(unshown.extract_if(.., |bit| samples.show(circuit, *bit)));
        }
        shown
    }

    fn lanes(&self, bit: Bit) -> Lanes {
        self.values[bit.gate()].map(|word| if bit.is_negated() { !word } else { word })
    }

    fn all(&self, bits: &[Bit]) -> Lanes {
        bits.iter().map(|&bit| self.lanes(bit)).fold([!0; WORDS], |a, b| std::array::from_fn(|word| a[word] & b[word]))
    }

    fn evaluate(&mut self, circuit: &Circuit, from: usize) {
        self.values.resize(circuit.len(), [0; WORDS]);
        for gate in (from..circuit.len()).filter(|&gate| !circuit.operands(gate).is_empty()) {
            self.values[gate] = self.all(circuit.operands(gate));
        }
    }

    /// The first sample that makes the bit true.
    pub fn example(&mut self, circuit: &Circuit, bit: Bit) -> Option<Assignment> {
        self.evaluate(circuit, self.values.len());
        let (word, lanes) = self.all(&[bit, self.is_possible]).into_iter().enumerate().find(|(_, it)| *it != 0)?;
        Some(Assignment(self.values.iter().map(|it| it[word] >> lanes.trailing_zeros() & 1 == 1).collect()))
    }

    /// Whether some sample makes the bit true.
    pub fn show(&mut self, circuit: &Circuit, bit: Bit) -> bool {
        self.evaluate(circuit, self.values.len());
        self.all(&[bit, self.is_possible]) != [0; WORDS]
    }
}
