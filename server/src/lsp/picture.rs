//! A machine's graph for a client that has no command of its own to show it: a file that the browser opens.

use super::requests::Refusal;
use super::snapshot::Snapshot;
use crate::workspace::Trouble;
use smi_analysis::ContextChoice;
use std::io::Write;
use std::path::PathBuf;
use tower_lsp::lsp_types::Url;

pub fn save_graph(snapshot: &Snapshot, uri: &Url, machine: Option<&str>) -> Result<PathBuf, Refusal> {
    let target = snapshot.target(uri).ok_or(Refusal::NotOurs)?;
    let svg = snapshot.analysis.state_graph(target.system, target.file, machine, ContextChoice::Telling)?.to_svg();
    let save = || {
        let mut file = tempfile::Builder::new().prefix("smi-graph-").suffix(".svg").tempfile()?;
        file.write_all(svg.as_bytes())?;
        Ok(file.keep()?.1)
    };
    let failed = |cause: std::io::Error| Trouble::new(&std::env::temp_dir(), format!("cannot be written: {cause}"));
    save().map_err(|cause| Refusal::File(failed(cause)))
}
