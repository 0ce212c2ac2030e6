//! What users stored with version 0.1.0, and what their programs rely on. `tests/released` was written by that version,
//! and never changes. Its `scripts-2` are from a77ba20, and the rest from 99f473e.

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
    // That release did not look where a node rests, so its baseline has only the loop.
    let newer = ["GasPlant.fsm:2:12 warning unhandled-child-state", "GasRack.fsm:18:12 warning stale-state"];
    assert_eq!(project.findings(""), [newer[0], "GasRack.fsm:3:9 warning local-loop", newer[1]]);
    assert_eq!(project.findings("--baseline baseline.json"), newer);
    project
        .run("check --baseline baseline.json")
        .assert_says(0, "13 nodes): 0 errors, 2 warnings; 1 more in the baseline");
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
fn a_script_is_played_by_the_rules_of_its_version() {
    let (project, name) = (stored("lifts").with_copy("tests/released/scripts-2", "2"), "PLATFORM.never_opposite.sim");
    let play = |script: &str| {
        project.write("played.sim", script);
        project.run("simulate . --script played.sim")
    };
    let has_first_rules = |script: &str| {
        let output = play(script);
        output.assert_says(0, "> show");
        output.stdout.contains("the rules of version 1")
    };
    project.run("verify --traces 3");
    let [first, second, third] = ["", "2/", "3/"].map(|folder| project.read(&format!("{folder}{name}")));
    assert_eq!(third.lines().nth(1), Some("version 3"));
    assert_eq!([&first, &second, &third].map(|it| has_first_rules(it)), [true, false, false]);
    assert!(!has_first_rules(&project.read("2/PLATFORM.move_together.sim")));
    assert!(has_first_rules(&first.replacen('!', "version 1 !", 1)));
    play(&third.replace("version 3", "version 4")).assert_says(2, "played.sim:2");
    play(&(third + "version 1\n")).assert_says(2, "before the script's first move");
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
