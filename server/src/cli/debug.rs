//! `smi-lsp debug`. A launch configuration has the options of `simulate`.

use super::failure::{Failure, Status};
use super::start::{Replay, Start, Started};
use crate::dap::{self, Launched};
use crate::workspace::disk;
use serde::Deserialize;
use std::path::PathBuf;

#[derive(Deserialize)]
struct Configuration {
    #[serde(flatten)]
    start: Start,
    script: Option<PathBuf>,
    #[serde(default)]
    views: bool,
}

pub fn run() -> Result<Status, Failure> {
    dap::serve(launch).map_err(Failure::NoThread)?;
    Ok(Status::Clean)
}

fn launch(Configuration { start, script, views }: Configuration) -> Result<Launched, Failure> {
    let script = script.map(|path| disk::read_text(&path)).transpose()?;
    let Started { session, replay, analysis, system } = start.begin(script.as_deref())?;
    let (heading, conclusion, script) = match replay {
        Replay::None => (None, None, script),
        Replay::Witness(heading) => (Some(heading), None, script),
        Replay::Trace(name, trace) => (
            Some(format!("a run that breaks `{name}`")),
            Some(format!("`{name}` is broken, since {}", trace.conclusion)),
            Some(trace.script),
        ),
    };
    Ok(Launched {
        session,
        analysis,
        system,
        script: script.unwrap_or_default(),
        heading,
        conclusion,
        opens_views: views,
    })
}
