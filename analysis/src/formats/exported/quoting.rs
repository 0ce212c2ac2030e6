//! How each kind of export writes a text.

use super::Quoted;
use std::borrow::Cow;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Quoting {
    #[default]
    Dpl,
    Xml,
    /// Inside a CDATA section.
    Verbatim,
}

/// A part of a text: where it is written, what it stands for, and how more would be written there.
pub struct Run<'a> {
    pub source: Quoted,
    pub text: Cow<'a, str>,
    pub quoting: Quoting,
}

impl Quoting {
    pub fn quote(self, text: &str) -> String {
        match self {
            Quoting::Dpl => text.replace('\\', "\\\\").replace('"', "\\\""),
            Quoting::Xml => quick_xml::escape::escape(text).into_owned(),
            Quoting::Verbatim => text.into(),
        }
    }

    /// What ends one clause and begins the next.
    pub fn between_clauses(self) -> &'static str {
        match self {
            Quoting::Dpl => "|",
            Quoting::Xml => "</when><when>",
            Quoting::Verbatim => "]]></when><when><![CDATA[",
        }
    }

    pub fn unquote(self, export: &str, source: Quoted) -> String {
        self.runs(export, source).map(|run| run.text).collect()
    }

    /// Each is written as it is, or is one escape. A line's ending is a run of its own, and is always LF.
    pub fn runs(mut self, export: &str, source: Quoted) -> impl Iterator<Item = Run<'_>> {
        let mut at = source.start;
        std::iter::from_fn(move || {
            let rest = export.get(at..source.end).filter(|rest| !rest.is_empty())?;
            let (length, text) = self.escape(rest).unwrap_or_else(|| {
                let further = rest.bytes().skip(1).position(|byte| b"\\&<]\r\n".contains(&byte));
                let length = further.map_or(rest.len(), |it| it + 1);
                (length, rest[..length].into())
            });
            at += length;
            Some(Run { source: at - length..at, text, quoting: self })
        })
    }

    /// The length and the meaning of an escape at the start of a text.
    fn escape(&mut self, rest: &str) -> Option<(usize, Cow<'static, str>)> {
        const LONGEST_ENTITY: usize = 12;
        match (*self, rest.as_bytes()) {
            (_, [b'\r', b'\n', ..]) => Some((2, "\n".into())),
            (_, [b'\r' | b'\n', ..]) => Some((1, "\n".into())),
            (Quoting::Dpl, [b'\\', b'"' | b'\\', ..]) => Some((2, rest[1..2].to_owned().into())),
            // An `&` that begins no entity is a letter of a name.
            (Quoting::Xml, [b'&', ..]) => {
                let length = rest.bytes().take(LONGEST_ENTITY).position(|byte| byte == b';')? + 1;
                Some((length, quick_xml::escape::unescape(&rest[..length]).ok()?.replace('\r', "").into()))
            }
            (Quoting::Xml, _) if rest.starts_with("<!--") => Some((rest.find("-->")? + "-->".len(), "".into())),
            (Quoting::Xml, _) if rest.starts_with("<![CDATA[") => {
                *self = Quoting::Verbatim;
                Some(("<![CDATA[".len(), "".into()))
            }
            (Quoting::Verbatim, _) if rest.starts_with("]]>") => {
                *self = Quoting::Xml;
                Some(("]]>".len(), "".into()))
            }
            _ => None,
        }
    }
}
