//! The commands other than `check`.

use smi_tests::Project;

#[test]
fn explain() {
    let project = Project::empty();
    project.run("explain local-loop").assert_says(0, "## What to do");
    project.run("explain").assert_says(0, "dead-when               A when clause can never fire.\n");
    project.run("explain local-lop").assert_says(2, "did you mean `local-loop`?");
}

#[test]
fn fmt_checks_rewrites_and_leaves_broken_files_alone() {
    let project = Project::example("gas");
    let tidy = project.read("GasRack.fsm");
    assert_eq!(project.run("fmt --check .").status, 0);
    project.write("GasRack.fsm", tidy.replace("    ", " ").replace("\t!", " !"));
    project.write("Broken.fsm", "class:   A\nstate:\n");
    project.run("fmt --check GasRack.fsm").assert_says(1, "would format GasRack.fsm");
    project.run("fmt .").assert_says(1, "Broken.fsm:2:1: left as it was: syntax error: expected a state name");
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
    project.run("graph GasRack.fsm").assert_says(0, "s3 -> s0 [color=\"#d92d20\"");
    project.run("graph GasRack.fsm --format mermaid").assert_says(0, "s0 <--> s1");
    assert_eq!(project.run("graph GasRack.fsm -o rack.svg").status, 0);
    assert!(project.read("rack.svg").starts_with("<svg "));
    project.run("graph counter/counter.sml").assert_says(2, "name one with --machine: HUNDREDS, TENS and UNITS");
    project.run("graph counter/counter.sml --machine tens").assert_says(0, "digraph \"TENS\"");
    project.run("graph GasRack.fsm --node NOWHERE").assert_says(2, "`GasRack` has no node `NOWHERE`");
}

#[test]
fn simulate_a_script_and_replay_findings() {
    let project = Project::example("gas").with_example("cooling", "cooling").with_example("counter", "counter");
    project.write("ok.sim", "node RACK_SPARE\r\nset CELL_S1 FLOWING ! by hand\r\nrun\r\nexpect RACK_SPARE RUNNING\r\n");
    project.write("wrong.sim", "run\nexpect GAS READY\n");
    project.write("typo.sim", "\nrnu\n");
    project.run("simulate . --script ok.sim").assert_says(0, "settled: RACK_SPARE is in RUNNING");
    project
        .run("simulate . --node GAS --script wrong.sim")
        .assert_says(1, "wrong.sim:2: expected GAS in READY, but it is in NOT_READY");
    project.run("simulate . --node GAS --script typo.sim").assert_says(2, "typo.sim:2: there is no command `rnu`");
    project.run("simulate .").assert_says(2, "there are several systems here");
    project.run("simulate . --replay GasRack.fsm:3:9").assert_says(0, "spinning, and taking no commands: RACK_EAST");
    project
        .run("simulate cooling --replay command-loop")
        .assert_says(0, "repeating a command while nothing changes state: PLANT");
    project.run("simulate counter --replay oscillation").assert_says(0, "oscillating: HUNDREDS, TENS and UNITS");
    project.run("simulate cooling --replay local-loop").assert_says(2, "there are some at cooling/cooling.sml:18");
}

#[test]
fn verify_gives_traces_that_simulate_replays() {
    let project = Project::example("lifts/faulty");
    let output = project.run("verify --traces traces");
    output.assert_says(1, "fails     never_opposite");
    output.assert_says(1, "\"eventually\" assumes");
    let command = output.stdout.lines().find_map(|line| line.trim().strip_prefix("replay: smi-lsp ")).unwrap();
    for replay in [command, "simulate . --script traces/PLATFORM.never_opposite.sim"] {
        project
            .run(replay)
            .assert_says(0, "FRONT (Lift): DOWN\n  MIDDLE and REAR (Lift): UP, has STOP_RISING and DOWN queued");
    }
    Project::example("lifts/mended").run("verify --budget 5").assert_says(1, "undecided never_opposite");
    let report = Project::example("lifts/mended").run("verify --format json");
    assert_eq!((report.status, &report.json()["systems"][0]["verdicts"][1]["answer"]), (0, &"holds".into()));
    let project = Project::example("lifts/faulty");
    for (file, format) in [("report.json", "json"), ("report.txt", "text")] {
        let written = project.run(&format!("verify --output {file}"));
        assert_eq!((written.status, written.stdout.as_str()), (1, ""));
        assert_eq!(project.read(file), project.run(&format!("verify --format {format}")).stdout);
    }
    Project::example("cooling").run("verify").assert_says(0, "holds     deadlock");
}

#[test]
fn export_writes_a_model_and_its_formulas() {
    let project = Project::example("wheel/mended");
    project.run("export . --node WHEEL --to promela").assert_says(0, "ltl require_on_means_on");
    project.run("export . --node SECTOR_1 --to promela").assert_says(0, "proctype node_SECTOR_1");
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
    project.run("export . --node WHEAL --to mcrl2").assert_says(2, "did you mean `WHEEL`?");
}
