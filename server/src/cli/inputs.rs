//! From the paths on a command line to loaded files, and back to paths as the user wrote them.

use super::failure::{Failure, Status};
use super::terminal::tell;
use super::windows_shells::is_unmatched;
use crate::memory;
use crate::workspace::names::{is_settings, kind_of};
use crate::workspace::{self, Target, Trouble, Workspace, disk};
use smi_analysis::{FileId, FileKind, Severity, SystemId};
use std::path::{Path, PathBuf};

/// The path of what was read from standard input.
pub const UNNAMED: &str = "<stdin>";

const NO_FSM: &str = "this export has no FSM in it: no type, and no node of an FSM's tree";

pub struct Inputs {
    pub workspace: Workspace,
    pub targets: Vec<Target>,
    /// The files that were named, and not only found in a folder.
    pub named: Vec<PathBuf>,
    /// `WrongCall` once some input could not be used. The rest is still worked on.
    pub status: Status,
    /// Files and folders that could not be read.
    pub unreadable: Vec<Trouble>,
    /// Files that seem meant for us and were not read. They count as warnings.
    pub near_misses: Vec<Trouble>,
    /// Files with one of our names that were passed over for a good reason.
    pub passed_over: Vec<Trouble>,
    /// Each argument's real path, and its spelling.
    spellings: Vec<(PathBuf, PathBuf)>,
}

impl Inputs {
    pub fn load(arguments: &[PathBuf]) -> Result<Inputs, Failure> {
        Inputs::load_into(Workspace::with_search(false, None, memory::for_searches(None)), arguments)
    }

    pub fn load_into(workspace: Workspace, arguments: &[PathBuf]) -> Result<Inputs, Failure> {
        let mut inputs = Inputs {
            workspace,
            targets: Vec::new(),
            named: Vec::new(),
            status: Status::Clean,
            unreadable: Vec::new(),
            near_misses: Vec::new(),
            passed_over: Vec::new(),
            spellings: Vec::new(),
        };
        let (mut paths, mut named, mut troubles, mut folders) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for argument in arguments {
            let unreadable = |cause| Failure::of_file(argument, format!("cannot be read: {cause}"));
            if disk::is_dash(argument) {
                if !paths.contains(&PathBuf::from(UNNAMED)) {
                    inputs
                        .workspace
                        .set_unnamed(Path::new(UNNAMED), disk::read_standard_input(FileKind::Export.size_limit())?);
                    paths.push(UNNAMED.into());
                }
            } else if is_unmatched(argument) {
                return Err(Failure::of_file(argument, "nothing matches this pattern"));
            } else if std::fs::metadata(argument).map_err(unreadable)?.is_dir() {
                let folder = disk::real(argument).map_err(unreadable)?;
                let found = workspace::discover(&folder);
                inputs.near_misses.extend(workspace::near_misses_in(&found));
                paths.extend(found.files);
                troubles.extend(found.troubles);
                folders.push((folder.clone(), argument));
                inputs.spellings.push((folder, argument.clone()));
            } else {
                // The file itself may be a link; its neighbours are those beside the link.
                let written_folder = argument.parent().unwrap_or(Path::new(""));
                let folder = disk::real(Path::new(".").join(written_folder)).map_err(unreadable)?;
                named.push(disk::normalized(&folder.join(argument.file_name().unwrap_or_default())));
                inputs.spellings.push((folder, written_folder.into()));
            }
        }
        inputs.spellings.extend(disk::real(".").map(|here| (here, PathBuf::new())));
        paths.extend(named.iter().cloned());
        inputs.targets = inputs.workspace.load(&paths);
        troubles.append(&mut inputs.workspace.troubles);
        if let Some(trouble) = troubles.iter().find(|trouble| is_settings(&trouble.path)) {
            return Err(inputs.failure(trouble));
        }
        inputs.workspace.recovered.iter().for_each(|note| tell(&format!("note: {}", inputs.failure(note))));
        troubles.iter().for_each(|trouble| inputs.complain(trouble));
        inputs.unreadable = troubles;

        let is_loaded = |path: &PathBuf| inputs.targets.binary_search_by(|target| target.path.cmp(path)).is_ok();
        let (other, idle): (Vec<&PathBuf>, _) = named
            .iter()
            .filter(|path| !is_loaded(path) && inputs.unreadable.iter().all(|it| it.path != **path))
            .partition(|path| kind_of(path).is_none() || disk::is_other_xml(path));
        inputs.tell_of_unused(&named, &idle);
        if let Some(path) = other.first() {
            return Err(Failure::of_file(
                inputs.shown(path),
                "not an SML file: expected .fsm, .sml, .smi, .dpl, .smireq, hierarchy.csv or an XML export of FSM",
            ));
        }
        let analysis = &inputs.workspace.analysis;
        let is_used = |target: &&Target| !analysis.is_idle_export(target.system, target.file);
        let has_sml = |folder: &Path| {
            let mut inner = inputs.targets.iter().filter(|it| it.path.starts_with(folder));
            inner.any(|it| analysis.kind(it.file) != FileKind::Hierarchy && is_used(&it))
        };
        if let Some((_, argument)) = folders.iter().find(|(folder, _)| !has_sml(folder)) {
            let cause = "no SML found: no .fsm, .sml or .smi file, and no .dpl or XML export with FSM in it";
            return Err(Failure::of_file(argument, cause));
        }
        match named.first().filter(|_| inputs.unreadable.is_empty() && !inputs.targets.iter().any(|it| is_used(&it))) {
            Some(path) => Err(Failure::of_file(inputs.shown(path), NO_FSM)),
            None => Ok(Inputs { named, ..inputs }),
        }
    }

    /// Every file that was not read, with how much that matters.
    pub fn unread(&self) -> impl Iterator<Item = (&Trouble, Severity)> {
        let lists = [
            (&self.unreadable, Severity::Error),
            (&self.near_misses, Severity::Warning),
            (&self.passed_over, Severity::Info),
        ];
        lists.into_iter().flat_map(|(files, severity)| files.iter().map(move |it| (it, severity)))
    }

    /// `idle` are the named exports that hold no FSM.
    fn tell_of_unused(&mut self, named: &[PathBuf], idle: &[&PathBuf]) {
        let foreign = self.targets.extract_if(.., |it| !named.contains(&it.path) && self.workspace.is_foreign(it));
        self.passed_over = foreign
            .map(|it| Trouble::new(&it.path, "this file was not read, since it seems to be another program's"))
            .collect();
        self.passed_over
            .extend(idle.iter().filter(|_| !self.targets.is_empty()).map(|path| Trouble::new(path, NO_FSM)));
        self.passed_over.append(&mut self.workspace.replaced);
        self.near_misses.append(&mut self.workspace.near_misses);
        self.near_misses.sort_by(|a, b| a.path.cmp(&b.path));
        self.near_misses.dedup();
        self.near_misses.iter().for_each(|it| tell(&format!("warning: {}", self.failure(it))));
        if let [first, others @ ..] = &self.passed_over[..] {
            let more =
                if others.is_empty() { String::new() } else { format!(" (and {} more passed over)", others.len()) };
            tell(&format!("note: {}{more}", self.failure(first)));
        }
    }

    /// Each once, in the order of their files.
    pub fn systems(&self) -> Vec<SystemId> {
        let mut seen = rustc_hash::FxHashSet::default();
        self.targets.iter().map(|target| target.system).filter(|&system| seen.insert(system)).collect()
    }

    fn failure(&self, trouble: &Trouble) -> Failure {
        Failure::File(Trouble { path: self.shown(&trouble.path).into(), ..trouble.clone() })
    }

    pub fn complain(&mut self, trouble: &Trouble) {
        self.status = self.failure(trouble).tell();
    }

    pub fn shown(&self, path: &Path) -> String {
        let respelled =
            self.spellings.iter().find_map(|(real, written)| Some(written.join(path.strip_prefix(real).ok()?)));
        let shown = respelled.as_deref().unwrap_or(path);
        with_slashes(shown.strip_prefix(".").unwrap_or(shown))
    }

    /// As CI services want it: from the top of the repository, or else from here, however the argument was spelt.
    pub fn in_repository(&self, path: &Path) -> String {
        let here = disk::real(".").unwrap_or_default();
        let top_of = |start: &Path| {
            start.ancestors().find(|it| it.has_root() && it.join(".git").exists()).map(Path::to_path_buf)
        };
        let tops = top_of(&here).into_iter().chain(top_of(path)).chain([here.clone()]);
        with_slashes(tops.into_iter().find_map(|top| path.strip_prefix(top).ok()).unwrap_or(path))
    }

    pub fn shown_folder(&self, folder: &Path) -> String {
        Some(self.shown(folder)).filter(|it| !it.is_empty()).map_or(".".into(), |it| it.trim_end_matches('/').into())
    }

    pub fn shown_file(&self, file: FileId) -> String {
        self.shown(Path::new(self.workspace.analysis.path(file)))
    }
}

/// On every system, so that reports compare equal.
pub fn with_slashes(path: &Path) -> String {
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
