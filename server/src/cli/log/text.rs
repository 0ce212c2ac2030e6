//! The story as text.

use super::story::Story;
use super::summary::Folded;
use super::told::{Cause, Entry, ToldLog};
use smi_analysis::wording::{counted, listed};

fn cause_lines(Cause { place, code, in_type }: &Cause) -> String {
    let in_type = in_type.as_ref().map(|it| format!(", from {}:{}", it.file, it.line)).unwrap_or_default();
    format!("    {code}\n      at {}:{}{in_type}\n", place.file, place.line)
}

pub fn entry(Entry { log, line, time, node, what, cause, children, .. }: &Entry) -> String {
    let with = if children.is_empty() { String::new() } else { format!("      with {}\n", children.join("; ")) };
    format!("{time}  {node} {what}  ({log}:{line})\n{}{with}", cause.as_ref().map(cause_lines).unwrap_or_default())
}

fn episode(
    Folded { kind, message, when, log, line, more_logs, clauses, finding, replay, is_fault, .. }: &Folded,
) -> String {
    let others = if *more_logs > 0 { format!(", and in {}", counted(*more_logs, "more log")) } else { String::new() };
    let mut out = format!("{kind}: {message}\n  {when}  ({log}:{line}{others})\n");
    out.extend(clauses.iter().map(cause_lines));
    if let Some(finding) = finding {
        out += &format!(
            "  `check` has {} at {}:{}: {}\n",
            finding.code, finding.place.file, finding.place.line, finding.message
        );
    }
    if let Some(from) = replay.as_ref().filter(|_| *is_fault) {
        let file = if from.file.contains(' ') { format!("\"{}\"", from.file) } else { from.file.clone() };
        out += &format!("  to step through it: smi-lsp simulate {file} --replay {}\n", from.line);
    }
    out + "\n"
}

fn notes(story: &Story, is_shown: impl Fn(&ToldLog) -> bool) -> String {
    let logs = story.logs.iter().filter(|it| is_shown(it));
    logs.flat_map(|told| told.notes.iter().map(|note| format!("note: {}: {note}\n", told.log))).collect()
}

fn why(story: &Story, chain: &[Entry]) -> String {
    let mut out = story.at.as_ref().map(|at| format!("The last change at or before {at}:\n")).unwrap_or_default();
    out += &chain.iter().map(entry).collect::<Vec<_>>().join("because\n");
    out.extend(story.changed_later.iter().map(|time| format!("note: it changed again after that, last at {time}\n")));
    out + &notes(story, |told| chain.iter().any(|link| told.log == link.log || told.earlier_parts.contains(&link.log)))
}

fn totals(Story { logs, episodes, .. }: &Story) -> String {
    let mut kinds: Vec<&str> = episodes.iter().map(|it| it.kind).collect();
    kinds.sort_unstable();
    let counts: Vec<String> =
        kinds.chunk_by(|a, b| a == b).map(|alike| counted(alike.len(), &alike[0].replace('-', " "))).collect();
    let [lines, logical, explained] =
        logs.iter().fold([0; 3], |[a, b, c], it| [a + it.lines, b + it.logical_reports, c + it.explained_reports]);
    format!(
        "{}, {}: {}. The domains explain {explained} of {} by nodes.\n",
        counted(logs.len(), "log"),
        counted(lines, "line"),
        if counts.is_empty() { "no episode".into() } else { listed(&counts, 7) },
        counted(logical, "report")
    )
}

pub fn story(story: &Story) -> String {
    if let Some(chain) = &story.why {
        return why(story, chain);
    }
    let headlines: String = story.summary.iter().map(|it| format!("{}\n", it.text)).collect();
    let episodes: String = story.folded.iter().map(episode).collect();
    format!("{headlines}\n{episodes}{}{}", notes(story, |_| true), totals(story))
}
