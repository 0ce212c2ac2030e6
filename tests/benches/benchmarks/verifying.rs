//! `smi-lsp verify` on the wheel, beside SPIN on its export.

use crate::measure::{peak_megabytes, timed};
use smi_tests::{Output, Project, binary, generate};
use std::collections::BTreeSet;
use std::process::Command;

const SPIN_SECONDS: u32 = 30;

pub fn wheels() {
    // Builds it before any clock runs.
    binary();
    let mut spin_keeps_up = Command::new("spin").arg("-V").output().is_ok();
    for sectors in [1, 2, 3, 4, 12] {
        let project = generate::wheel(sectors);
        verify(&format!("{sectors} sectors"), || project.command(&["verify", "--format", "json"]));
        spin_keeps_up = spin_keeps_up && spin(&project, sectors);
    }
}

/// Wheels of twelve sectors of sixteen chambers, under one node.
pub fn barrels() {
    for wheels in [5, 98] {
        let project = Project::example("wheel/mended");
        let mut rows = String::from("node,type,parent\nWHEEL,Barrel,\n");
        for wheel in 0..wheels {
            rows += &format!("W{wheel},Wheel,WHEEL\n");
            for sector in (0..12).map(|sector| format!("W{wheel}_{sector}")) {
                rows += &format!("{sector},Sector,W{wheel}\n");
                rows.extend((0..16).map(|chamber| format!("{sector}_{chamber},Chamber,{sector}\n")));
            }
        }
        project.write(
            "Barrel.fsm",
            project.read("Wheel.fsm").replace("Wheel_CLASS", "Barrel_CLASS").replace("$Sector", "$Wheel"),
        );
        project.write("hierarchy.csv", rows);
        verify(&format!("{wheels} wheels"), || project.command(&["verify", "--format", "json"]));
    }
}

pub fn folder(folder: &std::path::Path) {
    let command = || {
        let mut command = Command::new(binary());
        command.args(["verify", "--format", "json"]).arg(folder);
        command
    };
    verify("verify", command);
}

fn verify(label: &str, command: impl Fn() -> Command) {
    let (time, output) = timed(|| Output::of(&mut command()));
    let report: serde_json::Value = serde_json::from_str(&output.stdout).unwrap_or_default();
    let systems = || report["systems"].as_array().into_iter().flatten();
    let verdicts = systems().flat_map(|system| system["verdicts"].as_array().into_iter().flatten());
    let answers: BTreeSet<_> = verdicts.filter_map(|it| it["answer"].as_str()).collect();
    let nodes: u64 = systems().filter_map(|system| system["nodes"].as_u64()).sum();
    println!("  {label}, {nodes} nodes: {time:.2?}, {:.0} MB, {answers:?}", peak_megabytes(&mut command()));
}

/// Whether it finished.
fn spin(project: &Project, sectors: usize) -> bool {
    let shell =
        |command: &str| Output::of(Command::new("sh").args(["-c", command]).current_dir(project.path(""))).stdout;
    project.write("wheel.pml", project.run("export --to promela .").stdout);
    let (compiling, _) =
        timed(|| shell("spin -a wheel.pml && cc -O2 -w -DNFAIR=8 -DNOREDUCE -DMEMLIM=6000 -o pan pan.c"));
    let model = project.read("wheel.pml");
    let mut claims = model.lines().filter_map(|line| line.strip_prefix("ltl ")?.split(' ').next());
    // SPIN sets its whole stack aside at the start, which would be most of the time of a small search.
    let depth = 10_000_000.min(10_000 * 10usize.pow(sectors as u32));
    let mut most_states = 0;
    let (searching, finished) = timed(|| {
        claims.all(|claim| {
            let fairness =
                if model.lines().any(|line| line.contains(claim) && line.contains("<>")) { "-a -f" } else { "" };
            let output = shell(&format!("timeout {SPIN_SECONDS} ./pan {fairness} -m{depth} -N {claim}"));
            let stored = output.lines().find(|line| line.contains("states, stored"));
            let stored = stored.and_then(|line| line.split_whitespace().next()?.parse::<f64>().ok());
            most_states = most_states.max(stored.unwrap_or_default() as usize);
            output.contains("errors: 0") && !output.contains("not completed") && !output.contains("depth too small")
        })
    });
    let verdict = if finished { "all hold" } else { "gave up" };
    println!("    SPIN: {searching:.1?} after {compiling:.1?} of compiling, {most_states} states, {verdict}");
    finished
}
