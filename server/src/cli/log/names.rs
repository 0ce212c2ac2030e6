//! What the name of a log says: its domain, and its place among that domain's files.

use crate::workspace::names::{has_extension, kind_of};
use std::cmp::Reverse;
use std::path::Path;

const COMPRESSIONS: [&str; 6] = [".gz", ".bz2", ".xz", ".zst", ".zip", ".z"];

/// The oldest first.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Age {
    /// fwFSM's `.bak-N`, which holds a run that has ended. `.bak` is 0.
    Backup(Reverse<u64>),
    /// logrotate's `-20260504`.
    Dated(u64),
    /// logrotate's `.1`.
    Numbered(Reverse<u64>),
    Unknown,
    Present,
}

impl Age {
    /// Whether a run can go on in the other file, with nothing missing in between.
    pub fn leads_to(self, next: Age) -> bool {
        match (self, next) {
            (Age::Numbered(Reverse(own)), Age::Numbered(Reverse(next))) => own.abs_diff(next) == 1,
            (Age::Dated(own), Age::Dated(next)) => own < next,
            (Age::Numbered(Reverse(..=1)) | Age::Dated(_), Age::Present | Age::Backup(_)) => true,
            _ => false,
        }
    }

    /// `suffix` follows `.log`, in lower case.
    fn of(suffix: &str) -> Age {
        let plain = COMPRESSIONS.iter().find_map(|it| suffix.strip_suffix(it)).unwrap_or(suffix);
        let digits = |text: &str| text.replace(['-', '.', '_'], "").parse::<u64>().ok();
        match (plain, plain.strip_prefix(".bak"), digits(plain)) {
            ("", ..) if suffix.is_empty() => Age::Present,
            ("" | ".old", ..) => Age::Numbered(Reverse(1)),
            (_, Some(""), _) => Age::Backup(Reverse(0)),
            (_, Some(number), _) => digits(number).map_or(Age::Unknown, |it| Age::Backup(Reverse(it))),
            (.., Some(date @ 1_000_000..)) => Age::Dated(date),
            (.., Some(number)) => Age::Numbered(Reverse(number)),
            _ => Age::Unknown,
        }
    }
}

/// Of a name such as `smiSM_HV.log.bak-2`. At ATLAS it has no `.log`.
pub fn domain_and_age(path: &Path) -> Option<(&str, Age)> {
    let name = path.file_name()?.to_str()?;
    let rest = name.get(6..).filter(|_| name[..6].eq_ignore_ascii_case("smiSM_"))?;
    let lower = rest.to_ascii_lowercase();
    if let Some(end) = lower.rfind(".log") {
        return Some((&rest[..end], Age::of(&lower[end + 4..])));
    }
    let stem = lower.split('.').next().unwrap_or_default();
    let is_date = |text: &str| text.len() >= 8 && text.bytes().all(|it| it.is_ascii_digit());
    let end = stem.rsplit_once('-').filter(|(_, last)| is_date(last)).map_or(stem.len(), |(domain, _)| domain.len());
    Some((&rest[..end], Age::of(&lower[end..]))).filter(|(domain, age)| !domain.is_empty() && *age != Age::Unknown)
}

pub fn is_log(path: &Path) -> bool {
    path.is_file() && kind_of(path).is_none() && (domain_and_age(path).is_some() || has_extension(path, &["log"]))
}

/// A unit `A/B` is the domain `A:B`, and `A_B` in the names of files. This is the same for all three.
pub fn domain_key(name: &str) -> String {
    name.replace([':', '/'], "_").to_ascii_uppercase()
}

#[cfg(test)]
mod tests {
    use super::{Age, domain_and_age};
    use std::path::Path;

    #[test]
    fn names_give_the_domain_and_the_order() {
        let suffixes = [".bak-10", ".bak-2.gz", ".bak", "-20260503.gz", "-20260504", ".10", ".2.gz", ".1", ""];
        for log in [".log", ""] {
            let names = suffixes.map(|suffix| format!("log/smiSM_HV-1{log}{suffix}"));
            let (domains, ages): (Vec<&str>, Vec<Age>) =
                names.iter().filter_map(|it| domain_and_age(Path::new(it))).unzip();
            assert_eq!(domains, ["HV-1"; 9]);
            assert!(ages.is_sorted_by(|a, b| a < b), "{ages:?}");
            let joins: Vec<bool> = ages.windows(2).map(|it| it[0].leads_to(it[1])).collect();
            assert_eq!(joins, [false, false, false, true, false, false, true, true]);
        }
        assert_eq!(["smiSM_HV.sml", "smiSM_", "HV.log", "smiSMé"].map(|it| domain_and_age(Path::new(it))), [None; 4]);
    }
}
