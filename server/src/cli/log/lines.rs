//! The lines of one file or pipe, which may be compressed.

use crate::workspace::disk;
use flate2::bufread::MultiGzDecoder;
use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read, Seek, SeekFrom};
use std::path::Path;

/// The rest of a longer line is passed over, so that binary data cannot fill the memory.
const LONGEST_LINE: u64 = 1 << 16;
const BUFFER: usize = 1 << 16;
const GZIP: &[u8] = b"\x1f\x8b";
/// How a file begins, and the program that unpacks it to a pipe.
const OTHER_PACKINGS: [(&[u8], &str); 5] = [
    (b"BZh", "bzcat"),
    (b"\xfd7zXZ", "xzcat"),
    (b"\x28\xb5\x2f\xfd", "zstdcat"),
    (b"PK\x03\x04", "unzip -p"),
    (b"\x1f\x9d", "zcat"),
];

pub struct Lines {
    input: Box<dyn BufRead>,
    line: Vec<u8>,
    /// So many bytes of the input's buffer were the last line.
    lent: usize,
    pub is_compressed: bool,
}

fn as_text(line: &[u8]) -> Cow<'_, str> {
    std::str::from_utf8(line).map_or_else(|_| String::from_utf8_lossy(line), Cow::Borrowed)
}

impl Lines {
    pub fn open(path: &Path) -> io::Result<Lines> {
        Lines::of(if disk::is_dash(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) })
    }

    /// At about so many bytes before the end, unless the file is compressed.
    pub fn open_near_end(path: &Path, bytes: u64) -> io::Result<Lines> {
        let (whole, mut file) = (Lines::open(path)?, File::open(path)?);
        if whole.is_compressed {
            return Ok(whole);
        }
        file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(bytes)))?;
        Ok(Lines { input: Box::new(BufReader::new(file)), ..whole })
    }

    fn of(mut raw: Box<dyn Read>) -> io::Result<Lines> {
        let mut start = Vec::new();
        raw.by_ref().take(6).read_to_end(&mut start)?;
        if let Some((_, program)) = OTHER_PACKINGS.iter().find(|(magic, _)| start.starts_with(magic)) {
            return Err(io::Error::other(format!(
                "it is compressed, and not with gzip. Unpack it, or try `{program} FILE | smi-lsp log -`"
            )));
        }
        let is_compressed = start.starts_with(GZIP);
        let plain = BufReader::with_capacity(BUFFER, Cursor::new(start).chain(raw));
        let input: Box<dyn BufRead> = if is_compressed {
            Box::new(BufReader::with_capacity(BUFFER, MultiGzDecoder::new(plain)))
        } else {
            Box::new(plain)
        };
        Ok(Lines { input, line: Vec::new(), lent: 0, is_compressed })
    }

    /// These lines come again, before the rest.
    pub fn put_back(mut self, text: String) -> Lines {
        self.input.consume(std::mem::take(&mut self.lent));
        Lines { input: Box::new(Cursor::new(text).chain(self.input)), ..self }
    }

    /// With its line feed, which only the last can lack.
    pub fn next_line(&mut self) -> io::Result<Option<Cow<'_, str>>> {
        self.input.consume(std::mem::take(&mut self.lent));
        // Most lines lie whole in the buffer, and need no copy.
        let buffer = self.input.fill_buf()?;
        if let Some(end) = memchr::memchr2(b'\n', 0, buffer).filter(|&end| buffer[end] != 0) {
            self.lent = end + 1;
            return Ok(Some(as_text(&self.input.fill_buf()?[..=end])));
        }
        self.line.clear();
        let length = self.input.by_ref().take(LONGEST_LINE).read_until(b'\n', &mut self.line)?;
        if length as u64 == LONGEST_LINE && !self.line.ends_with(b"\n") {
            self.input.skip_until(b'\n')?;
            self.line.push(b'\n');
        }
        // A crash can leave NULs before a line, and a shell on Windows one beside every letter.
        if self.line.contains(&0) {
            self.line.retain(|byte| ![0, 0xfe, 0xff].contains(byte));
        }
        Ok((length > 0).then(|| as_text(&self.line)))
    }

    /// Up to the end, or to the first that cannot be read.
    pub fn owned(mut self) -> impl Iterator<Item = String> {
        std::iter::from_fn(move || Some(self.next_line().ok()??.into_owned()))
    }
}
