//! `smi-lsp log` on long logs, beside `grep -c`.

use crate::measure::{Times, peak_megabytes};
use smi_tests::Project;
use std::io::Write;
use std::process::Command;

const LOG: &str = "log/smiSM_HALL.log";

/// The example's night, in which the rack goes on spinning at 10,000 reports a second.
pub fn long_logs() {
    for lines in [1_000_000, 10_000_000] {
        let project = Project::example("night");
        let file = std::fs::OpenOptions::new().append(true).open(project.path(LOG)).expect("the log can be opened");
        let mut file = std::io::BufWriter::new(file);
        for line in 0..lines {
            let (time, state) = (line / 10 + 2, ["OFF", "ERROR"][line % 2]);
            let (minute, second) = (30 + time / 60_000, time / 1000 % 60);
            writeln!(file, "2026.03.01 03:{minute}:{second:02}.{:03} - <RACK> in state <{state}>", time % 1000)
                .expect("there is room");
        }
        drop(file);
        let report = project.run("log --format json").json();
        assert_eq!(report["logs"][0]["explained_reports"], report["logs"][0]["logical_reports"]);
        let own = Times::of(|| project.run("log")).median();
        let grep = Times::of(|| Command::new("grep").args(["-c", "in state"]).arg(project.path(LOG)).output()).median();
        let megabytes = peak_megabytes(&mut project.command(&["log"]));
        println!("  {lines} lines: {own:.2?}, {megabytes:.0} MB; grep -c {grep:.2?}");
    }
}
