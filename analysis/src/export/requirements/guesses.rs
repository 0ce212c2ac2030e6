//! What the states and commands of a type probably mean, by their colours and names.

use crate::model::{Colour, Machine, Name};

const GOOD: &[&str] = &["READY", "ON", "RUNNING", "OK", "GOOD", "OPERATIONAL"];
const BAD: &[&str] = &["ERROR", "FAULT", "FATAL", "TRIPPED", "TRIP", "ALARM", "FAILED"];
const AT_REST: &[&str] = &["OFF", "NOT_READY", "IDLE", "STOPPED"];
/// Words of commands that lead to such states.
const CLEARING: &[&str] = &["RECOVER", "RESET", "CLEAR", "UNLOAD", "STOP", "ENABLE", "ENABLED"];
const STARTING: &[&str] = &["LOAD", "CONFIGURE", "START"];

#[derive(Clone, Copy)]
pub struct Guesses<'a>(pub &'a Machine);

/// In capitals.
fn words(name: &str) -> Vec<String> {
    name.split(['_', '-']).map(str::to_ascii_uppercase).collect()
}

/// Whether a command switches off in the usual way.
pub fn means_off(command: &str) -> bool {
    let words = words(command);
    words.last().is_some_and(|it| it == "OFF") && !words.iter().any(|it| it == "EMERGENCY")
}

impl<'a> Guesses<'a> {
    pub fn states(self) -> &'a [Name] {
        &self.0.vocabulary.states
    }

    pub fn has_colours(self) -> bool {
        self.0.vocabulary.colours.iter().any(|it| it.is_some_and(|it| it != Colour::Other))
    }

    fn coloured(self, colour: Colour) -> Vec<&'a Name> {
        self.states().iter().zip(&self.0.vocabulary.colours).filter(|it| *it.1 == Some(colour)).map(|it| it.0).collect()
    }

    /// In the order of the names.
    fn named(self, names: &[&str]) -> Vec<&'a Name> {
        names.iter().filter_map(|name| self.states().iter().find(|state| state.is(name))).collect()
    }

    pub fn green(self) -> Vec<&'a Name> {
        if self.has_colours() { self.coloured(Colour::Green) } else { self.named(GOOD) }
    }

    /// The red states, and those whose names say so.
    pub fn faults(self) -> Vec<&'a Name> {
        let (red, named) = (self.coloured(Colour::Red), self.named(BAD));
        self.states().iter().filter(|it| red.contains(it) || named.contains(it)).collect()
    }

    /// The faults, but for those like EMERGENCY_OFF, which only a command leads to.
    pub fn trips(self) -> Vec<&'a Name> {
        let commanded: Vec<&Name> = self.commands().filter_map(|it| self.target(it)).collect();
        self.faults().into_iter().filter(|it| !commanded.contains(it) || self.named(BAD).contains(it)).collect()
    }

    /// Where it ends when it is switched off. It cannot obey in a state of fault that has no such action.
    pub fn off(self) -> Vec<&'a Name> {
        let Some((command, off)) =
            self.commands().filter(|it| means_off(it)).find_map(|it| Some((it, self.target(it)?)))
        else {
            return Vec::new();
        };
        [off].into_iter().chain(self.faults().into_iter().filter(|&it| it != off && !self.takes(it, command))).collect()
    }

    /// A device that starts in its dead state, with where it goes once its process runs.
    pub fn connecting(self) -> Option<(&'a Name, &'a Name)> {
        let first = self.states().get(self.0.body.initial.index())?;
        self.0.vocabulary.dead_state.as_ref().filter(|dead| dead.is(first))?;
        Some((first, self.named(AT_REST).into_iter().chain(self.green()).find(|&it| it != first)?))
    }

    pub fn commands(self) -> impl Iterator<Item = &'a Name> {
        self.0.vocabulary.commands.iter().map(|command| &command.name)
    }

    pub fn takes(self, state: &str, command: &str) -> bool {
        let mut own = self.0.body.states.iter().filter(|it| it.name.name.is(state)).flat_map(|it| &it.actions);
        own.any(|action| action.name.name.is(command))
    }

    /// Where a device ends that is sent a command: `Go_READY` leads to READY.
    pub fn target(self, command: &str) -> Option<&'a Name> {
        let own = words(command);
        let has_one_of = |verbs: &[&str]| own.iter().any(|word| verbs.contains(&word.as_str()));
        let by_name = self.states().iter().filter(|state| own.ends_with(&words(state))).max_by_key(|state| state.len());
        match by_name {
            Some(state) if state.is(command) || !has_one_of(CLEARING) => Some(state),
            _ if has_one_of(CLEARING) => self.named(AT_REST).first().or(self.green().first()).copied(),
            _ if has_one_of(STARTING) => self.green().first().copied(),
            _ => None,
        }
    }

    /// The state on the way to another.
    pub fn ramp_to(self, state: &str) -> Option<&'a Name> {
        self.named(&[&format!("RAMPING_{state}"), &format!("RAMPING_TO_{state}"), &format!("GOING_{state}")])
            .first()
            .copied()
    }
}
