//! `smi-lsp verify` on the wheel, beside SPIN on its export.

use crate::measure::timed;
use smi_tests::{Output, Project, binary, generate};
use std::collections::BTreeSet;
use std::process::Command;

const SPIN_SECONDS: u32 = 60;

pub fn wheels() {
    // Builds it before any clock runs.
    binary();
    let mut spin_keeps_up = Command::new("spin").arg("-V").output().is_ok();
    for sectors in [2, 3, 4, 6, 8, 12] {
        let project = generate::wheel(sectors);
        let (time, output) = timed(|| project.run("verify . --format json"));
        let system = &output.json()["systems"][0];
        let answers: BTreeSet<_> =
            system["verdicts"].as_array().into_iter().flatten().filter_map(|it| it["answer"].as_str()).collect();
        println!("  {sectors} sectors: {time:.1?}, {} states, {answers:?}", system["states"]);
        spin_keeps_up = spin_keeps_up && spin(&project, sectors);
    }
}

/// Whether it finished.
fn spin(project: &Project, sectors: usize) -> bool {
    let shell =
        |command: &str| Output::of(Command::new("sh").args(["-c", command]).current_dir(project.path(""))).stdout;
    project.write("wheel.pml", project.run("export --to promela .").stdout);
    let (compiling, _) = timed(|| shell("spin -a wheel.pml && cc -O2 -w -DNFAIR=8 -DMEMLIM=6000 -o pan pan.c"));
    let model = project.read("wheel.pml");
    let mut claims = model.lines().filter_map(|line| line.strip_prefix("ltl ")?.split(' ').next());
    // SPIN sets its whole stack aside at the start, which would be most of the time of a small search.
    let depth = 10_000_000.min(1_000 * 10usize.pow(sectors as u32));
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
