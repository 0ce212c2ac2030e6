//! What a simulation answers to one line of a script.

use super::event::Event;
use crate::model::Name;
use crate::text::wording::{counted, listed};
use std::fmt::{self, Display, Formatter};

#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Reply {
    /// The text that `show` or `help` asked for.
    pub shown: Vec<String>,
    /// The first that happened.
    pub events: Vec<Event>,
    pub further_events: usize,
    pub ending: Option<Ending>,
}

/// Why the simulation went no further.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ending {
    WentBack(usize),
    /// With the top node and its state.
    Settled(Name, Name),
    /// Each waiting node, and what it waits at.
    Stuck(Vec<(Name, String)>),
    ReplayEnds,
    /// The last `events` would repeat for ever. Where nobody sends, the movers spin.
    Repeats {
        events: usize,
        senders: Vec<Name>,
        movers: Vec<Name>,
    },
    StillRunning {
        rounds: usize,
    },
    /// This node is sent commands faster than it takes them.
    Flooding(Name),
}

impl Reply {
    pub fn lines(&self) -> Vec<String> {
        let mut lines = self.shown.clone();
        lines.extend(self.events.iter().map(Event::to_string));
        if self.further_events > 0 {
            lines.push(format!("... and {}", counted(self.further_events, "more event")));
        }
        lines.extend(self.ending.as_ref().map(Ending::to_string));
        lines
    }
}

impl Display for Ending {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        match self {
            Ending::WentBack(steps) => write!(f, "went back {}", counted(*steps, "step")),
            Ending::Settled(top, state) => write!(f, "settled: {top} is in {state}"),
            Ending::Stuck(waiting) => {
                let waiting: Vec<String> =
                    waiting.iter().map(|(node, activity)| format!("{node} {activity}")).collect();
                write!(f, "stuck: {}", listed(&waiting, 4))
            }
            Ending::Flooding(node) => write!(f, "flooding: the queue of {node} grows and grows, so the run stops here"),
            Ending::ReplayEnds => f.write_str("the replay ends here"),
            Ending::Repeats { events, senders, movers } => {
                match (listed(senders, 4), listed(movers, 4)) {
                    (senders, movers) if senders.is_empty() => write!(f, "spinning, and taking no commands: {movers}"),
                    (senders, movers) if movers.is_empty() => {
                        write!(f, "repeating a command while nothing changes state: {senders}")
                    }
                    (senders, movers) => write!(f, "oscillating: {movers}, commanded by {senders}"),
                }?;
                write!(f, ". The last {} would repeat for ever, so the run stops here", counted(*events, "event"))
            }
            Ending::StillRunning { rounds } => {
                write!(f, "still running after {rounds} rounds, and stopped here; `run` goes on")
            }
        }
    }
}
