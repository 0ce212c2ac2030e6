//! A node of another domain, as its parents have it. Its stand-in shows its last reported state, passes one command on
//! at a time, and is busy from then until the next report of any kind. Messages between domains take no time.

use super::events::{EventSink, Happening, Signal};
use crate::model::Site;
use crate::semantics::engine::program::guards::Field;
use crate::semantics::engine::program::transition::{IDLE, Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;

impl TransitionSystem {
    /// A unit has reported, or has repeated its state for a command that it dropped.
    pub fn tell_stand_ins(&self, config: &mut [Slot], unit: UnitId, log: &mut EventSink) {
        for &stand_in in &self.units[unit].stand_ins {
            self.set_location(config, stand_in, IDLE);
            self.copy_parameters(config, unit, stand_in);
            if config[self.units[stand_in].slot(Field::Queue)] != 0 {
                log.signal(Signal::Runnable(stand_in));
            }
        }
    }

    pub fn copy_parameters(&self, config: &mut [Slot], from: UnitId, to: UnitId) {
        let count = if self.values.is_some() { self.units[from].kind.parameters().len() } else { 0 };
        let first = self.units[from].first_parameter();
        config.copy_within(first..first + count, self.units[to].first_parameter());
    }

    /// Says in the log which of the units that a node has just looked at only seem to have nothing to do.
    pub fn note_unfinished(
        &self,
        config: &[Slot],
        (viewer, site): (UnitId, Site),
        seen: impl Iterator<Item = UnitId>,
        log: &mut EventSink,
    ) {
        let is_at_work = |&real: &UnitId| {
            self.location(config, real) >= self.units[real].first_response_location()
                || config[self.units[real].slot(Field::Queue)] != 0
        };
        let mut unfinished: Vec<_> = seen
            .filter_map(|it| self.units[it].stands_for)
            .filter(is_at_work)
            .map(|it| (it, self.state(config, it)))
            .collect();
        unfinished.sort_unstable();
        unfinished.dedup();
        if !unfinished.is_empty() {
            log.note(viewer, Some(site), || Happening::SeesUnfinished(unfinished));
        }
    }
}
