//! What the fuzz targets share.

use smi_analysis::{Analysis, Depth, FileId, FileKind, Settings, SystemId};

/// Checks one file, and that every finding and edit lies within it.
pub fn check(path: &str, kind: FileKind, text: &str) {
    let mut analysis = Analysis::default();
    let file = analysis.add_file(path.into(), kind, Some(text.into()));
    let system = analysis.add_system(vec![file], Settings::default());
    analysis.census(system);
    for finding in analysis.findings(system, file, Depth::Full) {
        assert!(text.get(std::ops::Range::<usize>::from(finding.span.range)).is_some(), "{finding:?}");
        for fix in analysis.allow_fix(&finding).into_iter().chain(analysis.fixes(system, &finding)) {
            smi_analysis::apply_edits(text, &fix.edits);
        }
    }
}

/// Checks an export, and saves each of its types. What follows a NUL in the input is typed into the type: its first
/// line says before which line, and how many lines it replaces.
pub fn check_and_save(path: &str, input: &str) {
    let (text, edit) = input.split_once('\0').unwrap_or((input, ""));
    check(path, FileKind::Export, text);
    let mut analysis = Analysis::default();
    let file = analysis.add_file(path.into(), FileKind::Export, Some(text.into()));
    let (place, new) = edit.split_once('\n').unwrap_or_default();
    let mut numbers = place.bytes().map(usize::from);
    let (line, count) = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0) % 4);
    for (_, range, before) in analysis.exported_types(file).take(4) {
        assert_eq!(analysis.write_back(file, range, before), Ok(Vec::new()));
        let mut lines: Vec<&str> = before.split_inclusive('\n').collect();
        let start = line % (lines.len() + 1);
        lines.splice(start..lines.len().min(start + count), [new]);
        if let Ok(edits) = analysis.write_back(file, range, &lines.concat()) {
            assert_eq!(
                smi_analysis::holds_fsm(&smi_analysis::apply_edits(text, &edits)),
                smi_analysis::holds_fsm(text)
            );
        }
    }
}

/// The lifts of the examples, and a file with these requirements.
pub fn lifts(requirements: &str) -> (Analysis, SystemId, FileId) {
    let mut analysis = Analysis::with_search_memory(64 << 20);
    let domain = include_str!("../../examples/lifts/faulty/lifts.sml");
    let domain = analysis.add_file("lifts.sml".into(), FileKind::Domain, Some(domain.into()));
    let file = analysis.add_file("lifts.smireq".into(), FileKind::Requirements, Some(requirements.into()));
    let system = analysis.add_system(vec![domain, file], Settings::default());
    (analysis, system, file)
}
