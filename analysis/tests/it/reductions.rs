//! The proofs and the search for large trees, against the plain explorer. With a budget of 0 only they can answer.

use crate::fixture::Fixture;
use crate::random::{Options, STATES, System};
use crate::requirements::assert_replays;
use fastrand::Rng;
use smi_analysis::Answer;
use std::collections::BTreeMap;

/// Counts how each answer was reached.
fn compare(label: &str, fixture: &Fixture, methods: &mut BTreeMap<String, usize>) {
    let verdicts =
        |budget: usize| fixture.analysis.verdicts(fixture.scenario(None), Some(budget), &|_| {}).unwrap().verdicts;
    for (reduced, explored) in verdicts(0).iter().zip(verdicts(2_500)) {
        let is_walked = explored.proof.as_ref().is_some_and(|it| it.starts_with("every run"));
        let texts = || fixture.files.iter().map(|&file| fixture.analysis.text(file).to_string()).collect::<String>();
        let method = match (&reduced.answer, &explored.answer) {
            (Answer::Holds, Answer::Fails(_)) | (Answer::Fails(_), Answer::Holds) => {
                panic!("{label}: {reduced:#?}\n{explored:#?}\n{}", texts())
            }
            (Answer::Fails(trace), _) => {
                assert_replays(fixture, trace);
                "fails"
            }
            (Answer::Holds, _) if is_walked => &reduced.proof.as_ref().unwrap()[..12],
            _ => continue,
        };
        *methods.entry(method.into()).or_default() += 1;
    }
}

#[test]
fn they_agree_with_the_explorer_on_random_systems() {
    let mut methods = BTreeMap::new();
    for seed in 0..120 {
        let options = Options {
            plain: seed % 3 == 0,
            commanding: seed % 4 == 0,
            waits: seed % 5 == 0,
            comparisons: seed % 7 < 2,
            ..Options::default()
        };
        compare(&format!("seed {seed}"), &System::random(seed, options).fixture_with_requirements(seed), &mut methods);
    }
    assert!(methods.len() >= 5 && methods["fails"] > 50, "{methods:?}");
}

/// A node that follows its children and passes commands down, with some of its lines changed at random.
fn follower(name: &str, random: &mut Rng, slips: usize) -> String {
    let mut lines: Vec<String> = "state: OFF\nwhen ( $ANY$FwCHILDREN in_state ERROR ) move_to ERROR\nwhen ( $ALL$FwCHILDREN in_state ON ) move_to ON
action: ON\ndo ON $ALL$FwCHILDREN\naction: OFF\ndo OFF $ALL$FwCHILDREN
state: ON\nwhen ( $ANY$FwCHILDREN in_state ERROR ) move_to ERROR\nwhen ( $ANY$FwCHILDREN in_state OFF ) move_to OFF\naction: OFF\ndo OFF $ALL$FwCHILDREN
state: ERROR\nwhen ( $ALL$FwCHILDREN not_in_state ERROR ) move_to OFF\naction: OFF\ndo OFF $ALL$FwCHILDREN"
        .lines()
        .map(String::from)
        .collect();
    for _ in 0..slips {
        let (at, state) = (random.usize(..lines.len()), STATES[random.usize(..3)]);
        lines[at] = match (&lines[at], random.u8(..3)) {
            (line, 0) if line.starts_with("when") => {
                line.replace("$ANY$", "$_$").replace("$ALL$", "$ANY$").replace("$_$", "$ALL$")
            }
            (line, 1) if line.starts_with("when") => {
                format!("when ( $ANY$FwCHILDREN in_state {state} ) stay_in_state\n{line}")
            }
            (line, 0) if line.starts_with("do") => {
                format!("{line}\nif ( $ALL$FwCHILDREN in_state {state} ) then\nmove_to {state}\nendif")
            }
            (line, 1) if line.starts_with("do") => format!("{line}\nwait ( $ALL$FwCHILDREN )"),
            (line, _) if line.starts_with("do") => format!("move_to {state}"),
            (line, _) => line.clone(),
        };
    }
    format!("--- {name}.fsm\nclass: {name}\n{}\n", lines.join("\n"))
}

/// One sector is of a type of its own, and so can have a fault of its own.
fn tree(seed: u64, sectors: usize, channels: usize, slips: usize, is_shared: bool) -> Fixture {
    let random = &mut Rng::with_seed(seed);
    let mut rows = String::from("node,type,parent\nTOP,Unit,\n");
    for sector in 0..sectors {
        rows += &format!("S{sector},{},TOP\n", if sector == 0 { "Odd" } else { "Unit" });
        rows.extend(
            (0..channels)
                .map(|it| format!("C{}_{it},Channel,S{sector}\n", if is_shared && it == 0 { 0 } else { sector })),
        );
    }
    Fixture::new(&format!(
        "{}{}--- Channel.fsm\nclass: Channel/associated\nstate: OFF\naction: ON\nstate: ON\naction: OFF\nstate: ERROR\naction: OFF
--- hierarchy.csv\n{rows}--- a.smireq\nsystem TOP\noperator sends ON, OFF to TOP once_settled\ndevice Channel obeys\nfrom ON may move_to ERROR
require a once_settled ( $ALL$Channel not_in_state ERROR or TOP in_state ERROR )
require b after do OFF TOP eventually ( $ALL$Channel in_state OFF )\nrequire c reachable_again ( TOP in_state ON )
require d after ( $ANY$Channel in_state ERROR ) eventually ( TOP in_state ERROR or $ALL$Channel not_in_state ERROR )\n",
        follower("Unit", random, slips / 3),
        follower("Odd", random, slips)
    ))
}

#[test]
fn they_agree_with_the_explorer_on_trees_with_a_fault_in_one_node() {
    let mut methods = BTreeMap::new();
    for seed in 0..60 {
        let (sectors, channels) = [(1, 4), (2, 1), (1, 3), (1, 2), (2, 1)][seed as usize % 5];
        compare(
            &format!("seed {seed}"),
            &tree(seed, sectors, channels, seed as usize % 6, seed % 10 == 1),
            &mut methods,
        );
    }
    assert!(methods.len() >= 5 && methods.values().all(|&count| count > 3), "{methods:?}");
}

#[test]
fn a_large_tree_is_proved_and_its_fault_has_a_short_trace() {
    let mut fixture = tree(0, 20, 10, 0, false);
    let verdicts =
        |fixture: &Fixture| fixture.analysis.verdicts(fixture.scenario(None), Some(20_000), &|_| {}).unwrap().verdicts;
    assert!(verdicts(&fixture).iter().all(|it| matches!(it.answer, Answer::Holds)));
    fixture.replace("Odd.fsm", "state: ON\n", "state: ON\nwhen ( $ANY$FwCHILDREN in_state ON ) stay_in_state\n");
    fixture.replace("a.smireq", "require c", "! ");
    let Answer::Fails(trace) = &verdicts(&fixture)[1].answer else { panic!() };
    assert_replays(&fixture, trace);
    assert!(trace.steps.len() < 80, "{trace:#?}");
}
