//! An export's types as SML in the editor.

use crate::editor_searches::{full_client, lenses};
use crate::exports::{TYPES, component};
use serde_json::json;
use smi_tests::uri;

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
    let refusal = store(&before, before.clone() + "    state: HOT\n")["error"]["message"].to_string();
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
