//! The server, from an edit to its diagnostics.

use crate::measure::{Times, files_with, megabytes, read, timed};
use crate::typist::{Document, TYPING, cost_of, wait_until_idle};
use fastrand::Rng;
use serde_json::json;
use smi_tests::generate::{self, LHCB};
use smi_tests::{Client, Project, position, uri};
use std::path::{Path, PathBuf};
use std::time::Duration;

/// Edits come in runs of 20 in one file, with a pause of `pause` after each.
fn edit_files(client: &mut Client, files: &[PathBuf], count: usize, pause: Duration, random: &mut Rng) -> Times {
    let mut times = Times::default();
    while times.0.len() < count {
        let mut document = Document::open(client, &files[random.usize(..files.len())]);
        for _ in 0..20 {
            times.0.push(document.edit(client, random));
            std::thread::sleep(pause);
        }
        document.restore(client);
        client.close(&document.uri);
    }
    times
}

fn with_clauses(mut files: Vec<PathBuf>) -> Vec<PathBuf> {
    files.retain(|path| {
        read(path).lines().any(|line| line.trim_start().starts_with("when") && line.contains("in_state "))
    });
    files
}

pub fn in_an_experiment() {
    let (project, random) = (Project::empty(), &mut Rng::with_seed(1));
    generate::experiment(&project, LHCB, 0.0, 1);
    let files = with_clauses(files_with(&project.path(""), &["fsm"]));
    let client = &mut Client::in_folder(&project.path(""));
    wait_until_idle(client);
    let memory = |client: &Client| megabytes(client.process.id(), "VmRSS").unwrap_or_default();
    println!("  memory with LHCb loaded: {:.0} MB", memory(client));
    println!("  typing: {}", edit_files(client, &files, 300, TYPING, random));
    println!("  memory after that: {:.0} MB", memory(client));
    for done in [10_000, 20_000] {
        println!("  without a pause: {}", edit_files(client, &files, 10_000, Duration::ZERO, random));
        wait_until_idle(client);
        println!("  memory after {done} more edits: {:.0} MB", memory(client));
    }
}

/// A type that ten children of the root have, so that its edits concern the top of the tree. Its file comes last.
pub fn near_the_root() {
    const NEW_STATES: u32 = 40;
    let (project, random) = (Project::empty(), &mut Rng::with_seed(1));
    generate::experiment(&project, LHCB, 0.0, 1);
    let files = files_with(&project.path(""), &["fsm"]);
    let model = files.iter().find(|it| read(it).contains("$TOP$Crate0_CLASS")).expect("the first crate's type");
    project.write("Wing.fsm", read(model).replace("Crate0", "Wing"));
    let devices = |wing: usize| (0..8).map(move |it| format!("WING_{wing}_{it},Device{},WING_{wing}\n", it % 2));
    let rows = (0..10).flat_map(|wing| devices(wing).chain([format!("WING_{wing},Wing,NODE_0\n")]));
    project.write("hierarchy.csv", project.read("hierarchy.csv") + &rows.collect::<String>());
    let client = &mut Client::in_folder(&project.path(""));
    wait_until_idle(client);
    println!("  typing: {}", edit_files(client, &[project.path("Wing.fsm")], 300, TYPING, random));
    let Document { uri, version, lines, .. } = Document::open(client, &project.path("Wing.fsm"));
    wait_until_idle(client);
    let mut times = Times::default();
    let mut add_state = |client: &mut Client, count: usize| {
        let added = || {
            client.edit(&uri, version + count, lines.len(), 0..0, &format!("    state: NEW_{count}\n"));
            client.diagnostics(&uri, version + count)
        };
        times.0.push(timed(added).0);
    };
    let spent: Duration = (1..=NEW_STATES as usize).map(|count| cost_of(client, |it| add_state(it, count))).sum();
    println!("  a new state: {times}; {:.1?} of processor time until all is checked", spent / NEW_STATES);
}

pub fn in_a_folder(folder: &Path) {
    let mut files = with_clauses(files_with(folder, &["fsm", "sml", "smi"]));
    files.sort_by_key(|path| read(path).len());
    let Some(largest) = files.pop() else { return };
    let client = &mut Client::in_folder(folder);
    wait_until_idle(client);
    let size = read(&largest).len() / 1000;
    println!(
        "  typing in its largest file ({size} KB): {}",
        edit_files(client, &[largest], 200, TYPING, &mut Rng::with_seed(1))
    );
    fixes(folder);
}

pub fn fixes_in_an_experiment() {
    let project = Project::empty();
    generate::experiment(&project, LHCB, 0.0, 1);
    fixes(&project.path(""));
}

/// From the request for a loop's code actions to the answer.
fn fixes(folder: &Path) {
    let (mut times, mut mended) = (Times::default(), 0);
    let client = &mut Client::in_folder(folder);
    wait_until_idle(client);
    for path in files_with(folder, &["fsm", "sml", "smi"]) {
        let Document { uri, version, .. } = Document::open(client, &path);
        for finding in
            client.diagnostics(&uri, version).as_array().into_iter().flatten().filter(|it| it["code"] == "local-loop")
        {
            let asked =
                json!({"textDocument": {"uri": uri}, "range": finding["range"], "context": {"diagnostics": [finding]}});
            let (time, actions) = timed(|| client.request("textDocument/codeAction", asked));
            let is_fix = |action: &serde_json::Value| !action["edit"].to_string().contains("allow");
            mended += usize::from(actions.as_array().is_some_and(|actions| actions.iter().any(is_fix)));
            times.0.push(time);
        }
    }
    if !times.0.is_empty() {
        println!("  {mended} of {} loops get a fix: {times}", times.0.len());
    }
}

pub fn beside_a_hard_machine() {
    let project = Project::empty();
    let (uri, text) = (uri(&project.path("loft.sml")), generate::pigeonhole(14));
    let client = &mut Client::in_folder(&project.path(""));
    client.open(&uri, &text);
    let (waited, navigation) = timed(|| {
        let mut times = Times::default();
        while !client.published.get(&uri).is_some_and(|it| it.to_string().contains("undecided")) {
            times.0.push(timed(|| client.request("textDocument/definition", position(&uri, 15, 25))).0);
            std::thread::sleep(TYPING);
        }
        times
    });
    println!("  a pigeonhole formula is undecided after {waited:.1?}; go to definition meanwhile: {navigation}");
    println!("  the server is idle {:.1?} later", timed(|| wait_until_idle(client)).0);
}
