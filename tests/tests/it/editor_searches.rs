//! Requirements and oscillations from the editor, and what else goes on while the user types.

use serde_json::{Value, json};
use smi_tests::{Client, Project, generate, position, uri};

pub fn full_client(project: &Project) -> Client {
    let client = json!({"views": true, "debugger": true, "hoverShowsDiagnostics": true, "changes": true});
    Client::initialized_with(json!({
        "rootUri": uri(&project.path("")),
        "capabilities": {"textDocument": {"publishDiagnostics": {"relatedInformation": true}}},
        "initializationOptions": {"client": client},
    }))
}

pub fn lenses(client: &mut Client, uri: &str) -> Vec<Value> {
    let lenses = client.request("textDocument/codeLens", json!({"textDocument": {"uri": uri}}));
    lenses.as_array().into_iter().flatten().map(|it| it["command"].clone()).collect()
}

/// Asks again after each change, as an editor does.
pub fn await_lenses(client: &mut Client, uri: &str, is_wanted: impl Fn(&[&str]) -> bool) -> Vec<Value> {
    loop {
        client.received.clear();
        let lenses = lenses(client, uri);
        if is_wanted(&lenses.iter().map(|it| it["title"].as_str().unwrap()).collect::<Vec<_>>()) {
            return lenses;
        }
        client.wait_until(|client| client.received.iter().any(|it| it["method"] == "smi/changed"));
    }
}

#[test]
fn quick_requirements_run_by_themselves_and_a_failure_leads_to_the_code() {
    let project = Project::example("cylinder/faulty");
    let (file, client) = (uri(&project.path("cylinder.smireq")), &mut full_client(&project));
    let verdicts = project.run("verify --format json").json()["systems"][0]["verdicts"].take();
    let answers: Vec<&str> = verdicts.as_array().unwrap().iter().map(|it| it["answer"].as_str().unwrap()).collect();
    await_lenses(client, &file, |titles| {
        let verdicts =
            titles.iter().filter(|it| !it.starts_with("Step")).map(|it| it.trim_start_matches("no deadlock: "));
        verdicts.eq(answers.iter().copied())
    });
    client
        .expect_codes(&file, &Vec::from_iter(answers.iter().filter(|it| **it == "fails").map(|_| "requirement-fails")));
    let steps = client.published[&file]["diagnostics"][0]["relatedInformation"].as_array().unwrap();
    let step = steps
        .iter()
        .find(|it| it["message"].as_str().unwrap().contains(" sends ") && it["location"]["uri"] != file)
        .unwrap();
    let name = step["location"]["uri"].as_str().unwrap().rsplit('/').next().unwrap();
    let line = step["location"]["range"]["start"]["line"].as_u64().unwrap() as usize;
    assert!(project.read(name).lines().nth(line).unwrap().trim().starts_with("do "), "{step}");
}

#[test]
fn a_verdict_goes_stale_with_any_file_and_a_long_search_can_be_stopped() {
    let project = generate::wheel(10);
    project.write(
        "wheel.smireq",
        "system WHEEL\noperator sends ON, OFF to WHEEL\ndevice Chamber obeys\nrequire progress\n",
    );
    let (file, client) = (uri(&project.path("wheel.smireq")), &mut full_client(&project));
    let found = await_lenses(client, &file, |titles| titles == ["no deadlock: holds", "not verified"]);
    client.request("workspace/executeCommand", found[1].clone());
    await_lenses(client, &file, |titles| titles == ["no deadlock: holds", "verifying… (stop)"]);
    client.request("workspace/executeCommand", json!({"command": "smi-lsp.stop"}));
    await_lenses(client, &file, |titles| titles == ["no deadlock: holds", "not verified"]);

    let sector = uri(&project.path("Sector.fsm"));
    client.open(&sector, &project.read("Sector.fsm"));
    client.edit(&sector, 2, 1, 0..0, "state: (\n");
    assert!(lenses(client, &file)[0]["title"].as_str().unwrap().starts_with("no deadlock: not verified"));
    await_lenses(client, &file, |titles| titles[0].starts_with("no deadlock: not verified: Sector.fsm:"));
    let refused = client.call(
        json!({"method": "workspace/executeCommand", "params": {"command": "smi-lsp.verify", "arguments": [sector]}}),
    );
    assert!(refused["error"]["message"].as_str().unwrap().contains(".smireq"));
}

#[test]
fn only_its_own_token_cancels_a_search() {
    let project = generate::wheel(10);
    project.write(
        "wheel.smireq",
        "system WHEEL\noperator sends ON, OFF to WHEEL\ndevice Chamber obeys\nrequire progress\n",
    );
    let capabilities = json!({"window": {"workDoneProgress": true}});
    let (file, client) =
        (uri(&project.path("wheel.smireq")), &mut Client::start(Some(&uri(&project.path(""))), capabilities));
    client.request("smi/nodes", json!({}));
    client.request("workspace/executeCommand", json!({"command": "smi-lsp.verify", "arguments": [file]}));
    let await_progress = |client: &mut Client, is_wanted: &dyn Fn(&Value) -> bool| loop {
        client.wait_until(|client| !client.received.is_empty());
        let message = client.received.remove(0);
        if message.get("id").is_some() {
            client.send(json!({"id": message["id"], "result": null}));
        } else if is_wanted(&message["params"]) {
            break message["params"]["token"].clone();
        }
    };
    let token = await_progress(client, &|it| it["value"]["title"] == "Verifying wheel.smireq");
    client.notify("window/workDoneProgress/cancel", json!({"token": "another"}));
    client.request("smi/nodes", json!({}));
    client.received.retain(|it| it["params"]["value"]["kind"] != "report");
    await_progress(client, &|it| it["token"] == token && it["value"]["kind"] == "report");
    client.notify("window/workDoneProgress/cancel", json!({"token": token}));
    await_progress(client, &|it| it["token"] == token && it["value"]["kind"] == "end");
    // A search that ran to its end would be undecided.
    assert_eq!(lenses(client, &file)[1]["title"], "not verified");
}

#[test]
fn oscillations_are_sought_on_request_and_go_and_return_with_edits() {
    let project = Project::example("counter");
    let (file, client) = (uri(&project.path("counter.sml")), &mut full_client(&project));
    client.open(&file, &project.read("counter.sml"));
    let has_one = |diagnostics: &Value| diagnostics.as_array().unwrap().iter().any(|it| it["code"] == "oscillation");
    assert!(!has_one(&client.diagnostics(&file, 1)));
    client.request("workspace/executeCommand", json!({"command": "smi-lsp.seekOscillations", "arguments": [file]}));
    client.wait_until(|client| has_one(&client.published[&file]["diagnostics"]));
    assert!(lenses(client, &file).iter().any(|it| it["command"] == "smi.debug"));
    assert!(client.request("smi/overview", json!({}))["warnings"].as_u64() > Some(0));
    client.edit(&file, 2, 0, 0..0, "\n");
    assert!(!has_one(&client.diagnostics(&file, 2)));
    let undo =
        json!({"textDocument": {"uri": file, "version": 3}, "contentChanges": [{"text": project.read("counter.sml")}]});
    client.notify("textDocument/didChange", undo);
    assert!(has_one(&client.diagnostics(&file, 3)));
}

#[test]
fn every_clause_of_a_loop_is_marked_and_its_witness_is_said_once() {
    let project = Project::example("gas");
    let (file, client) = (uri(&project.path("GasRack.fsm")), &mut full_client(&project));
    client.open(&file, &project.read("GasRack.fsm"));
    let marks = client.diagnostics(&file, 1);
    for mark in marks.as_array().unwrap() {
        let line = mark["range"]["start"]["line"].as_u64().unwrap() as usize;
        let hover = client.request("textDocument/hover", position(&file, line, 9));
        assert_eq!(format!("{}{hover}", mark["message"]).matches("in BLOCKED").count(), 1, "{mark} {hover}");
    }
    assert_eq!(
        [0, 1].map(|it| (marks[it]["range"]["start"]["line"].clone(), marks[it]["severity"].clone())),
        [(json!(2), json!(1)), (json!(18), json!(4))]
    );
    let page = client.request("smi/text", json!({"uri": marks[0]["codeDescription"]["href"]}));
    assert_eq!(page, project.run("explain local-loop").stdout);
}

#[test]
fn lenses_are_refreshed_when_only_the_nodes_change() {
    let project = Project::example("gas");
    let (file, client) = (uri(&project.path("FlowCell.fsm")), &mut full_client(&project));
    let before = await_lenses(client, &file, |titles| titles.len() == 1);
    project.write("hierarchy.csv", project.read("hierarchy.csv") + "LOOSE,FlowCell,\n");
    await_lenses(client, &file, |titles| before[0]["title"] != titles[0]);
}

#[test]
fn typing_outdents_heads_lists_names_and_tells_the_way_back_once() {
    let project = Project::empty();
    let text = "class: Oven\n!panel: Oven.pnl\n  state: COLD\n    when ( $ANY$Coil in_state HOT ) move_to \n  state: WARM\n    action: OFF\n      state:";
    project.write("smi/Oven.fsm", text);
    let (file, client) = (uri(&project.path("smi/Oven.fsm")), &mut full_client(&project));
    client.open(&file, text);
    let mut after_blank = |column: usize| {
        let mut params = position(&file, 3, column);
        params["context"] = json!({"triggerKind": 2, "triggerCharacter": " "});
        client.request("textDocument/completion", params)
    };
    assert_eq!(after_blank(9), Value::Null);
    assert_eq!(after_blank(44).as_array().unwrap().iter().map(|it| &it["label"]).collect::<Vec<_>>(), ["WARM"]);
    let mut params = position(&file, 6, 12);
    (params["ch"], params["options"]) = (":".into(), json!({"tabSize": 4, "insertSpaces": true}));
    assert_eq!(client.request("textDocument/onTypeFormatting", params)[0]["newText"], "  ");
    (2..5).for_each(|version| client.edit(&file, version, 6, 12..12, " "));
    client.diagnostics(&file, 4);
    assert_eq!(client.received.iter().filter(|it| it.to_string().contains("Import from File")).count(), 1);
}
