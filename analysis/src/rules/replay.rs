//! Simulations that start from the witness of a finding.

use super::evidence::{Evidence, LoopEvidence};
use super::finding::Finding;
use crate::error::{Error, ScenarioError};
use crate::model::{ClauseId, SubjectId};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::command_loop_at;
use crate::query::database::Db;
use crate::query::local_loops::{Merged, merged};
use crate::query::oscillations::{oscillation_at, oscillation_budget};
use crate::run::session::Session;
use crate::semantics::engine::assembly::{Options, assemble};
use crate::semantics::engine::environment::Environment;
use crate::semantics::engine::events::Log;
use crate::semantics::engine::running::Running;
use crate::semantics::engine::transition::Slot;
use crate::source::inputs::System;
use crate::source::outline::Home;
use crate::system::binding::Top;
use crate::system::lookup::{network_of, top_at};
use crate::system::network::Network;
use crate::verify::explicit::explorer::Run;
use crate::verify::explicit::oscillation::Oscillation;

/// A system that is in a finding's loop: at the given node, or else at the first that has it.
pub fn replay(db: &dyn Db, system: System, finding: &Finding, node: Option<&str>) -> Result<Session, Error> {
    let file = FileCheck::new(db, system, finding.span.file);
    let check = file.machine_at_offset(finding.span.sml_range().start()).ok_or(ScenarioError::WitnessGone)?;
    let top = || {
        let network = network_of(db, system, file.file);
        let name = finding.nodes.iter().find(|name| node.is_none_or(|node| name.is(node)));
        let node = network.node_named(name.ok_or(ScenarioError::NodeLacksFinding)?);
        node.map(|node| top_at(db, network, node)).ok_or(ScenarioError::WitnessGone)
    };
    match &finding.evidence {
        Evidence::LocalLoop(evidence) => local_loop(check, evidence),
        Evidence::CommandLoop { clause, .. } => command_loop(db, top()?, *clause),
        _ => match oscillation_at(db, top()?, oscillation_budget(db, system)) {
            Ok((running, Oscillation::Found(run))) => Ok(left_alone(db, running, run, Log::detailed())),
            _ => Err(ScenarioError::WitnessGone.into()),
        },
    }
}

fn left_alone(db: &dyn Db, running: Running, run: Run, log: Log) -> Session {
    let environment = Environment::still(&running);
    Session::new(db, running, environment, run, log)
}

/// The top node looks at its clauses in `start`.
fn woken(db: &dyn Db, running: Running, mut start: Vec<Slot>) -> Session {
    let mut log = Log::detailed();
    running.wake(&mut start, &[0], &mut log);
    left_alone(db, running, Run { start, ..Run::default() }, log)
}

fn command_loop(db: &dyn Db, top: Top, clause: ClauseId) -> Result<Session, Error> {
    let witness = command_loop_at(db, top, clause).ok_or(ScenarioError::WitnessGone)?;
    let mut running = assemble(top, Options::default())?;
    let mut start = running.blank(true);
    for unit in 0..running.units.len() {
        let Some(resting) = witness.get(&running.units[unit].node) else { continue };
        running.set_state(&mut start, unit, resting.state);
        running.overrides.answers.insert(unit, resting.answers.clone());
    }
    running.overrides.clauses_wait = true;
    Ok(woken(db, running, start))
}

/// The children of a local loop keep their states, so devices stand in for them.
fn local_loop(check: MachineCheck, evidence: &LoopEvidence) -> Result<Session, Error> {
    let contexts = check.contexts(evidence.needs_exclusion());
    let all = merged(check, &contexts);
    let (Some(Merged { found, surroundings, .. }), Some(machine)) =
        (all.loops.get(&evidence.clauses()), check.piece.machine())
    else {
        return Err(ScenarioError::WitnessGone.into());
    };
    let home = Home { file: check.file.file, piece: check.index };
    let (network, states) = Network::of_situation(home, machine, surroundings, &found.witness.groups);
    let roles = &surroundings.context.roles;
    let undeleted: Vec<SubjectId> = (0..roles.len()).filter(|&subject| !roles[subject].deleted).collect();
    let mut running = assemble(
        Top { network: &network, domain: None, node: 0 },
        Options { undeleted: &undeleted, ..Options::default() },
    )?;
    running.overrides.answers.insert(0, found.witness.answers.clone());
    let mut start = running.blank(true);
    for (id, unit) in running.units.iter().enumerate() {
        running.set_state(&mut start, id, if id == 0 { found.steps[0].clause.state } else { states[unit.node] });
    }
    Ok(woken(check.file.db, running, start))
}
