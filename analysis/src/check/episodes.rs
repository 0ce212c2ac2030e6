//! The finding that foresaw what a log shows.

use super::file::findings;
use crate::finding::Finding;
use crate::finding::depth::Depth;
use crate::query::database::Db;
use crate::run::log::episode::{Episode, EpisodeKind};
use crate::source::codes::{Code, Severity};
use crate::source::inputs::{SourceFile, System};
use crate::source::outline::outline;

/// Parts of the state manager's last words, and the findings that foresee them.
const DEATHS: &[(&str, &[Code])] = &[
    ("does not have such state", &[Code::UndeclaredState]),
    ("declared twice", &[Code::DuplicateName]),
    ("not declared as", &[Code::CrashesSmi]),
    ("not declared", &[Code::UndeclaredName, Code::CrashesSmi]),
    ("does not exist", &[Code::UndeclaredName]),
];

/// Among the findings of the log's domain.
pub fn finding_for(db: &dyn Db, system: System, domain: SourceFile, episode: &Episode) -> Option<Finding> {
    let stands_on_its_clauses = |finding: &Finding| {
        let is_loop = [Code::LocalLoop, Code::BusyLoop, Code::CommandLoop, Code::Oscillation, Code::MoveToOwnState]
            .contains(&finding.code);
        is_loop
            && finding.places().all(|place| episode.clauses.iter().any(|it| it.span.range.contains_range(place.range)))
    };
    match episode.kind {
        EpisodeKind::FailedStart | EpisodeKind::Crash => {
            cause_of_death(findings(db, system, domain, Depth::Quick), &outline(db, domain).text, episode)
        }
        // The deep search is slow, so it runs only where nothing else explains the loop.
        EpisodeKind::Loop if !episode.clauses.is_empty() => [Depth::Full, Depth::Deep]
            .into_iter()
            .find_map(|depth| findings(db, system, domain, depth).into_iter().find(stands_on_its_clauses)),
        _ => None,
    }
}

fn cause_of_death(findings: Vec<Finding>, text: &str, episode: &Episode) -> Option<Finding> {
    let said = episode.last_words.join(" ");
    let is_named = |finding: &Finding| {
        let name = text.get(std::ops::Range::<usize>::from(finding.span.sml_range())).unwrap_or(" ");
        said.split([' ', '<', '>', '|']).any(|word| word.trim_start_matches(':').eq_ignore_ascii_case(name))
    };
    let explains = |it: &Finding| match DEATHS.iter().find(|(words, _)| said.contains(words)) {
        Some((_, codes)) => codes.contains(&it.code) && is_named(it),
        None if said.contains("Not all") => it.code == Code::CrashesSmi && it.message.contains("gets no value"),
        // It says nothing of use where the translator has failed, or where it crashes.
        None if episode.kind == EpisodeKind::FailedStart => {
            let stops_it = it.severity == Severity::Error && !it.has_witness();
            it.code == Code::CrashesSmi
                || (stops_it && !matches!(it.code, Code::UndeclaredState | Code::MoveToOwnState))
        }
        None => false,
    };
    findings.into_iter().filter(explains).min_by_key(|it| it.severity)
}
