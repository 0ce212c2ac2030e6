//! The chain of causes behind one change, through the logs of all domains.

use super::files::Logs;
use super::names::domain_key;
use super::reading::{Details, Stretch, read};
use super::streams::Stream;
use super::told::Entry;
use indicatif::ProgressBar;
use smi_analysis::{LogAnswer, LogQuestion, LogStep, LogSummary};

/// A chain crosses at most so many domains.
const MOST_DOMAINS: usize = 12;

pub fn answer(question: &LogQuestion, stretches: &[(Stretch, LogSummary)]) -> LogAnswer {
    question.answer(&stretches.iter().map(|(_, summary)| summary).collect::<Vec<_>>())
}

/// Follows a change down. Where it comes to `DOMAIN::NODE`, the logs of that domain are read again for the rest.
pub fn chain(streams: &[Stream], stretch: &Stretch, change: &LogStep) -> Vec<Entry> {
    let mut entries = Vec::new();
    add_chain(streams, stretch, change, MOST_DOMAINS, &mut entries);
    entries
}

fn add_chain(streams: &[Stream], stretch: &Stretch, change: &LogStep, domains_left: usize, entries: &mut Vec<Entry>) {
    for step in std::iter::successors(Some(change), |step| step.because.as_deref()) {
        entries.push(Entry::of_step(stretch, step));
        let Some((domain, node)) = step.node.split_once("::").filter(|_| step.state.is_some() && domains_left > 1)
        else {
            continue;
        };
        let question = LogQuestion::new(node.into(), step.state.as_deref().map(String::from), Some(step.moment()));
        let stretches = read_domain(stretch.logs, streams, domain, &question);
        if let Some((index, change)) = answer(&question, &stretches).change {
            return add_chain(streams, &stretches[index].0, &change, domains_left - 1, entries);
        }
    }
}

fn read_domain<'l>(
    logs: &'l Logs,
    streams: &[Stream],
    domain: &str,
    question: &LogQuestion,
) -> Vec<(Stretch<'l>, LogSummary)> {
    let is_it = |name: &Option<String>| name.as_deref().map(domain_key) == Some(domain_key(domain));
    let own = streams.iter().filter(|it| {
        let first = &logs.files[it.parts[0].file];
        !first.is_pipe && is_it(&first.domain_name)
    });
    let read = |it| read(logs, it, Details::Kept(Some(question.clone())), &ProgressBar::hidden(), &mut |_, _| {});
    own.flat_map(|it| read(it).stretches).filter(|(stretch, _)| is_it(&stretch.domain_name)).collect()
}
