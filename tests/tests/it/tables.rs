//! `table`, and what the reports say of where a node rests.

use smi_tests::Project;

#[test]
fn a_table_in_each_format_has_the_spinning_row_and_the_dropped_command() {
    let project = Project::example("gas");
    let json = project.run("table GasRack.fsm --format json").json();
    let rows = json["rows"].as_array().unwrap();
    assert!(rows.last().unwrap()["when"].is_null());
    assert_eq!(rows.iter().filter(|row| row["spins"] == true && row["rests"]["FAULT"].is_null()).count(), 1);
    assert_eq!(
        json["commands"][0]["ends"],
        serde_json::json!({"STOPPED": ["STOPPED"], "PARTIAL": null, "RUNNING": null, "FAULT": null})
    );
    project.run("table GasRack.fsm").assert_says(0, "-> spins");
    project.run("table GasRack.fsm --format markdown").assert_says(0, "| PARTIAL | - | stays |");
    for _ in 0..2 {
        project.run("table GasRack.fsm -o rack.csv").assert_says(0, "");
    }
    assert!(project.read("rack.csv").contains("command,START,stays,,,\r\n"));
    project.run("table GasRack.fsm -o hierarchy.csv").assert_says(2, "must not replace");
}

#[test]
fn an_object_of_plain_sml_has_a_table_in_its_own_dialect() {
    let text = Project::example("night").run("table smi/HALL.sml --machine RACK").stdout;
    assert!(text.starts_with("RACK\n") && text.contains("all_in FANS in_state ON"), "{text}");
}

#[test]
fn against_another_version_only_the_differences_are_listed() {
    let project = Project::example("wheel");
    let rows = |other: &str| {
        project.run(&format!("table mended/Sector.fsm --against {other} --format json")).json()["rows"].clone()
    };
    assert_eq!(rows("mended/Sector.fsm"), serde_json::json!([]));
    assert!(rows("faulty/Sector.fsm").as_array().unwrap().iter().all(|row| row["rests"] != row["against"]));
    project
        .run("table mended/Sector.fsm --against faulty/Sector.fsm")
        .assert_says(0, "ERROR (other version: ON), from ON");
    project.write("old/Sector.fsm", "class: Sector\nstate: A\nwhen (\n");
    project
        .run("table mended/Sector.fsm --against old/Sector.fsm")
        .assert_says(2, "old/Sector.fsm: `Sector` has a syntax error");
}

#[test]
fn a_machine_with_too_many_situations_is_undecided_and_keeps_its_commands() {
    let project = Project::empty();
    let clauses: String = (0..20).map(|it| format!("when ( $ANY$Cell in_state S{it} ) move_to B\n")).collect();
    project.write("Wide.fsm", format!("class: Wide\nstate: A\n{clauses}state: B\naction: RESET\nmove_to A\n"));
    let run = project.run("table Wide.fsm");
    run.assert_says(1, "Undecided");
    run.assert_says(1, "RESET");
}

#[test]
fn a_missing_type_is_one_cause_under_its_own_name() {
    let project = Project::empty();
    project.write("EAST.sml", "object: EAST is_of_class TOP_Wing_CLASS\n");
    project
        .write("HALL.sml", "object: HALL is_of_class TOP_Wing_CLASS\nobject: EAST::EAST is_of_class ASS_Wing_CLASS\n");
    let run = project.run("check");
    run.assert_says(1, "the type `Wing` is missing, so this domain will not start");
    run.assert_says(1, "3 errors, 0 warnings; 1 cause in all");
}

#[test]
fn with_no_tree_a_near_miss_is_told_and_the_summary_asks_for_one() {
    let project = Project::example("gas");
    project.write(
        "Line.fsm",
        "class: Line\nstate: A\nwhen ( $ANY$FwCHILDREN in_state {BLOKED,ELSEWHERE} ) stay_in_state\n",
    );
    assert!(!project.run("check").stdout.contains("hierarchy.csv beside"));
    std::fs::remove_file(project.path("hierarchy.csv")).unwrap();
    assert_eq!(project.findings("Line.fsm"), ["Line.fsm:3:34 warning unknown-child-state"]);
    project.run("check Line.fsm").assert_says(0, "hierarchy.csv beside the types");
}

#[test]
fn the_text_report_begins_with_what_stops_a_domain() {
    let project = Project::example("wheel/faulty");
    project.write("Aside.fsm", "class: Aside\nstate: A\nwhen ( $ANY$Chamber in_state {ON,ON} ) stay_in_state\n");
    project.write("zone.sml", "object: Z\nstate: A\naction: GO\nmove_to NOWHERE\n");
    let text = project.run("check").stdout;
    let places = ["[undeclared-state]", "[stale-state]", "[repeated-state]"].map(|code| text.find(code).unwrap());
    assert!(places.is_sorted(), "{text}");
}
