//! Puts a running system together: who takes part, in which order, with which program and which slots.

use super::compile::compile;
use super::dynamics::{Dynamics, depends_on_values, uses_own_name};
use super::events::Unsupported;
use super::program::Program;
use super::running::{ARGUMENTS, Candidates, Overrides, PARAMETERS, Running, Selection, Unit};
use super::transition::{Slot, UnitId};
use super::twins::{Links, Marks, Order, Signatures, Twins, sign};
use crate::model::{Machine, Name, Op, SubjectId};
use crate::system::binding::Top;
use crate::system::network::{Link, NodeId, NodeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

#[derive(Clone, Copy, Default)]
pub struct Options<'o> {
    /// Keep parameters even where no behaviour depends on them.
    pub show_parameters: bool,
    /// Devices will not change state, so of equal ones there need be no more than they have states.
    pub thin_devices: bool,
    pub marks: Option<&'o Marks>,
    /// Subjects of the top node that fwFSM keeps, even if they select nobody here.
    pub undeleted: &'o [SubjectId],
}

pub fn assemble(top: Top, options: Options) -> Result<Running, Unsupported> {
    let network = top.network;
    let (roots, dynamics) = roots(top);
    let takes_part = |parent: NodeId, link: &Link| is_needed(top, &dynamics, parent, link);
    let nodes = network.below_any(&roots, takes_part);
    let links_of =
        |node: NodeId| network.nodes[node].links.iter().filter(|link| takes_part(node, link)).copied().collect();
    let mut links: Links = nodes.iter().map(|&node| (node, links_of(node))).collect();

    let used: BTreeSet<usize> = nodes.iter().map(|&node| network.nodes[node].kind).collect();
    let kinds: BTreeMap<_, _> = used.into_iter().map(|kind| (kind, Arc::new(network.kinds[kind].clone()))).collect();
    let machines = || kinds.values().filter_map(|kind| kind.logic());
    // A node's name can be a value, and a member of a set that changes is not like its siblings.
    let may_swap = dynamics.changed.is_empty() && !dynamics.names_at_run_time && !machines().any(uses_own_name);
    let signatures = if may_swap {
        sign(network, &nodes, &mut links, options.marks, options.thin_devices)
    } else {
        Signatures::default()
    };
    let mut order = Order::default();
    roots.iter().for_each(|&root| order.visit(root, &links, &signatures));

    let needs_values = options.show_parameters || machines().any(depends_on_values);
    let running = Running {
        units: Vec::new(),
        commands: commands(kinds.values().map(|kind| &**kind))?,
        width: 0,
        twins: Vec::new(),
        overrides: Overrides::default(),
        domain: top.domain.cloned(),
        sets: FxHashMap::default(),
        values: needs_values.then(RefCell::default),
    };
    let mut assembly = Assembly {
        top,
        options,
        dynamics: &dynamics,
        links,
        order: &order,
        kinds,
        programs: FxHashMap::default(),
        running,
    };
    order.nodes.iter().try_for_each(|&node| assembly.add_unit(node))?;
    assembly.add_parents();
    assembly.add_twins();
    assembly.add_sets();
    Ok(assembly.running)
}

/// The top node; and if a name is given at run time, every object, since it may be that of any.
fn roots(top: Top) -> (Vec<NodeId>, Dynamics) {
    let dynamics = Dynamics::of(top, &top.network.below(top.node, |_, _| true));
    match top.domain {
        Some(domain) if dynamics.names_at_run_time => {
            let roots: Vec<NodeId> = [top.node].into_iter().chain(0..domain.objects.len()).collect();
            let dynamics = Dynamics::of(top, &roots);
            (roots, dynamics)
        }
        _ => (vec![top.node], dynamics),
    }
}

/// A stand-in for unknown members is left out where the run itself tells who the members are.
fn is_needed(top: Top, dynamics: &Dynamics, parent: NodeId, link: &Link) -> bool {
    let is_stand_in = top.domain.is_some_and(|domain| link.child >= domain.objects.len());
    let Some(machine) = top.network.kind_of(parent).logic().filter(|_| is_stand_in) else { return true };
    let subjects = &top.network.selections[link.selection as usize];
    subjects.iter().any(|&subject| dynamics.selection(top, &machine.subjects[subject]).is_none())
}

struct Assembly<'a> {
    top: Top<'a>,
    options: Options<'a>,
    dynamics: &'a Dynamics,
    links: Links,
    order: &'a Order,
    kinds: BTreeMap<usize, Arc<NodeKind>>,
    /// By kind, and which of its subjects fwFSM deletes.
    programs: FxHashMap<(usize, Vec<bool>), Arc<Program>>,
    running: Running,
}

impl Assembly<'_> {
    fn add_unit(&mut self, node: NodeId) -> Result<(), Unsupported> {
        let declared = &self.top.network.nodes[node];
        let kind = self.kinds[&declared.kind].clone();
        let selections = kind.logic().map(|machine| self.selections(node, machine)).unwrap_or_default();
        let program = self.program(declared.kind, &selections)?;
        let variables = match &program {
            Some(program) => program.variables,
            None => kind.machine().map_or(0, |machine| machine.body.parameters.len()),
        };
        let children = self.links[&node].iter().map(|link| self.order.units[&link.child]).collect();
        let Running { units, width, values, .. } = &mut self.running;
        units.push(Unit {
            node,
            name: declared.name.clone(),
            kind,
            program,
            base: *width,
            children,
            parents: Vec::new(),
            selections,
        });
        *width += if values.is_some() { PARAMETERS + variables } else { ARGUMENTS };
        Ok(())
    }

    fn selections(&self, node: NodeId, machine: &Machine) -> Vec<Selection> {
        let mut linked = vec![Vec::new(); machine.subjects.len()];
        for link in &self.links[&node] {
            for &subject in &self.top.network.selections[link.selection as usize] {
                linked[subject].push(self.order.units[&link.child]);
            }
        }
        let selection = |(id, units): (SubjectId, Vec<UnitId>)| {
            let is_kept =
                !machine.subjects[id].is_type() || (node == self.top.node && self.options.undeleted.contains(&id));
            match self.dynamics.selection(self.top, &machine.subjects[id]) {
                Some(dynamic) => dynamic,
                None if units.is_empty() && !is_kept => Selection::Deleted,
                None => Selection::Fixed(units),
            }
        };
        linked.into_iter().enumerate().map(selection).collect()
    }

    fn program(&mut self, kind: usize, selections: &[Selection]) -> Result<Option<Arc<Program>>, Unsupported> {
        let NodeKind { source: Some((_, machine)), is_device: false, .. } = &*self.kinds[&kind] else {
            return Ok(None);
        };
        let key =
            (kind, selections.iter().map(|selection| matches!(selection, Selection::Deleted)).collect::<Vec<_>>());
        if !self.programs.contains_key(&key) {
            self.programs.insert(key.clone(), Arc::new(compile(machine, &self.running.commands, &key.1)?));
        }
        Ok(self.programs.get(&key).cloned())
    }

    fn add_parents(&mut self) {
        let units = &mut self.running.units;
        for parent in 0..units.len() {
            for child in units[parent].children.clone() {
                units[child].parents.push(parent);
            }
        }
    }

    fn add_twins(&mut self) {
        let Running { units, width, twins, .. } = &mut self.running;
        let base = |unit: UnitId| units.get(unit).map_or(*width, |unit| unit.base);
        *twins = self
            .order
            .twins
            .iter()
            .map(|&it| Twins { width: base(it.first + it.size) - base(it.first), ..it })
            .collect();
    }

    /// A set that changes gets a slot for each unit that can be in it.
    fn add_sets(&mut self) {
        let (dynamics, running) = (self.dynamics, &mut self.running);
        let Some(domain) = self.top.domain.filter(|_| dynamics.names_at_run_time || !dynamics.changed.is_empty())
        else {
            return;
        };
        for (id, set) in domain.sets.iter().enumerate().filter(|(_, set)| !set.declaration.is_union) {
            let nodes = if dynamics.filled_by_parameter.contains(&id) { &self.order.nodes } else { &set.members };
            let mut candidates = Candidates::new();
            for &unit in nodes.iter().filter_map(|node| self.order.units.get(node)) {
                let changes = dynamics.changed.contains(&id);
                candidates.push((unit, changes.then_some(running.width)));
                running.width += usize::from(changes);
            }
            running.sets.insert(id, candidates);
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
    if commands.len() < Slot::MAX.into() { Ok(commands) } else { Err(Unsupported::TooManyCommands) }
}
