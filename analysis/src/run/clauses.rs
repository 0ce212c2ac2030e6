//! Whether each clause of a running node is true now.

use super::session::Session;
use super::watch::GHOST;
use crate::model::{Op, When, WithIds};
use crate::semantics::condition::Evaluator;
use crate::semantics::engine::program::Stage;
use crate::semantics::engine::program::guards::Reading;
use crate::semantics::engine::step::viewpoint::Viewpoint;
use crate::semantics::logic::Booleans;
use crate::source::span::Span;
use crate::text::wording::listed;

/// One clause, as one node finds it now.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ClauseView {
    pub span: Span,
    /// The node is in its state, or at its `wait_for`.
    pub is_present: bool,
    pub is_true: bool,
    /// `true` or `false`, and what keeps a true one from firing.
    pub words: String,
}

impl Session {
    /// Where the state that a node is in is declared.
    pub fn declaration_of_state(&self, node: usize) -> Option<Span> {
        let id = *self.nodes.get(node)?;
        let unit = &self.system.units[id];
        Some(self.sources.excerpt(unit, unit.kind.site_of_state(self.system.state(&self.now.config, id))?)?.span)
    }

    /// Those of all its states, and then those of the `wait_for` that it is at.
    pub fn clauses(&self, node: usize) -> Vec<ClauseView> {
        let (system, config) = (&self.system, &self.now.config);
        let Some((&id, program)) = self.nodes.get(node).and_then(|id| Some((id, system.units[*id].program.as_ref()?)))
        else {
            return Vec::new();
        };
        let (unit, body, present) = (&system.units[id], &*program.machine.body, system.state(config, id));
        let span = |site| self.sources.excerpt(unit, site).map(|it| it.span);
        let mut views = Vec::new();
        let mut add = |whens: &[When], viewpoint: Viewpoint, is_present: bool, mut hindrance: Option<String>| {
            let evaluator = &mut Evaluator { logic: &mut Booleans, world: &viewpoint, body };
            for when in whens {
                let truth = evaluator.truth(&when.condition);
                let tested: Vec<_> = when.condition.tests(body).map(|it| it.of.subject).collect();
                let mut busy: Vec<_> = viewpoint.selected(&tested).filter(|&it| viewpoint.is_busy(it)).collect();
                busy.sort_unstable();
                busy.dedup();
                let busy: Vec<_> = busy.into_iter().map(|it| &system.units[system.real(it)].name).collect();
                let words = match &hindrance {
                    _ if truth.ghost => GHOST.into(),
                    _ if !truth.yes => "false".into(),
                    Some(hindrance) => format!("true, but {hindrance}"),
                    None if busy.is_empty() => {
                        hindrance = Some("an earlier clause comes first".into());
                        "true".into()
                    }
                    None => {
                        let verb = if busy.len() == 1 { "is" } else { "are" };
                        format!("true, but skipped while {} {verb} busy", listed(&busy, 2))
                    }
                };
                views.extend(span(when.site).map(|span| ClauseView { span, is_present, is_true: truth.yes, words }));
            }
        };
        let viewpoint = Viewpoint::new(system, config, id);
        for (state, declared) in body.states.iter().with_ids() {
            let hindrance = match present == state {
                true => viewpoint.is_busy(id).then(|| format!("{} is busy", unit.name)),
                false => Some(format!("{} is not in {}", unit.name, declared.name.name)),
            };
            add(&declared.whens, viewpoint, present == state, hindrance);
        }
        if let Stage::Listening(awaited) = system.stage(config, id) {
            for instruction in body.instructions() {
                if let Op::WaitFor(whens) = &instruction.op
                    && whens.first().map(|it| it.site) == awaited.first().map(|it| it.site)
                {
                    add(whens, Viewpoint::at_location(system, config, id), true, None);
                }
            }
        }
        views
    }
}
