//! Requests about nodes: the tree, the search for one, and its first requirements.

use super::requests::Refusal;
use super::snapshot::Snapshot;
use crate::workspace::write::write;
use serde::Deserialize;
use serde_json::{Value, json};
use smi_analysis::{FileId, FileKind, FoundNode, Scenario, SystemId};
use std::path::{Path, PathBuf};
use tower_lsp::lsp_types::{TextDocumentIdentifier, Url};

const MOST_FOUND: usize = 200;

#[derive(Clone, Deserialize)]
pub struct NodesParams {
    /// Any file of the parent's system, as an earlier answer gave it.
    system: Option<Url>,
    parent: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct SearchParams {
    #[serde(default)]
    query: String,
    /// The nodes of its types come first, and then the others of its system.
    text_document: Option<TextDocumentIdentifier>,
}

#[derive(Clone, Deserialize)]
pub struct RequirementsParams {
    pub system: Url,
    node: String,
}

pub fn children(snapshot: &Snapshot, params: &NodesParams) -> Vec<Value> {
    let named = params.system.as_ref().map(|uri| snapshot.target(uri).map(|target| (target.system, target.file)));
    let (analysis, systems) = (&snapshot.analysis, named.map_or_else(|| snapshot.systems(), Vec::from_iter));
    let of_system = |(system, file)| {
        analysis.tree_nodes(system, params.parent.as_deref()).into_iter().map(move |node| {
            let obstacle = analysis.start_obstacle(system, &node.name);
            json!({
                "system": snapshot.uri(file),
                "path": folder_of(analysis.path(node.definition.map_or(file, |span| span.file))),
                "name": *node.name,
                "type": *node.type_name,
                "definition": node.definition.and_then(|span| snapshot.location(span)),
                "children": node.children,
                "severity": node.severity.map(|it| it.name()),
                "severityBelow": node.severity_below.map(|it| it.name()),
                "cannotStart": obstacle.map(|it| json!({"message": it.message, "location": snapshot.location(it.span)})),
            })
        })
    };
    systems.into_iter().flat_map(of_system).collect()
}

/// For a view, that of its export.
fn folder_of(path: &str) -> Option<&str> {
    Path::new(path).ancestors().find(|it| it.is_dir())?.to_str()
}

pub fn search(snapshot: &Snapshot, params: &SearchParams) -> Vec<Value> {
    let (analysis, here) = (&snapshot.analysis, params.text_document.as_ref().and_then(|it| snapshot.target(&it.uri)));
    let of_system =
        |(system, file)| analysis.find_nodes(system, &params.query).into_iter().map(move |it| (system, file, it));
    let mut found: Vec<(SystemId, FileId, FoundNode)> = snapshot.systems().into_iter().flat_map(of_system).collect();
    let rank = |(system, _, node): &(SystemId, FileId, FoundNode)| {
        let is_near = here.map(|it| [node.file == Some(it.file), *system == it.system]).unwrap_or_default();
        (!node.name.is(params.query.trim()), is_near.map(|it| !it), node.depth)
    };
    found.sort_by(|a, b| rank(a).cmp(&rank(b)).then_with(|| a.2.name.natural_order(&b.2.name)));
    let describe = |(_, file, node): (SystemId, FileId, FoundNode)| {
        let path = node.domain.map(|it| analysis.path(it)).or(folder_of(analysis.path(node.file.unwrap_or(file))));
        json!({"system": snapshot.uri(file), "path": path, "name": *node.name, "type": *node.type_name})
    };
    found.into_iter().take(MOST_FOUND).map(describe).collect()
}

/// Writes the node's first requirements beside its type, unless it has some. Returns the file, and whether it is new.
pub fn requirements(snapshot: &Snapshot, params: &RequirementsParams) -> Result<(PathBuf, bool), Refusal> {
    let (analysis, target) = (&snapshot.analysis, snapshot.target(&params.system).ok_or(Refusal::NotOurs)?);
    let is_about_it = |&&file: &&FileId| {
        analysis.kind(file) == FileKind::Requirements
            && Path::new(analysis.path(file)).is_file()
            && analysis.system_of_requirements(file).is_some_and(|top| top.eq_ignore_ascii_case(&params.node))
    };
    if let Some(&known) = analysis.files(target.system).iter().find(is_about_it) {
        return Ok((analysis.path(known).into(), false));
    }
    let text = analysis.first_requirements(Scenario { system: target.system, file: None, node: Some(&params.node) })?;
    let node = analysis.find_nodes(target.system, &params.node).into_iter().find(|it| it.name.is(&params.node));
    let name = node.as_ref().map_or(params.node.clone(), |it| it.name.to_string());
    let beside = analysis.path(node.and_then(|it| it.file).unwrap_or(target.file));
    let folder = Path::new(folder_of(beside).ok_or(Refusal::NoFolder)?);
    let stem = name.replace(|it: char| !it.is_ascii_alphanumeric() && it != '-', "_");
    let mut path = folder.join(format!("{stem}.smireq"));
    let mut count = 1;
    while path.symlink_metadata().is_ok() {
        count += 1;
        path = folder.join(format!("{stem}_{count}.smireq"));
    }
    write(&path, text.as_bytes()).map_err(Refusal::File)?;
    Ok((path, true))
}
