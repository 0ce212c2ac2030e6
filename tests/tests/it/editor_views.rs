//! An export's types as SML in the editor.

use crate::editor_searches::{full_client, lenses};
use crate::exports::{TYPES, component};
use serde_json::json;
use smi_tests::{Project, uri};

#[test]
fn a_type_opens_as_sml_with_its_findings_and_saving_changes_only_the_edited_bytes() {
    let project = component();
    let in_latin_1 = |types: &str| [types.as_bytes(), b"<!-- \xe9 -->"].concat();
    project.write("data/types.xml", in_latin_1(TYPES));
    let (export, mut client) = (uri(&project.path("data/types.xml")), full_client(&project));
    let view = export.replacen("file", "smiexport", 1) + "/Oven.fsm";
    client.expect_codes(&view, &["move-to-own-state"]);
    assert_eq!(client.published[&view]["diagnostics"][0]["range"]["start"]["line"], 3);
    assert!(!client.published.contains_key(&export));
    assert_eq!(lenses(&mut client, &export)[0]["arguments"], json!([view]));

    let before = client.request("smi/text", json!({"uri": view})).as_str().unwrap().to_owned();
    client.open(&view, &before);
    let found = client.diagnostics(&view, 1);
    let asked = json!({"textDocument": {"uri": view}, "range": found[0]["range"], "context": {"diagnostics": []}});
    assert_eq!(
        client.request("textDocument/codeAction", asked)[0]["edit"]["changes"][&view][0]["newText"],
        "stay_in_state"
    );
    client.edit(&view, 2, 3, 41..53, "stay_in_state");
    assert_eq!(client.diagnostics(&view, 2), json!([]));

    let mut store = |before: &str, text: String| {
        client.call(json!({"method": "smi/store", "params": {"uri": view, "before": before, "text": text}}))
    };
    let refusal = store(&before, before.clone() + "    state: HOT ! new\n")["error"]["message"].to_string();
    assert!(refusal.contains("types.xml: was left as it was: the change at line 7"), "{refusal}");
    let mended = before.replace("move_to WARM", "stay_in_state");
    assert_eq!(store(&before, mended.clone())["result"], mended);
    assert!(store(&before, before.clone())["error"]["message"].to_string().contains("has changed there"));
    assert_eq!(
        std::fs::read(project.path("data/types.xml")).unwrap(),
        in_latin_1(&TYPES.replace("move_to WARM", "stay_in_state"))
    );

    client.close(&view);
    project.write("data/types.xml", TYPES);
    client.expect_codes(&view, &["move-to-own-state"]);
    client.open(&export, TYPES);
    client.expect_codes(&export, &["move-to-own-state"]);
    client.expect_codes(&view, &[]);
    client.finish();
}

#[test]
fn a_view_offers_only_what_can_be_saved() {
    let project = component();
    project.write(
        "data/types.xml",
        TYPES.replace("move_to WARM", "do PLUG").replace("</states>", "<state id='HOT'/></states>"),
    );
    let (view, mut client) =
        (uri(&project.path("data/types.xml")).replacen("file", "smiexport", 1) + "/Oven.fsm", full_client(&project));
    let mut before = client.request("smi/text", json!({"uri": view})).as_str().unwrap().to_owned();
    let mut titles = |text: &str, line: usize| {
        client.open(&view, text);
        let place = json!({"line": line, "character": 9});
        let asked = json!({"textDocument": {"uri": view}, "range": {"start": place, "end": place}, "context": {"diagnostics": []}});
        let actions = client.request("textDocument/codeAction", asked);
        actions.as_array().unwrap().iter().map(|it| it["title"].as_str().unwrap().to_owned()).collect::<Vec<_>>()
    };
    assert_eq!(
        titles(&before, 3),
        ["Change to stay_in_state: the checks then see 1 finding that this fault hid", "Allow undeclared-action here"]
    );
    // The comment would stand above the first state.
    before = before.replace("do PLUG", "move_to HOT");
    assert!(titles(&before, 0).is_empty() && titles(&before, 2).is_empty());
    let unfit = before + "    state: HOT ! again\n";
    assert_eq!(titles(&unfit, 7), ["Allow duplicate-name here"]);
}

#[test]
fn a_stale_view_cannot_undo_a_blank_and_a_misread_letter_stays_as_the_file_has_it() {
    let project = Project::empty();
    let dpl = |clause: &[u8], state: &str| {
        let start = b"ElementName\tTypeName\t_original.._value\nfwOT_T.states\t_FwFsmObjectType\t\"A\", \"\", \"";
        [&start[..], clause, format!("|\", \"\", \"\", \"{state}\", \"\", \"\", \"\", \"\"\n").as_bytes()].concat()
    };
    let clause = b"when ( $U empty ) stay_in_state ! 40 \xb0C";
    project.write("a.dpl", dpl(clause, "B"));
    let (view, mut client) =
        (uri(&project.path("a.dpl")).replacen("file", "smiexport", 1) + "/T.fsm", full_client(&project));
    let text = client.request("smi/text", json!({"uri": view})).as_str().unwrap().to_owned();
    let mut store = |before: String| {
        let params = json!({"uri": view, "text": before.replace("state: B", "state: C"), "before": before});
        client.call(json!({"method": "smi/store", "params": params}))
    };
    assert!(store(text.replace("when (", "when("))["error"].to_string().contains("has changed there"));
    assert!(store(text.replace('\u{b0}', "\u{fffd}"))["result"].is_string());
    assert_eq!(std::fs::read(project.path("a.dpl")).unwrap(), dpl(clause, "C"));
}
