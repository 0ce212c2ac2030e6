//! From the paths on a command line to loaded files, and back to paths as the user wrote them.

use super::failure::{Failure, Status};
use crate::workspace::{self, SETTINGS_FILE, Target, Trouble, Workspace, disk};
use smi_analysis::{FileId, FileKind, SystemId};
use std::path::{Path, PathBuf};

pub struct Inputs {
    pub workspace: Workspace,
    pub targets: Vec<Target>,
    /// `WrongCall` once some input could not be used. The rest is still worked on.
    pub status: Status,
    /// Each argument's real path, and its spelling.
    spellings: Vec<(PathBuf, PathBuf)>,
}

impl Inputs {
    pub fn load(arguments: &[PathBuf]) -> Result<Inputs, Failure> {
        Inputs::load_into(Workspace::default(), arguments)
    }

    pub fn load_into(workspace: Workspace, arguments: &[PathBuf]) -> Result<Inputs, Failure> {
        let mut inputs = Inputs { workspace, targets: Vec::new(), status: Status::Clean, spellings: Vec::new() };
        let (mut paths, mut troubles, mut folders) = (Vec::new(), Vec::new(), Vec::new());
        for argument in arguments {
            let unreadable = |cause| Failure::of_file(argument, format!("cannot be read: {cause}"));
            if std::fs::metadata(argument).map_err(unreadable)?.is_dir() {
                let folder = dunce::canonicalize(argument).map_err(unreadable)?;
                let found = workspace::discover(&folder);
                paths.extend(found.files);
                troubles.extend(found.troubles);
                folders.push((folder.clone(), argument));
                inputs.spellings.push((folder, argument.clone()));
            } else {
                // The file itself may be a link; its neighbours are those beside the link.
                let written_folder = argument.parent().unwrap_or(Path::new(""));
                let folder = dunce::canonicalize(Path::new(".").join(written_folder)).map_err(unreadable)?;
                paths.push(folder.join(argument.file_name().unwrap_or_default()));
                inputs.spellings.push((folder, written_folder.into()));
            }
        }
        inputs.spellings.extend(dunce::canonicalize(".").map(|here| (here, PathBuf::new())));
        inputs.targets = inputs.workspace.load(&paths);
        troubles.extend(inputs.workspace.take_troubles());
        if let Some(trouble) = troubles.iter().find(|trouble| trouble.path.ends_with(SETTINGS_FILE)) {
            return Err(inputs.failure(trouble));
        }
        troubles.iter().for_each(|trouble| inputs.complain(trouble));

        let is_loaded = |path: &PathBuf| inputs.targets.binary_search_by(|target| target.path.cmp(path)).is_ok();
        if let Some(path) = paths.iter().find(|path| disk::kind_of(path).is_none() && !is_loaded(path)) {
            return Err(Failure::of_file(
                inputs.shown(path),
                "not an SML file: expected .fsm, .sml, .smi, .dpl, .smireq or hierarchy.csv",
            ));
        }
        let is_sml = |target: &&Target| inputs.workspace.analysis.kind(target.file) != FileKind::Hierarchy;
        match folders
            .iter()
            .find(|(folder, _)| !inputs.targets.iter().filter(is_sml).any(|it| it.path.starts_with(folder)))
        {
            Some((_, argument)) => Err(Failure::of_file(
                argument,
                "no SML found: no .fsm, .sml or .smi file, and no .dpl export with FSM in it",
            )),
            None => Ok(inputs),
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

    /// With forward slashes on every system, so that reports compare equal.
    pub fn shown(&self, path: &Path) -> String {
        let respelled =
            self.spellings.iter().find_map(|(real, written)| Some(written.join(path.strip_prefix(real).ok()?)));
        let shown = respelled.as_deref().unwrap_or(path);
        shown.strip_prefix(".").unwrap_or(shown).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
    }

    pub fn shown_file(&self, file: FileId) -> String {
        self.shown(Path::new(self.workspace.analysis.path(file)))
    }
}
