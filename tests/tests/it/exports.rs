//! Exports on the command line and in the editor, and the way back to fwFSM.

use crate::check::PASTED;
use serde_json::json;
use smi_tests::{Client, Project, uri};

pub const TYPES: &str = "<elements><logicalUnitTypes><type><typeName>Oven</typeName><panel>Oven.pnl</panel><states>
<state id=\"WARM\" color=\"Green\"><when>when ( $ANY$Coil in_state COLD ) move_to WARM</when>
<action id=\"OFF\" params=\"\" visible=\"0\">do OFF $ALL$Coil</action></state></states></type></logicalUnitTypes></elements>\n";
const TREE: &str = "<elements><fsmnodes><fsmnode cu=\"1\"><parentNode>FSM</parentNode><node>OVEN</node><type>Oven</type></fsmnode>
<fsmnode cu=\"0\"><parentNode>OVEN</parentNode><node>hall/coil</node><type>Coil</type></fsmnode></fsmnodes></elements>\n";

pub fn component() -> Project {
    let project = Project::empty();
    project.write("data/types.xml", TYPES);
    project.write("data/tree.xml", TREE);
    project.write("data/panel.xml", "<panel><unclosed>");
    project
}

#[test]
fn xml_is_checked_and_fixed_in_place_and_other_xml_is_passed_over() {
    let project = component();
    assert_eq!(
        project.findings(""),
        ["data/tree.xml:2:52 info unknown-type", "data/types.xml:2:71 error move-to-own-state"]
    );
    let mut client = Client::in_folder(&project.path(""));
    client.expect_codes(&uri(&project.path("data/types.xml")), &["move-to-own-state"]);
    project.run("check --fix").assert_says(0, "fixed data/types.xml");
    assert_eq!(project.read("data/types.xml"), TYPES.replace("move_to WARM", "stay_in_state"));
    project.run("check data/panel.xml").assert_says(2, "not an SML file");
    project.run("check -o data/types.xml").assert_says(2, "a source file");
    project.run("check -o report.xml").assert_says(0, "checked 2 files");
}

#[test]
fn extract_writes_what_fwfsm_imports_and_replaces_nothing_unasked() {
    let project = component();
    project.run("extract data -o out").assert_says(0, "wrote 1 type and hierarchy.csv");
    let template = "class: $FWPART_$TOP$Oven_CLASS\n!panel: Oven.pnl\n    state: WARM\t!color: Green
        when ( $ANY$Coil in_state COLD ) move_to WARM\n        action: OFF\t!visible: 0\n            do OFF $ALL$Coil\n";
    assert_eq!(project.read("out/Oven.fsm"), template);
    assert_eq!(project.read("out/hierarchy.csv"), "node,type,parent\nOVEN,Oven,\nhall/coil,Coil,OVEN\n");
    project.write("out/Oven.fsm", "edited");
    project.run("extract data -o out").assert_says(2, "--force replaces it");
    project.write("data/types.xml", &TYPES[..100]);
    project.run("extract data -o out --force").assert_says(2, "nothing was written");
    assert_eq!(project.read("out/Oven.fsm"), "edited");
}

#[test]
fn types_in_a_neighbouring_folder_are_named_with_what_joins_them() {
    let project = Project::empty();
    project.write("oven/types/a.xml", TYPES);
    project.write("oven/tree/a.xml", TREE);
    let remark =
        "without their types Oven, which stand only in oven/types: to join the two, put an empty smi-lsp.toml in oven";
    project.run("check").assert_says(1, remark);
    Client::in_folder(&project.path(""))
        .wait_until(|it| it.received.iter().any(|message| message.to_string().contains("to join the two")));
}

#[test]
fn releases_that_hold_a_node_of_one_name_are_listed() {
    let project = Project::empty().with_example("gas", "v1").with_example("gas", "v2");
    project.run("simulate . --node GAS").assert_says(2, "GAS in v1 and GAS in v2");
    let report = project.run("check --format json").json();
    assert_ne!(report["findings"][0]["cause"], report["findings"][1]["cause"]);
}

#[test]
fn text_shows_a_cause_once_and_the_counts_keep_every_finding() {
    let project = Project::example("gas");
    project.write("GasRack.fsm", project.read("GasRack.fsm").replace("move_to PARTIAL", "move_to SOME"));
    let (text, report) = (project.run("check").stdout, project.run("check --format json").json());
    let count =
        report["findings"].as_array().unwrap().iter().filter(|it| it["cause"] == "GasRack: own state some").count();
    assert!(count > 1 && text.matches("error[undeclared-state]").count() == 1, "{text}");
    assert!(
        text.contains(&format!("the same cause shows in {} more place", count - 1))
            && text.contains(&format!("{} errors", count + 1))
    );
}

#[test]
fn formatting_says_when_it_brings_a_line_to_life() {
    let (project, text) = (Project::empty(), PASTED.replacen("when (", "when(", 1));
    project.write("Oven.fsm", &text);
    let (mut client, oven) = (Client::in_folder(&project.path("")), uri(&project.path("Oven.fsm")));
    client.open(&oven, &text);
    client.request(
        "textDocument/formatting",
        json!({"textDocument": {"uri": oven}, "options": {"tabSize": 4, "insertSpaces": true}}),
    );
    client.wait_until(|it| it.received.iter().any(|message| message.to_string().contains("dropped line 3")));
    project.run("fmt .").assert_says(0, "Oven.fsm:3: fwFSM's generator drops this line as it was written");
}
