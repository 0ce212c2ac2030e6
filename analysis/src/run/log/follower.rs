//! Follows a log through its domain, and says of each report what caused it.

use super::causes::{Causes, LogCause, causes_in};
use super::chains::Chains;
use super::episode::At;
use super::hindsight::{Hindsight, Inquiry, NoWay};
use super::recording::Recording;
use super::replay::LogReplay;
use super::rosters::{News, Rosters};
use super::step::{LogStep, Motive};
use crate::model::{Key, Name, Site, StateId, WithIds};
use crate::query::database::Db;
use crate::run::session::Session;
use crate::run::sources::Sources;
use crate::semantics::engine::build::assembly::{Options, Purpose, assemble};
use crate::semantics::engine::build::tallies::tallies_of;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{CommandId, UnitId};
use crate::semantics::engine::state::groups::Groups;
use crate::semantics::engine::state::system::{TransitionSystem, Unit};
use crate::source::inputs::{SourceFile, System};
use crate::system::lookup::top_at;
use crate::system::network::NodeId;
use crate::system::network::build::{Reading, build_network_of_domain};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// In milliseconds. Devices whose reports are closer together are heard in one round.
const PAUSE: i64 = 2;
/// Longer than the start of a run takes, and than a round usually does.
const LONG_PAUSE: i64 = 2_000;
/// A move is missing if devices or operators go on for so long without it.
const MISSING_AFTER: i64 = 60_000;

/// What the domain says of a report.
#[derive(Default)]
pub struct Explanation {
    pub cause: Option<Arc<LogCause>>,
    pub motive: Motive,
    /// The domain has no way to it.
    pub is_impossible: bool,
    state: StateId,
    /// The replay has come to this very report.
    is_expected: bool,
}

/// A move that the log should print next.
struct Overdue {
    unit: UnitId,
    waited: i64,
}

pub struct Follower {
    pub replay: LogReplay,
    pub sources: Sources,
    causes: Causes,
    commands: FxHashMap<Key, CommandId>,
    groups: Arc<Groups>,
    /// With chains or hindsight.
    rosters: Option<Rosters>,
    chains: Option<Chains>,
    /// In the middle of a run.
    hindsight: Option<Hindsight>,
    /// Since then, the replay has had to be corrected.
    is_corrected: bool,
    overdue: Option<Overdue>,
    /// The last line was a device's report, so the next may be of the same round.
    is_hearing_devices: bool,
    /// The parameters of each device as it last reported them, where some clause compares any.
    values: Option<FxHashMap<UnitId, String>>,
}

impl Follower {
    pub fn new(db: &dyn Db, system: System, file: SourceFile) -> Result<Follower, String> {
        let network = build_network_of_domain(db, file, Reading::AsLoaded);
        if network.nodes.is_empty() {
            return Err("its domain has no object".into());
        }
        let options = Options { purpose: Purpose::Simulation, whole_domain: true, ..Options::default() };
        let mut loaded = assemble(top_at(db, &network, NodeId(0)), options)
            .map_err(|reason| format!("its domain cannot be followed: {reason}"))?;
        let tallies = tallies_of(&loaded);
        let (groups, compares) =
            (tallies.groups.clone(), loaded.programs().any(|it| !it.machine.body.comparisons.is_empty()));
        loaded.tallies = (!loaded.has_stand_ins).then_some(tallies);
        Ok(Follower {
            sources: Sources::of(db, &loaded),
            causes: causes_in(db, system, &loaded),
            commands: loaded.commands.iter().map(Name::key).zip(CommandId::all()).collect(),
            replay: LogReplay::new(loaded),
            groups,
            rosters: None,
            chains: None,
            hindsight: None,
            is_corrected: false,
            overdue: None,
            is_hearing_devices: false,
            values: compares.then(FxHashMap::default),
        })
    }

    pub fn units(&self) -> &[Unit] {
        &self.replay.system.units
    }

    pub fn keep_details(&mut self) {
        (self.replay.events, self.chains) = (Some(Vec::new()), Some(Chains::new(self.hindsight.is_some())));
        self.rosters.get_or_insert_with(|| Rosters::new(self.groups.clone(), &self.replay.config));
    }

    /// At the start of a run, or with `is_partial` anywhere in it.
    pub fn begin(&mut self, is_partial: bool) {
        self.replay.restart();
        self.replay.events.iter_mut().for_each(Vec::clear);
        self.values.iter_mut().for_each(FxHashMap::clear);
        self.chains.iter_mut().for_each(|chains| *chains = Chains::new(is_partial));
        self.hindsight = is_partial.then(|| Hindsight::new(self.units().len()));
        self.rosters =
            (is_partial || self.chains.is_some()).then(|| Rosters::new(self.groups.clone(), &self.replay.config));
        (self.overdue, self.is_corrected, self.is_hearing_devices) = (None, false, false);
    }

    /// Returns a unit that is late with its move.
    pub fn end(&mut self) -> Option<UnitId> {
        self.replay.catch_up();
        self.overdue.take().filter(|it| it.waited >= LONG_PAUSE && self.hindsight.is_none()).map(|it| it.unit)
    }

    /// Whether the replay can be believed about who waits for whom.
    pub fn knows_waits(&self) -> bool {
        let knows_all = |it: &Rosters| it.states.iter().all(Option::is_some) && !self.replay.system.has_changing_sets();
        self.hindsight.is_none() || (!self.is_corrected && self.rosters.as_ref().is_some_and(knows_all))
    }

    pub fn start_recording(&mut self) {
        self.replay.recording = Some(Recording::default());
    }

    pub fn into_session(mut self) -> Option<Session> {
        self.replay.catch_up();
        let recorded = self.replay.recording.filter(|it| !it.run.moves.is_empty())?.run;
        Some(Session::of_recording(self.sources, TransitionSystem { tallies: None, ..self.replay.system }, recorded))
    }

    fn update_chains(&mut self, at: At) {
        if let Some((chains, rosters)) = self.chains.as_mut().zip(self.rosters.as_mut()) {
            chains.hear(&mut self.replay, rosters, &self.causes, at);
        }
    }

    /// Before the report of a device, or the command of an operator. Returns a unit that should have acted.
    ///
    /// Before a new round the engine has done what it could, and the log has shown it. Where a move is missing, the
    /// system only held the engine up within a round.
    pub fn hear_outside(&mut self, pause: i64, before: At, is_device: bool) -> Option<UnitId> {
        let is_new_round = pause >= PAUSE || !(is_device && self.is_hearing_devices);
        self.is_hearing_devices = is_device;
        if is_new_round && self.overdue.is_none() {
            self.replay.grant_locks();
            self.overdue = self.replay.next_printed().map(|unit| Overdue { unit, waited: 0 });
            if self.overdue.is_none() {
                self.replay.catch_up();
            }
        }
        self.overdue.iter_mut().for_each(|it| it.waited += pause);
        let missing = match self.overdue.take_if(|it| it.waited >= MISSING_AFTER) {
            Some(_) => self.replay.give_up_on_missing(),
            None => Vec::new(),
        };
        self.update_chains(before);
        self.chains.iter_mut().for_each(|chains| missing.iter().for_each(|&it| chains.forget_senders(it)));
        self.is_corrected |= !missing.is_empty();
        if let Some((hindsight, rosters)) = self.hindsight.as_mut().zip(self.rosters.as_mut()) {
            is_new_round.then(|| hindsight.begin_round(rosters.tick()));
            return None;
        }
        missing.first().copied()
    }

    /// `step` tells it in a chain.
    pub fn is_sent(&mut self, unit: UnitId, (command, values): (&Name, &str), at: At, step: impl FnOnce() -> LogStep) {
        let Some(&command) = self.commands.get(&command.key()) else { return };
        self.replay.is_sent(unit, command, values);
        self.update_chains(at);
        if let Some(chains) = &mut self.chains {
            chains.send(unit, command, Arc::new(step()));
        }
    }

    /// Says whether the domain allows it.
    pub fn takes(&mut self, unit: UnitId, (command, values): (&Name, &str), is_dropped: bool, at: At) -> bool {
        let Some(&command) = self.commands.get(&command.key()) else { return is_dropped };
        self.overdue.take_if(|it| it.unit == unit);
        self.is_hearing_devices = false;
        if self.hindsight.as_mut().is_some_and(|it| !it.hear_command(unit)) {
            self.update_chains(at);
            self.chains.iter_mut().for_each(|chains| chains.forget_senders(unit));
        }
        let (own, was_busy) = (&self.replay.system.units[unit], self.is_answering(unit));
        let is_unknown = self.hindsight.is_some()
            && own.program.is_some()
            && self.rosters.as_ref().is_some_and(|it| it.states[unit].is_none());
        if is_unknown {
            // Its action can be followed only if a single state has it.
            let having = own.intake.iter().with_ids().filter(|(_, it)| it.location_for(command).is_some());
            match having.map(|(state, _)| state).collect::<Vec<StateId>>()[..] {
                [state] if !is_dropped => self.replay.system.set_state(&mut self.replay.config, unit, state),
                _ => {
                    self.replay.pass_over(unit);
                    self.chains.iter_mut().for_each(|chains| chains.take(unit, command));
                    return true;
                }
            }
        }
        let is_foreseen = self.replay.takes(unit, (command, values), is_dropped);
        self.is_corrected |= !is_foreseen && !was_busy;
        self.update_chains(at);
        is_foreseen || self.hindsight.is_some()
    }

    fn is_answering(&self, unit: UnitId) -> bool {
        matches!(self.replay.system.stage(&self.replay.config, unit), Stage::Answering)
    }

    /// `command` is the one that the log has shown the unit to begin.
    pub fn explain(&mut self, unit: UnitId, state: &str, command: Option<&Name>, at: At) -> Explanation {
        self.overdue.take_if(|it| it.unit == unit);
        let kind = &self.replay.system.units[unit].kind;
        let Some(state) = kind.state_named(state).or(kind.source.is_none().then_some(StateId(0))) else {
            let state = self.replay.system.state(&self.replay.config, unit);
            return Explanation { state, is_impossible: true, ..Explanation::default() };
        };
        let Some(item) = kind.source.as_ref().filter(|_| !kind.is_device).map(|(declaration, _)| declaration.item)
        else {
            return Explanation { state, motive: self.take_motive(unit), ..Explanation::default() };
        };
        let is_first = self.is_answering(unit);
        self.is_hearing_devices = false;
        let expected = if is_first { None } else { self.expected_site(unit, state) };
        self.is_corrected |= !is_first && expected.is_none();
        self.update_chains(at);
        let motive = self.take_motive(unit);
        let found = match self.hindsight.as_mut().zip(self.rosters.as_ref()) {
            None if is_first => Ok((None, Motive::default())),
            None => expected.map(|site| (Some(site), motive)).ok_or(NoWay),
            Some((hindsight, rosters)) => {
                let id = command.map(|it| self.commands.get(&it.key()).copied().unwrap_or_default());
                let inquiry = Inquiry { unit, state, command: id, may_be_start: at.elapsed < LONG_PAUSE };
                let found = hindsight.explain((&self.replay.system, rosters), &inquiry, self.chains.is_some());
                found.map(|(site, of_clause)| (site, if command.is_some() { motive } else { of_clause }))
            }
        };
        let (is_impossible, (site, motive)) = (found.is_err(), found.unwrap_or_default());
        let cause = site.and_then(|site| self.causes.get(&(item, site)).cloned());
        Explanation { cause, motive, is_impossible, state, is_expected: expected.is_some() }
    }

    fn take_motive(&mut self, unit: UnitId) -> Motive {
        self.chains.as_mut().and_then(|it| it.motives.remove(&unit)).unwrap_or_default()
    }

    /// The clause that the replay has the unit answer, or else where its action ends.
    fn expected_site(&mut self, unit: UnitId, state: StateId) -> Option<Site> {
        let end = self.replay.expect_report(unit, state)?;
        let clause = self.replay.clauses[unit].zip(self.replay.system.units[unit].kind.machine());
        Some(clause.map_or(end, |(clause, machine)| machine.body.when(clause).site))
    }

    /// Before the report of a device is made. `step` tells it, for a clause that compares its parameters.
    pub fn hear_values(&mut self, unit: UnitId, values: &str, step: impl FnOnce() -> LogStep) {
        if let (Some(known), Some(chains), Some(rosters)) = (&mut self.values, &mut self.chains, &mut self.rosters)
            && known.insert(unit, values.into()).as_deref() != Some(values)
        {
            chains.new_values.insert(unit, News { tick: rosters.tick(), step: Some(Arc::new(step())) });
        }
    }

    /// Makes the report that was just explained. `step` tells it in a chain, if it is a change.
    pub fn reports(
        &mut self,
        unit: UnitId,
        explanation: &Explanation,
        values: &str,
        step: Option<Arc<LogStep>>,
        at: At,
    ) {
        if let Some(rosters) = &mut self.rosters {
            rosters.hear_report(&self.replay.system, unit, explanation.state, step);
            self.hindsight.iter_mut().for_each(|it| it.hear_report(unit, rosters.tick()));
        }
        self.replay.reports(unit, explanation.state, values, explanation.is_expected);
        self.update_chains(at);
    }
}
