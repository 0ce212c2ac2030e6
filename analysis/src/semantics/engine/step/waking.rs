//! Which clauses are tried when, and what one that fires does.

use super::events::{EventSink, Happening, Signal};
use super::first_rules;
use super::viewpoint::Viewpoint;
use crate::model::{SubjectId, WithIds};
use crate::semantics::engine::program::guards::Reading;
use crate::semantics::engine::program::transition::{IDLE, LocationId, Slot, UnitId};
use crate::semantics::engine::program::{Reaction, Stage};
use crate::semantics::engine::state::system::{Selection, TransitionSystem};
use crate::semantics::logic::Booleans;
use crate::system::domain::SetId;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// Why a node looks at its clauses.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum News {
    /// It tries them all.
    Own,
    Report(UnitId),
    SetChange(SetId),
}

impl TransitionSystem {
    /// Every node in its initial state, before any has looked at its clauses. Sets hold their declared members, or with
    /// `full_sets` all that an `insert` names.
    pub fn blank(&self, full_sets: bool) -> Vec<Slot> {
        let mut config = vec![0; self.width];
        for (id, unit) in self.units.iter().with_ids::<UnitId>() {
            if let Some(machine) = unit.kind.machine() {
                self.set_state(&mut config, id, machine.body.initial);
            }
            self.bind(&mut config, id, 0, unit.kind.parameters(), &[]);
        }
        for (&id, candidates) in &self.sets {
            let Some(set) = self.domain.as_ref().map(|domain| &domain.sets[id]) else { continue };
            let present: FxHashSet<_> = if full_sets { &set.members[..] } else { set.declared() }.iter().collect();
            for &(unit, slot) in candidates {
                if let Some(slot) = slot {
                    config[slot] = present.contains(&self.units[unit].node).into();
                }
            }
        }
        config
    }

    /// The configuration in which a system starts.
    pub fn initial(&self, log: &mut EventSink) -> Vec<Slot> {
        let mut config = self.blank(false);
        self.wake_all(&mut config, log);
        config
    }

    pub fn wake_all(&self, config: &mut [Slot], log: &mut EventSink) {
        let mut units: Vec<UnitId> = UnitId::below(self.units.len()).collect();
        units.sort_by_key(|&unit| self.units[unit].node);
        self.wake(config, units.into_iter().map(|unit| (unit, News::Own)), log);
    }

    /// The reporter tries all its clauses, and others those that name it.
    pub fn wake_after_report(&self, config: &mut [Slot], unit: UnitId, log: &mut EventSink) {
        match first_rules::woken_by_report(self, unit) {
            Some(woken) => self.wake(config, woken.map(|it| (it, News::Own)), log),
            None => {
                let others = self.with_stand_ins(unit).flat_map(|it| self.hearers(it));
                self.wake(config, [(unit, News::Own)].into_iter().chain(others), log)
            }
        }
    }

    /// The others whose clauses can name a unit, each with the news that it has reported.
    pub fn hearers(&self, unit: UnitId) -> impl Iterator<Item = (UnitId, News)> {
        self.units[unit].listeners.iter().filter(move |&&it| it != unit).map(move |&it| (it, News::Report(unit)))
    }

    pub fn wake_after_change(&self, config: &mut [Slot], set: SetId, log: &mut EventSink) {
        let news = if first_rules::tries_every_clause(self) { News::Own } else { News::SetChange(set) };
        let mut units: Vec<UnitId> = match &self.tallies {
            Some(tallies) => tallies.watchers(set),
            None => UnitId::below(self.units.len()).filter(|&unit| self.watches(unit, |it| it == set)).collect(),
        };
        units.sort_by_key(|&unit| self.units[unit].node);
        self.wake(config, units.into_iter().map(|unit| (unit, news)), log);
    }

    /// Whether a unit uses a changing set of these.
    pub fn watches(&self, unit: UnitId, is_wanted: impl Fn(SetId) -> bool) -> bool {
        let has_it = |it: &Selection| matches!(it, Selection::Sets(sets) if sets.iter().any(|&set| is_wanted(set)));
        self.units[unit].selections.iter().any(has_it)
    }

    /// They all decide at the same moment.
    pub fn wake(&self, config: &mut [Slot], woken: impl IntoIterator<Item = (UnitId, News)>, log: &mut EventSink) {
        let decide = |(unit, news): (UnitId, News)| {
            let is_passed_over = first_rules::wakes_only_when_stepped(self, config, unit);
            Some((unit, self.decision(config, unit, news).filter(|_| !is_passed_over)?))
        };
        for (unit, location) in woken.into_iter().filter_map(decide).collect::<SmallVec<[_; 4]>>() {
            self.decide(config, unit, location, log);
        }
    }

    pub fn decide(&self, config: &mut [Slot], unit: UnitId, location: LocationId, log: &mut EventSink) {
        let Some(program) = self.units[unit].program.as_ref().filter(|_| self.location(config, unit) != location)
        else {
            return;
        };
        self.set_location(config, unit, location);
        match program.locations[location].stage {
            Stage::Decided(clause) => {
                log.top_fired = log.top_fired.or((unit == UnitId::TOP).then_some(clause));
                log.note(unit, Some(program.locations[location].site), || Happening::Fires(clause));
                if log.events.is_some() && self.has_stand_ins {
                    let Reaction { site, names, .. } = &program.states[clause.state].clauses[clause.index];
                    let viewpoint = Viewpoint::new(self, config, unit);
                    // Within one domain, the clause would have been skipped.
                    let busy = viewpoint.selected(names).filter(|&it| viewpoint.is_busy(self.real(it)));
                    self.note_unfinished(config, (unit, *site), busy, log);
                }
                log.signal(Signal::Runnable(unit));
            }
            Stage::Resuming => log.signal(Signal::Resumable(unit)),
            _ => {}
        }
    }

    /// Where a node goes when it has tried its clauses, unless it stays where it is.
    pub fn decision(&self, config: &[Slot], unit: UnitId, news: News) -> Option<LocationId> {
        let (program, now) = (self.units[unit].program.as_ref()?, self.location(config, unit));
        let location = if news == News::Own && now < program.first_response_location { IDLE } else { now };
        let viewpoint = Viewpoint::at_location(self, config, unit);
        let is_named = |clause: &Reaction| match news {
            News::Own => true,
            News::Report(reporter) => clause.names.iter().any(|&subject| viewpoint.selects(subject, reporter)),
            News::SetChange(set) => clause.names.iter().any(|&subject| self.is_made_of(unit, subject, set)),
        };
        let (mut tried, otherwise) = program.tried(self.state(config, unit), location, is_named);
        let fired = tried.find(|clause| clause.fires.value(Booleans, &viewpoint));
        Some(fired.map_or(otherwise, |clause| clause.location)).filter(|&location| location != now)
    }

    fn is_made_of(&self, unit: UnitId, subject: SubjectId, set: SetId) -> bool {
        match &self.units[unit].selections[subject] {
            Selection::Sets(sets) => sets.contains(&set),
            selection => matches!(selection, Selection::Parameter),
        }
    }
}
