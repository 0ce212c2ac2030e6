//! What a machine shows to its parents. It stays equal while only behaviour is edited.

use super::body::{Body, Parameter, ValueType};
use super::colour::Colour;
use super::name::{Key, Name};
use rustc_hash::FxHashMap;

#[derive(Debug, Default, PartialEq, Eq, Hash)]
pub struct Vocabulary {
    pub states: Vec<Name>,
    /// One for each state.
    pub colours: Vec<Option<Colour>>,
    pub commands: Vec<Command>,
    pub parameters: Vec<Name>,
    pub dead_state: Option<Name>,
    /// It has an `/undeclared_state`, which switches off the check of state names.
    pub takes_any_state: bool,
    /// A syntax error may have hidden a state or an action.
    pub is_partial: bool,
}

#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Command {
    pub name: Name,
    /// Those of the action of this name in any state.
    pub parameters: Vec<Name>,
    /// Their types, each pair once.
    pub types: Vec<(Name, ValueType)>,
    /// Those that have no default in some action that uses them.
    pub needed: Vec<Name>,
}

impl Vocabulary {
    pub(super) fn of(body: &Body) -> Vocabulary {
        let names = |parameters: &[Parameter]| parameters.iter().map(|it| it.name.name.clone()).collect::<Vec<_>>();
        let mut commands: Vec<Command> = Vec::new();
        let mut index = FxHashMap::default();
        for action in body.states.iter().flat_map(|state| &state.actions) {
            let at = *index.entry(Key(&action.name.name)).or_insert_with(|| {
                commands.push(Command {
                    name: action.name.name.clone(),
                    parameters: Vec::new(),
                    types: Vec::new(),
                    needed: Vec::new(),
                });
                commands.len() - 1
            });
            commands[at].needed.extend(body.needed_parameters(action).map(|it| it.name.name.clone()));
            commands[at].needed.dedup();
            for parameter in &action.parameters {
                let typed = (parameter.name.name.clone(), parameter.value_type);
                if !commands[at].types.contains(&typed) {
                    commands[at].types.push(typed);
                }
                if !commands[at].parameters.iter().any(|known| known.is(&parameter.name.name)) {
                    commands[at].parameters.push(parameter.name.name.clone());
                }
            }
        }
        let states = body.states.iter().map(|state| state.name.name.clone()).collect();
        let colours = body.states.iter().map(|state| state.colour).collect();
        Vocabulary { states, colours, commands, parameters: names(&body.parameters), ..Vocabulary::default() }
    }

    /// Whether a name that is not listed is surely absent.
    pub fn is_complete(&self) -> bool {
        !self.is_partial && !self.states.is_empty()
    }

    pub fn has_state(&self, name: &str) -> bool {
        self.states.iter().any(|state| state.is(name))
    }

    pub fn command(&self, name: &str) -> Option<&Command> {
        self.commands.iter().find(|command| command.name.is(name))
    }
}
