//! Simulations that start from the witness of a finding.

use crate::error::{Error, ScenarioError};
use crate::finding::Finding;
use crate::finding::evidence::{Children, Evidence, LoopEvidence, RestEvidence};
use crate::model::{ClauseId, StateId, SubjectId, WithIds};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::command_loops::command_loop_at;
use crate::query::database::Db;
use crate::query::local_loops::{Merged, merged};
use crate::query::oscillations::oscillation_budget;
use crate::rules::behaviour::oscillation::rounds_at;
use crate::rules::behaviour::resting;
use crate::rules::behaviour::spin::{Spin, spins};
use crate::run::session::Session;
use crate::semantics::engine::build::assembly::{Options, assemble};
use crate::semantics::engine::build::valuation::{Part, choose_values};
use crate::semantics::engine::program::transition::{ANSWERING, Slot, UnitId};
use crate::semantics::engine::state::system::TransitionSystem;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::{EventSink, Happening};
use crate::semantics::engine::step::waking::News;
use crate::semantics::situation::Situation;
use crate::source::declarations::machine_at;
use crate::source::inputs::System;
use crate::system::binding::Top;
use crate::system::context::Surroundings;
use crate::system::lookup::{network_of, top_at};
use crate::system::network::{Network, NodeId};
use crate::verify::command_loops::replay::in_witness;
use crate::verify::explicit::outcome::Run;
use std::rc::Rc;

/// A system that is in a finding's witness: at the given node, or else at the first that has it.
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
        Evidence::LocalLoop(evidence) => local_loop(check, evidence, node),
        Evidence::Resting(evidence) => at_rest(check, evidence, node),
        Evidence::CommandLoop { clause, .. } => command_loop(db, top()?, clause.id()),
        _ => {
            let (top, budget) = (top()?, oscillation_budget(db, system));
            let is_reported = |clause: ClauseId| check.span(check.machine.body.when(clause).site) == finding.span;
            let round = rounds_at(check, top, budget).0.into_iter().find(|it| is_reported(it.clause));
            let spin = || {
                // The others share its system until they are dropped.
                let own = spins(check, top, budget).0.into_iter().find(|it| is_reported(it.clause));
                let Spin { system, run, .. } = own?;
                Some((Rc::into_inner(system)?, run))
            };
            let (system, run) = round.map(|it| (it.system, it.run)).or_else(spin).ok_or(ScenarioError::WitnessGone)?;
            Ok(left_alone(db, system, run, EventSink::detailed()))
        }
    }
}

fn left_alone(db: &dyn Db, system: TransitionSystem, run: Run, log: EventSink) -> Session {
    let environment = Environment::still(&system);
    Session::new(db, system, environment, run, log)
}

/// Parameters get the values that the witness needs, and then the top node looks at its clauses.
fn woken(db: &dyn Db, system: TransitionSystem, mut start: Vec<Slot>, parts: &[Part]) -> Result<Session, Error> {
    let changed = choose_values(&system, &mut start, parts)
        .map_err(|unit| ScenarioError::NoValues(system.units[unit].name.clone()))?;
    let mut log = EventSink::detailed();
    changed.into_iter().for_each(|unit| log.note(unit, None, || Happening::Has(system.parameters(&start, unit))));
    system.wake(&mut start, [(UnitId::TOP, News::Own)], &mut log);
    Ok(left_alone(db, system, Run { start, ..Run::default() }, log))
}

fn command_loop(db: &dyn Db, top: Top, clause: ClauseId) -> Result<Session, Error> {
    let (witness, full_sets) = command_loop_at(db, top, clause).ok_or(ScenarioError::WitnessGone)?;
    let (system, start, parts) = in_witness(top, &witness, Options { full_sets, ..Options::default() })?;
    woken(db, system, start, &parts)
}

/// Only that of the node, if some context has it.
fn narrowed(mut contexts: Vec<Surroundings>, node: Option<&str>) -> Vec<Surroundings> {
    if let Some(node) = node.filter(|node| contexts.iter().flat_map(|it| &it.nodes).any(|it| it.is(node))) {
        contexts.iter_mut().for_each(|it| it.nodes.retain(|name| name.is(node)));
        contexts.retain(|it| !it.nodes.is_empty());
    }
    contexts
}

fn local_loop(check: MachineCheck, evidence: &LoopEvidence, node: Option<&str>) -> Result<Session, Error> {
    let contexts = narrowed(Children::of(evidence).contexts(check, check.machine), node);
    let all = merged(check, &contexts);
    let Merged { found, surroundings, .. } = all.loops.get(&evidence.clauses()).ok_or(ScenarioError::WitnessGone)?;
    in_situation(check, surroundings, &found.witness, found.steps.iter().map(|step| step.clause.state).collect())
}

fn at_rest(check: MachineCheck, evidence: &RestEvidence, node: Option<&str>) -> Result<Session, Error> {
    let contexts = resting::living_contexts(check, &narrowed(check.contexts(false), node));
    let (all, _) = resting::merged(check, &contexts);
    let own = all.iter().find(|it| it.is(check, evidence)).ok_or(ScenarioError::WitnessGone)?;
    in_situation(check, own.surroundings, &own.found.witness, vec![own.found.state])
}

/// The node starts in the first of its states. The children keep theirs, so devices take their place.
fn in_situation(
    check: MachineCheck,
    surroundings: &Surroundings,
    witness: &Situation,
    own_states: Vec<StateId>,
) -> Result<Session, Error> {
    let machine = check.item.machine().ok_or(ScenarioError::WitnessGone)?;
    let (mut network, states, firsts) = Network::of_situation(check.id(), machine, surroundings, &witness.groups);
    network.add_compared_parameters(NodeId(0), |subject, name| {
        let classes = check.file.scope.selected(machine, &machine.subjects[subject]).classes;
        let parameters = &machine_at(check.file.db, classes.first()?.declaration)?.body.parameters;
        parameters.iter().find(|it| it.name.name.is(name)).map(|it| it.value_type)
    });
    let roles = &surroundings.context.roles;
    let undeleted: Vec<SubjectId> = SubjectId::below(roles.len()).filter(|&subject| !roles[subject].deleted).collect();
    let mut system = assemble(
        Top { network: &network, domain: None, node: NodeId(0) },
        Options { undeleted: &undeleted, ..Options::default() },
    )?;
    // A step of a loop changes only sets that the loop does not test.
    system.overrides.keeps_sets = true;
    let mut start = system.blank(true);
    for (id, unit) in system.units.iter().with_ids::<UnitId>() {
        system.set_state(
            &mut start,
            id,
            if id == UnitId::TOP {
                own_states[0]
            } else {
                states.get(unit.node.index()).copied().unwrap_or(StateId(0))
            },
        );
        if witness.busy.iter().any(|&group| firsts[group] == unit.node) {
            system.set_location(&mut start, id, ANSWERING);
        }
    }
    woken(
        check.file.db,
        system,
        start,
        &[Part { unit: UnitId::TOP, states: own_states, received: &[], answers: &witness.answers }],
    )
}
