//! The files on disk, grouped into systems. The editor and the command line load them the same way.
//!
//! A system is a folder, or the whole tree under a `smi-lsp.toml`.

mod copies;
pub mod disk;
pub mod encoding;
pub mod names;
mod near_misses;
pub mod neighbours;
mod projects;
pub mod recovery;
mod settings;
mod spelling;
pub mod stamps;
mod trouble;
mod walk;
pub mod write;

pub use projects::{discover, near_misses_in};
pub use trouble::Trouble;

use encoding::Encoding;
use names::{has_extension, kind_of, settings_in};
use near_misses::{Likeness, remark};
use projects::{Projects, Root};
use rayon::prelude::{IntoParallelIterator, ParallelIterator};
use rustc_hash::{FxHashMap, FxHashSet};
use smi_analysis::{Analysis, FileId, FileKind, SystemId};
use stamps::{Stamp, Stamps};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use walk::{Found, walk};

#[derive(Default)]
pub struct Workspace {
    pub analysis: Analysis,
    /// Look for partition loops, whatever the settings files say.
    pub partitions: bool,
    /// For the search for oscillations.
    pub budget: Option<usize>,
    files: FxHashMap<PathBuf, File>,
    systems: FxHashMap<Root, SystemId>,
    /// Exports with no FSM in them.
    idle: FxHashSet<PathBuf>,
    /// Of all that the last load rests on.
    pub stamps: Arc<Stamps>,
    /// What the last load could not use, though it is ours.
    pub troubles: Vec<Trouble>,
    /// What the last load passed over, though it may have been meant for us.
    pub near_misses: Vec<Trouble>,
    /// What it passed over because the settings say so.
    pub replaced: Vec<Trouble>,
    /// The files that the last load found half written by an earlier run.
    pub recovered: Vec<Trouble>,
    /// A load has changed a text, or the files or settings of a system.
    pub has_news: bool,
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
    /// `memory` is in bytes.
    pub fn with_search(partitions: bool, budget: Option<usize>, memory: usize) -> Workspace {
        Workspace { analysis: Analysis::with_search_memory(memory), partitions, budget, ..Workspace::default() }
    }

    /// Brings the systems of these files up to date with the disk, and says where each file is checked. A file that
    /// cannot be read, or an export with no FSM in it, is left out.
    pub fn load(&mut self, paths: &[PathBuf]) -> Vec<Target> {
        let mut projects = Projects::default();
        let earlier = std::mem::take(&mut self.stamps);
        (self.troubles, self.near_misses, self.replaced, self.recovered) = Default::default();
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
            let (system, members) = self.load_system(root, &named, &mut projects, &earlier);
            let target = |path: PathBuf| Some(Target { file: *members.get(&path)?, path, system });
            targets.extend(named.into_iter().filter_map(target));
        }
        self.troubles.append(&mut projects.troubles);
        Arc::make_mut(&mut self.stamps).extend(projects.stamps);
        targets.sort_by(|a, b| a.path.cmp(&b.path));
        targets
    }

    fn load_system(
        &mut self,
        root: Root,
        named: &BTreeSet<PathBuf>,
        projects: &mut Projects,
        earlier: &Stamps,
    ) -> (SystemId, FxHashMap<PathBuf, FileId>) {
        let (project, found) = match &root {
            Root::Tree(folder) => {
                let project = projects.of(folder);
                let is_own = |path: &Path| {
                    let is_excluded = project
                        .as_ref()
                        .zip(path.strip_prefix(folder).ok())
                        .is_some_and(|(it, inner)| it.1.excludes(inner));
                    !is_excluded && (kind_of(path).is_some() || settings_in(path).is_none())
                };
                let found = walk(folder, true, is_own);
                (project, found)
            }
            Root::Folder(folder) => (projects.of(folder), walk(folder, false, |_| true)),
            Root::Alone(_) => (None, Found::default()),
        };
        let mut paths = found.files.clone();
        let settings = project.map(|(_, settings)| settings).unwrap_or_default();
        let table = settings.hierarchy.as_ref().filter(|_| matches!(root, Root::Tree(_)));
        if let Some(table) = table {
            let others = paths
                .extract_if(.., |path| kind_of(path) == Some(FileKind::Hierarchy))
                .filter(|path| path != table && !named.contains(path));
            self.replaced.extend(
                others.map(|path| {
                    Trouble::new(&path, "this file was not read, since the settings name another hierarchy")
                }),
            );
            paths.push(table.clone());
        }
        paths.extend(named.iter().cloned());
        paths.sort_unstable_by(|a, b| a.as_os_str().cmp(b.as_os_str()));
        paths.dedup();
        let kind_of = |path: &PathBuf| if Some(path) == table { Some(FileKind::Hierarchy) } else { kind_of(path) };
        let members = self.read_missing(paths, kind_of, earlier);
        self.note_near_misses(&found, &members);
        Arc::make_mut(&mut self.stamps).extend(found.folders);

        let ids = members.values().copied().collect();
        let checks = smi_analysis::Settings {
            partitions: self.partitions || settings.checks.partitions,
            budget: self.budget,
            ..settings.checks.clone()
        };
        let system = match self.systems.get(&root) {
            Some(&system) => {
                let before = self.analysis.digest(system);
                self.analysis.set_system(system, ids, checks);
                self.has_news |= self.analysis.digest(system) != before;
                system
            }
            None => *self.systems.entry(root).or_insert(self.analysis.add_system(ids, checks)),
        };
        (system, members)
    }

    fn note_near_misses(&mut self, found: &Found, members: &FxHashMap<PathBuf, FileId>) {
        let has = |kind: FileKind| members.values().any(|&file| self.analysis.kind(file) == kind);
        let lacks_table = has(FileKind::Template) && !has(FileKind::Hierarchy);
        let tables = found.alike.iter().filter(|(_, likeness)| lacks_table && *likeness == Likeness::Hierarchy);
        self.near_misses
            .extend(tables.filter_map(|(path, likeness)| remark(path, *likeness)).chain(near_misses_in(found)));
    }

    fn read_missing(
        &mut self,
        paths: Vec<PathBuf>,
        kind_of: impl Fn(&PathBuf) -> Option<FileKind> + Sync,
        earlier: &Stamps,
    ) -> FxHashMap<PathBuf, FileId> {
        let (mut members, mut missing) = (FxHashMap::default(), Vec::new());
        let stamps = Arc::make_mut(&mut self.stamps);
        for path in paths {
            let (file, stamp) = (self.files.get(&path), stamps.get(&path).or(earlier.get(&path)).copied());
            match (file.map(|file| file.source), stamp) {
                (Some(Source::Editor), _) => {}
                (Some(Source::Disk), Some(stamp)) => _ = stamps.insert(path.clone(), stamp),
                (None, Some(stamp)) if self.idle.contains(&path) => _ = stamps.insert(path.clone(), stamp),
                _ => {
                    missing.push(path);
                    continue;
                }
            }
            members.extend(file.map(|file| (path, file.id)));
        }
        for outcome in recovery::recover_all(&missing) {
            match outcome {
                Ok(note) => self.recovered.push(note),
                Err(trouble) => {
                    missing.retain(|path| *path != trouble.path);
                    self.troubles.push(trouble);
                }
            }
        }
        let read = |path: PathBuf| {
            let (kind, stamp) = (kind_of(&path)?, Stamp::of(&path));
            let is_idle = |text: &String| kind == FileKind::Export && !smi_analysis::holds_fsm(text);
            if kind == FileKind::Export && disk::is_other_xml(&path) {
                return Some((path, kind, stamp, Ok(None)));
            }
            let contents = disk::read(&path, kind.size_limit()).map(|it| {
                (!it.text.as_ref().is_some_and(is_idle)).then(|| (it.text.map(Arc::<str>::from), it.encoding))
            });
            Some((path, kind, stamp, contents))
        };
        for (path, kind, stamp, contents) in missing.into_par_iter().filter_map(read).collect::<Vec<_>>() {
            Arc::make_mut(&mut self.stamps).insert(path.clone(), stamp);
            match contents {
                Ok(Some((text, encoding))) => {
                    _ = members.insert(path.clone(), self.store(path, kind, text, encoding, Source::Disk))
                }
                Ok(None) => _ = self.idle.insert(path),
                Err(trouble) => {
                    self.troubles.push(trouble);
                    // Letting go of a file leaves no mark on it, so it counts as changed until it has been read.
                    Arc::make_mut(&mut self.stamps).extend(disk::may_be_held(&path).then_some((path, None)));
                }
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
                self.has_news |=
                    (kind, text.as_ref()) != (self.analysis.kind(file.id), Some(self.analysis.text(file.id)));
                self.analysis.set_file(file.id, kind, text);
                file.id
            }
            None => self.analysis.add_file(path.to_string_lossy().into(), kind, text),
        };
        self.files.insert(path, File { id, encoding, source });
        id
    }

    /// Gives a file the text of an editor's buffer, until [`Workspace::release`].
    pub fn set_buffer(&mut self, path: &Path, text: Arc<str>) {
        let is_table = self.files.get(path).is_some_and(|file| self.analysis.kind(file.id) == FileKind::Hierarchy);
        let kind = kind_of(path).or(is_table.then_some(FileKind::Hierarchy)).unwrap_or_else(|| kind_of_text(&text));
        self.store(path.into(), kind, Some(text), None, Source::Editor);
    }

    /// Gives a text that has no file a path to be loaded by.
    pub fn set_unnamed(&mut self, path: &Path, contents: disk::Contents) {
        let kind = contents.text.as_deref().map_or(FileKind::Domain, kind_of_text);
        self.store(path.into(), kind, contents.text.map(Arc::from), contents.encoding, Source::Editor);
    }

    /// The next load takes this file's text from the disk again.
    pub fn release(&mut self, path: &Path) {
        self.files.get_mut(path).into_iter().for_each(|file| file.source = Source::Stale);
    }

    /// Reads a released file without loading its system again. Says whether that is enough: it is not where the text
    /// decides whether the file is ours, or where the file could not be read.
    pub fn read_in_place(&mut self, Target { path, file, .. }: &Target) -> bool {
        let kind = self.analysis.kind(*file);
        let is_ours_by_name = !matches!(kind, FileKind::Export | FileKind::Hierarchy) && !has_extension(path, &["smi"]);
        let recovered = self.recovered.len();
        is_ours_by_name
            && !self.read_missing(vec![path.clone()], |it| kind_of(it), &Stamps::default()).is_empty()
            && self.recovered.len() == recovered
    }

    /// Notes that a file, or anything in a folder, changed on disk. Says whether that concerns a loaded file.
    pub fn changed_on_disk(&mut self, changed: &Path) -> bool {
        let mark =
            |file: &mut File| file.source = if file.source == Source::Editor { Source::Editor } else { Source::Stale };
        let was_idle = self.idle.remove(changed);
        if let Some(file) = self.files.get_mut(changed) {
            mark(file);
            return true;
        }
        let mut is_concerned = was_idle;
        for (_, file) in self.files.iter_mut().filter(|(path, _)| path.starts_with(changed)) {
            mark(file);
            is_concerned = true;
        }
        is_concerned
    }

    /// The one that a file was read in.
    pub fn encoding(&self, path: &Path) -> Result<Encoding, Trouble> {
        let cause = "was left as it was, since its encoding is unknown or damaged, and writing it would lose text";
        self.files.get(path).and_then(|file| file.encoding).ok_or_else(|| Trouble::new(path, cause))
    }

    /// Bytes that read back as this text, in a file's encoding.
    pub fn encoded(&self, path: &Path, text: &str) -> Result<Vec<u8>, Trouble> {
        let encoded = self.encoding(path)?.encode(text);
        encoded.map_err(|fault| Trouble::new(path, format!("was left as it was: {fault}")).at(text, fault.offset))
    }

    pub fn save(&self, path: &Path, text: &str) -> Result<(), Trouble> {
        if self.stamps.get(path) != Some(&Stamp::of(path)) {
            return Err(Trouble::new(path, "was left as it was, since something else changed it after it was read"));
        }
        write::write(path, &self.encoded(path, text)?)
    }

    /// Whether a file belongs to another program that uses the same name, as `.smi` does for molecules and subtitles.
    pub fn is_foreign(&self, &Target { ref path, file, system }: &Target) -> bool {
        let (analysis, text) = (&self.analysis, self.analysis.text(file));
        // A file past the limit has no text.
        let passes = |test: fn(&str) -> bool| if text.is_empty() { test(&disk::head(path)) } else { test(text) };
        let has_types = || {
            analysis.files(system).iter().any(|&it| matches!(analysis.kind(it), FileKind::Template | FileKind::Export))
        };
        match analysis.kind(file) {
            FileKind::Hierarchy => !has_types() && !passes(smi_analysis::has_table_header),
            FileKind::Domain => {
                has_extension(path, &["smi"])
                    && !passes(|text| {
                        smi_syntax::has_sml_line(text) || smi_syntax::lex(text).all(|it| it.kind.is_trivia())
                    })
            }
            _ => false,
        }
    }
}

fn kind_of_text(text: &str) -> FileKind {
    if (text.contains("ElementName\t") || smi_analysis::may_be_fsm_xml(text)) && smi_analysis::holds_fsm(text) {
        FileKind::Export
    } else if ["$ANY$", "$ALL$", "$FWPART_"].iter().any(|form| text.contains(form)) {
        FileKind::Template
    } else {
        FileKind::Domain
    }
}
