//! When a round of diagnostics starts, and how far it goes. A keystroke gets the open files, and the rest of the
//! workspace waits for a pause in the typing.

use super::publish::Extent;
use std::time::{Duration, Instant};

/// Longer than the time between two keys of one word.
const PAUSE: Duration = Duration::from_millis(300);

#[derive(Default)]
pub struct Pacing {
    wanted: Option<Extent>,
    /// When the typing counts as paused, unless it goes on.
    pause_at: Option<Instant>,
}

impl Pacing {
    pub fn ask_for(&mut self, extent: Extent) {
        self.wanted = self.wanted.max(Some(extent));
    }

    pub fn note_keystroke(&mut self, now: Instant) {
        self.ask_for(Extent::Typing);
        self.pause_at = Some(now + PAUSE);
    }

    pub fn pause_at(&self) -> Option<Instant> {
        self.pause_at
    }

    /// The round that is due, if any.
    pub fn next_round(&mut self, now: Instant) -> Option<Extent> {
        if self.pause_at.take_if(|&mut pause_at| pause_at <= now).is_some() {
            self.ask_for(Extent::Workspace);
        }
        self.wanted.take().map(|extent| if self.pause_at.is_some() { Extent::Typing } else { extent })
    }
}

#[cfg(test)]
mod tests {
    use super::{Extent, Instant, PAUSE, Pacing};

    #[test]
    fn the_workspace_waits_for_a_pause_and_is_then_checked_once() {
        let (mut pacing, start) = (Pacing::default(), Instant::now());
        let at = |halves: u32| start + PAUSE * halves / 2;
        pacing.ask_for(Extent::OpenFiles);
        assert_eq!(pacing.next_round(at(0)), Some(Extent::OpenFiles));
        for key in 0..5 {
            pacing.note_keystroke(at(key));
            pacing.ask_for(Extent::Workspace);
            assert_eq!([key, key + 1].map(|it| pacing.next_round(at(it))), [Some(Extent::Typing), None]);
        }
        assert_eq!([6, 9].map(|it| pacing.next_round(at(it))), [Some(Extent::Workspace), None]);
    }
}
