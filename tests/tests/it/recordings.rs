//! Made-up domains, and what the real state manager (smiSM v47r1) logged when it ran them. `expected.json` says how each
//! run ended, how the devices answered, and, from a more detailed log, which line of the domain caused a report.

use serde_json::Value;
use smi_tests::{Project, repository};
use std::collections::{BTreeMap, BTreeSet};

/// A spinning domain soon repeats itself.
const MOST_REPORTS: usize = 40;

type States = BTreeMap<String, String>;

struct Recording {
    name: String,
    project: Project,
    expected: Value,
    /// Each command of the operator, with the states of all objects after each report that followed it.
    commands: Vec<(String, Vec<States>)>,
}

fn recordings() -> Vec<Recording> {
    let read = |name: String| std::fs::read_to_string(repository().join("tests/recordings").join(name)).unwrap();
    let all: BTreeMap<String, Value> = serde_json::from_str(&read("expected.json".into())).unwrap();
    let recording = |(name, expected): (String, Value)| {
        let (project, log) = (Project::empty(), format!("log/smiSM_{name}.log"));
        [format!("smi/{name}.sml"), log.clone()].into_iter().for_each(|file| project.write(&file, read(file.clone())));
        let (mut states, mut commands) = (States::new(), Vec::new());
        for line in project.read(&log).lines() {
            match line.split(['<', '>']).collect::<Vec<_>>()[..] {
                [_, _, " External action ", command, ..] => {
                    commands.push((command.split('/').next().unwrap().to_owned(), vec![states.clone()]))
                }
                [_, object, " in state ", state, ..] if !object.starts_with('&') => {
                    states.insert(object.into(), state.into());
                    commands.last_mut().into_iter().for_each(|(_, moments)| moments.push(states.clone()));
                }
                _ => {}
            }
        }
        Recording { name, project, expected, commands }
    };
    all.into_iter().map(recording).collect()
}

fn texts(list: &Value, field: &str) -> BTreeSet<String> {
    list.as_array().unwrap().iter().map(|it| it[field].as_str().unwrap().to_owned()).collect()
}

#[test]
fn verify_has_every_moment_that_the_engine_had_and_its_hangs() {
    for Recording { name, project, expected, commands } in recordings() {
        let mut text = String::from("system TOP\noperator sends BOOT, X, Y to TOP once_settled\n");
        for (device, answers) in expected["devices"].as_object().unwrap() {
            text += &format!("device {device} obeys\nmay move_to A\nmay move_to B\nmay move_to C\n");
            let lines = answers.as_object().unwrap().iter();
            text.extend(lines.map(|(command, state)| format!("on {command} move_to {}\n", state.as_str().unwrap())));
        }
        let moments: BTreeSet<&States> = commands.iter().flat_map(|(_, it)| it.iter().take(MOST_REPORTS)).collect();
        for (index, states) in moments.iter().enumerate() {
            let tests: Vec<String> =
                states.iter().map(|(object, state)| format!("{object} in_state {state}")).collect();
            text += &format!("require seen{index} never ( {} )\n", tests.join(" and "));
        }
        project.write("smi/seen.smireq", text);
        let report = project.run("verify smi --budget 200000 --format json").json();
        let verdicts = report["systems"][0]["verdicts"].as_array().unwrap();
        assert_eq!(verdicts.len(), moments.len() + 1, "{name}");
        for verdict in &verdicts[usize::from(expected["end"] != "hangs")..] {
            assert_eq!(verdict["answer"], "fails", "{name}: {verdict}");
        }
    }
}

#[test]
fn check_foresees_the_loops() {
    let looping: Vec<Recording> = recordings().into_iter().filter(|it| it.expected["end"] == "loops").collect();
    assert_eq!(looping.len(), 3);
    for Recording { name, project, .. } in looping {
        let codes = texts(&project.run("check --deep --budget 20000 smi --format json").json()["findings"], "code");
        assert!(codes.iter().any(|code| code.ends_with("-loop") || code == "oscillation"), "{name}: {codes:?}");
    }
}

#[test]
fn the_simulator_settles_where_the_engine_did() {
    let is_determined =
        |it: &Recording| it.expected["end"] == "settles" && it.expected["devices"] == serde_json::json!({});
    let determined: Vec<Recording> = recordings().into_iter().filter(is_determined).collect();
    assert_eq!(determined.len(), 3);
    for Recording { project, commands, .. } in determined {
        let mut script = String::new();
        for (command, moments) in &commands {
            script += &format!("send TOP {command}\nrun\n");
            script.extend(moments.last().unwrap().iter().map(|(object, state)| format!("expect {object} {state}\n")));
        }
        project.write("run.sim", script);
        project.run("simulate smi --node TOP --script run.sim").assert_says(0, "settled");
    }
}

#[test]
fn log_tells_how_each_run_ended_and_what_caused_its_reports() {
    for Recording { name, project, expected, .. } in recordings() {
        let report = project.run("log --timeline --format json").json();
        let kinds = texts(&report["episodes"], "kind");
        let ending = [("hang", "hangs"), ("loop", "loops")].into_iter().filter(|(kind, _)| kinds.contains(*kind));
        let endings: Vec<&str> = ending.map(|(_, end)| end).collect();
        assert!(
            endings.iter().any(|&end| expected["end"] == end) || (endings.is_empty() && expected["end"] == "settles"),
            "{name}: {kinds:?}"
        );
        for (line, cause) in expected["causes"].as_object().unwrap() {
            let entry =
                report["timeline"].as_array().unwrap().iter().find(|it| it["line"] == line.parse::<u64>().unwrap());
            assert_eq!(&entry.unwrap()["cause"]["line"], cause, "{name}:{line}");
        }
    }
}
