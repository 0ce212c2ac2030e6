//! Files are named to a client as it names them. Otherwise it opens each a second time, without its breakpoints.

use super::request::Refusal;
use crate::lsp::views::{path_of, uri_of_view};
use crate::workspace::disk;
use serde_json::Value;
use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use tower_lsp::lsp_types::Url;

/// The fields of a launch configuration that hold a path.
const PATH_FIELDS: [&str; 3] = ["script", "requirements", "path"];

/// A folder or file on the way to one that the launch named.
struct Spelled {
    real: PathBuf,
    path: PathBuf,
    uri: Option<Url>,
}

#[derive(Default)]
pub struct Spellings {
    wants_uris: bool,
    /// Though this system has backslashes.
    wants_slashes: bool,
    ancestors: Vec<Spelled>,
    /// Those that have breakpoints, by their [`identity`].
    files: BTreeMap<PathBuf, String>,
}

/// A scheme of one letter is a drive.
fn as_uri(spelled: &str) -> Option<Url> {
    Url::parse(spelled).ok().filter(|uri| uri.scheme().len() > 1)
}

/// One path for each file, also for a view or a deleted file, which have no place on disk.
pub fn identity(path: &Path) -> PathBuf {
    let in_real_folder = || Some(dunce::canonicalize(path.parent()?).ok()?.join(path.file_name()?));
    dunce::canonicalize(path).ok().or_else(in_real_folder).unwrap_or_else(|| path.into())
}

/// Of a path or a URI.
pub fn identity_of_source(spelled: &str) -> PathBuf {
    identity(&as_uri(spelled).map_or_else(|| spelled.into(), |uri| path_of(&uri)))
}

/// With no `..`, which editors take out too.
fn absolute(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in std::path::absolute(path).unwrap_or_else(|_| path.into()).components() {
        if part != Component::ParentDir || !plain.pop() {
            plain.push(part);
        }
    }
    plain
}

/// As it is loaded: a file that is a link stays among its neighbours.
fn as_loaded(path: &Path) -> Option<PathBuf> {
    match path.is_dir() {
        true => disk::real(path).ok(),
        false => Some(disk::normalized(&disk::real(path.parent()?).ok()?.join(path.file_name()?))),
    }
}

fn without_last_part(mut uri: Url) -> Option<Url> {
    uri.path_segments_mut().ok()?.pop_if_empty().pop();
    Some(uri)
}

impl Spellings {
    /// Also turns the configuration's URIs into paths.
    pub fn of_launch(arguments: &mut Value, wants_uris: bool) -> Result<Spellings, Refusal> {
        let mut spellings = Spellings { wants_uris, ..Spellings::default() };
        for field in PATH_FIELDS {
            let Some(Value::String(given)) = arguments.get_mut(field) else { continue };
            if disk::is_dash(Path::new(given)) {
                return Err(Refusal::StandardInput(field));
            }
            let mut uri = as_uri(given).filter(|uri| uri.scheme() == "file");
            match &uri {
                Some(uri) => *given = path_of(uri).to_string_lossy().into(),
                None => spellings.wants_slashes = Path::new(given).is_absolute() && !given.contains('\\'),
            }
            for path in absolute(Path::new(given)).ancestors() {
                let spelled = as_loaded(path).map(|real| Spelled { real, path: path.into(), uri: uri.clone() });
                spellings.ancestors.extend(spelled);
                uri = uri.and_then(without_last_part);
            }
        }
        Ok(spellings)
    }

    pub fn learn(&mut self, spelled: &str) {
        if as_uri(spelled).is_some() || Path::new(spelled).is_absolute() {
            self.files.insert(identity_of_source(spelled), spelled.into());
        }
    }

    pub fn of(&self, loaded: &Path, is_view: bool) -> String {
        if let Some(known) = (!self.files.is_empty()).then(|| self.files.get(&identity(loaded))).flatten() {
            return known.clone();
        }
        let loaded = absolute(loaded);
        let above = self.ancestors.iter().filter_map(|it| Some((it, loaded.strip_prefix(&it.real).ok()?)));
        let nearest = above.max_by_key(|(it, _)| it.real.components().count());
        let path: PathBuf = nearest.map_or(loaded.clone(), |(it, rest)| it.path.iter().chain(rest).collect());
        let below_uri = || {
            let (mut uri, rest) = nearest.and_then(|(it, rest)| Some((it.uri.clone()?, rest)))?;
            uri.path_segments_mut().ok()?.pop_if_empty().extend(rest.iter().map(|it| it.to_string_lossy()));
            Some(uri)
        };
        let uri = || below_uri().or_else(|| Url::from_file_path(&path).ok());
        let uri = if is_view { uri().as_ref().and_then(uri_of_view) } else { self.wants_uris.then(uri).flatten() };
        match uri {
            Some(uri) => uri.into(),
            None if self.wants_slashes => path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"),
            None => path.to_string_lossy().into(),
        }
    }
}
