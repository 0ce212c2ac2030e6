//! Why a request could not be answered, and the sentences for the faults that lower layers report as data.

use crate::formats::script::ScriptError;
use crate::model::Name;
use crate::semantics::engine::program::transition::{Construct, Slot};
use crate::semantics::engine::program::unsupported::Unsupported;
use crate::system::hierarchy::TreeFlaw;
use crate::system::lookup::Unbound;
use crate::text::wording::{did_you_mean, listed, shortened};
use crate::verify::explicit::outcome::Stop;
use std::fmt::{self, Display, Formatter};

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An `expect` of a script does not hold: a fault of the system, where any other error is one of the request.
    #[error("expected {node} in {expected}, but it is in {actual}")]
    UnmetExpectation { node: String, expected: String, actual: Name },
    #[error(transparent)]
    Unbound(#[from] Unbound),
    #[error(transparent)]
    Unsupported(#[from] Unsupported),
    #[error(transparent)]
    Scenario(#[from] ScenarioError),
    #[error(transparent)]
    Script(#[from] ScriptError),
    #[error(transparent)]
    Step(#[from] StepError),
    #[error(transparent)]
    Watch(#[from] WatchError),
    #[error(transparent)]
    Graph(#[from] GraphError),
    #[error(transparent)]
    Rename(#[from] RenameError),
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum ScenarioError {
    #[error("no node is named")]
    NoNode,
    #[error("{file} is about `{top}`, and not `{node}`")]
    OtherNode { file: String, top: Name, node: String },
    /// A finding that keeps the system from being run.
    #[error("{place}: {message}")]
    Faulty { place: String, message: String },
    #[error("no file defines `{type_name}`, the type of `{node}`, so nothing can be said of it")]
    UnknownType { node: Name, type_name: Name },
    #[error("`{0}` is a device, so there is nothing below it to require anything of")]
    IsDevice(Name),
    #[error("a requirements file cannot be written for `{0}`, since one of its names is not a name of SML")]
    Unwritable(Name),
    #[error("that node does not have this finding")]
    NodeLacksFinding,
    #[error("its witness could not be rebuilt")]
    WitnessGone,
    #[error(
        "no values were found with which the comparisons of `{0}` go as this finding needs, so it may be that it cannot happen"
    )]
    NoValues(Name),
    #[error("{place}: `{machine}` uses {construct}, which cannot be exported")]
    NotExportable { place: String, machine: Name, construct: Construct },
    #[error("SPIN can run {most} processes, and this system needs {needed}")]
    TooManyProcesses { most: usize, needed: usize },
}

/// A line of a script that is well formed, and cannot be done.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum StepError {
    #[error("this script is for `{wanted}`, and the simulation is of `{top}`")]
    OtherTop { wanted: String, top: Name },
    #[error("this is the start")]
    AtStart,
    #[error("{node} {}", activity.as_deref().unwrap_or("has nothing to do"))]
    CannotStep { node: String, activity: Option<String> },
    #[error("{0} is in the middle of something; `run` or `step {0}` first")]
    NotIdle(String),
    #[error("{0} is not a device with a command to answer")]
    NothingToAnswer(String),
    #[error(
        "this step of the trace is no longer possible: {0}. The files have changed since it was saved, or a rule of the \
         engine was corrected; `smi-lsp verify --traces` saves a new one"
    )]
    OutdatedTrace(Box<StepError>),
    #[error("no node here has a command `{name}`{}", did_you_mean(near.as_deref()))]
    NoSuchCommand { name: String, near: Option<Name> },

    #[error("{node} has no parameter `{name}` that can take this value")]
    NoSuchParameter { node: String, name: String },
    #[error("there is no node `{name}` at or below {top}{}", did_you_mean(near.as_deref()))]
    NoSuchNode { name: String, top: Name, near: Option<Name> },
    #[error("{node} has no state `{name}`: it has {}", listed(states, 12))]
    NoSuchState { node: Name, name: String, states: Vec<Name> },
}

/// A condition that a user has typed, and that has no value.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum WatchError {
    #[error("{0}")]
    Syntax(String),
    #[error("expected one condition, such as `PUMP in_state ON` or `PUMP.RATE > 5`")]
    NoCondition,
    #[error("no node of this run can test this condition")]
    NoViewpoint,
    #[error("there is no {what} `{name}` in this run{}", did_you_mean(near.as_deref()))]
    Unknown { what: &'static str, name: Name, near: Option<Name> },
    #[error("{member} is a member of `{set}`, but it is not in this run")]
    AbsentMember { set: Name, member: Name },
    #[error("{of} has no state `{name}`{}", did_you_mean(near.as_deref()))]
    NoSuchState { of: Name, name: Name, near: Option<Name> },
    #[error("{node} has no parameter `{name}`{}", did_you_mean(near.as_deref()))]
    NoSuchParameter { node: Name, name: Name, near: Option<Name> },
    #[error("`{name}` is a parameter of an action, so it has a value only while {node} is inside that action")]
    OfAction { node: Name, name: Name },
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum GraphError {
    /// With the message of its finding.
    #[error("{0}")]
    Unread(String),
    #[error("it has no class or object with states")]
    NoMachine,
    #[error("it has no machine `{name}`{}", did_you_mean(near.as_deref()))]
    NoSuchMachine { name: String, near: Option<Name> },
    #[error("it has no node `{0}`")]
    NoSuchNode(String),
    #[error("`{machine}` has no node `{node}`")]
    NodeOfOtherType { machine: Name, node: String },
    #[error("it has several machines; name one with --machine: {}", listed(.0, 12))]
    SeveralMachines(Vec<Name>),
    #[error("`{0}` has a syntax error, so it has no table; `smi-lsp check` shows where")]
    HasSyntaxError(Name),
    #[error("undecided: the conditions of `{0}` are too hard to solve in time")]
    TableUndecided(Name),
    #[error("one version is an fwFSM type and the other is plain SML, so they cannot be compared")]
    OtherDialect,
}

/// A `place` is "line 3 of Sector.fsm".
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum RenameError {
    #[error("{0} is generated, so the change would be lost: rename it in fwFSM instead")]
    Generated(String),
    #[error("there is no name here to rename")]
    NoName,
    #[error("`{0}` is not declared in any SML file of this system")]
    Undeclared(Name),
    #[error("`{0}` is not a valid name: use letters, digits and _ & : -, and do not start with a digit")]
    InvalidName(String),
    #[error("`{name}` on {place} is shared by `{first}` and `{second}`, so renaming it for one would break the other")]
    Shared { name: Name, place: String, first: Name, second: Name },
    #[error("`{name}` on {place} also reaches children of an unknown type, which may have that name too")]
    ReachesUnknown { name: Name, place: String },
    #[error("the new name on {place} would also match `{rival}`, which already has it")]
    WouldCapture { place: String, rival: Name },
    #[error("the name `{0}` is already taken")]
    Taken(String),
    #[error("tests of `{name}` are shared with its subtype `{subtype}`")]
    HasSubtype { name: Name, subtype: Name },
    #[error("`{name}` is a keyword, so it could be misread on {place}: choose another name")]
    Keyword { name: String, place: String },
    #[error(
        "`{name}` also stands on {place}, which has a syntax error and would keep the old name: mend that line first"
    )]
    Unparsed { name: Name, place: String },
    #[error(
        "on {place}, `obeys` ties each command to the state of its own name, and renaming `{name}` would change that: \
         say it with an `on COMMAND move_to STATE` line first"
    )]
    ChangesObeys { name: Name, place: String },
}

impl Display for TreeFlaw {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            TreeFlaw::Unreadable(message) => f.write_str(message),
            TreeFlaw::TwoTypes { node, here, first } => {
                write!(f, "node `{node}` has type `{here}` here, but it already has type `{first}`")
            }
            TreeFlaw::ParentWithoutRow { node, parent, near } => {
                write!(f, "`{parent}`, the parent of `{node}`, has no row of its own{}", did_you_mean(near.as_deref()))
            }
            TreeFlaw::Cycle { node, above } => {
                write!(
                    f,
                    "the hierarchy has a cycle: {node} is below {}",
                    shortened(above, 8).join(", which is below ")
                )
            }
        }
    }
}

impl Display for Unbound {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Unbound::NoSystemLine => f.write_str("this file names no system: begin it with `system TOP_NODE`"),
            Unbound::NoNodes(name) => {
                write!(f, "this system has no node `{name}`; templates need a hierarchy to have nodes")
            }
            Unbound::Ambiguous { name, files } => {
                let places: Vec<&str> = files.iter().map(|file| file.as_deref().unwrap_or("the hierarchy")).collect();
                write!(
                    f,
                    "`{name}` is ambiguous: there is one in {}; rename one, or keep each in a folder of its own",
                    listed(&places, 4)
                )
            }
            Unbound::UnknownNode { name, near } => {
                write!(f, "this system has no node `{name}`{}", did_you_mean(near.as_deref()))
            }
        }
    }
}

impl Display for Construct {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        f.write_str(match self {
            Construct::For => "`for`",
            Construct::Create => "`create_object`",
            Construct::Destroy => "`destroy_object`",
            Construct::EndlessCall => "a `call` that is recursive or names no function",
            Construct::NameInParameter => "`$(...)`",
            Construct::Insert => "`insert`",
            Construct::MoveToParameter => "`move_to $(...)`",
            Construct::Remove => "`remove`",
            Construct::Comparison => "a comparison of parameters",
            Construct::UndeclaredState => "a move to an undeclared state",
        })
    }
}

impl Display for Unsupported {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Unsupported::SyntaxError { machine } => write!(f, "`{machine}` has a syntax error"),
            Unsupported::TooManyInstructions { machine } => write!(f, "`{machine}` has too many instructions to run"),
            Unsupported::TooManyCommands => f.write_str("there are too many different commands"),
            Unsupported::TooManyValues => write!(f, "its parameters take more than {} different values", Slot::MAX),
            Unsupported::TooManyQueues => f.write_str("its queues hold too many different commands"),
            Unsupported::Construct { node, construct } => {
                write!(f, "`{node}` uses {construct}, which cannot be run here")
            }
            Unsupported::MissingState { node, state } => {
                write!(f, "`{node}` moves to `{state}`, which is not one of its states")
            }
            Unsupported::MissingSet { node, set } => {
                write!(f, "`{node}` changes `{set}`, which is not a simple set of its domain")
            }
        }
    }
}

impl Display for Stop {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Stop::Budget => f.write_str("the budget ran out"),
            Stop::Time => f.write_str("the time ran out"),
            Stop::Memory => f.write_str("the memory budget ran out; raise it with --memory"),
            Stop::LongQueue(node) => write!(
                f,
                "the queue of {node} kept growing; let its sender `wait` for it, or let operators send only `once_settled`"
            ),
            Stop::Values(name) => {
                write!(f, "`{name}` comes from outside and is computed with, so not all its values could be tried")
            }
            Stop::Unsupported(reason) => reason.fmt(f),
            Stop::LostTrace => f.write_str("a failure was found, but its trace could not be rebuilt"),
            Stop::Unconfirmed => f.write_str("a failure was found, but it did not show when its trace was replayed"),
        }
    }
}

impl std::error::Error for Unbound {}
impl std::error::Error for Unsupported {}
