//! The chain of causes behind each node's present state.

use super::causes::{Causes, LogCause};
use super::replay::LogReplay;
use super::watch::At;
use crate::formats::log::{LogMoment, LogTime};
use crate::model::{ClauseId, Name};
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::events::{Happening, Recorded};
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::text::wording::listed;
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

/// A loop would make a chain as long as the log.
const LONGEST_CHAIN: usize = 40;
const MOST_SENDERS: usize = 64;

/// One link of a chain.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct LogStep {
    pub line: usize,
    pub time: LogTime,
    pub node: Name,
    /// The state that the node reported; `None` for a command.
    pub state: Option<Name>,
    /// In words, after the node's name.
    pub what: String,
    pub cause: Option<Arc<LogCause>>,
    /// The states of the children that made the clause true.
    pub children: Vec<String>,
    pub because: Option<Arc<LogStep>>,
    /// It is the report of a device or of a node of another domain, or an operator's command.
    pub is_from_outside: bool,
    depth: usize,
}

impl LogStep {
    pub(super) fn new((line, time): At, node: &Name, what: String, because: Option<Arc<LogStep>>) -> LogStep {
        let because = because.map(|it| {
            if it.depth < LONGEST_CHAIN { it } else { Arc::new(LogStep { because: None, depth: 0, ..(*it).clone() }) }
        });
        let depth = because.as_ref().map_or(0, |it| it.depth + 1);
        LogStep {
            line,
            time,
            node: node.clone(),
            state: None,
            what,
            cause: None,
            children: Vec::new(),
            because,
            is_from_outside: false,
            depth,
        }
    }

    pub(super) fn of_report(
        self,
        state: Name,
        cause: Option<Arc<LogCause>>,
        children: Vec<String>,
        is_from_outside: bool,
    ) -> LogStep {
        LogStep { state: Some(state), cause, children, is_from_outside, ..self }
    }

    /// The moment at which another domain made the report that this one heard.
    pub fn moment(&self) -> LogMoment {
        LogMoment::just(self.time, 2_000)
    }
}

/// Why a unit is in its present action.
#[derive(Clone, Default)]
pub struct Motive {
    pub children: Vec<String>,
    pub because: Option<Arc<LogStep>>,
}

#[derive(Default)]
pub struct Chains {
    /// For each unit, the report that put it in its state.
    pub changes: FxHashMap<UnitId, Arc<LogStep>>,
    pub motives: FxHashMap<UnitId, Motive>,
    /// For each unit, the commands that wait for it.
    sent: FxHashMap<UnitId, VecDeque<(CommandId, Arc<LogStep>)>>,
}

impl Chains {
    pub fn hear(&mut self, replay: &mut LogReplay, causes: &Causes, at: At) {
        let LogReplay { system, config, events, clauses, .. } = replay;
        for Recorded { unit, what, .. } in events.iter_mut().flat_map(|events| events.drain(..)) {
            let own = &system.units[unit];
            match what {
                Happening::Fires(clause) => _ = self.motives.insert(unit, self.motive(system, config, unit, clause)),
                Happening::IsSent(command, _) => {
                    let what = format!("was sent {} from outside the domain", system.command_name(command));
                    self.send(
                        unit,
                        command,
                        Arc::new(LogStep { is_from_outside: true, ..LogStep::new(at, &own.name, what, None) }),
                    );
                }
                Happening::Sends(command, receivers) => {
                    let Motive { children, because } = self.motives.get(&unit).cloned().unwrap_or_default();
                    let cause = clauses[unit].zip(own.kind.source.as_ref());
                    let cause = cause.and_then(|(clause, (declaration, machine))| {
                        causes.get(&(declaration.item, machine.body.when(clause).site)).cloned()
                    });
                    let step = Arc::new(LogStep {
                        cause,
                        children,
                        ..LogStep::new(at, &own.name, format!("sent {}", system.command_name(command)), because)
                    });
                    receivers.into_iter().for_each(|receiver| self.send(receiver, command, step.clone()));
                }
                Happening::Takes(command) | Happening::Drops(command) => {
                    let waiting = self.sent.entry(unit).or_default();
                    let sender = waiting
                        .iter()
                        .position(|(it, _)| *it == command)
                        .and_then(|at| waiting.drain(..=at).next_back());
                    if matches!(what, Happening::Takes(_)) {
                        self.motives.insert(unit, Motive { children: Vec::new(), because: sender.map(|it| it.1) });
                    }
                }
                _ => {}
            }
        }
    }

    fn send(&mut self, receiver: UnitId, command: CommandId, step: Arc<LogStep>) {
        let waiting = self.sent.entry(receiver).or_default();
        waiting.drain(..waiting.len().saturating_sub(MOST_SENDERS));
        waiting.push_back((command, step));
    }

    /// The children in each test that holds, and of their changes the latest.
    fn motive(&self, system: &TransitionSystem, config: &[Slot], unit: UnitId, clause: ClauseId) -> Motive {
        let Some(body) = system.units[unit].kind.machine().map(|machine| &machine.body) else {
            return Motive::default();
        };
        let viewpoint = Viewpoint::new(system, config, unit);
        let (mut deciding, mut all) = (BTreeSet::new(), BTreeSet::new());
        for test in body.when(clause).condition.tests(body) {
            let members = viewpoint.members(test.of.subject);
            let matching: Vec<UnitId> =
                members.iter().copied().filter(|&it| test.accepts(Some(system.state_name(config, it)))).collect();
            if test.any || matching.len() == members.len() {
                deciding.extend(matching);
            }
            all.extend(members.iter().copied());
        }
        // A clause can be true because its tests are not.
        let deciding = if deciding.is_empty() { all } else { deciding };
        let mut by_state: BTreeMap<&Name, Vec<&Name>> = BTreeMap::new();
        deciding
            .iter()
            .for_each(|&it| by_state.entry(system.state_name(config, it)).or_default().push(&system.units[it].name));
        Motive {
            children: by_state.into_iter().map(|(state, names)| format!("{} in {state}", listed(&names, 3))).collect(),
            because: deciding.iter().filter_map(|it| self.changes.get(it)).max_by_key(|step| step.line).cloned(),
        }
    }
}

/// "Why did this node go to that state then?"
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct LogQuestion {
    pub node: String,
    pub state: Option<String>,
    pub at: Option<LogMoment>,
}

impl LogQuestion {
    pub fn new(node: String, state: Option<String>, at: Option<LogMoment>) -> LogQuestion {
        LogQuestion { node, state, at }
    }

    /// A change within the moment is better than one before it, and a later one than an earlier. `None` for one that is
    /// not asked about.
    pub fn rank(&self, step: &LogStep) -> Option<(bool, LogTime)> {
        // An export writes `/` where a domain has `:`.
        let is_asked = step.node.is(&self.node.replace('/', ":"))
            && self.state.as_ref().is_none_or(|wanted| step.state.as_ref().is_some_and(|it| it.is(wanted)));
        Some((self.at.map_or(Some(true), |at| at.holds(step.time)).filter(|_| is_asked)?, step.time))
    }
}
