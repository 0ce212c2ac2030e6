//! The forms that earlier releases had, so that programs written against them keep working. The binary uses none.

use crate::api::{Analysis, Cursor};
use crate::error::Error;
use crate::export::choice::ContextChoice;
use crate::export::graph::Graph;
use crate::export::models::file::{ExportedFile, ModelLanguage};
use crate::finding::Finding;
use crate::finding::evidence::{Evidence, LoopEvidence};
use crate::formats::log::time::LogTime;
use crate::run::log::question::LogQuestion;
use crate::run::log::step::LogStep;
use crate::run::scenario::Scenario;
use crate::run::session::Session;
use crate::run::verdicts::Verification;
use crate::source::inputs::{SourceFile, System};
use crate::text::edits::Edit;
use smi_syntax::TextRange;
use std::marker::PhantomData;

impl Finding {
    pub(crate) fn with_released_fields(mut self) -> Finding {
        match self.evidence.clone() {
            Evidence::LocalLoop(LoopEvidence { cycle, witness, .. }) => (self.cycle, self.witness) = (cycle, witness),
            Evidence::CommandLoop { tree, .. } => self.tree = tree,
            Evidence::Oscillation { trace } => self.trace = trace,
            Evidence::Resting(evidence) => self.witness = evidence.witness,
            Evidence::None => {}
        }
        self
    }
}

fn in_words<T>(outcome: Result<T, Error>) -> Result<T, String> {
    outcome.map_err(|error| error.to_string())
}

#[doc(hidden)]
impl Analysis {
    pub fn graph(
        &self,
        system: System,
        file: SourceFile,
        machine: Option<&str>,
        choice: ContextChoice,
    ) -> Result<Graph, String> {
        in_words(self.state_graph(system, file, machine, choice))
    }

    pub fn export(&self, scenario: Scenario, language: ModelLanguage) -> Result<Vec<ExportedFile>, String> {
        in_words(self.model_files(scenario, language))
    }

    pub fn verify(
        &self,
        scenario: Scenario,
        budget: Option<usize>,
        progress: &dyn Fn(usize),
    ) -> Result<Verification, String> {
        in_words(self.verdicts(scenario, budget, progress))
    }

    pub fn prepare_rename(&self, at: Cursor) -> Result<TextRange, String> {
        in_words(self.renamed_range(at))
    }

    pub fn rename(&self, at: Cursor, new_name: &str) -> Result<Vec<(SourceFile, Edit)>, String> {
        in_words(self.rename_edits(at, new_name))
    }

    pub fn simulate<T>(&self, scenario: Scenario, session: impl FnOnce(&mut Simulation) -> T) -> Result<T, String> {
        in_words(self.start_session(scenario)).map(|it| session(&mut Simulation(it, PhantomData)))
    }

    pub fn replay<T>(
        &self,
        system: System,
        finding: &Finding,
        node: Option<&str>,
        session: impl FnOnce(&mut Simulation) -> T,
    ) -> Result<T, String> {
        in_words(self.replay_session(system, finding, node)).map(|it| session(&mut Simulation(it, PhantomData)))
    }
}

#[doc(hidden)]
impl LogQuestion {
    /// A change within the moment is better than one before it, and a later one than an earlier. `None` for one that is
    /// not asked about. [`LogQuestion::answer`] also knows the order of lines, and which day is meant.
    pub fn rank(&self, step: &LogStep) -> Option<(bool, LogTime)> {
        Some((self.at.map_or(Some(true), |at| at.holds(step.time)).filter(|_| self.is_about(step))?, step.time))
    }
}

/// A [`Session`] that answers in lines of text.
#[doc(hidden)]
pub struct Simulation<'a>(Session, PhantomData<&'a Analysis>);

impl Simulation<'_> {
    pub fn opening(&self) -> Vec<String> {
        self.0.opening().lines()
    }

    pub fn node_of_script(script: &str) -> Option<String> {
        Session::node_of_script(script)
    }

    pub fn execute(&mut self, line: &str) -> Result<Vec<String>, String> {
        in_words(self.0.execute(line)).map(|reply| reply.lines())
    }
}
