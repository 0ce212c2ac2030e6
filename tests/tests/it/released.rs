//! What users stored with version 0.1.0, and what their programs rely on. `tests/released` was written by that version,
//! and never changes.

use serde_json::Value;
use smi_tests::{Output, Project, repository};
use std::collections::BTreeSet;

fn stored(folder: &str) -> Project {
    Project::empty().with_copy(&format!("tests/released/{folder}"), "")
}

fn interface() -> Value {
    serde_json::from_slice(&std::fs::read(repository().join("tests/released/interface.json")).unwrap()).unwrap()
}

#[test]
fn settings_a_hierarchy_and_a_baseline_open_whole() {
    let project = stored("gas");
    project.write("old/broken.fsm", "class");
    assert_eq!(project.findings(""), ["GasRack.fsm:3:9 warning local-loop"]);
    project
        .run("check --baseline baseline.json --deny-warnings")
        .assert_says(0, "13 nodes): 0 errors, 0 warnings; 1 more in the baseline");
}

#[test]
fn requirements_and_scripts_open_whole() {
    let project = stored("lifts");
    let report = project.run("verify --format json").json();
    let answers = report["systems"][0]["verdicts"].as_array().unwrap().iter();
    let failing: Vec<&Value> = answers.filter(|it| it["answer"] == "fails").map(|it| &it["name"]).collect();
    assert_eq!(failing, ["never_opposite", "move_together"]);
    for name in ["never_opposite", "move_together"] {
        project.run(&format!("simulate . --script PLATFORM.{name}.sim")).assert_says(0, "> show");
    }
}

#[test]
fn flags_and_codes_stay() {
    let (interface, project) = (interface(), Project::empty());
    for (command, flags) in interface["flags"].as_object().unwrap() {
        let help = project.run(&format!("{command} --help")).stdout;
        let words: Vec<&str> = help.split([' ', ',', '\n']).collect();
        flags.as_str().unwrap().split(' ').for_each(|flag| assert!(words.contains(&flag), "{command} {flag}"));
    }
    for code in interface["codes"].as_array().unwrap().iter().filter_map(Value::as_str) {
        project.run(&format!("explain {code}")).assert_says(0, &format!("# {code}"));
    }
}

fn add_fields(value: &Value, path: &str, fields: &mut BTreeSet<String>) {
    match value {
        Value::Object(parts) => parts.iter().for_each(|(key, part)| add_fields(part, &format!("{path}/{key}"), fields)),
        Value::Array(parts) => parts.iter().for_each(|part| add_fields(part, &format!("{path}/*"), fields)),
        Value::Bool(_) => _ = fields.insert(format!("{path} boolean")),
        Value::Number(_) => _ = fields.insert(format!("{path} number")),
        Value::String(_) => _ = fields.insert(format!("{path} string")),
        Value::Null => {}
    }
}

#[test]
fn json_fields_stay() {
    for (command, released) in interface()["fields"].as_object().unwrap() {
        let mut run = Project::empty().command(&command.split(' ').collect::<Vec<_>>());
        let mut fields = BTreeSet::new();
        add_fields(&Output::of(run.current_dir(repository().join("examples"))).json(), "", &mut fields);
        for field in released.as_array().unwrap().iter().filter_map(Value::as_str) {
            assert!(fields.contains(field), "{command}: {field}");
        }
    }
}
