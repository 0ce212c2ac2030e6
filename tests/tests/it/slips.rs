//! Slips that new users make. None may lose a file, or pass for a clean result without a word.

use smi_tests::Project;

fn gas_with(file: &str, old: &str, new: &str) -> Project {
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
    output.assert_says(1, "if that name is misspelt, faults can be missed");
    assert_eq!(project.read("GasRack.fsm"), rack);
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
