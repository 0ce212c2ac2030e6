//! URIs and paths. Clients spell one file in several ways, so files are known by path and answered by the spelling
//! that the client used. Links are never resolved, for the same reason.

use crate::workspace::disk::normalized;
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::Url;

const ESCAPED: &AsciiSet = &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_').remove(b'~');

/// A buffer with no file, such as `untitled:Untitled-1`, gets a relative path that names nothing on disk.
pub fn to_path(uri: &Url) -> PathBuf {
    if uri.scheme() != "file" {
        let extension = Path::new(uri.path()).extension().and_then(|it| it.to_str()).map(|it| format!(".{it}"));
        return format!("{}{}", utf8_percent_encode(uri.as_str(), ESCAPED), extension.unwrap_or_default()).into();
    }
    let mut path = percent_decode_str(uri.path()).decode_utf8_lossy().into_owned();
    let has_drive = matches!(path.as_bytes(), [b'/', letter, b':', ..] if letter.is_ascii_alphabetic());
    if has_drive {
        path[..2].make_ascii_uppercase();
    }
    let path = match uri.host_str() {
        Some(host) => format!("//{host}{path}"),
        None if has_drive && cfg!(windows) => path[1..].into(),
        None => path,
    };
    normalized(Path::new(&path))
}

/// The URI of a path, spelled like that of the nearest folder or file that the client has named.
pub fn from_path<'a>(path: &Path, known: impl Iterator<Item = (&'a Path, &'a Url)>) -> Option<Url> {
    let shared = |known: &Path| known.components().zip(path.components()).take_while(|(a, b)| a == b).count();
    let Some((near, spelling)) = known.max_by_key(|(known, _)| shared(known)).filter(|(known, _)| shared(known) > 1)
    else {
        return Url::from_file_path(path).ok();
    };
    let mut uri = spelling.as_str().trim_end_matches('/');
    for _ in near.components().skip(shared(near)) {
        uri = uri.rsplit_once('/')?.0;
    }
    let parts = path.components().skip(shared(near)).map(|part| part.as_os_str().to_string_lossy());
    Url::parse(&parts.fold(uri.to_owned(), |uri, part| format!("{uri}/{}", utf8_percent_encode(&part, ESCAPED)))).ok()
}
