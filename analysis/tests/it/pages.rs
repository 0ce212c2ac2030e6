//! The examples on each finding's page. Those above "What to do" must show the finding; those below replace files of
//! the same name, and must leave a clean system.

use crate::fixture::Fixture;
use smi_analysis::{Code, Depth, Severity};
use std::collections::BTreeMap;

/// Blocks open with a language and a file name.
fn files(markdown: &str) -> impl Iterator<Item = (String, String)> {
    let blocks = markdown.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap());
    blocks.filter_map(|(info, text)| Some((info.split_once(' ')?.1.to_owned(), text.to_owned())))
}

#[test]
fn every_page_has_examples_that_hold() {
    for &code in Code::ALL {
        let (problem, remedy) =
            code.page().split_once("\n## What to do\n").unwrap_or_else(|| panic!("{code:?} has no remedy"));
        assert!(problem.starts_with(&format!("# {}\n\n", code.name())));
        // Their examples would fill pages; other tests build them.
        if matches!(code, Code::Undecided | Code::LimitExceeded) {
            continue;
        }
        let faulty = Fixture::of(files(problem));
        let found = faulty.findings_at(Depth::Deep);
        assert!(found.iter().any(|it| it.code == code), "{code:?}: {:#?}", faulty.described());
        let mended = Fixture::of(files(problem).chain(files(remedy)).collect::<BTreeMap<_, _>>());
        let left =
            mended.findings_at(Depth::Deep).into_iter().filter(|it| it.code == code || it.severity != Severity::Info);
        assert_eq!(left.map(|it| it.message).collect::<Vec<_>>(), [""; 0], "{code:?}");
    }
}

#[test]
fn every_page_has_a_code_and_is_in_the_index() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/findings");
    let index = std::fs::read_to_string(format!("{folder}/README.md")).unwrap();
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), Code::ALL.len() + 1);
    assert!(Code::ALL.iter().all(|code| index.contains(&format!("({}.md)", code.name()))));
}
