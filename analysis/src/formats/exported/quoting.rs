//! How each kind of export writes a text.

use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::ops::Range;

/// A range of the export, still in its quoting.
pub type Quoted = Range<usize>;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Quoting {
    #[default]
    Dpl,
    XmlText,
    XmlAttribute,
    Cdata,
}

/// An export's text, with all that is needed to read a string of it.
#[derive(Default)]
pub struct Source<'a> {
    pub text: &'a str,
    pub quoting: Quoting,
    /// Those that an XML file declares.
    pub entities: FxHashMap<&'a str, String>,
}

/// A part of a string: where it is written, and what it stands for. Markup, such as an XML comment, stands for nothing.
pub struct Run<'a> {
    pub source: Quoted,
    pub text: Cow<'a, str>,
    /// How more would be written after it.
    pub quoting: Quoting,
}

const CDATA_START: &str = "<![CDATA[";
const CDATA_END: &str = "]]>";

impl Quoting {
    /// XML gets only ASCII, which is right in any encoding that the file declares.
    pub fn quote(self, text: &str) -> String {
        let in_xml = |letter: char| match letter {
            '&' => "&amp;".into(),
            '<' => "&lt;".into(),
            '>' => "&gt;".into(),
            '"' if self == Quoting::XmlAttribute => "&quot;".into(),
            '\'' if self == Quoting::XmlAttribute => "&apos;".into(),
            '\t' if self == Quoting::XmlAttribute => "&#9;".into(),
            _ if letter.is_ascii() => String::from(letter),
            _ => format!("&#{};", u32::from(letter)),
        };
        match self {
            Quoting::Dpl => text.replace('\\', "\\\\").replace('"', "\\\""),
            Quoting::XmlText | Quoting::XmlAttribute => text.chars().map(in_xml).collect(),
            Quoting::Cdata if text.is_ascii() && !text.contains([']', '>']) => text.into(),
            Quoting::Cdata => format!("{CDATA_END}{}{CDATA_START}", Quoting::XmlText.quote(text)),
        }
    }

    pub fn can_hold(self, letter: char) -> bool {
        match self {
            Quoting::Dpl => letter != '\0',
            _ => matches!(letter, '\t' | '\n' | '\r' | ' '..='\u{fffd}' | '\u{10000}'..),
        }
    }
}

/// The name in the `&name;` that begins a text.
pub fn reference(text: &str) -> Option<&str> {
    let rest = text.strip_prefix('&')?;
    let length = rest.find(|it: char| !it.is_alphanumeric() && !"#_-.:".contains(it))?;
    rest[length..].starts_with(';').then(|| &rest[..length])
}

impl Source<'_> {
    /// Each is written as it is, or is one escape. A line's ending is a run of its own.
    pub fn runs(&self, string: Quoted) -> impl Iterator<Item = Run<'_>> {
        let (mut at, mut quoting) = (string.start, self.quoting);
        std::iter::from_fn(move || {
            let rest = self.text.get(at..string.end).filter(|rest| !rest.is_empty())?;
            let (length, text) = self.escape(&mut quoting, rest).unwrap_or_else(|| {
                let further = rest.bytes().skip(1).position(|byte| b"\\&<]\r\n".contains(&byte));
                let length = further.map_or(rest.len(), |it| it + 1);
                (length, rest[..length].into())
            });
            at += length;
            Some(Run { source: at - length..at, text, quoting })
        })
    }

    /// The length and the meaning of an escape at the start of a text.
    fn escape<'s>(&'s self, quoting: &mut Quoting, rest: &'s str) -> Option<(usize, Cow<'s, str>)> {
        let markup_to = |end: &str| Some((rest.find(end)? + end.len(), "".into()));
        match (*quoting, rest.as_bytes()) {
            (_, [b'\r', b'\n', ..]) => Some((2, "\n".into())),
            (_, [b'\r' | b'\n', ..]) => Some((1, "\n".into())),
            (Quoting::Dpl, [b'\\', b'"' | b'\\', ..]) => Some((2, rest[1..2].into())),
            (Quoting::Dpl, _) => None,
            (Quoting::Cdata, _) => rest.starts_with(CDATA_END).then(|| {
                *quoting = Quoting::XmlText;
                (CDATA_END.len(), "".into())
            }),
            // An `&` that begins no entity is a letter of a name.
            (_, [b'&', ..]) => {
                let name = reference(rest)?;
                let written = &rest[..name.len() + "&;".len()];
                let declared = || self.entities.get(name).map(|it| it.as_str().into());
                Some((written.len(), quick_xml::escape::unescape(written).ok().or_else(declared)?))
            }
            _ if rest.starts_with("<!--") => markup_to("-->"),
            _ if rest.starts_with("<?") => markup_to("?>"),
            _ => rest.starts_with(CDATA_START).then(|| {
                *quoting = Quoting::Cdata;
                (CDATA_START.len(), "".into())
            }),
        }
    }
}
