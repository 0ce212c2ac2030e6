//! Makes the network of a tree of types, of a domain, or of one situation.

use super::{Link, Network, Node, NodeId, NodeKind};
use crate::model::{Key, Machine, Name, StateId, SubjectId};
use crate::source::db::SourceDb;
use crate::source::declarations::{DeclarationId, machine_at};
use crate::source::inputs::{SourceFile, file_name};
use crate::system::context::plain::{Children, Selectors};
use crate::system::context::{Presence, Surroundings, Tested};
use crate::system::domain::{Domain, domain};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// How many placeholders fill a set whose members are unknown.
const PLACEHOLDERS: usize = 3;

pub(super) fn placeholder_names(subject: &Name, is_plural: bool) -> Vec<Name> {
    if is_plural {
        (1..=PLACEHOLDERS).map(|number| Name::new(&format!("{subject}:{number}"))).collect()
    } else {
        vec![subject.clone()]
    }
}

#[salsa::tracked(no_eq)]
pub fn network_of_domain(db: &dyn SourceDb, file: SourceFile) -> Network {
    build_network_of_domain(db, file, Reading::FullSets)
}

/// Before any of the users' `insert`s.
#[salsa::tracked(no_eq)]
pub fn network_with_usual_sets(db: &dyn SourceDb, file: SourceFile) -> Network {
    build_network_of_domain(db, file, Reading::UsualSets)
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reading {
    /// A set holds all that it ever can.
    FullSets,
    UsualSets,
    /// Only `/associated` objects are devices, so the framework's own classes run too.
    AsLoaded,
}

pub fn build_network_of_domain(db: &dyn SourceDb, file: SourceFile, reading: Reading) -> Network {
    let as_loaded = reading == Reading::AsLoaded;
    let (domain, file_name) = (domain(db, file), file_name(db, file));
    let name = Name::new(&file_name.rsplit_once('.').map_or(file_name, |(stem, _)| stem).to_ascii_uppercase());
    let mut network = Network { domain: Some(file), name: Some(name), ..Network::default() };
    let mut kinds = FxHashMap::default();
    for object in &domain.objects {
        let item = object.machine;
        let kind = *kinds.entry((item, Key(&object.class_name), object.associated)).or_insert_with(|| {
            let declaration = item.map(|item| DeclarationId { file, item });
            let source = declaration.and_then(|it| Some((it, machine_at(db, it)?.clone())));
            let mut kind = NodeKind::new(object.class_name.clone(), source, object.associated);
            kind.is_device &= !as_loaded || object.associated || kind.source.is_none();
            let further =
                [Name::DEAD, Name::new("&UNDECLARED_STATE")].into_iter().filter(|_| as_loaded && kind.is_device);
            kind.states.extend(further.filter(|it| kind.state_named(it).is_none()).collect::<Vec<_>>());
            network.kinds.push(kind);
            network.kinds.len() - 1
        });
        network.nodes_mut().push(Node { name: object.name.clone(), kind, links: Vec::new() });
    }
    let links: Vec<Vec<Link>> =
        (0..network.kinds.len()).map(|kind| network.links_in_domain(kind, domain, reading)).collect();
    for node in &mut network.nodes_mut()[..domain.objects.len()] {
        node.links.clone_from(&links[node.kind]);
    }
    network
}

impl Network {
    /// One node of a machine over devices that stand for its children in a situation, with the state of each node and
    /// the first node of each group.
    pub fn of_situation(
        declaration: DeclarationId,
        machine: &Arc<Machine>,
        surroundings: &Surroundings,
        situation: &[Vec<Presence>],
    ) -> (Network, Vec<StateId>, Vec<NodeId>) {
        const MOST_OF_A_GROUP: usize = 50;
        let mut network = Network {
            kinds: vec![NodeKind::new(machine.name.name.clone(), Some((declaration, machine.clone())), false)],
            ..Network::default()
        };
        network.nodes_mut().push(Node {
            name: surroundings.nodes.first().unwrap_or(&machine.name.name).clone(),
            kind: 0,
            links: Vec::new(),
        });
        let (mut states, mut firsts) = (vec![StateId(0)], Vec::new());
        for ((group, members), present) in surroundings.context.groups.iter().zip(&surroundings.members).zip(situation)
        {
            firsts.push(NodeId(network.nodes.len()));
            let kind = network.unknown_kind(&members.type_name);
            network.kinds[kind].states.extend_from_slice(&group.states);
            let count = members.count.map_or(0, |count| MOST_OF_A_GROUP.min(count as usize)).max(present.len());
            for (index, presence) in present.iter().chain(present.last().into_iter().cycle()).take(count).enumerate() {
                let subjects = group.selecting(*presence);
                let link = Link {
                    child: if group.is_self { NodeId(0) } else { NodeId(network.nodes.len()) },
                    selection: network.select(machine, kind, subjects.to_vec()),
                };
                network.nodes_mut()[0].links.push(link);
                if !group.is_self {
                    let name = members
                        .objects
                        .get(index)
                        .map_or_else(|| format!("{}_{}", members.type_name, index + 1), Name::to_string);
                    let name = Name::new(&if presence.excluded { format!("{name} (excluded)") } else { name });
                    network.nodes_mut().push(Node { name, kind, links: Vec::new() });
                    states.push(StateId(presence.state.map_or(0, |state| state + 1)));
                }
            }
        }
        (network, states, firsts)
    }

    pub(super) fn logic_of_kind(&self, kind: usize) -> Option<Arc<Machine>> {
        let kind = &self.kinds[kind];
        kind.source.as_ref().filter(|_| !kind.is_device).map(|(_, machine)| machine.clone())
    }

    /// A child of unknown class gains the states that it is tested for.
    pub(super) fn add_tested_states(&mut self, parent: &Machine, child_kind: usize, subjects: &[SubjectId]) {
        let kind = &mut self.kinds[child_kind];
        if kind.source.is_none() {
            for state in Tested::new(parent).states(subjects) {
                if kind.state_named(state).is_none() {
                    kind.states.push(state.clone());
                }
            }
        }
    }

    fn select(&mut self, parent: &Machine, child_kind: usize, subjects: Vec<SubjectId>) -> u32 {
        self.add_tested_states(parent, child_kind, &subjects);
        *self.selection_ids.entry(subjects).or_insert_with_key(|subjects| {
            self.selections.push(subjects.clone());
            self.selections.len() as u32 - 1
        })
    }

    pub(super) fn unknown_kind(&mut self, name: &Name) -> usize {
        self.kinds.push(NodeKind::new(name.clone(), None, true));
        self.kinds.len() - 1
    }

    /// Devices in the place of children that the text does not name.
    pub(super) fn placeholders(&mut self, parent: &Machine, kind: usize, subjects: Vec<SubjectId>) -> Vec<Link> {
        let is_plural = parent.subjects[subjects[0]].is_plural();
        let selection = self.select(parent, kind, subjects);
        let names = placeholder_names(&self.kinds[kind].name, is_plural);
        let add = |name: Name| {
            self.nodes_mut().push(Node { name, kind, links: Vec::new() });
            Link { child: NodeId(self.nodes.len() - 1), selection }
        };
        names.into_iter().map(add).collect()
    }

    fn links_in_domain(&mut self, kind: usize, domain: &Domain, reading: Reading) -> Vec<Link> {
        let Some(machine) = self.logic_of_kind(kind) else { return Vec::new() };
        let children = Children::taking_part(&machine, domain);
        let mut link = |(child, selected): (NodeId, Selectors)| Link {
            child,
            selection: self.select(&machine, self.nodes[child].kind, selected.of_sets(reading != Reading::UsualSets)),
        };
        let mut links: Vec<Link> = children.objects.into_iter().map(&mut link).collect();
        let open =
            children.open_sets.into_iter().map(|(set, subjects)| (&domain.sets[set].declaration.name.name, subjects));
        let unknown = children.unknown.iter().map(|&(subject, _)| (machine.subjects[subject].name(), vec![subject]));
        for (name, subjects) in open.chain(unknown) {
            let kind = self.unknown_kind(name);
            links.extend(self.placeholders(&machine, kind, subjects));
        }
        links
    }
}
