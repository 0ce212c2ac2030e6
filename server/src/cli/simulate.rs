//! `smi-lsp simulate`.

use super::failure::{Failure, Status};
use super::gather::{Reported, gather};
use super::inputs::Inputs;
use super::output::emit;
use super::scenario;
use super::terminal::{printable, tell};
use crate::memory;
use crate::workspace::{Workspace, disk};
use smi_analysis::{Answer, Code, Depth, Error, Session};
use std::io::{BufRead, IsTerminal};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = format!("Commands:\n{}", smi_analysis::SIMULATOR_HELP))]
pub struct Options {
    /// A folder, a domain, or a requirements file
    path: PathBuf,
    /// The top node. It can be left out where there is only one
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Read commands from this file (- for standard input), and not from the prompt
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
    /// Start in a finding's loop (FILE:LINE, or its code), or play the trace of a requirement that fails (its name)
    #[arg(long, value_name = "WHAT")]
    replay: Option<String>,
    /// The requirements, where several files are about the node
    #[arg(long, value_name = "FILE")]
    requirements: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let script = options.script.as_ref().map(|path| disk::read_text(path)).transpose()?;
    let converse = |mut simulation: Session, played: &str| {
        let simulation = &mut simulation;
        say(simulation.opening().lines())?;
        let status = play(simulation, played, "the replay")?;
        match (&script, &options.script) {
            (Some(script), Some(path)) if status == Status::Clean => play(simulation, script, &path.to_string_lossy()),
            _ if status == Status::Clean => prompt(simulation),
            _ => Ok(status),
        }
    };
    if let Some(wanted) = options.replay.as_deref().filter(|it| Code::named(it).is_some() || line_of(it).is_some()) {
        let inputs = Inputs::load_into(
            Workspace::with_search(true, None, memory::for_searches(None)),
            std::slice::from_ref(&options.path),
        )?;
        let Reported { finding, system } = finding_to_replay(&inputs, wanted, options.node.as_deref())?;
        say([format!("{}: {}", finding.code.name(), finding.message)])?;
        // Played through, then rewound so that the user can step through it.
        return converse(
            inputs.workspace.analysis.replay_session(system, &finding, options.node.as_deref())?,
            "run\nback",
        );
    }
    let inputs = scenario::load(&options.path, options.requirements.as_ref(), None)?;
    let node = options.node.clone().or_else(|| Session::node_of_script(script.as_deref()?));
    let chosen = scenario::one(&inputs, node.as_deref())?;
    let analysis = &inputs.workspace.analysis;
    let mut played = String::new();
    if let Some(name) = &options.replay {
        let verdicts = analysis.verdicts(chosen.scenario(), None, &|_| {})?.verdicts;
        played = match verdicts
            .into_iter()
            .find(|verdict| verdict.name.eq_ignore_ascii_case(name))
            .map(|verdict| verdict.answer)
        {
            Some(Answer::Fails(trace)) => trace.script,
            Some(_) => return Err(Failure::NoTrace(name.clone())),
            None => return Err(Failure::NoSuchRequirement(name.clone())),
        };
    }
    converse(analysis.start_session(chosen.scenario())?, &played)
}

fn line_of(place: &str) -> Option<(&str, usize)> {
    let (file, line) = place.rsplit_once(':')?;
    // A place copied from a report has a column too.
    line_of(file).or(Some((file, line.parse().ok()?)))
}

fn finding_to_replay(inputs: &Inputs, wanted: &str, node: Option<&str>) -> Result<Reported, Failure> {
    let analysis = &inputs.workspace.analysis;
    let place = |span: smi_analysis::Span| {
        (inputs.shown_file(span.file), analysis.lines(span.file).line_of(span.range.start().into()) + 1)
    };
    let is_wanted = |Reported { finding, .. }: &Reported| {
        let is_at = |(file, line): (&str, usize)| {
            finding.places().any(|span| place(span).1 == line)
                && std::path::Path::new(analysis.path(finding.span.file)).ends_with(file.trim_start_matches(['.', '/']))
        };
        let has_node = node.is_none_or(|node| finding.nodes.is_empty() || finding.nodes.iter().any(|it| it.is(node)));
        has_node && (Code::named(wanted) == Some(finding.code) || line_of(wanted).is_some_and(is_at))
    };
    let mut others = Vec::new();
    // The deep search is slow, so it runs only if it may be what is wanted.
    for depth in [Depth::Full, Depth::Deep]
        .into_iter()
        .filter(|&it| it == Depth::Full || Code::named(wanted).is_none_or(|it| it == Code::Oscillation))
    {
        let with_witness = gather(inputs, depth).0.into_iter().filter(|it| it.finding.has_witness());
        let (mut matching, rest): (Vec<_>, Vec<_>) = with_witness.partition(is_wanted);
        if !matching.is_empty() {
            return Ok(matching.swap_remove(0));
        }
        others = rest.iter().map(|it| place(it.finding.span)).map(|(file, line)| format!("{file}:{line}")).collect();
    }
    Err(Failure::NoSuchLoop { wanted: wanted.into(), others })
}

fn say(lines: impl IntoIterator<Item = String>) -> Result<(), Failure> {
    emit(&lines.into_iter().map(|line| printable(&line) + "\n").collect::<String>(), None)
}

fn is_quit(line: &str) -> bool {
    ["quit", "exit"].iter().any(|word| line.trim().eq_ignore_ascii_case(word))
}

/// A script stops at its first error. A failed `expect` is a fault of the system; anything else, of the script.
fn play(simulation: &mut Session, script: &str, name: &str) -> Result<Status, Failure> {
    for (index, (_, line)) in smi_syntax::lines(script).enumerate().take_while(|(_, (_, line))| !is_quit(line)) {
        let is_expectation = line.trim_start().get(..7).is_some_and(|verb| verb.eq_ignore_ascii_case("expect "));
        match simulation.execute(line) {
            Ok(_) if line.trim().is_empty() || is_expectation => {}
            Ok(reply) => say([format!("> {}", line.trim())].into_iter().chain(reply.lines()))?,
            Err(error) => {
                tell(&format!("error: {name}:{}: {error}", index + 1));
                return Ok(if matches!(error, Error::UnmetExpectation { .. }) {
                    Status::Faults
                } else {
                    Status::WrongCall
                });
            }
        }
    }
    Ok(Status::Clean)
}

fn prompt(simulation: &mut Session) -> Result<Status, Failure> {
    let input = std::io::stdin();
    if !input.is_terminal() {
        let mut script = Vec::new();
        std::io::Read::read_to_end(&mut input.lock(), &mut script).map_err(Failure::Input)?;
        return play(simulation, &String::from_utf8_lossy(&script), "standard input");
    }
    say(["type `help` for the commands".into()])?;
    loop {
        emit("> ", None)?;
        let mut line = Vec::new();
        let has_line = input.lock().read_until(b'\n', &mut line).is_ok_and(|read| read > 0);
        match String::from_utf8_lossy(&line) {
            line if !has_line || is_quit(&line) => return Ok(Status::Clean),
            line => say(simulation
                .execute(&line)
                .map_or_else(|error| vec![format!("error: {error}")], |reply| reply.lines()))?,
        }
    }
}
