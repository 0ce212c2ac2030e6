//! `smi-lsp log`, asked as an operator would ask.

use serde_json::{Value, json};
use smi_tests::Project;

const LOG: &str = "log/smiSM_CRATE.log";
const DOMAIN: &str = r#"class: Fan /associated
    parameters: int SPEED = 0
    state: OK
        action: START
    state: BAD
object: FAN_1 is_of_class Fan
object: FAN_2 is_of_class Fan
objectset: FANS is_of_class Fan {FAN_1, FAN_2}
object: RACK
    state: UP
        when ( any_in FANS in_state BAD ) move_to DOWN
        when ( FAN_1 in_state OK and FAN_1.SPEED > 90 ) move_to LOUD
        action: START
            do START all_in FANS
        action: QUIT
            move_to NOWHERE
    state: DOWN
        when ( not ( any_in FANS in_state BAD ) ) move_to UP
    state: LOUD
object: MODES
    state: READY
        action: DISABLE(string DEVICE)
            remove $(DEVICE) from FANS
        action: ENABLE(string DEVICE)
            insert $(DEVICE) in FANS
"#;

/// `time` is as in "05.04 01:00:00".
fn at(time: &str, lines: &[&str]) -> String {
    let line = |line: &&str| match line.split_once('=').filter(|_| !line.starts_with('<')) {
        Some((node, state)) => format!("2026.{time}.000 - <{node}> in state <{state}>\n"),
        None => format!("2026.{time}.000 - {line}\n"),
    };
    lines.iter().map(line).collect()
}

/// Seven lines.
fn start(time: &str) -> String {
    let lines =
        ["SMI++ Initiator started", "SMI++   Logic Engine started", "RACK=UP", "MODES=READY", "FAN_1=OK", "FAN_2=OK"];
    format!(" SMI Domain  <CRATE>\n{}", at(time, &lines))
}

fn project(log: &[String]) -> Project {
    let project = Project::empty();
    project.write("smi/CRATE.sml", DOMAIN);
    project.write(LOG, log.concat());
    project
}

fn column(list: &Value, field: &str) -> Vec<String> {
    list.as_array()
        .unwrap()
        .iter()
        .map(|it| it[field].as_str().map_or_else(|| it[field].to_string(), String::from))
        .collect()
}

fn report(project: &Project, arguments: &str) -> Value {
    project.run(&format!("log --format json {arguments}")).json()
}

fn why(project: &Project, arguments: &str) -> Vec<String> {
    let chain = &report(project, &format!("--node RACK {arguments}"))["why"];
    column(chain, "node").iter().zip(column(chain, "what")).map(|(node, what)| format!("{node} {what}")).collect()
}

fn trip(time: &str) -> String {
    at(time, &["FAN_2=BAD", "RACK=DOWN"])
}

fn recovery(time: &str) -> String {
    at(time, &["FAN_2=OK", "RACK=UP"])
}

#[test]
fn a_time_with_no_date_is_one_date_which_is_printed() {
    let asked = |log: &[String], time: &str| {
        let report = report(&project(log), &format!("--node RACK --at {time}"));
        [&report["at"], &report["why"][0]["time"]].map(|it| it.as_str().unwrap()[5..16].to_owned())
    };
    let days = [
        start("05.01 01:00:00"),
        trip("05.01 03:12:07"),
        recovery("05.01 09:00:00"),
        trip("05.04 23:50:00"),
        recovery("05.05 18:00:00"),
    ];
    assert_eq!(asked(&days, "03:12"), ["05-05 03:12", "05-04 23:50"]);
    assert_eq!(asked(&days, "23:50"), ["05-04 23:50", "05-04 23:50"]);
    assert_eq!(asked(&days, "2026-05-02T03:12"), ["05-02 03:12", "05-01 09:00"]);
    assert_eq!(asked(&[start("05.04 01:00:00"), trip("05.04 23:50:00")], "03:12"), ["05-05 03:12", "05-04 23:50"]);
    let output = project(&days).run("log --node RACK --at 03:12");
    assert!(output.stdout.starts_with("The last change at or before 2026-05-05 03:12:\n"));
    output.assert_says(0, "it changed again after that, last at 2026-05-05 18:00");
}

#[test]
fn a_change_of_clocks_neither_makes_a_hang_nor_hides_one() {
    let waiting = |day: &str, from: &str, to: &str| {
        let sent =
            ["<RACK> External action <START>", "<RACK> executing action <START>", "<FAN_1> executing action <START>"];
        let log = [
            start(&format!("{day} 01:00:00")),
            at(&format!("{day} {from}"), &sent),
            at(&format!("{day} {to}"), &["MODES=READY"]),
        ];
        let episodes = report(&project(&log), "")["episodes"].clone();
        (column(&episodes, "duration"), column(&episodes, "replay"))
    };
    assert!(waiting("03.29", "01:59:58", "03:00:05").0.is_empty());
    assert_eq!(waiting("03.28", "01:59:58", "03:00:05").0, ["60 min"]);
    assert_eq!(
        waiting("10.25", "02:50:00", "02:10:00"),
        (vec!["20 min".into()], vec![json!({"file": LOG, "line": 8}).to_string()])
    );

    // The restart is the later run, though its times are earlier.
    let project = project(&[start("10.25 02:05:00"), trip("10.25 02:10:00")]);
    project.write(
        format!("{LOG}.bak"),
        [start("10.25 02:30:00"), trip("10.25 02:40:00"), recovery("10.25 02:50:00")].concat(),
    );
    assert_eq!(why(&project, ""), ["RACK went to DOWN", "FAN_2 reported BAD"]);
}

#[test]
fn a_move_that_never_comes_is_another_version() {
    let log = [
        start("05.04 01:00:00"),
        at("05.04 02:00:00", &["FAN_2=BAD"]),
        at("05.04 03:00:00", &["FAN_1=BAD", "RACK=DOWN"]),
    ];
    project(&log).run("log").assert_says(0, "another version of the domain: at line 9, RACK should have acted");
}

#[test]
fn nobody_is_said_to_wait_for_an_object_that_the_run_did_not_have() {
    let sent = ["<RACK> External action <START>", "<RACK> executing action <START>"];
    let log = [
        start("05.04 01:00:00").replace("FAN_2", "OLD"),
        at("05.04 02:00:00", &sent),
        at("05.04 03:00:00", &["MODES=READY"]),
    ];
    let project = project(&log);
    project.write("smi/CRATE.sml", DOMAIN.replace("do START all_in FANS", "wait ( all_in FANS )"));
    assert_eq!(column(&report(&project, "")["episodes"], "message"), ["RACK began START, and never reported"]);
}

#[test]
fn deaths_quote_the_state_manager_and_name_their_finding() {
    let quit = [
        "<RACK> External action <QUIT>",
        "<RACK> executing action <QUIT>",
        "<RACK> Action terminated with state :|<NOWHERE>| ",
    ];
    let death = at("05.04 02:00:00", &quit) + " The object however does not have such state \n";
    let survived = " Object <X> is not declared\n".to_owned() + &trip("05.05 02:00:00");
    let unloaded = at("05.06 01:00:00", &["SMI++ Initiator started"]) + " Unknown record : \n ||\n";
    let head = " SMI++ State Manager Version - v67r2\nOptions:\n -d 1 -loopMaxChangesFatal 5000\n".to_owned();
    let project =
        project(&[start("05.04 01:00:00"), death, head.clone(), start("05.05 01:00:00"), survived, head, unloaded]);
    let episodes = report(&project, "")["episodes"].clone();
    assert_eq!(column(&episodes, "kind"), ["crash", "failed-start"]);
    assert_eq!(
        [&episodes[0]["line"], &episodes[0]["finding"]["line"], &episodes[0]["nodes"]],
        [&json!(10), &json!(16), &json!(["RACK"])]
    );
    assert!(episodes[1]["finding"].is_null(), "an undeclared state does not stop the loading");
    let output = project.run("log");
    assert!(
        output.stdout.starts_with("CRATE died at 2026-05-04 02:00:00.000.\nCRATE died while starting at 2026-05-06")
    );
    output.assert_says(1, "and said: \"Unknown record : / ||\"");

    project.write(LOG, start("05.04 01:00:00") + " Too many changes of RACK\n");
    project
        .run("log")
        .assert_says(0, "ends at line 8 with a message that may or may not be fatal: \"Too many changes of RACK\"");
}

#[test]
fn a_rejected_command_is_not_queued() {
    let send = |id: &str| {
        at("05.04 02:00:00", &[&format!("<MODES> External action <DISABLE/DEVICE(S)=FAN_{id}/&ID(S)={id}@desk>")])
            + " Domain allocated to : 1@desk\n"
    };
    let taken = at("05.04 02:00:00", &["<MODES> executing action <DISABLE/DEVICE=FAN_1>", "MODES=READY"]);
    let report = report(
        &project(&[
            start("05.04 01:00:00"),
            send("2"),
            " Action rejected \n".into(),
            send("1"),
            taken,
            trip("05.04 04:00:00"),
        ]),
        "",
    );
    let said = "MODES did not get DISABLE from 2@desk, and the state manager said: \"Domain allocated to : 1@desk / Action rejected\"";
    assert_eq!(column(&report["episodes"], "message"), [said]);
    assert_eq!([&report["logs"][0]["explained_reports"], &report["logs"][0]["notes"]], [&json!(2), &json!([])]);
}

#[test]
fn a_change_of_a_set_or_of_a_value_is_a_cause() {
    let mode = |time: &str, command: &str, fan: &str, then: &[&str]| {
        let sent = [
            format!("<MODES> External action <{command}/DEVICE(S)=\"{fan}\"/&ID(S)=7@desk>"),
            format!("<MODES> executing action <{command}/DEVICE={fan}>"),
        ];
        at(time, &[&[sent[0].as_str(), &sent[1], "MODES=READY"], then].concat())
    };
    let mut log =
        vec![start("05.04 01:00:00"), trip("05.04 02:00:00"), mode("05.04 03:00:00", "DISABLE", "FAN_2", &["RACK=UP"])];
    let disabled = [
        "RACK went to UP",
        "MODES removed FAN_2 from FANS",
        "MODES was sent DISABLE from outside the domain, by 7@desk, with DEVICE=FAN_2",
    ];
    assert_eq!(why(&project(&log), ""), disabled);
    assert_eq!(why(&project(&log[1..]), ""), disabled);
    log.push(mode("05.04 04:00:00", "ENABLE", "FAN_2", &["RACK=DOWN"]));
    assert_eq!(why(&project(&log), "")[1], "MODES inserted FAN_2 in FANS");
    // A fan that was never in the way is no cause.
    log.extend([mode("05.04 05:00:00", "DISABLE", "FAN_1", &[]), recovery("05.04 06:00:00")]);
    assert_eq!(why(&project(&log), ""), ["RACK went to UP", "FAN_2 reported OK"]);
    log.push(at("05.04 07:00:00", &["<FAN_1> in state <OK/SPEED(I)=95>", "RACK=LOUD"]));
    assert_eq!(why(&project(&log), ""), ["RACK went to LOUD", "FAN_1 reported OK, with SPEED=95"]);
}

#[test]
fn fwfsm_s_own_exclusion_leads_to_the_operator() {
    let project = Project::empty();
    project.write(
        "smi/A_B.sml",
        "object: C::C /associated\nstate: OK\nstate: BAD\nobjectset: KIDS is_of_class VOID {C::C}
object: A:B\nstate: BAD\nwhen ( KIDS empty ) move_to IDLE\nstate: IDLE
object: C_FWM\nstate: INCLUDED\naction: EXCLUDE\nremove C::C from KIDS\nmove_to EXCLUDED\nstate: EXCLUDED
object: A:B_FWM\nstate: INLOCAL\naction: EXCLUDEALL\ndo EXCLUDE C_FWM\n",
    );
    let started = ["SMI++ Initiator started", "A:B=BAD", "C_FWM=INCLUDED", "A:B_FWM=INLOCAL", "C::C=BAD"];
    let excluded = [
        "<A:B_FWM> External action <EXCLUDEALL>",
        "<A:B_FWM> executing action <EXCLUDEALL>",
        "<C_FWM> executing action <EXCLUDE>",
    ];
    let reports = ["A:B_FWM=INLOCAL", "C_FWM=EXCLUDED", "A:B=IDLE"];
    project
        .write("log/smiSM_A_B", at("05.04 01:00:00", &started) + &at("05.04 02:00:00", &[excluded, reports].concat()));
    let chain = report(&project, "--node A/B")["why"].clone();
    assert_eq!(
        column(&chain, "what"),
        ["went to IDLE", "removed C::C from KIDS", "sent EXCLUDE", "was sent EXCLUDEALL from outside the domain"]
    );
}

#[test]
fn a_copy_is_told_once_and_another_system_s_log_is_no_copy() {
    let log = [
        start("05.04 01:00:00"),
        at("05.04 02:00:00", &["<RACK> can not execute action <GO> in state <UP>"]),
        trip("05.04 03:00:00"),
    ];
    let project = project(&log);
    project.write("log/old/smiSM_CRATE.log", log[..2].concat());
    project.write("saved/smiSM_CRATE.log", log[1..].concat().replace('\n', "\r\n"));
    let told = report(&project, "");
    assert_eq!(
        (column(&told["logs"], "log"), column(&told["episodes"], "times")),
        (vec![LOG.to_owned()], vec!["1".to_owned()])
    );
    assert_eq!(told["logs"][0]["notes"].to_string().matches("has the same lines").count(), 2);
    project.write("saved/smiSM_CRATE.log", log.concat().replace("<GO>", "<STOP>"));
    assert_eq!(column(&report(&project, "")["episodes"], "log"), [LOG, "saved/smiSM_CRATE.log"]);
}

#[test]
fn a_replay_follows_the_run_from_its_earlier_part() {
    let project = project(&[trip("05.04 02:00:00")]);
    project.write(format!("{LOG}.1"), start("05.04 01:00:00"));
    project.write("run.sim", "run\nexpect RACK DOWN\n");
    project.run(&format!("simulate {LOG} --replay 1 --script run.sim")).assert_says(0, "CRATE.sml:11");
}

#[test]
fn what_cannot_be_read_is_told_and_the_rest_is_read() {
    let lost = "2026.05.04 02:00:00.000 - <FAN_2> in state <BA\n<RACK> in state <DOWN>\n".to_owned();
    let project = project(&[start("05.04 01:00:00"), lost, recovery("05.04 03:00:00")]);
    let output = project.run("log");
    output.assert_says(0, "2 lines with a report or a command could not be read, first at line 8");
    assert!(
        output.stdout.contains("2 lines could not be read, and may hide more")
            && !output.stdout.contains("another version")
    );

    project.write(format!("{LOG}.7.xz"), b"\xfd7zXZ\0\0");
    project.write(format!("{LOG}.9.gz"), b"\x1f\x8b\x08\0\0");
    let output = project.run("log");
    assert!(output.stderr.contains("xzcat") && output.stderr.contains(".9.gz: cannot be read"), "{}", output.stderr);
    output.assert_says(2, "1 log, 11 lines");
    project.write("untimed.log", "<RACK> in state <UP>\n");
    project.run("log untimed.log").assert_says(2, "`smiSM -t` prints one");
}

#[test]
fn a_device_is_not_taken_for_a_node_that_spins() {
    let flapping = |pause: usize| -> String {
        let line = |it: usize| {
            format!(
                "2026.05.04 02:00:{:02}.{:03} - <X> in state <{}>\n",
                it * pause / 1000,
                it * pause % 1000,
                ["A", "B"][it % 2]
            )
        };
        (0..40).map(line).collect()
    };
    let kinds = |log: String| {
        let project = Project::empty();
        project.write("tail.log", log);
        column(&report(&project, "tail.log")["episodes"], "kind")
    };
    assert_eq!([kinds(flapping(500)), kinds(flapping(1))], [vec![], vec!["loop"]]);
    assert!(kinds(at("05.04 01:00:00", &["<N> starting up in state <A>"]) + &flapping(1)).is_empty());
}

#[test]
fn logs_are_found_from_the_folder_of_the_domains() {
    let project = project(&[start("05.04 01:00:00"), trip("05.04 02:00:00")]);
    project.run("log smi").assert_says(0, "explain 1 of 1");
    smi_tests::Output::of(project.command(&["log"]).current_dir(project.path("smi"))).assert_says(0, "explain 1 of 1");
}

#[cfg(unix)]
#[test]
fn a_pipe_finds_its_domains() {
    let project = project(&[start("05.04 01:00:00"), trip("05.04 02:00:00")]).with_example("night", "");
    project.shell(&format!("tail -n 5 {LOG} | smi log - --node RACK")).assert_says(0, "smi/CRATE.sml:11");
    project.shell(&format!("gzip -c {LOG} | smi log - --domains smi")).assert_says(0, "explain 1 of 1");
    let explained = |report: Value| column(&report["logs"], "explained_reports");
    assert_eq!(explained(project.shell("cat log/* | smi log - --format json").json()), explained(report(&project, "")));
    assert_eq!(
        column(&project.shell("tail -n 2 log/* | smi log - --format json").json()["logs"], "domain"),
        ["CRATE", "HALL"]
    );
}

#[test]
fn a_wide_set_is_counted_as_it_would_be_walked() {
    let names: Vec<String> = (0..300).map(|it| format!("F{it}")).collect();
    let objects: String = names.iter().map(|it| format!("object: {it} is_of_class Fan\n")).collect();
    let domain = DOMAIN
        .replace("objectset:", &format!("{objects}objectset:"))
        .replace("FAN_2}", &format!("FAN_2, {}}}", names.join(", ")));
    let all =
        |form: &str| names.iter().rev().map(|it| at("05.04 02:00:00", &[&form.replace('*', it)])).collect::<String>();
    let sent = ["<RACK> External action <START>", "<RACK> executing action <START>"];
    let fans =
        ["<FAN_1> executing action <START>", "<FAN_2> executing action <START>", "RACK=UP", "FAN_1=OK", "FAN_2=OK"];
    let log = [
        start("05.04 01:00:00"),
        all("*=OK"),
        at("05.04 02:00:00", &sent),
        all("<*> executing action <START>"),
        at("05.04 02:00:00", &fans),
        all("*=BAD"),
        at("05.04 02:00:00", &["RACK=DOWN"]),
    ];
    let project = project(&log);
    project.write("smi/CRATE.sml", domain);
    let report = report(&project, "--node RACK");
    assert_eq!(
        [&report["why"][0]["children"], &report["why"][1]["node"]],
        [&json!(["F0, F1, F2 and 297 more in BAD"]), &json!("F0")]
    );
    assert_eq!(report["logs"][0]["notes"], json!([]));
}
