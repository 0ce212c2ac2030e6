//! `smi-lsp check` from a cold start.

use crate::measure::{Times, builds, files_with, peak_megabytes, read, timed};
use rayon::prelude::*;
use smi_tests::extremes::{EXTREMES, Extreme};
use smi_tests::generate::{self, CMS, LHCB, Size};
use smi_tests::{Output, Project, binary};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

/// Prints the cost of a check, and returns its time and its report.
fn check(label: &str, folder: &Path) -> (Duration, serde_json::Value) {
    let command = |format: &str| {
        let mut command = Command::new(binary());
        command.args(["check", "--format", format]).current_dir(folder);
        command
    };
    let report = Output::of(&mut command("json")).json();
    let mut codes: BTreeMap<&str, usize> = BTreeMap::new();
    for finding in report["findings"].as_array().into_iter().flatten() {
        *codes.entry(finding["code"].as_str().unwrap_or_default()).or_default() += 1;
    }
    let time = Times::of(|| command("text").output()).median();
    println!("  {label}: {time:.1?}, {:.0} MB, {codes:?}", peak_megabytes(&mut command("text")));
    (time, report)
}

/// On all cores, as the check is.
fn compare_with_parsing(folder: &Path, checking: Duration) {
    let parse = |path: &Path| match read(path) {
        text if path.ends_with("hierarchy.csv") => csv::Reader::from_reader(text.as_bytes()).records().count(),
        text => smi_syntax::parse(&text).errors.len(),
    };
    let files = || files_with(folder, &["fsm", "sml", "smi", "csv"]);
    let parsing = Times::of(|| files().par_iter().map(|path| parse(path)).sum::<usize>()).median();
    println!(
        "    reading and parsing: {parsing:.1?}; the check is {:.1} times that",
        checking.div_duration_f64(parsing)
    );
}

pub fn experiments() {
    let systems = [
        ("CMS", CMS, 0.0),
        ("LHCb", LHCB, 0.0),
        ("LHCb, 1% second parents", LHCB, 0.01),
        ("10 LHCb", LHCB.times(10), 0.0),
    ];
    for (name, size, second_parents) in systems {
        let project = Project::empty();
        let planted = generate::experiment(&project, size, second_parents, 1);
        let label =
            format!("{name} ({} types, {} nodes, {} combinations)", size.types, size.nodes, planted.combinations);
        let (time, report) = check(&label, &project.path(""));
        for (code, planted) in [("local-loop", planted.local_loops), ("command-loop", planted.command_loops)] {
            let found = report["findings"].as_array().into_iter().flatten().filter(|it| it["code"] == code);
            let found: BTreeSet<String> = found.filter_map(|it| it["machine"].as_str().map(String::from)).collect();
            assert_eq!(found, planted, "the {code} findings are not the planted ones");
        }
        compare_with_parsing(&project.path(""), time);
    }
}

/// Text has each loop's checked fixes, and JSON has none.
pub fn reports() {
    let project = Project::empty();
    let loops = generate::experiment(&project, Size { further_loops: 136, ..LHCB }, 0.0, 1).local_loops.len();
    let [text, json] =
        ["text", "json"].map(|it| Times::of(|| project.command(&["check", "--format", it]).output()).median());
    println!(
        "  LHCb with {loops} loops: {text:.1?} as text, {json:.1?} as JSON, {:.2} times that",
        text.div_duration_f64(json)
    );
}

/// The runs take turns, so that a busy spell of the machine slows all alike.
pub fn beside_another_build() {
    let project = Project::empty();
    generate::experiment(&project, LHCB, 0.0, 1);
    let mut runs: Vec<_> = builds()
        .into_iter()
        .flat_map(|build| ["json", "text"].map(|it| (build.clone(), it, Times::default())))
        .collect();
    for _ in 0..15 {
        for ((_, binary), format, times) in &mut runs {
            times.0.push(
                timed(|| Command::new(&binary).args(["check", "--format", format]).arg(project.path("")).output()).0,
            );
        }
    }
    for ((build, _), format, times) in &runs {
        let ratio = runs[0].2.median().div_duration_f64(times.median());
        println!("  LHCb, {build}, as {format}: {times}; JSON now takes {ratio:.2} of that");
    }
}

pub fn extremes() {
    for Extreme { label, full_size, flags, make } in EXTREMES {
        let [small, large] = [full_size / 10, full_size].map(|size| {
            let project = make(size);
            Times::of(|| project.command(&[&["check"], flags].concat()).output()).median()
        });
        println!(
            "  {full_size} {label}: {large:.1?}, {:.0} times the {small:.1?} of a tenth",
            large.div_duration_f64(small)
        );
    }
}

/// With SMI_TRANS naming SMI++'s translator, that translates the folder's domains too.
pub fn folder(folder: &Path) {
    let (time, _) = check("check", folder);
    compare_with_parsing(folder, time);
    let Some(translator) = std::env::var_os("SMI_TRANS") else { return };
    let (copy, domains) = (Project::empty(), files_with(folder, &["sml", "smi"]));
    if domains.is_empty() {
        return;
    }
    let names: Vec<String> = (0..domains.len()).map(|index| format!("domain{index}")).collect();
    names.iter().zip(&domains).for_each(|(name, path)| copy.write(format!("{name}.smi"), read(path)));
    let translate = |name| Output::of(Command::new(&translator).arg(name).current_dir(copy.path(""))).status;
    let translating = Times::of(|| names.iter().for_each(|name| assert_eq!(translate(name), 0))).median();
    println!("    the translator: {translating:.1?}; the check is {:.3} of that", time.div_duration_f64(translating));
}
