//! Findings on a part of the machine under check.

use super::finding::Finding;
use crate::model::{ClauseId, Name, Site, StateId};
use crate::query::checks::MachineCheck;
use crate::source::codes::Code;

impl MachineCheck<'_> {
    pub fn finding(&self, code: Code, site: Site, state: Option<StateId>, message: String) -> Finding {
        Finding {
            machine: Some(self.name().clone()),
            state: state.map(|state| self.machine.state_name(state).clone()),
            ..Finding::new(code, self.span(site), message)
        }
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
