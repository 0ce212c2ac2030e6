//! The options that pick one machine, and its children.

use smi_analysis::ContextChoice;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Subject {
    pub file: PathBuf,
    /// The class, object or type, where the file has several
    #[arg(long, value_name = "NAME")]
    pub machine: Option<String>,
    /// Show it with the children of this node
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
}

impl Subject {
    pub fn context(&self) -> ContextChoice<'_> {
        self.node.as_deref().map_or(ContextChoice::Telling, ContextChoice::OfNode)
    }
}
