//! Messages with a `Content-Length` header, as the language server and the debug adapter have them.

use std::io::{BufRead, Read};

pub fn framed(body: &str) -> String {
    format!("Content-Length: {}\r\n\r\n{body}", body.len())
}

pub fn read_message(input: &mut impl BufRead) -> Option<Vec<u8>> {
    const LONGEST_HEADER: u64 = 4096;
    let mut length = None;
    loop {
        let mut line = Vec::new();
        input.by_ref().take(LONGEST_HEADER).read_until(b'\n', &mut line).ok().filter(|&read| read > 0)?;
        match (String::from_utf8_lossy(&line).trim().split_once(':'), length) {
            (Some((name, value)), _) if name.eq_ignore_ascii_case("Content-Length") => {
                length = value.trim().parse().ok()
            }
            (None, Some(length)) => {
                let mut body = Vec::new();
                return (input.take(length).read_to_end(&mut body).ok()? as u64 == length).then_some(body);
            }
            _ => {}
        }
    }
}
