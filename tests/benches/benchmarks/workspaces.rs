//! Whether the server's costs follow the size of the workspace. All figures are processor time until it is idle again.

use crate::measure::{Times, builds, files_with, read};
use crate::typist::{Document, TYPING, cost_of, wait_until_idle};
use fastrand::Rng;
use serde_json::json;
use smi_tests::generate::{self, LHCB};
use smi_tests::{Client, Project, uri};
use std::path::Path;
use std::process::Command;
use std::time::Duration;

const KEYSTROKES: u32 = 300;
const OPENINGS: u32 = 100;
const COMMENTS: u32 = 20;

fn loaded(binary: &Path, project: &Project) -> Client {
    let client = Client::of_build(binary, json!({"rootUri": uri(&project.path("")), "capabilities": {}}));
    wait_until_idle(&client);
    client
}

/// That of opening and closing the file, of a keystroke in a long run of them, and of a single one.
fn costs(binary: &Path, project: &Project, name: &Path) -> [Duration; 3] {
    let (client, random) = (&mut loaded(binary, project), &mut Rng::with_seed(1));
    let opening = cost_of(client, |client| {
        for _ in 0..OPENINGS {
            let document = Document::open(client, &project.path(name));
            client.close(&document.uri);
            client.wait_until(|it| it.published[&document.uri]["version"].is_null());
        }
    });
    let mut document = Document::open(client, &project.path(name));
    document.keep_to_first_test();
    let mut typing = |client: &mut Client, count: u32| {
        for _ in 0..count {
            document.edit(client, random);
            std::thread::sleep(TYPING);
        }
    };
    let in_a_run = cost_of(client, |client| typing(client, KEYSTROKES));
    let single: Duration = (0..10).map(|_| cost_of(client, |client| typing(client, 1))).sum();
    [opening / OPENINGS, in_a_run / KEYSTROKES, single / 10]
}

pub fn one_type_among_many() {
    let (crowded, alone) = (Project::empty(), Project::empty());
    generate::experiment(&crowded, LHCB.times(10), 0.0, 1);
    let files = files_with(&crowded.path(""), &["fsm"]);
    let file = files.iter().find(|it| read(it).contains("$TOP$Crate0_CLASS")).expect("the first crate's type");
    let name = Path::new(file.file_name().expect("it has a name"));
    alone.write(name, read(file));
    for (build, binary) in builds() {
        let [alone, crowded] = [&alone, &crowded].map(|project| costs(&binary, project, name));
        let measures = ["opening and closing", "a keystroke while typing", "one keystroke and a pause"];
        for ((measure, alone), crowded) in measures.into_iter().zip(alone).zip(crowded) {
            let ratio = crowded.div_duration_f64(alone);
            println!("  {build}, {measure}: {alone:.2?} alone, {crowded:.2?} in 10 LHCb, {ratio:.1} times that");
        }
    }
}

pub fn generated_domains() {
    let project = Project::empty();
    generate::generated_domains(&project, 600, 600);
    for (build, binary) in builds() {
        let cold =
            Times::of(|| Command::new(&binary).args(["check", "--format", "json"]).arg(project.path("")).output());
        let client = &mut loaded(&binary, &project);
        let mut document = Document::open(client, &project.path("HALL_0.sml"));
        wait_until_idle(client);
        let spent: Duration = (0..COMMENTS).map(|_| cost_of(client, |client| document.edit_comment(client))).sum();
        let (edit, cold) = (spent / COMMENTS, cold.median());
        let ratio = edit.div_duration_f64(cold);
        println!("  {build}: a comment among 600 domains {edit:.1?}, a cold check {cold:.1?}, {ratio:.2} of that");
    }
}
