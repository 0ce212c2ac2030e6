#![no_main]

use smi_analysis::{Scenario, Session};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let (analysis, system, file) = smi_fuzz::lifts(include_str!("../../examples/lifts/faulty/lifts.smireq"));
    let mut session = analysis.start_session(Scenario { system, file: Some(file), node: None }).expect("it runs");
    _ = (Session::node_of_script(text), smi_analysis::requirement_of_trace(text));
    let shown = |session: &mut Session| session.execute("show").map(|reply| reply.lines()).ok();
    for line in text.lines() {
        let before = shown(&mut session);
        if session.execute(line).map(|reply| reply.lines()).is_err() {
            assert_eq!(shown(&mut session), before, "`{line}` failed, and changed the system");
        }
    }
});
