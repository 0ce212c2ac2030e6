//! `smi-lsp verify`.

use super::failure::{Failure, Status};
use super::inputs::Inputs;
use super::output::{self, emit};
use super::scenario;
use super::terminal::{printable, tell};
use super::traces::Traces;
use indicatif::ProgressBar;
use serde_json::{Value, json};
use smi_analysis::wording::{counted, listed};
use smi_analysis::{Answer, Trace, Verdict, Verification};
use std::cell::RefCell;
use std::path::PathBuf;

const FAIRNESS: &str = "\"eventually\" assumes that every node and device that can go on does so sooner or later, and that \
                        meanwhile no operator sends a command and no device makes an optional move";

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(clap::Args)]
pub struct Options {
    /// A folder, or one requirements file. Without requirements, deadlock alone is checked
    #[arg(default_value = ".")]
    path: PathBuf,
    /// Check only the system below this node
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Look at this many states before giving up, however long that takes. Otherwise it gives up within 10 seconds
    #[arg(long, value_name = "N")]
    budget: Option<usize>,
    /// How many megabytes a search may take [default: 1024]
    #[arg(long, value_name = "MB")]
    memory: Option<usize>,
    /// Write each failure's trace into this folder, as a script for `simulate`
    #[arg(long, value_name = "FOLDER")]
    traces: Option<PathBuf>,
    /// By default the output file's extension decides, or else text
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Write the report to a file
    #[arg(long, short, value_name = "FILE", value_parser = output::path_parser())]
    output: Option<PathBuf>,
}

pub fn run(options: &Options) -> Result<Status, Failure> {
    let inputs = scenario::load(&options.path, None, options.memory)?;
    let (mut traces, mut report) = (Traces::default(), String::new());
    let output = output::file_of(options.output.as_deref());
    let format = options.format.or_else(|| output::implied_format(output)).unwrap_or(Format::Text);
    let (mut status, mut systems) = (inputs.status, Vec::new());
    let chosen = scenario::all(&inputs, options.node.as_deref())?;
    let left_out = if options.node.is_none() { scenario::left_out(&inputs, &chosen) } else { Vec::new() };
    for chosen in chosen {
        let spinner = ProgressBar::new_spinner();
        let known = RefCell::new(Vec::new());
        // Once a search takes a while, the answers that it has are told at once.
        let progress = |states: usize| {
            if spinner.elapsed().as_millis() > 1_000 {
                spinner.set_message(format!("exploring: {states} states"));
                known.take().into_iter().for_each(|line: String| spinner.suspend(|| tell(&line)));
            }
        };
        let on_verdict =
            |it: &Verdict| known.borrow_mut().push(format!("so far: {} {}", it.name, answer_name(&it.answer)));
        let outcome =
            inputs.workspace.analysis.verdicts_as_they_come(chosen.scenario(), options.budget, &progress, &on_verdict);
        spinner.finish_and_clear();
        let Ok(verification) = outcome.map_err(|error| status = Failure::from(error).tell()) else { continue };
        // Undecided is not a pass.
        if verification.verdicts.iter().any(|verdict| !matches!(verdict.answer, Answer::Holds)) {
            status = status.max(Status::Faults);
        }
        if let Some(folder) = &options.traces {
            traces.write(folder, &verification)?;
        }
        let file = chosen.file.map(|file| inputs.shown_file(file));
        match format {
            Format::Text => {
                let path = chosen.path(&inputs).unwrap_or_else(|| options.path.to_string_lossy().into());
                report += &printable(&text(&verification, &path));
                // On a terminal, each system is shown as soon as it is done.
                if output.is_none() {
                    emit(&std::mem::take(&mut report), None)?;
                }
            }
            Format::Json => systems.push(json_of(&inputs, &verification, file)),
        }
    }
    if let Some(folder) = &options.traces {
        traces.remove_earlier(folder)?;
    }
    if format == Format::Json {
        let left_out: Vec<&str> = left_out.iter().map(|name| &**name).collect();
        let all = json!({"version": 1, "fairness": FAIRNESS, "systems": systems, "left_out": left_out});
        report = format!("{all:#}\n");
    } else if !left_out.is_empty() {
        let names = listed(&left_out, 8);
        report += &printable(&format!(
            "note: not verified, since no requirements file is about them: {names}; --node checks one for deadlock\n"
        ));
    }
    emit(&report, output)?;
    Ok(status)
}

fn answer_name(answer: &Answer) -> &'static str {
    match answer {
        Answer::Holds => "holds",
        Answer::Fails(_) => "fails",
        Answer::Undecided(_) => "undecided",
    }
}

fn text(verification: &Verification, path: &str) -> String {
    let Verification { node, nodes, states, verdicts, .. } = verification;
    let mut out = format!("{node} in {path}: {}, {}\n", counted(*nodes, "node"), counted(*states, "state"));
    for Verdict { name, claim, answer, proof, recipe, .. } in verdicts {
        out += &format!("  {:<10}{name}: {claim}\n", answer_name(answer));
        match answer {
            Answer::Holds => {
                out.extend(proof.iter().map(|proof| format!("{:12}proof: {proof}\n", "")));
                out.extend(recipe.iter().map(|recipe| format!("{:12}{recipe}\n", "")));
            }
            Answer::Undecided(how_far) => out += &format!("{:12}{how_far}\n", ""),
            Answer::Fails(trace) => {
                let quoted = |word: &str| if word.contains([' ', '&']) { format!("\"{word}\"") } else { word.into() };
                out += &trace_text(trace);
                out += &format!(
                    "{:12}replay: smi-lsp simulate {} --node {} --replay {}\n\n",
                    "",
                    quoted(path),
                    quoted(node),
                    quoted(name)
                );
            }
        }
    }
    out.extend(verification.caveats.iter().map(|caveat| format!("  note: {caveat}\n")));
    if verdicts.iter().any(|verdict| matches!(verdict.answer, Answer::Holds)) {
        out += &format!("  note: \"holds\" assumes that {}\n", verification.assumptions.join("; "));
    }
    if verdicts.iter().any(|verdict| verdict.is_eventually) {
        out += &format!("  note: {FAIRNESS}\n");
    }
    out
}

fn trace_text(trace: &Trace) -> String {
    let mut out = String::new();
    for (index, step) in trace.steps.iter().enumerate() {
        let mark = if trace.repeats_from.is_some_and(|from| index >= from) { '*' } else { ' ' };
        for (position, line) in step.iter().enumerate() {
            out +=
                &format!("{:>14}{mark} {line}\n", if position == 0 { (index + 1).to_string() } else { String::new() });
        }
    }
    out += &format!("{:12}{}:\n", "", trace.conclusion);
    out.extend(trace.final_tree.iter().map(|line| format!("{:16}{line}\n", "")));
    out + &format!("{:12}cause: {}\n", "", trace.cause)
}

fn json_of(inputs: &Inputs, verification: &Verification, file: Option<String>) -> Value {
    let verdict = |Verdict { name, claim, span, answer, proof, recipe, .. }: &Verdict| {
        let line = span.map(|span| inputs.workspace.analysis.lines(span.file).line_of(span.range.start().into()) + 1);
        let mut value = json!({"name": name, "claim": claim, "line": line, "answer": answer_name(answer)});
        match answer {
            Answer::Holds => (value["proof"], value["recipe"]) = (json!(proof), json!(recipe)),
            Answer::Undecided(how_far) => value["reason"] = how_far.as_str().into(),
            Answer::Fails(Trace { steps, repeats_from, conclusion, cause, script, .. }) => {
                value["trace"] = json!({
                    "steps": steps,
                    "repeats_from": repeats_from,
                    "conclusion": conclusion,
                    "cause": cause,
                    "script": script,
                })
            }
        }
        value
    };
    let Verification { node, nodes, states, transitions, verdicts, caveats, .. } = verification;
    json!({
        "node": **node,
        "file": file,
        "nodes": nodes,
        "states": states,
        "transitions": transitions,
        "verdicts": verdicts.iter().map(verdict).collect::<Value>(),
        "notes": caveats,
        "assumptions": verification.assumptions,
    })
}
