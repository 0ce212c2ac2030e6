//! Declarations with no positions in them. A [`Site`] leads back to the source through a map kept beside the model,
//! so a change of comments or layout leaves the model equal.

mod body;
mod colour;
mod declaration;
mod heading;
pub mod id;
pub mod lower;
mod name;
mod requirements;
mod subject;
mod uses;
mod vocabulary;
mod word;

pub use body::{
    Action, Argument, Body, ClauseId, Comparison, Condition, Destination, Instruction, Mention, Op, Operand, Parameter,
    Relation, Response, State, StateId, StateTest, SubjectId, Term, ValueType, When, instructions,
};
pub use colour::{Colour, written_colour};
pub use declaration::{Declaration, Dialect, Machine, ObjectSet, is_framework_type};
pub use heading::{Heading, MachineHeading};
pub(crate) use id::id_type;
pub use id::{Id, WithIds};
pub use name::{Key, Name, strip_prefix, strip_suffix};
pub use requirements::{Claim, Device, DeviceMove, Operator, Property, Requirement, Requirements};
pub use subject::{ALL_CHILDREN, Subject};
pub use uses::{Enclosure, Use, is_built_in};
pub use vocabulary::{Command, Vocabulary};
pub use word::{Site, Word};
