//! Our verdicts against those of SPIN and mCRL2 on our exports. They need those tools, so they run only on request.

use crate::fixture::Fixture;
use crate::plain_engine::Engine;
use crate::random::{Options, System};
use crate::requirements::{EXAMPLES, seeds};
use crate::surroundings::Surroundings;
use smi_analysis::{Answer, ModelLanguage};
use std::path::Path;
use std::process::Command;

const UNCUT: &str = "never_cut_off";

fn run(folder: &Path, command: &str) -> String {
    let output = Command::new("sh").args(["-c", command]).current_dir(folder).output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(output.status.success(), "{command}: {text}");
    text
}

/// A claim that needs more memory than this gets no verdict. Unlike a time limit, that is the same in every run.
fn spin(folder: &Path, model: &str, names: &[String], megabytes: usize) -> Vec<Option<bool>> {
    run(folder, &format!("spin -a {model} && cc -O0 -w -DNFAIR=6 -DNOREDUCE -DMEMLIM={megabytes} -o pan pan.c"));
    let text = std::fs::read_to_string(folder.join(model)).unwrap();
    let holds = |name: &String| {
        let claim = match name.as_str() {
            "deadlock" => "no_deadlock".into(),
            UNCUT => UNCUT.into(),
            _ => format!("require_{name}"),
        };
        text.find(&format!("ltl {claim} "))?;
        let output = run(folder, &format!("./pan -a -f -m100000 -w20 -N {claim}"));
        if output.contains("errors: 1") {
            return Some(false);
        }
        assert!(output.contains("errors: 0"), "{output}");
        (!output.contains("depth too small") && !output.contains("not completed")).then_some(true)
    };
    names.iter().map(holds).collect()
}

/// A model with more states than this gets no verdicts.
fn mcrl2(folder: &Path, model: &str, names: &[String], states: usize) -> Vec<Option<bool>> {
    let output = run(folder, &format!("mcrl22lps {model} model.lps && lps2lts -v --max={states} model.lps model.lts"));
    if output.contains("Explored the maximum number") {
        return vec![None; names.len()];
    }
    let solve = |file: &str| {
        run(folder, &format!("lts2pbes -f {file}.mcf model.lts model.pbes && pbessolve model.pbes"))
            .lines()
            .next()
            .unwrap()
            .parse::<bool>()
            .unwrap()
    };

    names
        .iter()
        .map(|name| {
            Some(solve(&if name == "deadlock" || name == UNCUT { name.clone() } else { format!("require_{name}") }))
        })
        .collect()
}

#[derive(Clone, Copy)]
enum Checker {
    Spin { megabytes: usize },
    Mcrl2 { states: usize },
}

/// How many requirements failed and held in both tools.
fn compare(fixtures: impl Iterator<Item = (String, Fixture)>, checker: Checker, budget: usize) -> [usize; 2] {
    let language = match checker {
        Checker::Spin { .. } => ModelLanguage::Promela,
        Checker::Mcrl2 { .. } => ModelLanguage::Mcrl2,
    };
    let mut agreed = [0; 2];
    for (label, fixture) in fixtures {
        let verdicts = fixture.analysis.verify(fixture.scenario(None), Some(budget), &|_| {}).unwrap().verdicts;
        if verdicts.iter().any(|verdict| matches!(verdict.answer, Answer::Undecided(_))) {
            continue;
        }
        let (folder, files) =
            (tempfile::tempdir().unwrap(), fixture.analysis.export(fixture.scenario(None), language).unwrap());
        files.iter().for_each(|file| std::fs::write(folder.path().join(&file.name), &file.text).unwrap());
        let names: Vec<String> = verdicts.iter().map(|verdict| verdict.name.clone()).chain([UNCUT.into()]).collect();
        let theirs = match checker {
            Checker::Spin { megabytes } => spin(folder.path(), &files[0].name, &names, megabytes),
            Checker::Mcrl2 { states } => mcrl2(folder.path(), &files[0].name, &names, states),
        };
        let is_uncut = theirs.last() == Some(&Some(true));
        for (verdict, holds) in verdicts.iter().zip(theirs).filter_map(|(verdict, holds)| Some((verdict, holds?))) {
            // A failure may need a longer queue than the model has, and LTL cannot ask whether a `wait_for` is ever
            // left.
            let is_beyond = verdict.name == "deadlock"
                && language == ModelLanguage::Promela
                && fixture.files.iter().any(|&it| fixture.analysis.text(it).contains("wait_for"));
            if holds && !matches!(verdict.answer, Answer::Holds) && (!is_uncut || is_beyond) {
                continue;
            }
            assert_eq!(matches!(verdict.answer, Answer::Holds), holds, "{label}: {verdict:#?}");
            agreed[usize::from(holds)] += 1;
        }
    }
    println!("agreed on {} that fail and {} that hold", agreed[0], agreed[1]);
    agreed
}

fn examples() -> impl Iterator<Item = (String, Fixture)> {
    EXAMPLES.into_iter().map(|folder| (folder.into(), Fixture::example(folder)))
}

/// mCRL2 takes hours over the formulas with fairness once a model has some ten thousand states.
fn small_examples() -> impl Iterator<Item = (String, Fixture)> {
    examples().filter(|(label, _)| label != "lifts/faulty").map(|(label, mut fixture)| {
        if label.starts_with("wheel") {
            let one_sector = fixture.text("hierarchy.csv").split("SECTOR_2").next().unwrap().to_owned();
            fixture.set("hierarchy.csv", &one_sector);
        }
        (label, fixture)
    })
}

fn random(count: u64) -> impl Iterator<Item = (String, Fixture)> {
    let system = |seed| {
        System::random(
            seed,
            Options { plain: seed % 3 == 0, commanding: seed % 2 == 0, waits: seed % 4 < 2, ..Options::default() },
        )
    };
    seeds(count).map(move |seed| (format!("seed {seed}"), system(seed).fixture_with_requirements(seed)))
}

#[test]
#[ignore = "needs spin and a C compiler"]
fn spin_agrees_on_the_examples() {
    assert_eq!(compare(examples(), Checker::Spin { megabytes: 256 }, 400_000), [5, 17]);
}

#[test]
#[ignore = "needs spin and a C compiler"]
fn spin_agrees_on_random_systems() {
    assert!(compare(random(40), Checker::Spin { megabytes: 32 }, 4_000).iter().all(|&count| count > 30));
}

#[test]
#[ignore = "needs spin and a C compiler"]
fn spin_agrees_on_systems_with_control_units() {
    let has_stand_ins =
        |(seed, system): &(u64, System)| Engine::new(system, &Surroundings::random(system, *seed)).has_stand_ins();
    let options = |seed: u64| Options {
        commanding: seed.is_multiple_of(2),
        waits: !seed.is_multiple_of(3),
        control_units: true,
        ..Options::default()
    };
    let systems = seeds(40).map(|seed| (seed, System::random(seed, options(seed)))).filter(has_stand_ins);
    let fixtures = systems.map(|(seed, system)| (format!("seed {seed}"), system.fixture_with_requirements(seed)));
    let races = [true, false].map(|is_unit| (format!("race {is_unit}"), crate::control_units::race(is_unit)));
    assert!(compare(fixtures.chain(races), Checker::Spin { megabytes: 32 }, 4_000).iter().all(|&count| count > 15));
}

#[test]
#[ignore = "needs the mCRL2 tools"]
fn mcrl2_agrees_on_the_examples() {
    assert_eq!(compare(small_examples(), Checker::Mcrl2 { states: 100_000 }, 400_000), [4, 18]);
}

#[test]
#[ignore = "needs the mCRL2 tools"]
fn mcrl2_agrees_on_the_general_properties() {
    let with_all = |(label, fixture): (String, Fixture)| (label, crate::requirements::with_general_properties(fixture));
    assert_eq!(compare(small_examples().map(with_all), Checker::Mcrl2 { states: 100_000 }, 400_000), [5, 7]);
}

#[test]
#[ignore = "needs the mCRL2 tools"]
fn mcrl2_agrees_on_random_systems() {
    assert!(compare(random(20), Checker::Mcrl2 { states: 2_000 }, 4_000).iter().all(|&count| count > 15));
}
