//! Where a simulation starts, for `simulate` and for `debug`.

use super::failure::Failure;
use super::gather::{Reported, gather};
use super::inputs::Inputs;
use super::log::names::is_log;
use super::scenario;
use crate::memory;
use crate::workspace::Workspace;
use smi_analysis::{Analysis, Answer, Code, Depth, Name, Session, SystemId, Trace};
use std::path::PathBuf;

#[derive(clap::Args, serde::Deserialize)]
pub struct Start {
    /// A folder, a domain, a requirements file, or a log
    path: PathBuf,
    /// The top node. It can be left out where there is only one
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Start in a finding's witness (FILE:LINE, or its code), play the trace of a requirement that fails (its name), or
    /// play a log from a line on (its number)
    #[arg(long, value_name = "WHAT")]
    #[serde(default, deserialize_with = "text_or_number")]
    replay: Option<String>,
    /// The requirements, where several files are about the node
    #[arg(long, value_name = "FILE")]
    requirements: Option<PathBuf>,
    /// Picks among the findings that `replay` matches.
    #[arg(skip)]
    message: Option<String>,
}

pub struct Started {
    pub session: Session,
    pub replay: Replay,
    pub analysis: Analysis,
    pub system: SystemId,
}

pub enum Replay {
    None,
    /// The session makes its moves by itself. With what they show.
    Witness(String),
    /// With the name of what it breaks.
    Trace(String, Trace),
}

fn text_or_number<'de, D: serde::Deserializer<'de>>(given: D) -> Result<Option<String>, D::Error> {
    let value: Option<serde_json::Value> = serde::Deserialize::deserialize(given)?;
    Ok(value.map(|it| it.as_str().map_or_else(|| it.to_string(), String::from)))
}

impl Start {
    /// A script may name the top node.
    pub fn begin(&self, script: Option<&str>) -> Result<Started, Failure> {
        match self.replay.as_deref() {
            replay if is_log(&self.path) => self.in_log(replay.unwrap_or("1")),
            Some(wanted) if Code::named(wanted).is_some() || line_of(wanted).is_some() => self.in_loop(wanted),
            _ => self.at_rest(script),
        }
    }

    fn in_log(&self, line: &str) -> Result<Started, Failure> {
        let refused = |cause: &str| Failure::of_file(&self.path, cause);
        let line = line.parse().map_err(|_| refused("a log is replayed from a line, so give that line's number"))?;
        let (session, analysis, system) = super::log::replay::from_line(&self.path, line)?;
        let replay = Replay::Witness(format!("{} from line {line} on", super::log::files::shown(&self.path)));
        Ok(Started { session, replay, analysis, system })
    }

    fn in_loop(&self, wanted: &str) -> Result<Started, Failure> {
        let workspace = Workspace::with_search(true, None, memory::for_searches(None));
        let inputs = Inputs::load_into(workspace, std::slice::from_ref(&self.path))?;
        let Reported { finding, system } = finding_to_replay(&inputs, wanted, self)?;
        let analysis = inputs.workspace.analysis;
        let session = analysis.replay_session(system, &finding, self.node.as_deref())?;
        let replay = Replay::Witness(format!("{}: {}", finding.code.name(), finding.message));
        Ok(Started { session, replay, analysis, system })
    }

    fn at_rest(&self, script: Option<&str>) -> Result<Started, Failure> {
        let inputs = scenario::load(&self.path, self.requirements.as_ref(), None)?;
        let node = self.node.clone().or_else(|| Session::node_of_script(script?));
        let (chosen, analysis) = (scenario::one(&inputs, node.as_deref())?, inputs.workspace.analysis);
        let replay = match &self.replay {
            None => Replay::None,
            Some(name) => match analysis.verdict(chosen.scenario(), name)?.map(|verdict| verdict.answer) {
                Some(Answer::Fails(trace)) => Replay::Trace(name.clone(), trace),
                Some(_) => return Err(Failure::NoTrace(name.clone())),
                None => return Err(Failure::NoSuchRequirement(name.clone())),
            },
        };
        let session = analysis.start_session(chosen.scenario())?;
        Ok(Started { session, replay, analysis, system: chosen.scenario().system })
    }
}

fn line_of(place: &str) -> Option<(&str, usize)> {
    let (file, line) = place.rsplit_once(':')?;
    // A place copied from a report has a column too.
    line_of(file).or(Some((file, line.parse().ok()?)))
}

fn finding_to_replay(inputs: &Inputs, wanted: &str, start: &Start) -> Result<Reported, Failure> {
    let (analysis, node) = (&inputs.workspace.analysis, start.node.as_deref());
    let place = |span: smi_analysis::Span| {
        (inputs.shown_file(span.file), analysis.lines(span.file).line_of(span.range.start().into()) + 1)
    };
    let is_named = |Reported { finding, .. }: &Reported| {
        let is_at = |(file, line): (&str, usize)| {
            finding.places().any(|span| place(span).1 == line)
                && std::path::Path::new(analysis.path(finding.span.file)).ends_with(file.trim_start_matches(['.', '/']))
        };
        Code::named(wanted) == Some(finding.code) || line_of(wanted).is_some_and(is_at)
    };
    let has_node = |nodes: &[Name]| node.is_none_or(|node| nodes.is_empty() || nodes.iter().any(|it| it.is(node)));
    let is_wanted = |it: &Reported| is_named(it) && has_node(&it.finding.nodes);
    let mut others = Vec::new();
    // The deep search is slow, so it runs only if it may be what is wanted.
    for depth in [Depth::Full, Depth::Deep]
        .into_iter()
        .filter(|&it| it == Depth::Full || Code::named(wanted).is_none_or(|it| it == Code::Oscillation))
    {
        let with_witness = gather(inputs, depth).0.into_iter().filter(|it| it.finding.has_witness());
        let (mut matching, rest): (Vec<_>, Vec<_>) = with_witness.partition(is_wanted);
        let exact = matching.iter().position(|it| start.message.as_ref() == Some(&it.finding.message));
        if !matching.is_empty() {
            return Ok(matching.swap_remove(exact.unwrap_or(0)));
        }
        if let Some(node) = node.filter(|_| rest.iter().any(is_named)) {
            return Err(Failure::NodeLacksLoop(node.into()));
        }
        others = rest.iter().map(|it| place(it.finding.span)).map(|(file, line)| format!("{file}:{line}")).collect();
    }
    Err(Failure::NoSuchLoop { wanted: wanted.into(), others })
}
