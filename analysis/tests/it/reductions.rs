//! The proofs and the search for large trees, against the plain engine. With a budget of 0 only they can answer.

use crate::plain_engine::Engine;
use crate::plain_judge::Expected;
use crate::random::{Act, Cond, Options, State, System, Target, Then, Type};
use crate::requirements::{assert_replays, seeds};
use crate::surroundings::{Device, Surroundings, Test};
use fastrand::Rng;
use smi_analysis::Answer;
use std::collections::BTreeMap;

pub const OFF: usize = 0;
pub const ON: usize = 1;
pub const ERROR: usize = 2;
pub const UP: usize = 0;
pub const DOWN: usize = 1;
pub const CHANNEL: usize = 2;

/// For each method, how often it answered where all runs were known: without stand-ins, and with them.
type Methods = BTreeMap<String, [usize; 2]>;

fn compare(seed: u64, system: &System, surroundings: &Surroundings, most: usize, methods: &mut Methods) {
    let (fixture, mut engine) = (system.fixture_in(surroundings), Engine::new(system, surroundings));
    let expected = Expected::of(&mut engine, most);
    let verdicts = fixture.analysis.verdicts(fixture.scenario(None), Some(0), &|_| {}).unwrap().verdicts;
    for (index, verdict) in verdicts.iter().enumerate() {
        expected.assert_allows(index, verdict, || format!("seed {seed}\n{}", fixture.all_texts()));
        let method = match (&verdict.answer, &verdict.proof) {
            (Answer::Fails(trace), _) => {
                assert_replays(&fixture, trace);
                "fails"
            }
            (_, Some(proof)) if !proof.starts_with("every run") => &proof[..12],
            _ => continue,
        };
        methods.entry(method.into()).or_default()[usize::from(engine.has_stand_ins())] +=
            usize::from(expected.is_complete);
    }
}

#[test]
fn they_agree_with_the_plain_engine_on_random_systems() {
    let mut methods = Methods::new();
    for seed in seeds(160) {
        let options = Options {
            plain: seed % 3 == 0,
            commanding: seed % 4 == 0,
            waits: seed % 5 == 0,
            comparisons: seed % 7 < 2,
            control_units: seed % 2 == 1,
            ..Options::default()
        };
        let system = System::random(seed, options);
        compare(seed, &system, &Surroundings::random(&system, seed), 900, &mut methods);
    }
    assert!(methods.len() >= 6 && methods["fails"][0] > 50, "{methods:?}");
}

pub fn children(any: bool, negated: bool, state: usize) -> Cond {
    Cond::Test { any, target: 0, negated, states: vec![state] }
}

/// A node that follows its children and passes commands down, with some of its lines changed at random.
fn follower(random: &mut Rng, slips: usize) -> Type {
    let [up, down] = [UP, DOWN].map(|command| Some(vec![Act::Send(command, 0)]));
    let alarm = (children(true, false, ERROR), Then::Move(ERROR));
    let mut states = vec![
        State { whens: vec![alarm.clone(), (children(false, false, ON), Then::Move(ON))], actions: [up, down.clone()] },
        State { whens: vec![alarm, (children(true, false, OFF), Then::Move(OFF))], actions: [None, down.clone()] },
        State { whens: vec![(children(false, true, ERROR), Then::Move(OFF))], actions: [None, down] },
    ];
    for _ in 0..slips {
        let (State { whens, actions }, state) = (&mut states[random.usize(..3)], random.usize(..3));
        let (clause, action) = (random.usize(..whens.len()), actions[random.usize(..2)].as_mut());
        match (random.u8(..6), action, &mut whens[clause].0) {
            (0, _, Cond::Test { any, .. }) => *any ^= true,
            (1, ..) => whens.insert(clause, (children(true, false, state), Then::Stay)),
            (2, Some(block), _) => {
                block.push(Act::If(children(false, false, state), vec![Act::Move(state)], Vec::new()))
            }
            (3 | 4, Some(block), _) => block.push(Act::Wait(0)),
            (_, Some(block), _) => *block = vec![Act::Move(state)],
            _ => {}
        }
    }
    Type { states, targets: vec![Target::Children; 3], ..Type::default() }
}

/// The first sector is of a type of its own, and so can have a fault of its own. Every other tree has control units.
pub fn tree(seed: u64, sectors: usize, channels: usize, slips: usize, is_shared: bool) -> (System, Surroundings) {
    let random = &mut Rng::with_seed(seed);
    let channel = Type {
        states: vec![State::default(); 3],
        is_device: true,
        targets: vec![Target::Children; 3],
        ..Type::default()
    };
    let types = vec![follower(random, slips / 3), follower(random, slips), channel];
    let mut nodes = vec![(0, Vec::from_iter(1..=sectors))];
    for sector in 0..sectors {
        let first = |sector: usize| 1 + sectors + sector * channels;
        let own = (0..channels).map(|it| it + first(if is_shared && it == 0 { 0 } else { sector }));
        nodes.push((usize::from(sector == 0), own.collect()));
    }
    nodes.resize(nodes.iter().flat_map(|it| &it.1).max().unwrap() + 1, (CHANNEL, Vec::new()));
    let control_units = (1..=sectors).filter(|_| seed % 2 == 1).collect();
    let system = System { is_plain: false, types, nodes, control_units };
    let device = Device { answers: [Some(ON), Some(OFF)], drifts: vec![(Some(ON), ERROR)], ..Device::default() };
    let of_channels = |any, is_in, state| Test::of_type(&system, CHANNEL, any, is_in, state);
    let tests = vec![
        Test::of_node(0, true, ON),
        of_channels(true, true, crate::random::DEAD),
        of_channels(false, false, ERROR),
        Test::of_node(0, true, ERROR),
        of_channels(true, true, ERROR),
        Test::of_node(0, false, ON),
        Test::of_node(0, true, ON),
        of_channels(false, true, OFF),
    ];
    let surroundings = Surroundings { commands: vec![DOWN, UP], once_settled: true, devices: vec![device; 3], tests };
    (system, surroundings)
}

#[test]
fn they_agree_with_the_plain_engine_on_trees_with_a_fault_in_one_node() {
    let mut methods = Methods::new();
    for seed in seeds(240) {
        let (sectors, channels) = [(1, 2), (2, 1), (1, 1), (1, 2), (1, 2)][seed as usize % 5];
        let (system, surroundings) = tree(seed, sectors, channels, seed as usize % 7, seed % 15 == 1);
        compare(seed, &system, &surroundings, 5_000, &mut methods);
    }
    assert!(methods.len() >= 6 && methods.values().flatten().all(|&count| count > 3), "{methods:?}");
}

#[test]
fn a_large_tree_is_proved_and_its_fault_has_a_short_trace() {
    for seed in [0, 1] {
        let (mut system, surroundings) = tree(seed, 20, 10, 0, false);
        let verdicts = |system: &System| {
            let fixture = system.fixture_in(&surroundings);
            let wanted = fixture.analysis.verdicts(fixture.scenario(None), Some(20_000), &|_| {}).unwrap().verdicts;
            (fixture, wanted)
        };
        let (_, sound) = verdicts(&system);
        // Only `c` fails: a channel's error may be gone before the top has left ON.
        assert!(sound.iter().all(|it| matches!(it.answer, Answer::Holds) == (it.name != "c")), "{sound:#?}");
        system.types[1].states[ON].whens.insert(0, (children(true, false, ON), Then::Stay));
        let (fixture, faulty) = verdicts(&system);
        let Answer::Fails(trace) = &faulty[2].answer else { panic!("{faulty:#?}") };
        assert_replays(&fixture, trace);
        assert!(trace.steps.len() < 120, "{trace:#?}");
    }
}
