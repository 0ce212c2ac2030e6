//! Finds the copies that a killed write has left, finishes that write if it had begun, and removes them.

use super::copies::{
    Copies, Held, NEW_SUFFIX, OLD_SUFFIX, POINTER_SUFFIX, overwrite, pointer_for, spare_folder, target_of,
};
use super::trouble::Trouble;
use rustc_hash::FxHashMap;
use std::fs::OpenOptions;
use std::path::{Path, PathBuf};

/// What the user should hear of these files, before they are read. An error is a file that is still half written.
pub fn recover_all(paths: &[PathBuf]) -> Vec<Result<Trouble, Trouble>> {
    if let [only] = paths {
        return Vec::from_iter(recover_file(only).transpose());
    }
    let has_spare_copies = !paths.is_empty() && spare_folder().is_some_and(|it| look_into(&it).has_copies);
    let mut folders: FxHashMap<&Path, Folder> = FxHashMap::default();
    let mut suspects = Vec::new();
    for (path, folder) in paths.iter().filter_map(|path| Some((path, path.parent()?))) {
        let Folder { has_copies, has_links } = *folders.entry(folder).or_insert_with(|| look_into(folder));
        suspects.extend((has_spare_copies || has_copies || (has_links && path.is_symlink())).then_some(path));
    }
    suspects.into_iter().filter_map(|path| recover_file(path).transpose()).collect()
}

/// One listing costs less than asking for each file's copies.
#[derive(Clone, Copy, Default)]
struct Folder {
    has_copies: bool,
    has_links: bool,
}

fn look_into(folder: &Path) -> Folder {
    let mut found = Folder::default();
    for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        found.has_copies |=
            [NEW_SUFFIX, OLD_SUFFIX, POINTER_SUFFIX].iter().any(|it| name.as_encoded_bytes().ends_with(it.as_bytes()));
        found.has_links |= entry.file_type().is_ok_and(|it| it.is_symlink());
    }
    found
}

/// With a note for the user, if the file was concerned.
pub fn recover_file(path: &Path) -> Result<Option<Trouble>, Trouble> {
    let Ok(target) = target_of(path) else { return Ok(None) };
    let pointer_of = |name: &Path| pointer_for(&std::fs::metadata(name).ok()?);
    let mut pointer = pointer_of(&target).and_then(|it| Held::left_over(&it, None));
    let other_name = pointer.as_mut().and_then(|it| String::from_utf8(it.contents().ok()?).ok()).map(PathBuf::from);
    let other_name = other_name.filter(|it| *it != target && pointer_of(it) == pointer_of(&target));
    let mut note = None;
    for name in other_name.iter().chain([&target]) {
        for copies in [Copies::beside(name)].into_iter().chain(Copies::elsewhere(name)) {
            let outcome = recover(name, &copies).inspect_err(|_| pointer.take().into_iter().for_each(Held::keep));
            note = note.or(outcome.map_err(|cause| Trouble::new(path, cause))?);
        }
    }
    Ok(note.map(|it| Trouble::new(path, it)))
}

fn recover(target: &Path, copies: &Copies) -> Result<Option<String>, String> {
    let metadata = std::fs::metadata(target).ok();
    let mut new = Held::left_over(&copies.new, metadata.as_ref());
    if new.is_none() && copies.new.exists() {
        // Its write is still going on.
        return Ok(None);
    }
    let Some(mut old) = Held::left_over(&copies.old, metadata.as_ref()) else { return Ok(None) };
    let (now, before) = (std::fs::read(target).ok(), old.contents().ok());
    let after = new.as_mut().and_then(|it| it.contents().ok());
    let kept = copies.old.display();
    let outcome = match (now, before, after) {
        (Some(now), before, after) if [&before, &after].iter().any(|it| it.as_ref() == Some(&now)) => return Ok(None),
        (Some(now), Some(before), Some(after)) if is_torn(&now, &before, &after) => {
            match OpenOptions::new().write(true).open(target).and_then(|mut file| overwrite(&mut file, &after)) {
                Ok(()) => {
                    return Ok(Some(
                        "an earlier run was stopped while it wrote this file; that write is now finished".into(),
                    ));
                }
                Err(cause) => Err(format!(
                    "is half written, since an earlier run was stopped, and cannot be mended ({cause}); its old contents are in {kept}"
                )),
            }
        }
        // The copy itself was cut short, so the file was never touched.
        (Some(now), Some(before), _) if now.starts_with(&before) => return Ok(None),
        _ => Ok(Some(format!(
            "an earlier run was stopped while it wrote this file, which has changed since; its contents before that run are in {kept}: compare the two, and delete that copy"
        ))),
    };
    old.keep();
    if let (Some(new), Err(_)) = (new, &outcome) {
        new.keep();
    }
    outcome
}

/// Whether a write of `after` over `before` can have stopped here. After a loss of power, any blocks may be missing.
fn is_torn(now: &[u8], before: &[u8], after: &[u8]) -> bool {
    let has_fitting_length =
        now.len() == after.len() || (before.len()..=before.len().max(after.len())).contains(&now.len());
    has_fitting_length
        && now.iter().enumerate().all(|(at, byte)| [before, after].iter().any(|it| it.get(at) == Some(byte)))
}
