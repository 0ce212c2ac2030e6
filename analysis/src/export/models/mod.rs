//! Models for outside model checkers. Both are printed from one list of guarded transitions, which are the explorer's
//! steps written out, so the three tools check the same system.

mod formulas;
mod mcrl2;
mod names;
mod promela;
mod transitions;

use crate::Analysis;
use crate::model::Requirements;
use crate::semantics::running::Unsupported;
use crate::semantics::running::environment::Environment;
use crate::simulate::verdicts::Scenario;
use transitions::Model;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelLanguage {
    Mcrl2,
    Promela,
}

/// A file to write.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ExportedFile {
    /// Safe on every system.
    pub name: String,
    pub text: String,
}

impl Analysis {
    /// The model first, then any formulas.
    pub fn export(&self, scenario: Scenario, language: ModelLanguage) -> Result<Vec<ExportedFile>, String> {
        let (binding, file) = scenario.bind(&self.db)?;
        let (running, environment) =
            Environment::around(&binding, file, false).map_err(|Unsupported(reason)| reason)?;
        let none = Requirements::default();
        let model = Model::new(&self.db, &running, &environment, file.unwrap_or(&none))?;
        match language {
            ModelLanguage::Mcrl2 => Ok([vec![mcrl2::model(&model)], formulas::all(&model)].concat()),
            ModelLanguage::Promela => promela::model(&model).map(|file| vec![file]),
        }
    }
}
