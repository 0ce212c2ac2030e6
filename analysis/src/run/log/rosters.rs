//! For each group that a clause tests: which members are in which state, and what last happened to each.

use super::step::LogStep;
use crate::model::Name;
use crate::model::StateId;
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::groups::{GroupId, Groups};
use crate::semantics::engine::state::system::TransitionSystem;
use smallvec::SmallVec;
use std::collections::BTreeSet;
use std::sync::Arc;

/// Orders what happens, also within one line of the log. Nothing has happened at 0.
pub type Tick = usize;

/// Something that can make a clause true.
#[derive(Clone, Default)]
pub struct News {
    pub tick: Tick,
    pub step: Option<Arc<LogStep>>,
}

/// The members of a group that a test cannot tell apart.
pub struct Class {
    /// They are in the set now.
    pub is_present: bool,
    /// `None` before the first report, and for one that was removed while it was busy.
    pub state: Option<Name>,
    pub members: BTreeSet<UnitId>,
    /// By their latest news.
    pub arrivals: BTreeSet<(Tick, UnitId)>,
    /// When a member last left it.
    pub last_left: Tick,
}

#[derive(Default)]
pub struct Roster {
    pub classes: Vec<Class>,
    pub last_set_change: News,
}

impl Roster {
    fn enter(&mut self, unit: UnitId, is_present: bool, state: Option<Name>, news: News) -> Seat {
        let known = self.classes.iter().position(|it| it.is_present == is_present && it.state == state);
        let class = known.unwrap_or_else(|| {
            let (members, arrivals) = Default::default();
            self.classes.push(Class { is_present, state, members, arrivals, last_left: 0 });
            self.classes.len() - 1
        });
        self.classes[class].members.insert(unit);
        self.classes[class].arrivals.insert((news.tick, unit));
        Seat { class, news }
    }

    fn leave(&mut self, unit: UnitId, seat: &Seat, now: Tick) {
        let class = &mut self.classes[seat.class];
        class.members.remove(&unit);
        class.arrivals.remove(&(seat.news.tick, unit));
        class.last_left = now;
    }
}

struct Seat {
    class: usize,
    news: News,
}

pub struct Rosters {
    pub groups: Arc<Groups>,
    pub all: Vec<Roster>,
    /// For each unit, one for each of its memberships.
    seats: Vec<SmallVec<[Seat; 1]>>,
    /// `None` until it has reported.
    pub states: Vec<Option<StateId>>,
    now: Tick,
}

impl Rosters {
    pub fn new(groups: Arc<Groups>, config: &[Slot]) -> Rosters {
        let mut all: Vec<Roster> = groups.all.iter().map(|_| Roster::default()).collect();
        let mut seats = Vec::new();
        for (memberships, unit) in groups.memberships.iter().zip(UnitId::below(usize::MAX)) {
            seats.push(
                memberships
                    .iter()
                    .map(|it| all[it.group].enter(unit, it.holds(config), None, News::default()))
                    .collect(),
            );
        }
        Rosters { states: vec![None; seats.len()], groups, all, seats, now: 0 }
    }

    pub fn tick(&mut self) -> Tick {
        self.now += 1;
        self.now
    }

    pub fn news_of(&self, group: GroupId, unit: UnitId) -> Option<&News> {
        let at = self.groups.memberships[unit].iter().position(|it| it.group == group)?;
        Some(&self.seats[unit][at].news)
    }

    pub fn hear_report(&mut self, system: &TransitionSystem, unit: UnitId, state: StateId, step: Option<Arc<LogStep>>) {
        if self.states[unit].replace(state) == Some(state) {
            return;
        }
        let (news, name) = (News { tick: self.tick(), step }, &system.units[unit].kind.states[state]);
        for (membership, seat) in self.groups.memberships[unit].iter().zip(&mut self.seats[unit]) {
            let roster = &mut self.all[membership.group];
            let is_present = roster.classes[seat.class].is_present;
            roster.leave(unit, seat, news.tick);
            // What a removed member reports is news to nobody.
            *seat =
                roster.enter(unit, is_present, Some(name.clone()), if is_present { &news } else { &seat.news }.clone());
        }
    }

    /// `slot` says whether the unit is in the set. With `is_surely_new` it counts even if the rosters had it so before.
    pub fn hear_set_change(
        &mut self,
        (system, config): (&TransitionSystem, &[Slot]),
        (unit, slot): (UnitId, usize),
        step: &Arc<LogStep>,
        is_surely_new: bool,
    ) {
        let (news, own) = (News { tick: self.tick(), step: Some(step.clone()) }, &system.units[unit]);
        let is_busy = system.location(config, unit) >= own.first_busy_location();
        for (membership, seat) in self.groups.memberships[unit].iter().zip(&mut self.seats[unit]) {
            let (roster, is_present) = (&mut self.all[membership.group], membership.holds(config));
            if membership.rests_on(slot) && (is_surely_new || is_present != roster.classes[seat.class].is_present) {
                let state = self.states[unit].filter(|_| is_present || !is_busy).map(|it| own.kind.states[it].clone());
                roster.leave(unit, seat, news.tick);
                *seat = roster.enter(unit, is_present, state, news.clone());
                roster.last_set_change = news.clone();
            }
        }
    }
}
