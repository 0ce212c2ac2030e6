//! `smi-lsp simulate`.

use super::failure::{Failure, Status};
use super::output::emit;
use super::start::{Replay, Start, Started};
use super::terminal::{printable, tell};

use crate::workspace::disk;
use smi_analysis::{Error, Session};
use std::io::{BufRead, IsTerminal};
use std::path::PathBuf;

#[derive(clap::Args)]
#[command(after_help = format!("Commands:\n{}", smi_analysis::SIMULATOR_HELP))]
pub struct Options {
    #[command(flatten)]
    start: Start,
    /// Read commands from this file (- for standard input), and not from the prompt
    #[arg(long, value_name = "FILE")]
    script: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let script = options.script.as_ref().map(|path| disk::read_text(path)).transpose()?;
    let Started { mut session, replay, .. } = options.start.begin(script.as_deref())?;
    let played = match replay {
        Replay::None => String::new(),
        // Played through, then rewound so that the user can step through it.
        Replay::Witness(heading) => say([heading]).map(|()| "run\nback".into())?,
        Replay::Trace(_, trace) => trace.script,
    };
    say(session.opening().lines())?;
    match (play(&mut session, &played, "the replay")?, script.zip(options.script.as_ref())) {
        (Status::Clean, Some((script, path))) => play(&mut session, &script, &path.to_string_lossy()),
        (Status::Clean, None) => prompt(&mut session),
        (status, _) => Ok(status),
    }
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
