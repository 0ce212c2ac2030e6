//! The units of a running system, and where each has its slots in a configuration.

use super::lists::{Entry, Lists};
use super::tallies::Tallies;
use super::values::ValueTable;
use crate::model::{Name, StateId, WithIds};
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::intake::Intake;
use crate::semantics::engine::program::transition::{ANSWERING, CommandId, IDLE, LocationId, Slot, Transition, UnitId};
use crate::semantics::engine::program::{Program, Stage, StateNameId};
use crate::system::domain::{Domain, SetId};
use crate::system::network::{NodeId, NodeKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Ref, RefCell};
use std::sync::Arc;

/// One node of a running system.
pub struct Unit {
    pub node: NodeId,
    pub name: Name,
    pub kind: Arc<NodeKind>,
    /// `None` for a device or a stand-in.
    pub program: Option<Arc<Program>>,
    /// For each of its states.
    pub intake: Arc<[Intake]>,
    pub state_names: Arc<[StateNameId]>,
    /// A device that may report any state at any time, so that it owes nothing once it has.
    pub is_unconstrained: bool,
    /// Some file says so, or it is a node of a type and none says otherwise.
    pub may_be_control_unit: bool,
    /// Its first slot.
    pub base: usize,
    /// A stand-in shares that of its node, whose state changes only with a report.
    pub state_slot: usize,
    /// The node of another domain that it is the stand-in of.
    pub stands_for: Option<UnitId>,
    pub stand_ins: Vec<UnitId>,
    pub children: Vec<UnitId>,
    pub parents: Vec<UnitId>,
    /// Who has a clause that can name it, in the order in which the engine wakes them.
    pub listeners: Vec<UnitId>,
    /// Nodes whose running can have a clause look at it, with no lock.
    pub onlookers: Vec<UnitId>,
    /// For each of its machine's subjects.
    pub selections: Vec<Selection>,
}

pub enum Selection {
    Fixed(Vec<UnitId>),
    /// A type that the node lacks.
    Deleted,
    /// Simple sets, of which some node here changes at least one.
    Sets(Vec<SetId>),
    Parameter,
}

/// Sibling subtrees that differ only in their names, so that their slots can be swapped. They lie one after another.
#[derive(Debug, Clone, Copy)]
pub struct SymmetricSiblings {
    pub first: UnitId,
    pub count: usize,
    /// Units in each.
    pub size: usize,
    /// Slots in each.
    pub width: usize,
}

impl SymmetricSiblings {
    /// The top of one of them.
    pub fn sibling(&self, index: usize) -> UnitId {
        UnitId(self.first.index() + index * self.size)
    }
}

/// What a user imposes on a run.
#[derive(Default, Clone)]
pub struct Overrides {
    pub excluded: Vec<UnitId>,
    /// For the traces of version 0.1. Only `step/first_rules.rs` gives it a meaning.
    pub first_rules: bool,
    /// For a witness whose children are given as the machine sees them, and not as members of sets.
    pub keeps_sets: bool,
}

/// Who can be in a set, and the slot that says whether it is. With no slot it always is.
pub type Candidates = Vec<(UnitId, Option<usize>)>;

pub struct TransitionSystem {
    /// In depth-first order, so that a subtree's slots lie together.
    pub units: Vec<Unit>,
    pub commands: Vec<Name>,
    /// Slots in a configuration.
    pub width: usize,
    /// Inner ones first.
    pub symmetries: Vec<SymmetricSiblings>,
    pub has_stand_ins: bool,
    pub overrides: Overrides,
    pub domain: Option<Arc<Domain>>,
    /// The value of `_DOMAIN_`.
    pub domain_name: Name,
    pub lists: RefCell<Lists>,
    /// Empty unless sets change or are named at run time.
    pub sets: FxHashMap<SetId, Candidates>,
    /// From here on, each unit may have a list of the commands that it dropped at once in the last move.
    pub first_drop_slot: Option<usize>,
    /// `None` where parameters make no difference.
    pub values: Option<RefCell<ValueTable>>,
    /// Only with no stand-ins and no overrides.
    pub tallies: Option<Tallies>,
}

impl Unit {
    pub fn slot(&self, field: Field) -> usize {
        if field == Field::State { self.state_slot } else { self.base + field as usize }
    }

    pub fn is_device(&self) -> bool {
        self.program.is_none() && self.stands_for.is_none()
    }

    /// The slot of its first variable.
    pub fn first_parameter(&self) -> usize {
        self.slot(Field::Owed) + usize::from(self.program.is_none())
    }

    pub fn stage(&self, location: LocationId) -> &Stage {
        match &self.program {
            Some(program) => &program.locations[location].stage,
            None if location == IDLE => &Stage::Idle(None),
            None => &Stage::Answering,
        }
    }

    /// The locations before this one are idle.
    pub fn first_response_location(&self) -> LocationId {
        self.program.as_ref().map_or(ANSWERING, |program| program.first_response_location)
    }

    pub fn first_busy_location(&self) -> LocationId {
        self.program.as_ref().map_or(ANSWERING, |program| program.first_action_location)
    }

    pub fn transitions_at(&self, state: StateId, location: LocationId) -> &[Transition] {
        match &self.program {
            _ if location < self.first_response_location() => &self.intake[state].transitions,
            Some(program) => &program.locations[location].transitions,
            None => &[],
        }
    }
}

impl TransitionSystem {
    pub fn top_name(&self) -> &Name {
        &self.units[0].name
    }

    /// The unit that it is, or stands for.
    pub fn real(&self, unit: UnitId) -> UnitId {
        self.units[unit].stands_for.unwrap_or(unit)
    }

    /// All but the stand-ins.
    pub fn real_units(&self) -> impl DoubleEndedIterator<Item = UnitId> {
        UnitId::below(self.units.len()).filter(|&unit| self.units[unit].stands_for.is_none())
    }

    /// A unit, and then its stand-ins.
    pub fn with_stand_ins(&self, unit: UnitId) -> impl Iterator<Item = UnitId> {
        [unit].into_iter().chain(self.units[unit].stand_ins.iter().copied())
    }

    /// In any domain.
    pub fn real_parents(&self, unit: UnitId) -> impl Iterator<Item = UnitId> {
        let parents = self.with_stand_ins(unit).flat_map(|it| self.units[it].parents.iter().copied());
        parents.filter(|&it| self.units[it].stands_for.is_none())
    }

    pub fn unit_named(&self, name: &str) -> Option<UnitId> {
        self.units.iter().position_id(|unit| unit.name.is(name))
    }

    pub fn command_id(&self, name: &str) -> Option<CommandId> {
        CommandId::all().zip(&self.commands).find(|(_, command)| command.is(name)).map(|(id, _)| id)
    }

    pub fn command_name(&self, id: CommandId) -> &Name {
        &self.commands[id.index() - 1]
    }

    pub fn state(&self, config: &[Slot], unit: UnitId) -> StateId {
        StateId(config[self.units[unit].slot(Field::State)].into())
    }

    /// From now on the tallies describe this configuration.
    pub fn count_anew(&self, config: &[Slot]) {
        self.tallies.iter().for_each(Tallies::clear);
        UnitId::below(self.units.len()).for_each(|unit| self.count(config, unit, 1));
    }

    /// Adds a unit to the tallies, or with -1 takes it out.
    fn count(&self, config: &[Slot], unit: UnitId, sign: i32) {
        let (Some(tallies), own) = (&self.tallies, &self.units[unit]) else { return };
        tallies.update(config, unit, |tally| {
            tally.add_in(own.state_names[self.state(config, unit)], sign);
            tally.add_busy(if self.location(config, unit) >= own.first_busy_location() { sign } else { 0 });
        });
    }

    /// `slot` is the one that says whether the unit is in some set.
    pub fn set_membership(&self, config: &mut [Slot], unit: UnitId, slot: usize, is_member: bool) {
        self.count(config, unit, -1);
        config[slot] = is_member.into();
        self.count(config, unit, 1);
    }

    pub fn set_state(&self, config: &mut [Slot], unit: UnitId, state: StateId) {
        let own = &self.units[unit];
        if let Some(tallies) = &self.tallies {
            tallies.update(config, unit, |tally| {
                tally.add_in(own.state_names[self.state(config, unit)], -1);
                tally.add_in(own.state_names[state], 1);
            });
        }
        config[own.slot(Field::State)] = state.index() as Slot;
    }

    pub fn state_name(&self, config: &[Slot], unit: UnitId) -> &Name {
        &self.units[unit].kind.states[self.state(config, unit)]
    }

    pub fn location(&self, config: &[Slot], unit: UnitId) -> LocationId {
        LocationId(config[self.units[unit].slot(Field::Location)].into())
    }

    pub fn set_location(&self, config: &mut [Slot], unit: UnitId, location: LocationId) {
        let own = &self.units[unit];
        if let Some(tallies) = &self.tallies {
            let [was_busy, is_busy] = [self.location(config, unit), location].map(|it| it >= own.first_busy_location());
            if was_busy != is_busy {
                tallies.update(config, unit, |tally| tally.add_busy(if is_busy { 1 } else { -1 }));
            }
        }
        config[own.slot(Field::Location)] = location.index() as Slot;
    }

    pub fn stage(&self, config: &[Slot], unit: UnitId) -> &Stage {
        self.units[unit].stage(self.location(config, unit))
    }

    pub fn list(&self, config: &[Slot], unit: UnitId, list: Field) -> Ref<'_, [Entry]> {
        let is_absent = list == Field::Owed && self.units[unit].program.is_some();
        let slot = if is_absent { 0 } else { config[self.units[unit].slot(list)] };
        Ref::map(self.lists.borrow(), |lists| &**lists.get(slot))
    }

    pub fn push(&self, config: &mut [Slot], unit: UnitId, list: Field, entry: Entry) {
        self.lists.borrow_mut().push(&mut config[self.units[unit].slot(list)], entry);
    }

    pub fn pop(&self, config: &mut [Slot], unit: UnitId, list: Field) -> Option<Entry> {
        self.lists.borrow_mut().pop(&mut config[self.units[unit].slot(list)])
    }

    /// With its unit.
    pub fn longest_queue(&self, config: &[Slot]) -> (usize, UnitId) {
        let lists = self.lists.borrow();
        let lengths = self.units.iter().map(|unit| lists.get(config[unit.slot(Field::Queue)]).len());
        lengths
            .zip(UnitId::below(self.units.len()))
            .max_by_key(|&(length, unit)| (length, std::cmp::Reverse(unit)))
            .unwrap_or_default()
    }

    /// Each once.
    pub fn programs(&self) -> impl Iterator<Item = &Program> {
        let mut seen = FxHashSet::default();
        self.units
            .iter()
            .filter_map(|unit| unit.program.as_deref())
            .filter(move |it| seen.insert(std::ptr::from_ref(*it)))
    }

    /// Each once, in the order in which they were declared.
    pub fn present_members(&self, config: &[Slot], sets: &[SetId]) -> Vec<UnitId> {
        let candidates = sets.iter().filter_map(|set| self.sets.get(set)).flatten();
        let mut seen = FxHashSet::default();
        let present = candidates.filter(|(_, slot)| slot.is_none_or(|slot| config[slot] != 0));
        present.map(|(unit, _)| *unit).filter(|&unit| sets.len() == 1 || seen.insert(unit)).collect()
    }

    /// Those that an `insert` or a `remove` concerns. No name means all.
    pub fn candidates_named(&self, set: SetId, name: Option<&Name>) -> Candidates {
        if let Some((tallies, name)) = self.tallies.as_ref().zip(name) {
            return tallies.candidate(set, name).into_iter().copied().collect();
        }
        let all = self.sets.get(&set).into_iter().flatten().copied();
        all.filter(|&(member, _)| name.is_none_or(|name| self.units[member].name.is(name))).collect()
    }

    /// Whether some set changes while it runs.
    pub fn has_changing_sets(&self) -> bool {
        self.sets.values().flatten().any(|(_, slot)| slot.is_some())
    }
}
