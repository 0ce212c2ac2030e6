//! What the fuzz targets share.

use smi_analysis::{Analysis, Depth, FileKind, Settings};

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
