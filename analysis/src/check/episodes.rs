//! The finding that foresaw what a log shows.

use super::file::findings;
use crate::finding::Finding;
use crate::finding::depth::Depth;
use crate::query::database::Db;
use crate::run::log::episode::{Episode, EpisodeKind};
use crate::source::codes::{Code, Severity};
use crate::source::inputs::{SourceFile, System};

/// Among the findings of the log's domain.
pub fn finding_for(db: &dyn Db, system: System, domain: SourceFile, episode: &Episode) -> Option<Finding> {
    let stands_on_its_clauses = |finding: &Finding| {
        let is_loop = [Code::LocalLoop, Code::BusyLoop, Code::CommandLoop, Code::Oscillation, Code::MoveToOwnState]
            .contains(&finding.code);
        is_loop
            && finding.places().all(|place| episode.clauses.iter().any(|it| it.span.range.contains_range(place.range)))
    };
    match episode.kind {
        EpisodeKind::FailedStart => {
            let stops_it =
                |it: &Finding| it.code == Code::CrashesSmi || (it.severity == Severity::Error && !it.has_witness());
            findings(db, system, domain, Depth::Quick).into_iter().filter(stops_it).min_by_key(|it| it.severity)
        }
        // The deep search is slow, so it runs only where nothing else explains the loop.
        EpisodeKind::Loop if !episode.clauses.is_empty() => [Depth::Full, Depth::Deep]
            .into_iter()
            .find_map(|depth| findings(db, system, domain, depth).into_iter().find(stands_on_its_clauses)),
        _ => None,
    }
}
