//! Bytes to text, and back in the same encoding.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Encoding {
    form: Form,
    has_mark: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
enum Form {
    #[default]
    Utf8,
    Utf16 {
        big_endian: bool,
    },
    /// The one that an XML file declares, or else Windows-1252 for whatever is not Unicode. Names are ASCII, so the
    /// code page matters only in comments and strings, and that one gives every byte back as it was.
    CodePage(&'static encoding_rs::Encoding),
}

/// The first letter that would not read back from the file.
#[derive(Debug, thiserror::Error)]
#[error("`{letter}` (U+{:04X}) cannot be kept in the file's encoding, {encoding}", u32::from(*letter))]
pub struct Unencodable {
    pub offset: usize,
    pub letter: char,
    encoding: &'static str,
}

const UTF_8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The text has no byte-order mark. The encoding is `None` if writing the text back could change a letter.
pub fn decode(mut bytes: Vec<u8>) -> (String, Option<Encoding>) {
    if let Some((big_endian, has_mark)) = utf16(&bytes) {
        let codec = if big_endian { UTF_16BE } else { UTF_16LE };
        let (text, is_damaged) = codec.decode_without_bom_handling(&bytes[if has_mark { 2 } else { 0 }..]);
        return (text.into_owned(), (!is_damaged).then_some(Encoding { form: Form::Utf16 { big_endian }, has_mark }));
    }
    let has_mark = bytes.starts_with(UTF_8_MARK);
    if has_mark {
        bytes.drain(..UTF_8_MARK.len());
    }
    let label = declared_label(&bytes).filter(|_| !has_mark);
    let known = label.and_then(|it| encoding_rs::Encoding::for_label(it.as_bytes()));
    // Files that claim to be ASCII or UTF-8 often are not, so their bytes decide.
    let says_ascii = label.is_some_and(|it| it.to_ascii_lowercase().contains("ascii"));
    let is_unknown = label.is_some() && known.is_none();
    if let Some(page) = known.filter(|&page| page.is_ascii_compatible() && page != UTF_8 && !says_ascii) {
        let text = page.decode_without_bom_handling(&bytes).0.into_owned();
        let encoding = Encoding { form: Form::CodePage(page), has_mark };
        let is_whole = encoding.bytes_of(&text) == bytes;
        return (text, is_whole.then_some(encoding));
    }
    match String::from_utf8(bytes) {
        Ok(text) => (text, Some(Encoding { form: Form::Utf8, has_mark })),
        Err(error) => {
            let text = WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned();
            (text, (!is_unknown).then_some(Encoding { form: Form::CodePage(WINDOWS_1252), has_mark }))
        }
    }
}

/// That of `<?xml … encoding="…"?>`.
fn declared_label(bytes: &[u8]) -> Option<&str> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    std::str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}

/// Whether it is big-endian, and whether it has a mark. Without one, mostly ASCII text has a zero in every other byte.
fn utf16(bytes: &[u8]) -> Option<(bool, bool)> {
    match bytes {
        [0xff, 0xfe, ..] => Some((false, true)),
        [0xfe, 0xff, ..] => Some((true, true)),
        _ => {
            let pairs = bytes[..bytes.len().min(512)].chunks_exact(2);
            let mostly_ascii = |high: usize| {
                4 * pairs.clone().filter(|it| it[high] == 0 && it[1 - high] != 0).count() > 3 * pairs.len()
            };
            [false, true].into_iter().find(|&big_endian| mostly_ascii(usize::from(!big_endian))).map(|it| (it, false))
        }
    }
}

impl Encoding {
    pub fn is_utf16(self) -> bool {
        matches!(self.form, Form::Utf16 { .. })
    }

    /// Bytes that [`decode`] reads as this text.
    pub fn encode(self, text: &str) -> Result<Vec<u8>, Unencodable> {
        let bytes = self.bytes_of(text);
        let read_back = decode(bytes.clone()).0;
        if read_back == text {
            return Ok(bytes);
        }
        let mut found = read_back.chars();
        let differing = text.char_indices().find(|&(_, letter)| found.next() != Some(letter));
        let (offset, letter) = differing.or(text.char_indices().next_back()).unwrap_or_default();
        let encoding = match self.form {
            Form::Utf8 => "UTF-8",
            Form::Utf16 { .. } => "UTF-16",
            Form::CodePage(page) => page.name(),
        };
        Err(Unencodable { offset, letter, encoding })
    }

    fn bytes_of(self, text: &str) -> Vec<u8> {
        let mark = if self.has_mark { UTF_8_MARK } else { &[] };
        match self.form {
            Form::Utf8 => [mark, text.as_bytes()].concat(),
            Form::CodePage(page) => [mark, &page.encode(text).0].concat(),
            Form::Utf16 { big_endian } => {
                let units = self.has_mark.then_some(0xfeff).into_iter().chain(text.encode_utf16());
                units.flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn xml_is_read_as_it_declares() {
        let read = |label: &str, bytes: &[u8]| {
            decode([format!("<?xml version='1.0' encoding = '{label}'?>").as_bytes(), bytes].concat()).0
        };
        assert!(read("ISO-8859-7", b"\xd9").ends_with(">\u{3a9}"));
        assert!(read("iso-8859-1", b"\xc2\xb0").ends_with(">\u{c2}\u{b0}"));
        assert!(read("us-ascii", b"\xc2\xb0").ends_with(">\u{b0}"));
        assert!(read("UTF-8", b"\xb0").ends_with(">\u{b0}"));
        assert_eq!(decode(b"<?xml version='1.0' encoding='IBM850'?>\x82".into()).1, None);
    }

    #[test]
    fn a_text_that_would_read_back_otherwise_is_refused_at_its_letter() {
        let latin = decode(b"caf\xe9".into()).1.unwrap();
        assert_eq!(latin.encode("40 \u{b0}C").unwrap(), b"40 \xb0C");
        assert_eq!(latin.encode("\u{b0} k\u{3a9}").unwrap_err().offset, 4);
        // These two bytes alone are good UTF-8.
        assert_eq!(latin.encode("a\u{c3}\u{a9}").unwrap_err().letter, '\u{c3}');
    }
}
