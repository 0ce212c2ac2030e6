//! Bytes to text, and back in the same encoding.

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};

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
    /// Whatever is not Unicode. Names are ASCII, so the code page matters only in comments and strings, and this one
    /// gives every byte back as it was.
    Windows1252,
}

const UTF_8_MARK: &[u8] = b"\xef\xbb\xbf";

/// The text has no byte-order mark. The encoding is `None` if writing the text back would change the bytes.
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
    match String::from_utf8(bytes) {
        Ok(text) => (text, Some(Encoding { form: Form::Utf8, has_mark })),
        Err(error) => {
            let text = WINDOWS_1252.decode_without_bom_handling(error.as_bytes()).0.into_owned();
            (text, Some(Encoding { form: Form::Windows1252, has_mark }))
        }
    }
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

    pub fn encode(self, text: &str) -> Vec<u8> {
        let mark = if self.has_mark { UTF_8_MARK } else { &[] };
        match self.form {
            Form::Utf8 => [mark, text.as_bytes()].concat(),
            Form::Windows1252 => [mark, &WINDOWS_1252.encode(text).0].concat(),
            Form::Utf16 { big_endian } => {
                let units = self.has_mark.then_some(0xfeff).into_iter().chain(text.encode_utf16());
                units.flat_map(if big_endian { u16::to_be_bytes } else { u16::to_le_bytes }).collect()
            }
        }
    }
}
