//! One sentence on why a run breaks a claim. It only says what the run shows.

use super::narration::activity;
use super::sources::Sources;
use crate::model::{Claim, Condition, Name, Property, Requirement, Site, StateId};
use crate::semantics::condition::decides;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::transition::{CommandId, Slot, UnitId};
use crate::semantics::engine::step::events::{Happening, Recorded};
use crate::semantics::engine::step::moves::{Move, MoveKind};
use crate::text::wording::listed;
use crate::verify::budget::Budget;
use crate::verify::explicit::outcome::Run;
use crate::verify::hunt::player::Setting;
use crate::verify::hunt::way_out::{Order, way_out};
use std::collections::BTreeSet;

/// What each unit did last in a run, each with the index of its move.
#[derive(Clone, Copy, Default)]
struct Deeds {
    /// With the code that did it.
    changed_state: Option<(usize, Option<Site>)>,
    /// With whether it was taken, and in which state.
    heard: Option<(usize, CommandId, bool, StateId)>,
}

pub struct Inquest<'r> {
    setting: Setting<'r>,
    sources: &'r Sources,
    run: &'r Run,
    deeds: Vec<Deeds>,
}

impl<'r> Inquest<'r> {
    pub fn new(setting: Setting<'r>, sources: &'r Sources, run: &'r Run) -> Inquest<'r> {
        Inquest { setting, sources, run, deeds: vec![Deeds::default(); setting.system.units.len()] }
    }

    /// `config` is the one after the move.
    pub fn note(&mut self, index: usize, logged: &Recorded, config: &[Slot]) {
        let system = self.setting.system;
        let (deeds, state) = (&mut self.deeds[system.real(logged.unit)], system.state(config, logged.unit));
        match logged.what {
            Happening::Reports { from, to } if from != to => deeds.changed_state = Some((index, logged.site)),
            Happening::Takes(command) => deeds.heard = Some((index, command, true, state)),
            Happening::Drops(command) => deeds.heard = Some((index, command, false, state)),
            _ => {}
        }
    }

    /// No requirement is the claim that there is no deadlock.
    pub fn cause(&self, requirement: Option<&Requirement>, end: &[Slot], budget: &Budget) -> String {
        let found = match requirement.map(|it| (&it.claim, &it.condition)) {
            None => self.waiting(end),
            Some((Claim::ReachableAgain, goal)) => self.missing_command(goal, end, budget),
            Some((Claim::General(Property::NoIntermediateStates), _)) => self.moving_twice(end),
            Some((Claim::General(Property::Responsiveness), _)) => self.unanswered(end),
            Some((Claim::General(Property::Progress), _)) => None,
            Some((claim, condition)) => self.spinning().or_else(|| {
                let culprit = self.culprit(condition, *claim != Claim::Never, end)?;
                self.command_lost(culprit, end).or_else(|| Some(self.not_followed(culprit, end)))
            }),
        };
        found.unwrap_or_else(|| self.last_disturbance(end)) + &self.lines_missing().unwrap_or_default()
    }

    /// The unit that breaks the condition, or else the last that moved; and those above it.
    pub fn branch_at_fault(&self, requirement: Option<&Requirement>, end: &[Slot]) -> Vec<UnitId> {
        let with_condition = requirement.filter(|it| !matches!(it.claim, Claim::General(_)));
        let culprit = with_condition.and_then(|it| self.culprit(&it.condition, it.claim != Claim::Never, end));
        let last = || self.run.moves.last().map(|it| self.setting.system.real(it.unit));
        culprit.or_else(last).map(|it| self.upwards(it)).unwrap_or_default()
    }

    fn name(&self, unit: UnitId) -> &Name {
        &self.setting.system.units[unit].name
    }

    fn place(&self, unit: UnitId, site: Option<Site>) -> String {
        let excerpt = site.and_then(|site| self.sources.excerpt(&self.setting.system.units[unit], site));
        excerpt.map(|it| format!(" ({})", it.place())).unwrap_or_default()
    }

    /// A unit, and then its first parent, and so on.
    fn upwards(&self, unit: UnitId) -> Vec<UnitId> {
        let system = self.setting.system;
        let parent = |&unit: &UnitId| system.real_parents(unit).next().filter(|&it| it < unit);
        std::iter::successors(Some(unit), parent).collect()
    }

    /// Of the units that keep a condition from having a value, a device if there is one, and the last to move by itself.
    fn culprit(&self, condition: &Condition, wanted: bool, end: &[Slot]) -> Option<UnitId> {
        let Setting { system, environment, file } = self.setting;
        let mut suspects: Vec<UnitId> = Vec::new();
        let mut pending = vec![(condition, wanted)];
        while let Some((part, wanted)) = pending.pop() {
            match part {
                _ if self.setting.holds(end, part) == wanted => {}
                Condition::And(parts) | Condition::Or(parts) => pending.extend(parts.iter().map(|it| (it, wanted))),
                Condition::Not(inner) => pending.push((inner, !wanted)),
                Condition::Test(id) => {
                    let test = &file.conditions.tests[*id];
                    let in_the_way =
                        |&&it: &&UnitId| test.any == wanted || decides(test, Some(system.state_name(end, it)));
                    suspects.extend(environment.selected[test.of.subject].iter().filter(in_the_way));
                }
                _ => {}
            }
        }
        let moved = |unit: UnitId| self.deeds[unit].changed_state.map(|it| it.0);
        let rank = |&unit: &UnitId| {
            (system.units[unit].is_device(), moved(unit).filter(|&at| self.run.moves[at].is_disturbance()))
        };
        suspects.into_iter().rev().max_by_key(rank)
    }

    fn last_command(&self) -> Option<(usize, UnitId, CommandId)> {
        let command = |(index, it): (usize, &Move)| match it.kind {
            MoveKind::Command(command) => Some((index, it.unit, command)),
            _ => None,
        };
        self.run.moves.iter().enumerate().rev().find_map(command)
    }

    /// Where the operator's last command ended on its way to a unit, unless a device has moved by itself since.
    fn command_lost(&self, unit: UnitId, end: &[Slot]) -> Option<String> {
        let (system, (sent, receiver, _)) = (self.setting.system, self.last_command()?);
        let moved_last = self.deeds[unit].changed_state.filter(|&(at, _)| at > sent);
        if moved_last.is_some_and(|(at, _)| self.run.moves[at].is_disturbance()) {
            return None;
        }
        let mut path = self.upwards(unit);
        path.truncate(path.iter().position(|&it| it == receiver)? + 1);
        let mut taker = None;
        for &on_the_way in path.iter().rev() {
            let name = self.name(on_the_way);
            match self.deeds[on_the_way].heard.filter(|it| it.0 > sent) {
                Some((_, command, true, _)) => taker = Some((on_the_way, system.command_name(command))),
                Some((_, command, false, state)) => {
                    let (kind, command) = (&system.units[on_the_way].kind, system.command_name(command));
                    let (state, place) = (&kind.states[state], self.place(on_the_way, kind.site_of_state(state)));
                    return Some(format!(
                        "{name} dropped {command}, since its state {state} has no such action{place}"
                    ));
                }
                None if !self.setting.environment.is_settled(system, end) => return None,
                None => {
                    return taker.map(|(parent, command)| {
                        format!("{} took {command}, and sent nothing to {name}", self.name(parent))
                    });
                }
            }
        }
        let (command, state) = (taker?.1, system.state_name(end, unit));
        let ending = match moved_last {
            Some((_, site)) => format!("ended in {state}{}", self.place(unit, site)),
            None => format!("is still in {state}"),
        };
        Some(format!(
            "{} took {command} and {ending}{}",
            self.name(unit),
            moved_last.map(|_| self.above(unit, end)).unwrap_or_default()
        ))
    }

    fn not_followed(&self, unit: UnitId, end: &[Slot]) -> String {
        let (name, state) = (self.name(unit), self.setting.system.state_name(end, unit));
        let own = match self.deeds[unit].changed_state {
            None => format!("{name} has been in {state} from the start"),
            Some((at, _)) if self.run.moves[at].is_disturbance() => format!("{name} moved to {state} by itself"),
            Some((_, site)) => format!("{name} moved to {state}{}", self.place(unit, site)),
        };
        own + &self.above(unit, end)
    }

    /// How far up a unit's last move was followed.
    fn above(&self, unit: UnitId, end: &[Slot]) -> String {
        let (system, path) = (self.setting.system, self.upwards(unit));
        let moved = |it: UnitId| self.deeds[it].changed_state.map(|it| it.0);
        let Some(&last) = path.windows(2).find(|it| moved(it[1]) <= moved(it[0])).map(|it| &it[1]).or(path[1..].last())
        else {
            return String::new();
        };
        let (name, state) = (self.name(last), system.state_name(end, last));
        let has_followed = path.windows(2).all(|it| moved(it[1]) > moved(it[0]));
        match system.stage(end, last) {
            _ if has_followed => format!(
                ", and {name} went to {state}{}",
                self.place(last, self.deeds[last].changed_state.and_then(|it| it.1))
            ),
            Stage::Idle(Some(clause)) => {
                let site = system.units[last].kind.machine().map(|it| it.body.when(*clause).site);
                format!(", and a `stay_in_state` clause keeps {name} in {state}{}", self.place(last, site))
            }
            _ if !self.setting.environment.is_settled(system, end) => format!(", and {name} has not followed yet"),
            _ => {
                let site = system.units[last].kind.site_of_state(system.state(end, last));
                format!(", and no clause takes {name} out of {state} for that{}", self.place(last, site))
            }
        }
    }

    fn spinning(&self) -> Option<String> {
        let round = &self.run.moves[self.run.repeats_from?..];
        let movers: BTreeSet<UnitId> = round.iter().map(|it| self.setting.system.real(it.unit)).collect();
        let names: Vec<&Name> = movers.iter().map(|&it| self.name(it)).collect();
        let first = *movers.first()?;
        let place = self.place(first, self.deeds[first].changed_state.and_then(|it| it.1));
        Some(format!("the system never settles, because of {}{place}", listed(&names, 3)))
    }

    fn waiting(&self, end: &[Slot]) -> Option<String> {
        let system = self.setting.system;
        let unit = system
            .circle_of_waits(end)
            .into_iter()
            .chain(system.real_units())
            .find(|&it| system.stage(end, it).is_waiting())?;
        let beside = self.spinning().map(|it| format!(", while {it}")).unwrap_or_default();
        Some(format!("{} {}{beside}", self.name(unit), activity(self.sources, system, end, unit).first()?))
    }

    fn moving_twice(&self, end: &[Slot]) -> Option<String> {
        let (system, unit) = (self.setting.system, self.run.moves.last()?.unit);
        let site = system.units[unit].program.as_ref()?.locations[system.location(end, unit)].site;
        let (name, state) = (self.name(unit), system.state_name(end, unit));
        Some(format!("{name} moved to {state}, where a clause is true already{}", self.place(unit, Some(site))))
    }

    fn unanswered(&self, end: &[Slot]) -> Option<String> {
        let system = self.setting.system;
        let of_unit = |unit: UnitId| {
            let (at, command, is_taken, _) = self.deeds[unit].heard?;
            let (command, state) = (system.command_name(command), system.state_name(end, unit));
            let verb = if is_taken { "took" } else { "dropped" };
            system.units[unit].kind.state_named(command).filter(|_| !state.is(command))?;
            Some((at, format!("{} {verb} {command}, and is in {state}", self.name(unit))))
        };
        system.real_units().filter_map(of_unit).max_by_key(|it| it.0).map(|it| it.1).or_else(|| self.spinning())
    }

    fn missing_command(&self, goal: &Condition, end: &[Slot], budget: &Budget) -> Option<String> {
        let system = self.setting.system;
        let whom = |order: &Order| match order.to[..] {
            [only] => self.name(only).to_string(),
            _ => format!("each {}", system.units[order.to[0]].kind.name),
        };
        let Some(orders) = way_out(self.setting, end, goal, budget) else {
            let culprit = self.culprit(goal, true, end)?;
            let (name, state) = (self.name(culprit), system.state_name(end, culprit));
            return Some(format!("{name} is in {state}, and no row of commands was found that would help"));
        };
        let missing = orders.iter().find(|order| !order.is_allowed)?;
        let way: Vec<String> =
            orders.iter().map(|it| format!("{} to {}", system.command_name(it.command), whom(it))).collect();
        let (command, receiver) = (system.command_name(missing.command), whom(missing));
        let lack = match missing.to[..] {
            [UnitId::TOP] => format!("no `operator` line sends {command} to {receiver}"),
            _ => format!("no command to {} gets {command} to {receiver} in time", system.top_name()),
        };
        Some(format!("{lack}; the way on would be {}", way.join(", then ")))
    }

    fn last_disturbance(&self, end: &[Slot]) -> String {
        let system = self.setting.system;
        match self.run.moves.iter().rfind(|it| it.is_disturbance()) {
            Some(&Move { unit, kind: MoveKind::Command(command), .. }) => {
                format!("it comes to this once {} is sent {}", self.name(unit), system.command_name(command))
            }
            Some(chosen) => self.not_followed(chosen.unit, end),
            None => "it comes to this from the start, with nothing from outside".into(),
        }
    }

    fn lines_missing(&self) -> Option<String> {
        let Setting { system, environment, file } = self.setting;
        let has_line = |unit: UnitId| {
            file.devices.iter().any(|it| environment.selected[it.of.subject].binary_search(&unit).is_ok())
        };
        let speakers = self.run.moves.iter().filter(|it| matches!(it.kind, MoveKind::Drift(_) | MoveKind::Answer(_)));
        let kinds: BTreeSet<&Name> =
            speakers.filter(|it| !has_line(it.unit)).map(|it| &system.units[it.unit].kind.name).collect();
        let (kinds, verb) = (listed(&Vec::from_iter(&kinds), 3), if kinds.len() == 1 { "has" } else { "have" });
        (!kinds.is_empty()).then(|| {
            format!("; this rests on {kinds}, which {verb} no `device` line and so may take any state at any time")
        })
    }
}
