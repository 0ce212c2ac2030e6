//! The chain of causes behind each node's present state.

use super::causes::Causes;
use super::episode::At;
use super::motive::Grounds;
use super::replay::LogReplay;
use super::rosters::{News, Rosters};
use super::step::{LogStep, Motive};
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::semantics::engine::step::events::{Happening, Recorded};
use crate::semantics::engine::step::viewpoint::Viewpoint;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::sync::Arc;

const MOST_SENDERS: usize = 64;

#[derive(Default)]
pub struct Chains {
    /// The run cannot be repeated, so only what follows from a command in the log is believed.
    is_partial: bool,
    /// Why each unit is in its present action.
    pub motives: FxHashMap<UnitId, Motive>,
    /// For each unit, the commands that wait for it.
    sent: FxHashMap<UnitId, VecDeque<(CommandId, Arc<LogStep>)>>,
    /// For each device, the last report that changed its parameters.
    pub new_values: FxHashMap<UnitId, News>,
}

impl Chains {
    pub fn new(is_partial: bool) -> Chains {
        Chains { is_partial, ..Chains::default() }
    }

    pub fn hear(&mut self, replay: &mut LogReplay, rosters: &mut Rosters, causes: &Causes, at: At) {
        let LogReplay { system, config, events, clauses, .. } = replay;
        for Recorded { unit, what, .. } in events.iter_mut().flat_map(|events| events.drain(..)) {
            let own = &system.units[unit];
            // What a unit does in an action, for the reason that it is in that action.
            let deed = |chains: &Chains, what: String| {
                let motive =
                    chains.motives.get(&unit).cloned().or_else(|| (!chains.is_partial).then(Motive::default))?;
                let clause = clauses[unit].zip(own.kind.source.as_ref());
                let cause = clause.and_then(|(clause, (declaration, machine))| {
                    causes.get(&(declaration.item, machine.body.when(clause).site)).cloned()
                });
                Some(Arc::new(LogStep { cause, ..LogStep::new(at, &own.name, what, motive) }))
            };
            match what {
                Happening::Fires(_) if self.is_partial => _ = self.motives.remove(&unit),
                Happening::Fires(clause) => {
                    let Some(body) = own.kind.machine().map(|it| &*it.body) else { continue };
                    let viewpoint = Viewpoint::new(system, config, unit);
                    let motive =
                        Grounds::motive(viewpoint, (body, &body.when(clause).condition), rosters, &self.new_values);
                    self.motives.insert(unit, motive);
                }
                Happening::Sends(command, receivers) => {
                    let Some(step) = deed(self, format!("sent {}", system.command_name(command))) else { continue };
                    receivers.into_iter().for_each(|receiver| self.send(receiver, command, step.clone()));
                }
                Happening::ChangesSet { object, set, is_insert } => {
                    let (verb, to) = if is_insert { ("inserted", "in") } else { ("removed", "from") };
                    let step = deed(self, format!("{verb} {} {to} {set}", object.as_deref().unwrap_or("all")));
                    let Some((step, id)) = step.zip(system.domain.as_ref().and_then(|it| it.set_id(&set))) else {
                        continue;
                    };
                    for (member, slot) in system.candidates_named(id, object.as_ref()) {
                        slot.into_iter().for_each(|slot| {
                            rosters.hear_set_change((system, config), (member, slot), &step, self.is_partial)
                        });
                    }
                }
                Happening::Takes(command) => self.take(unit, command),
                Happening::Drops(command) => _ = self.sender(unit, command),
                _ => {}
            }
        }
    }

    pub fn send(&mut self, receiver: UnitId, command: CommandId, step: Arc<LogStep>) {
        let waiting = self.sent.entry(receiver).or_default();
        waiting.drain(..waiting.len().saturating_sub(MOST_SENDERS));
        waiting.push_back((command, step));
    }

    pub fn take(&mut self, unit: UnitId, command: CommandId) {
        let because = self.sender(unit, command);
        self.motives.insert(unit, Motive { children: Vec::new(), because });
    }

    /// Its queue was not as it was thought to be.
    pub fn forget_senders(&mut self, receiver: UnitId) {
        self.sent.remove(&receiver);
    }

    /// Of the command that a unit has come to.
    fn sender(&mut self, unit: UnitId, command: CommandId) -> Option<Arc<LogStep>> {
        let waiting = self.sent.get_mut(&unit)?;
        let is_it = |it: &(CommandId, Arc<LogStep>)| it.0 == command;
        let first = waiting.iter().position(is_it)?;
        // An earlier one may never have arrived, for the unit may not have been in the set.
        let last = if self.is_partial { waiting.iter().rposition(is_it)? } else { first };
        waiting.drain(..=last).next_back().filter(|_| first == last).map(|it| it.1)
    }
}
