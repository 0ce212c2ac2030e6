//! Names. SML ignores letter case, and messages keep it.

use smol_str::SmolStr;
use std::fmt;
use std::hash::{Hash, Hasher};

/// A name as it was written. `==` compares spellings, so that a change of case is a change; [`Name::is`] ignores case.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord, Default)]
pub struct Name(SmolStr);

impl Name {
    pub const DEAD: Name = Name(SmolStr::new_inline("DEAD"));

    pub fn new(text: &str) -> Name {
        Name(SmolStr::new(text))
    }

    #[inline]
    pub fn is(&self, other: &str) -> bool {
        are_alike(&self.0, other)
    }

    pub fn key(&self) -> Key {
        Key(self.clone())
    }

    /// Orders `CH2` before `CH10`.
    pub fn natural_order(&self, other: &Name) -> std::cmp::Ordering {
        fn runs(name: &str) -> impl Iterator<Item = (usize, &[u8])> {
            let runs = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
            runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { usize::MAX }, run))
        }
        runs(self).cmp(runs(other))
    }

    /// Whether a state of this name usually means that something is wrong.
    pub fn sounds_alarming(&self) -> bool {
        let upper = self.0.to_ascii_uppercase();
        ["ERROR", "FAULT", "FATAL", "DEAD", "TRIP", "FAIL", "ALARM", "EMERGENCY", "INTERLOCK", "UNKNOWN"]
            .iter()
            .any(|part| upper.contains(part))
    }
}

impl std::ops::Deref for Name {
    type Target = str;

    #[inline]
    fn deref(&self) -> &str {
        &self.0
    }
}

impl AsRef<str> for Name {
    #[inline]
    fn as_ref(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(&self.0)
    }
}

impl serde::Serialize for Name {
    fn serialize<S: serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.serialize_str(self)
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Debug::fmt(&self.0, f)
    }
}

/// `eq_ignore_ascii_case`, which is made for long texts, is slower on names.
#[inline]
fn are_alike(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).all(|(a, b)| a == b || a.eq_ignore_ascii_case(&b))
}

/// A map key that ignores letter case.
#[derive(Debug, Clone, Copy)]
pub struct Key<Text = Name>(pub Text);

impl<Text: AsRef<str>> PartialEq for Key<Text> {
    fn eq(&self, other: &Self) -> bool {
        are_alike(self.0.as_ref(), other.0.as_ref())
    }
}

impl<Text: AsRef<str>> Eq for Key<Text> {}

impl<Text: AsRef<str>> Hash for Key<Text> {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        // Setting bit 5 of every byte folds the case, eight letters at a time.
        let (words, rest) = self.0.as_ref().as_bytes().as_chunks();
        let last = rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
        for word in words.iter().copied().map(u64::from_le_bytes).chain([last]) {
            let folded = word | 0x2020_2020_2020_2020;
            hasher.write_u64(folded ^ (folded >> 29));
        }
    }
}

pub fn strip_prefix<'a>(text: &'a str, prefix: &str) -> Option<&'a str> {
    let (head, rest) = text.split_at_checked(prefix.len())?;
    head.eq_ignore_ascii_case(prefix).then_some(rest)
}

pub fn strip_suffix<'a>(text: &'a str, suffix: &str) -> Option<&'a str> {
    let (rest, tail) = text.split_at_checked(text.len().checked_sub(suffix.len())?)?;
    tail.eq_ignore_ascii_case(suffix).then_some(rest)
}
