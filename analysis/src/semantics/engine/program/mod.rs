//! A machine's clauses and actions as locations with transitions, so that one number says where a node is.

pub mod compile;
pub mod guards;
pub mod intake;
pub mod transition;
pub mod unsupported;

use crate::model::{ClauseId, Machine, Operand, Parameter, Site, StateId, id_type};
use smallvec::SmallVec;
use std::sync::Arc;
use transition::{CommandId, Effect, FrameId, Guard, IDLE, LocationId, Operation, Subjects, Transition};

id_type! {
    /// Equal for states of one name, whatever their kind.
    StateNameId(u32)
}

pub struct Program {
    pub machine: Arc<Machine>,
    /// The idle ones, then those at which a response waits, then those inside actions.
    pub locations: Vec<Location>,
    pub first_response_location: LocationId,
    pub first_action_location: LocationId,
    pub states: Vec<StateRules>,
    /// Frame 0 is that of the clauses.
    pub frames: Vec<Frame>,
    /// How many parameters a node needs room for: its own, then those of the deepest chain of calls.
    pub variables: usize,
    /// For each of the machine's tests, the states that it lists.
    pub listed: Vec<SmallVec<[StateNameId; 4]>>,
}

pub struct Location {
    pub site: Site,
    pub frame: FrameId,
    pub stage: Stage,
    /// Their guards exclude each other.
    pub transitions: Vec<Transition>,
}

pub enum Stage {
    /// With the `stay_in_state` clause that was last found true, which shields the later ones until it is named again.
    Idle(Option<ClauseId>),
    /// A clause has fired, and its response waits. The node is not busy yet.
    Decided(ClauseId),
    /// At the start of an action.
    Begun,
    /// Before a `do`, `if` or `wait`. Nobody else runs here.
    Instruction,
    /// An `if` or `wait` has had its locks. Nobody else runs here either.
    Branching,
    Locking(Subjects),
    /// At a `wait_for`.
    Listening(Vec<Reaction>),
    /// A clause of a `wait_for` has fired.
    Resuming,
    /// For so many seconds.
    Sleeping(Operand),
    /// The action has ended, and the node is busy until its report is handled.
    Reporting,
    /// It is busy until a report comes from outside: a device, or in a log any object that has yet to report.
    Answering,
}

#[derive(Default)]
pub struct StateRules {
    pub clauses: Vec<Reaction>,
    /// Where each action begins.
    pub entries: Vec<(CommandId, LocationId)>,
}

/// A when clause.
pub struct Reaction {
    pub site: Site,
    /// It is true, and names nobody who is busy.
    pub fires: Guard,
    /// Whose reports and changes wake it.
    pub names: Subjects,
    pub location: LocationId,
}

/// An action, or one call of a function.
#[derive(Clone, Default)]
pub struct Frame {
    /// The action that it is, or is called from, with the site of its declaration.
    pub action: Option<(CommandId, Site)>,
    pub parameters: Vec<Parameter>,
    /// The variable of its first parameter.
    pub first_variable: usize,
}

impl Stage {
    pub fn is_waiting(&self) -> bool {
        matches!(self, Stage::Locking(_) | Stage::Listening(_))
    }

    /// A running action passes it without a pause.
    pub fn is_passed(&self) -> bool {
        matches!(self, Stage::Begun | Stage::Instruction | Stage::Branching)
    }

    /// An action that goes on from here has never had to wait.
    pub fn is_fresh(&self) -> bool {
        matches!(self, Stage::Idle(_) | Stage::Decided(_)) || self.is_passed()
    }
}

impl Program {
    /// The clauses that a node tries when something happens, in order, and where it is if none of them fires.
    /// `is_named` says whether a clause names what has reported or changed.
    pub fn tried<'p>(
        &'p self,
        state: StateId,
        location: LocationId,
        is_named: impl Fn(&Reaction) -> bool + 'p,
    ) -> (impl Iterator<Item = &'p Reaction>, LocationId) {
        let of_state = || self.states.get(state.index()).map_or(&[][..], |rules| &rules.clauses);
        let (one_by_one, shielded, otherwise) = match &self.locations[location].stage {
            Stage::Idle(None) => (of_state(), &[][..], IDLE),
            Stage::Idle(Some(staying)) => match of_state().split_at(staying.index) {
                (before, from) if is_named(&from[0]) => (before, from, IDLE),
                (before, _) => (before, &[][..], location),
            },
            Stage::Listening(clauses) => (&clauses[..], &[][..], location),
            _ => (&[][..], &[][..], location),
        };
        (one_by_one.iter().filter(move |it| is_named(it)).chain(shielded), otherwise)
    }

    /// Those of its states and of its `wait_for`s.
    pub fn reactions(&self) -> impl Iterator<Item = &Reaction> {
        let in_actions = self.locations.iter().flat_map(|location| match &location.stage {
            Stage::Listening(clauses) => &clauses[..],
            _ => &[],
        });
        self.states.iter().flat_map(|rules| &rules.clauses).chain(in_actions)
    }

    /// The report of a `move_to` is about to be handled there.
    pub fn is_moving_at(&self, location: LocationId) -> bool {
        let mut effects = self.locations[location].transitions.iter().flat_map(|transition| &transition.effects);
        effects.any(|effect| matches!(effect, Effect::Execute { operation: Operation::Finish(Some(_)), .. }))
    }

    /// A `move_to` clause has fired there.
    pub fn will_move_at(&self, location: LocationId) -> bool {
        matches!(self.locations[location].stage, Stage::Decided(it) if self.machine.body.when(it).response.destination().is_some())
    }

    pub fn has_locks(&self) -> bool {
        self.locations.iter().any(|location| matches!(location.stage, Stage::Locking(_)))
    }

    pub fn has_wait_for(&self) -> bool {
        self.locations.iter().any(|location| matches!(location.stage, Stage::Listening(_)))
    }

    /// Some of its code cannot be run.
    pub fn has_refusal(&self) -> bool {
        self.operations().any(|(operation, _)| matches!(operation, Operation::Refuse(_)))
    }

    /// Everything that some transition executes.
    pub fn operations(&self) -> impl Iterator<Item = (&Operation, Site)> {
        let transitions = self.locations.iter().flat_map(|location| &location.transitions);
        transitions.flat_map(|transition| &transition.effects).filter_map(|effect| match effect {
            Effect::Execute { operation, site, .. } => Some((operation, *site)),
            _ => None,
        })
    }
}
