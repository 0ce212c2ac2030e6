//! The server's features, over standard input and output.

use serde_json::{Value, json};
use smi_tests::{Client, Project, generate, position, uri};

pub fn gas() -> (Project, Client, String) {
    let project = Project::example("gas");
    let (mut client, rack) = (Client::in_folder(&project.path("")), uri(&project.path("GasRack.fsm")));
    client.open(&rack, &project.read("GasRack.fsm"));
    (project, client, rack)
}

pub fn document(uri: &str) -> Value {
    json!({"textDocument": {"uri": uri}})
}

#[test]
fn open_loop_hover_edit_clean_exit() {
    let (_project, mut client, rack) = gas();
    let diagnostic = client.diagnostics(&rack, 1)[0].take();
    assert_eq!(
        (&diagnostic["code"], &diagnostic["severity"], &diagnostic["range"]["start"]),
        (&json!("local-loop"), &json!(1), &json!({"line": 2, "character": 8}))
    );
    let related: Vec<&Value> = diagnostic["relatedInformation"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| &it["location"]["range"]["start"]["line"])
        .collect();
    assert_eq!(related, [2, 18]);
    for line in [2, 18] {
        let hover = client.request("textDocument/hover", position(&rack, line, 9));
        assert!(
            hover["contents"]["value"].as_str().unwrap().contains("1 FlowCell in BLOCKED, the rest in SHUT"),
            "{hover}"
        );
    }
    client.edit(&rack, 2, 18, 16..19, "ALL");
    assert_eq!(client.diagnostics(&rack, 2), json!([]));
    client.finish();
}

#[test]
fn code_actions_on_any_clause_of_a_loop() {
    let (_project, mut client, rack) = gas();
    let at = json!({"line": 18, "character": 0});
    let actions = client.request(
        "textDocument/codeAction",
        json!({"textDocument": {"uri": rack}, "range": {"start": at, "end": at}, "context": {"diagnostics": []}}),
    );
    assert_eq!(
        (&actions[0]["title"], &actions[0]["isPreferred"]),
        (&json!("Change $ANY$ to $ALL$ in state FAULT"), &json!(true))
    );
    let range = json!({"start": {"line": 18, "character": 15}, "end": {"line": 18, "character": 20}});
    assert_eq!(actions[0]["edit"]["changes"][&rack], json!([{"range": range, "newText": "$ALL$"}]));
    assert_eq!(actions.as_array().unwrap().last().unwrap()["title"], "Allow local-loop here");
    client.finish();
}

#[test]
fn a_change_of_a_child_or_of_the_hierarchy_updates_a_closed_parent() {
    let project = Project::example("gas");
    let [rack, cell, table] = ["GasRack.fsm", "FlowCell.fsm", "hierarchy.csv"].map(|name| uri(&project.path(name)));
    let mut client = Client::in_folder(&project.path(""));
    client.expect_codes(&rack, &["local-loop"]);
    client.open(&table, "node,type,parent\nR,GasRack,\nC,FlowCell,R\n");
    client.expect_codes(&rack, &[]);
    client.open(&cell, &project.read("FlowCell.fsm").replace("BLOCKED", "CLOGGED"));
    let has = |client: &Client, code: &str| client.published.get(&rack).is_some_and(|it| it.to_string().contains(code));
    client.wait_until(|it| has(it, "unknown-child-state") && has(it, "unhandled-child-state"));
    client.finish();
}

#[test]
fn command_loops_follow_the_quick_findings_and_dead_clauses_are_faded() {
    let project = Project::example("cooling");
    let (mut client, file) = (Client::in_folder(&project.path("")), uri(&project.path("cooling.sml")));
    client.open(&file, &project.read("cooling.sml"));
    client.expect_codes(&file, &["command-loop"]);
    assert!(client.request("textDocument/hover", position(&file, 17, 9)).to_string().contains("in OFF, sent START"));
    client.edit(&file, 2, 17, 0..0, "when ( any_in PUMPS not_in_state ON ) stay_in_state\n");
    client.expect_codes(&file, &["dead-when"]);
    assert_eq!(client.diagnostics(&file, 2)[0]["tags"], json!([1]));
    client.finish();
}

#[test]
fn the_graph_the_lens_and_the_tree_of_nodes() {
    let (_project, mut client, rack) = gas();
    assert_eq!(
        client.request("textDocument/codeLens", document(&rack))[0]["command"]["title"],
        "4 states · 1 loop · 3 nodes"
    );
    let graph = client.request("smi/graph", json!({"textDocument": {"uri": rack}, "context": 1}));
    assert_eq!((&graph["contexts"][1], &graph["loops"]), (&json!("1 FlowCell: RACK_SPARE"), &json!([])));
    assert!(graph["svg"].as_str().unwrap().starts_with("<svg"));
    let root = client.request("smi/nodes", json!({}))[0].take();
    assert_eq!(
        (&root["name"], &root["severity"], &root["severityBelow"]),
        (&json!("GAS"), &Value::Null, &json!("error"))
    );
    let racks = client.request("smi/nodes", json!({"system": root["system"], "parent": "GAS"}));
    assert_eq!(
        racks.as_array().unwrap().iter().map(|it| it["severity"].as_str()).collect::<Vec<_>>(),
        [Some("error"), None, Some("error")]
    );
    client.finish();
}

#[test]
fn settings_change_live() {
    let project = Project::empty();
    project.write("A.fsm", "class: A\nstate: X\nwhen ( ( $ALL$B in_state ON ) and ( $ALL$C in_state ON ) ) move_to Y\nstate: Y\nwhen ( ( $ALL$B in_state ON ) and ( $ALL$C in_state OFF ) ) move_to X\n");
    let (mut client, file) = (Client::in_folder(&project.path("")), uri(&project.path("A.fsm")));
    client.notify("workspace/didChangeConfiguration", json!({"settings": {"smi": {"partitions": true}}}));
    client.expect_codes(&file, &["local-loop"]);
    let changed = json!({"changes": [{"uri": uri(&project.path("smi-lsp.toml")), "type": 1}]});
    project.write("smi-lsp.toml", "severity.local-loop = 'off'");
    client.notify("workspace/didChangeWatchedFiles", changed.clone());
    client.expect_codes(&file, &[]);
    project.write("smi-lsp.toml", "severity = 3");
    client.notify("workspace/didChangeWatchedFiles", changed);
    client.wait_until(|client| {
        client.received.iter().any(|message| message.to_string().contains("smi-lsp.toml:1:12: invalid type"))
    });
    client.finish();
}

#[test]
fn loading_shows_progress_and_leaves_standard_ml_alone() {
    let project = Project::example("gas");
    project.write("queue.sml", "fun size q = length q\n");
    let mut client = Client::start(Some(&uri(&project.path(""))), json!({"window": {"workDoneProgress": true}}));
    client.wait_until(|client| !client.received.is_empty());
    assert_eq!(client.received[0]["method"], "window/workDoneProgress/create");
    client.send(json!({"id": client.received[0]["id"], "result": null}));
    client.wait_until(|client| client.received.iter().any(|message| message["params"]["value"]["kind"] == "end"));
    assert_eq!(client.received[1]["params"]["value"]["kind"], "begin");
    assert_eq!(client.published.keys().collect::<Vec<_>>(), [&uri(&project.path("GasRack.fsm"))]);
    client.finish();
}

#[test]
fn navigation_and_edits_do_not_wait_for_the_solver() {
    let (mut client, file) = (Client::start(None, json!({})), "untitled:loft");
    client.open(file, &generate::pigeonhole(14));
    for version in 2..6 {
        assert_eq!(client.request("textDocument/definition", position(file, 15, 25))[0]["range"]["start"]["line"], 0);
        client.edit(file, version, 1, 0..0, &format!("state: MORE{version}\n"));
        client.edit(file, version, 1, 0..99, "! gone");
        client.notify("textDocument/didChange", json!({"textDocument": {"uri": file, "version": version}, "contentChanges": [{"range": {"start": {"line": 1, "character": 0}, "end": {"line": 2, "character": 0}}, "text": ""}]}));
    }
    assert!(client.published.is_empty(), "the answers came only after the solver had given up");
    client.expect_codes(file, &["undecided"]);
    client.finish();
}

#[test]
fn every_request_at_every_position_of_a_half_typed_file() {
    let project = Project::example("gas");
    let text = "\u{feff}class: GasRack ! é🦓\r\n state: A\rwhen ( $ANY$FlowCell in_state {SHUT, ) move_\n action: GO(int\n do OPEN $ALL$\n if ( \"x";
    let (mut client, file) = (Client::in_folder(&project.path("")), uri(&project.path("GasRack.fsm")));
    client.open(&file, text);
    let methods = [
        "hover",
        "completion",
        "definition",
        "references",
        "documentHighlight",
        "prepareRename",
        "rename",
        "codeAction",
    ];
    let whole = ["documentSymbol", "foldingRange", "semanticTokens/full", "formatting", "codeLens"];
    for (line, character) in (0..8).flat_map(|line| (0..48).map(move |character| (line, character))) {
        let mut params = position(&file, line, character);
        params["range"] = json!({"start": params["position"], "end": params["position"]});
        (params["context"], params["newName"]) =
            (json!({"includeDeclaration": true, "diagnostics": [], "triggerKind": 1}), "NEW".into());
        params["options"] = json!({"tabSize": 4, "insertSpaces": true});
        for method in methods.iter().chain(whole.iter().filter(|_| character == 0)) {
            let response = client.call(json!({"method": format!("textDocument/{method}"), "params": params}));
            assert!(
                response.get("error").is_none_or(|error| error["code"] == -32803),
                "{method} at {line}:{character}: {response}"
            );
        }
    }
    client.finish();
}
