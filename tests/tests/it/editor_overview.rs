//! What a newcomer is told of a project, and the ways in from there.

use crate::editor_searches::{await_lenses, full_client};
use serde_json::{Value, json};
use smi_tests::{Client, Project, position, uri};

const SHELF: &str = "object: SHELF is_of_class TOP_Larder_CLASS\n";

fn lines(overview: &Value, id: &str) -> Vec<Value> {
    let section = overview["sections"].as_array().unwrap().iter().find(|it| it["id"] == id);
    section.map(|it| it["lines"].as_array().unwrap().clone()).unwrap_or_default()
}

fn place(line: &Value) -> String {
    let file = line["location"]["uri"].as_str().unwrap().rsplit('/').next().unwrap();
    format!("{file}:{}", line["location"]["range"]["start"]["line"].as_u64().unwrap() + 1)
}

#[test]
fn the_overview_puts_a_dead_domain_before_a_loop_and_a_wrong_state() {
    let project = Project::example("gas").with_example("wheel/faulty", "wheel");
    project.write("SHELF.sml", SHELF);
    project.write("list.sml", "fun len [] = 0\n  | len (_ :: rest) = 1 + len rest;\n");
    let client = &mut full_client(&project);
    let overview = client.request("smi/overview", json!({}));
    let [first, start, spin, state] = ["first", "start", "spin", "state"].map(|id| lines(&overview, id));
    assert_eq!(start.iter().map(place).collect::<Vec<_>>(), ["SHELF.sml:1"]);
    assert_eq!((&first[0]["subject"], place(&first[0])), (&json!("SHELF"), place(&start[0])));
    assert_eq!((&spin[0]["subject"], place(&spin[0])), (&json!("RACK_EAST and RACK_WEST"), "GasRack.fsm:3".into()));
    assert!(state.iter().any(|it| place(it) == "Sector.fsm:9"), "{overview}");

    let roots = client.request("smi/nodes", json!({}));
    let root = |name: &str| roots.as_array().unwrap().iter().find(|it| it["name"] == name).unwrap();
    assert_eq!((&root("SHELF")["severity"], place(&root("SHELF")["cannotStart"])), (&json!("error"), place(&start[0])));
    assert_eq!(root("GAS")["cannotStart"], Value::Null);
}

#[test]
fn the_overview_says_none_only_of_what_was_checked() {
    let project = Project::empty();
    project.write("a.sml", "object: A\n  state: ON\n");
    let client = &mut full_client(&project);
    let overview = client.request("smi/overview", json!({}));
    assert!(lines(&overview, "spin")[0]["text"].as_str().unwrap().starts_with("None was found. "));
    assert_eq!(lines(&overview, "first")[0]["action"], "newRequirements");

    client.open(&uri(&project.path("b.sml")), "");
    assert_eq!(place(&lines(&client.request("smi/overview", json!({})), "unchecked")[0]), "b.sml:1");
    client.close(&uri(&project.path("b.sml")));

    client.open(&uri(&project.path("a.sml")), "#include \"b.inc\"\nobject: A\n  state: ON\n");
    let overview = client.request("smi/overview", json!({}));
    assert_eq!(place(&lines(&overview, "unchecked")[0]), "a.sml:1");
    for id in ["start", "spin", "state"] {
        assert!(lines(&overview, id)[0]["text"].as_str().unwrap().contains("that could be checked"), "{overview}");
    }
}

#[test]
fn a_node_is_found_and_gets_its_first_requirements_once() {
    let project = Project::example("gas");
    project.write("RACK_EAST.smireq", "system GAS\n");
    let client = &mut full_client(&project);
    let mut names = |params: Value| {
        let found = client.request("smi/findNodes", params);
        Vec::from_iter(found.as_array().unwrap().iter().map(|it| it["name"].as_str().unwrap().to_owned()))
    };
    assert_eq!(names(json!({}))[0], "GAS");
    assert_ne!(names(json!({"textDocument": {"uri": uri(&project.path("GasRack.fsm"))}}))[0], "GAS");
    assert_eq!(names(json!({"query": "east gasrack"})), ["RACK_EAST"]);

    let node = json!({"system": uri(&project.path("GasRack.fsm")), "node": "RACK_EAST"});
    let file = uri(&project.path("RACK_EAST_2.smireq"));
    assert_eq!(client.request("smi/requirements", node.clone()), json!({"uri": file, "isNew": true}));
    assert_eq!(client.request("smi/requirements", node), json!({"uri": file, "isNew": false}));
    assert_eq!(project.read("RACK_EAST.smireq"), "system GAS\n");
    assert_eq!(project.read("RACK_EAST_2.smireq"), project.run("requirements --node RACK_EAST").stdout);
}

#[test]
fn a_holds_that_was_not_put_to_the_test_says_so_and_a_verdict_returns_with_undo() {
    let project = Project::example("wheel/mended");
    let text = "system WHEEL\ndevice Chamber obeys\nrequire shows\n  after ( $ANY$Chamber in_state ERROR ) eventually ( WHEEL in_state ERROR )\n";
    project.write("wheel.smireq", text);
    let (file, client) = (uri(&project.path("wheel.smireq")), &mut full_client(&project));
    client.open(&file, text);
    let is_empty = |titles: &[&str]| {
        titles[0] == "no deadlock: holds, but no command was tried"
            && titles[1].starts_with("holds, but its trigger never happens")
    };
    await_lenses(client, &file, is_empty);
    client.wait_until(|client| client.published[&file].to_string().contains("operator sends"));
    assert!(client.published[&file].to_string().contains("requirement-doubtful"));
    let told = lines(&client.request("smi/overview", json!({})), "requirements");
    assert!(told.iter().any(|it| it["subject"] == "shows of WHEEL" && it["severity"] == "warning"), "{told:?}");

    client.edit(&file, 2, 1, 20..20, "\nmay move_to ERROR\noperator sends ON to WHEEL");
    await_lenses(client, &file, |titles| titles[..2] == ["no deadlock: holds", "fails"]);
    client.notify(
        "textDocument/didChange",
        json!({"textDocument": {"uri": file, "version": 3}, "contentChanges": [{"text": text}]}),
    );
    let at_once = crate::editor_searches::lenses(client, &file);
    assert!(is_empty(&Vec::from_iter(at_once.iter().map(|it| it["title"].as_str().unwrap()))), "{at_once:?}");
}

#[test]
fn each_keyword_of_requirements_has_a_hover() {
    let project = Project::example("wheel/mended");
    let text = "system WHEEL\noperator sends ON to WHEEL once_settled\ndevice Chamber obeys\n on ON move_to ON\n from ON may move_to ERROR
 when ( $ANY$Chamber in_state ON ) move_to ON\ndevice Sector takes_any_state\nrequire progress\nrequire a never ( WHEEL in_state ON )
require b once_settled ( WHEEL in_state ON )\nrequire c after do ON WHEEL eventually ( WHEEL in_state ON )\nrequire d reachable_again ( WHEEL in_state ON )\n";
    let (file, client) = (uri(&project.path("wheel.smireq")), &mut full_client(&project));
    client.open(&file, text);
    for (number, line) in text.lines().enumerate() {
        let mut column = 0;
        for word in line.split(' ') {
            let hover = client.request("textDocument/hover", position(&file, number, column + 1));
            let is_explained = hover["contents"]["value"].as_str().is_some_and(|it| it.contains(":** "));
            let is_keyword = word.len() > 1 && word == word.to_lowercase() && word != "in_state";
            assert!(word.len() < 2 || is_explained == is_keyword, "{word}: {hover}");
            column += word.len() + 1;
        }
    }
}

#[test]
fn a_plain_client_gets_plain_hovers_and_only_commands_that_the_server_has() {
    let project = Project::example("gas");
    let capabilities = json!({"textDocument": {"hover": {"contentFormat": ["plaintext"]}}});
    let (file, client) =
        (uri(&project.path("GasRack.fsm")), &mut Client::start(Some(&uri(&project.path(""))), capabilities));
    client.open(&file, &project.read("GasRack.fsm"));
    let hover = client.request("textDocument/hover", position(&file, 2, 9));
    let text = hover["contents"]["value"].as_str().unwrap();
    assert!(text.contains("when ( $ANY$FlowCell in_state SHUT )") && !text.contains(['*', '|', '`', '\\']), "{text}");

    for lens in crate::editor_searches::lenses(client, &file) {
        client.request("workspace/executeCommand", lens);
    }
    let told = |client: &Client| {
        let mut messages = client.received.iter().filter_map(|it| it["params"]["message"].as_str());
        messages.find_map(|it| Some(it.strip_prefix("The graph is in ")?.split_once(". Open")?.0.to_owned()))
    };
    client.wait_until(|client| told(client).is_some());
    let picture = told(client).unwrap();
    assert!(std::fs::read_to_string(&picture).unwrap().contains("STOPPED"));
    std::fs::remove_file(picture).unwrap();
}
