//! Who is granted a lock, and who waits for whom.

use super::events::{EventSink, Signal};
use super::viewpoint::Viewpoint;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::{Field, Reading};
use crate::semantics::engine::program::transition::{Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use rustc_hash::FxHashSet;

impl TransitionSystem {
    pub fn lock(&self, config: &mut [Slot], holder: UnitId, target: UnitId, log: &mut EventSink) {
        let slot = &mut config[self.units[target].slot(Field::Locks)];
        self.lists.borrow_mut().insert_sorted(slot, self.lock_of(holder, target));
        log.signal(Signal::Locked { holder, target });
    }

    /// Those that have yet to grant a unit its locks.
    pub fn awaited(&self, config: &[Slot], unit: UnitId) -> Vec<UnitId> {
        let Stage::Locking(subjects) = self.stage(config, unit) else { return Vec::new() };
        let (viewpoint, mut seen) = (Viewpoint::at_location(self, config, unit), FxHashSet::default());
        viewpoint.selected(subjects).filter(|&other| viewpoint.has_asked(other) && seen.insert(other)).collect()
    }

    /// A unit that has left a set is awaited no longer.
    pub fn let_go(&self, config: &mut [Slot], target: UnitId, log: &mut EventSink) {
        let claims = [Field::Queue, Field::Locks].map(|list| self.list(config, target, list).to_vec()).concat();
        for holder in claims.into_iter().filter_map(|entry| self.holder(target, entry)) {
            let Stage::Locking(subjects) = self.stage(config, holder) else { continue };
            if !Viewpoint::at_location(self, config, holder).selected(subjects).any(|it| it == target) {
                _ = self.unlock(config, holder, target, Field::Queue)
                    || self.unlock(config, holder, target, Field::Locks);
                log.signal(Signal::Runnable(target));
                log.signal(Signal::Resumable(holder));
            }
        }
    }

    /// Those that must go on before a unit can.
    fn in_the_way(&self, config: &[Slot], unit: UnitId) -> Vec<UnitId> {
        match (self.stage(config, unit), self.units[unit].stands_for) {
            (Stage::Locking(_), _) => self.awaited(config, unit),
            (Stage::Answering, Some(real)) => vec![real],
            _ => self.holders(config, unit),
        }
    }

    /// Whether a unit waits for a lock that no operator or device is needed for: no `wait_for` stands behind it, and no
    /// change of a set could end it.
    pub fn is_held_up(&self, config: &[Slot], unit: UnitId) -> bool {
        let leads_to_wait_for = |first: UnitId| {
            let (mut seen, mut pending) = (FxHashSet::from_iter([first]), vec![first]);
            while let Some(next) = pending.pop() {
                if matches!(self.stage(config, next), Stage::Listening(_)) {
                    return true;
                }
                pending.extend(self.in_the_way(config, next).into_iter().filter(|&it| seen.insert(it)));
            }
            false
        };
        let may_be_released = || self.has_changing_sets() && self.circle_of_waits(config).contains(&unit);
        !(self.awaited(config, unit).into_iter().all(leads_to_wait_for) || may_be_released())
    }

    /// The nodes that wait, in the end, for each other. Only the change of a set could release one.
    pub fn circle_of_waits(&self, config: &[Slot]) -> Vec<UnitId> {
        let waiting =
            UnitId::below(self.units.len()).filter(|&unit| matches!(self.stage(config, unit), Stage::Locking(_)));
        // A device may report though it is locked, and so free its stand-in.
        let behind = |other: UnitId| match (self.stage(config, other), self.units[other].stands_for) {
            (Stage::Answering, Some(real)) if !self.units[real].is_device() => real,
            _ => other,
        };
        let in_the_way = |other: UnitId| self.holders(config, other).into_iter().chain([other]);
        let mut stuck: Vec<(UnitId, Vec<UnitId>)> = waiting
            .map(|unit| (unit, self.awaited(config, unit).into_iter().map(behind).flat_map(in_the_way).collect()))
            .collect();
        loop {
            let units: Vec<UnitId> = stuck.iter().map(|(unit, _)| *unit).collect();
            stuck.retain(|(_, others)| others.iter().any(|other| units.binary_search(other).is_ok()));
            if stuck.len() == units.len() {
                return units;
            }
        }
    }
}
