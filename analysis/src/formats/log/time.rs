//! The times in a log, and how much time passes between them.

use std::fmt::{self, Display, Formatter};
use time::{Date, Month, Weekday};

const HOUR: i64 = 3_600_000;
pub const DAY: i64 = 24 * HOUR;
const MONTHS: [&str; 12] = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// A local time, as a log gives it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct LogTime(i64);

impl LogTime {
    /// From a fixed day long ago.
    pub fn milliseconds(self) -> i64 {
        self.0
    }

    /// Both lie in the small hours of a night in which the clocks go back, so they do not tell which came first.
    pub fn is_unordered_with(self, other: LogTime) -> bool {
        (self.0 - other.0).abs() <= HOUR
            && [self, other].iter().all(|it| it.has_short_night() == Some(false) && it.0 % DAY < 4 * HOUR)
    }

    fn date(self) -> Date {
        Date::from_julian_day((self.0 / DAY) as i32).unwrap_or(Date::MIN)
    }

    /// `None` unless the clocks of Europe or North America change on its day.
    fn has_short_night(self) -> Option<bool> {
        let date = Some(self.date()).filter(|it| it.weekday() == Weekday::Sunday)?;
        match (date.month(), date.day()) {
            (Month::March, 8..=14 | 25..) => Some(true),
            (Month::October, 25..) | (Month::November, ..=7) => Some(false),
            _ => None,
        }
    }

    fn of(year: i32, month: u8, day: u8, time_of_day: i64) -> Option<LogTime> {
        let date = Date::from_calendar_date(year, Month::try_from(month).ok()?, day).ok().filter(|_| year > 0)?;
        Some(LogTime(i64::from(date.to_julian_day()) * DAY + time_of_day))
    }

    /// "2026.01.23 12:22:54.707", or "Sun Nov 06 15:23:57 2011".
    pub(super) fn parse(text: &str) -> Option<LogTime> {
        if text.starts_with(|it: char| it.is_ascii_digit()) {
            let digits = |from: usize, to: usize| number(text.as_bytes().get(from..to)?);
            let time =
                usual_time_of_day(text.as_bytes().get(11..)?).or_else(|| Some(time_of_day(text.get(11..)?)?.0))?;
            return LogTime::of(digits(0, 4)? as i32, digits(5, 7)? as u8, digits(8, 10)? as u8, time);
        }
        let [_, month, day, clock, year] =
            <[&str; 5]>::try_from(text.split_whitespace().collect::<smallvec::SmallVec<[_; 5]>>().as_slice()).ok()?;
        let month = MONTHS.iter().position(|it| *it == month)? as u8 + 1;
        LogTime::of(year.parse().ok()?, month, day.parse().ok()?, time_of_day(clock)?.0)
    }
}

#[inline]
fn number(digits: &[u8]) -> Option<i64> {
    let add = |so_far: i64, digit: &u8| digit.is_ascii_digit().then(|| so_far * 10 + i64::from(digit - b'0'));
    digits.iter().try_fold((1..=4).contains(&digits.len()).then_some(0)?, add)
}

/// Nearly every line has "12:22:54.707", so that is not split.
fn usual_time_of_day(clock: &[u8]) -> Option<i64> {
    let [_, _, b':', _, _, b':', _, _, b'.', _, _, _] = clock else { return None };
    let [hour, minute, second] = [number(&clock[..2])?, number(&clock[3..5])?, number(&clock[6..8])?];
    (hour < 24 && minute < 60 && second < 60)
        .then_some(((hour * 60 + minute) * 60 + second) * 1000 + number(&clock[9..])?)
}

/// In milliseconds, with how long a stretch it names: "03:12" is a whole minute.
fn time_of_day(clock: &str) -> Option<(i64, i64)> {
    let (mut time, mut stretch) = (0, DAY);
    let mut parts = clock.as_bytes().split(|it| matches!(it, b':' | b'.'));
    for ((count, unit), part) in [(24, HOUR), (60, 60_000), (60, 1000), (1000, 1)].into_iter().zip(parts.by_ref()) {
        (time, stretch) = (time + unit * number(part).filter(|&it| it < count)?, unit);
    }
    (stretch <= 60_000 && parts.next().is_none()).then_some((time, stretch))
}

impl Display for LogTime {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let (date, time) = (self.date(), self.0 % DAY);
        let [hour, minute, second] = [time / HOUR, time / 60_000 % 60, time / 1000 % 60];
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

/// The time that really passes, whatever is done to the clock. It never runs backwards.
#[derive(Default)]
pub struct Stopwatch {
    last: Option<LogTime>,
    /// By how much the clock was just set back. It may be set right again.
    lag: i64,
    /// In milliseconds.
    pub elapsed: i64,
}

impl Stopwatch {
    /// Returns the pause since the last line.
    pub fn advance(&mut self, time: LogTime) -> i64 {
        let last = self.last.replace(time).unwrap_or(time);
        let step = time.0 - last.0;
        // Which hour is skipped depends on the time zone.
        let skips = |hour: i64| (last.0..=time.0 - HOUR).contains(&(time.0 - time.0 % DAY + hour * HOUR));
        let pause = if step >= HOUR && time.has_short_night() == Some(true) && (1..=3).any(skips) {
            step - HOUR
        } else if step < -60_000 && time.is_unordered_with(last) {
            step + HOUR
        } else if step < 0 {
            self.lag -= step;
            0
        } else if step >= self.lag {
            step - std::mem::take(&mut self.lag)
        } else {
            step
        };
        self.elapsed += pause;
        pause
    }
}

/// A stretch of time that a user names: "03:12" on some day, or "2026-01-23 03:12:07".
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

    /// The first such moment that is not over at that time. One with a date is itself.
    pub(crate) fn next_after(self, time: LogTime) -> LogMoment {
        let days = if self.is_daily { (time.0 - self.start - self.length).div_euclid(DAY) + 1 } else { 0 };
        LogMoment { start: self.start + days * DAY, is_daily: false, ..self }
    }

    /// The last such moment that has begun at that time, likewise.
    pub(crate) fn last_before(self, time: LogTime) -> LogMoment {
        let days = if self.is_daily { (time.0 - self.start).div_euclid(DAY) } else { 0 };
        LogMoment { start: self.start + days * DAY, is_daily: false, ..self }
    }

    pub(crate) fn start(self) -> LogTime {
        LogTime(self.start)
    }

    /// Whether a time lies within it; `None` for one that is later.
    pub(crate) fn holds(self, time: LogTime) -> Option<bool> {
        let time = if self.is_daily { time.0 % DAY } else { time.0 };
        (time < self.start + self.length).then_some(time >= self.start)
    }
}

/// As exactly as it was named.
impl Display for LogMoment {
    fn fmt(&self, f: &mut Formatter) -> fmt::Result {
        let whole = self.start().to_string();
        let unnamed = match self.length {
            60_000 => ":00.000",
            1_000 => ".000",
            _ => "",
        };
        let from = if self.is_daily { whole.find(' ').map_or(0, |at| at + 1) } else { 0 };
        f.write_str(&whole[from..whole.len() - unnamed.len()])
    }
}

#[cfg(test)]
mod tests {
    use super::{LogMoment, LogTime, Stopwatch};

    fn time(text: &str) -> LogTime {
        LogTime::parse(text).unwrap()
    }

    #[test]
    fn a_moment_is_as_long_as_it_is_vague_and_gets_its_date() {
        let now = time("2026.03.01 03:12:07.250");
        let holds = |text: &str| LogMoment::parse(text).map(|it| it.holds(now));
        assert_eq!(
            ["3:12", "03:11", "03:13", "2026-03-01T03:12:07", "3"].map(holds),
            [Some(Some(true)), Some(None), Some(Some(false)), Some(Some(true)), None]
        );
        let around =
            |text: &str| LogMoment::parse(text).map(|it| format!("{}, {}", it.last_before(now), it.next_after(now)));
        assert_eq!(around("3:12").unwrap(), "2026-03-01 03:12, 2026-03-01 03:12");
        assert_eq!(around("23:50:01").unwrap(), "2026-02-28 23:50:01, 2026-03-01 23:50:01");
    }

    #[test]
    fn a_change_of_clocks_is_no_time() {
        let seconds = |day: &str, times: &[&str]| {
            let mut watch = Stopwatch::default();
            times.iter().for_each(|it| _ = watch.advance(time(&format!("2026.{day} {it}"))));
            watch.elapsed / 1000
        };
        for spring in ["03.29", "03.08"] {
            assert_eq!(seconds(spring, &["01:59:58", "03:00:01"]), 3);
            assert_eq!(seconds(spring, &["14:00:00", "15:00:00"]), 3600);
        }
        assert_eq!(seconds("03.28", &["01:59:58", "03:00:01"]), 3603);
        assert_eq!(seconds("10.25", &["02:50:00", "02:10:00"]), 1200);
        assert_eq!(seconds("11.01", &["01:59:59", "01:00:01"]), 2);
        assert_eq!(seconds("06.01", &["12:00:00", "10:00:00", "10:00:01", "12:00:02"]), 2);
    }
}
