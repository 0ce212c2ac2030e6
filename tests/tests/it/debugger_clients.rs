//! The debug adapter among editors: slow launches, files that change, the names of paths, and an editor that dies.

use crate::debugger::Adapter;
use serde_json::{Value, json};
use smi_tests::Project;

/// A counter that only a search of all its values could clear, so the search for a trace uses its whole budget.
fn launch_slowly() -> (Project, Adapter) {
    let project = Project::empty();
    let each = |line: &dyn Fn(usize) -> String| (0..30).map(line).collect::<Vec<_>>();
    let fans = each(&|it| format!("object: F{it} is_of_class Fan\n")).concat();
    let actions =
        each(&|it| format!("action: ADD{it}\nif ( F{it} in_state ON ) then\nset N = N + 1\nendif\n")).concat();
    let top =
        format!("object: TOP\nparameters: int N = 0\nstate: A\nwhen ( THIS.N < 0 ) move_to B\n{actions}state: B\n");
    project.write("top.sml", format!("class: Fan /associated\nstate: OFF\nstate: ON\n{fans}{top}"));
    let commands = each(&|it| format!("ADD{it}")).join(", ");
    project.write(
        "top.smireq",
        format!("system TOP\noperator sends {commands} to TOP\nrequire far never TOP in_state B\n"),
    );
    let mut adapter = Adapter::start(&project);
    adapter.send("launch", json!({"path": ".", "replay": "far"}));
    (project, adapter)
}

fn commands_answered(adapter: &mut Adapter) -> Vec<String> {
    let outcome = |it: Value| format!("{} {}", it["command"].as_str().unwrap(), it["success"]);
    std::iter::from_fn(|| adapter.response()).map(outcome).collect()
}

#[test]
fn a_slow_launch_lets_requests_be_answered_and_can_be_stopped() {
    let (_project, mut adapter) = launch_slowly();
    assert_eq!(adapter.ask("threads", json!({}))["threads"][0]["name"], "starting");
    assert_eq!(adapter.call("evaluate", json!({"expression": "TOP"}))["message"], "the simulation is still starting");
    adapter.send("terminate", json!({}));
    adapter.send("disconnect", json!({}));
    assert_eq!(commands_answered(&mut adapter), ["launch false", "terminate true", "disconnect true"]);
}

#[test]
fn the_end_of_the_input_ends_a_slow_launch() {
    let (_project, mut adapter) = launch_slowly();
    adapter.process.stdin = None;
    assert_eq!(adapter.response().unwrap()["message"], "cancelled");
    assert_eq!(adapter.response(), None);
}

#[test]
fn requests_that_are_sent_behind_a_launch_are_answered_in_order() {
    let project = Project::example("gas");
    let mut adapter = Adapter::start(&project);
    let commands = ["launch", "configurationDone", "next", "stackTrace"];
    commands.iter().for_each(|command| adapter.send(command, json!({"path": "."})));
    let answers = commands.map(|_| adapter.response().unwrap());
    assert_eq!(answers.map(|it| json!([it["command"], it["success"]])), commands.map(|it| json!([it, true])));
}

#[test]
fn a_launch_does_not_read_the_protocols_own_input() {
    let project = Project::example("gas");
    let mut adapter = Adapter::start(&project);
    for launch in [json!({"path": "-"}), json!({"path": ".", "script": "-"})] {
        assert!(adapter.call("launch", launch)["message"].as_str().unwrap().contains("cannot be standard input"));
    }
}

/// The shell is the editor. It ends when it is told to, and we keep the adapter's input open.
#[cfg(unix)]
#[test]
fn the_adapter_ends_with_its_editor() {
    for limit in ["", "ulimit -v 8000000;"] {
        let project = Project::empty();
        let script = format!("{limit} exec 3<&0; \"$0\" debug <&3 & until [ -e quit ]; do sleep 0.1; done");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script]).arg(smi_tests::binary()).current_dir(project.path(""));
        let mut adapter = Adapter::of(shell);
        adapter.ask("initialize", json!({}));
        project.write("quit", "");
        assert_eq!(adapter.response(), None);
    }
}

fn set_breakpoint(adapter: &mut Adapter, source: Value, line: u32, is_modified: bool) -> Value {
    let wanted = json!({"source": {"path": source}, "breakpoints": [{"line": line}], "sourceModified": is_modified});
    adapter.ask("setBreakpoints", wanted)["breakpoints"][0].take()
}

#[test]
fn a_breakpoint_is_not_left_in_a_file_that_has_changed() {
    let project = Project::example("gas");
    let adapter = &mut Adapter::launch(&project, json!({"path": ".", "replay": "local-loop"}));
    let (file, text) = (json!(project.path("GasRack.fsm")), project.read("GasRack.fsm"));
    assert_eq!(set_breakpoint(adapter, file.clone(), 19, true)["verified"], false);
    let point = set_breakpoint(adapter, file.clone(), 19, false);
    // To be written anew is no change.
    project.write("GasRack.fsm", &text);
    adapter.go("continue");
    assert_eq!(adapter.last("stopped")["reason"], "breakpoint");

    project.write("GasRack.fsm", format!("! a note\n{text}"));
    adapter.go("continue");
    assert_eq!(adapter.last("stopped")["reason"], "pause");
    let withdrawn = &adapter.last("breakpoint")["breakpoint"];
    assert_eq!([&withdrawn["id"], &withdrawn["verified"]], [&point["id"], &json!(false)]);
    assert!(adapter.said().contains("warning: GasRack.fsm has changed"));
    let refused = set_breakpoint(adapter, file.clone(), 20, false);
    assert!(refused["message"].as_str().unwrap().contains("restart the debugger"), "{refused}");

    project.write("GasRack.fsm", &text);
    assert_eq!(set_breakpoint(adapter, file.clone(), 19, false)["verified"], true);
    std::fs::remove_file(project.path("GasRack.fsm")).unwrap();
    assert_eq!(set_breakpoint(adapter, file, 19, false)["verified"], false);
}

fn top_source(adapter: &mut Adapter) -> Value {
    adapter.ask("stackTrace", json!({"threadId": 1}))["stackFrames"][0]["source"]["path"].take()
}

/// The project's name needs no escapes.
fn uri(project: &Project, scheme: &str, rest: &str) -> String {
    let folder = project.path("").to_string_lossy().replace('\\', "/");
    format!("{scheme}:///{}/{rest}", folder.trim_matches('/'))
}

#[test]
fn a_client_that_asks_for_uris_gets_them_as_it_spells_them() {
    let project = Project::empty().with_example("gas", "a b+c");
    let adapter = &mut Adapter::of(project.command(&["debug"]));
    adapter.ask("initialize", json!({"pathFormat": "uri"}));
    adapter.ask("launch", json!({"path": uri(&project, "file", "a%20b%2Bc/"), "replay": "local-loop"}));
    adapter.ask("configurationDone", json!({}));
    let file = json!(uri(&project, "file", "a%20b%2Bc/GasRack.fsm"));
    assert_eq!(top_source(adapter), file);
    assert_eq!(set_breakpoint(adapter, file, 19, false)["verified"], true);
}

#[cfg(unix)]
#[test]
fn files_are_named_through_the_clients_links() {
    let project = Project::empty().with_example("gas", "gas").with_example("night", "night");
    for (link, target) in [("a", "gas"), ("b", "gas"), ("logs", "night")] {
        std::os::unix::fs::symlink(target, project.path(link)).unwrap();
    }
    for path in ["a", "a/hierarchy.csv", "gas/../a/"] {
        let adapter = &mut Adapter::launch(&project, json!({"path": project.path(path), "node": "RACK_EAST"}));
        assert_eq!(top_source(adapter), json!(project.path("a/GasRack.fsm")));
        // The file is shown where its breakpoints are.
        let other = json!(project.path("b/GasRack.fsm"));
        assert_eq!(set_breakpoint(adapter, other.clone(), 3, false)["verified"], true);
        assert_eq!(top_source(adapter), other);
    }
    let adapter =
        &mut Adapter::launch(&project, json!({"path": project.path("logs/log/smiSM_HALL.log"), "replay": 22}));
    assert_eq!(top_source(adapter), json!(project.path("logs/smi/HALL.sml")));
}

#[cfg(unix)]
#[test]
fn a_type_of_an_export_is_named_through_a_link_and_loses_its_breakpoints_when_the_export_changes() {
    let export = "<elements><logicalUnitTypes><type><typeName>Oven</typeName><states><state id=\"WARM\">\
                  <when>when ( $ANY$FlowCell in_state SHUT ) move_to COLD</when></state><state id=\"COLD\">\
                  <when>when ( $ANY$FlowCell in_state SHUT ) move_to WARM</when></state></states></type>\
                  </logicalUnitTypes></elements>";
    let project = Project::empty();
    project.write("real/types.xml", export);
    std::os::unix::fs::symlink("real", project.path("link")).unwrap();
    let adapter =
        &mut Adapter::launch(&project, json!({"path": project.path("link"), "replay": "local-loop", "views": true}));
    let view = json!(uri(&project, "smiexport", "link/types.xml/Oven.fsm"));
    assert_eq!(top_source(adapter), view);
    let line = adapter.ask("stackTrace", json!({}))["stackFrames"][0]["line"].as_u64().unwrap() as u32;
    assert_eq!(adapter.ask("smi/clauses", json!({"source": {"path": view}}))["marks"][1]["line"], line);
    assert_eq!(set_breakpoint(adapter, view.clone(), line, false)["verified"], true);
    project.write("real/types.xml", export.replace("SHUT", "OPEN"));
    assert_eq!(set_breakpoint(adapter, view, line, false)["verified"], false);
}
