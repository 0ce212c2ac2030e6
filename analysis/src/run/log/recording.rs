//! The moves that a stretch of a log stands for, so that a simulation can make them again.

use crate::semantics::engine::program::transition::Slot;
use crate::semantics::engine::step::moves::Move;
use crate::verify::explicit::outcome::Run;

const MOST_MOVES: usize = 2_000;

#[derive(Default)]
pub struct Recording {
    pub run: Run,
    /// Where the last move led.
    reached: Vec<Slot>,
    pub is_over: bool,
}

impl Recording {
    /// It ends where the replay had to believe the log against the domain, since no move does that.
    pub fn add(&mut self, before: &[Slot], chosen: Move, after: &[Slot]) {
        if self.run.moves.is_empty() {
            (self.run.start, self.reached) = (before.into(), before.into());
        }
        self.is_over |= self.reached != before || self.run.moves.len() == MOST_MOVES;
        if !self.is_over {
            self.run.moves.push(chosen);
            self.reached = after.into();
        }
    }
}
