//! What a write leaves when it is stopped, and what the next run makes of that.

use smi_tests::Project;

const OLD: &str = "class:A\nstate:B\nstate:C\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n\n";
const NEW: &str = "class: A\n    state: B\n    state: C\n";
const COPIES: [&str; 2] = [".A.fsm.smi-lsp-new", ".A.fsm.smi-lsp-old"];

fn names(project: &Project) -> Vec<String> {
    let entries = std::fs::read_dir(project.path("")).unwrap();
    let mut names: Vec<String> = entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

fn left_with(file: &str, copies: &[&str]) -> Project {
    let project = Project::empty();
    project.write("A.fsm", file);
    COPIES.iter().zip(copies).for_each(|(name, text)| project.write(name, text));
    project
}

#[test]
fn the_next_run_finds_the_old_file_or_the_new_one_and_no_copy() {
    let untouched = [vec![&NEW[..9]], vec![NEW], vec![NEW, ""], vec![NEW, &OLD[..9]], vec![NEW, OLD]];
    let torn = (6..=NEW.len()).step_by(4).chain([NEW.len()]).map(|done| format!("{}{}", &NEW[..done], &OLD[done..]));
    let stages = untouched.map(|copies| (OLD.to_owned(), copies)).into_iter();
    for (file, copies) in stages.chain(torn.chain([NEW.into()]).map(|file| (file, vec![NEW, OLD]))) {
        let (project, was_whole) = (left_with(&file, &copies), [OLD, NEW].contains(&&*file));
        let output = project.run("check");
        assert_eq!(
            output.stderr.contains("A.fsm: an earlier run was stopped"),
            !was_whole,
            "{file}: {}",
            output.stderr
        );
        assert_eq!((project.read("A.fsm"), output.status), (if was_whole { file } else { NEW.into() }, 0));
        assert_eq!(names(&project), ["A.fsm"]);
    }
}

#[test]
fn a_file_that_was_edited_since_is_left_alone_and_so_is_its_copy() {
    let project = left_with("class: Other\n", &[NEW, OLD]);
    project.run("check").assert_says(0, "which has changed since");
    assert_eq!((project.read("A.fsm").as_str(), project.read(COPIES[1]).as_str()), ("class: Other\n", OLD));
}

#[test]
fn the_copies_of_a_write_that_still_goes_on_are_not_touched() {
    let project = left_with(OLD, &[NEW, OLD]);
    let held = std::fs::File::open(project.path(COPIES[0])).unwrap();
    held.lock().unwrap();
    project.run("fmt .").assert_says(2, "another run is writing this file");
    assert_eq!((names(&project).len(), project.read("A.fsm").as_str()), (3, OLD));
    drop(held);
    project.run("fmt .").assert_says(0, "formatted");
    assert_eq!((names(&project).len(), project.read("A.fsm").as_str()), (1, NEW));
}

#[cfg(unix)]
#[test]
fn a_limit_on_the_size_of_files_is_told_and_changes_nothing() {
    let text = format!("{OLD}{}", "! a long comment\n".repeat(200));
    for (link, expected) in [("", &["A.fsm"][..]), ("ln A.fsm twin;", &["A.fsm", "twin"])] {
        let project = left_with(&text, &[]);
        project.shell(&format!("{link} ulimit -f 1; smi fmt A.fsm")).assert_says(2, "was left as it was: it needs");
        assert_eq!(
            (project.read("A.fsm"), names(&project)),
            (text.clone(), expected.iter().map(|it| it.to_string()).collect())
        );
        project.run("fmt A.fsm").assert_says(0, "formatted");
        assert_eq!(names(&project), expected);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn another_hard_link_finds_the_copies_too() {
    let project = left_with(&format!("{}{}", &NEW[..12], &OLD[12..]), &[NEW, OLD]);
    let note = "mkdir -p b .home/.cache/smi-lsp; ln A.fsm b; printf %s \"$(pwd -P)/A.fsm\" >";
    let pointer = ".home/.cache/smi-lsp/$(stat -c %d-%i A.fsm).smi-lsp-path";
    project
        .shell(&format!("{note} {pointer}; HOME=$PWD/.home smi check b"))
        .assert_says(0, "that write is now finished");
    assert_eq!(
        (project.read("b/A.fsm").as_str(), project.shell("find . -name '*.smi-lsp-*'").stdout.as_str()),
        (NEW, "")
    );
}
