use crate::fixture::*;
use crate::random::{Options, System};
use smi_analysis::Code;

/// The output of each line; an error is a line too.
fn transcript(fixture: &Fixture, node: &str, script: &str) -> Vec<String> {
    let play = |simulation: &mut smi_analysis::Simulation| {
        script
            .lines()
            .map(|line| simulation.execute(line).map_or_else(|it| format!("error: {it}"), |it| it.join("\n")))
            .collect()
    };
    fixture.analysis.simulate(fixture.scenario(Some(node)), play).unwrap()
}

#[track_caller]
fn assert_runs(fixture: &Fixture, node: &str, script: &str) -> Vec<String> {
    let output = transcript(fixture, node, script);
    assert!(!output.iter().any(|it| it.starts_with("error")), "{output:#?}");
    output
}

#[test]
fn commands_go_down_states_come_up_and_back_undoes() {
    let output = assert_runs(
        &Fixture::example("gas"),
        "RACK_EAST",
        "send RACK_EAST START\nstep 2\nanswer CELL_E1 FLOWING\nrun\nexpect RACK_EAST PARTIAL\nback\nexpect RACK_EAST STOPPED\nshow",
    );
    assert_eq!(
        output[1],
        "RACK_EAST takes START  (GasRack.fsm:5)\nRACK_EAST sends OPEN to CELL_E1, CELL_E2, CELL_E3 and CELL_E4  (GasRack.fsm:6)"
    );
    assert!(output[3].ends_with("settled: RACK_EAST is in PARTIAL"));
    assert_eq!(
        output[7],
        "RACK_EAST (GasRack): STOPPED, next: `when ( $ANY$FlowCell in_state FLOWING ) move_to PARTIAL` (GasRack.fsm:4)\n  CELL_E1 (FlowCell): FLOWING\n  CELL_E2, CELL_E3 and CELL_E4 (FlowCell): SHUT, has OPEN queued"
    );
}

#[test]
fn a_spinning_node_is_reported_and_excluding_the_child_ends_it() {
    let output = assert_runs(&Fixture::example("gas"), "GAS", "set CELL_W2 BLOCKED\nrun\nexclude CELL_W2\nrun");
    assert!(
        output[1].lines().last().unwrap().starts_with("spinning, and taking no commands: GAS and RACK_WEST."),
        "{output:#?}"
    );
    assert!(output[3].ends_with("settled: GAS is in NOT_READY"));
}

const VALVES: &str = "--- a.sml\nclass: Valve /associated\nstate: SHUT\naction: OPEN\nstate: OPEN\nobject: V1 is_of_class Valve\nobject: V2 is_of_class Valve\n";

#[test]
fn if_wait_and_wait_for_block() {
    let fixture = Fixture::new(&format!(
        "{VALVES}object: Top\nstate: IDLE\naction: GO\ndo OPEN V1\nif ( V1 in_state OPEN ) then\ndo OPEN V2\nwait ( V2 )
wait_for\nwhen ( V2 in_state OPEN ) continue\nend_wait_for\nmove_to DONE\nendif\nstate: DONE\n"
    ));
    let output = transcript(
        &fixture,
        "Top",
        "send Top GO\nstep Top\nstep Top\nstep Top\nstep Top\nanswer V1 OPEN\nrun\nset V2 OPEN\nrun",
    );
    assert_eq!(output[4], "error: Top waits for V1 at `if ( V1 in_state OPEN ) then` (a.sml:11)");
    assert!(
        output[6].ends_with("stuck: Top waits at `wait_for` (a.sml:14)")
            && output[8].ends_with("settled: Top is in DONE"),
        "{output:#?}"
    );
}

#[test]
fn a_clause_that_names_a_busy_child_gives_way_to_a_later_one() {
    let fixture = Fixture::new(&format!(
        "{VALVES}object: Top\nstate: IDLE\naction: GO\ndo OPEN V1\nmove_to BUSY
state: BUSY\nwhen ( V1 in_state SHUT ) move_to IDLE\nwhen ( V2 in_state SHUT ) move_to LATER\nstate: LATER\n"
    ));
    assert_runs(&fixture, "Top", "send Top GO\nrun\nexpect Top LATER");
}

#[test]
fn parameters_functions_and_changing_sets() {
    let fixture = Fixture::new(&format!(
        "{VALVES}objectset: WATCHED is_of_class Valve {{V1}}\nobject: Top\nparameters: int COUNT = 0, string LAST = \"\"
function: NOTE(int BY = 1)\nset COUNT = COUNT + BY
state: CALM\nwhen ( any_in WATCHED in_state OPEN and COUNT > 2 ) move_to ALERT
action: WATCH(WHO, int WEIGHT = 1)\ninsert $(WHO) in WATCHED\ncall NOTE(BY=WEIGHT)\nset LAST = WHO + \"!\"\nreport ( INFO, _OBJECT_ + \" has \" + COUNT )
state: ALERT\naction: GO(WHERE)\nremove_all from WATCHED\nset COUNT = COUNT % 2\nmove_to $(WHERE)\n"
    ));
    let script = "set V2 OPEN\nsend Top WATCH WHO=V2 WEIGHT=2\nrun\nexpect Top CALM\nset Top COUNT=3\nrun\nexpect Top ALERT\nsend Top GO WHERE=CALM\nrun\nexpect Top CALM\nshow";
    let output = assert_runs(&fixture, "Top", script);
    assert!(
        output[2].contains("Top reports \"Top has 2\"")
            && output[10].starts_with("Top: CALM, COUNT=1, LAST=V2!")
            && output[10].ends_with("V2 (Valve): OPEN"),
        "{output:#?}"
    );
}

#[test]
fn a_counter_that_never_repeats_is_stopped() {
    let fixture = Fixture::new(
        "--- a.sml\nobject: Top\nparameters: int N = 0\nstate: A\nwhen ( N >= 0 ) do UP\naction: UP\nset N = N + 1\n",
    );
    assert!(assert_runs(&fixture, "Top", "run")[0].ends_with("and stopped here; `run` goes on"));
}

#[test]
fn a_wrong_line_says_why_and_changes_nothing() {
    let script =
        "set CELL_E9 SHUT\nset CELL_E1 OPEN\nsend GAS STRAT\nsned GAS START\nset GAS\nback\nexpect GAS READY\nrun";
    assert_eq!(
        transcript(&Fixture::example("gas"), "GAS", script),
        [
            "error: there is no node `CELL_E9` at or below GAS; did you mean `CELL_E1`?",
            "error: CELL_E1 has no state `OPEN`: it has SHUT, FLOWING, BLOCKED and DEAD",
            "error: no node here has a command `STRAT`; did you mean `START`?",
            "error: there is no command `sned` (`help` lists them); did you mean `send`?",
            "error: expected `set NODE STATE [P=value ...]` or `set NODE P=value`",
            "error: this is the start",
            "error: expected GAS in READY, but it is in NOT_READY",
            "settled: GAS is in NOT_READY",
        ]
    );
}

#[test]
fn every_witness_replays() {
    let mut replayed = [0; 2];
    for seed in 0..300 {
        let system = System::random(
            seed,
            Options {
                plain: seed % 3 == 0,
                comparisons: seed % 2 == 0,
                commanding: seed % 2 == 0,
                ..Options::default()
            },
        );
        let fixture = system.fixture().with_partitions();
        for finding in fixture.findings().iter().filter(|finding| finding.has_witness()) {
            let lines = fixture
                .analysis
                .replay(fixture.system, finding, None, |it| [it.opening(), it.execute("run").unwrap()].concat())
                .unwrap();
            let fired_at = |span| {
                lines.iter().any(|line| {
                    line.contains("finds a clause true") && line.ends_with(&format!("({})", fixture.place(span)))
                })
            };
            let last = lines.last().unwrap();
            if let smi_analysis::Evidence::Resting(evidence) = &finding.evidence {
                assert!(
                    last.starts_with("settled") && last.ends_with(&format!(" is in {}", evidence.state)),
                    "seed {seed}: {lines:#?}"
                );
                continue;
            } else if finding.code != Code::CommandLoop {
                assert!(
                    last.starts_with("spinning") && finding.cycle.iter().all(|step| fired_at(step.span)),
                    "seed {seed}: {lines:#?}"
                );
            } else {
                let sends = format!("{} sends ", finding.nodes[0]);
                assert!(
                    fired_at(finding.span)
                        && (last.starts_with("stuck")
                            || last.starts_with("spinning")
                            || lines.iter().any(|line| line.starts_with(&sends))),
                    "seed {seed}: {lines:#?}"
                );
            }
            replayed[usize::from(finding.code == Code::CommandLoop)] += 1;
        }
    }
    assert!(replayed.iter().all(|&count| count > 100), "{replayed:?}");
}

#[test]
fn a_session_gives_events_and_outlives_an_edit_on_another_thread() {
    use smi_analysis::{Ending, Error, EventKind, Name};
    let mut fixture = Fixture::new(&format!("{CELL}{RACK}{TWO_CELLS}"));
    let mut session = fixture.analysis.start_session(fixture.scenario(Some("R"))).unwrap();
    fixture.set("Rack.fsm", "");
    let stepping = std::thread::spawn(move || {
        session.execute("set C1 BAD").unwrap();
        (session.execute("step R").unwrap(), session.execute("expect R GOOD"), session.execute("run").unwrap())
    });
    let (step, unmet, run) = stepping.join().unwrap();
    assert_eq!(step.events[0].kind, EventKind::Moves { from: Name::new("GOOD"), to: Name::new("BAD") });
    assert_eq!(step.events[0].to_string(), "R moves from GOOD to BAD  (Rack.fsm:3)");
    assert!(matches!(unmet, Err(Error::UnmetExpectation { .. })));
    assert!(matches!(run.ending, Some(Ending::Repeats { senders, .. }) if senders.is_empty()));
}

#[test]
fn a_command_loop_that_ends_when_it_is_run_is_undecided_unless_a_flag_surely_ends_it() {
    let codes = |assignment: &str| {
        let fixture = Fixture::new(&format!(
            "{VALVES}object: Top\nparameters: int DONE = 0, int TRIES = 0\nstate: A\nwhen ( V1 in_state SHUT and THIS.DONE == 0 ) do GO
action: GO\ndo OPEN V1\nset {assignment}\n"
        ));
        fixture.findings().iter().map(|it| it.code).collect::<Vec<_>>()
    };
    assert_eq!(codes("DONE = DONE + 1"), [Code::Undecided]);
    assert_eq!(codes("DONE = 1"), []);
    assert_eq!(codes("DONE = 1\nset DONE = 0"), [Code::CommandLoop]);
    assert_eq!(codes("DONE = 0"), [Code::CommandLoop]);
    assert_eq!(codes("TRIES = TRIES + 1"), [Code::CommandLoop]);
}

#[test]
fn a_clause_that_does_not_name_its_receiver_floods_it() {
    let fixture = Fixture::new(&format!(
        "{VALVES}object: Top\nstate: A\nwhen ( V2 in_state SHUT ) do GO\naction: GO\ndo OPEN V1\n"
    ));
    assert!(assert_runs(&fixture, "Top", "run")[0].contains("flooding: the queue of V1 grows"));
}

#[test]
fn a_replay_has_real_values_or_is_refused() {
    let replayed = |first: &str, second: &str| {
        let fixture = Fixture::new(&format!(
            "--- a.sml\nobject: GAUGE /associated\nparameters: float BAR = 0.0\nstate: ON\nobject: TANK
parameters: int N = 0, int M = 0, MODE = \"\"\nstate: A\nwhen ( {first} ) move_to B\nstate: B\nwhen ( {second} ) move_to A\n"
        ));
        let mut session = fixture.analysis.replay_session(fixture.system, &fixture.only(Code::LocalLoop), None)?;
        assert!(session.execute("run").unwrap().lines().last().unwrap().starts_with("spinning"), "{first}");
        Ok::<_, smi_analysis::Error>(session.opening().lines().join("\n"))
    };
    for (first, second, value) in [
        ("THIS.N > 5", "THIS.N < 7", "N=6"),
        ("THIS.MODE == \"FILL\"", "THIS.N == 0", "MODE=FILL"),
        ("THIS.N < THIS.M", "THIS.N == 0", "M=1"),
        ("GAUGE.BAR > 1", "GAUGE.BAR < 2", "BAR=1.5"),
    ] {
        let opening = replayed(first, second).unwrap();
        assert!(opening.replace(' ', "").contains(value), "{opening}");
    }
    let refusal = replayed("THIS.N > 5", "THIS.N < 3").unwrap_err().to_string();
    assert!(refusal.contains("no values were found") && refusal.contains("TANK"), "{refusal}");
}

/// smiSM v47r1 gave each of these answers.
#[test]
fn values_are_those_of_the_engine() {
    let is_true = |statements: &str, condition: &str| {
        let fixture = Fixture::new(&format!(
            "--- a.sml\nobject: Top\nparameters: int N = 0, int UNSET, float F = 0.50, string S = \"a\", string NONE, string NOR
state: A\naction: GO\n{statements}\nif ( {condition} ) then\nmove_to YES\nendif\nstate: YES\n"
        ));
        assert_runs(&fixture, "Top", "send Top GO\nrun")[1].ends_with("is in YES")
    };
    for (statements, condition, expected) in [
        ("set F = 0.1\nset F = F + 0.2", "F == 0.3", true),
        ("set F = F / 4000000.0", "F == 0.0", true),
        ("set F = 0.0000001", "F == 0.0", false),
        ("set S = F", "S == \"0.50\"", true),
        ("set F = F * 2.0\nset S = F", "S == \"1.000000\"", true),
        ("set N = 2147483647\nset N = N + 1", "N < 0", true),
        ("set N = 65536\nset N = N * N", "N == 0", true),
        ("set F = 3000000000.0\nset N = (int)F", "N == 0", true),
        ("", "NONE <> \"\"", true),
        ("", "NONE == \"\"", false),
        ("", "NONE == NOR", true),
        ("set S = NONE", "S <> \"a\"", true),
        ("set S = NONE + \"x\"", "S == \"a\"", false),
        ("set S = UNSET", "S == \"a\"", false),
        ("", "UNSET <> 1", false),
        ("set N = UNSET", "N == 0", false),
        ("set N = UNSET + 1", "N == 0", true),
    ] {
        assert_eq!(is_true(statements, condition), expected, "{statements}: {condition}");
    }
}

#[test]
fn sleeps_end_by_the_clock_and_after_all_else() {
    let first_awake = |slow: &str, fast: &str| {
        let sleeper =
            |name: &str, code: &str| format!("object: {name}\nstate: OFF\naction: GO\n{code}\nmove_to ON\nstate: ON\n");
        let fixture = Fixture::new(&format!(
            "{VALVES}{}{}object: Top\nstate: A\naction: GO\ndo GO P\ndo GO Q\nmove_to B
state: B\nwhen ( P in_state ON ) move_to P_FIRST\nwhen ( Q in_state ON ) move_to Q_FIRST\nstate: P_FIRST\nstate: Q_FIRST\n",
            sleeper("P", slow),
            sleeper("Q", fast)
        ));
        assert_runs(&fixture, "Top", "send Top GO\nrun")[1].rsplit(' ').next().unwrap().to_owned()
    };
    assert_eq!(first_awake("sleep 3", "sleep 1"), "Q_FIRST");
    assert_eq!(first_awake("sleep 3", "sleep 2\nsleep 2"), "P_FIRST");
    assert_eq!(first_awake("sleep 5", "sleep 2\nsleep 2"), "Q_FIRST");
    assert_eq!(first_awake("sleep 1", "do OPEN V1\nwait ( V1 )\ndo OPEN V2\nwait ( V2 )"), "Q_FIRST");
}
