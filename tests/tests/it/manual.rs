//! The manual says what the binary does.

use smi_tests::{Output, binary, repository};
use std::path::{Path, PathBuf};
use std::process::Command;

fn pages(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths
        .flat_map(|path| if path.is_dir() { pages(&path) } else { vec![path] })
        .filter(|path| path.extension().is_some_and(|it| it == "md"))
        .collect()
}

fn all_pages() -> Vec<(PathBuf, String)> {
    let paths = [
        vec![repository().join("README.md")],
        pages(&repository().join("docs")),
        pages(&repository().join("examples")),
    ]
    .concat();
    paths.into_iter().map(|path| (path.clone(), std::fs::read_to_string(path).unwrap())).collect()
}

/// In a `console` block, each line that follows `$ smi-lsp ...` must be in its output. `...` leaves lines out.
#[test]
fn console_examples_show_real_output() {
    let mut commands = 0;
    for (path, text) in all_pages() {
        let blocks = text.split("```console\n").skip(1).map(|rest| rest.split("```").next().unwrap());
        for example in blocks.flat_map(|block| block.split("$ smi-lsp ").skip(1)) {
            let (arguments, shown) = example.split_once('\n').unwrap();
            let output = Output::of(
                Command::new(binary())
                    .args(arguments.split(' '))
                    .current_dir(repository())
                    .stdin(std::process::Stdio::null()),
            );
            let mut actual = output.stdout.lines().map(str::trim_end);
            for line in shown.lines().filter(|line| line.trim() != "...") {
                assert!(
                    actual.any(|it| it == line),
                    "{}: `{line}` is not in\n{}{}",
                    path.display(),
                    output.stdout,
                    output.stderr
                );
            }
            commands += 1;
        }
    }
    assert!(commands >= 4);
}

#[test]
fn links_lead_somewhere() {
    for (path, text) in all_pages() {
        for target in text
            .split("](")
            .skip(1)
            .map(|rest| rest.split([')', '#']).next().unwrap())
            .filter(|it| !it.starts_with("http"))
        {
            assert!(path.with_file_name(target).exists(), "{}: {target}", path.display());
        }
    }
}
