//! `smi-lsp check`: reports, settings, baselines and fixes.

use serde_json::{Value, json};
use smi_tests::{Project, generate};

pub const GAS_LOOP: &str = "GasRack.fsm:3:9 error local-loop";

#[test]
fn the_text_report_shows_the_clauses_the_witness_the_fix_and_a_summary() {
    let output = Project::example("gas").run("check");
    assert_eq!(output.status, 1);
    for part in [
        "error[local-loop]: `GasRack` loops for ever (STOPPED -> FAULT -> STOPPED) with 1 FlowCell in BLOCKED, the rest in SHUT\n  --> GasRack.fsm:3:9",
        "in FAULT, this moves to STOPPED",
        "it affects 2 nodes: RACK_EAST and RACK_WEST",
        "fix: Change $ANY$ to $ALL$ in state FAULT",
        "checked 4 files (3 types, 13 nodes): 1 error, 0 warnings",
    ] {
        assert!(output.stdout.contains(part), "{part} in {}", output.stdout);
    }
}

#[test]
fn the_json_report() {
    let report = Project::empty().with_example("gas", "smi").run("check smi --format json").json();
    let has = |value: &Value, expected: Value| {
        expected.as_object().unwrap().iter().for_each(|(key, part)| assert_eq!(&value[key], part, "{key}"))
    };
    has(&report, json!({"version": 1}));
    has(&report["summary"], json!({"files": 4, "types": 3, "nodes": 13, "errors": 1, "warnings": 0}));
    let finding = &report["findings"][0];
    has(
        finding,
        json!({"file": "smi/GasRack.fsm", "line": 3, "column": 9, "end_line": 3, "end_column": 69, "machine": "GasRack", "nodes": ["RACK_EAST", "RACK_WEST"]}),
    );
    has(
        finding,
        json!({"witness": [{"type": "FlowCell", "state": "BLOCKED", "count": 1}, {"type": "FlowCell", "state": "SHUT", "count": 3}]}),
    );
    has(&finding["loop"][1], json!({"state": "FAULT", "line": 19}));
}

#[test]
fn a_plain_witness_names_every_tested_object_once() {
    let project = Project::empty();
    project.write("a.smi", generate::large_set(3));
    let witness = project.run("check --format json").json()["findings"][0]["witness"].take();
    let expected = json!([
        {"type": "Channel", "state": "ON", "count": 1, "objects": ["CHANNEL_0"]},
        {"type": "Channel", "state": "OFF", "count": 2, "objects": ["CHANNEL_1", "CHANNEL_2"]},
    ]);
    assert_eq!(witness, expected);
}

#[test]
fn exit_statuses() {
    let (cooling, empty) = (Project::example("cooling"), Project::empty());
    empty.write("other.dpl", "# DpValue\nvalve.open\tValve\t1\n");
    empty.write("notes.txt", "");
    assert_eq!([cooling.run("check").status, cooling.run("check --deny-warnings").status], [0, 1]);
    for (arguments, message) in [
        ("check", ".: no SML found"),
        ("check missing", "missing: cannot be read"),
        ("check notes.txt", "not an SML file"),
        ("check --wrong", "--wrong"),
    ] {
        let output = empty.run(arguments);
        assert!(output.status == 2 && output.stderr.contains(message), "{arguments}: {}", output.stderr);
    }
}

#[test]
fn a_named_file_sees_its_folder_and_shows_only_its_own_findings() {
    let project = Project::example("gas");
    assert_eq!((project.findings("GasRack.fsm"), project.findings("GasPlant.fsm")), (vec![GAS_LOOP.into()], vec![]));
}

#[test]
fn generated_fragments_and_backups_are_left_out_unless_named() {
    let project = Project::example("gas");
    ["A.inc", "A.mode_fsm", "smi_back/A.fsm"].into_iter().for_each(|name| project.write(name, "class:\n"));
    assert_eq!(project.findings(""), [GAS_LOOP]);
    assert_eq!(
        project.findings("A.inc smi_back"),
        ["A.inc:1:1 error syntax-error", "smi_back/A.fsm:1:1 error syntax-error"]
    );
}

#[test]
fn settings_join_folders_and_set_severities_excludes_and_the_hierarchy() {
    let project = Project::empty().with_example("gas", "types");
    project.write("tree/nodes.txt", project.read("types/hierarchy.csv"));
    project.write("types/hierarchy.csv", "not this one");
    project.write("types/old/Broken.fsm", "class:\n");
    project.write("smi-lsp.toml", "hierarchy = 'tree\\nodes.txt'\nexclude = ['old']\n");
    assert_eq!(project.findings(""), [format!("types/{GAS_LOOP}")]);
    assert_eq!(project.findings("types/GasRack.fsm"), [format!("types/{GAS_LOOP}")]);
    project.write("smi-lsp.toml", project.read("smi-lsp.toml") + "[severity]\nlocal-loop = 'info'\n");
    assert_eq!(
        (project.findings(""), project.run("check").status),
        (vec!["types/GasRack.fsm:3:9 info local-loop".into()], 0)
    );
    project.write("smi-lsp.toml", project.read("smi-lsp.toml").replace("info", "off"));
    assert_eq!(project.findings(""), [""; 0]);
}

#[test]
fn a_fault_in_the_settings_names_its_place() {
    let project = Project::example("gas");
    for (settings, message) in [
        (
            "\n[severity]\nlocal-lop = 'off'",
            "smi-lsp.toml:3:1: `local-lop` is not a finding code; did you mean `local-loop`?",
        ),
        ("excludes = []", "smi-lsp.toml:1:1: unknown field `excludes`"),
        ("hierarchy = 'gone.csv'", "smi-lsp.toml:1:13: the hierarchy file `gone.csv` does not exist"),
    ] {
        project.write("smi-lsp.toml", settings);
        let output = project.run("check");
        assert!(output.status == 2 && output.stderr.contains(message), "{}", output.stderr);
    }
}

#[test]
fn a_baseline_holds_while_lines_move_and_lets_new_findings_through() {
    let project = Project::empty().with_example("gas", "smi");
    assert_eq!(project.run("check smi --write-baseline known.json").status, 0);
    project.write(
        "smi/GasRack.fsm",
        format!("! a remark\n\n{}", project.read("smi/GasRack.fsm").replace("    ", "\t").replace("( $", "($")),
    );
    let from_inside = smi_tests::Output::of(
        project.command(&["check", "--baseline", "../known.json"]).current_dir(project.path("smi")),
    );
    assert!(
        from_inside.status == 0 && from_inside.stdout.contains("0 errors, 0 warnings; 1 more in the baseline"),
        "{}",
        from_inside.stdout
    );
    project.write("smi/GasPlant.fsm", project.read("smi/GasPlant.fsm").replace("$ALL$GasRack in", "$ANY$GasRack in"));
    assert_eq!(project.findings("--baseline known.json"), ["smi/GasPlant.fsm:4:9 error local-loop"]);
    project.write("known.json", "{");
    assert!(project.run("check --baseline known.json").stderr.contains("known.json: not a baseline"));
}

#[test]
fn reports_for_ci() {
    let project = Project::empty().with_example("gas", "a, b%");
    let github = project.run("check --format github").stdout;
    assert!(
        github.starts_with(
            "::error file=a%2C b%25/GasRack.fsm,line=3,endLine=3,col=9,endColumn=69,title=local-loop::`GasRack` loops"
        ),
        "{github}"
    );
    assert_eq!(github.lines().count(), 2);
    let result = project.run("check --format sarif").json()["runs"][0]["results"][0].take();
    assert_eq!(result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"], "a%2C%20b%25/GasRack.fsm");
    let gitlab = || project.run("check --format gitlab").json()[0].take();
    let before = gitlab();
    project.write("a, b%/GasRack.fsm", format!("\n{}", project.read("a, b%/GasRack.fsm")));
    assert_eq!(
        (&gitlab()["fingerprint"], &gitlab()["location"]["lines"]["begin"], &before["severity"]),
        (&before["fingerprint"], &json!(4), &json!("critical"))
    );
}

#[test]
fn partitions_say_who_is_excluded() {
    let project = Project::example("gas");
    project.write("hierarchy.csv", "node,type,parent\nR,GasRack,\nCELL,FlowCell,R\nFAN,Fan,R\n");
    project.write("GasRack.fsm", "class: GasRack\nstate: A\nwhen ( ( $ALL$FlowCell in_state SHUT ) and ( $ALL$Fan in_state ON ) ) move_to B\nstate: B\nwhen ( ( $ALL$FlowCell in_state SHUT ) and ( $ALL$Fan in_state OFF ) ) move_to A\n");
    assert!(!project.run("check GasRack.fsm").stdout.contains("local-loop"));
    assert!(project.run("check GasRack.fsm --partitions").stdout.contains(
        "warning[local-loop]: `GasRack` loops for ever (A -> B -> A) with every FlowCell in SHUT, every Fan excluded"
    ));
}

pub const PASTED: &str = "class: Oven ! caf\u{e9}\r\nstate: WARM\r\n  when ( $ANY$Coil not_in_state BAKING ) move_to UNEVEN\r\nstate: UNEVEN\r\n  when ( $ALL$Coil in_state WARM ) move_to WARM\r\n  when ( $ALL$Coil in_state BAKING ) move_to BAKING\r\nstate: BAKING\r\n  when ( $ANY$Coil not_in_state BAKING ) move_to UNEVEN\r\n";

/// A loop with several fixes.
pub const AMBIGUOUS: &str = "class: Pump\nstate: A\nwhen ( $ANY$Valve in_state X ) move_to B\nstate: B\nwhen ( $ANY$Valve in_state Y ) move_to A\n";

#[test]
fn fix_applies_only_candidates_and_diff_only_shows_them() {
    let project = Project::empty();
    project.write("Pump.fsm", AMBIGUOUS);
    project.write("Oven.fsm", PASTED);
    let diff = project.run("check --diff");
    assert!(
        diff.stdout.contains("+  when ( $ANY$Coil not_in_state WARM ) move_to UNEVEN") && !diff.stdout.contains("Pump"),
        "{}",
        diff.stdout
    );
    assert_eq!((diff.status, project.read("Oven.fsm")), (1, PASTED.into()));
    let fixed = project.run("check --fix");
    assert!(
        fixed.stderr.contains("fixed Oven.fsm: Change BAKING to WARM in state WARM")
            && !fixed.stdout.contains("[local-loop]: `Oven`")
    );
    assert_eq!(
        (project.read("Oven.fsm"), project.read("Pump.fsm")),
        (PASTED.replacen("BAKING", "WARM", 1), AMBIGUOUS.into())
    );
}

#[test]
fn a_generated_experiment_has_exactly_its_planted_loops() {
    for second_parents in [0.0, 0.01, 0.05] {
        let project = Project::empty();
        let planted = generate::experiment(
            &project,
            generate::Size { types: 160, nodes: 6_000, combinations: 170, further_loops: 0 },
            second_parents,
            1,
        );
        let report = project.run("check --format json").json();
        let machines = |code: &str| {
            let of_code = report["findings"].as_array().unwrap().iter().filter(|finding| finding["code"] == code);
            of_code
                .map(|finding| finding["machine"].as_str().unwrap().to_owned())
                .collect::<std::collections::BTreeSet<_>>()
        };
        assert!(planted.command_loops.len() > 1 && !planted.local_loops.is_empty());
        assert_eq!(
            (machines("command-loop"), machines("local-loop"), machines("undecided").len()),
            (planted.command_loops, planted.local_loops, 0)
        );
    }
}
