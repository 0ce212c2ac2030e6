//! Bad input and bad surroundings end with a clear message, and lose nothing.

use smi_tests::{Project, extremes, generate};

#[test]
fn each_kind_of_bad_file_gets_one_message_and_the_rest_is_checked() {
    let mut random = fastrand::Rng::with_seed(1);
    for (contents, message) in [
        ((0..5_000).map(|_| random.u8(..)).collect(), "binary data"),
        (b"structure Queue = struct\n  fun size q = length q\nend\n".to_vec(), "Standard ML"),
        (format!("object: A\nstate: B\nwhen {}", "(".repeat(100_000)).into_bytes(), "nested more than 200 levels"),
        (b"#include \"common.sml\"\nobject: A is_of_class FROM_THE_HEADER\n".to_vec(), "not supported"),
        (b"object: A\nstate: B\nwhen ( A in_state {B,".to_vec(), "expected a state name after `,`"),
        ("Dear colleague,\nthis is no program.\n".repeat(1_000).into_bytes(), "expected `class:`"),
        (vec![b' '; (16 << 20) + 1], "larger than the limit of 16 MiB"),
        (
            [&b"object: A\nstate: S\n"[..], &b"when ( A in_state S ) move_to T\n".repeat(140_000)].concat(),
            "declaration is larger than the limit of 4 MiB",
        ),
    ] {
        let project = Project::example("gas");
        project.write("bad.sml", contents);
        let output = project.run("check");
        assert!(
            output.stdout.contains(message) && output.stdout.contains("bad.sml:") && output.stdout.len() < 4_000,
            "{}",
            output.stdout
        );
        assert!(output.status == 1 && output.stdout.contains(": 2 errors, 0 warnings"), "{}", output.stdout);
    }
}

#[test]
fn a_hard_machine_is_undecided() {
    let project = Project::empty();
    project.write("loft.sml", generate::pigeonhole(14));
    assert_eq!(project.findings(""), ["loft.sml:31:9 warning undecided"]);
    project.write("loft.sml", generate::pigeonhole(4));
    assert!(!project.findings("").concat().contains("undecided"));
}

#[test]
fn large_but_simple_input_is_decided() {
    let project = Project::empty();
    project.write("set/a.sml", generate::large_set(10_000));
    project.write("chain/a.sml", generate::chain(10_000));
    project.write("dense/Dense.fsm", generate::dense_machine(60));
    assert_eq!(project.findings(""), ["chain/a.sml:3:1 warning command-loop", "set/a.sml:20006:1 error local-loop"]);
}

#[test]
fn the_shortcuts_for_large_input_give_the_same_findings() {
    let dead = extremes::dead_clauses(300).run("check --format json").json();
    let messages = dead["findings"].as_array().unwrap().iter().filter_map(|it| it["message"].as_str());
    assert_eq!(messages.filter(|it| it.contains("the earlier `when ( $ANY$FwCHILDREN not_in_state OK )")).count(), 300);
    let way_back = |state: &str| {
        extremes::long_state("", 300, "$ALL$", &format!("when ( $ALL$FwCHILDREN in_state {state} ) move_to A"))
    };
    assert_eq!(way_back("X").findings(""), [""; 0]);
    assert_eq!(way_back("S299").findings(""), ["Top.fsm:302:1 warning local-loop"]);
    let ladder = extremes::ladder(30).run("check --format json").json();
    assert_eq!(ladder["findings"][0]["nodes"].as_array().map(Vec::len), Some(31));
}

#[cfg(unix)]
mod unix {
    use super::*;
    use smi_tests::{Output, binary};
    use std::os::unix::fs::{PermissionsExt, symlink};
    use std::process::{Command, Stdio};

    #[test]
    fn links_are_followed_once_and_an_unreadable_file_is_named() {
        let project = Project::example("gas");
        symlink(".", project.path("again")).unwrap();
        symlink("GasRack.fsm", project.path("Alias.fsm")).unwrap();
        assert_eq!(project.findings(""), [crate::check::GAS_LOOP]);
        symlink("Self.fsm", project.path("Self.fsm")).unwrap();
        symlink("nowhere", project.path("Gone.fsm")).unwrap();
        assert!(Command::new("mkfifo").arg(project.path("pipe.sml")).status().unwrap().success());
        let output = project.run("check");
        assert!(
            ["Self.fsm", "Gone.fsm", "pipe.sml"]
                .iter()
                .all(|name| output.stderr.contains(&format!("{name}: cannot be read"))),
            "{}",
            output.stderr
        );
        assert!(output.status == 2 && output.stdout.contains("1 error"));
    }

    #[test]
    fn a_closed_pipe_is_no_fault() {
        let project = Project::example("gas");
        for (arguments, status) in [(&["check"][..], 1), (&["graph", "GasRack.fsm"], 0), (&["explain"], 0)] {
            let (reader, writer) = std::io::pipe().unwrap();
            drop(reader);
            let output = Output::of(project.command(arguments).stdout(writer).stderr(Stdio::piped()));
            assert_eq!((output.status, output.stderr.as_str()), (status, ""));
        }
    }

    /// A limit of zero on the size of files makes each write fail, as a full disk does.
    #[test]
    fn a_failed_write_leaves_the_file_and_nothing_else() {
        let project = Project::empty();
        project.write("Oven.fsm", crate::check::PASTED);
        project.write("report.txt", "the last report");
        for (arguments, file) in
            [("fmt .", "Oven.fsm"), ("check --fix", "Oven.fsm"), ("check -o report.txt", "report.txt")]
        {
            let script = format!("trap '' XFSZ; ulimit -f 0; exec \"$0\" {arguments}");
            let output =
                Output::of(Command::new("sh").args(["-c", &script]).arg(binary()).current_dir(project.path("")));
            assert!(
                output.status == 2
                    && output.stderr.contains(&format!("{file}: cannot be written, and was left as it was")),
                "{}",
                output.stderr
            );
            assert_eq!(
                (project.read("Oven.fsm").as_str(), std::fs::read_dir(project.path("")).unwrap().count()),
                (crate::check::PASTED, 2)
            );
            assert_eq!(project.read("report.txt"), "the last report");
        }
    }

    #[test]
    fn a_rewritten_file_keeps_its_permissions_and_links() {
        let project = Project::empty();
        project.write("real/A.fsm", "class:A\n");
        std::fs::set_permissions(project.path("real/A.fsm"), PermissionsExt::from_mode(0o640)).unwrap();
        symlink("real/A.fsm", project.path("A.fsm")).unwrap();
        assert_eq!(project.run("fmt A.fsm").status, 0);
        let mode = std::fs::metadata(project.path("real/A.fsm")).unwrap().permissions().mode();
        assert_eq!(
            (project.read("real/A.fsm").as_str(), mode & 0o777, project.path("A.fsm").is_symlink()),
            ("class: A\n", 0o640, true)
        );
    }
}
