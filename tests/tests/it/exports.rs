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
    assert_eq!(
        project.read("out/hierarchy.csv"),
        "node,type,parent,control_unit\nOVEN,Oven,,yes\nhall/coil,Coil,OVEN,no\n"
    );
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
}

#[test]
fn one_type_in_several_folders_is_one_cause_and_two_versions_are_two() {
    let project = Project::empty().with_example("gas", "v1").with_example("gas", "v2").with_example("gas", "v3");
    project.write("v2/GasRack.fsm", project.read("v2/GasRack.fsm") + "! only a remark\n");
    project.write("v3/GasRack.fsm", project.read("v3/GasRack.fsm") + "        action: PURGE\n");
    let report = project.run("check --format json").json();
    let [first, second, third] = [0, 1, 2].map(|index| &report["findings"][index]["cause"]);
    assert!(first == second && first != third, "{report}");
    project.run("check").assert_says(1, "3 errors, 0 warnings; 2 causes in all");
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

#[test]
fn extract_names_what_the_import_would_lose_and_keeps_every_name_a_text() {
    let project = component();
    project.write("data/types.xml", TYPES.replace("when (", "when(").replace("params=\"", "params=\"int A\nint B\n"));
    for (name, cell) in
        [("=SUM(A1)", "'=SUM(A1)"), ("#7", "'#7"), ("=X(\"a\",1)", "\"'=X(\"\"a\"\",1)\""), ("MAR1", "'MAR1")]
    {
        project.write("data/tree.xml", TREE.replace("OVEN", name));
        project
            .run("extract data -o out --force")
            .assert_says(0, "Oven.fsm:4: fwFSM's import would not keep this line");
        assert_eq!(
            project.read("out/hierarchy.csv"),
            format!("node,type,parent,control_unit\n{cell},Oven,,yes\nhall/coil,Coil,{cell},no\n")
        );
        project.run(&format!("graph out/Oven.fsm --node {name}")).assert_says(0, "digraph");
    }
    assert!(project.read("out/Oven.fsm").contains("action: OFF(int A,int B)"));
    project.write("data/tree.xml", TREE.replace("OVEN", "A\nB"));
    project.run("extract data -o other").assert_says(2, "the node `A\\nB` would not read back");
}

#[test]
fn exports_with_no_fsm_are_a_wrong_call_unless_there_is_something_to_check() {
    let project = component();
    let trend = "fwTN_Plots.type\t_FwTreeNode\t\"Page\"\nfwTN_Plots.parent\t_FwTreeNode\t\"fwTN_TrendTree\"\n";
    for (name, text) in [("a.dpl", "# ascii dump\n"), ("b.dpl", trend), ("c.xml", "<elements><fsmnodes/></elements>")] {
        project.write(format!("{name}.d/{name}"), text);
        project.run(&format!("check {name}.d")).assert_says(2, "no SML found");
        project.run(&format!("check {name}.d/{name}")).assert_says(2, "has no FSM in it");
        project.run(&format!("check {name}.d/{name} data/tree.xml")).assert_says(0, "0 errors");
    }
}

#[test]
fn a_function_of_an_export_is_checked_run_and_extracted() {
    let project = Project::empty();
    let rows = [
        ("OT_T.states", r#""A", "", "", "", "", "B", "", "", "", """#),
        ("OT_T.actions", r#""A/GO", "", "1", "call JUMP(FAR=2)", "0""#),
        ("OT_T.functions", "\"JUMP\", \"int FAR = 1\n\", \"move_to B\n\", \"\", \"\""),
    ];
    let rows = rows.map(|(name, value)| format!("fw{name}\t_FwFsmObjectType\t{value}\n")).concat();
    project.write("a.dpl", rows.replace("move_to B", "move_to C"));
    assert_eq!(project.findings(""), ["a.dpl:4:13 error undeclared-state"]);
    project.write("a.dpl", rows.replace("call JUMP", "call JUMO"));
    assert_eq!(project.findings(""), ["a.dpl:2:56 error undeclared-name"]);
    project.write("a.dpl", rows);
    project.write("hierarchy.csv", "node,type,parent\nN,T,\n");
    project.write("go.sim", "send N GO\nrun\nexpect N B\n");
    project.run("simulate . --script go.sim").assert_says(0, "N is in B");
    project.run("extract . -o out").assert_says(0, "T.fsm:3: fwFSM's import would not keep");
    assert!(project.read("out/T.fsm").contains("    function: JUMP(int FAR = 1)\n        move_to B\n    state: A"));
}
