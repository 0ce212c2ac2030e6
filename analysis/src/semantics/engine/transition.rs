//! Guarded transitions. They speak of "this unit" and its subjects, so all the units of one kind share them.

use crate::model::{Argument, Condition, Destination, Operand, Site, StateId, SubjectId, ValueType};
use std::sync::Arc;

pub type Slot = u16;
/// An index into the units of a running system. The top node is 0.
pub type UnitId = usize;
/// One more than an index into the commands of a running system.
pub type CommandId = Slot;
/// An index into the frames of a program: whose parameters are in scope.
pub type FrameId = usize;
/// An index into the places of a program.
pub type PlaceId = usize;

pub const NO_COMMAND: CommandId = 0;
/// The place of a node that waits for a command.
pub const IDLE: PlaceId = 0;

pub struct Transition {
    pub label: Label,
    pub guard: Guard,
    pub effects: Vec<Effect>,
}

/// What a transition stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Label {
    /// A clause, an action or an instruction.
    Code(Site),
    /// No branch of this `if` is taken.
    Otherwise(Site),
    /// This state has no action for the command.
    Drop(StateId),
    /// A device takes a command and keeps its state.
    Keep,
    Obey(CommandId, StateId),
    Proceed(StateId),
    Drift(StateId),
    Order(CommandId),
}

#[derive(Clone)]
pub enum Guard {
    InState(StateId),
    Queued(CommandId),
    /// Nobody that the subject selects has a command queued.
    HaveRoom(SubjectId),
    /// Nobody that these subjects select is busy. A node never waits for itself.
    NoneBusy(Arc<[SubjectId]>),
    Holds(Arc<Condition>),
    /// Nothing more happens in the whole system unless it is disturbed.
    Settled,
    Not(Arc<Guard>),
    All(Arc<[Guard]>),
    Any(Arc<[Guard]>),
}

impl Guard {
    pub fn all(parts: impl IntoIterator<Item = Guard>) -> Guard {
        Guard::All(parts.into_iter().collect())
    }

    pub fn any(parts: impl IntoIterator<Item = Guard>) -> Guard {
        Guard::Any(parts.into_iter().collect())
    }

    pub fn negated(self) -> Guard {
        Guard::Not(Arc::new(self))
    }
}

#[derive(Clone)]
pub enum Effect {
    /// Takes the queued command, and begins the action at this place.
    Begin(PlaceId),
    /// Takes the queued command, and runs nothing.
    Dequeue,
    /// An operator queues a command.
    Receive(CommandId),
    Execute {
        operation: Operation,
        site: Site,
        frame: FrameId,
    },
    GoTo(PlaceId),
    /// The unit tells its parents that it is in this state, or else where it was.
    Report(Option<StateId>),
}

#[derive(Clone)]
pub enum Operation {
    Send {
        command: CommandId,
        arguments: Vec<Argument>,
        to: SubjectId,
    },
    /// Sets the parameters of a called frame.
    Bind(FrameId, Vec<Argument>),
    Assign(Box<Computation>),
    Say(Vec<Operand>),
    /// No object means all.
    ChangeSet {
        object: Option<SubjectId>,
        set: SubjectId,
        is_insert: bool,
    },
    /// Ends the action, and reports.
    Finish(Option<Destination>),
    Refuse(Construct),
}

/// What a `set` computes, and for which parameter.
#[derive(Clone)]
pub struct Computation {
    pub target: Operand,
    pub cast: Option<ValueType>,
    pub left: Operand,
    pub right: Option<(char, Operand)>,
}

/// A part of the language that cannot be run, or cannot be exported.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Construct {
    For,
    Create,
    Destroy,
    EndlessCall,
    NameInParameter,
    Insert,
    MoveToParameter,
    Remove,
    Comparison,
    UndeclaredState,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Move {
    /// A node does the next thing that it has to do.
    Step(UnitId),
    /// A device takes its command, and is then in this state.
    Answer(UnitId, StateId),
    /// A device goes on to a state by itself, as it must sooner or later.
    Proceed(UnitId, StateId),
    /// A device changes state though it need not.
    Drift(UnitId, StateId),
    /// An operator sends a command.
    Command(UnitId, CommandId),
}

/// A unit, and whether it is the part of a device that goes on by itself.
pub type Agent = (UnitId, bool);

impl Move {
    pub fn unit(self) -> UnitId {
        let (Move::Step(unit)
        | Move::Answer(unit, _)
        | Move::Proceed(unit, _)
        | Move::Drift(unit, _)
        | Move::Command(unit, _)) = self;
        unit
    }

    /// Who is owed a turn by fairness. A device that answers commands all day must still go on by itself.
    pub fn agent(self) -> Agent {
        (self.unit(), matches!(self, Move::Proceed(..)))
    }

    /// It comes from outside, and need never happen.
    pub fn is_disturbance(self) -> bool {
        matches!(self, Move::Drift(..) | Move::Command(..))
    }
}

impl Label {
    /// The move of a unit that is in `state`.
    pub fn made_by(self, unit: UnitId, state: StateId) -> Move {
        match self {
            Label::Code(_) | Label::Otherwise(_) | Label::Drop(_) => Move::Step(unit),
            Label::Keep => Move::Answer(unit, state),
            Label::Obey(_, to) => Move::Answer(unit, to),
            Label::Proceed(to) => Move::Proceed(unit, to),
            Label::Drift(to) => Move::Drift(unit, to),
            Label::Order(command) => Move::Command(unit, command),
        }
    }

    /// What a device or an operator does. A node's effects come from its code.
    pub fn outside_effects(self) -> Vec<Effect> {
        match self {
            Label::Code(_) | Label::Otherwise(_) => Vec::new(),
            Label::Drop(_) | Label::Keep => vec![Effect::Dequeue, Effect::Report(None)],
            Label::Obey(_, to) => vec![Effect::Dequeue, Effect::Report(Some(to))],
            Label::Proceed(to) | Label::Drift(to) => vec![Effect::Report(Some(to))],
            Label::Order(command) => vec![Effect::Receive(command)],
        }
    }

    pub fn when(self, guard: Guard) -> Transition {
        Transition { label: self, guard, effects: self.outside_effects() }
    }
}
