//! What the reader of a summary should know before believing it.

use crate::text::wording::counted;

/// The first line at which something happened, and how often it did.
#[derive(Default)]
pub struct Occurrences {
    first: Option<(usize, String)>,
    count: usize,
}

impl Occurrences {
    pub fn add(&mut self, line: usize, what: impl FnOnce() -> String) {
        self.first.get_or_insert_with(|| (line, what()));
        self.count += 1;
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }
}

#[derive(Default)]
pub struct Remarks {
    /// Where the log and its domain part ways.
    pub partings: Occurrences,
    /// Lines that look like reports or commands, and were not read.
    pub unread: Occurrences,
    /// Runs that end with a message which is not known to be fatal.
    pub odd_ends: Occurrences,
    /// Runs that end while a node is late with its move.
    pub late_moves: Occurrences,
    pub begins_in_middle: bool,
    /// The run goes on from one file to the next, and lines may have been lost in between.
    pub is_joined: bool,
}

impl Remarks {
    pub fn unread_lines(&self) -> usize {
        self.unread.count
    }

    /// `place` names a line.
    pub fn in_words(&self, place: &dyn Fn(usize) -> String) -> Vec<String> {
        let mut remarks = Vec::new();
        if self.begins_in_middle {
            remarks.push(
                "this log begins in the middle of a run, so a cause is given only where no other is possible".into(),
            );
        }
        if let Some((line, _)) = &self.unread.first {
            let (lines, first) = (counted(self.unread.count, "line"), place(*line));
            remarks.push(format!(
                "{lines} with a report or a command could not be read, first at {first}. An episode there is not seen"
            ));
        }
        if let Some((line, how)) = &self.partings.first {
            let reason = if self.is_joined { "has lost lines between its parts, or is" } else { "is" };
            let (at, places) = (place(*line), counted(self.partings.count, "place"));
            remarks.push(format!(
                "this log {reason} from another version of the domain: at {at}, {how}. They part ways in {places}, and no cause is given there"
            ));
        }
        if let Some((line, node)) = self.late_moves.first.as_ref().filter(|_| self.partings.is_empty()) {
            let at = place(*line);
            remarks.push(format!("a run ends at {at} before {node} has acted as it should. The log is cut there, or the domain has changed"));
        }
        if let Some((line, quoted)) = &self.odd_ends.first {
            remarks
                .push(format!("a run ends at {} with a message that may or may not be fatal: {quoted}", place(*line)));
        }
        remarks
    }
}
