//! The units of a running system, and where each has its slots in a configuration.

use super::guards::Field;
use super::program::Program;
use super::transition::{CommandId, IDLE, NO_COMMAND, PlaceId, Slot, UnitId};
use super::twins::Twins;
use super::values::ValueTable;
use crate::model::{Name, StateId};
use crate::system::domain::{Domain, SetId};
use crate::system::network::{NodeId, NodeKind};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::Arc;

/// Offsets within a unit's slots. The first three are those of [`Field`].
pub const ARGUMENTS: usize = 3;
pub const PARAMETERS: usize = 4;

/// One node of a running system.
pub struct Unit {
    pub node: NodeId,
    pub name: Name,
    pub kind: Arc<NodeKind>,
    /// `None` for a device.
    pub program: Option<Arc<Program>>,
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

/// What a user or a witness imposes on a run.
#[derive(Default, Clone)]
pub struct Overrides {
    pub excluded: Vec<UnitId>,
    /// The answers to a unit's comparisons; missing ones are false.
    pub answers: FxHashMap<UnitId, Vec<bool>>,
    /// A true clause that names a busy child holds back the later ones, as the check for command loops assumes.
    pub clauses_wait: bool,
}

/// Who can be in a set, and the slot that says whether it is. With no slot it always is.
pub type Candidates = Vec<(UnitId, Option<usize>)>;

pub struct Running {
    /// In depth-first order, so that a subtree's slots lie together.
    pub units: Vec<Unit>,
    pub commands: Vec<Name>,
    /// Slots in a configuration.
    pub width: usize,
    /// Inner ones first.
    pub twins: Vec<Twins>,
    pub overrides: Overrides,
    pub domain: Option<Arc<Domain>>,
    /// Empty unless sets change or are named at run time.
    pub sets: FxHashMap<SetId, Candidates>,
    /// `None` where parameters make no difference.
    pub values: Option<RefCell<ValueTable>>,
}

impl Unit {
    pub fn slot(&self, field: Field) -> usize {
        self.base + field as usize
    }
}

impl Running {
    pub fn top_name(&self) -> &Name {
        &self.units[0].name
    }

    pub fn unit_named(&self, name: &str) -> Option<UnitId> {
        self.units.iter().position(|unit| unit.name.is(name))
    }

    pub fn command_id(&self, name: &str) -> Option<CommandId> {
        self.commands.iter().position(|command| command.is(name)).map(|index| index as CommandId + 1)
    }

    pub fn command_name(&self, id: CommandId) -> &Name {
        &self.commands[usize::from(id) - 1]
    }

    pub fn state(&self, config: &[Slot], unit: UnitId) -> StateId {
        config[self.units[unit].slot(Field::State)].into()
    }

    pub fn set_state(&self, config: &mut [Slot], unit: UnitId, state: StateId) {
        config[self.units[unit].slot(Field::State)] = state as Slot;
    }

    pub fn state_name(&self, config: &[Slot], unit: UnitId) -> &Name {
        &self.units[unit].kind.states[self.state(config, unit)]
    }

    pub fn place(&self, config: &[Slot], unit: UnitId) -> PlaceId {
        config[self.units[unit].slot(Field::Place)].into()
    }

    pub fn queued(&self, config: &[Slot], unit: UnitId) -> Option<CommandId> {
        Some(config[self.units[unit].slot(Field::Queue)]).filter(|&command| command != NO_COMMAND)
    }

    /// No node has anything left to do.
    pub fn is_idle(&self, config: &[Slot]) -> bool {
        (0..self.units.len()).all(|unit| self.place(config, unit) == IDLE && self.queued(config, unit).is_none())
    }

    /// Every node in its initial state, before any has looked at its clauses. Sets hold their declared members, or with
    /// `full_sets` all that an `insert` names.
    pub fn blank(&self, full_sets: bool) -> Vec<Slot> {
        let mut config = vec![0; self.width];
        for (id, unit) in self.units.iter().enumerate() {
            if let Some(machine) = unit.kind.machine() {
                self.set_state(&mut config, id, machine.body.initial);
                self.bind(&mut config, id, 0, &machine.body.parameters, &[]);
            }
        }
        for (&id, candidates) in &self.sets {
            let Some(set) = self.domain.as_ref().map(|domain| &domain.sets[id]) else { continue };
            let present = if full_sets { &set.members[..] } else { &set.members[..set.declared_members] };
            for &(unit, slot) in candidates {
                if let Some(slot) = slot {
                    config[slot] = present.contains(&self.units[unit].node).into();
                }
            }
        }
        config
    }
}
