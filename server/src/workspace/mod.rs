//! The files on disk, grouped into systems. The editor and the command line load them the same way.
//!
//! A system is a folder, or the whole tree under a `smi-lsp.toml`.

pub mod disk;
mod encoding;
mod projects;
mod settings;

pub use disk::Trouble;
pub use projects::discover;
pub use settings::SETTINGS_FILE;

use encoding::Encoding;
use projects::{Projects, Root};
use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use rustc_hash::FxHashMap;
use smi_analysis::{Analysis, FileId, FileKind, SystemId};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Default)]
pub struct Workspace {
    pub analysis: Analysis,
    /// Look for partition loops, whatever the settings files say.
    pub partitions: bool,
    /// For the search for oscillations.
    pub budget: Option<usize>,
    files: FxHashMap<PathBuf, File>,
    systems: FxHashMap<Root, SystemId>,
    troubles: Vec<Trouble>,
}

struct File {
    id: FileId,
    encoding: Option<Encoding>,
    source: Source,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Source {
    Disk,
    Editor,
    /// Its text must be read again before it is used.
    Stale,
}

/// A file with the system that it is checked in.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Target {
    pub path: PathBuf,
    pub file: FileId,
    pub system: SystemId,
}

impl Workspace {
    pub fn with_search(partitions: bool, budget: Option<usize>) -> Workspace {
        Workspace { partitions, budget, ..Workspace::default() }
    }

    /// Brings the systems of these files up to date with the disk, and says where each file is checked. A file that
    /// cannot be read, or an export with no FSM in it, is left out.
    pub fn load(&mut self, paths: &[PathBuf]) -> Vec<Target> {
        let mut projects = Projects::default();
        let mut by_root: BTreeMap<Root, BTreeSet<PathBuf>> = BTreeMap::new();
        for path in paths {
            by_root.entry(projects.root_of(path)).or_default().insert(path.clone());
        }
        // A table outside its project's tree belongs to the project that names it.
        for (root, settings) in projects.by_folder.values().flatten() {
            if let Some(table) =
                settings.hierarchy.as_ref().filter(|table| !table.starts_with(root) && paths.contains(table))
            {
                by_root.values_mut().for_each(|named| _ = named.remove(table));
                by_root.entry(Root::Tree(root.clone())).or_default().insert(table.clone());
            }
        }
        let mut targets = Vec::new();
        for (root, named) in by_root.into_iter().filter(|(_, named)| !named.is_empty()) {
            let (system, members) = self.load_system(root, &named, &mut projects);
            let target = |path: PathBuf| Some(Target { file: *members.get(&path)?, path, system });
            targets.extend(named.into_iter().filter_map(target));
        }
        self.troubles.append(&mut projects.troubles);
        targets.sort_by(|a, b| a.path.cmp(&b.path));
        targets
    }

    fn load_system(
        &mut self,
        root: Root,
        named: &BTreeSet<PathBuf>,
        projects: &mut Projects,
    ) -> (SystemId, FxHashMap<PathBuf, FileId>) {
        let (project, mut paths) = match &root {
            Root::Tree(folder) => {
                let project = projects.of(folder);
                let is_own = |path: &Path| {
                    let is_excluded = project
                        .as_ref()
                        .zip(path.strip_prefix(folder).ok())
                        .is_some_and(|(it, inner)| it.1.excludes(inner));
                    !is_excluded && (disk::kind_of(path).is_some() || !path.join(SETTINGS_FILE).is_file())
                };
                let files = disk::walk(folder, true, is_own).files;
                (project, files)
            }
            Root::Folder(folder) => (projects.of(folder), disk::walk(folder, false, |_| true).files),
            Root::Alone(_) => (None, Vec::new()),
        };
        let settings = project.map(|(_, settings)| settings).unwrap_or_default();
        let table = settings.hierarchy.as_ref().filter(|_| matches!(root, Root::Tree(_)));
        if let Some(table) = table {
            paths.retain(|path| disk::kind_of(path) != Some(FileKind::Hierarchy));
            paths.push(table.clone());
        }
        paths.extend(named.iter().cloned());
        paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        paths.dedup();
        let kind_of =
            |path: &PathBuf| if Some(path) == table { Some(FileKind::Hierarchy) } else { disk::kind_of(path) };
        let members = self.read_missing(paths, kind_of);

        let ids = members.values().copied().collect();
        let checks = smi_analysis::Settings {
            partitions: self.partitions || settings.checks.partitions,
            budget: self.budget,
            ..settings.checks.clone()
        };
        let system = match self.systems.get(&root) {
            Some(&system) => {
                self.analysis.set_system(system, ids, checks);
                system
            }
            None => *self.systems.entry(root).or_insert(self.analysis.add_system(ids, checks)),
        };
        (system, members)
    }

    fn read_missing(
        &mut self,
        paths: Vec<PathBuf>,
        kind_of: impl Fn(&PathBuf) -> Option<FileKind> + Sync,
    ) -> FxHashMap<PathBuf, FileId> {
        let current =
            |path: &PathBuf| self.files.get(path).filter(|file| file.source != Source::Stale).map(|file| file.id);
        let (known, missing): (Vec<PathBuf>, Vec<PathBuf>) =
            paths.into_iter().partition(|path| current(path).is_some());
        let mut members: FxHashMap<PathBuf, FileId> =
            known.into_iter().filter_map(|path| current(&path).map(|id| (path, id))).collect();
        let read = |path: PathBuf| {
            let kind = kind_of(&path)?;
            let contents = disk::read(&path, kind.size_limit());
            let is_idle = |text: &String| kind == FileKind::Export && !smi_analysis::holds_fsm(text);
            let is_passed_over = contents.as_ref().is_ok_and(|contents| contents.text.as_ref().is_some_and(is_idle));
            (!is_passed_over).then(|| contents.map(|it| (path, kind, it.text.map(Arc::<str>::from), it.encoding)))
        };
        for outcome in missing.into_par_iter().filter_map(read).collect::<Vec<_>>() {
            match outcome {
                Ok((path, kind, text, encoding)) => {
                    _ = members.insert(path.clone(), self.store(path, kind, text, encoding, Source::Disk))
                }
                Err(trouble) => self.troubles.push(trouble),
            }
        }
        members
    }

    fn store(
        &mut self,
        path: PathBuf,
        kind: FileKind,
        text: Option<Arc<str>>,
        encoding: Option<Encoding>,
        source: Source,
    ) -> FileId {
        let id = match self.files.get(&path) {
            Some(file) => {
                self.analysis.set_file(file.id, kind, text);
                file.id
            }
            None => self.analysis.add_file(path.to_string_lossy().into(), kind, text),
        };
        self.files.insert(path, File { id, encoding, source });
        id
    }

    /// What went wrong since the last call.
    pub fn take_troubles(&mut self) -> Vec<Trouble> {
        std::mem::take(&mut self.troubles)
    }

    /// Gives a file the text of an editor's buffer, until [`Workspace::release`].
    pub fn set_buffer(&mut self, path: &Path, text: Arc<str>) {
        let is_table = self.files.get(path).is_some_and(|file| self.analysis.kind(file.id) == FileKind::Hierarchy);
        let kind = disk::kind_of(path).or(is_table.then_some(FileKind::Hierarchy)).unwrap_or_else(|| {
            let is_template = ["$ANY$", "$ALL$", "$FWPART_"].iter().any(|form| text.contains(form));
            if is_template { FileKind::Template } else { FileKind::Domain }
        });
        self.store(path.into(), kind, Some(text), None, Source::Editor);
    }

    /// The next load takes this file's text from the disk again.
    pub fn release(&mut self, path: &Path) {
        self.files.get_mut(path).into_iter().for_each(|file| file.source = Source::Stale);
    }

    /// Notes that a file, or anything in a folder, changed on disk. Says whether that concerns a loaded file.
    pub fn changed_on_disk(&mut self, changed: &Path) -> bool {
        let mark =
            |file: &mut File| file.source = if file.source == Source::Editor { Source::Editor } else { Source::Stale };
        if let Some(file) = self.files.get_mut(changed) {
            mark(file);
            return true;
        }
        let mut is_concerned = false;
        for (_, file) in self.files.iter_mut().filter(|(path, _)| path.starts_with(changed)) {
            mark(file);
            is_concerned = true;
        }
        is_concerned
    }

    /// Replaces a file on disk, in the encoding that it was read in.
    pub fn save(&self, path: &Path, text: &str) -> Result<(), Trouble> {
        match self.files.get(path).and_then(|file| file.encoding) {
            Some(encoding) => disk::write(path, &encoding.encode(text)),
            None => Err(Trouble::new(
                path,
                "was left as it was, since its UTF-16 is damaged and writing it would lose text",
            )),
        }
    }
}
