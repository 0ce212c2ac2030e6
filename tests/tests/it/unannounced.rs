//! What happens beside the protocol, and messages that only just keep to it.

use crate::protocol::gas;
use serde_json::{Value, json};
use smi_tests::{Client, Project, position, uri};

fn message_of(client: &mut Client, uri: &str) -> Value {
    client.wait_until(|it| it.published.get(uri).is_some_and(|params| params["diagnostics"][0].is_object()));
    client.published[uri]["diagnostics"][0].clone()
}

#[test]
fn rename_reads_closed_and_new_files_as_they_are_now() {
    let project = Project::example("gas");
    let (mut client, [cell, rack]) =
        (Client::in_folder(&project.path("")), ["FlowCell.fsm", "GasRack.fsm"].map(|it| uri(&project.path(it))));
    client.expect_codes(&rack, &["local-loop"]);
    client.open(&cell, &project.read("FlowCell.fsm"));
    project.write("GasRack.fsm", format!("! a new line\n{}", project.read("GasRack.fsm")));
    project.write("New.fsm", "class: New\nstate: A\nwhen ( $ANY$FlowCell in_state SHUT ) stay_in_state\n");
    let (line, column) = project
        .read("FlowCell.fsm")
        .lines()
        .enumerate()
        .find_map(|(at, it)| Some((at, it.find("state: SHUT")? + 7)))
        .unwrap();
    let mut params = position(&cell, line, column);
    params["newName"] = "CLOSED".into();
    let changes = client.request("textDocument/rename", params)["changes"].take();
    for name in ["GasRack.fsm", "New.fsm"] {
        for start in changes[uri(&project.path(name))].as_array().unwrap().iter().map(|it| &it["range"]["start"]) {
            let [line, column] = ["line", "character"].map(|it| start[it].as_u64().unwrap() as usize);
            assert!(project.read(name).lines().nth(line).unwrap()[column..].starts_with("SHUT"), "{name}: {start}");
        }
    }
    client.finish();
}

#[test]
fn changes_on_disk_are_noticed_without_an_event() {
    let project = Project::example("gas");
    let (mut client, rack) = (Client::in_folder(&project.path("")), uri(&project.path("GasRack.fsm")));
    client.expect_codes(&rack, &["local-loop"]);
    project.write(
        "GasRack.fsm",
        project
            .read("GasRack.fsm")
            .replace("$ANY$FlowCell in_state SHUT ) move_to STOPPED", "$ALL$FlowCell in_state SHUT ) move_to STOPPED"),
    );
    client.expect_codes(&rack, &[]);
    let new = uri(&project.path("hall/new.sml"));
    project.write("hall/new.sml", "object");
    client.expect_codes(&new, &["syntax-error"]);
    std::fs::remove_dir_all(project.path("hall")).unwrap();
    client.expect_codes(&new, &[]);
    client.finish();
}

#[test]
fn new_settings_count_when_they_are_read_for_another_reason() {
    let project = Project::example("gas");
    let (mut client, rack) = (Client::in_folder(&project.path("")), uri(&project.path("GasRack.fsm")));
    client.expect_codes(&rack, &["local-loop"]);
    for (severity, codes) in [("off", &[][..]), ("error", &["local-loop"])].repeat(2) {
        project.write("smi-lsp.toml", format!("[severity]\nlocal-loop = '{severity}'\n"));
        client.notify("textDocument/didSave", json!({"textDocument": {"uri": uri(&project.path("smi-lsp.toml"))}}));
        client.expect_codes(&rack, codes);
    }
    client.finish();
}

#[test]
fn broken_settings_and_near_misses_get_diagnostics_and_foreign_files_none() {
    let project = Project::example("gas");
    project.write("smi-lsp.toml", "[severity]\npartitions = true\n");
    project.write("Pump.fsm.txt", "class: Pump\n");
    project.write("Acetone.smi", "CC(=O)C acetone\n");
    let (mut client, settings) = (Client::in_folder(&project.path("")), uri(&project.path("smi-lsp.toml")));
    assert_eq!(message_of(&mut client, &settings)["range"]["start"], json!({"line": 1, "character": 13}));
    assert_eq!(message_of(&mut client, &uri(&project.path("Pump.fsm.txt")))["severity"], 2);
    project.write("smi-lsp.toml", "[severity]\nlocal-loop = 'off'\n");
    client.expect_codes(&settings, &[]);
    client.expect_codes(&uri(&project.path("GasRack.fsm")), &[]);
    assert!(!client.published.contains_key(&uri(&project.path("Acetone.smi"))));
    client.finish();
}

#[test]
fn after_a_crash_a_new_server_has_only_the_problems_that_remain() {
    let project = Project::example("gas");
    project.write("Broken.sml", "object");
    let (mut client, broken) = (Client::in_folder(&project.path("")), uri(&project.path("Broken.sml")));
    client.expect_codes(&broken, &["syntax-error"]);
    drop(client);
    std::fs::remove_file(project.path("Broken.sml")).unwrap();
    let mut client = Client::in_folder(&project.path(""));
    client.expect_codes(&uri(&project.path("GasRack.fsm")), &["local-loop"]);
    assert!(!client.published.contains_key(&broken));
}

#[test]
fn half_a_surrogate_pair_is_one_character() {
    let mut client = Client::start(None, json!({}));
    client.open("untitled:a", "");
    let text = r#"object: A\nstate: B\naction: C\nreport (INFO, \"\ud83d\\ud83d\ud83d\ude00\udc00\") x\n"#;
    let params = format!(
        r#"{{"textDocument": {{"uri": "untitled:a", "version": 2}}, "contentChanges": [{{"text": "{text}"}}]}}"#
    );
    client.send_bytes(
        format!(r#"{{"jsonrpc": "2.0", "method": "textDocument/didChange", "params": {params}}}"#).as_bytes(),
    );
    assert_eq!(client.diagnostics("untitled:a", 2)[0]["range"]["start"], json!({"line": 3, "character": 28}));
    client.finish();
}

#[test]
fn an_odd_uri_does_not_spoil_its_list() {
    let (project, odd) = (Project::example("gas"), json!({"uri": "_x_fs:/a", "name": "odd", "type": 1}));
    let folder = json!({"uri": uri(&project.path("")), "name": "gas"});
    let mut client =
        Client::initialized_with(json!({"rootUri": odd["uri"], "workspaceFolders": [odd, folder], "capabilities": {}}));
    client.expect_codes(&uri(&project.path("GasRack.fsm")), &["local-loop"]);
    client.finish();

    // A request sees all earlier events, and is answered long before the server would look at the disk by itself.
    let (project, mut client, rack) = gas();
    client.expect_codes(&rack, &["local-loop"]);
    project.write("FlowCell.fsm", project.read("FlowCell.fsm") + "state: NOVEL\n");
    client.notify(
        "workspace/didChangeWatchedFiles",
        json!({"changes": [odd, {"uri": uri(&project.path("FlowCell.fsm")), "type": 2}]}),
    );
    assert_eq!(client.request("workspace/symbol", json!({"query": "NOVEL"}))[0]["name"], "NOVEL");
}

#[test]
fn the_first_request_about_the_workspace_sees_all_its_files() {
    let project = Project::example("gas");
    (0..300).for_each(|it| project.write(format!("hall/{it}/notes.txt"), ""));
    let mut client = Client::in_folder(&project.path(""));
    assert_eq!(client.request("workspace/symbol", json!({"query": "SHUT"}))[0]["name"], "SHUT");
    let mut client = Client::in_folder(&project.path(""));
    assert_eq!(client.request("smi/nodes", json!({})).as_array().unwrap().len(), 1);
}

#[test]
fn the_server_ends_with_the_editor_though_its_input_stays_open() {
    let mut editor = Client::start(None, json!({}));
    let mut client = Client::initialized_with(json!({"processId": editor.process.id(), "capabilities": {}}));
    editor.process.kill().unwrap();
    assert_eq!(client.exit_status(), Some(1));
}
