//! Models for outside model checkers. Both are printed from the engine's guarded transitions, so the three tools check
//! the same system.

mod expr;
pub mod file;
mod formulas;
mod mcrl2;
mod model;
mod names;
mod promela;
mod promela_claims;
mod reactions;
mod reading;
mod refusals;
mod transitions;

use crate::error::Error;
use crate::model::Requirements;
use crate::query::database::Db;
use crate::run::scenario::Bound;
use crate::run::sources::Sources;
use crate::semantics::engine::build::assembly::Purpose;
use crate::semantics::engine::step::environment::Environment;
use file::{ExportedFile, ModelLanguage};
use model::Model;
use refusals::refuse_what_cannot_be_modelled;

/// The model first, then any formulas.
pub fn model_files(db: &dyn Db, bound: &Bound, language: ModelLanguage) -> Result<Vec<ExportedFile>, Error> {
    let (system, environment) = Environment::around(&bound.binding, bound.requirements, Purpose::Search)?;
    let (sources, none) = (Sources::of(db, &system), Requirements::default());
    refuse_what_cannot_be_modelled(&system, &sources)?;
    let model = Model::new(&system, &environment, &sources, bound.requirements.unwrap_or(&none))?;
    Ok(match language {
        ModelLanguage::Mcrl2 => [vec![mcrl2::model(&model)], formulas::all(&model)].concat(),
        ModelLanguage::Promela => vec![promela::model(&model)?],
    })
}
