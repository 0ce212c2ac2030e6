//! `smi-lsp log`.

use serde_json::{Value, json};
use smi_tests::Project;

const LOG: &str = "log/smiSM_HALL.log";

fn at(time: &str, lines: &[&str]) -> String {
    lines.iter().map(|line| format!("2026.03.01 {time} - {line}\n")).collect()
}

fn kinds(report: &Value) -> Vec<&str> {
    report["episodes"].as_array().unwrap().iter().map(|it| it["kind"].as_str().unwrap()).collect()
}

#[test]
fn each_report_has_its_cause_and_a_loop_its_finding() {
    let output = Project::example("night").run("log --timeline --format json");
    let report = output.json();
    assert_eq!((output.status, kinds(&report)), (1, vec!["dropped-command", "loop"]));
    assert_eq!(report["episodes"][1]["finding"]["code"], "local-loop");
    let entry = report["timeline"].as_array().unwrap().iter().find(|it| it["line"] == 23).unwrap();
    assert_eq!((&entry["cause"]["line"], &entry["children"]), (&json!(19), &json!(["FAN_2 in STALLED"])));
    let log = &report["logs"][0];
    assert_eq!((&log["explained_reports"], &log["notes"]), (&log["logical_reports"], &json!([])));
}

#[test]
fn another_version_of_the_domain_is_said_once_and_no_cause_is_guessed() {
    let project = Project::example("night");
    project.write(
        "smi/HALL.sml",
        project.read("smi/HALL.sml").replace("when ( RACK in_state ON ) move_to RUNNING\n        action", "action"),
    );
    let report = project.run("log --timeline --format json").json();
    let cause =
        |line: usize| &report["timeline"].as_array().unwrap().iter().find(|it| it["line"] == line).unwrap()["cause"];
    assert!(cause(21).is_null() && !cause(24).is_null());
    assert_eq!(project.run("log").stdout.matches("from another version of the domain: at line 21").count(), 1);
}

#[test]
fn damage_does_not_stop_it_and_no_domain_is_needed() {
    let project = Project::example("night");
    let in_older_form = |line: &str| match line.strip_prefix("2026.03.01") {
        Some(rest) => format!("Sun Mar 01{} 2026{}\n", &rest[..9], &rest[13..]),
        None => format!("{line}\n"),
    };
    let older: String = project.read(LOG).lines().map(in_older_form).collect();
    let damaged = [
        b"\0\xff\xfe binary\n".as_slice(),
        &[b'x'; 200_000],
        b"\n",
        older.replace('<', "[").replace('>', "]").as_bytes(),
        b"Sun Mar",
    ]
    .concat();
    let alone = Project::empty();
    alone.write("copy.txt", damaged);
    assert_eq!(kinds(&alone.run("log copy.txt --format json").json()), ["dropped-command", "loop"]);
    project.run("log smi/HALL.sml").assert_says(2, "smi/HALL.sml: not a log of the state manager");
    alone.run("log").assert_says(2, "no log found");
    project.run(&format!("log --output {LOG}")).assert_says(2, "must not replace");
    project.run("log --node RACK --at 00:30").assert_says(2, "no such change");
}

#[test]
fn answered_commands_are_no_loop_and_waiting_in_a_circle_is_a_hang() {
    let project = Project::empty();
    project.write(
        "smi/D.sml",
        "object: LEAF /associated\nstate: A\naction: GO\nobject: MID\nstate: A\naction: GO\ndo GO LEAF\nwait ( LEAF )
object: TOP\nstate: A\naction: GO\ndo GO MID\nwait ( MID, LEAF )\n",
    );
    let start = at(
        "01:00:00.000",
        &[
            "SMI++ Initiator started",
            "SMI++   Logic Engine started",
            "<MID> in state <A>",
            "<TOP> in state <A>",
            "<LEAF> in state <A>",
        ],
    );
    let answered = [
        "<MID> External action <GO>",
        "<MID> executing action <GO>",
        "<LEAF> executing action <GO>",
        "<LEAF> in state <A>",
        "<MID> in state <A>",
    ];
    let hanging = [
        "<TOP> External action <GO>",
        "<TOP> executing action <GO>",
        "<MID> executing action <GO>",
        "<LEAF> in state <&UNDECLARED_STATE> converted from <B>",
    ];
    project.write("log/smiSM_D.log", start + &at("01:00:01.000", &answered).repeat(50) + &at("01:00:02.000", &hanging));
    project.write("log/smiSM_D.log.bak-1", at("00:00:00.000", &["SMI++ Initiator started"]));
    let report = project.run("log --format json").json();
    assert_eq!(kinds(&report), ["hang", "undeclared-state", "failed-start"]);
    assert_eq!(
        report["episodes"][0]["message"],
        "MID waits for LEAF, which TOP has locked; TOP waits for MID. Nothing can release them"
    );
}

#[test]
fn a_chain_of_causes_crosses_domains() {
    let project = Project::example("night");
    project.write("smi/SITE.sml", "object: HALL::HALL /associated\nstate: RUNNING\nstate: ERROR\nobject: SITE\nstate: OK\nwhen ( HALL::HALL in_state ERROR ) move_to ALARM\nstate: ALARM\n");
    let lines = at("02:00:00.000", &["<SITE> in state <OK>", "<HALL::HALL> in state <RUNNING>"])
        + &at("03:12:07.260", &["<HALL::HALL> in state <ERROR>", "<SITE> in state <ALARM>"]);
    project.write("log/smiSM_SITE.log", lines);
    let report = project.run("log --node site --state alarm --format json").json();
    let nodes: Vec<&str> = report["why"].as_array().unwrap().iter().map(|it| it["node"].as_str().unwrap()).collect();
    assert_eq!(nodes, ["SITE", "HALL::HALL", "HALL", "RACK", "FAN_2"]);
}

#[test]
fn ever_new_values_do_not_fill_the_tables() {
    let project = Project::empty();
    project.write("D.sml", "object: P /associated\nparameters: int V = 0\nstate: ON\nobject: TOP\nstate: OK\nwhen ( P in_state ON and P.V > 40000 ) move_to HIGH\nstate: HIGH\n");
    let reports: String =
        (0..=40_001).map(|value| at("01:00:00.000", &[&format!("<P> in state <ON/V(I)={value}>")])).collect();
    project.write(
        "smiSM_D.log",
        at("01:00:00.000", &["<TOP> in state <OK>"]) + &reports + &at("01:00:00.000", &["<TOP> in state <HIGH>"]),
    );
    project.run("log").assert_says(0, "explain 1 of 1");
}

#[test]
fn a_lost_first_report_changes_no_count() {
    let (project, name) = (Project::example("night"), "log/smiSM_HALL.log");
    let counts = || {
        ["logical_reports", "explained_reports"]
            .map(|it| project.run("log --format json").json()["logs"][0][it].clone())
    };
    let whole = counts();
    project.write(name, project.read(name).replacen(" - <HALL> in state <IDLE>", "", 1));
    assert_eq!(counts(), whole);
}
