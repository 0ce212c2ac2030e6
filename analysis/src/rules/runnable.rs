//! Refuses to run a system that could not be read in full, since a run of what is left would mislead.

use super::depth::Depth;
use super::file::findings;
use super::syntax::first_syntax_error;
use crate::error::{Error, ScenarioError};
use crate::query::database::Db;
use crate::run::scenario::{Bound, Scenario};
use crate::run::sources::place_of;
use crate::source::codes::Severity;
use crate::source::span::Span;
use crate::system::hierarchy::{TreeProblem, hierarchy};
use crate::system::lookup::requirements_in;

pub fn runnable<'a>(db: &'a dyn Db, scenario: Scenario) -> Result<Bound<'a>, Error> {
    let faulty = |span: Span, message: String| Err(ScenarioError::Faulty { place: place_of(db, span), message }.into());
    if let Some(file) = scenario.file.filter(|&file| requirements_in(db, file).is_some())
        && let Some(error) =
            findings(db, scenario.system, file, Depth::Quick).into_iter().find(|it| it.severity == Severity::Error)
    {
        return faulty(error.span, error.message);
    }
    let bound = scenario.resolve(db)?;
    let binding = &bound.binding;
    if binding.top.domain.is_none()
        && let Some(TreeProblem { file, range, flaw }) = hierarchy(db, scenario.system).problems.first()
    {
        return faulty(Span::of_text(*file, *range), flaw.to_string());
    }
    let sources = binding.kinds(&binding.nodes).into_iter().filter_map(|kind| kind.logic().and(kind.source.as_ref()));
    let mut broken = sources.filter(|(_, machine)| machine.has_syntax_error);
    match broken.find_map(|(home, _)| first_syntax_error(db, home.file)) {
        Some(error) => faulty(error.span, format!("syntax error: {}", error.message)),
        None => Ok(bound),
    }
}
