//! A simulation that goes forwards and back one visible step at a time.

use smi_analysis::{Ending, Error, Event, EventKind, Reply, Session};

/// Where a step ended.
struct Stop {
    steps_taken: usize,
    /// How many lines of the script have been played, while the user has kept to it.
    played: Option<usize>,
    events: Vec<Event>,
}

pub struct Player {
    pub session: Session,
    script: Vec<String>,
    start: Stop,
    later: Vec<Stop>,
}

/// Takes out the grants of locks. An `if` on a set has one for each member, and its `waits for` has named them all.
fn without_locks(reply: &mut Reply) -> Vec<Event> {
    reply.events.extract_if(.., |it| matches!(it.kind, EventKind::IsLockedBy(_))).collect()
}

impl Player {
    pub fn new(session: Session, script: &str) -> Player {
        let start = Stop { steps_taken: 0, played: Some(0), events: session.opening().events.clone() };
        let script = smi_syntax::lines(script).map(|(_, line)| line.into()).collect();
        Player { session, script, start, later: Vec::new() }
    }

    fn now(&self) -> &Stop {
        self.later.last().unwrap_or(&self.start)
    }

    pub fn events(&self) -> &[Event] {
        &self.now().events
    }

    /// Of the steps before the last, newest first.
    pub fn earlier_events(&self) -> impl Iterator<Item = &Event> {
        self.later.iter().rev().chain([&self.start]).skip(1).flat_map(|stop| stop.events.iter().rev())
    }

    pub fn is_replaying(&self) -> bool {
        self.session.is_replaying() || self.now().played.is_some_and(|played| played + 1 < self.script.len())
    }

    /// A line that the user typed, which leaves the script behind if it changes anything.
    pub fn execute(&mut self, line: &str) -> Result<Reply, Error> {
        let mut reply = self.session.execute(line)?;
        let locks = without_locks(&mut reply);
        if reply.events.is_empty() {
            reply.events = locks;
        }
        self.note(&reply.events, None);
        Ok(reply)
    }

    /// One step of the first of these lines that can be done. It goes on while only locks are granted.
    pub fn step(&mut self, lines: &[&str]) -> Result<Reply, Error> {
        loop {
            let mut outcome = Ok(Reply::default());
            for line in lines {
                outcome = self.session.execute(line);
                if outcome.is_ok() {
                    break;
                }
            }
            let mut reply = outcome.inspect_err(|_| self.rewind())?;
            if without_locks(&mut reply).is_empty() || !reply.events.is_empty() || reply.ending.is_some() {
                self.note(&reply.events, None);
                return Ok(reply);
            }
        }
    }

    fn note(&mut self, events: &[Event], played: Option<usize>) {
        let steps_taken = self.session.steps_taken();
        self.later.truncate(self.later.partition_point(|stop| stop.steps_taken <= steps_taken));
        if steps_taken > self.now().steps_taken {
            self.later.push(Stop { steps_taken, played, events: events.into() });
        }
    }

    /// The script's next move that shows something, or else the engine's.
    pub fn forward(&mut self) -> Result<Reply, Error> {
        let Some(first) = self.now().played.filter(|&played| played < self.script.len()) else {
            return self.step(&["next"]);
        };
        let (mut shown, mut played) = (Reply::default(), first);
        while let Some(line) = self.script.get(played) {
            let outcome = self.session.execute(line);
            let mut reply = outcome.inspect_err(|_| self.rewind())?;
            without_locks(&mut reply);
            if !reply.events.is_empty() && !shown.events.is_empty() {
                // That was a look ahead, so that the last step is known to be the last.
                self.rewind();
                return Ok(shown);
            }
            played += 1;
            shown.events.extend(reply.events);
            if !shown.events.is_empty() || played == self.script.len() {
                self.later.pop_if(|stop| stop.played > Some(first));
                self.note(&shown.events, Some(played));
            }
        }
        if self.now().played == Some(first) {
            // The rest of the script made no move.
            return self.step(&["next"]);
        }
        shown.ending = Some(Ending::ReplayEnds);
        Ok(shown)
    }

    fn rewind(&mut self) {
        let surplus = self.session.steps_taken().saturating_sub(self.now().steps_taken);
        if surplus > 0 {
            self.session.execute(&format!("back {surplus}")).ok();
        }
    }

    /// Says whether there was a step to undo. A wide system forgets its oldest.
    pub fn back(&mut self) -> bool {
        let taken = self.session.steps_taken();
        let Some(undone) = self.later.pop() else { return false };
        self.rewind();
        if self.session.steps_taken() > self.now().steps_taken {
            self.later.push(Stop { steps_taken: self.session.steps_taken(), played: None, ..undone });
        }
        self.session.steps_taken() < taken
    }
}
