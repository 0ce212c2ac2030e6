//! Nodes with their machines and children, in one form for both dialects. Checks that span several nodes work on this.

pub mod build;
mod placement;
pub mod types;
mod variants;

use super::numbering::Form;
use crate::model::{ClauseId, Dialect, Machine, Name, Parameter, Site, StateId, SubjectId, WithIds, id_type};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::SourceFile;
use rustc_hash::FxHashMap;
use std::sync::{Arc, OnceLock};

id_type!(NodeId(usize));

/// The state of a child of unknown class that no condition names. No real state can be called so.
pub const OTHER_STATE: &str = "(other)";

#[derive(Default, Clone)]
pub struct Network {
    pub kinds: Vec<NodeKind>,
    /// In a domain, the first nodes are its objects, in order.
    pub nodes: Arc<Nodes>,
    /// Sorted lists of subjects, shared among links.
    pub selections: Vec<Vec<SubjectId>>,
    /// The plain SML file, unless this is a tree of types.
    pub domain: Option<SourceFile>,
    /// That of the domain.
    pub name: Option<Name>,
    pub placement: Arc<Placement>,
    selection_ids: FxHashMap<Vec<SubjectId>, u32>,
}

/// What a hierarchy says of its nodes beyond who sees whom. That of a domain is empty.
#[derive(Default)]
pub struct Placement {
    /// For each known node, the control unit in whose domain it runs. Those with none are in one domain.
    control_units: Vec<Option<NodeId>>,
    /// For each, that some file says whether it is a control unit.
    is_stated: Vec<bool>,
    /// The children of nodes that have no code to name them.
    unlinked: FxHashMap<NodeId, Vec<NodeId>>,
}

/// Networks that differ only in their machines share these.
#[derive(Default, Clone)]
pub struct Nodes {
    all: Vec<Node>,
    structure: OnceLock<Arc<Structure>>,
}

/// What follows from the links alone. Subtrees have one form if they are equal but for their names.
pub struct Structure {
    /// Labelled with kinds, and with what selects each child.
    pub forms: Vec<Form<usize, u32>>,
    /// `None` for a node at or above a circle of objects.
    pub form_of: Vec<Option<usize>>,
    pub has_shared_below: Vec<bool>,
    /// Greater for a parent than for its child, outside circles.
    pub height: Vec<usize>,
    pub nodes_of_kind: Vec<Vec<NodeId>>,
}

impl From<Vec<Node>> for Nodes {
    fn from(all: Vec<Node>) -> Nodes {
        Nodes { all, structure: OnceLock::new() }
    }
}

impl std::ops::Deref for Nodes {
    type Target = [Node];

    fn deref(&self) -> &[Node] {
        &self.all
    }
}

impl Nodes {
    pub fn structure(&self, find: impl FnOnce() -> Structure) -> &Arc<Structure> {
        self.structure.get_or_init(|| Arc::new(find()))
    }
}

/// A class or type.
#[derive(Clone)]
pub struct NodeKind {
    pub name: Name,
    pub source: Option<(DeclarationId, Arc<Machine>)>,
    /// Nothing in SML changes its state.
    pub is_device: bool,
    /// It counts as a device only because it has neither clauses nor instructions.
    pub is_passive: bool,
    /// The machine's states in order, then any that only a device takes.
    pub states: Vec<Name>,
    /// Those of a placeholder, which has no machine to declare them.
    assumed_parameters: Vec<Parameter>,
}

#[derive(Clone)]
pub struct Node {
    pub name: Name,
    pub kind: usize,
    pub links: Vec<Link>,
}

#[derive(Debug, Clone, Copy)]
pub struct Link {
    pub child: NodeId,
    /// Which of the parent's subjects select the child.
    pub selection: u32,
}

impl NodeKind {
    fn new(name: Name, source: Option<(DeclarationId, Arc<Machine>)>, associated: bool) -> NodeKind {
        let source = source.filter(|(_, machine)| !machine.body.states.is_empty());
        let Some((_, machine)) = &source else {
            return NodeKind {
                name,
                source,
                is_device: true,
                is_passive: false,
                states: vec![Name::new(OTHER_STATE)],
                assumed_parameters: Vec::new(),
            };
        };
        let is_device = associated || !machine.has_logic();
        let may_die = match machine.dialect {
            Dialect::Template => is_device,
            Dialect::Plain => associated && machine.vocabulary.dead_state.is_none(),
        };
        let mut states = machine.vocabulary.states.clone();
        if may_die && !machine.vocabulary.has_state(&Name::DEAD) {
            states.push(Name::DEAD);
        }
        let is_passive = is_device && !associated && !machine.associated && !machine.is_framework();
        NodeKind { name, source, is_device, is_passive, states, assumed_parameters: Vec::new() }
    }

    pub fn is_at(&self, declaration: DeclarationId) -> bool {
        self.source.as_ref().is_some_and(|(own, _)| *own == declaration)
    }

    pub fn machine(&self) -> Option<&Machine> {
        self.source.as_ref().map(|(_, machine)| &**machine)
    }

    /// The machine, if it is SML that decides this kind's state.
    pub fn logic(&self) -> Option<&Machine> {
        self.machine().filter(|_| !self.is_device)
    }

    pub fn parameters(&self) -> &[Parameter] {
        self.machine().map_or(&self.assumed_parameters, |machine| &machine.body.parameters)
    }

    pub fn sending_clauses(&self) -> &[ClauseId] {
        self.logic().map_or(&[], Machine::sending_clauses)
    }

    /// Where a state is declared, if it is.
    pub fn site_of_state(&self, state: StateId) -> Option<Site> {
        Some(self.machine()?.body.states.get(state.index())?.name.site)
    }

    pub fn state_named(&self, name: &str) -> Option<StateId> {
        self.states.iter().position_id(|state| state.is(name))
    }
}

impl Network {
    fn nodes_mut(&mut self) -> &mut Vec<Node> {
        let nodes = Arc::make_mut(&mut self.nodes);
        nodes.structure.take();
        &mut nodes.all
    }

    pub fn kind_of(&self, node: NodeId) -> &NodeKind {
        &self.kinds[self.nodes[node].kind]
    }

    /// A node and all below it by the links that are kept, each after the first parent that leads to it.
    pub fn below(&self, top: NodeId, keeps: impl Fn(NodeId, &Link) -> bool) -> Vec<NodeId> {
        self.below_any(&[top], keeps)
    }

    pub fn below_any(&self, roots: &[NodeId], keeps: impl Fn(NodeId, &Link) -> bool) -> Vec<NodeId> {
        let mut seen = rustc_hash::FxHashSet::default();
        let mut nodes: Vec<NodeId> = roots.iter().copied().filter(|&root| seen.insert(root)).collect();
        let mut next = 0;
        while let Some(&node) = nodes.get(next) {
            let children = self.nodes[node].links.iter().filter(|link| keeps(node, link)).map(|link| link.child);
            nodes.extend(children.filter(|&child| seen.insert(child)));
            next += 1;
        }
        nodes
    }

    /// The children that some `do` of a node names.
    pub fn commanded_by(&self, node: NodeId) -> impl Iterator<Item = NodeId> {
        let instructions = self.kind_of(node).logic().into_iter().flat_map(|machine| machine.body.instructions());
        let receivers: Vec<SubjectId> = instructions.filter_map(|it| Some(it.op.receiver()?.subject)).collect();
        let is_receiver =
            move |link: &&Link| self.selections[link.selection as usize].iter().any(|it| receivers.contains(it));
        self.nodes[node].links.iter().filter(is_receiver).map(|link| link.child)
    }

    pub fn node_named(&self, name: &str) -> Option<NodeId> {
        self.nodes.iter().position_id(|node| node.name.is(name))
    }
}
