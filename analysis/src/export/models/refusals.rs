//! What the models have no variables for.

use crate::error::ScenarioError;
use crate::model::{Destination, Site, Use};
use crate::run::sources::Sources;
use crate::semantics::engine::program::Program;
use crate::semantics::engine::program::transition::{Construct, Operation};
use crate::semantics::engine::state::system::TransitionSystem;

/// Names the first such place.
pub fn refuse_what_cannot_be_modelled(system: &TransitionSystem, sources: &Sources) -> Result<(), ScenarioError> {
    for unit in &system.units {
        if let Some(program) = &unit.program
            && let Some((site, construct)) = constructs_beyond_models(program).into_iter().min()
        {
            let place = sources.excerpt(unit, site).map(|excerpt| excerpt.place()).unwrap_or_default();
            return Err(ScenarioError::NotExportable { place, machine: program.machine.name.name.clone(), construct });
        }
    }
    Ok(())
}

fn constructs_beyond_models(program: &Program) -> Vec<(Site, Construct)> {
    let machine = &program.machine;
    let mut found: Vec<_> = machine.body.comparisons.iter().map(|it| (it.site, Construct::Comparison)).collect();
    machine.body.for_each_use(|_, used| match used {
        Use::Subject(it) if machine.subjects[it.subject].is_parameter() => {
            found.push((it.site, Construct::NameInParameter))
        }
        Use::OwnState { name, state: None } => found.push((name.site, Construct::UndeclaredState)),
        _ => {}
    });
    for (operation, site) in program.operations() {
        match *operation {
            Operation::Refuse(construct) => found.push((site, construct)),
            Operation::ChangeSet { is_insert: true, .. } => found.push((site, Construct::Insert)),
            Operation::ChangeSet { is_insert: false, .. } => found.push((site, Construct::Remove)),
            Operation::Finish(Some(Destination::Parameter(_))) => found.push((site, Construct::MoveToParameter)),
            _ => {}
        }
    }
    found
}
