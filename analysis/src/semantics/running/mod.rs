//! A running system: a node and everything below it. docs/semantics.md states the rules in words.
//!
//! All that changes is one row of small numbers, a *configuration*, which the explorer can hash and the simulator can
//! keep. Each node has a state, a place in its [`Program`], and a queue of one command.

pub mod environment;
pub mod layout;
pub mod program;
pub mod step;
pub mod values;
mod view;

use crate::model::{Name, StateId, SubjectId};
use crate::system::binding::Top;
use crate::system::domain::SetId;
use crate::system::network::{NodeId, NodeKind};
use layout::Twins;
use program::Program;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::rc::Rc;
use step::Log;

pub type Slot = u16;
/// An index into [`Running::units`]. The top node is 0.
pub type UnitId = usize;

/// Offsets within a unit's slots.
pub const STATE: usize = 0;
/// 0 while it waits for a command.
pub const PLACE: usize = 1;
/// 0, or one more than an index into [`Running::commands`].
pub const QUEUE: usize = 2;
pub const ARGUMENTS: usize = 3;
pub const PARAMETERS: usize = 4;

/// Something that the rules do not cover, with who met it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Unsupported(pub String);

pub struct Unit<'a> {
    pub node: NodeId,
    pub name: &'a Name,
    pub kind: &'a NodeKind,
    /// `None` for a device.
    pub program: Option<Rc<Program<'a>>>,
    /// Its first slot.
    pub base: usize,
    pub children: Vec<UnitId>,
    pub parents: Vec<UnitId>,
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

#[derive(Clone, Copy, Default)]
pub struct Options<'o> {
    /// Keep parameters even where no behaviour depends on them.
    pub show_parameters: bool,
    /// Devices will not change state, so of equal ones there need be no more than they have states.
    pub thin_devices: bool,
    /// Nodes with different marks are never taken for each other.
    pub marks: Option<&'o FxHashMap<NodeId, Vec<SubjectId>>>,
}

/// What a user or a witness imposes on a run.
#[derive(Default, Clone)]
pub struct Overrides {
    pub excluded: Vec<UnitId>,
    /// The answers to a unit's comparisons; missing ones are false.
    pub answers: FxHashMap<UnitId, Vec<bool>>,
    /// A true clause that names a busy child holds back the later ones, as the check for command loops assumes.
    pub clauses_wait: bool,
}

pub struct Running<'a> {
    pub top: Top<'a>,
    /// In depth-first order, so that a subtree's slots lie together.
    pub units: Vec<Unit<'a>>,
    pub commands: Vec<Name>,
    /// Slots in a configuration.
    pub width: usize,
    /// Inner ones first.
    pub twins: Vec<Twins>,
    pub overrides: Overrides,
    /// Who can be in each set, and the slot that says whether it is. Empty unless sets change or are named at run time.
    sets: FxHashMap<SetId, Vec<(UnitId, Option<usize>)>>,
    /// `None` where parameters make no difference.
    values: Option<RefCell<values::Table>>,
}

impl<'a> Running<'a> {
    pub fn unit_named(&self, name: &str) -> Option<UnitId> {
        self.units.iter().position(|unit| unit.name.is(name))
    }

    pub fn command_id(&self, name: &str) -> Option<Slot> {
        self.commands.iter().position(|command| command.is(name)).map(|index| index as Slot + 1)
    }

    pub fn command_name(&self, id: Slot) -> &Name {
        &self.commands[usize::from(id) - 1]
    }

    pub fn state(&self, config: &[Slot], unit: UnitId) -> StateId {
        config[self.units[unit].base + STATE].into()
    }

    pub fn state_name(&self, config: &[Slot], unit: UnitId) -> &'a Name {
        &self.units[unit].kind.states[self.state(config, unit)]
    }

    pub fn place(&self, config: &[Slot], unit: UnitId) -> usize {
        config[self.units[unit].base + PLACE].into()
    }

    pub fn queued(&self, config: &[Slot], unit: UnitId) -> Option<Slot> {
        Some(config[self.units[unit].base + QUEUE]).filter(|&command| command != 0)
    }

    /// It has a command to take, or is in the middle of an action.
    pub fn is_busy(&self, config: &[Slot], unit: UnitId) -> bool {
        let Unit { base, program, .. } = &self.units[unit];
        config[base + QUEUE] != 0
            || program.as_ref().is_some_and(|it| usize::from(config[base + PLACE]) >= it.first_action_line)
    }

    /// No node has anything left to do.
    pub fn is_idle(&self, config: &[Slot]) -> bool {
        self.units.iter().all(|unit| config[unit.base + PLACE] == 0 && config[unit.base + QUEUE] == 0)
    }

    /// Every node in its initial state, before any has looked at its clauses. Sets hold their declared members, or with
    /// `full_sets` all that an `insert` names.
    pub fn blank(&self, full_sets: bool) -> Vec<Slot> {
        let mut config = vec![0; self.width];
        for (id, unit) in self.units.iter().enumerate() {
            config[unit.base + STATE] = unit.kind.machine().map_or(0, |machine| machine.body.initial) as Slot;
            self.reset_parameters(&mut config, id);
        }
        for (&id, members) in &self.sets {
            let Some(set) = self.top.domain.map(|domain| &domain.sets[id]) else { continue };
            let present = if full_sets { &set.members[..] } else { &set.members[..set.declared_members] };
            members
                .iter()
                .filter_map(|&(unit, slot)| Some((unit, slot?)))
                .for_each(|(unit, slot)| config[slot] = present.contains(&self.units[unit].node).into());
        }
        config
    }

    /// The configuration in which a system starts.
    pub fn initial(&self, log: &mut Log) -> Vec<Slot> {
        let mut config = self.blank(false);
        self.wake_all(&mut config, log);
        config
    }
}
