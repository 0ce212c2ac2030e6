//! Findings on a part of the machine under check.

use super::Finding;
use super::evidence::Evidence;
use crate::model::{ClauseId, Name, Site, StateId};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::span::Span;
use smi_syntax::TextRange;

impl MachineCheck<'_> {
    /// A finding whose positions count from the start of this declaration, at its place in the file.
    pub fn placed(&self, mut finding: Finding) -> Finding {
        let (start, export_map) = (self.item.range.start(), self.file.outline.export_map.as_deref());
        let cycle = if let Evidence::LocalLoop(it) = &mut finding.evidence { &mut it.cycle[..] } else { &mut [] };
        let related = finding.related.iter_mut().map(|(span, _)| span);
        for span in related.chain(cycle.iter_mut().map(|step| &mut step.span)).chain([&mut finding.span]) {
            *span = Span::mapped(span.file, export_map, span.range + start);
        }
        finding.fixes.iter_mut().flat_map(|fix| &mut fix.edits).for_each(|edit| edit.range += start);
        finding
    }

    pub fn finding(&self, code: Code, site: Site, state: Option<StateId>, message: String) -> Finding {
        Finding {
            machine: Some(self.name().clone()),
            state: state.map(|state| self.machine.state_name(state).clone()),
            ..Finding::new(code, self.span(site), message)
        }
    }

    /// On a range of the file as SML, in whichever state holds it.
    pub fn on_range(&self, code: Code, range: TextRange, message: String) -> Finding {
        let states = &self.machine.body.states;
        let state = states
            .partition_point(|it| self.item.range_of(it.site).start() <= range.start())
            .checked_sub(1)
            .map(StateId);
        let span = Span::mapped(self.file.file, self.file.outline.export_map.as_deref(), range);
        Finding { span, ..self.finding(code, self.machine.name.site, state, message) }
    }

    pub fn on_clause(&self, code: Code, clause: ClauseId, message: String) -> Finding {
        let site = self.machine.body.when(clause).site;
        self.finding(code, site, Some(clause.state), message)
    }

    pub fn undecided(&self, question: &str, nodes: Vec<Name>) -> Finding {
        let message = format!("undecided: the check gave up on {question} in `{}`", self.name());
        let finding = Finding { nodes, ..self.finding(Code::Undecided, self.machine.name.site, None, message) };
        finding
            .note("its conditions are too hard to solve in time, so there may be faults that are not reported")
            .help("simplify its largest conditions, or split it into smaller machines")
    }
}

impl<'a> FileCheck<'a> {
    /// On a range of the file as SML, in whichever machine holds it.
    pub fn on_range(&'a self, code: Code, range: TextRange, message: String) -> Finding {
        match self.machine_at_offset(range.start()) {
            Some(machine) => machine.on_range(code, range, message),
            None => Finding::new(code, Span::of_sml(self.db, self.file, range), message),
        }
    }
}
