//! `verify` on trees as detectors have them, and `requirements`.

use smi_tests::Project;
use smi_tests::families::{FAMILIES, family};
use smi_tests::generate::generated_domains;

fn answers(project: &Project, budget: usize) -> Vec<String> {
    let report = project.run(&format!("verify --format json --budget {budget}")).json();
    report["systems"][0]["verdicts"]
        .as_array()
        .unwrap()
        .iter()
        .map(|it| it["answer"].as_str().unwrap().into())
        .collect()
}

#[test]
fn nine_claims_in_ten_are_decided_on_trees_of_forty_nodes() {
    let all: Vec<String> =
        FAMILIES.iter().flat_map(|features| answers(&family(features, &[2, 3, 5]), 40_000)).collect();
    assert!(all.len() == 160 && all.iter().filter(|it| *it == "undecided").count() <= 16, "{all:?}");
}

#[test]
fn first_requirements_are_verified_and_replace_nothing() {
    let project = Project::example("wheel/mended");
    let own = project.read("wheel.smireq");
    project.run("requirements --output wheel.smireq").assert_says(2, "it exists already");
    project.run("requirements --output Wheel.fsm").assert_says(2, "must end in .smireq");
    project.run("requirements --node NOBODY").assert_says(2, "NOBODY");
    assert_eq!(project.read("wheel.smireq"), own);
    project.run("requirements --output first.smireq").assert_says(0, "wrote first.smireq");
    assert_eq!(project.run("requirements").stdout, project.read("first.smireq"));
    let report = project.run("verify first.smireq --format json").json();
    let verdicts = report["systems"][0]["verdicts"].as_array().unwrap();
    assert!(verdicts.len() == 5 && verdicts.iter().all(|it| it["answer"] != "undecided"), "{verdicts:#?}");
    assert!(verdicts[4]["recipe"].as_str().unwrap().starts_with("from anywhere: "));
}

#[test]
fn a_generated_domain_runs_without_its_types() {
    let project = Project::empty();
    generated_domains(&project, 2, 1);
    project.run("verify HALL_1.sml").assert_says(0, "HALL_1 in HALL_1.sml: 9 nodes");
    project.run("requirements").assert_says(2, "HALL_0 in HALL_0.sml and HALL_1 in HALL_1.sml");
    project.run("requirements HALL_1.sml").assert_says(0, "system HALL_1");
}
