//! The story as text.

use super::story::{Cause, Entry, Story, ToldEpisode};
use smi_analysis::wording::{counted, listed};
use std::collections::BTreeSet;

fn cause_lines(Cause { place, code, in_type }: &Cause) -> String {
    let in_type = in_type.as_ref().map(|it| format!(", from {}:{}", it.file, it.line)).unwrap_or_default();
    format!("    {code}\n      at {}:{}{in_type}\n", place.file, place.line)
}

pub fn entry(Entry { log, line, time, node, what, cause, children, .. }: &Entry) -> String {
    let with = if children.is_empty() { String::new() } else { format!("      with {}\n", children.join("; ")) };
    format!("{time}  {node} {what}  ({log}:{line})\n{}{with}", cause.as_ref().map(cause_lines).unwrap_or_default())
}

/// Its message after the name of its one node, where many nodes can have the same.
fn predicate(told: &ToldEpisode) -> Option<&str> {
    told.message.strip_prefix(told.nodes.first().filter(|_| !told.is_fault)?)
}

fn likeness(told: &ToldEpisode) -> impl PartialEq {
    (predicate(told).unwrap_or(&told.message), &told.finding)
}

/// Those that say the same of several nodes, or in several logs, are told once.
fn episode(alike: &[&ToldEpisode]) -> String {
    let ToldEpisode { kind, message, log, line, duration, clauses, finding, .. } = alike[0];
    let (start, end) = (alike.iter().map(|it| &it.start).min(), alike.iter().map(|it| &it.end).max());
    let (Some(start), Some(end)) = (start, end) else { return String::new() };
    let when = match alike.iter().map(|it| it.times).sum::<usize>() {
        1 if start == end => format!("at {start}"),
        1 => format!("from {start}, for {duration}"),
        times => format!("{times} times from {start} to {end}"),
    };
    let logs: BTreeSet<&String> = alike.iter().map(|it| &it.log).collect();
    let others =
        if logs.len() > 1 { format!(", and in {}", counted(logs.len() - 1, "more log")) } else { String::new() };
    let nodes: Vec<&String> = alike.iter().flat_map(|it| &it.nodes).collect::<BTreeSet<_>>().into_iter().collect();
    let message = predicate(alike[0]).map_or(message.clone(), |rest| format!("{}{rest}", listed(&nodes, 3)));
    let mut out = format!("{kind}: {message}\n  {when}  ({log}:{line}{others})\n");
    out.extend(clauses.iter().map(cause_lines));
    if let Some(finding) = finding {
        out += &format!(
            "  `check` has {} at {}:{}: {}\n",
            finding.code, finding.place.file, finding.place.line, finding.message
        );
    }
    out + "\n"
}

pub fn story(Story { logs, episodes, why }: &Story) -> String {
    let mut out = String::new();
    if let Some(chain) = why {
        out.extend(
            chain
                .iter()
                .enumerate()
                .map(|(index, link)| format!("{}{}", if index == 0 { "" } else { "because\n" }, entry(link))),
        );
    } else {
        let mut groups: Vec<Vec<&ToldEpisode>> = Vec::new();
        for told in episodes {
            match groups.iter_mut().find(|it| likeness(it[0]) == likeness(told)) {
                Some(alike) => alike.push(told),
                None => groups.push(vec![told]),
            }
        }
        groups.sort_by_key(|alike| (!alike[0].is_fault, alike.iter().map(|it| &it.start).min()));
        out.extend(groups.iter().map(|alike| episode(alike)));
    }
    let is_shown = |log: &str| why.as_ref().is_none_or(|chain| chain.iter().any(|link| link.log == log));
    for told in logs.iter().filter(|it| is_shown(&it.log)) {
        out.extend(told.notes.iter().map(|note| format!("note: {}: {note}\n", told.log)));
    }
    if why.is_none() {
        let mut kinds: Vec<&str> = episodes.iter().map(|it| it.kind).collect();
        kinds.sort_unstable();
        let counts: Vec<String> =
            kinds.chunk_by(|a, b| a == b).map(|alike| counted(alike.len(), &alike[0].replace('-', " "))).collect();
        let [lines, logical, explained] =
            logs.iter().fold([0; 3], |[a, b, c], it| [a + it.lines, b + it.logical_reports, c + it.explained_reports]);
        out += &format!(
            "{}, {}: {}. The domains explain {explained} of {} by nodes.\n",
            counted(logs.len(), "log"),
            counted(lines, "line"),
            if counts.is_empty() { "no episode".into() } else { listed(&counts, 5) },
            counted(logical, "report")
        );
    }
    out
}
