//! A machine's local loops, over all its contexts.

use super::checks::MachineCheck;
use crate::model::{ClauseId, Name};
use crate::system::context::Surroundings;
use crate::verify::machine::loops::Loop;
use std::collections::BTreeMap;

/// One loop, over all the contexts that have it.
pub struct Merged<'a> {
    pub found: &'a Loop,
    /// The context of its witness.
    pub surroundings: &'a Surroundings,
    pub nodes: Vec<Name>,
}

#[derive(Default)]
pub struct MergedLoops<'a> {
    pub loops: BTreeMap<Vec<ClauseId>, Merged<'a>>,
    pub has_more: bool,
    pub undecided: Vec<&'a Surroundings>,
}

pub fn merged<'a>(check: MachineCheck<'a>, contexts: &'a [Surroundings]) -> MergedLoops<'a> {
    let mut result = MergedLoops::default();
    for surroundings in contexts {
        // One hard context makes the machine undecided; each further one would cost as much again.
        let loops = result.undecided.is_empty().then(|| check.loops(surroundings));
        if loops.is_none_or(|loops| loops.gave_up) {
            result.undecided.push(surroundings);
        }
        result.has_more |= loops.is_some_and(|loops| loops.has_more);
        for found in loops.iter().flat_map(|loops| &loops.found) {
            let merged =
                result.loops.entry(found.clauses()).or_insert(Merged { found, surroundings, nodes: Vec::new() });
            merged.nodes.extend_from_slice(&surroundings.nodes);
            if merged.found.rests_on_assumption && !found.rests_on_assumption {
                (merged.found, merged.surroundings) = (found, surroundings);
            }
        }
    }
    result
}
