//! Builds a running system: which nodes take part, in which order, and where their slots are.

use super::program::Program;
use super::{ARGUMENTS, Options, Overrides, PARAMETERS, Running, Selection, Slot, Unit, UnitId, Unsupported, values};
use crate::model::{Name, Op, Subject, SubjectId};
use crate::system::binding::Top;
use crate::system::domain::SetId;
use crate::system::network::{Link, Network, NodeId, NodeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::rc::Rc;

/// Sibling subtrees that differ only in their names, so that their slots can be swapped. They lie one after another.
#[derive(Debug, Clone, Copy)]
pub struct Twins {
    pub first: UnitId,
    pub count: usize,
    /// Units in each.
    pub size: usize,
    /// Slots in each.
    pub width: usize,
}

/// What the logic of some nodes does to sets and with names, in a domain.
#[derive(Default)]
struct Dynamics {
    changed: FxHashSet<SetId>,
    filled_by_parameter: FxHashSet<SetId>,
    names_at_run_time: bool,
}

impl Dynamics {
    fn of(top: Top, nodes: &[NodeId]) -> Dynamics {
        let mut dynamics = Dynamics::default();
        let Some(domain) = top.domain else { return dynamics };
        let kinds: FxHashSet<usize> = nodes.iter().map(|&node| top.network.nodes[node].kind).collect();
        for machine in kinds.into_iter().filter_map(|kind| top.network.kinds[kind].logic()) {
            dynamics.names_at_run_time |= machine.subjects.iter().any(Subject::is_parameter);
            for instruction in machine.body.instructions() {
                let (set, by_parameter) = match &instruction.op {
                    Op::Insert { object, set } => (set, machine.subjects[object.subject].is_parameter()),
                    Op::Remove { set, .. } => (set, false),
                    _ => continue,
                };
                let (sets, by_parameter) = match &machine.subjects[set.subject] {
                    Subject::Set(name) => (Vec::from_iter(domain.set_id(name)), by_parameter),
                    _ => ((0..domain.sets.len()).collect(), true),
                };
                dynamics.filled_by_parameter.extend(sets.iter().filter(|_| by_parameter));
                dynamics.changed.extend(sets);
            }
        }
        dynamics
    }

    /// `None` where the network's links say it all.
    fn selection(&self, top: Top, subject: &Subject) -> Option<Selection> {
        let domain = top.domain?;
        let parts: Vec<SetId> = match subject {
            Subject::Set(name) => domain.simple_sets(domain.set_id(name)?).collect(),
            _ => return subject.is_parameter().then_some(Selection::Parameter),
        };
        parts.iter().any(|part| self.changed.contains(part)).then_some(Selection::Sets(parts))
    }
}

/// The nodes in depth-first order, with their twins.
struct Order<'a> {
    network: &'a Network,
    links: FxHashMap<NodeId, Vec<Link>>,
    /// Equal for subtrees that may be swapped.
    signatures: FxHashMap<NodeId, usize>,
    nodes: Vec<NodeId>,
    ids: FxHashMap<NodeId, UnitId>,
    /// First unit, count and size.
    twins: Vec<(UnitId, usize, usize)>,
}

impl Order<'_> {
    /// Signs each subtree whose nodes have no parent outside it, and sorts each node's links so that twins are neighbours.
    fn sign(&mut self, nodes: &[NodeId], options: Options) {
        let mut parents: FxHashMap<NodeId, usize> = FxHashMap::from_iter([(nodes[0], 1)]);
        self.links.values().flatten().for_each(|link| *parents.entry(link.child).or_default() += 1);
        let mut known = FxHashMap::default();
        // A node with one parent comes after that parent, so backwards its signature is there when it is needed.
        for &node in nodes.iter().rev() {
            let Some(links) = self.links.get_mut(&node) else { continue };
            let likeness = |link: &Link| self.signatures.get(&link.child).map(|&signature| (signature, link.selection));
            links.sort_by_key(likeness);
            let mut run = (None, 0);
            links.retain(|link| {
                run = (likeness(link), if run.0 == likeness(link) { run.1 + 1 } else { 1 });
                let kind = self.network.kind_of(link.child);
                !(options.thin_devices && kind.is_device && run.0.is_some() && run.1 > kind.states.len())
            });
            if let Some(children) =
                links.iter().map(likeness).collect::<Option<Vec<_>>>().filter(|_| parents.get(&node) == Some(&1))
            {
                let next = known.len();
                let signature =
                    (self.network.nodes[node].kind, options.marks.and_then(|marks| marks.get(&node)), children);
                self.signatures.insert(node, *known.entry(signature).or_insert(next));
            }
        }
    }

    fn visit(&mut self, node: NodeId) {
        if self.ids.contains_key(&node) {
            return;
        }
        self.ids.insert(node, self.nodes.len());
        self.nodes.push(node);
        let signed: Vec<_> = self.links[&node]
            .iter()
            .map(|it| (it.child, self.signatures.get(&it.child).map(|&sign| (sign, it.selection))))
            .collect();
        for alike in signed.chunk_by(|a, b| a.1.is_some() && a.1 == b.1) {
            let first = self.nodes.len();
            stacker::maybe_grow(64 << 10, 1 << 20, || alike.iter().for_each(|&(child, _)| self.visit(child)));
            self.twins
                .extend((alike.len() > 1).then(|| (first, alike.len(), (self.nodes.len() - first) / alike.len())));
        }
    }
}

impl<'a> Running<'a> {
    pub fn new(top: Top<'a>, options: Options) -> Result<Running<'a>, Unsupported> {
        let network = top.network;
        let objects = top.domain.map_or(0, |domain| domain.objects.len());
        let mut dynamics = Dynamics::of(top, &network.below(top.node, |_, _| true));
        // A name that is given at run time may be that of any object.
        let further = if dynamics.names_at_run_time { 0..objects } else { 0..0 };
        if !further.is_empty() {
            dynamics = Dynamics::of(top, &further.clone().collect::<Vec<_>>());
        }
        let is_needed = |parent: NodeId, link: &Link| {
            let is_linked = |&id: &SubjectId| {
                network.kind_of(parent).logic().is_none_or(|it| dynamics.selection(top, &it.subjects[id]).is_none())
            };
            top.domain.is_none()
                || link.child < objects
                || network.selections[link.selection as usize].iter().any(is_linked)
        };
        let roots: Vec<NodeId> = [top.node].into_iter().chain(further).collect();
        let nodes = network.below_any(&roots, is_needed);
        let links = nodes
            .iter()
            .map(|&node| (node, network.nodes[node].links.iter().filter(|it| is_needed(node, it)).copied().collect()));
        let mut order = Order {
            network,
            links: links.collect(),
            signatures: FxHashMap::default(),
            nodes: Vec::new(),
            ids: FxHashMap::default(),
            twins: Vec::new(),
        };
        let kinds: std::collections::BTreeSet<usize> = nodes.iter().map(|&node| network.nodes[node].kind).collect();
        let machines = || kinds.iter().filter_map(|&kind| network.kinds[kind].logic());
        let needs_values = machines().any(values::depends_on_values);
        // A node's name can be a value, and a member of a set that changes is not like its siblings.
        if dynamics.changed.is_empty() && !dynamics.names_at_run_time && !machines().any(values::uses_own_name) {
            order.sign(&nodes, options);
        }
        roots.iter().for_each(|&root| order.visit(root));

        let mut running = Running {
            top,
            units: Vec::new(),
            commands: commands(kinds.iter().map(|&kind| &network.kinds[kind]))?,
            width: 0,
            twins: Vec::new(),
            overrides: Overrides::default(),
            sets: FxHashMap::default(),
            values: (needs_values || options.show_parameters).then(RefCell::default),
        };
        let mut programs = FxHashMap::default();
        for &kind in &kinds {
            programs.insert(
                kind,
                network.kinds[kind].logic().map(|it| Program::new(it, &running.commands)).transpose()?.map(Rc::new),
            );
        }
        order
            .nodes
            .iter()
            .for_each(|&node| running.add_unit(node, programs[&network.nodes[node].kind].clone(), &order, &dynamics));
        for parent in 0..running.units.len() {
            running.units[parent]
                .children
                .clone()
                .into_iter()
                .for_each(|child| running.units[child].parents.push(parent));
        }
        let base = |unit: UnitId| running.units.get(unit).map_or(running.width, |unit| unit.base);
        running.twins = order
            .twins
            .iter()
            .map(|&(first, count, size)| Twins { first, count, size, width: base(first + size) - base(first) })
            .collect();
        running.add_sets(&order, &dynamics);
        Ok(running)
    }

    fn add_unit(&mut self, node: NodeId, program: Option<Rc<Program<'a>>>, order: &Order, dynamics: &Dynamics) {
        let (network, links) = (self.top.network, &order.links[&node]);
        let kind = network.kind_of(node);
        let mut linked = vec![Vec::new(); kind.logic().map_or(0, |machine| machine.subjects.len())];
        for link in links {
            network.selections[link.selection as usize]
                .iter()
                .for_each(|&subject| linked[subject].push(order.ids[&link.child]));
        }
        let selection = |(subject, units): (&Subject, Vec<UnitId>)| match dynamics.selection(self.top, subject) {
            Some(dynamic) => dynamic,
            None if units.is_empty() && matches!(subject, Subject::Type(_)) => Selection::Deleted,
            None => Selection::Fixed(units),
        };
        let selections =
            kind.logic().into_iter().flat_map(|machine| &machine.subjects).zip(linked).map(selection).collect();
        let variables =
            program.as_ref().map_or_else(|| kind.machine().map_or(0, |it| it.body.parameters.len()), |it| it.variables);
        let base = self.width;
        self.width += if self.values.is_some() { PARAMETERS + variables } else { ARGUMENTS };
        let children = links.iter().map(|link| order.ids[&link.child]).collect();
        self.units.push(Unit {
            node,
            name: &network.nodes[node].name,
            kind,
            program,
            base,
            children,
            parents: Vec::new(),
            selections,
        });
    }

    fn add_sets(&mut self, order: &Order, dynamics: &Dynamics) {
        let Some(domain) = self.top.domain.filter(|_| dynamics.names_at_run_time || !dynamics.changed.is_empty())
        else {
            return;
        };
        for (id, set) in domain.sets.iter().enumerate().filter(|(_, set)| !set.declaration.is_union) {
            let candidates = if dynamics.filled_by_parameter.contains(&id) { &order.nodes } else { &set.members };
            let member = |&unit: &UnitId| {
                let slot = dynamics.changed.contains(&id).then_some(self.width);
                self.width += usize::from(slot.is_some());
                (unit, slot)
            };
            let members = candidates.iter().filter_map(|node| order.ids.get(node)).map(member).collect();
            self.sets.insert(id, members);
        }
    }
}

/// Every command that some kind takes or sends.
fn commands<'a>(kinds: impl Iterator<Item = &'a NodeKind>) -> Result<Vec<Name>, Unsupported> {
    let mut seen = FxHashSet::default();
    let mut commands = Vec::new();
    for kind in kinds {
        let taken = kind.machine().into_iter().flat_map(|it| &it.vocabulary.commands).map(|command| &command.name);
        let sent =
            kind.logic().into_iter().flat_map(|it| it.body.instructions()).filter_map(|instruction| match &instruction
                .op
            {
                Op::Do { command, .. } => Some(&command.name),
                _ => None,
            });
        commands.extend(taken.chain(sent).filter(|name| seen.insert(name.key())).cloned());
    }
    if commands.len() < Slot::MAX.into() {
        Ok(commands)
    } else {
        Err(Unsupported("there are too many different commands".into()))
    }
}
