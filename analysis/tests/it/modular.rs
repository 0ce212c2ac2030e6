//! The thread-modular proofs, recipes, dead ends and shrunken trees, against the plain engine. The trees have what real
//! ones have, and the budget of 0 keeps the search of every run out.

use crate::plain_engine::Engine;
use crate::plain_judge::{Expected, Runs};
use crate::random::{Act, COMMANDS, Cond, System, Target, Then, Type};
use crate::reductions::{CHANNEL, DOWN, ERROR, OFF, ON, UP, children, tree};
use crate::requirements::{assert_replays, seeds};
use crate::surroundings::{Device, Surroundings, Test};
use fastrand::Rng;
use smi_analysis::{Answer, Verdict};
use std::collections::BTreeMap;

const MOST_STATES: usize = 4_000;

/// Returns what the tree has gained.
fn vary(system: &mut System, surroundings: &mut Surroundings, random: &mut Rng) -> &'static str {
    let (own, state, command) = (random.usize(..2), random.usize(..3), random.usize(..2));
    let states = &mut system.types[own].states;
    let device = &mut surroundings.devices[CHANNEL];
    match random.u8(..13) {
        0..3 => {
            let command = if random.u8(..4) == 0 { command } else { DOWN };
            let ending = random.bool().then(|| Act::Move(random.usize(..3)));
            states[state].actions[command] = Some([Act::Send(command, 0)].into_iter().chain(ending).collect());
            states[state].whens[0] = (children(true, false, [ERROR, ERROR, ON][random.usize(..3)]), Then::Do(command));
            return "clauses that send";
        }
        3 => {
            let then = vec![Act::Send(random.usize(..2), 0), Act::Move(random.usize(..3))];
            let check = Act::If(children(random.bool(), false, random.usize(..3)), then, Vec::new());
            states[state].actions[command] = Some(vec![Act::Send(command, 0), check]);
        }
        4 => {
            surroundings.once_settled = false;
            return "an operator who does not wait";
        }
        5 if states[state].whens.iter().all(|it| !matches!(it.1, Then::Do(_))) => states[state].actions[command] = None,
        6 => device.drifts = vec![[(None, ON), (None, OFF), (Some(ON), OFF), (Some(OFF), ERROR)][random.usize(..4)]],
        7 => device.answers[command] = [None, Some(ERROR)][random.usize(..2)],
        8 => surroundings.commands = vec![command],
        9 => device.goes_from_on_to_off = true,
        10 => states[state].whens.insert(0, (children(random.bool(), random.bool(), random.usize(..3)), Then::Stay)),
        11 => {
            let awaited = Act::WaitFor(children(random.bool(), false, random.usize(..3)), random.bool().then_some(OFF));
            states[state].actions[command] = Some(vec![Act::Send(command, 0), awaited]);
            return "wait_for";
        }
        _ if system.types.len() == 3 => {
            system.types.push(Type { is_device: true, ..system.types[CHANNEL].clone() });
            surroundings.devices.push(Device { follows: Some(CHANNEL), ..Device::default() });
            let added = system.nodes.len();
            system.nodes[1].1.push(added);
            system.nodes.push((3, Vec::new()));
            system.types[1].targets = vec![Target::Type(CHANNEL), Target::Type(3), Target::Children];
            let alarm = Cond::Test { any: true, target: 1, negated: false, states: vec![ERROR] };
            system.types[1].states[ON].whens[0] = (alarm, Then::Move(ERROR));
            return "tied devices";
        }
        _ => {}
    }
    ""
}

fn random_tree(seed: u64) -> (System, Surroundings, Vec<&'static str>) {
    let random = &mut Rng::with_seed(seed);
    let (sectors, channels) = [(1, 1), (1, 2), (1, 1), (2, 1), (1, 2), (1, 1), (2, 1)][seed as usize % 7];
    let is_shared = sectors == 2 && random.u8(..3) > 0;
    let (mut system, mut surroundings) = tree(seed, sectors, channels, random.usize(..2), is_shared);
    surroundings.commands = if random.bool() { vec![UP, DOWN] } else { vec![DOWN, UP] };
    let mut traits: Vec<_> = (0..random.usize(..4)).map(|_| vary(&mut system, &mut surroundings, random)).collect();
    surroundings.commands.retain(|&it| system.types[0].states.iter().any(|state| state.actions[it].is_some()));
    traits.extend(is_shared.then_some("shared devices"));
    traits.extend((!system.control_units.is_empty()).then_some("control units"));
    for test in surroundings.tests.iter_mut() {
        let (is_in, state) = (random.u8(..3) > 0, random.usize(..3));
        match random.u8(..4) {
            0 => *test = Test::of_node(random.usize(..2), is_in, state),
            1 => *test = Test::of_type(&system, CHANNEL, random.bool(), is_in, state),
            _ => {}
        }
    }
    (system, surroundings, traits)
}

/// A device moves by itself while it owes an answer, which no search from rest to rest does.
fn has_race(script: &str) -> bool {
    let lines: Vec<Vec<&str>> = script.lines().map(|line| line.split(' ').collect()).collect();
    (0..lines.len()).filter(|&at| lines[at][0] == "set").any(|at| {
        lines[at..].iter().take_while(|it| it[0] != "send").any(|it| it[0] == "answer" && it[1] == lines[at][1])
    })
}

fn method_of(verdict: &Verdict, has_twins: bool) -> Option<&'static str> {
    Some(match (&verdict.answer, verdict.proof.as_deref().map(|it| &it[..9]), &*verdict.name) {
        (Answer::Fails(_), _, "d") => "dead end",
        (Answer::Fails(trace), ..) if has_race(&trace.script) => {
            ["random run", "shrunken tree"][usize::from(has_twins)]
        }
        (_, Some("each kind"), "a") => "followed: never",
        (_, Some("each kind"), "b") => "followed: once_settled",
        (_, Some("the syste"), "c") => "settles: after a condition",
        (_, Some("the syste"), "e") => "settles: after a command",
        (_, Some("from anyw"), _) => match &verdict.recipe {
            Some(recipe) if recipe.contains(" to ") => "recipe with devices",
            _ => "recipe",
        },
        _ => return None,
    })
}

#[test]
fn each_method_agrees_with_the_plain_engine_on_random_trees() {
    let mut counts: BTreeMap<&str, usize> = BTreeMap::new();
    for seed in seeds(300) {
        let (system, surroundings, traits) = random_tree(seed);
        let (fixture, mut engine) = (system.fixture_in(&surroundings), Engine::new(&system, &surroundings));
        let expected = Expected::of(&mut engine, MOST_STATES);
        let why = || format!("seed {seed}\n{}", fixture.all_texts());
        let verdicts = fixture.analysis.verdicts(fixture.scenario(None), Some(0), &|_| {}).unwrap().verdicts;
        for (index, verdict) in verdicts.iter().enumerate() {
            expected.assert_allows(index, verdict, why);
            if let Answer::Fails(trace) = &verdict.answer {
                assert_replays(&fixture, trace);
            }
            let steps = verdict.recipe.iter().flat_map(|it| it["from anywhere: ".len()..].split(", "));
            let commands: Option<Vec<usize>> = steps.map(|step| COMMANDS.iter().position(|it| *it == step)).collect();
            if let Some(commands) = commands.filter(|it| expected.is_complete && !it.is_empty()) {
                let works = Runs::from(&engine, vec![engine.start(&[])], MOST_STATES).is_recipe(&commands);
                assert!(works, "{verdict:#?}\n{}", why());
            }
            // The queues of an operator who does not wait have no end, so there it is judged by the first states only.
            let is_judged = expected.is_complete
                || expected.surely[index]
                || (!surroundings.once_settled && verdict.proof.is_some());
            let Some(method) = method_of(verdict, system.nodes[1].1.len() == 2).filter(|_| is_judged) else { continue };
            let proved = traits.iter().copied().filter(|it| !it.is_empty() && verdict.proof.is_some());
            proved.chain([method]).for_each(|it| *counts.entry(it).or_default() += 1);
        }
    }
    println!("{counts:?}");
    assert!(counts.len() == 15 && counts.values().all(|&count| count >= 3), "{counts:#?}");
}
