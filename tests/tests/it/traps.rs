//! Kinds of bug that users have filed against other language servers.

use crate::protocol::{document, gas};
use serde_json::{Value, json};
use smi_tests::{Client, Project, generate, position, uri};

const FAULTY: &str = "object: Lamp\nstate: LIT\naction: DIM\nmove_to DARK\n";

fn changed(client: &mut Client, uri: &str, kind: u8) {
    client.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": uri, "type": kind}]}));
}

#[test]
fn a_burst_of_edits_is_applied_in_order() {
    let (mut client, mut text) = (Client::start(None, json!({})), FAULTY.to_owned());
    client.open("untitled:typed", &text);
    let typed = (0..).flat_map(|state| format!("state: S{state}\n").chars().collect::<Vec<_>>());
    for (version, letter) in (2..502).zip(typed) {
        let (line, column) = (text.matches('\n').count(), text.rsplit('\n').next().unwrap().len());
        client.edit("untitled:typed", version, line, column..column, &letter.to_string());
        text.push(letter);
    }
    let names = |symbols: Value| {
        symbols
            .as_array()
            .unwrap()
            .iter()
            .map(|it| (it["name"].clone(), it["location"]["range"].clone()))
            .collect::<Vec<_>>()
    };
    let symbols = names(client.request("textDocument/documentSymbol", document("untitled:typed")));
    client.open("untitled:fresh", &text);
    assert_eq!(symbols, names(client.request("textDocument/documentSymbol", document("untitled:fresh"))));
    assert_eq!(client.diagnostics("untitled:typed", 501), client.diagnostics("untitled:fresh", 1));
    client.finish();
}

#[test]
fn exit_without_shutdown_is_status_1_and_a_closed_input_ends_a_long_check() {
    let mut client = Client::start(None, json!({}));
    client.send(json!({"method": "exit"}));
    assert_eq!(client.exit_status(), Some(1));
    let mut client = Client::start(None, json!({}));
    client.open("untitled:loft", &generate::pigeonhole(14));
    client.close_input();
    assert_eq!(client.exit_status(), Some(1));
}

#[test]
fn shutdown_takes_any_parameters() {
    for params in [Value::Null, json!({})] {
        let response = Client::start(None, json!({})).call(json!({"method": "shutdown", "params": params}));
        assert_eq!(response.get("result"), Some(&Value::Null));
    }
}

#[test]
fn unanswered_and_refused_requests_of_the_server_hold_nothing_up() {
    let project = Project::example("gas");
    let workspace = json!({"configuration": true, "didChangeWatchedFiles": {"dynamicRegistration": true}, "codeLens": {"refreshSupport": true}});
    let mut client = Client::start(
        Some(&uri(&project.path(""))),
        json!({"workspace": workspace, "window": {"workDoneProgress": true}}),
    );
    (0..8).for_each(|_| client.notify("workspace/didChangeConfiguration", json!({"settings": null})));
    (0..1_000).for_each(|number| client.open(&uri(&project.path(format!("{number}.sml"))), FAULTY));
    assert!(client.request("textDocument/hover", position(&uri(&project.path("999.sml")), 1, 8)).is_object());
    let registration =
        client.received.iter().find(|message| message["method"] == "client/registerCapability").unwrap().clone();
    assert_eq!(
        registration["params"]["registrations"][0]["registerOptions"]["watchers"],
        json!([{"globPattern": "**/*"}])
    );
    client.send(json!({"id": registration["id"], "error": {"code": -32601, "message": "refused"}}));
    client.finish();
}

#[test]
fn a_client_with_no_capabilities_is_asked_for_nothing() {
    let (_project, mut client, rack) = gas();
    client.expect_codes(&rack, &["local-loop"]);
    client.notify("workspace/didChangeConfiguration", json!({"settings": null}));
    let completions = client.request("textDocument/completion", position(&rack, 2, 8));
    assert!(
        completions.as_array().unwrap().iter().all(|item| item.get("insertTextFormat").is_none())
            && completions[0]["label"] == "when"
    );
    assert!(client.request("textDocument/definition", position(&rack, 2, 65))[0].get("uri").is_some());
    assert_eq!(client.received, [(); 0].map(|()| Value::Null));
    client.finish();
}

#[test]
fn columns_count_utf16_and_odd_positions_do_no_harm() {
    let mut client = Client::start(None, json!({}));
    client.open("untitled:a", "object: A\nparameters: P = \"\"\nstate: S\nwhen ( A.P == \"é漢🦓\" ) move_to T\n");
    let range = client.diagnostics("untitled:a", 1)[0]["range"].take();
    assert_eq!(range, json!({"start": {"line": 3, "character": 31}, "end": {"line": 3, "character": 32}}));
    client.edit("untitled:a", 2, 3, 31..32, "S");
    client.edit("untitled:a", 3, 3, 18..18, "x");
    client.edit("untitled:a", 4, 99, 7..900, "! the end");
    client.expect_codes("untitled:a", &["move-to-own-state"]);
    assert!(client.request("textDocument/hover", position("untitled:a", 3, 32)).to_string().contains("State S"));
    client.finish();
}

#[test]
fn line_ends_make_no_difference_and_edits_keep_them() {
    let mut client = Client::start(None, json!({}));
    let mixed = "object: Lamp\rstate: LIT\r\naction: DIM\nmove_to DARK\r".to_owned();
    for (name, text, ending) in [
        ("lf", FAULTY.into(), "\n"),
        ("crlf", FAULTY.replace('\n', "\r\n"), "\r\n"),
        ("cr", FAULTY.replace('\n', "\r"), "\r"),
        ("mixed", mixed, "\r"),
    ] {
        let file = format!("untitled:{name}");
        client.open(&file, &text);
        client.edit(&file, 2, 1, 900..900, " /initial_state");
        let range = client.diagnostics(&file, 2)[0]["range"].take();
        assert_eq!(range, json!({"start": {"line": 3, "character": 8}, "end": {"line": 3, "character": 12}}), "{name}");
        let actions = client.request(
            "textDocument/codeAction",
            json!({"textDocument": {"uri": file}, "range": range, "context": {"diagnostics": []}}),
        );
        assert_eq!(actions[0]["edit"]["changes"][&file][0]["newText"], format!("{ending}state: DARK"));
        let edits = client.request(
            "textDocument/formatting",
            json!({"textDocument": {"uri": file}, "options": {"tabSize": 4, "insertSpaces": true}}),
        );
        assert_eq!(edits[0]["newText"], format!("{ending}    state: LIT /initial_state"));
    }
    client.finish();
}

#[test]
fn a_byte_order_mark_shifts_no_rename() {
    let project = Project::empty();
    project.write("Cell.fsm", "\u{feff}class: Cell\nstate: ON\n");
    project.write("Rack.fsm", "class: Rack\nstate: A\nwhen ( $ANY$Cell in_state ON ) stay_in_state\n");
    let [cell, rack] = ["Cell.fsm", "Rack.fsm"].map(|name| uri(&project.path(name)));
    let mut client = Client::in_folder(&project.path(""));
    client.open(&rack, &project.read("Rack.fsm"));
    let mut params = position(&rack, 2, 13);
    params["newName"] = "Probe".into();
    for (opened, column) in
        [(None, 7), (Some("class: Cell\nstate: ON\n"), 7), (Some("\u{feff}class: Cell\nstate: ON\n"), 8)]
    {
        if let Some(text) = opened {
            client.open(&cell, text);
            client.expect_codes(&cell, &[]);
        }
        assert_eq!(
            client.request("textDocument/rename", params.clone())["changes"][&cell][0]["range"]["start"]["character"],
            column
        );
    }
    client.finish();
}

#[test]
fn latin_1_on_disk_or_inside_a_message_does_no_harm() {
    let project = Project::empty();
    project.write("a.sml", [b"! caf\xe9\n", FAULTY.as_bytes()].concat());
    let mut client = Client::in_folder(&project.path(""));
    client.expect_codes(&uri(&project.path("a.sml")), &["undeclared-state"]);
    client.send_bytes(b"{\"jsonrpc\":\"2.0\",\"method\":\"textDocument/didOpen\",\"params\":{\"textDocument\":{\"uri\":\"untitled:b\",\"languageId\":\"smi\",\"version\":1,\"text\":\"! caf\xe9\"}}}");
    assert_eq!(client.diagnostics("untitled:b", 1), json!([]));
    client.finish();
}

#[test]
fn a_drive_letter_is_one_file_however_it_is_spelled() {
    let mut client = Client::start(Some("file:///C:/w"), json!({}));
    let (cell, rack) = ("file:///c%3A/w/Cell.fsm", "file:///C:/w/Rack.fsm");
    client.open(cell, "class: Cell\nstate: ON\n");
    client.open(rack, "class: Rack\nstate: A\nwhen ( $ANY$Cell in_state ON ) stay_in_state\n");
    client.expect_codes(cell, &[]);
    let definitions = client.request("textDocument/definition", position("file:///c:/w/Rack.fsm", 2, 13));
    assert_eq!((definitions.as_array().unwrap().len(), &definitions[0]["uri"]), (1, &json!(cell)));
    client.finish();
}

#[test]
fn odd_characters_in_a_folders_name() {
    let project = Project::empty().with_example("gas", "a b#é%[x]");
    let root = uri(&project.path("a b#é%[x]"));
    for root in [root.clone(), root.replace("%5B", "[").replace("%5D", "]")] {
        let mut client = Client::start(Some(&root), json!({}));
        client.expect_codes(&format!("{root}/GasRack.fsm"), &["local-loop"]);
        client.finish();
    }
}

#[test]
fn buffers_with_no_file_or_outside_the_workspace() {
    let ((project, mut client, rack), elsewhere) = (gas(), Project::empty());
    elsewhere.write("FlowCell.fsm", "class: FlowCell\nstate: OTHER\n");
    for file in ["untitled:Untitled-1".into(), uri(&project.path("new.sml")), uri(&elsewhere.path("a.sml"))] {
        client.open(&file, FAULTY);
        client.expect_codes(&file, &["undeclared-state"]);
        client.edit(&file, 2, 3, 8..12, "");
        client.expect_codes(&file, &["syntax-error"]);
        client.close(&file);
        client.expect_codes(&file, &[]);
    }
    client.expect_codes(&rack, &["local-loop"]);
    client.finish();
}

#[cfg(unix)]
#[test]
fn a_root_behind_a_link_keeps_the_clients_paths() {
    let project = Project::empty().with_example("gas", "real");
    std::os::unix::fs::symlink("real", project.path("link")).unwrap();
    std::os::unix::fs::symlink(".", project.path("real/cycle")).unwrap();
    let (mut client, rack) = (Client::in_folder(&project.path("link")), uri(&project.path("link/GasRack.fsm")));
    client.expect_codes(&rack, &["local-loop"]);
    assert_eq!(
        client.request("textDocument/definition", position(&rack, 2, 22))[0]["uri"],
        uri(&project.path("link/FlowCell.fsm"))
    );
    assert_eq!(client.request("workspace/symbol", json!({"query": "GasRack"})).as_array().unwrap().len(), 1);
    client.finish();
}

#[test]
fn deleting_renaming_and_closing_leave_nothing_stale() {
    let (project, mut client, rack) = gas();
    client.edit(&rack, 2, 18, 16..19, "ALL");
    client.expect_codes(&rack, &[]);
    changed(&mut client, &rack, 2);
    assert!(
        client.request("textDocument/codeLens", document(&rack)).to_string().contains("4 states · 3 nodes"),
        "the disk overwrote the buffer"
    );
    client.close(&rack);
    client.expect_codes(&rack, &["local-loop"]);

    std::fs::rename(project.path("GasRack.fsm"), project.path("Moved.fsm")).unwrap();
    let moved = uri(&project.path("Moved.fsm"));
    changed(&mut client, &rack, 3);
    changed(&mut client, &moved, 1);
    client.expect_codes(&rack, &[]);
    client.expect_codes(&moved, &["local-loop"]);

    std::fs::remove_file(project.path("hierarchy.csv")).unwrap();
    changed(&mut client, &uri(&project.path("hierarchy.csv")), 3);
    client.wait_until(|client| client.published[&moved]["diagnostics"][0]["severity"] == 2);
    client.finish();
}

#[test]
fn one_event_for_a_folder_is_enough() {
    let project = Project::empty().with_example("gas", "old");
    let mut client = Client::in_folder(&project.path(""));
    client.expect_codes(&uri(&project.path("old/GasRack.fsm")), &["local-loop"]);
    std::fs::rename(project.path("old"), project.path("new")).unwrap();
    changed(&mut client, &uri(&project.path("old")), 3);
    changed(&mut client, &uri(&project.path("new")), 1);
    client.expect_codes(&uri(&project.path("old/GasRack.fsm")), &[]);
    client.expect_codes(&uri(&project.path("new/GasRack.fsm")), &["local-loop"]);
    client.finish();
}
