//! A requirements file: which system it is about, how its surroundings behave, and what must hold.

use super::*;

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
}

impl Requirements {
    /// Visits subjects, and the states and commands that they must have.
    pub fn for_each_use<'a>(&'a self, mut visit: impl FnMut(Use<'a>)) {
        let command = |to: Mention, name: &'a Word| Use::Command { to, name, arguments: &[] };
        self.systems.iter().for_each(|&top| visit(Use::Subject(top)));
        for Operator { commands, to, .. } in &self.operators {
            visit(Use::Subject(*to));
            commands.iter().for_each(|name| visit(command(*to, name)));
        }
        for &Device { of, ref moves, .. } in &self.devices {
            visit(Use::Subject(of));
            moves.iter().flat_map(|it| &it.on).for_each(|name| visit(command(of, name)));
            moves
                .iter()
                .flat_map(|it| it.from.iter().chain([&it.to]))
                .for_each(|name| visit(Use::ChildState { of, name }));
        }
        for Requirement { claim, condition, .. } in &self.claims {
            match claim {
                Claim::AfterCommand(name, to) => {
                    [Use::Subject(*to), command(*to, name)].into_iter().for_each(&mut visit)
                }
                Claim::AfterCondition(trigger) => self.conditions.uses_in_condition(trigger, &mut visit),
                _ => {}
            }
            self.conditions.uses_in_condition(condition, &mut visit);
        }
    }
}
