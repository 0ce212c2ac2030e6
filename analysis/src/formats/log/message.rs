//! What the state manager prints besides reports and commands, mostly with no time before it.

/// In lower case: parts of the messages after which v47 exits or aborts, and of what a shell then adds.
const FATAL: &[&str] = &[
    "fatal",
    "*error",
    "* error",
    "internal error",
    "error initialis",
    "illegal",
    "not declared",
    "does not have state",
    "does not have such state",
    "state does not exist",
    "incompatible with the object parameters",
    "has to be declared",
    "logic failure",
    "can not be evaluated",
    "call expert",
    "is too large",
    "not yet implemented",
    "segmentation fault",
    "core dumped",
    "aborted",
    "terminate called",
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Message<'a> {
    /// The first line of a run.
    Head,
    /// Who holds the domain. It follows each command from outside.
    AllocatedTo(&'a str),
    /// The command above is not queued.
    Rejected,
    /// It looks like a report or a command, but is damaged or has no time.
    Unread,
    /// Blank, or part of every start.
    Routine,
    Other,
}

impl Message<'_> {
    /// Without its time.
    pub fn of(text: &str) -> Message<'_> {
        let follows_name = |words: &str| {
            text.match_indices(words).any(|(at, _)| text[..at].ends_with(['>', ']']) && !text[..at].ends_with("->"))
        };
        let text = text.trim();
        if [" in state ", " executing action ", " External action ", " can not execute action "]
            .into_iter()
            .any(follows_name)
        {
            Message::Unread
        } else if text.contains("State Manager Version") {
            Message::Head
        } else if let Some(holder) = text.strip_prefix("Domain allocated to") {
            Message::AllocatedTo(holder.trim_start_matches([' ', ':']))
        } else if text == "Action rejected" {
            Message::Rejected
        } else if text.is_empty()
            || text.ends_with("Initiator Finished")
            || text.contains("instantiated :")
            || text.starts_with("-d ")
        {
            Message::Routine
        } else {
            Message::Other
        }
    }
}

/// Whether a run that ends with this message has died of it.
pub fn is_fatal(text: &str) -> bool {
    let text = text.to_ascii_lowercase();
    let is_word = |(at, _): (usize, &str)| !text[..at].ends_with(|it: char| it.is_ascii_alphanumeric() || it == '_');
    let has_missing_member = text.contains(" in set ") && text.contains("does not exist");
    has_missing_member || FATAL.iter().any(|part| text.match_indices(part).any(is_word))
}

/// The domain that the head of a log names.
pub fn domain_of_log(head: &str) -> Option<&str> {
    let (_, named) = head.lines().find_map(|line| line.split_once("SMI Domain "))?;
    let name = named.trim().strip_prefix([':', '<'])?.trim_start().trim_end_matches('>');
    Some(name).filter(|name| !name.is_empty() && !name.contains(' '))
}

#[cfg(test)]
mod tests {
    use super::{Message, domain_of_log, is_fatal};

    #[test]
    fn messages_are_told_apart() {
        assert_eq!(
            ["  SMI Domain : D\n", " SMI Domain  <D>\n", "log:3: SMI Domain : D"].map(domain_of_log),
            [Some("D"); 3]
        );
        assert_eq!(
            ["<A> in state <ON>", "<A>(state <ON>) when no.1 activated", " Domain allocated to : 7@a"].map(Message::of),
            [Message::Unread, Message::Other, Message::AllocatedTo("7@a")]
        );
        let deaths =
            [" Not all the names replaced...fatal error", "***Error : x", " Object <A> in set S does not exists"];
        assert_eq!(deaths.map(is_fatal), [true; 3]);
        let harmless = [
            "-loopMaxChangesFatal 5000",
            " Object <NOBODY> does not exists",
            "Warning! Condition refers only to Ghosts",
        ];
        assert_eq!(harmless.map(is_fatal), [false; 3]);
    }
}
