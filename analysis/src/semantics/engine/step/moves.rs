//! What a search or a user chooses to happen next.

use crate::model::StateId;
use crate::semantics::engine::program::transition::{CommandId, Label, Slot, UnitId};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Move {
    pub unit: UnitId,
    pub kind: MoveKind,
    /// The parameters that come with a report or a command, if any.
    pub values: Slot,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum MoveKind {
    /// The engine runs the unit until it ends or must wait, or handles its report.
    Turn,
    /// A device answers its oldest command with this state.
    Answer(StateId),
    /// A device goes on to a state by itself, as it must sooner or later.
    Proceed(StateId),
    /// A device reports though it need not.
    Drift(StateId),
    /// An operator sends a command.
    Command(CommandId),
}

/// Who is owed a move by fairness. A device that answers commands all day must still go on by itself.
pub type Agent = (UnitId, Duty);

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Duty {
    Run,
    Answer,
    Proceed,
}

impl MoveKind {
    /// That of a transition, for a unit that is in `state`.
    pub fn of(label: Label, state: StateId) -> MoveKind {
        match label {
            Label::Code(_) | Label::Take | Label::Drop | Label::Grant => MoveKind::Turn,
            Label::Keep => MoveKind::Answer(state),
            Label::Obey(_, to) => MoveKind::Answer(to),
            Label::Proceed(to) => MoveKind::Proceed(to),
            Label::Drift(to) => MoveKind::Drift(to),
            Label::Order(command) => MoveKind::Command(command),
        }
    }

    pub fn by(self, unit: UnitId) -> Move {
        Move { unit, kind: self, values: 0 }
    }
}

impl Move {
    /// `None` for a disturbance.
    pub fn agent(self) -> Option<Agent> {
        match self.kind {
            _ if self.values != 0 => None,
            MoveKind::Turn => Some((self.unit, Duty::Run)),
            MoveKind::Answer(_) => Some((self.unit, Duty::Answer)),
            MoveKind::Proceed(_) => Some((self.unit, Duty::Proceed)),
            MoveKind::Drift(_) | MoveKind::Command(_) => None,
        }
    }

    /// It comes from outside, and need never happen.
    pub fn is_disturbance(self) -> bool {
        self.agent().is_none()
    }
}

/// How far a unit goes when it is run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    /// Until its action ends or must wait. The scheduler says who is next.
    Scheduled,
    /// Likewise, and anybody may be next. A free child takes its command at once where `taking.rs` says so.
    AnyOrder,
    /// One instruction, for a user who steps. A report is handled at once.
    Instruction,
}
