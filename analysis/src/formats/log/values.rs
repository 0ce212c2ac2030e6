//! The parameters that follow a state or a command in a log.

use std::borrow::Cow;

/// "P(I)=1/Q=a" as names and values. The engine's own begin with `&`.
pub fn values_in(text: &str) -> impl Iterator<Item = (&str, Cow<'_, str>)> {
    let mut rest = text;
    std::iter::from_fn(move || {
        let (name, after) = rest.split_once('=')?;
        let value;
        (value, rest) = in_quotes(after).or(after.split_once('/')).unwrap_or((after, ""));
        let name = name.rsplit('/').next().unwrap_or(name);
        Some((name.split('(').next().unwrap_or(name), unescaped(value)))
    })
}

/// "P=1, Q=a" after some words, without the engine's own; or nothing.
pub fn values_in_words(text: &str, words: &str) -> String {
    let given = values_in(text).filter(|(name, _)| !name.starts_with('&'));
    let pairs: Vec<String> = given.map(|(name, value)| format!("{name}={value}")).collect();
    if pairs.is_empty() { String::new() } else { format!("{words}{}", pairs.join(", ")) }
}

/// The process that sent a command, likewise.
pub fn sender_in_words(text: &str, words: &str) -> String {
    values_in(text).find(|(name, _)| *name == "&ID").map(|(_, id)| format!("{words}{id}")).unwrap_or_default()
}

/// A value that may hold a `/` as it is, and what follows it.
fn in_quotes(text: &str) -> Option<(&str, &str)> {
    let inside = text.strip_prefix('"')?;
    inside.split_once("\"/").or_else(|| Some((inside.strip_suffix('"')?, "")))
}

/// As the model keeps a literal: `\057` is `/`, but `\t` stays as it is written.
fn unescaped(value: &str) -> Cow<'_, str> {
    let Some(first) = value.find('\\') else { return value.into() };
    let (mut bytes, mut rest) = (value.as_bytes()[..first].to_vec(), &value.as_bytes()[first..]);
    loop {
        let (byte, length) = match *rest {
            [b'\\', high @ b'0'..=b'3', middle @ b'0'..=b'7', low @ b'0'..=b'7', ..] => {
                ((high - b'0') << 6 | (middle - b'0') << 3 | (low - b'0'), 4)
            }
            [b'\\', itself @ (b'\\' | b'"' | b'\''), ..] => (itself, 2),
            [other, ..] => (other, 1),
            [] => return String::from_utf8_lossy(&bytes).into_owned().into(),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
}

#[cfg(test)]
mod tests {
    use super::values_in;

    #[test]
    fn values_are_read_as_the_engine_writes_them() {
        let read = |text| values_in(text).map(|(name, value)| format!("{name}:{value}")).collect::<Vec<_>>();
        assert_eq!(read("V(F)=1.5/T=a>b=c/E="), ["V:1.5", "T:a>b=c", "E:"]);
        assert_eq!(read(r"V=a\057b\\057\174d\te\042\9\"), [r#"V:a/b\057|d\te"\9\"#]);
        assert_eq!(read(r#"P(S)="data/raw=1"/Q=""/&ID(S)="7@a""#), ["P:data/raw=1", "Q:", "&ID:7@a"]);
    }
}
