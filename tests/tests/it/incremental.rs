//! The server's diagnostics after many changes, against those of a cold `check`.

use fastrand::Rng;
use serde_json::{Value, json};
use smi_tests::{Client, Project, generate, uri};
use std::collections::{BTreeMap, BTreeSet};

/// File, line, code, and the message's first line.
type Told = BTreeSet<(String, u64, String, String)>;

fn text_of(value: &Value) -> String {
    value.as_str().unwrap().lines().next().unwrap().into()
}

fn published(client: &Client, project: &Project) -> Told {
    let folder = uri(&project.path("")) + "/";
    let of_file = |(uri, params): (&String, &Value)| -> Told {
        let told = |it: &Value| {
            let line = it["range"]["start"]["line"].as_u64().unwrap() + 1;
            (uri.replace(&folder, ""), line, text_of(&it["code"]), text_of(&it["message"]))
        };
        // A remark on a file that was not read has no code, and is no finding.
        params["diagnostics"].as_array().unwrap().iter().filter(|it| it["code"].is_string()).map(told).collect()
    };
    client.published.iter().flat_map(of_file).collect()
}

fn checked_cold(files: &BTreeMap<String, String>) -> Told {
    let project = Project::empty();
    files.iter().for_each(|(name, text)| project.write(name, text));
    let report = project.run("check --format json --verbose").json();
    let told = |it: &Value| {
        (text_of(&it["file"]), it["line"].as_u64().unwrap(), text_of(&it["code"]), text_of(&it["message"]))
    };
    report["findings"].as_array().unwrap().iter().map(told).collect()
}

/// It changes comments, conditions, states, `$` terms and rows. A file's first line stays, and with it what the file
/// is.
fn edited(text: &str, original: &str, random: &mut Rng) -> String {
    const SWAPS: [(&str, &str); 7] = [
        ("$ANY$", "$ALL$"),
        ("any_in", "all_in"),
        ("FlowCell", "GasRack"),
        ("FwCHILDREN", "FlowCell"),
        ("state: ", "state: NEW_"),
        ("SHUT", "OPEN"),
        (" in_state", " not_in_state"),
    ];
    let mut lines: Vec<String> = text.lines().map(String::from).collect();
    let at = random.usize(1..lines.len());
    match random.u8(..10) {
        0 if lines.len() > 2 => _ = lines.remove(at),
        1 => lines.insert(at, lines[random.usize(1..lines.len())].clone()),
        2 => lines.insert(at, "! smi-lsp: allow local-loop".into()),
        3 => lines[at] = lines[at].chars().take(random.usize(..30)).collect(),
        4 | 5 => return original.into(),
        _ => {
            let swapped = |line: &String| {
                let (old, new) = random.choice(SWAPS.iter().filter(|it| line.contains(it.0)).collect::<Vec<_>>())?;
                Some(line.replacen(old, new, 1))
            };
            lines[at] = lines.get(at).and_then(swapped).unwrap_or_else(|| lines[at].clone());
        }
    }
    lines.join("\n") + "\n"
}

const SENDER: &str =
    "class: Purge\nstate: IDLE\nwhen ( $ANY$FlowCell in_state SHUT ) do FLUSH\naction: FLUSH\ndo OPEN $ALL$FlowCell\n";

#[test]
fn after_random_edits_creations_and_deletions_the_diagnostics_are_those_of_a_cold_check() {
    let mut codes = BTreeSet::new();
    for seed in 0..4 {
        let (random, project) = (&mut Rng::with_seed(seed), Project::example("gas").with_example("lifts/faulty", ""));
        project.write("Purge.fsm", SENDER);
        project.write("hierarchy.csv", project.read("hierarchy.csv") + "PURGE,Purge,\nPURGE_CELL,FlowCell,PURGE\n");
        let names =
            std::fs::read_dir(project.path("")).unwrap().map(|it| it.unwrap().file_name().into_string().unwrap());
        let (names, others): (BTreeSet<String>, _) =
            names.partition(|it| [".fsm", ".sml", ".csv"].iter().any(|end| it.ends_with(end)));
        others.iter().for_each(|name| std::fs::remove_file(project.path(name)).unwrap());
        let originals: BTreeMap<String, String> = names.iter().map(|it| (it.clone(), project.read(it))).collect();
        let (mut on_disk, mut open) = (originals.clone(), BTreeMap::<String, String>::new());
        let mut client = Client::in_folder(&project.path(""));
        for version in 2..=64 {
            let name = random.choice(&names).unwrap();
            let (address, original) = (uri(&project.path(name)), &originals[name]);
            let document = json!({"uri": address, "languageId": "smi", "version": version, "text": on_disk.get(name)});
            let mut announce = |kind: u8| {
                client.notify("workspace/didChangeWatchedFiles", json!({"changes": [{"uri": address, "type": kind}]}))
            };
            match (open.get_mut(name), on_disk.get_mut(name), random.u8(..8)) {
                (Some(_), _, 0 | 1) => {
                    open.remove(name);
                    client.close(&address);
                }
                (Some(text), ..) => {
                    *text = edited(text, original, random);
                    client.notify(
                        "textDocument/didChange",
                        json!({"textDocument": document, "contentChanges": [{"text": text}]}),
                    );
                }
                (None, None, _) => {
                    project.write(name, on_disk.entry(name.clone()).or_insert(original.clone()));
                    announce(1);
                }
                // Without a type, a table would not be taken for ours.
                (None, Some(_), 0 | 1) if name != "Purge.fsm" => {
                    on_disk.remove(name);
                    std::fs::remove_file(project.path(name)).unwrap();
                    announce(3);
                }
                (None, Some(text), 2 | 3) => {
                    *text = edited(text, original, random);
                    project.write(name, text);
                    announce(2);
                }
                (None, Some(text), _) => {
                    open.insert(name.clone(), text.clone());
                    client.notify("textDocument/didOpen", json!({"textDocument": document}));
                }
            }
            if version % 8 == 0 {
                let expected = checked_cold(&on_disk.clone().into_iter().chain(open.clone()).collect());
                println!("seed {seed}, step {version}: {expected:#?}");
                client.wait_until(|it| published(it, &project) == expected);
                codes.extend(expected.into_iter().map(|it| it.2));
            }
        }
        client.finish();
    }
    assert!(codes.len() > 8 && codes.contains("command-loop") && codes.contains("local-loop"), "{codes:?}");
}

#[test]
fn an_open_copy_shows_its_own_findings_and_a_closed_one_only_if_it_is_the_first() {
    let project = Project::empty();
    generate::generated_domains(&project, 3, 1);
    let [first, last] = ["HALL_0.sml", "HALL_2.sml"].map(|it| uri(&project.path(it)));
    let mut client = Client::in_folder(&project.path(""));
    client.expect_codes(&first, &["unknown-child-state"]);
    client.open(&last, &project.read("HALL_2.sml"));
    client.expect_codes(&last, &["unknown-child-state"]);
    client.close(&last);
    client.expect_codes(&last, &[]);
    client.open(&first, &project.read("HALL_0.sml").replace(",SPINNING", ""));
    client.expect_codes(&uri(&project.path("HALL_1.sml")), &["unknown-child-state"]);
    client.finish();
}
