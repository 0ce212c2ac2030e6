//! A requirements file: which system it is about, how its surroundings behave, and what must hold.

use super::body::{Body, Condition, Mention};
use super::subject::Subject;
use super::word::{Site, Word};

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Requirements {
    /// The top node. Each further `system` line is a fault.
    pub systems: Vec<Mention>,
    pub operators: Vec<Operator>,
    pub devices: Vec<Device>,
    pub claims: Vec<Requirement>,
    pub subjects: Vec<Subject>,
    /// Holds the tests of the conditions, and nothing else.
    pub conditions: Body,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Operator {
    pub commands: Vec<Word>,
    pub to: Mention,
    pub once_settled: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Device {
    /// A node, or else a type or class.
    pub of: Mention,
    /// Otherwise it takes any state at any time.
    pub obeys: bool,
    pub moves: Vec<DeviceMove>,
}

#[derive(Debug, PartialEq, Eq)]
pub struct DeviceMove {
    pub on: Option<Word>,
    pub from: Option<Word>,
    /// It tests the other children of the device's parents.
    pub when: Option<Condition>,
    /// It may happen at any time, or never.
    pub is_optional: bool,
    pub to: Word,
}

#[derive(Debug, PartialEq, Eq)]
pub struct Requirement {
    pub name: Word,
    pub site: Site,
    pub claim: Claim,
    pub condition: Condition,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Claim {
    Never,
    OnceSettled,
    AfterCommand(Word, Mention),
    AfterCondition(Condition),
    ReachableAgain,
    /// It has no condition.
    General(Property),
}

/// What the study of the CMS control software asked of every system.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Property {
    NoIntermediateStates,
    Responsiveness,
    Progress,
}

impl Property {
    pub const ALL: [Property; 3] = [Property::NoIntermediateStates, Property::Responsiveness, Property::Progress];

    pub fn name(self) -> &'static str {
        smi_syntax::keywords::PROPERTIES[self as usize]
    }
}
