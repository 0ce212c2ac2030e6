#![no_main]

use smi_analysis::{Answer, Depth, Scenario};

libfuzzer_sys::fuzz_target!(|text: &str| {
    const BUDGET: usize = 300;
    let (analysis, system, file) = smi_fuzz::lifts(text);
    for finding in analysis.findings(system, file, Depth::Quick) {
        assert!(text.get(std::ops::Range::<usize>::from(finding.span.range)).is_some(), "{finding:?}");
    }
    let scenario = Scenario { system, file: Some(file), node: None };
    for verdict in analysis.verdicts(scenario, Some(BUDGET), &|_| {}).into_iter().flat_map(|it| it.verdicts) {
        let Answer::Fails(trace) = verdict.answer else { continue };
        let mut session = analysis.start_session(scenario).expect("what was verified can be run");
        trace.script.lines().for_each(|line| assert!(session.execute(line).is_ok(), "{line} in {}", trace.script));
    }
});
