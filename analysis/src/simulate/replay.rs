//! Simulations that start from the witness of a finding.

use super::Simulation;
use crate::Analysis;
use crate::finding::Finding;
use crate::model::ClauseId;
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::command_loop_at;
use crate::query::local_loops::merged;
use crate::query::oscillations::{oscillation_at, oscillation_budget};
use crate::semantics::running::environment::Environment;
use crate::semantics::running::step::Log;
use crate::semantics::running::{Options, Running, STATE, Selection, Slot, Unsupported};
use crate::source::codes::Code;
use crate::source::inputs::System;
use crate::source::outline::Home;
use crate::system::binding::Top;
use crate::system::lookup::{network_of, top_at};
use crate::system::network::Network;
use crate::verify::explicit::explorer::Run;
use crate::verify::explicit::oscillation::Oscillation;
use std::sync::Arc;

const GONE: &str = "its witness could not be rebuilt";

impl Finding {
    /// Whether [`Analysis::replay`] takes it.
    pub fn has_witness(&self) -> bool {
        matches!(self.code, Code::LocalLoop | Code::CommandLoop | Code::Oscillation)
    }
}

impl Analysis {
    /// Runs `session` on a system that is in a finding's loop: at the given node, or else at the first that has it.
    pub fn replay<T>(
        &self,
        system: System,
        finding: &Finding,
        node: Option<&str>,
        session: impl FnOnce(&mut Simulation) -> T,
    ) -> Result<T, String> {
        let db = &self.db;
        let file = FileCheck::new(db, system, finding.span.file);
        let check = file.machine_at_offset(finding.span.sml_range().start()).ok_or(GONE)?;
        if finding.code == Code::LocalLoop {
            return replay_local_loop(check, finding, session);
        }
        let network = network_of(db, system, file.file);
        let name = finding
            .nodes
            .iter()
            .find(|name| node.is_none_or(|node| name.is(node)))
            .ok_or("that node does not have this finding")?;
        let top = top_at(db, network, network.node_named(name).ok_or(GONE)?);
        let (running, run, log) = match finding.clause {
            Some(clause) if finding.code == Code::CommandLoop => {
                let witness = command_loop_at(db, top, clause).ok_or(GONE)?;
                let mut running = Running::new(top, Options::default()).map_err(|Unsupported(reason)| reason)?;
                let (mut start, mut log) = (running.blank(true), Log::detailed());
                for (id, unit) in running.units.iter().enumerate() {
                    let Some(resting) = witness.get(&unit.node) else { continue };
                    start[unit.base + STATE] = resting.state as Slot;
                    running.overrides.answers.insert(id, resting.answers.clone());
                }
                running.overrides.clauses_wait = true;
                running.wake(&mut start, &[0], &mut log);
                (running, Run { start, ..Run::default() }, log)
            }
            _ => match oscillation_at(db, top, oscillation_budget(db, system)) {
                Ok((running, Oscillation::Found(run))) => (running, run, Log::detailed()),
                _ => return Err(GONE.into()),
            },
        };
        let environment = Environment::still(&running);
        let mut simulation = Simulation::new(db, running, environment, run);
        simulation.opening = simulation.told(log);
        Ok(session(&mut simulation))
    }
}

/// The children of a local loop keep their states, so devices stand in for them.
fn replay_local_loop<T>(
    check: MachineCheck,
    finding: &Finding,
    session: impl FnOnce(&mut Simulation) -> T,
) -> Result<T, String> {
    let contexts = check.contexts(finding.witness.iter().any(|entry| entry.excluded));
    let mut clauses: Vec<ClauseId> = finding.cycle.iter().map(|step| step.clause).collect();
    clauses.sort_unstable();
    let all = merged(check, &contexts);
    let target = all.loops.get(&clauses).ok_or(GONE)?;
    let machine = check.piece.machine().ok_or(GONE)?;
    let home = Home { file: check.file.file, piece: check.index };
    let (network, states) = Network::of_situation(home, machine, target.surroundings, &target.found.witness.groups);
    let network = Arc::new(network);
    let mut running = Running::new(Top { network: &network, domain: None, node: 0 }, Options::default())
        .map_err(|Unsupported(reason)| reason)?;
    for (selection, role) in running.units[0].selections.iter_mut().zip(&target.surroundings.context.roles) {
        if matches!(selection, Selection::Deleted) && !role.deleted {
            *selection = Selection::Fixed(Vec::new());
        }
    }
    running.overrides.answers.insert(0, target.found.witness.answers.clone());
    let (mut start, mut log) = (running.blank(true), Log::detailed());
    running.units.iter().for_each(|unit| start[unit.base + STATE] = states[unit.node] as Slot);
    start[STATE] = target.found.steps[0].clause.state as Slot;
    running.wake(&mut start, &[0], &mut log);
    let environment = Environment::still(&running);
    let mut simulation = Simulation::new(check.file.db, running, environment, Run { start, ..Run::default() });
    simulation.opening = simulation.told(log);
    Ok(session(&mut simulation))
}
