//! The commands other than `check`.

use smi_tests::{Output, Project};

#[track_caller]
fn assert_says(output: &Output, status: i32, part: &str) {
    let text = format!("{}{}", output.stdout, output.stderr);
    assert!(output.status == status && text.contains(part), "status {}, and no `{part}` in {text}", output.status);
}

#[test]
fn explain() {
    let project = Project::empty();
    assert_says(&project.run("explain local-loop"), 0, "## What to do");
    assert_says(&project.run("explain"), 0, "dead-when               A when clause can never fire.\n");
    assert_says(&project.run("explain local-lop"), 2, "did you mean `local-loop`?");
}

#[test]
fn fmt_checks_rewrites_and_leaves_broken_files_alone() {
    let project = Project::example("gas");
    let tidy = project.read("GasRack.fsm");
    assert_eq!(project.run("fmt --check .").status, 0);
    project.write("GasRack.fsm", tidy.replace("    ", " ").replace("\t!", " !"));
    project.write("Broken.fsm", "class:   A\nstate:\n");
    assert_says(&project.run("fmt --check GasRack.fsm"), 1, "would format GasRack.fsm");
    assert_says(&project.run("fmt ."), 1, "Broken.fsm:2:1: left as it was: syntax error: expected a state name");
    assert_eq!((project.read("GasRack.fsm"), project.read("Broken.fsm")), (tidy, "class:   A\nstate:\n".into()));
}

#[test]
fn graph_in_each_format_and_context() {
    let project = Project::example("gas").with_example("counter", "counter");
    let graph = project.run("graph GasRack.fsm --format json").json();
    assert_eq!(graph["states"], serde_json::json!(["STOPPED", "PARTIAL", "RUNNING", "FAULT"]));
    assert!(
        graph["edges"]
            .as_array()
            .unwrap()
            .iter()
            .any(|edge| edge["from"] == "FAULT" && edge["to"] == "STOPPED" && edge["in_loop"] == true)
    );
    assert_eq!(project.run("graph GasRack.fsm --format json --node RACK_SPARE").json()["loops"], serde_json::json!([]));
    assert_says(&project.run("graph GasRack.fsm"), 0, "s3 -> s0 [color=\"#d92d20\"");
    assert_says(&project.run("graph GasRack.fsm --format mermaid"), 0, "s0 <--> s1");
    assert_eq!(project.run("graph GasRack.fsm -o rack.svg").status, 0);
    assert!(project.read("rack.svg").starts_with("<svg "));
    assert_says(&project.run("graph counter/counter.sml"), 2, "name one with --machine: HUNDREDS, TENS and UNITS");
    assert_says(&project.run("graph counter/counter.sml --machine tens"), 0, "digraph \"TENS\"");
    assert_says(&project.run("graph GasRack.fsm --node NOWHERE"), 2, "`GasRack` has no node `NOWHERE`");
}

#[test]
fn simulate_a_script_and_replay_findings() {
    let project = Project::example("gas").with_example("cooling", "cooling").with_example("counter", "counter");
    project.write("ok.sim", "node RACK_SPARE\r\nset CELL_S1 FLOWING ! by hand\r\nrun\r\nexpect RACK_SPARE RUNNING\r\n");
    project.write("wrong.sim", "run\nexpect GAS READY\n");
    project.write("typo.sim", "\nrnu\n");
    assert_says(&project.run("simulate . --script ok.sim"), 0, "settled: RACK_SPARE is in RUNNING");
    assert_says(
        &project.run("simulate . --node GAS --script wrong.sim"),
        1,
        "wrong.sim:2: expected GAS in READY, but it is in NOT_READY",
    );
    assert_says(&project.run("simulate . --node GAS --script typo.sim"), 2, "typo.sim:2: there is no command `rnu`");
    assert_says(&project.run("simulate ."), 2, "there are several systems here");
    assert_says(&project.run("simulate . --replay GasRack.fsm:3:9"), 0, "spinning, and taking no commands: RACK_EAST");
    assert_says(
        &project.run("simulate cooling --replay command-loop"),
        0,
        "repeating a command while nothing changes state: PLANT",
    );
    assert_says(&project.run("simulate counter --replay oscillation"), 0, "oscillating: HUNDREDS, TENS and UNITS");
    assert_says(&project.run("simulate cooling --replay local-loop"), 2, "there are some at cooling/cooling.sml:18");
}

#[test]
fn verify_gives_traces_that_simulate_replays() {
    let project = Project::example("lifts/faulty");
    let output = project.run("verify --traces traces");
    assert_says(&output, 1, "fails     never_opposite");
    assert_says(&output, 1, "\"eventually\" assumes");
    let command = output.stdout.lines().find_map(|line| line.trim().strip_prefix("replay: smi-lsp ")).unwrap();
    for replay in [command, "simulate . --script traces/PLATFORM.never_opposite.sim"] {
        assert_says(&project.run(replay), 0, "FRONT (Lift): DOWN\n  MIDDLE and REAR (Lift): BRAKING_UP");
    }
    assert_says(&Project::example("lifts/mended").run("verify --budget 5"), 1, "undecided never_opposite");
    let report = Project::example("lifts/mended").run("verify --format json");
    assert_eq!((report.status, &report.json()["systems"][0]["verdicts"][1]["answer"]), (0, &"holds".into()));
    assert_says(&Project::example("cooling").run("verify"), 0, "holds     deadlock");
}

#[test]
fn verify_says_when_no_command_was_tried() {
    let project = Project::example("lifts/faulty");
    assert!(!project.run("verify").stdout.contains("no command was tried"));
    project.write("lifts.smireq", project.read("lifts.smireq").replace("operator sends", "! operator sends"));
    assert_says(&project.run("verify"), 0, "no command was tried");
}

#[test]
fn export_writes_a_model_and_its_formulas() {
    let project = Project::example("wheel/mended");
    assert_says(&project.run("export . --node WHEEL --to promela"), 0, "ltl require_on_means_on");
    assert_says(&project.run("export . --node SECTOR_1 --to promela"), 0, "proctype node_SECTOR_1");
    assert_eq!(project.run("export . --to mcrl2 --output model").status, 0);
    for name in [
        "WHEEL.mcrl2",
        "deadlock.mcf",
        "no_intermediate_states.mcf",
        "responsiveness.mcf",
        "progress.mcf",
        "require_switches_off.mcf",
    ] {
        assert!(project.read(&format!("model/{name}")).starts_with("% "), "{name}");
    }
    assert_says(&project.run("export . --node WHEAL --to mcrl2"), 2, "did you mean `WHEEL`?");
}
