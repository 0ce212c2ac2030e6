//! `cargo bench -p smi-tests [-- PART... FOLDER...]`. docs/performance.md explains the figures.

mod checking;
mod editing;
mod families;
mod logs;
mod measure;
mod typist;
mod verifying;
mod workspaces;

const PARTS: [(&str, fn()); 15] = [
    ("experiments", checking::experiments),
    ("reports", checking::reports),
    ("builds", checking::beside_another_build),
    ("extremes", checking::extremes),
    ("editing", editing::in_an_experiment),
    ("root", editing::near_the_root),
    ("keystroke", workspaces::one_type_among_many),
    ("domains", workspaces::generated_domains),
    ("fixes", editing::fixes_in_an_experiment),
    ("hard", editing::beside_a_hard_machine),
    ("wheel", verifying::wheels),
    ("barrel", verifying::barrels),
    ("families", families::shares_decided),
    ("logs", logs::long_logs),
    ("wide-logs", logs::wide_sets),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).filter(|argument| argument != "--bench").collect();
    let chosen = if arguments.is_empty() { PARTS.map(|(name, _)| name.to_owned()).into() } else { arguments };
    for argument in chosen {
        println!("\n{argument}");
        if let Some((_, run)) = PARTS.iter().find(|(name, _)| *name == argument) {
            run();
            continue;
        }
        // Cargo runs a benchmark in its package's folder, and not where the user stands.
        let Ok(folder) = smi_tests::repository().join(&argument).canonicalize() else {
            panic!("{argument} is not a folder, nor one of {:?}", PARTS.map(|(name, _)| name));
        };
        checking::folder(&folder);
        editing::in_a_folder(&folder);
        verifying::folder(&folder);
        families::first_requirements(&folder);
    }
}
