//! Finds episodes in the lines of a log. It needs no domain, and what it keeps does not grow with the log.

use super::causes::LogCause;
use super::episode::{At, Episode, EpisodeKind, duration_in_words};
use crate::model::Name;
use crate::text::wording::listed;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// So many reports of one node in a row, which no command and no news from outside explains, are a loop.
const LOOP_REPORTS: usize = 24;
/// In milliseconds: a longer silence of the node ends its row.
const LOOP_PAUSE: i64 = 30_000;
/// In milliseconds. What may be a device is taken for one if it pauses so long between its reports.
const DEVICE_PAUSE: i64 = 10;

/// Binary data could otherwise bring a new name with every line.
const MOST_NODES: usize = 200_000;
const MOST_EPISODES: usize = 5_000;
const MOST_IN_A_ROUND: usize = 12;

#[derive(Default)]
pub struct Watched {
    pub name: Name,
    pub state: Name,
    /// `None` until the log or the domain says.
    pub is_device: Option<bool>,
    /// The command that it has begun, and not reported on.
    pub executing: Option<(Name, At)>,
    pub last_report: At,
    row: Row,
}

/// A node's latest reports that it made of its own accord.
#[derive(Default)]
struct Row {
    start: At,
    last: At,
    reports: usize,
    /// Those since the last news from outside.
    unexplained: usize,
    /// When it was last seen to loop.
    looped: Option<(At, usize)>,
    states: Vec<Name>,
    clauses: Vec<Arc<LogCause>>,
}

#[derive(Default)]
pub struct Watch {
    pub nodes: Vec<Watched>,
    ids: FxHashMap<Box<str>, usize>,
    /// The log has listed its logical objects as they started up, so all others are devices.
    has_listed_logic: bool,
    pub episodes: Vec<Episode>,
    /// Those past the limit.
    pub further_episodes: usize,
    known: FxHashMap<(EpisodeKind, String), usize>,
    /// The line of the last news that may concern any node.
    news: usize,
}

impl Watch {
    pub fn add_node(&mut self, name: Name) -> usize {
        self.ids.entry(name.as_ref().into()).or_insert(self.nodes.len());
        self.nodes.push(Watched { name, ..Watched::default() });
        self.nodes.len() - 1
    }

    pub fn id_of(&self, name: &str) -> Option<usize> {
        self.ids.get(name).or_else(|| self.ids.get(name.to_ascii_uppercase().as_str())).copied()
    }

    pub fn is_full(&self) -> bool {
        self.nodes.len() >= MOST_NODES
    }

    pub fn starts_up(&mut self, node: usize, is_device: bool) {
        self.nodes[node].is_device.get_or_insert(is_device);
        self.has_listed_logic |= !is_device;
    }

    /// For a report that it makes now.
    pub fn is_device(&self, node: usize, at: At) -> bool {
        let own = &self.nodes[node];
        own.is_device.unwrap_or_else(|| self.has_listed_logic || at.elapsed - own.last_report.elapsed >= DEVICE_PAUSE)
    }

    /// Those with one key are one episode that happened several times.
    pub fn add(&mut self, key: String, episode: Episode) {
        match self.known.get(&(episode.kind, key.clone())) {
            Some(&index) => {
                self.episodes[index].times += 1;
                self.episodes[index].extend_over(&episode);
            }
            None if self.episodes.len() == MOST_EPISODES => self.further_episodes += 1,
            None => {
                self.known.insert((episode.kind, key), self.episodes.len());
                self.episodes.push(episode);
            }
        }
    }

    pub fn add_once(&mut self, kind: EpisodeKind, at: At, node: Name, message: String) {
        self.add(message.clone(), Episode::new(kind, at, vec![node], message));
    }

    /// An operator or a device has given some node, or else any, a reason to move.
    pub fn hear_news(&mut self, line: usize, node: Option<usize>) {
        match node {
            Some(node) => self.nodes[node].row.unexplained = 0,
            None => self.news = line,
        }
    }

    pub fn reports(&mut self, at: At, node: usize, state: &str, cause: Option<&Arc<LogCause>>) {
        let is_device = self.is_device(node, at);
        let own = &mut self.nodes[node];
        own.last_report = at;
        if *own.state != *state {
            own.state = Name::new(state);
        }
        if is_device {
            own.row.unexplained = 0;
        }
        if own.executing.take().is_some() || is_device {
            return;
        }
        let row = &mut own.row;
        if row.last.line < self.news {
            row.unexplained = 0;
        }
        let is_broken = at.elapsed - row.last.elapsed > LOOP_PAUSE;
        // News does not end a loop that goes on through it.
        let is_over = row.looped.map_or(row.unexplained == 0, |(_, reports)| row.reports > reports + 4 * LOOP_REPORTS);
        if is_broken || is_over {
            self.end_row(node);
            self.nodes[node].row.start = at;
        }
        let Watched { row, state, .. } = &mut self.nodes[node];
        (row.last, row.reports, row.unexplained) = (at, row.reports + 1, row.unexplained + 1);
        if row.unexplained >= LOOP_REPORTS {
            row.looped = Some((at, row.reports));
        }
        // The first few reports may only lead to the loop.
        if row.unexplained > LOOP_REPORTS / 3 {
            if row.states.len() < MOST_IN_A_ROUND && !row.states.contains(state) {
                row.states.push(state.clone());
            }
            let is_new = |it: &&Arc<LogCause>| {
                row.clauses.len() < MOST_IN_A_ROUND && !row.clauses.iter().any(|known| Arc::ptr_eq(known, it))
            };
            row.clauses.extend(cause.filter(is_new).cloned());
        }
    }

    fn end_row(&mut self, node: usize) {
        let Row { start, looped, mut states, clauses, .. } = std::mem::take(&mut self.nodes[node].row);
        let (Some((end, reports)), name) = (looped, self.nodes[node].name.clone()) else { return };
        let what = match &states[..] {
            [only] => format!("keeps acting in state {only}"),
            _ => format!("goes round and round between {}", listed(&states, 6)),
        };
        let message = format!("{name} {what}: {reports} reports in {}", duration_in_words(end.elapsed - start.elapsed));
        states.sort();
        self.add(
            format!("{name} {states:?}"),
            Episode { clauses, ..Episode::new(EpisodeKind::Loop, start, vec![name], message).until(end) },
        );
    }

    /// The run has ended.
    pub fn end_rows(&mut self) {
        let mut nodes: Vec<usize> = (0..self.nodes.len()).collect();
        nodes.sort_by_key(|&node| self.nodes[node].row.start);
        nodes.into_iter().for_each(|node| self.end_row(node));
    }

    /// In the order of the log. Nodes that loop at one time are one episode, since one usually drives the others.
    pub fn into_episodes(mut self) -> Vec<Episode> {
        self.episodes.sort_by_key(|episode| episode.line);
        let mut merged: Vec<Episode> = Vec::new();
        for episode in self.episodes {
            let is_together = |it: &&mut Episode| {
                [it.kind, episode.kind] == [EpisodeKind::Loop; 2]
                    && it.times == episode.times
                    && (it.elapsed.0 - episode.elapsed.0).abs().max((it.elapsed.1 - episode.elapsed.1).abs()) <= 1_000
            };
            match merged.iter_mut().rev().take(MOST_IN_A_ROUND).find(is_together) {
                Some(earlier) => {
                    earlier.extend_over(&episode);
                    earlier
                        .nodes
                        .extend(episode.nodes.into_iter().filter(|it| !earlier.nodes.contains(it)).collect::<Vec<_>>());
                    earlier.clauses.extend(
                        episode.clauses.into_iter().filter(|it| !earlier.clauses.contains(it)).collect::<Vec<_>>(),
                    );
                }
                None => merged.push(episode),
            }
        }
        for episode in merged.iter_mut().filter(|it| it.kind == EpisodeKind::Loop && it.nodes.len() > 1) {
            episode.message += &format!(", together with {}", listed(&episode.nodes[1..], 4));
        }
        merged
    }
}
