//! Evaluates a circuit on a few hundred simple situations at once. That settles most "can this be true?" questions.

use super::space::{Occupancy, Space, state_name};
use crate::verify::sat::circuit::{Bit, Circuit};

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

    /// Whether some sample makes the bit true.
    pub fn show(&mut self, circuit: &Circuit, bit: Bit) -> bool {
        self.evaluate(circuit, self.values.len());
        self.all(&[bit, self.is_possible]) != [0; WORDS]
    }
}
