//! The lines of the state manager's logs.

use std::fmt::{self, Display, Formatter};
use time::{Date, Month};

const DAY: i64 = 86_400_000;
const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// A local time, as a log gives it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct LogTime(i64);

impl LogTime {
    /// From a fixed day long ago.
    pub fn milliseconds(self) -> i64 {
        self.0
    }

    fn of(year: &str, month: u8, day: &str, clock: &str) -> Option<LogTime> {
        let date = Date::from_calendar_date(year.parse().ok()?, Month::try_from(month).ok()?, day.trim().parse().ok()?)
            .ok()?;
        Some(LogTime(i64::from(date.to_julian_day()) * DAY + time_of_day(clock)?.0))
    }

    /// "2026.01.23 12:22:54.707", or "Sun Nov 06 15:23:57 2011".
    fn parse(text: &str) -> Option<LogTime> {
        if text.starts_with(|it: char| it.is_ascii_digit()) {
            return LogTime::of(text.get(..4)?, text.get(5..7)?.parse().ok()?, text.get(8..10)?, text.get(11..)?);
        }
        let [_, month, day, clock, year] =
            <[&str; 5]>::try_from(text.split_whitespace().collect::<smallvec::SmallVec<[_; 5]>>().as_slice()).ok()?;
        LogTime::of(year, MONTHS.iter().position(|it| *it == month)? as u8 + 1, day, clock)
    }
}

/// In milliseconds, with how long a stretch it names: "03:12" is a whole minute.
fn time_of_day(clock: &str) -> Option<(i64, i64)> {
    let (mut time, mut stretch) = (0, DAY);
    let mut parts = clock.split([':', '.']);
    for (count, part) in [24, 60, 60, 1000].into_iter().zip(parts.by_ref()) {
        stretch /= count;
        time += stretch * part.parse::<i64>().ok().filter(|it| (0..count).contains(it))?;
    }
    (stretch <= 60_000 && parts.next().is_none()).then_some((time, stretch))
}

impl Display for LogTime {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (date, time) = (Date::from_julian_day((self.0 / DAY) as i32).unwrap_or(Date::MIN), self.0 % DAY);
        let [hour, minute, second] = [time / 3_600_000, time / 60_000 % 60, time / 1000 % 60];
        write!(
            f,
            "{}-{:02}-{:02} {hour:02}:{minute:02}:{second:02}.{:03}",
            date.year(),
            u8::from(date.month()),
            date.day(),
            time % 1000
        )
    }
}

/// A stretch of time that a user names: "03:12" on any day, or "2026-01-23 03:12:07".
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LogMoment {
    start: i64,
    length: i64,
    is_daily: bool,
}

impl LogMoment {
    pub fn parse(text: &str) -> Option<LogMoment> {
        let clock = text.trim().rsplit([' ', 'T']).next()?;
        let ((time, length), is_daily) = (time_of_day(clock)?, clock.len() == text.trim().len());
        Some(LogMoment { start: if is_daily { time } else { LogTime::parse(text.trim())?.0 }, length, is_daily })
    }

    pub(crate) fn just(time: LogTime, margin: i64) -> LogMoment {
        LogMoment { start: time.0 - margin, length: 2 * margin, is_daily: false }
    }

    /// Whether a time lies within it; `None` for one that is later.
    pub(crate) fn holds(self, time: LogTime) -> Option<bool> {
        let time = if self.is_daily { time.0 % DAY } else { time.0 };
        (time < self.start + self.length).then_some(time >= self.start)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LogLine<'a> {
    Loading,
    Started,
    StartsUp {
        node: &'a str,
        is_device: bool,
    },
    /// `values` are as they follow the state. `undeclared` is the state that the type lacks.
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
    },
    Drops {
        node: &'a str,
        command: &'a str,
        state: &'a str,
    },
}

/// What stands between `<` and the first `>`, or in the older square brackets, and the rest.
fn bracketed(text: &str) -> Option<(&str, &str)> {
    text[usize::from(text.starts_with(['<', '[']))..]
        .split_once(if text.starts_with('[') { ']' } else { '>' })
        .filter(|_| text.starts_with(['<', '[']))
}

/// A name with its values, in brackets that end the line. A value may hold a bracket.
fn with_values(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix(['<', '['])?.strip_suffix(['>', ']'])?;
    Some(inside.split_once('/').unwrap_or((inside, "")))
}

impl<'a> LogLine<'a> {
    /// `None` for a line that is cut off, or says nothing that we use.
    pub fn parse(line: &'a str) -> Option<(LogTime, LogLine<'a>)> {
        let (time, text) = line.trim_matches([' ', '\r', '\n', '\u{feff}']).split_once(" - ")?;
        Some((LogTime::parse(time)?, LogLine::of(text.trim_start())?))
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
            let (state, original) =
                rest.split_once(" converted from ").map_or((rest, None), |(state, from)| (state, Some(from)));
            let ((state, values), original) =
                (with_values(state)?, original.map_or(Some(None), |it| with_values(it).map(Some))?);
            LogLine::Reports { node, state, values, undeclared: original.map(|it| it.0).filter(|it| *it != "$DEAD") }
        } else if let Some(rest) = rest.strip_prefix(" executing action ") {
            LogLine::Executes { node, command: with_values(rest)?.0 }
        } else if let Some(rest) = rest.strip_prefix(" External action ") {
            let (command, values) = with_values(rest)?;
            LogLine::IsSent { node, command, values }
        } else if let Some(rest) = rest.strip_prefix(" can not execute action ") {
            let (command, rest) = bracketed(rest)?;
            LogLine::Drops { node, command, state: with_values(rest.strip_prefix(" in state ")?)?.0 }
        } else {
            rest.starts_with(" starting up in state ").then_some(LogLine::StartsUp { node, is_device: false })?
        })
    }
}

/// "P(I)=1/Q=a" as names and values, without the engine's own.
pub fn values_in(text: &str) -> impl Iterator<Item = (&str, &str)> {
    let pairs = text.split('/').filter_map(|part| part.split_once('=')).filter(|(name, _)| !name.starts_with('&'));
    pairs.map(|(name, value)| (name.split('(').next().unwrap_or(name), value.trim_matches('"')))
}

/// The domain that the head of a log names.
pub fn domain_of_log(head: &str) -> Option<&str> {
    let named = head.lines().find_map(|line| line.trim_start().strip_prefix("SMI Domain"))?;
    Some(named.trim().trim_start_matches([':', '<', ' ']).trim_end_matches('>')).filter(|name| !name.is_empty())
}

#[cfg(test)]
mod tests {
    use super::{LogLine, LogMoment, domain_of_log, values_in};

    #[test]
    fn both_forms_of_line_are_read_and_a_cut_one_is_not() {
        let (time, line) =
            LogLine::parse("2026.03.01 03:12:07.250 - <A:B::C> in state <ON/V(F)=1.5/T=a>b>\r\n").unwrap();
        assert_eq!(time.to_string(), "2026-03-01 03:12:07.250");
        let LogLine::Reports { node: "A:B::C", state: "ON", values, undeclared: None } = line else {
            panic!("{line:?}")
        };
        assert_eq!(values_in(values).collect::<Vec<_>>(), [("V", "1.5"), ("T", "a>b")]);
        let (old, line) = LogLine::parse("Sun Mar  1 03:12:07 2026 - [A] in state [ON]").unwrap();
        assert_eq!(time.milliseconds() - old.milliseconds(), 250);
        assert!(matches!(line, LogLine::Reports { node: "A", state: "ON", .. }));
        for cut in ["2026.03.01 03:12:07.250 - <A> in state <O", "2026.02.30 03:12:07.250 - <A> in state <ON>", "é - <"]
        {
            assert_eq!(LogLine::parse(cut), None);
        }
        let holds = |text: &str| LogMoment::parse(text).map(|it| it.holds(time));
        assert_eq!(
            ["3:12", "03:11", "03:13", "2026-03-01T03:12:07", "3"].map(holds),
            [Some(Some(true)), Some(None), Some(Some(false)), Some(Some(true)), None]
        );
        assert_eq!(["  SMI Domain : D\n", " SMI Domain  <D>\n"].map(domain_of_log), [Some("D"); 2]);
    }
}
