//! Which system a file belongs to, and which files a folder holds, as the settings files say.

use super::disk;
use super::names::{SETTINGS_FILE, kind_of, settings_in};
use super::near_misses::{Likeness, remark};
use super::settings::ProjectSettings;
use super::stamps::{Stamp, Stamps};
use super::trouble::Trouble;
use super::walk::{Found, walk};
use rustc_hash::FxHashMap;
use smi_analysis::FileKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Root {
    Tree(PathBuf),
    Folder(PathBuf),
    /// A buffer that has no place on disk.
    Alone(PathBuf),
}

/// The settings that apply to each folder, read once for each load.
#[derive(Default)]
pub struct Projects {
    pub by_folder: FxHashMap<PathBuf, Option<(PathBuf, Arc<ProjectSettings>)>>,
    pub troubles: Vec<Trouble>,
    /// Of each settings file, and of where one could appear.
    pub stamps: Stamps,
}

impl Projects {
    pub fn of(&mut self, folder: &Path) -> Option<(PathBuf, Arc<ProjectSettings>)> {
        if let Some(known) = self.by_folder.get(folder) {
            return known.clone();
        }
        let file = settings_in(folder);
        let watched = file.clone().unwrap_or_else(|| folder.join(SETTINGS_FILE));
        self.stamps.insert(watched.clone(), Stamp::of(&watched));
        let project = if let Some(file) = file {
            let settings = ProjectSettings::read(&file).map_err(|trouble| self.troubles.push(trouble));
            Some((folder.into(), Arc::new(settings.unwrap_or_default())))
        } else {
            folder.parent().and_then(|parent| self.of(parent))
        };
        self.by_folder.insert(folder.into(), project.clone());
        project
    }

    fn excludes(&mut self, path: &Path) -> bool {
        let project = self.of(path.parent().unwrap_or(path));
        project.is_some_and(|(root, settings)| path.strip_prefix(root).is_ok_and(|inner| settings.excludes(inner)))
    }

    pub fn root_of(&mut self, path: &Path) -> Root {
        // An editor's view of a type has a path below its export.
        let path = path.parent().filter(|it| kind_of(it) == Some(FileKind::Export) && it.is_file()).unwrap_or(path);
        let Some(folder) = path.parent().filter(|_| path.has_root()) else { return Root::Alone(path.into()) };
        match self.of(folder) {
            Some((root, _)) if !self.excludes(path) => Root::Tree(root),
            _ => Root::Folder(folder.into()),
        }
    }
}

/// The files that a check of a folder reports on.
pub fn discover(folder: &Path) -> Found {
    let projects = std::cell::RefCell::new(Projects::default());
    // A folder that is named outright is checked even if the settings leave it out.
    let is_named_anyway = settings_in(folder).is_none() && projects.borrow_mut().excludes(folder);
    let mut found = walk(folder, true, |path| is_named_anyway || !projects.borrow_mut().excludes(path));
    let mut projects = projects.into_inner();
    let mut is_replaced =
        |path: &Path| path.parent().and_then(|it| projects.of(it)).is_some_and(|it| it.1.hierarchy.is_some());
    found.files.retain(|path| kind_of(path) != Some(FileKind::Hierarchy) || !is_replaced(path));
    let in_folder = |(root, _): &&(PathBuf, _)| root.starts_with(folder);
    let named =
        projects.by_folder.values().flatten().filter(in_folder).filter_map(|(_, settings)| settings.hierarchy.clone());
    found.files.extend(named);
    found.files.sort();
    found.files.dedup();
    found
}

/// The near misses that no system's own files are needed to judge.
pub fn near_misses_in(found: &Found) -> Vec<Trouble> {
    let has_our_files =
        |folder: &Path| found.files.iter().any(|file| file.starts_with(folder) && !disk::is_other_xml(file));
    let counts = |(path, likeness): &&(PathBuf, Likeness)| match likeness {
        Likeness::Source => true,
        Likeness::Settings => {
            path.parent().is_some_and(|folder| has_our_files(folder) && settings_in(folder).is_none())
        }
        Likeness::Hierarchy => false,
    };
    found.alike.iter().filter(counts).filter_map(|(path, likeness)| remark(path, *likeness)).collect()
}
