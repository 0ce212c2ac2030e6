//! Every run of the simulator, and of the scheduler's rounds, is one that the search has.

use crate::fixture::Fixture;
use crate::plain_engine::Engine;
use crate::plain_judge::{Runs, scheduled_run};
use crate::random::{COMMANDS, STATES, System};
use crate::requirements::{running_system, seeds};
use crate::surroundings::Surroundings;
use fastrand::Rng;
use smi_analysis::{Answer, Ending, EventKind};
use std::collections::BTreeSet;

/// The state of each node, after each change.
type History = Vec<Vec<usize>>;

/// The simulator's `run`, disturbed at random whenever it has settled.
fn simulated(system: &System, surroundings: &Surroundings, fixture: &Fixture, random: &mut Rng) -> History {
    let mut session = fixture.analysis.start_session(fixture.scenario(None)).unwrap();
    let (mut history, mut lines) = (vec![vec![0; system.nodes.len()]], vec!["run".to_owned()]);
    for _ in 0..24 {
        let Some(line) = lines.pop() else { break };
        let reply = session.execute(&line).unwrap();
        for event in &reply.events {
            let EventKind::Moves { to, .. } = &event.kind else { continue };
            let mut states = history.last().unwrap().clone();
            states[event.node[1..].parse::<usize>().unwrap()] = STATES.iter().position(|it| to.is(it)).unwrap();
            history.push(states);
        }
        if matches!(reply.ending, Some(Ending::Settled(..))) && reply.further_events == 0 {
            let mut possible: Vec<String> =
                surroundings.commands.iter().map(|&it| format!("send N0 {}", COMMANDS[it])).collect();
            for node in system.below(0).into_iter().filter(|&it| system.type_of(it).is_device) {
                let (now, drifts) = (history.last().unwrap()[node], &surroundings.devices[system.nodes[node].0].drifts);
                let drifts = drifts.iter().filter(|(from, to)| *to != now && from.is_none_or(|it| it == now));
                possible.extend(drifts.map(|&(_, to)| format!("set N{node} {}", STATES[to])));
            }
            lines.extend(random.choice(possible).into_iter().flat_map(|line| ["run".into(), line]));
        }
    }
    history
}

/// Returns how many of the moments were refuted, and not left undecided.
fn assert_none_is_said_never_to_come(
    system: &System,
    surroundings: &Surroundings,
    moments: BTreeSet<&Vec<usize>>,
) -> usize {
    let mut text = surroundings.head(system);
    for (index, states) in moments.into_iter().enumerate() {
        let tests: Vec<String> =
            system.below(0).into_iter().map(|it| format!("N{it} in_state {}", STATES[states[it]])).collect();
        text += &format!("require r{index} never ( {} )\n", tests.join(" and "));
    }
    let fixture = Fixture::of(system.files(true).into_iter().chain([("seen.smireq".into(), text)]));
    let verdicts = fixture.analysis.verdicts(fixture.scenario(None), Some(2_000), &|_| {}).unwrap().verdicts;
    let holding = verdicts[1..].iter().find(|it| matches!(it.answer, Answer::Holds));
    assert!(holding.is_none(), "{holding:?}\n{}", fixture.all_texts());
    verdicts[1..].iter().filter(|it| matches!(it.answer, Answer::Fails(_))).count()
}

#[test]
fn every_simulated_or_scheduled_run_is_a_run_of_the_search() {
    let (mut moments, mut changes) = (0, 0);
    for seed in seeds(200) {
        let (system, random) = (running_system(seed), &mut Rng::with_seed(seed));
        let surroundings = Surroundings::random(&system, seed);
        let (fixture, mut engine) = (system.fixture_in(&surroundings), Engine::new(&system, &surroundings));
        let mut histories = vec![simulated(&system, &surroundings, &fixture, random)];
        engine.keeps_rounds = false;
        let states =
            |nodes: crate::plain_engine::Nodes| nodes[..system.nodes.len()].iter().map(|it| it.state).collect();
        histories.push(scheduled_run(&engine, random, 30).into_iter().map(states).collect());
        histories[1].dedup();
        engine.keeps_rounds = true;
        let runs = Runs::from(&engine, vec![engine.start(&[])], 600);
        for history in &histories {
            assert!(runs.admits(history), "seed {seed}: {history:?}\n{}", fixture.all_texts());
            changes += if runs.is_complete() { history.len() } else { 0 };
        }
        moments += assert_none_is_said_never_to_come(&system, &surroundings, histories.iter().flatten().collect());
    }
    assert!(moments > 500 && changes > 500, "{moments} {changes}");
}
