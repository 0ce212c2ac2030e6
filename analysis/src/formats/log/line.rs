//! The lines of a log that say what an object does.

use super::time::LogTime;

/// Those of the forms of time: with milliseconds, with none, and with names.
const TIME_LENGTHS: [usize; 3] = [23, 19, 24];

/// `values` are as they follow the state or the command.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LogLine<'a> {
    Loading,
    Started,
    StartsUp {
        node: &'a str,
        is_device: bool,
    },
    /// `undeclared` is the state that the type lacks.
    Reports {
        node: &'a str,
        state: &'a str,
        values: &'a str,
        undeclared: Option<&'a str>,
    },
    IsSent {
        node: &'a str,
        command: &'a str,
        values: &'a str,
    },
    Executes {
        node: &'a str,
        command: &'a str,
        values: &'a str,
    },
    Drops {
        node: &'a str,
        command: &'a str,
        state: &'a str,
    },
}

/// A line's time, and what follows it. Something may stand before the time, as `grep` or the system's journal put it.
pub fn split_at_time(line: &str) -> Option<(LogTime, &str)> {
    let before = |end: usize, length: usize| {
        let text = line.get(end..)?.strip_prefix(" - ")?;
        Some((LogTime::parse(line.get(end.checked_sub(length)?..end)?)?, text.trim_ascii()))
    };
    before(TIME_LENGTHS[0], TIME_LENGTHS[0]).or_else(|| {
        line.match_indices(" - ").take(4).find_map(|(end, _)| TIME_LENGTHS.into_iter().find_map(|it| before(end, it)))
    })
}

/// What stands between `<` and the first `>`, or in the older square brackets, and the rest.
pub fn bracketed(text: &str) -> Option<(&str, &str)> {
    match text.as_bytes().first()? {
        b'<' => text[1..].split_once('>'),
        b'[' => text[1..].split_once(']'),
        _ => None,
    }
}

/// A name with its values, in brackets that end the line. A value may hold a bracket.
fn with_values(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix(['<', '['])?.strip_suffix(['>', ']'])?;
    match inside.bytes().position(|it| matches!(it, b'/' | b' ')) {
        // Another line has run into one that was cut off.
        Some(end) => inside[end..].strip_prefix('/').map(|values| (&inside[..end], values)),
        None => Some((inside, "")),
    }
}

impl<'a> LogLine<'a> {
    /// `None` for a line that is cut off, or says nothing that we use.
    pub fn parse(line: &'a str) -> Option<(LogTime, LogLine<'a>)> {
        let (time, text) = split_at_time(line)?;
        Some((time, LogLine::of(text)?))
    }

    /// The object that it is about.
    pub fn node(self) -> Option<&'a str> {
        match self {
            LogLine::Loading | LogLine::Started => None,
            LogLine::StartsUp { node, .. }
            | LogLine::Reports { node, .. }
            | LogLine::IsSent { node, .. }
            | LogLine::Executes { node, .. }
            | LogLine::Drops { node, .. } => Some(node),
        }
    }

    fn of(text: &'a str) -> Option<LogLine<'a>> {
        let Some((node, rest)) = bracketed(text) else {
            return match text.split_once(" starting up in state") {
                Some((node, _)) => Some(LogLine::StartsUp { node, is_device: true }),
                None if text.ends_with("Initiator started") => Some(LogLine::Loading),
                None => text.contains("Logic Engine started").then_some(LogLine::Started),
            };
        };
        Some(if let Some(rest) = rest.strip_prefix(" in state ") {
            LogLine::report(node, rest)?
        } else if let Some(rest) = rest.strip_prefix(" executing action ") {
            let (command, values) = with_values(rest)?;
            LogLine::Executes { node, command, values }
        } else if let Some(rest) = rest.strip_prefix(" External action ") {
            let (command, values) = with_values(rest)?;
            LogLine::IsSent { node, command, values }
        } else if let Some(rest) = rest.strip_prefix(" can not execute action ") {
            let (command, rest) = bracketed(rest)?;
            let command = command.split('/').next().unwrap_or(command);
            LogLine::Drops { node, command, state: with_values(rest.strip_prefix(" in state ")?)?.0 }
        } else {
            rest.starts_with(" starting up in state ").then_some(LogLine::StartsUp { node, is_device: false })?
        })
    }

    fn report(node: &'a str, text: &'a str) -> Option<LogLine<'a>> {
        let converted = if text.contains(' ') { text.split_once(" converted from ") } else { None };
        let (state, values) = with_values(converted.map_or(text, |it| it.0))?;
        let original = converted.map_or(Some(None), |it| with_values(it.1).map(Some))?;
        Some(LogLine::Reports { node, state, values, undeclared: original.map(|it| it.0).filter(|it| *it != "$DEAD") })
    }
}

/// That of a line which says something that we use.
pub fn time_of_log_line(line: &str) -> Option<LogTime> {
    LogLine::parse(line).map(|(time, _)| time)
}

/// Whether the engine made this object, and not the domain.
pub fn is_built_in(node: &str) -> bool {
    node.starts_with('&') || node.contains("::&")
}

#[cfg(test)]
mod tests {
    use super::LogLine;

    #[test]
    fn both_forms_of_line_are_read_after_any_prefix_and_a_cut_one_is_not() {
        let text = "2026.03.01 03:12:07.250 - <A:B::C> in state <ON/V(F)=1.5/T=a>b>\r\n";
        let (time, line) = LogLine::parse(text).unwrap();
        assert_eq!(time.to_string(), "2026-03-01 03:12:07.250");
        assert_eq!(line, LogLine::Reports { node: "A:B::C", state: "ON", values: "V(F)=1.5/T=a>b", undeclared: None });
        for prefix in ["\t", "\u{feff}", "17:", "log/smiSM_A.log:", "May 04 03:12:00 pc - smiSM[7]: "] {
            assert_eq!(LogLine::parse(&format!("{prefix}{text}")), Some((time, line)));
        }
        let (old, line) = LogLine::parse("Sun Mar  1 03:12:07 2026 - [A] in state [ON]").unwrap();
        assert_eq!(time.milliseconds() - old.milliseconds(), 250);
        assert!(matches!(line, LogLine::Reports { node: "A", state: "ON", .. }));
        let cut = "2026.03.01 03:12:07.250 - <A> in state <O";
        for bad in [cut, &format!("{cut}{text}"), "2026.02.30 03:12:07.250 - <A> in state <ON>", "é - <"] {
            assert_eq!(LogLine::parse(bad), None);
        }
    }
}
