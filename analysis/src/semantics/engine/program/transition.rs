//! Guarded transitions. They speak of "this unit" and its subjects, so all the units of one kind share them.

use crate::model::{Argument, Condition, Destination, Operand, Site, StateId, SubjectId, ValueType, id_type};
use smallvec::SmallVec;
use std::sync::Arc;

pub type Slot = u16;
id_type! {
    /// An index into the units of a running system. The top node is 0.
    UnitId(usize)
}
id_type! {
    /// One more than an index into the commands of a running system.
    CommandId(Slot)
}
id_type! {
    /// An index into the frames of a program: whose parameters are in scope.
    FrameId(usize)
}
id_type! {
    /// An index into the locations of a program.
    LocationId(usize)
}
pub type Subjects = Arc<[SubjectId]>;

impl UnitId {
    pub const TOP: UnitId = UnitId(0);
}

impl CommandId {
    pub const NONE: CommandId = CommandId(0);

    /// Those of a system's commands, in their order.
    pub fn all() -> impl Iterator<Item = CommandId> + Clone {
        (1..=Slot::MAX).map(CommandId)
    }
}

impl FrameId {
    pub const CLAUSES: FrameId = FrameId(0);
}

/// The location of a unit that waits for a command.
pub const IDLE: LocationId = LocationId(0);
/// The only other location of a device: it has been given a command, and has not reported since.
pub const ANSWERING: LocationId = LocationId(1);

pub struct Transition {
    pub label: Label,
    pub guard: Guard,
    pub effects: Vec<Effect>,
    /// One of its instructions has.
    pub has_side_effects: bool,
}

/// What a transition stands for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Label {
    /// A clause, an action or an instruction.
    Code(Site),
    Take,
    /// Its state has no action for the command.
    Drop,
    /// It lets itself be locked.
    Grant,
    /// A device answers with the state that it is in.
    Keep,
    Obey(CommandId, StateId),
    Proceed(StateId),
    Drift(StateId),
    Order(CommandId),
}

#[derive(Clone)]
pub enum Guard {
    InState(StateId),
    /// Of any unit. Only the surroundings have it, whose guards are not shared.
    StateOf(UnitId, StateId),
    /// The first entry of its queue is this command.
    Next(CommandId),
    NextIsCommand,
    NextIsLock,
    QueueIsEmpty,
    Unlocked,
    Busy,
    /// This is the oldest command that a device has yet to answer.
    Owes(CommandId),
    OwesMoreThan(usize),
    /// Nobody that these subjects select is busy.
    NoneBusy(Subjects),
    /// All that they select can be locked at once.
    CanLock(Subjects),
    /// None of them still has this node's request in its queue.
    HoldsLocks(Subjects),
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
    /// Takes the next command, and goes to this location.
    Begin(LocationId),
    /// Drops the next command.
    Discard,
    /// Takes the next request for a lock.
    Grant,
    /// Locks them all, and lets go at once.
    Glance(Subjects),
    /// Locks those that are free, and queues a request at the others.
    Request(Subjects),
    Release(Subjects),
    /// A device owes its oldest answer no longer.
    Pay,
    /// A device that may report anything has thereby answered.
    Lapse,
    /// An operator queues a command.
    Receive(CommandId),
    /// Begins a clause's action, with the defaults of its parameters.
    Enter(LocationId),
    Execute {
        operation: Operation,
        site: Site,
        frame: FrameId,
    },
    GoTo(LocationId),
    /// A device says that it is in this state, or else where it was.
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
    /// The report that ends an action is handled.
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

impl Label {
    /// What a device or an operator does. The effects of the others come from code.
    pub fn outside_effects(self) -> SmallVec<[Effect; 2]> {
        match self {
            Label::Code(_) | Label::Take | Label::Drop | Label::Grant => SmallVec::new(),
            Label::Keep => [Effect::Pay, Effect::Report(None)].into(),
            Label::Obey(_, to) => [Effect::Pay, Effect::Report(Some(to))].into(),
            Label::Proceed(to) | Label::Drift(to) => [Effect::Lapse, Effect::Report(Some(to))].into(),
            Label::Order(command) => SmallVec::from_iter([Effect::Receive(command)]),
        }
    }

    pub fn when(self, guard: Guard) -> Transition {
        Transition { label: self, guard, effects: self.outside_effects().into_vec(), has_side_effects: false }
    }
}
