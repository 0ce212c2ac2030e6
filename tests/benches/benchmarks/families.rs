//! How many claims `verify` decides.

use crate::measure::{peak_megabytes, timed};
use serde_json::Value;
use smi_tests::families::{FAMILIES, SIZES, family};
use smi_tests::{Output, Project, binary};
use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

/// For each form of claim, how many were decided and how many there were.
#[derive(Default)]
struct Shares(BTreeMap<&'static str, [usize; 2]>);

impl Shares {
    /// Runs `verify`, and prints a letter for each answer.
    fn add(&mut self, label: &str, command: impl Fn() -> Command) {
        let (time, output) = timed(|| Output::of(&mut command()));
        let report: Value = serde_json::from_str(&output.stdout).unwrap_or_else(|_| panic!("{}", output.stderr));
        let (system, mut letters) = (&report["systems"][0], String::new());
        for verdict in system["verdicts"].as_array().into_iter().flatten() {
            let [claim, answer] = ["claim", "answer"].map(|key| verdict[key].as_str().unwrap_or_default());
            let forms = ["never", "once_settled", "after do", "after", "reachable_again"];
            for form in [forms.into_iter().find(|it| claim.starts_with(it)).unwrap_or("deadlock"), "all"] {
                let [decided, all] = self.0.entry(form).or_default();
                (*decided, *all) = (*decided + usize::from(answer != "undecided"), *all + 1);
            }
            letters += &answer[..1];
        }
        println!(
            "  {letters} {label}, {} nodes: {time:.2?}, {:.0} MB",
            system["nodes"],
            peak_megabytes(&mut command())
        );
    }

    fn print(&self) {
        self.0.iter().for_each(|(form, [decided, all])| println!("    {form}: {decided} of {all}"));
    }
}

pub fn shares_decided() {
    binary();
    for widths in SIZES {
        let mut shares = Shares::default();
        for features in FAMILIES {
            let project = family(features, widths);
            shares.add(&format!("{features:?}"), || project.command(&["verify", "--format", "json"]));
        }
        shares.print();
    }
}

/// With the file that `requirements` writes, for the nodes that `SMI_NODES` lists with commas between them.
pub fn first_requirements(folder: &Path) {
    let mut shares = Shares::default();
    for node in std::env::var("SMI_NODES").unwrap_or_default().split_terminator(',') {
        let project = Project::empty().with_copy(&folder.to_string_lossy(), ".");
        project.run(&format!("requirements --node {node} --output first.smireq")).assert_says(0, "wrote");
        shares.add(node, || project.command(&["verify", "first.smireq", "--format", "json"]));
    }
    shares.print();
}
