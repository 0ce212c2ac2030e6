//! Picks the system that `simulate`, `verify` and `export` work on.

use super::failure::Failure;
use super::inputs::Inputs;
use crate::memory;
use crate::workspace::names::kind_of;
use crate::workspace::neighbours::folders_of;
use crate::workspace::{Target, Workspace};
use smi_analysis::{FileId, FileKind, Name, Scenario, SystemId};
use std::path::{Path, PathBuf};

/// A [`Scenario`] that owns its node's name.
pub struct Chosen {
    system: SystemId,
    pub file: Option<FileId>,
    node: Option<Name>,
}

impl Chosen {
    pub fn scenario(&self) -> Scenario<'_> {
        Scenario { system: self.system, file: self.file, node: self.node.as_deref() }
    }

    /// Its file; or else its folder, if the path that the user gave holds other systems too.
    pub fn path(&self, inputs: &Inputs) -> Option<String> {
        let folders = folders_of(&inputs.targets);
        let folder = folders.iter().find(|(system, _)| *system == self.system).filter(|_| folders.len() > 1);
        self.file.map(|file| inputs.shown_file(file)).or(folder.map(|(_, folder)| inputs.shown_folder(folder)))
    }
}

pub fn check_name_of_requirements(file: &Path) -> Result<(), Failure> {
    match kind_of(file) {
        Some(FileKind::Requirements) => Ok(()),
        _ => Err(Failure::of_file(file, "a requirements file must end in .smireq")),
    }
}

/// Loads a path, and any requirements file that is named beside it.
pub fn load(path: &Path, requirements: Option<&PathBuf>, megabytes: Option<usize>) -> Result<Inputs, Failure> {
    requirements.map_or(Ok(()), |file| check_name_of_requirements(file))?;
    let workspace = Workspace::with_search(false, None, memory::for_searches(megabytes));
    let mut inputs =
        Inputs::load_into(workspace, &[path.into()].into_iter().chain(requirements.cloned()).collect::<Vec<_>>())?;
    if let Some(named) = requirements {
        let analysis = &inputs.workspace.analysis;
        inputs
            .targets
            .retain(|it| analysis.kind(it.file) != FileKind::Requirements || it.path.file_name() == named.file_name());
    }
    Ok(inputs)
}

/// Every requirements file among the inputs that is about the node; or, if there is none, the node or every root with
/// no requirements.
pub fn all(inputs: &Inputs, node: Option<&str>) -> Result<Vec<Chosen>, Failure> {
    let analysis = &inputs.workspace.analysis;
    let is_wanted = |target: &&Target| {
        let is_about =
            |node: &str| analysis.system_of_requirements(target.file).is_some_and(|top| top.eq_ignore_ascii_case(node));
        analysis.kind(target.file) == FileKind::Requirements && (node.is_none_or(is_about) || inputs.targets.len() == 1)
    };
    let with_file =
        |target: &Target| Chosen { system: target.system, file: Some(target.file), node: node.map(Name::new) };
    let mut chosen: Vec<Chosen> = inputs.targets.iter().filter(is_wanted).map(with_file).collect();
    if !chosen.is_empty() {
        return Ok(chosen);
    }
    let named_file = (inputs.targets.len() == 1).then(|| inputs.targets[0].file);
    let systems = inputs.systems();
    for &system in &systems {
        match node {
            Some(node) if systems.len() == 1 || analysis.has_node(system, node) => {
                chosen.push(Chosen { system, file: named_file, node: Some(Name::new(node)) })
            }
            Some(_) => {}
            None => {
                let is_in_named = |domain: &Option<FileId>| {
                    named_file.is_none_or(|file| analysis.kind(file) != FileKind::Domain || *domain == Some(file))
                };
                let roots = analysis.roots(system).into_iter().filter(|(_, domain)| is_in_named(domain));
                let before = chosen.len();
                chosen.extend(roots.map(|(root, file)| Chosen { system, file, node: Some(root) }));
                if chosen.len() == before {
                    chosen.extend(units_of_generated_domains(inputs, system));
                }
            }
        }
    }
    match (chosen.is_empty(), node) {
        (false, _) => Ok(chosen),
        (true, Some(node)) => Err(Failure::NoSuchNode(node.into())),
        (true, None) => Err(Failure::NothingToRun),
    }
}

/// Such a domain is no root, since the tree of types has its nodes. It runs where it is named, or its types are missing.
fn units_of_generated_domains(inputs: &Inputs, system: SystemId) -> impl Iterator<Item = Chosen> {
    let analysis = &inputs.workspace.analysis;
    inputs.targets.iter().filter(move |it| it.system == system).filter_map(move |&Target { file, .. }| {
        Some(Chosen { system, file: Some(file), node: Some(analysis.unit_of_domain(system, file)?) })
    })
}

/// The roots that no requirements file is about, where those files chose what is run.
pub fn left_out(inputs: &Inputs, chosen: &[Chosen]) -> Vec<Name> {
    let analysis = &inputs.workspace.analysis;
    let tops: Vec<(SystemId, &str)> =
        chosen.iter().filter_map(|it| Some((it.system, analysis.system_of_requirements(it.file?)?))).collect();
    let of_system = |system: SystemId| {
        let is_run = |root: &Name| tops.iter().any(|&(own, top)| own == system && root.is(top));
        analysis.roots(system).into_iter().map(|(root, _)| root).filter(|root| !is_run(root)).collect::<Vec<_>>()
    };
    if tops.is_empty() { Vec::new() } else { inputs.systems().into_iter().flat_map(of_system).collect() }
}

pub fn one(inputs: &Inputs, node: Option<&str>) -> Result<Chosen, Failure> {
    let mut chosen = all(inputs, node)?;
    let describe = |it: &Chosen| match (it.file, &it.node) {
        (Some(file), Some(node)) if inputs.workspace.analysis.kind(file) == FileKind::Domain => {
            format!("{node} in {}", inputs.shown_file(file))
        }
        (Some(file), _) => inputs.shown_file(file),
        (None, node) => {
            let place = it.path(inputs).map(|folder| format!(" in {folder}"));
            format!("{}{}", node.as_deref().unwrap_or_default(), place.unwrap_or_default())
        }
    };
    match chosen.len() {
        1 => Ok(chosen.remove(0)),
        _ => Err(Failure::SeveralSystems(chosen.iter().map(describe).collect())),
    }
}
