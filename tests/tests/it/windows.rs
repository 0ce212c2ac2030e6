//! What differs on Windows. `packaging/test-windows` runs these under Wine.
#![cfg(windows)]

use crate::check::PASTED;
use serde_json::json;
use smi_tests::{Client, Output, Project, position, uri};
use std::fs::File;
use std::os::windows::fs::OpenOptionsExt;

const THE_LOOP: &str = "GasRack.fsm:3:9 error local-loop";
const SHARE_NOTHING: u32 = 0;
/// As Excel holds a table.
const SHARE_READING: u32 = 1;

fn hold(project: &Project, name: &str, sharing: u32) -> File {
    File::options().read(true).write(true).share_mode(sharing).open(project.path(name)).unwrap()
}

#[test]
fn wildcards_are_expanded() {
    let project = Project::empty().with_example("gas", "gas plant");
    let check = |argument| Output::of(&mut project.command(&["check", argument]));
    check(r"gas plant\*rack.fs?").assert_says(1, "gas plant/GasRack.fsm:3:9");
    check(r"gas plant\*.sml").assert_says(2, "*.sml: nothing matches");
}

#[test]
fn a_quoted_folder_may_end_in_a_backslash() {
    use std::os::windows::process::CommandExt;
    let project = Project::empty().with_example("gas", "gas plant");
    Output::of(project.command(&["check"]).raw_arg(r#"".\gas plant\""#)).assert_says(1, "gas plant/GasRack.fsm:3:9");
}

#[test]
fn a_path_may_have_a_drive_and_backslashes() {
    let project = Project::example("gas");
    let folder = project.path("").to_string_lossy().into_owned();
    assert!(folder[1..].starts_with(r":\"), "{folder}");
    for spelling in [folder.clone(), folder.to_lowercase(), folder.to_uppercase(), format!(r"\\?\{folder}")] {
        let found = project.findings(&spelling);
        assert!(matches!(&found[..], [only] if only.ends_with(THE_LOOP)), "{spelling}: {found:?}");
    }
}

#[test]
fn a_file_named_in_another_case_is_read_once() {
    let project = Project::empty().with_example("gas", "Gas");
    assert_eq!(project.findings(r"Gas\gasrack.FSM"), [format!("Gas/{THE_LOOP}")]);
    assert_eq!(project.findings(r"Gas GAS\GASRACK.fsm"), [format!("Gas/{THE_LOOP}")]);
    project.write("Gas/smi-lsp.toml", "hierarchy = 'HIERARCHY.csv'");
    let output = project.run("check Gas");
    output.assert_says(1, "13 nodes): 1 error, 0 warnings");
    assert_eq!(output.stderr, "");
}

#[test]
fn a_document_is_the_file_on_disk_however_its_uri_is_spelled() {
    let project = Project::empty().with_example("gas", "Gas");
    let (folder, rack) = (uri(&project.path("Gas")), uri(&project.path("Gas/GasRack.fsm")));
    let text = project.read("Gas/GasRack.fsm").replace('\n', "\r\n");
    let (scheme, path) = rack.split_at("file:///".len());
    let spellings = [rack.replace("%3A", ":"), rack.to_lowercase(), format!("{scheme}{}", path.replace('/', "%5C"))];
    for spelling in spellings {
        let mut client = Client::start(Some(&folder), json!({}));
        client.expect_codes(&rack, &["local-loop"]);
        client.open(&spelling, &text);
        assert_eq!(client.diagnostics(&spelling, 1)[0]["range"]["start"], json!({"line": 2, "character": 8}));
        let symbols = client.request("workspace/symbol", json!({"query": "GasRack"}));
        assert_eq!(symbols.as_array().unwrap().iter().filter(|it| it["name"] == "GasRack").count(), 1, "{symbols}");
        let definition = client.request("textDocument/definition", position(&spelling, 2, 22)).to_string();
        assert!(definition.contains("/FlowCell.fsm"), "{definition}");
        client.edit(&spelling, 2, 18, 16..19, "ALL");
        assert_eq!(client.diagnostics(&spelling, 2), json!([]));
        client.expect_codes(&rack, &[]);
        client.finish();
    }
}

#[test]
fn a_file_that_is_held_open_is_read_if_it_may_be_and_never_half_written() {
    let project = Project::empty();
    project.write("Oven.fsm", PASTED);
    let held = hold(&project, "Oven.fsm", SHARE_READING);
    project.run("check").assert_says(0, "warning[local-loop]");
    project.run("check --fix").assert_says(2, "Oven.fsm: cannot be written, and was left as it was");
    drop(held);
    let held = hold(&project, "Oven.fsm", SHARE_NOTHING);
    project.run("check Oven.fsm").assert_says(2, "Oven.fsm: cannot be read");
    drop(held);
    assert_eq!(project.read("Oven.fsm"), PASTED);
    assert_eq!(std::fs::read_dir(project.path("")).unwrap().count(), 1);
}

#[test]
fn the_server_reads_a_file_once_it_is_let_go() {
    let project = Project::example("gas");
    let held = hold(&project, "GasRack.fsm", SHARE_NOTHING);
    let (mut client, rack) = (Client::in_folder(&project.path("")), uri(&project.path("GasRack.fsm")));
    client.wait_until(|it| it.published.get(&rack).is_some_and(|it| it.to_string().contains("cannot be read")));
    drop(held);
    client.expect_codes(&rack, &["local-loop"]);
    client.finish();
}

#[test]
fn a_file_is_replaced_under_a_reader_and_keeps_its_links() {
    let project = Project::empty();
    project.write("Oven.fsm", PASTED);
    std::fs::hard_link(project.path("Oven.fsm"), project.path("twin")).unwrap();
    let _reader = File::open(project.path("Oven.fsm")).unwrap();
    project.run("check --fix").assert_says(0, "fixed Oven.fsm");
    assert_eq!(project.read("twin"), PASTED.replacen("BAKING", "WARM", 1));
}

#[test]
fn a_result_goes_to_a_device_only_if_that_was_meant() {
    let project = Project::example("gas");
    let output = project.run("check --output NUL");
    assert_eq!(output.status, 1, "{}", output.stderr);
    // Since Windows 11, it is the name of a plain file.
    let output = project.run("check --output aux.json");
    if !std::fs::read_dir(project.path("")).unwrap().any(|it| it.unwrap().file_name() == "aux.json") {
        output.assert_says(2, "aux.json: cannot be written: Windows keeps this name for a device");
    }
}
