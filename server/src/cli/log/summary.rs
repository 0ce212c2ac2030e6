//! What the text, the page and the editors all begin with: which domains died, hung or spun, and each episode once.

use super::told::{Cause, Foreseen, Place, ToldEpisode, ToldLog};
use rustc_hash::FxHashMap;
use serde::Serialize;
use smi_analysis::EpisodeKind;
use smi_analysis::wording::{counted, listed};
use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::hash::Hash;

/// The gravest first, each with what its domain did.
const FAULTS: [(EpisodeKind, &str); 4] = [
    (EpisodeKind::Crash, "died"),
    (EpisodeKind::FailedStart, "died while starting"),
    (EpisodeKind::Loop, "spun"),
    (EpisodeKind::Hang, "hung"),
];

#[derive(Serialize)]
pub struct Headline {
    pub text: String,
    /// The index of its latest episode among the folded ones; none where it says that all is well.
    pub folded: Option<usize>,
}

/// Episodes that say the same of several nodes, or in several logs. The fields are those of the latest.
#[derive(Serialize)]
pub struct Folded {
    pub kind: &'static str,
    pub is_fault: bool,
    pub message: String,
    pub domain: Option<String>,
    /// In words.
    pub when: String,
    pub log: String,
    pub line: usize,
    pub more_logs: usize,
    pub clauses: Vec<Cause>,
    pub finding: Option<Foreseen>,
    pub replay: Option<Place>,
}

fn gravity(kind: EpisodeKind) -> usize {
    FAULTS.iter().position(|it| it.0 == kind).unwrap_or(FAULTS.len())
}

/// Its message after the name of its one node, where many nodes can have the same.
fn predicate(told: &ToldEpisode) -> Option<&str> {
    told.message.strip_prefix(told.nodes.first().filter(|_| !told.class.is_fault())?)
}

fn likeness(told: &ToldEpisode) -> impl Eq + Hash {
    // The message of a loop says how long it was.
    let words = if told.class == EpisodeKind::Loop { "" } else { predicate(told).unwrap_or(&told.message) };
    let own = told
        .class
        .is_fault()
        .then(|| (&told.domain, &told.nodes, told.clauses.iter().map(|it| it.place.line).collect::<BTreeSet<_>>()));
    (told.kind, words, own, &told.finding)
}

/// The gravest first, and of those the latest. Within each, the latest is last.
fn groups<'e, K: Eq + Hash>(
    episodes: impl Iterator<Item = &'e ToldEpisode>,
    key: impl Fn(&'e ToldEpisode) -> K,
) -> Vec<Vec<&'e ToldEpisode>> {
    let (mut indices, mut groups) = (FxHashMap::default(), Vec::<Vec<&ToldEpisode>>::new());
    for told in episodes {
        let index = *indices.entry(key(told)).or_insert(groups.len());
        groups.resize_with(groups.len().max(index + 1), Vec::new);
        groups[index].push(told);
    }
    groups.iter_mut().for_each(|alike| alike.sort_by_key(|it| (&it.end, Reverse(it.line))));
    groups.sort_by_key(|alike| alike.last().map(|it| (gravity(it.class), Reverse(&it.end))));
    groups
}

fn when(alike: &[&ToldEpisode], times: usize) -> String {
    let (first, last) = (alike.iter().map(|it| &it.start).min().unwrap_or(&alike[0].start), alike[alike.len() - 1]);
    match times {
        1 if last.start == last.end => format!("at {}", last.start),
        1 => format!("from {}, for {}", last.start, last.duration),
        _ if *first == last.end => format!("{times} times at {first}"),
        _ => format!("{times} times from {first} to {}", last.end),
    }
}

pub fn folded(episodes: &[ToldEpisode]) -> Vec<Folded> {
    let fold = |alike: Vec<&ToldEpisode>| {
        let latest = alike[alike.len() - 1];
        let nodes: Vec<&String> = alike.iter().flat_map(|it| &it.nodes).collect::<BTreeSet<_>>().into_iter().collect();
        let ToldEpisode { kind, message, domain, log, line, clauses, finding, replay, class, .. } = latest.clone();
        Folded {
            kind,
            is_fault: class.is_fault(),
            message: predicate(latest).map_or(message, |rest| format!("{}{rest}", listed(&nodes, 3))),
            domain,
            when: when(&alike, alike.iter().map(|it| it.times).sum()),
            log,
            line,
            more_logs: alike.iter().map(|it| &it.log).collect::<BTreeSet<_>>().len() - 1,
            clauses,
            finding,
            replay,
        }
    };
    groups(episodes.iter(), likeness).into_iter().map(fold).collect()
}

pub fn headlines(episodes: &[ToldEpisode], folded: &[Folded], logs: &[ToldLog]) -> Vec<Headline> {
    let whose = |it: &ToldEpisode| it.domain.clone().unwrap_or_else(|| format!("The domain of {}", it.log));
    let headline = |mut alike: Vec<&ToldEpisode>| {
        // Those who wait, and those for whom they wait, are one hang.
        alike.dedup_by(|a, b| a.class == EpisodeKind::Hang && (&a.log, &a.end) == (&b.log, &b.end));
        let latest = alike[alike.len() - 1];
        let (verb, times) = (FAULTS[gravity(latest.class)].1, alike.iter().map(|it| it.times).sum());
        let folded = folded.iter().position(|it| it.kind == latest.kind && it.domain == latest.domain);
        Headline { text: format!("{} {verb} {}.", whose(latest), when(&alike, times)), folded }
    };
    let faults = episodes.iter().filter(|it| it.class.is_fault());
    let mut lines: Vec<Headline> = groups(faults, |it| (it.kind, whose(it))).into_iter().map(headline).collect();
    let plain = |text: String| Headline { text, folded: None };
    if lines.is_empty() {
        let (start, end) =
            (logs.iter().filter_map(|it| it.start.as_ref()).min(), logs.iter().filter_map(|it| it.end.as_ref()).max());
        let span = start.zip(end).map(|(start, end)| format!(" from {start} to {end}")).unwrap_or_default();
        lines.push(plain(format!("The logs show no domain that died, hung or spun{span}.")));
    }
    let unread: usize = logs.iter().map(|it| it.unread_lines).sum();
    lines.extend(
        (unread > 0).then(|| plain(format!("{} could not be read, and may hide more.", counted(unread, "line")))),
    );
    lines
}
