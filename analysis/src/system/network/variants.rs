//! Networks made from another, to try out an edit.

use super::{Network, NodeKind};
use crate::model::{Machine, SubjectId};
use crate::source::outline::DeclarationId;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

impl Network {
    /// The machine must have the states of the one that it replaces, and no other subjects. Their order may differ.
    pub fn with_machine(&self, declaration: DeclarationId, machine: &Arc<Machine>) -> Network {
        let mut network = self.clone();
        let Some(old) = self.kinds.iter().find(|kind| kind.is_at(declaration)).and_then(NodeKind::machine) else {
            return network;
        };
        let new_id = |&subject: &SubjectId| machine.subjects.iter().position(|it| it.is_like(&old.subjects[subject]));
        let mut renumbered = FxHashMap::default();
        let is_reordered = (0..old.subjects.len()).any(|subject| new_id(&subject) != Some(subject));
        let nodes = if is_reordered { network.nodes_mut() } else { &mut Vec::new() };
        let mut selections = self.selections.clone();
        for link in
            nodes.iter_mut().filter(|node| self.kinds[node.kind].is_at(declaration)).flat_map(|node| &mut node.links)
        {
            link.selection = *renumbered.entry(link.selection).or_insert_with(|| {
                let subjects: BTreeSet<SubjectId> =
                    self.selections[link.selection as usize].iter().filter_map(new_id).collect();
                selections.push(subjects.into_iter().collect());
                selections.len() as u32 - 1
            });
        }
        network.selections = selections;
        for kind in network.kinds.iter_mut().filter(|kind| kind.is_at(declaration)) {
            kind.source = Some((declaration, machine.clone()));
        }
        network
    }
}
