//! A baseline records findings by what they are about and not by their lines, so it holds while code moves.

use super::failure::Failure;
use super::gather::Reported;
use super::inputs::Inputs;
use super::output::emit;
use super::terminal::tell;
use crate::workspace::disk;
use serde::de::IgnoredAny;
use serde::{Deserialize, Serialize};
use smi_analysis::wording::counted;
use smi_analysis::{Analysis, Finding};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Baseline {
    version: u32,
    findings: Vec<Identity>,
}

/// What tells a report from a baseline, even where neither has a finding.
#[derive(Deserialize)]
struct ReportMark {
    #[serde(rename = "summary")]
    _summary: IgnoredAny,
}

#[derive(Serialize, Deserialize, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identity {
    file: String,
    code: String,
    machine: Option<String>,
    state: Option<String>,
    /// The code that it is about, in upper case, evenly spaced and without comments; for a loop, every clause.
    text: Vec<String>,
}

impl Identity {
    pub fn new(analysis: &Analysis, finding: &Finding, file: String) -> Identity {
        let spans = std::iter::once(finding.span).chain(finding.evidence.cycle().iter().skip(1).map(|step| step.span));
        let bare = |code: &str| {
            smi_syntax::lex(code).filter(|it| !it.kind.is_trivia()).map(|it| it.text).collect::<Vec<_>>().join(" ")
        };
        Identity {
            file,
            code: finding.code.name().into(),
            machine: finding.machine.as_ref().map(|name| name.to_ascii_uppercase()),
            state: finding.state.as_ref().map(|name| name.to_ascii_uppercase()),
            text: spans.map(|span| bare(&analysis.sml(span)[span.sml_range()]).to_ascii_uppercase()).collect(),
        }
    }

    /// Files are named from the baseline's folder, so that it works from any directory and in any checkout.
    fn beside(folder: &Path, analysis: &Analysis, finding: &Finding) -> Identity {
        let path = Path::new(analysis.path(finding.span.file));
        let shared = folder.components().zip(path.components()).take_while(|(a, b)| a == b).count();
        let up = folder.components().skip(shared).map(|_| "..".into());
        let down = path.components().skip(shared).map(|part| part.as_os_str().to_string_lossy());
        Identity::new(analysis, finding, up.chain(down).collect::<Vec<_>>().join("/"))
    }
}

fn folder_of(baseline: &Path) -> Result<PathBuf, Failure> {
    let folder = Path::new(".").join(baseline.parent().unwrap_or(Path::new("")));
    dunce::canonicalize(folder)
        .map_err(|cause| Failure::of_file(baseline, format!("its folder cannot be used: {cause}")))
}

pub fn write(inputs: &Inputs, path: &Path, findings: &[Reported]) -> Result<(), Failure> {
    let folder = folder_of(path)?;
    let mut findings: Vec<Identity> =
        findings.iter().map(|it| Identity::beside(&folder, &inputs.workspace.analysis, &it.finding)).collect();
    findings.sort();
    let count = counted(findings.len(), "finding");
    let json = serde_json::to_string_pretty(&Baseline { version: VERSION, findings })
        .map_err(|error| Failure::of_file(path, error))?;
    emit(&(json + "\n"), Some(path))?;
    tell(&format!("recorded {count} in {}", path.display()));
    Ok(())
}

fn parse(text: &str) -> Result<Baseline, serde_json::Error> {
    if serde_json::from_str::<ReportMark>(text).is_ok() {
        return Err(serde::de::Error::custom("it is a report; a baseline is written by --write-baseline"));
    }
    serde_json::from_str(text)
}

/// Refuses a place for a result that holds a baseline, or is about to.
pub fn protect(output: Option<&Path>, to_be_written: Option<&Path>) -> Result<(), Failure> {
    let Some(output) = output else { return Ok(()) };
    let place = |path: &Path| Some(folder_of(path).ok()?.join(path.file_name()?.to_ascii_lowercase()));
    let holds_one = || output.is_file() && disk::read_text(output).is_ok_and(|text| parse(&text).is_ok());
    if to_be_written.is_some_and(|path| place(path) == place(output)) || (!disk::is_dash(output) && holds_one()) {
        return Err(Failure::of_file(output, "this is a baseline, which a result must not replace; name another file"));
    }
    Ok(())
}

pub fn remove_known(inputs: &Inputs, path: &Path, findings: &mut Vec<Reported>) -> Result<(), Failure> {
    let text = disk::read_text(path)?;
    let baseline = parse(&text).map_err(|cause| Failure::of_file(path, format!("not a baseline: {cause}")))?;
    if baseline.version != VERSION {
        let cause = format!("this baseline has version {}, and this smi-lsp reads {VERSION}", baseline.version);
        return Err(Failure::of_file(path, cause));
    }
    let mut known: BTreeMap<Identity, usize> = BTreeMap::new();
    baseline.findings.into_iter().for_each(|identity| *known.entry(identity).or_default() += 1);
    let folder = folder_of(path)?;
    findings.retain(|reported| {
        let left = known.get_mut(&Identity::beside(&folder, &inputs.workspace.analysis, &reported.finding));
        let Some(left) = left.filter(|left| **left > 0) else { return true };
        *left -= 1;
        false
    });
    Ok(())
}
