//! Which files are no longer those that are running. Their lines would lead to other code.

use crate::workspace::disk;
use crate::workspace::stamps::Stamp;
use rustc_hash::FxHashMap;
use smi_analysis::{Analysis, FileId};
use std::path::Path;

/// For each file, whether it differed when it last had this stamp.
#[derive(Default)]
pub struct Edits(FxHashMap<FileId, (Option<Stamp>, bool)>);

impl Edits {
    pub fn has_changed(&mut self, analysis: &Analysis, file: FileId) -> bool {
        let path = Path::new(analysis.path(file));
        let stamp = Stamp::of(path);
        if let Some(&(_, has_changed)) = self.0.get(&file).filter(|(known, _)| *known == stamp) {
            return has_changed;
        }
        let Ok(contents) = disk::read(path, analysis.kind(file).size_limit()) else { return true };
        let has_changed = contents.text.as_deref() != Some(analysis.text(file));
        self.0.insert(file, (stamp, has_changed));
        has_changed
    }
}

pub fn remark(path: &Path) -> String {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    format!("{name} has changed since this run started; save it and restart the debugger to run the new code")
}
