//! Networks made from another, to try out an edit or to replay a witness.

use super::{Link, Network, NodeId, NodeKind};
use crate::model::{Machine, Mention, Name, Parameter, SubjectId, Term, ValueType, WithIds};
use crate::source::declarations::DeclarationId;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

impl Network {
    /// Gives the placeholders of a node the parameters that it compares. An object of which it only reads a parameter is
    /// in no situation, and gets its placeholder here. `declared` has the type of a subject's parameter, if that is known.
    pub fn add_compared_parameters(&mut self, node: NodeId, declared: impl Fn(SubjectId, &Name) -> Option<ValueType>) {
        let Some(machine) = self.logic_of_kind(self.nodes[node].kind) else { return };
        for comparison in &machine.body.comparisons {
            for operand in [&comparison.left, &comparison.right] {
                let Term::Member { owner: Some(Mention { subject, .. }), name } = &operand.term else { continue };
                let selects = |link: &&Link| self.selections[link.selection as usize].contains(subject);
                let mut links: Vec<Link> = self.nodes[node].links.iter().filter(selects).copied().collect();
                if links.is_empty() && !machine.subjects[*subject].is_type() {
                    let kind = self.unknown_kind(machine.subjects[*subject].name());
                    links = self.placeholders(&machine, kind, vec![*subject]);
                    self.nodes_mut()[node].links.extend(&links);
                }
                let guessed = || comparison.constant().map_or(ValueType::Int, |(value_type, _)| value_type);
                let value_type = declared(*subject, &name.name).unwrap_or_else(guessed);
                for link in links {
                    let parameters = &mut self.kinds[self.nodes[link.child].kind].assumed_parameters;
                    if !parameters.iter().any(|it| it.name.name.is(&name.name)) {
                        parameters.push(Parameter { name: name.clone(), value_type, default: None });
                    }
                }
            }
        }
    }

    /// The machine must have the states of the one that it replaces, and no other subjects. Their order may differ.
    pub fn with_machine(&self, declaration: DeclarationId, machine: &Arc<Machine>) -> Network {
        let mut network = self.clone();
        let Some(old) = self.kinds.iter().find(|kind| kind.is_at(declaration)).and_then(NodeKind::machine) else {
            return network;
        };
        let new_id =
            |&subject: &SubjectId| machine.subjects.iter().position_id(|it| it.is_like(&old.subjects[subject]));
        let mut renumbered = FxHashMap::default();
        let is_reordered = SubjectId::below(old.subjects.len()).any(|subject| new_id(&subject) != Some(subject));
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
            let further = kind.states.split_off(old.vocabulary.states.len());
            kind.states.clone_from(&machine.vocabulary.states);
            kind.states.extend(further.into_iter().filter(|state| !machine.vocabulary.has_state(state)));
            kind.source = Some((declaration, machine.clone()));
        }
        network
    }
}
