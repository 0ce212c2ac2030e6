//! Puts the files of each domain in order, joins those that one run goes through, and finds the copies.

use super::files::LogFile;
use super::lines::Lines;
use super::names::domain_key;
use super::parts::{Counter, Part, Repeated, each_line};
use indicatif::ProgressBar;
use rustc_hash::FxBuildHasher;
use smi_analysis::{LogTime, time_of_log_line};
use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::hash::BuildHasher;
use std::ops::ControlFlow;

/// Logs that agree in so many lines are taken to agree from there on.
const COMPARED_LINES: usize = 50_000;
const END_BYTES: u64 = 1 << 18;

/// Files that are read as one.
pub struct Stream {
    pub parts: Vec<Part>,
    /// Files whose lines it has already.
    pub copies: Vec<usize>,
    first_time: Option<LogTime>,
    last_time: Option<LogTime>,
}

fn last_time(file: &LogFile) -> Option<LogTime> {
    let last_in = |bytes: u64| {
        Lines::open_near_end(&file.path, bytes).ok()?.owned().filter_map(|it| time_of_log_line(&it)).last()
    };
    last_in(END_BYTES).or_else(|| last_in(u64::MAX))
}

/// The hash and the time of each line that counts, from a time on. With how many such lines there are in all.
fn fingerprints(
    files: &[LogFile],
    parts: &[Part],
    from: Option<LogTime>,
    most: usize,
) -> (Vec<(u64, Option<LogTime>)>, usize) {
    let (mut counter, mut prints, mut count) = (Counter::default(), Vec::new(), 0);
    each_line(files, parts, &ProgressBar::hidden(), |_, line| {
        if counter.counts(line) && (count > 0 || from.is_none() || time_of_log_line(line) == from) {
            prints.extend((count < most).then(|| (FxBuildHasher.hash_one(line.trim_ascii()), time_of_log_line(line))));
            count += 1;
        }
        ControlFlow::Continue(())
    });
    (prints, count)
}

enum Overlap {
    Copy,
    Lines(usize),
}

/// Whether the later parts begin with lines that the earlier have. `is_next` if their names say that they follow.
fn overlap(files: &[LogFile], earlier: &[Part], later: &[Part], is_next: bool) -> Option<Overlap> {
    let (new, new_count) = fingerprints(files, later, None, COMPARED_LINES);
    let start = new.first()?.1;
    let (old, old_count) = fingerprints(files, earlier, start, 2 * COMPARED_LINES);
    let at_once = old.iter().take_while(|it| it.1.is_none() || it.1 == start).count();
    let fits = |&from: &usize| {
        let length = new.len().min(old.len() - from);
        // A loop repeats its lines within one millisecond, so those alone prove little.
        let is_telling = from + length > at_once || files[later[0].file].has_head || (!is_next && length == new.len());
        is_telling && old[from..][..length] == new[..length]
    };
    let shared = old_count - (0..at_once).find(fits)?;
    Some(if new_count <= shared { Overlap::Copy } else { Overlap::Lines(shared) })
}

/// The oldest first. Times decide, and names where times cannot.
fn in_order(files: &[LogFile], mut group: Vec<usize>) -> Vec<usize> {
    group.sort_by_key(|&it| (files[it].path.parent(), files[it].age));
    // A part with no report stands after the one that its name follows.
    let mut times = Vec::new();
    for (at, &index) in group.iter().enumerate() {
        let before = (0..at).rfind(|&it| files[group[it]].age.leads_to(files[index].age)).and_then(|it| times[it]);
        let before = before.filter(|_| !files[index].has_head);
        let after = || group[at..].iter().find_map(|&it| files[it].first_time);
        times.push(files[index].first_time.or(before).or_else(after));
    }
    let mut order: Vec<(Option<LogTime>, usize)> = times.into_iter().zip(group).collect();
    order.sort_by_key(|&(time, index)| (time, !files[index].has_head));
    for start in 1..order.len() {
        for at in (1..=start).rev() {
            let [(Some(first), a), (Some(second), b)] = [order[at - 1], order[at]] else { break };
            let is_older = files[a].path.parent() == files[b].path.parent() && files[b].age < files[a].age;
            if !(is_older && first != second && first.is_unordered_with(second)) {
                break;
            }
            order.swap(at - 1, at);
        }
    }
    order.into_iter().map(|(_, index)| index).collect()
}

impl Stream {
    fn last<'f>(&self, files: &'f [LogFile]) -> &'f LogFile {
        &files[self.parts[self.parts.len() - 1].file]
    }

    /// Whether it may still go on when the other begins.
    fn may_reach(&self, other: &Stream) -> bool {
        self.last_time.zip(other.first_time).is_some_and(|(last, first)| first <= last || last.is_unordered_with(first))
    }

    fn may_end_before(&self, other: &Stream) -> bool {
        self.last_time.zip(other.first_time).is_none_or(|(last, first)| last <= first || last.is_unordered_with(first))
    }

    fn take_in(&mut self, mut other: Stream, overlap: Overlap, repeated: impl Fn(usize) -> Repeated) {
        match overlap {
            Overlap::Copy => self.copies.extend(other.parts.iter().map(|it| it.file)),
            Overlap::Lines(shared) => {
                other.parts[0].repeated = repeated(shared);
                self.parts.extend(other.parts);
                (self.first_time, self.last_time) =
                    (self.first_time.or(other.first_time), other.last_time.or(self.last_time));
            }
        }
        self.copies.extend(other.copies);
    }
}

/// Joins the files whose names say that one follows the other.
fn joined(files: &[LogFile], order: Vec<usize>) -> Vec<Stream> {
    let (mut streams, is_alone) = (Vec::<Stream>::new(), order.len() == 1);
    for index in order {
        let file = &files[index];
        let last_time = if is_alone { None } else { last_time(file) };
        let own =
            Stream { parts: vec![Part::whole(index)], copies: Vec::new(), first_time: file.first_time, last_time };
        let leads_here =
            |it: &LogFile| !file.has_head && it.path.parent() == file.path.parent() && it.age.leads_to(file.age);
        let joint = streams.iter_mut().rfind(|it| leads_here(it.last(files))).and_then(|before| {
            let shared = before
                .may_reach(&own)
                .then(|| overlap(files, &before.parts[before.parts.len() - 1..], &own.parts, true));
            Some((shared.flatten().or(before.may_end_before(&own).then_some(Overlap::Lines(0)))?, before))
        });
        match joint {
            Some((overlap, before)) => before.take_in(own, overlap, |of_file| Repeated { of_file, of_rest: 0 }),
            None => streams.push(own),
        }
    }
    streams
}

/// A stream whose lines another has is not read, or only from where that ends.
fn without_copies(files: &[LogFile], mut all: Vec<Stream>) -> Vec<Stream> {
    // Of those that begin together, the one that is read has a domain, is the longest, and is the present file.
    for alike in all.chunk_by_mut(|a, b| a.first_time == b.first_time) {
        alike.sort_by_key(|it| {
            let (first, last) = (&files[it.parts[0].file], it.last(files));
            (!first.has_head, last.domain.is_none(), Reverse(it.last_time), Reverse(last.age), last.shown.len())
        });
    }
    let mut streams: Vec<Stream> = Vec::new();
    for own in all {
        let mut reaching = streams.iter_mut().filter(|it| it.may_reach(&own));
        match reaching.find_map(|before| Some((overlap(files, &before.parts, &own.parts, false)?, before))) {
            Some((overlap, before)) => before.take_in(own, overlap, |of_rest| Repeated { of_file: 0, of_rest }),
            None => streams.push(own),
        }
    }
    streams
}

/// Domain by domain, the oldest first. A pipe can be read only once, so it is compared with nothing.
pub fn streams(files: &[LogFile]) -> Vec<Stream> {
    let mut groups: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (index, file) in files.iter().enumerate() {
        groups
            .entry((file.is_pipe.then_some(index), file.domain_name.as_deref().map(domain_key)))
            .or_default()
            .push(index);
    }
    groups.into_values().flat_map(|group| without_copies(files, joined(files, in_order(files, group)))).collect()
}
