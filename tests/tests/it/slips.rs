//! Slips that new users make. None may lose a file, or pass for a clean result without a word.

use smi_tests::{Output, Project};

pub fn gas_with(file: &str, old: &str, new: &str) -> Project {
    let project = Project::example("gas");
    assert!(project.read(file).contains(old));
    project.write(file, project.read(file).replacen(old, new, 1));
    project
}

#[test]
fn a_result_never_replaces_a_source_file() {
    let project = Project::example("gas");
    let before = ["GasRack.fsm", "hierarchy.csv"].map(|name| project.read(name));
    for command in ["check -o GasRack.fsm", "check --write-baseline hierarchy.csv", "graph GasRack.fsm -o GasRack.fsm"]
    {
        project.run(command).assert_says(2, "the name of a source file");
    }
    assert_eq!(["GasRack.fsm", "hierarchy.csv"].map(|name| project.read(name)), before);
}

#[test]
fn an_output_file_has_the_format_of_its_extension() {
    let project = Project::example("gas");
    project.run("check -o report.HTML");
    project.run("graph GasRack.fsm -o rack.mmd");
    assert!(project.read("report.HTML").contains("<html") && project.read("rack.mmd").contains("flowchart"));
    project.run("graph GasRack.fsm -o rack.png").assert_says(2, "SVG only");
}

#[test]
fn any_clause_of_a_loop_takes_its_allow_comment_and_names_its_replay() {
    let last = "when ( $ANY$FlowCell in_state SHUT ) move_to STOPPED";
    let allowed = gas_with("GasRack.fsm", last, &format!("! smi-lsp: allow local-loop\n{last}"));
    assert_eq!(allowed.findings(""), [""; 0]);
    Project::example("gas").run("simulate . --replay GasRack.fsm:19").assert_says(0, "spinning");
}

#[test]
fn a_forgotten_dollar_is_a_warning_with_a_fix() {
    let project = gas_with("GasRack.fsm", "$ALL$FlowCell in_state FLOWING", "$ALLFlowCell in_state FLOWING");
    project.run("check").assert_says(1, "warning[unknown-type]: `$ALLFlowCell` lacks a `$`");
    project.run("check --fix");
    assert!(project.read("GasRack.fsm").contains("$ALL$FlowCell in_state FLOWING"));
}

#[test]
fn a_loop_on_an_undefined_type_says_so_and_is_not_fixed_unasked() {
    let project = Project::example("gas");
    project.write("hierarchy.csv", project.read("hierarchy.csv").replace("FlowCell", "FlowCel"));
    let rack = project.read("GasRack.fsm").replace("$FlowCell", "$FwCHILDREN");
    project.write("GasRack.fsm", &rack);
    let output = project.run("check --fix");
    output.assert_says(1, "no file defines the type `FlowCel`");
    output.assert_says(
        1,
        "warning[unknown-type]: no file of this system defines the type `FlowCel`; did you mean `FlowCell`?",
    );
    assert_eq!(project.read("GasRack.fsm"), rack);
    project.write("hierarchy.csv", project.read("hierarchy.csv").replace("FlowCel", "Meter"));
    project.run("check").assert_says(1, "if that name is misspelt, faults can be missed");
}

#[test]
fn fix_leaves_backups_alone_unless_they_are_named() {
    let project = Project::empty();
    let copies = ["Oven - Copy.fsm", "Oven (2).fsm", "old/Oven.fsm"];
    ["Oven.fsm"].iter().chain(&copies).for_each(|name| project.write(name, crate::check::PASTED));
    project.run("check --fix").assert_says(0, "old/Oven.fsm looks like a backup");
    assert_ne!(project.read("Oven.fsm"), crate::check::PASTED);
    assert!(copies.iter().all(|name| project.read(name) == crate::check::PASTED));
    project.run("check --fix old").assert_says(0, "fixed old/Oven.fsm");
}

#[test]
fn a_report_neither_replaces_a_baseline_nor_passes_for_one() {
    let project = Project::example("gas");
    project.run("check --write-baseline b.json -o ./b.json").assert_says(2, "this is a baseline");
    project.run("check --write-baseline b.json");
    let baseline = project.read("b.json");
    for command in ["check -o b.json", "check --baseline b.json -o b.json", "graph GasRack.fsm -o b.json"] {
        project.run(command).assert_says(2, "this is a baseline");
    }
    assert_eq!(project.read("b.json"), baseline);
    project.run("check --baseline b.json -o clean.json");
    project.run("check --baseline clean.json").assert_says(2, "it is a report");
}

#[test]
fn nothing_to_format_is_a_wrong_call() {
    Project::example("gas").run("fmt hierarchy.csv").assert_says(2, "nothing to format");
}

#[test]
fn old_traces_and_formulas_go_and_other_files_stay() {
    let project = Project::example("lifts/faulty");
    let run = || ["verify . --traces out", "export . --to mcrl2 -o out"].map(|command| project.run(command));
    let has = |name: &str| project.path("out").join(name).exists();
    run();
    project.write("out/PLATFORM.kept.sim", project.read("out/PLATFORM.never_opposite.sim"));
    project.write("out/require_mine.mcf", "true");
    assert!(has("require_never_opposite.mcf"));
    project.write("lifts.smireq", project.read("lifts.smireq").replace("never_opposite", "apart"));
    run();
    assert!(!has("PLATFORM.never_opposite.sim") && !has("require_never_opposite.mcf"));
    assert!(["PLATFORM.apart.sim", "require_apart.mcf", "PLATFORM.kept.sim", "require_mine.mcf"].into_iter().all(has));
}

#[test]
fn ci_paths_and_fingerprints_are_from_the_top_of_the_repository() {
    let project = Project::empty().with_example("gas", "plant/gas");
    project.write(".git/HEAD", "");
    for format in ["gitlab", "sarif", "github"] {
        let report = |folder: &str, path: &str| {
            Output::of(project.command(&["check", path, "--format", format]).current_dir(project.path(folder))).stdout
        };
        let plain = report("", "plant/gas");
        assert!(plain.contains("plant/gas/GasRack.fsm"));
        assert_eq!(report("plant", "./gas/../gas"), plain);
        assert_eq!(report("", &project.path("plant").to_string_lossy()), plain);
    }
    let run = project.run("check --format sarif").json()["runs"][0].take();
    assert!(run["tool"]["driver"]["rules"][0]["fullDescription"]["text"].is_string());
    assert!(run["results"][0]["partialFingerprints"]["primaryLocationLineHash"].is_string());
}

#[test]
fn every_fix_that_keeps_another_from_being_applied_is_shown() {
    let project = Project::empty();
    project.write("Pump.fsm", crate::check::AMBIGUOUS);
    let output = project.run("check --fix");
    output.assert_says(0, "nothing was changed");
    output.assert_says(0, "= or: Change $ANY$ to $ALL$ in state");
}

#[test]
fn a_system_that_was_not_read_in_full_is_not_run() {
    let lost_cell = gas_with("hierarchy.csv", "FlowCell,RACK_EAST", "FlowCell,RACK_EST");
    let broken = gas_with("GasRack.fsm", "move_to PARTIAL", "move_to");
    for command in ["verify .", "simulate .", "export . --to promela"] {
        lost_cell.run(command).assert_says(2, "`RACK_EST`, the parent of");
        broken.run(command).assert_says(2, "GasRack.fsm:4: syntax error: expected");
    }
}

#[test]
fn verify_says_why_a_requirement_may_hold_for_no_good_reason() {
    let spinning = Project::example("gas").run("verify --node RACK_EAST");
    spinning.assert_says(0, "can go on for ever without settling");
    spinning.assert_says(0, "only deadlock was checked");

    let lifts = Project::example("lifts/faulty");
    assert!(!lifts.run("verify").stdout.contains("no command was tried"));
    lifts.write("lifts.smireq", lifts.read("lifts.smireq").replace("operator sends", "! operator sends"));
    lifts.run("verify").assert_says(0, "no command was tried");

    let cylinder = Project::example("cylinder/mended");
    let requirements = cylinder.read("cylinder.smireq").replace("may move_to LOW", "");
    cylinder.write("cylinder.smireq", requirements + "require dry\n never ( AIR in_state LOW )\n");
    assert!(cylinder.run("verify").stdout.contains("test for AIR in LOW, which no run has"));

    for example in ["lifts", "cylinder", "wheel"] {
        let notes = Project::example(&format!("{example}/mended")).run("verify --format json").json();
        assert_eq!(notes["systems"][0]["notes"], serde_json::json!([]), "{example}");
    }
}
