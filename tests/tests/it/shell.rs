//! Pipes, links, owners and limits.

use crate::check::PASTED;
use smi_tests::{Project, generate};
use std::os::unix::fs::MetadataExt;

#[test]
fn a_dash_is_standard_input_or_output() {
    let project = Project::example("gas");
    project.shell("smi check - < GasRack.fsm").assert_says(0, "<stdin>:3:9");
    project.shell("smi check -o -").assert_says(1, "local-loop");
    project.shell("smi check --write-baseline - | smi check --baseline -").assert_says(0, "1 more in the baseline");
    project.shell("echo show | smi simulate . --script -").assert_says(0, "> show");
    project.shell("smi check --fix - < GasRack.fsm").assert_says(2, "use --diff");
    project.shell(r"printf 'class:A !\351\n' | smi fmt - > out");
    assert_eq!(std::fs::read(project.path("out")).unwrap(), b"class: A  !\xe9\n");
    assert!(!project.path("-").exists());
}

#[test]
fn comments_keep_their_bytes_and_lines_stay_short_enough() {
    let project = Project::empty();
    let long = format!("when (A in_state {{{}}}) move_to B", ["S"; 494].join(","));
    project.write("a.sml", [&b"object:A !\xe9 \xc3\xa0\nstate:B !\xc2\x85\n"[..], long.as_bytes(), b"\n"].concat());
    project.run("fmt a.sml").assert_says(0, "formatted");
    let bytes = std::fs::read(project.path("a.sml")).unwrap();
    assert!(bytes.starts_with(b"object: A  !\xe9 \xc3\xa0\n    state: B  !\xc2\x85\n"));
    assert!(bytes.split(|&it| it == b'\n').all(|line| line.len() < 1_022));
}

#[test]
fn hard_links_and_owners_stay_and_a_stream_is_appended_to() {
    let project = Project::empty();
    ["A.fsm", "B.fsm"].iter().for_each(|name| project.write(name, "class:A\n\n\n\n"));
    // Only root can give a file away; for anybody else the owner that must stay is their own.
    project.shell("ln A.fsm twin; chown 4321:4322 B.fsm");
    let owner = || std::fs::metadata(project.path("B.fsm")).map(|it| (it.uid(), it.gid())).unwrap();
    let before = owner();
    project.run("fmt .").assert_says(0, "formatted B.fsm");
    assert_eq!((project.read("twin").as_str(), owner()), ("class: A\n", before));
    project.shell("echo first > all; smi graph A.fsm -o /dev/stdout >> all");
    assert!(project.read("all").starts_with("first\ndigraph"));
    project.shell("echo class:A > A.fsm; chmod a-w A.fsm; smi fmt A.fsm").assert_says(2, "read-only");
}

#[test]
fn a_diff_applies_with_patch_or_says_why_not() {
    let latin: Vec<u8> = PASTED.chars().map(|letter| letter as u8).collect();
    for bytes in [PASTED.into(), format!("\u{feff}{}", PASTED.trim_end()).into_bytes(), latin] {
        let [patched, fixed] = ["smi check --diff \"$PWD\" | patch -p0", "smi check --fix"].map(|script| {
            let project = Project::empty();
            project.write("hall 1/Oven.fsm", &bytes);
            project.shell(script).assert_says(0, "hall 1/Oven.fsm");
            std::fs::read(project.path("hall 1/Oven.fsm")).unwrap()
        });
        assert!(patched == fixed && fixed != bytes);
    }
    let project = Project::empty();
    project.write("Oven.fsm", PASTED.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    project.run("check --diff").assert_says(1, "`patch` cannot apply the change of Oven.fsm, since it is in UTF-16");
}

#[cfg(target_os = "linux")]
#[test]
fn little_memory_gives_an_answer_or_a_refusal() {
    let project = Project::example("gas");
    project.shell("ulimit -v 1000000; RAYON_NUM_THREADS=64 smi check").assert_says(1, "local-loop");
    project.shell("truncate -s 250M hierarchy.csv; ulimit -v 300000; smi check").assert_says(2, "out of memory");
    let wheel = generate::wheel(8);
    wheel.write("wheel.smireq", wheel.read("wheel.smireq") + "require progress\n");
    wheel.run("verify --memory 1").assert_says(1, "the memory budget ran out");
}

#[test]
fn every_report_names_the_files_that_were_not_read() {
    let project = Project::example("gas");
    project.shell("ln -s nowhere Lid.fsm; cp GasRack.fsm Door.fms");
    let report = |format: &str| project.run(&format!("check --format {format}"));
    let invocation = &report("sarif").json()["runs"][0]["invocations"][0];
    let notes = invocation["toolExecutionNotifications"].as_array().unwrap().iter();
    let files = notes
        .map(|it| format!("{} {}", it["level"], it["locations"][0]["physicalLocation"]["artifactLocation"]["uri"]));
    assert_eq!(files.collect::<Vec<_>>(), [r#""error" "Lid.fsm""#, r#""warning" "Door.fms""#]);
    assert_eq!(invocation["executionSuccessful"], false);
    let gitlab = report("gitlab").json();
    assert_eq!(
        [&gitlab[0]["location"]["path"], &gitlab[0]["severity"], &gitlab[1]["location"]["path"]],
        ["Lid.fsm", "critical", "Door.fms"]
    );
    assert!(report("github").stdout.starts_with("::error file=Lid.fsm,title=file-not-read::Lid.fsm: cannot be read"));
    assert_eq!(report("json").json()["unread"][0]["file"], "Lid.fsm");
    ["text", "html"]
        .iter()
        .for_each(|format| assert!(report(format).stdout.contains("not read: Lid.fsm and Door.fms")));
}
