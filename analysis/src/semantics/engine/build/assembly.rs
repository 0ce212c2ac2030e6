//! Puts a running system together: who takes part, in which order, with which program and which slots.

use super::dynamics::{Dynamics, deciding_parameters, depends_on_values, uses_own_name};
use super::onlookers::add_onlookers;
use super::participants::{Participants, StandIn, UNSELECTED};
use super::symmetry::{Marks, Order, Signatures, sign};
use crate::model::{Machine, Name, Op, StateId, Subject, SubjectId, WithIds};
use crate::semantics::engine::program::compile::{Lexicon, compile};
use crate::semantics::engine::program::intake::Intake;
use crate::semantics::engine::program::transition::{ANSWERING, CommandId, Slot, UnitId};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::semantics::engine::program::{Program, StateNameId};
use crate::semantics::engine::state::selections::add_listeners;
use crate::semantics::engine::state::system::{
    Candidates, Overrides, Selection, SymmetricSiblings, TransitionSystem, Unit,
};
use crate::system::binding::Top;
use crate::system::domain::{Set, SetId};
use crate::system::network::{Link, NodeId, NodeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// What a system is put together for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Purpose {
    /// Symmetric siblings lie side by side, and parameters are kept only where something depends on them.
    #[default]
    Search,
    /// Children and members are in the order of the text, and all parameters are kept.
    Simulation,
}

#[derive(Clone, Copy, Default)]
pub struct Options<'o> {
    pub purpose: Purpose,
    /// Devices will not change state, so of equal ones there need be no more than they have states.
    pub counter_abstraction: bool,
    /// A set that nobody here changes holds all that may ever be in it, and not only its declared members.
    pub full_sets: bool,
    /// Every object of the domain takes part.
    pub whole_domain: bool,
    /// Something is asked of each node by itself, so none is taken for another.
    pub without_symmetry: bool,
    /// A configuration shows which commands were dropped in the move that led to it.
    pub shows_drops: bool,
    /// These take part too, though the top node may not lead to them.
    pub further: &'o [NodeId],
    /// The top node's children are devices, whatever their types say.
    pub top_alone: bool,
    /// Only these take part.
    pub only: Option<&'o dyn Fn(NodeId) -> bool>,
    /// A kind gets code only for these states. That saves memory where a run is given up at the first change of state.
    pub used_states: Option<&'o dyn Fn(usize, StateId) -> bool>,
    pub marks: Option<&'o Marks>,
    /// Whether the engine runs a node that has neither clauses nor instructions, and is not `/associated`. Otherwise
    /// it is a device.
    pub runs_if_passive: Option<&'o dyn Fn(NodeId) -> bool>,
    /// Subjects of the top node that fwFSM keeps, even if they select nobody here.
    pub undeleted: &'o [SubjectId],
}

impl Options<'_> {
    fn follows(self, top: Top, parent: NodeId, link: &Link) -> bool {
        (!self.top_alone || parent == top.node) && self.only.is_none_or(|only| only(link.child))
    }

    /// The framework's own objects run only in a whole domain. Elsewhere they have included everybody already.
    fn first_members(self, set: &Set) -> &[NodeId] {
        if self.whole_domain { set.declared() } else { set.usual() }
    }
}

pub fn assemble(top: Top, options: Options) -> Result<TransitionSystem, Unsupported> {
    let network = top.network;
    let (roots, dynamics) = roots(top, options);
    let takes_part = |parent: NodeId, link: &Link| {
        options.follows(top, parent, link) && is_needed(top, &dynamics, options.full_sets, parent, link)
    };
    let mut all = Participants::new(network, roots, options.further, takes_part);
    let used: BTreeSet<usize> = all.nodes.iter().map(|&node| all.kind(node)).collect();
    let kinds: BTreeMap<_, _> = used.into_iter().map(|kind| (kind, Arc::new(network.kinds[kind].clone()))).collect();
    let machines = || kinds.values().filter_map(|kind| kind.logic());
    // A node's name can be a value, and a member of a set that changes is not like its siblings. Whether a `wait_for`
    // ends is asked of each node by itself.
    let has_later_members = top.domain.is_some_and(|it| it.has_later_members());
    let has_wait_for = |machine: &Machine| machine.body.instructions().any(|it| matches!(it.op, Op::WaitFor(_)));
    let may_swap = options.purpose == Purpose::Search
        && !(options.without_symmetry || options.shows_drops)
        && (dynamics.changed.is_empty() && !dynamics.names_at_run_time && (options.full_sets || !has_later_members))
        && !machines().any(|machine| uses_own_name(machine) || has_wait_for(machine));
    let signatures =
        if may_swap { sign(&mut all, options.marks, options.counter_abstraction) } else { Signatures::default() };
    let mut order = Order::default();
    all.roots.iter().for_each(|&root| order.visit(root, &all, &signatures));

    let needs_values = options.purpose == Purpose::Simulation || machines().any(depends_on_values);
    let (commands, mut lexicon) = lexicon(kinds.values().map(|kind| &**kind))?;
    lexicon.kept_parameters = (options.purpose == Purpose::Search).then(|| deciding_parameters(machines()));
    let system = TransitionSystem {
        units: Vec::new(),
        commands,
        lists: RefCell::default(),
        domain_name: network.name.clone().unwrap_or_else(|| top.name().clone()),
        width: 0,
        symmetries: Vec::new(),
        has_stand_ins: !all.stand_ins.is_empty(),
        overrides: Overrides::default(),
        domain: top.domain.cloned(),
        sets: FxHashMap::default(),
        first_drop_slot: None,
        values: needs_values.then(RefCell::default),
        tallies: None,
    };
    let mut assembly = Assembly {
        top,
        options,
        dynamics: &dynamics,
        all: &all,
        order: &order,
        kinds,
        lexicon,
        behaviours: FxHashMap::default(),
        system,
    };
    order.nodes.iter().try_for_each(|&node| assembly.add_unit(node))?;
    assembly.add_parents();
    assembly.add_stand_ins();
    assembly.add_symmetries();
    assembly.add_sets();
    let mut system = assembly.system;
    if options.shows_drops {
        system.first_drop_slot = Some(system.width);
        system.width += system.units.len();
    }
    add_listeners(&mut system);
    add_onlookers(&mut system);
    Ok(system)
}

/// The top node; and if a name is given at run time, every object, since it may be that of any.
fn roots(top: Top, options @ Options { whole_domain, further, top_alone, .. }: Options) -> (Vec<NodeId>, Dynamics) {
    let follows = |parent: NodeId, link: &Link| !top_alone && options.follows(top, parent, link);
    let dynamics = Dynamics::of(top, &top.network.below_any(&[&[top.node], further].concat(), follows));
    match top.domain {
        Some(domain) if whole_domain || dynamics.names_at_run_time => {
            let roots: Vec<NodeId> = [top.node].into_iter().chain(NodeId::below(domain.objects.len())).collect();
            let dynamics = if top_alone { dynamics } else { Dynamics::of(top, &roots) };
            (roots, dynamics)
        }
        _ => (vec![top.node], dynamics),
    }
}

/// A placeholder for unknown members is left out where the run itself tells who the members are.
fn is_needed(top: Top, dynamics: &Dynamics, full_sets: bool, parent: NodeId, link: &Link) -> bool {
    let is_placeholder = top.domain.is_some_and(|domain| link.child.index() >= domain.objects.len());
    let Some(machine) = top.network.kind_of(parent).logic().filter(|_| is_placeholder) else { return true };
    let subjects = &top.network.selections[link.selection as usize];
    let is_declared_set = |subject: &Subject| matches!((subject, top.domain), (Subject::Set(name), Some(domain)) if domain.set_id(name).is_some());
    let mut subjects = subjects.iter().map(|&subject| &machine.subjects[subject]);
    subjects.any(|subject| dynamics.selection(top, subject).is_none() && (full_sets || !is_declared_set(subject)))
}

struct Assembly<'a> {
    top: Top<'a>,
    options: Options<'a>,
    dynamics: &'a Dynamics,
    all: &'a Participants<'a>,
    order: &'a Order,
    kinds: BTreeMap<usize, Arc<NodeKind>>,
    lexicon: Lexicon,
    /// By kind and, unless it is a device, which of its subjects fwFSM deletes.
    behaviours: FxHashMap<(usize, Option<Vec<bool>>), Shared>,
    system: TransitionSystem,
}

/// What like units share.
#[derive(Clone)]
struct Shared {
    program: Option<Arc<Program>>,
    intake: Arc<[Intake]>,
    state_names: Arc<[StateNameId]>,
}

impl Assembly<'_> {
    fn add_unit(&mut self, node: NodeId) -> Result<(), Unsupported> {
        let (nodes, stand_in) = (&self.top.network.nodes, self.all.stand_in(node));
        let kind = self.kinds[&self.all.kind(node)].clone();
        let runs = stand_in.is_none()
            && (!self.options.top_alone || node == self.top.node)
            && (!kind.is_device || (kind.is_passive && self.options.runs_if_passive.is_some_and(|runs| runs(node))));
        let selections = kind.logic().filter(|_| runs).map(|it| self.selections(node, it)).unwrap_or_default();
        let Shared { program, intake, state_names } = self.shared(self.all.kind(node), runs.then_some(&selections))?;
        let name = match stand_in {
            Some(StandIn { real, held_by }) => {
                Name::new(&format!("{}@{}", nodes[real].name, nodes[held_by.unwrap_or(self.top.node)].name))
            }
            None => nodes[node].name.clone(),
        };
        let variables = match &program {
            Some(program) => program.variables,
            None => kind.parameters().len(),
        };
        let is_stated = self.top.network.placement.is_control_unit(node);
        let may_be_control_unit = is_stated.unwrap_or(self.top.domain.is_none() && program.is_some());
        let children = self.all.links[&node].iter().map(|link| self.order.units[&link.child]).collect();
        let TransitionSystem { units, width, values, .. } = &mut self.system;
        let unit = Unit {
            node: self.all.real(node),
            name,
            kind,
            program,
            intake,
            state_names,
            is_unconstrained: false,
            may_be_control_unit,
            base: *width,
            state_slot: *width,
            stands_for: stand_in.map(|it| self.order.units[&it.real]),
            stand_ins: Vec::new(),
            children,
            parents: Vec::new(),
            listeners: Vec::new(),
            onlookers: Vec::new(),
            selections,
        };
        *width = unit.first_parameter() + if values.is_some() { variables } else { 0 };
        units.push(unit);
        Ok(())
    }

    fn selections(&self, node: NodeId, machine: &Machine) -> Vec<Selection> {
        let mut linked = vec![Vec::new(); machine.subjects.len()];
        for link in self.all.links[&node].iter().filter(|link| link.selection != UNSELECTED) {
            for &subject in &self.top.network.selections[link.selection as usize] {
                linked[subject].push(self.order.units[&link.child]);
            }
        }
        let selection = |(id, units): (SubjectId, Vec<UnitId>)| {
            let selects_child = !units.is_empty() || (node == self.top.node && self.options.undeleted.contains(&id));
            match self.dynamics.selection(self.top, &machine.subjects[id]) {
                Some(dynamic) => dynamic,
                None if machine.subjects[id].is_deleted(selects_child) => Selection::Deleted,
                None => Selection::Fixed(self.arranged(&machine.subjects[id], units)),
            }
        };
        linked.into_iter().with_ids().map(selection).collect()
    }

    /// The members of a set that does not change, in the order in which it lists them.
    fn arranged(&self, subject: &Subject, units: Vec<UnitId>) -> Vec<UnitId> {
        let (Subject::Set(name), Some(domain), false) = (subject, self.top.domain, self.options.full_sets) else {
            return units;
        };
        let Some(set) = domain.set_id(name) else { return units };
        let mut linked: FxHashSet<UnitId> = units.into_iter().collect();
        let declared = domain.simple_sets(set).flat_map(|part| self.options.first_members(&domain.sets[part]));
        declared.filter_map(|node| linked.take(self.order.units.get(node)?)).collect()
    }

    /// A device has no selections.
    fn shared(&mut self, kind: usize, selections: Option<&Vec<Selection>>) -> Result<Shared, Unsupported> {
        let is_deleted = |selection: &Selection| matches!(selection, Selection::Deleted);
        let key = (kind, selections.map(|it| it.iter().map(is_deleted).collect::<Vec<_>>()));
        if let Some(known) = self.behaviours.get(&key) {
            return Ok(known.clone());
        }
        let is_used = |state: StateId| self.options.used_states.is_none_or(|is_used| is_used(kind, state));
        let (kind, lexicon) = (&self.kinds[&kind], &self.lexicon);
        let compiled = kind
            .source
            .as_ref()
            .zip(key.1.as_ref())
            .map(|((_, machine), deleted)| compile(machine, lexicon, deleted, is_used));
        let program = compiled.transpose()?.map(Arc::new);
        let taken = |state: StateId| match (&program, kind.machine()) {
            (Some(program), _) => {
                Some(program.states.get(state.index()).map(|it| it.entries.clone()).unwrap_or_default())
            }
            (_, machine) => {
                let actions = machine?.body.states.get(state.index()).into_iter().flat_map(|state| &state.actions);
                Some(actions.filter_map(|it| Some((*lexicon.commands.get(&it.name.name.key())?, ANSWERING))).collect())
            }
        };
        let intake = StateId::below(kind.states.len()).map(|state| Intake::new(taken(state))).collect();
        let state_names = kind.states.iter().map(|state| lexicon.states[&state.key()]).collect();
        Ok(self.behaviours.entry(key).or_insert(Shared { program, intake, state_names }).clone())
    }

    fn add_parents(&mut self) {
        let units = &mut self.system.units;
        for parent in UnitId::below(units.len()) {
            for child in units[parent].children.clone() {
                units[child].parents.push(parent);
            }
        }
    }

    fn add_stand_ins(&mut self) {
        let units = &mut self.system.units;
        for id in UnitId::below(units.len()) {
            if let Some(real) = units[id].stands_for {
                units[id].state_slot = units[real].state_slot;
                units[real].stand_ins.push(id);
            }
        }
    }

    fn add_symmetries(&mut self) {
        let TransitionSystem { units, width, symmetries, .. } = &mut self.system;
        let base = |unit: UnitId| units.get(unit.index()).map_or(*width, |unit| unit.base);
        *symmetries = self
            .order
            .symmetries
            .iter()
            .map(|&it| SymmetricSiblings { width: base(it.sibling(1)) - base(it.first), ..it })
            .collect();
    }

    /// A set that changes gets a slot for each unit that can be in it.
    fn add_sets(&mut self) {
        let (dynamics, system) = (self.dynamics, &mut self.system);
        let Some(domain) = self.top.domain.filter(|_| dynamics.names_at_run_time || !dynamics.changed.is_empty())
        else {
            return;
        };
        for (id, set) in domain.sets.iter().with_ids::<SetId>().filter(|(_, set)| !set.declaration.is_union) {
            let changes = dynamics.changed.contains(&id);
            let mut nodes = if changes || self.options.full_sets {
                set.members.clone()
            } else {
                self.options.first_members(set).to_vec()
            };
            if dynamics.filled_by_parameter.contains(&id) {
                let named: FxHashSet<NodeId> = nodes.iter().copied().collect();
                nodes.extend(self.order.nodes.iter().filter(|node| !named.contains(node)));
            }
            let mut candidates = Candidates::new();
            for &unit in nodes.iter().filter_map(|node| self.order.units.get(node)) {
                candidates.push((unit, changes.then_some(system.width)));
                system.width += usize::from(changes);
            }
            system.sets.insert(id, candidates);
        }
    }
}

/// Every command that some kind takes or sends, and the numbers of commands and states.
fn lexicon<'a>(kinds: impl Iterator<Item = &'a NodeKind>) -> Result<(Vec<Name>, Lexicon), Unsupported> {
    let (mut commands, mut lexicon, mut seen) = (Vec::new(), Lexicon::default(), FxHashSet::default());
    for kind in kinds {
        for state in &kind.states {
            let next = StateNameId(lexicon.states.len() as u32);
            lexicon.states.entry(state.key()).or_insert(next);
        }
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
    if commands.len() >= Slot::MAX.into() {
        return Err(Unsupported::TooManyCommands);
    }
    lexicon.commands = commands.iter().map(Name::key).zip(CommandId::all()).collect();
    Ok((commands, lexicon))
}
