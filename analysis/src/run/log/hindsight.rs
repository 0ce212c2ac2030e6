//! Causes in a log that begins in the middle of a run. Earlier states, the members of sets and all parameters are
//! unknown there, so the run cannot be repeated. A report has a cause only if every other is ruled out.

use super::motive::{favours, in_words};
use super::outcomes::Outcomes;
use super::rosters::{Class, Rosters, Tick};
use super::step::Motive;
use crate::model::{Body, Comparison, Condition, Name, Site, StateId, StateTest, SubjectId};
use crate::semantics::condition::{Evaluator, Truth, World, decides};
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::{CommandId, LocationId, UnitId};
use crate::semantics::engine::state::groups::GroupId;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::logic::Booleans;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeSet;

/// Of the members that changed since a node's last report, only the latest are named.
const MOST_RECENT: usize = 1_000;

pub struct Hindsight {
    /// For each unit.
    last_reports: Vec<Tick>,
    /// For each unit, whether all commands from before the log have left its queue.
    is_drained: Vec<bool>,
    /// When a device or an operator last set the engine to work; 0 while it may still be at what it did before the log.
    round: Tick,
    /// By the address of the program.
    outcomes: FxHashMap<(usize, LocationId), Outcomes>,
}

/// What a report can be the end of.
struct Suspect<'p> {
    site: Option<Site>,
    /// For a clause whose response ends in the round in which it fires.
    condition: Option<&'p Condition>,
}

/// A report of a node that is no device.
pub struct Inquiry {
    pub unit: UnitId,
    pub state: StateId,
    /// The one that the log has shown it to begin.
    pub command: Option<CommandId>,
    /// The run may have begun just before the log did.
    pub may_be_start: bool,
}

/// Nothing in the domain leads to the report.
pub struct NoWay;

impl Hindsight {
    pub fn new(units: usize) -> Hindsight {
        let (last_reports, is_drained) = (vec![0; units], vec![false; units]);
        Hindsight { last_reports, is_drained, round: 0, outcomes: FxHashMap::default() }
    }

    pub fn begin_round(&mut self, tick: Tick) {
        self.round = tick;
    }

    pub fn hear_report(&mut self, unit: UnitId, tick: Tick) {
        self.last_reports[unit] = tick;
    }

    /// A unit comes to a command. Says whether that was sent within the log: a unit that was idle when a round began
    /// had nothing in its queue.
    pub fn hear_command(&mut self, unit: UnitId) -> bool {
        self.is_drained[unit] |= self.last_reports[unit] < self.round;
        self.is_drained[unit]
    }

    /// The clause or `move_to`, where only one is possible; and with `details`, what made a clause true.
    pub fn explain(
        &mut self,
        (system, rosters): (&TransitionSystem, &Rosters),
        inquiry: &Inquiry,
        details: bool,
    ) -> Result<(Option<Site>, Motive), NoWay> {
        let program = system.units[inquiry.unit].program.as_deref().ok_or(NoWay)?;
        let past = Past { rosters, unit: inquiry.unit, since: self.last_reports[inquiry.unit] };
        let suspects = self.suspects(program, &past, inquiry);
        let first = suspects.first().ok_or(NoWay)?;
        let site = first.site.filter(|_| suspects.iter().all(|it| it.site == first.site));
        // Several clauses, as of several states, can still agree on the child.
        let trigger = |it: &Suspect| past.trigger(system, (&program.machine.body, it.condition?), self.round);
        let Some(motive) = details.then(|| trigger(first)).flatten() else { return Ok((site, Motive::default())) };
        let line = |it: &Motive| it.because.as_ref().map(|step| step.line);
        let agrees = |other: &Suspect| {
            trigger(other).is_some_and(|it| it.children == motive.children && line(&it) == line(&motive))
        };
        Ok((site, if suspects[1..].iter().all(agrees) { motive } else { Motive::default() }))
    }

    fn suspects<'p>(&mut self, program: &'p Program, past: &Past, inquiry: &Inquiry) -> SmallVec<[Suspect<'p>; 2]> {
        let (body, known) = (&*program.machine.body, past.rosters.states[inquiry.unit]);
        let (mut suspects, address) = (SmallVec::new(), std::ptr::from_ref(program).addr());
        let is_blind = known.is_none() && inquiry.command.is_none();
        if is_blind && inquiry.may_be_start && inquiry.state == body.initial {
            suspects.push(Suspect { site: None, condition: None });
        }
        for from in StateId::below(program.states.len()).filter(|&it| known.is_none_or(|known| known == it)) {
            let rules = &program.states[from];
            for &(_, entry) in rules.entries.iter().filter(|it| is_blind || Some(it.0) == inquiry.command) {
                let outcomes = self.outcomes.entry((address, entry)).or_insert_with(|| Outcomes::from(program, entry));
                // One that began before the log did, and never waits, has ended before the next round.
                if !is_blind || outcomes.can_wait || self.round == 0 {
                    suspects
                        .extend(outcomes.leading(from, inquiry.state).map(|site| Suspect { site, condition: None }));
                }
            }
            let clauses = body.states[from].whens.iter().zip(&rules.clauses);
            for (when, reaction) in clauses.filter(|(when, _)| inquiry.command.is_none() && when.has_response()) {
                let start = reaction.location;
                let outcomes = self.outcomes.entry((address, start)).or_insert_with(|| Outcomes::from(program, start));
                if outcomes.leading(from, inquiry.state).next().is_some()
                    && (Evaluator { logic: &mut Booleans, world: past, body }).truth(&when.condition).yes
                {
                    suspects.push(Suspect {
                        site: Some(when.site),
                        condition: (!outcomes.can_wait).then_some(&when.condition),
                    });
                }
            }
        }
        suspects
    }
}

/// All that a node may have seen since its last report.
struct Past<'a> {
    rosters: &'a Rosters,
    unit: UnitId,
    since: Tick,
}

const ANYTHING: Truth<bool> = Truth { yes: true, no: true, ghost: true };

impl World<Booleans> for Past<'_> {
    fn test(&self, _: &mut Booleans, _: usize, test: &StateTest) -> Truth<bool> {
        let Some(group) = self.group(test.of.subject) else { return ANYTHING };
        let (classes, group) = (&self.rosters.all[group].classes, &self.rosters.groups.all[group]);
        let does_decide = |class: &Class| class.state.as_ref().map(|state| decides(test, Some(state)));
        let was_held = |class: &&Class| !class.members.is_empty() || class.last_left > self.since;
        let may =
            |decide: bool| classes.iter().filter(was_held).any(|it| does_decide(it).is_none_or(|it| it == decide));
        let always_did = |class: &Class| {
            does_decide(class) == Some(true) && class.arrivals.first().is_some_and(|it| it.0 <= self.since)
        };
        let no = may(false) && (group.can_change || !classes.iter().any(always_did));
        Truth { yes: may(true), no, ghost: group.can_change || group.members.is_empty() }.negated_if(!test.any)
    }

    fn is_empty(&self, subject: SubjectId) -> Truth<bool> {
        let fixed = self.group(subject).map(|it| &self.rosters.groups.all[it]).filter(|it| !it.can_change);
        fixed.map_or_else(Truth::in_doubt, |it| Truth::exactly(it.members.is_empty()))
    }

    fn answer(&self, _: &Comparison) -> Truth<bool> {
        ANYTHING
    }

    fn has_receiver(&self, _: SubjectId) -> bool {
        true
    }

    fn is_deleted(&self, _: SubjectId) -> bool {
        false
    }
}

/// The tests of a condition, each with the value that helps it.
#[derive(Default)]
struct Needs<'b> {
    tests: Vec<(&'b StateTest, bool)>,
    has_choice: bool,
    has_other_parts: bool,
}

impl<'b> Needs<'b> {
    fn add(&mut self, body: &'b Body, condition: &Condition, wanted: bool) {
        match condition {
            Condition::Not(inner) => self.add(body, inner, !wanted),
            Condition::And(parts) | Condition::Or(parts) => {
                self.has_choice |= matches!(condition, Condition::And(_)) != wanted;
                parts.iter().for_each(|part| self.add(body, part, wanted));
            }
            Condition::Test(test) => self.tests.push((&body.tests[*test], wanted)),
            _ => self.has_other_parts = true,
        }
    }
}

impl Past<'_> {
    fn group(&self, subject: SubjectId) -> Option<GroupId> {
        self.rosters.groups.of_subject(self.unit, subject)
    }

    /// The members that have come to help the condition, and the one that made it true if that is beyond doubt: it
    /// changed in this round, and is the only one, or the last of those that are all needed.
    fn trigger(
        &self,
        system: &TransitionSystem,
        (body, condition): (&Body, &Condition),
        round: Tick,
    ) -> Option<Motive> {
        let mut needs = Needs::default();
        needs.add(body, condition, true);
        let (mut arrivals, mut present) = (Vec::new(), Vec::<(&Name, BTreeSet<UnitId>)>::new());
        let (mut is_clear, mut are_all_needed) = (!needs.has_other_parts && round > self.since, !needs.has_choice);
        let mut can_change = false;
        for (test, wanted) in needs.tests {
            let group = self.group(test.of.subject)?;
            let is_one_enough = test.any == wanted && self.rosters.groups.all[group].members.len() > 1;
            are_all_needed &= !is_one_enough;
            can_change |= self.rosters.groups.all[group].can_change;
            for class in self.rosters.all[group].classes.iter().filter(|it| favours(it, test, wanted)) {
                let recent = class.arrivals.iter().rev().take_while(|it| it.0 > self.since).take(MOST_RECENT);
                arrivals.extend(recent.clone().map(|&(tick, member)| (tick, member, group)));
                let state = class.state.as_ref().filter(|_| class.is_present);
                present.extend(state.map(|state| (state, recent.map(|it| it.1).collect())));
                // One that helped and has moved on may have been the cause, and so may the removal of a busy one.
                is_clear &= match class.is_present {
                    true => class.last_left <= self.since,
                    false => !is_one_enough || class.arrivals.last().is_none_or(|it| it.0 <= self.since),
                };
            }
        }
        let &(tick, member, group) = arrivals.iter().max()?;
        // Where all are needed the last decides, but it may be a disabled one that reported in the same round.
        let is_rival = |other: Tick| other != tick && (!are_all_needed || (can_change && other > round));
        is_clear &= tick > round && !arrivals.iter().any(|it| is_rival(it.0));
        let because = self.rosters.news_of(group, member).filter(|_| is_clear).and_then(|it| it.step.clone());
        Some(Motive { children: in_words(system, present.iter().map(|(state, members)| (*state, members))), because })
    }
}
