//! Subtrees that are equal but for their names.

use super::network::{Network, NodeId, Structure};
use super::numbering::{Form, Numbering};
use crate::model::{WithIds, id_type};
use std::sync::Arc;

id_type!(ShapeId(usize));
/// Its label is a kind, and that of an edge is what selects the child.
pub type Shape = Form<usize, u32, ShapeId>;

/// How equal children are counted. Of devices, one for each of their states is always as good as any number.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Counts {
    /// So it is of other children, while nothing changes state.
    UpToStates,
    Exact,
}

pub struct Shapes {
    pub all: Vec<Shape>,
    pub structure: Arc<Structure>,
    of_forms: Vec<ShapeId>,
}

impl Shapes {
    pub fn new(network: &Network, counts: Counts) -> Shapes {
        let structure = structure(network).clone();
        let (mut numbering, mut of_forms) = (Numbering::default(), Vec::new());
        let cap = |&kind: &usize| match &network.kinds[kind] {
            kind if counts == Counts::UpToStates || kind.is_device => kind.states.len(),
            _ => usize::MAX,
        };
        for Form { label, children } in &structure.forms {
            let children = children.iter().map(|&(form, selection, count)| (of_forms[form], selection, count));
            of_forms.push(numbering.number_with_cap(*label, children.collect(), cap));
        }
        Shapes { all: numbering.forms, structure, of_forms }
    }

    /// Whether they were found for these very nodes and links.
    pub fn has_structure_of(&self, network: &Network) -> bool {
        Arc::ptr_eq(&self.structure, structure(network))
    }

    /// `None` for a node at or above a circle of objects.
    pub fn of(&self, node: NodeId) -> Option<ShapeId> {
        self.structure.form_of[node].map(|form| self.of_forms[form])
    }
}

pub fn structure(network: &Network) -> &Arc<Structure> {
    network.nodes.structure(|| structure_of(network))
}

fn structure_of(network: &Network) -> Structure {
    let count = network.nodes.len();
    let mut parents = vec![0usize; count];
    network.nodes.iter().flat_map(|node| &node.links).for_each(|link| parents[link.child] += 1);
    let mut found = Structure {
        forms: Vec::new(),
        form_of: vec![None; count],
        has_shared_below: vec![true; count],
        height: vec![0; count],
        nodes_of_kind: vec![Vec::new(); network.kinds.len()],
    };
    network.nodes.iter().with_ids::<NodeId>().for_each(|(id, node)| found.nodes_of_kind[node.kind].push(id));
    let mut numbering = Numbering::default();
    for node in children_first(network) {
        let (kind, links) = (network.nodes[node].kind, &network.nodes[node].links);
        let children: Option<Vec<_>> =
            links.iter().map(|link| Some((found.form_of[link.child]?, link.selection, 1))).collect();
        let Some(children) = children else { continue };
        found.form_of[node] = Some(numbering.number(kind, children));
        found.has_shared_below[node] = links.iter().any(|it| parents[it.child] > 1 || found.has_shared_below[it.child]);
        found.height[node] = links.iter().map(|link| found.height[link.child] + 1).max().unwrap_or(0);
    }
    Structure { forms: numbering.forms, ..found }
}

/// Post-order: in a circle, some node comes before one of its children.
pub fn children_first(network: &Network) -> Vec<NodeId> {
    let mut order = Vec::with_capacity(network.nodes.len());
    let mut seen = vec![false; network.nodes.len()];
    let mut path = Vec::new();
    for root in NodeId::below(network.nodes.len()) {
        if !std::mem::replace(&mut seen[root], true) {
            path.push((root, network.nodes[root].links.iter()));
        }
        while let Some((node, links)) = path.last_mut() {
            match links.find(|link| !std::mem::replace(&mut seen[link.child], true)) {
                Some(link) => path.push((link.child, network.nodes[link.child].links.iter())),
                None => {
                    order.push(*node);
                    path.pop();
                }
            }
        }
    }
    order
}
