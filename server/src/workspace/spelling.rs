//! One path for each file where the file system ignores case. Otherwise `rack.fsm` would be read beside `Rack.fsm`.

use rustc_hash::FxHashMap;
use std::ffi::{OsStr, OsString};
use std::path::{Component, Path, PathBuf};
use std::sync::{LazyLock, Mutex, PoisonError};

/// A path as the disk spells it. Links are not followed. The answer never changes, so an open document keeps its path
/// when its file is renamed or deleted.
pub fn as_on_disk(path: PathBuf) -> PathBuf {
    static KNOWN: LazyLock<Mutex<Spellings>> = LazyLock::new(Mutex::default);
    if cfg!(windows) && path.is_absolute() {
        KNOWN.lock().unwrap_or_else(PoisonError::into_inner).of(&path)
    } else {
        path
    }
}

#[derive(Default)]
struct Spellings(FxHashMap<PathBuf, Names>);

/// By their lower case. Several share one only in a folder that tells case apart, such as one of WSL's.
type Names = FxHashMap<String, Vec<OsString>>;

impl Spellings {
    fn of(&mut self, path: &Path) -> PathBuf {
        let mut spelled = PathBuf::new();
        for component in path.components() {
            let Component::Normal(name) = component else {
                spelled.push(component);
                continue;
            };
            let names = self.0.entry(spelled.clone()).or_insert_with(|| names_in(&spelled));
            let alike = names.entry(folded(name)).or_insert_with(|| vec![name.into()]);
            spelled.push(alike.iter().find(|it| *it == name).or(alike.first()).map_or(name, OsString::as_os_str));
        }
        spelled
    }
}

fn names_in(folder: &Path) -> Names {
    let mut names = Names::default();
    for name in std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name()) {
        names.entry(folded(&name)).or_default().push(name);
    }
    names
}

fn folded(name: &OsStr) -> String {
    name.to_string_lossy().to_lowercase()
}

#[cfg(test)]
mod tests {
    use super::Spellings;

    #[test]
    fn the_first_spelling_on_disk_stays() {
        let (scratch, mut spellings) = (tempfile::tempdir().unwrap(), Spellings::default());
        let path = |name: &str| scratch.path().join(name);
        std::fs::create_dir(path("Gas")).unwrap();
        std::fs::write(path("Gas/Débit.fsm"), "").unwrap();
        assert_eq!(spellings.of(&path("GAS/DÉBIT.FSM")), path("Gas/Débit.fsm"));
        std::fs::rename(path("Gas/Débit.fsm"), path("Gas/débit.fsm")).unwrap();
        assert_eq!(spellings.of(&path("gas/débit.fsm")), path("Gas/Débit.fsm"));
        assert_eq!(spellings.of(&path("gas/New.fsm")), spellings.of(&path("Gas/new.fsm")));
    }
}
