//! Oscillations, against the plain engine.

use crate::brute_force::product;
use crate::fixture::Fixture;
use crate::plain_engine::Engine;
use crate::plain_judge::Runs;
use crate::random::{Options, System};
use crate::surroundings::Surroundings;
use smi_analysis::{Code, Depth, Settings};

#[test]
fn oscillations_agree_with_the_plain_engine_and_replay() {
    let mut answers = [0; 2];
    for seed in 0..200 {
        let system = System::random(
            seed,
            Options {
                plain: seed % 3 == 0,
                commanding: true,
                comparisons: seed % 2 == 0,
                control_units: seed % 4 == 1,
                ..Options::default()
            },
        );
        let (still, below) = (Surroundings::still(&system), system.below(0));
        let engine = Engine::new(&system, &still);
        let states = product(&below.iter().map(|&node| system.states_of(node, false)).collect::<Vec<_>>());
        let runs = Runs::from(&engine, states.iter().map(|it| engine.start(it)).collect(), 600);
        let expected = runs.oscillates();
        if !expected && !runs.is_complete() {
            continue;
        }
        let mut fixture = system.fixture();
        fixture.analysis.set_system(
            fixture.system,
            fixture.files.clone(),
            Settings { budget: Some(5_000), ..Settings::default() },
        );
        let findings = fixture.analysis.findings(fixture.system, fixture.files[0], Depth::Deep);
        let at_top =
            |code: Code| findings.iter().find(|it| it.code == code && it.nodes.iter().any(|node| node.is("N0")));
        let is_commanded = at_top(Code::Oscillation).is_some_and(|it| it.message.contains("keeps commanding"));
        assert_eq!((is_commanded, at_top(Code::Undecided)), (expected, None), "seed {seed}");
        answers[usize::from(expected)] += 1;
        if let Some(finding) = at_top(Code::Oscillation) {
            let replayed = fixture.analysis.replay(fixture.system, finding, Some("N0"), |it| {
                ["show", "run", "show"].map(|line| it.execute(line).unwrap())
            });
            let [before, round, after] = replayed.unwrap();
            assert!(before == after && round.last().unwrap().starts_with("oscillating"), "seed {seed}: {round:#?}");
        }
    }
    assert!(answers.iter().all(|&count| count > 3), "{answers:?}");
}

#[test]
fn a_counter_whose_one_loop_passes_through_every_state_is_found() {
    let fixture = Fixture::example("counter");
    let finding = fixture.only(Code::Oscillation);
    assert_eq!((fixture.line(finding.span), finding.machine.as_deref()), (5, Some("HUNDREDS")));
    let counted = fixture.analysis.replay(fixture.system, &finding, None, |simulation| {
        let digits = |_| {
            simulation.execute("step").unwrap();
            simulation
                .execute("show")
                .unwrap()
                .iter()
                .take(3)
                .map(|line| line.split([':', ',']).nth(1).unwrap().to_owned())
                .collect::<String>()
        };
        (0..800).map(digits).collect::<std::collections::BTreeSet<_>>().len()
    });
    assert_eq!(counted, Ok(27));
}

#[test]
fn a_search_that_runs_out_of_budget_is_undecided() {
    // The lamp can go both ways, but only one of them is ever commanded.
    let mut fixture = Fixture::new(
        "--- a.sml\nobject: Lamp\nstate: LIT\naction: DIM\nmove_to DARK\nstate: DARK\naction: RAISE\nmove_to LIT
object: Top\nstate: ON\nwhen ( Lamp in_state LIT ) do DIM\naction: DIM\ndo DIM Lamp\naction: RAISE\ndo RAISE Lamp\n",
    );
    assert_eq!(fixture.findings_at(Depth::Deep), []);
    fixture.analysis.set_system(
        fixture.system,
        fixture.files.clone(),
        Settings { budget: Some(1), ..Settings::default() },
    );
    assert_eq!(fixture.findings_at(Depth::Deep).iter().map(|it| it.code).collect::<Vec<_>>(), [Code::Undecided]);
}

#[test]
fn objects_that_chase_each_other_are_told_once() {
    let fixture = Fixture::new(
        "--- a.sml\nobject: Fan\nstate: LOW\nwhen ( Flap in_state SHUT ) move_to HIGH\nstate: HIGH\nwhen ( Flap in_state OPEN ) move_to LOW
object: Flap\nstate: SHUT\nwhen ( Fan in_state HIGH ) move_to OPEN\nstate: OPEN\nwhen ( Fan in_state LOW ) move_to SHUT\n",
    );
    assert_eq!(fixture.line(fixture.only(Code::Oscillation).span), 3);
}

#[test]
fn an_allowed_oscillation_does_not_hide_another() {
    let lamp = |name: &str| {
        format!("object: {name}\nstate: LIT\naction: FLIP\nmove_to DARK\nstate: DARK\naction: FLIP\nmove_to LIT\n")
    };
    let state = |name: &str| {
        format!("state: ON_{name}\nwhen ( {name} in_state {{LIT,DARK}} ) do FLIP\naction: FLIP\ndo FLIP {name}\n")
    };
    let mut fixture =
        Fixture::new(&format!("--- a.sml\n{}{}object: Top\n{}{}", lamp("A"), lamp("B"), state("A"), state("B")));
    let first = fixture.only(Code::Oscillation);
    let allow = fixture.analysis.allow_fix(&first).unwrap();
    fixture.set("a.sml", &smi_analysis::apply_edits(&fixture.text("a.sml"), &allow.edits));
    assert_ne!(fixture.only(Code::Oscillation).state, first.state);
}
