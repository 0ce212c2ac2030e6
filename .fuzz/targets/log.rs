#![no_main]

use smi_analysis::{Analysis, FileKind, LogQuestion, Settings};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let mut analysis = Analysis::default();
    let domain = include_str!("../../examples/night/smi/HALL.sml");
    let file = analysis.add_file("HALL.sml".into(), FileKind::Domain, Some(domain.into()));
    let domain = (analysis.add_system(vec![file], Settings::default()), file);
    smi_analysis::domain_of_log(text);
    analysis.domain_of_lines(&[file], text);
    let [alone, mut asked, mut recording] = [None, Some(domain), Some(domain)].map(|it| analysis.log_reader(it));
    asked.keep_details(Some(LogQuestion::new("HALL".into(), None, None)));
    for mut reader in [alone, asked] {
        text.lines().for_each(|line| reader.read_line(line, &mut |report| _ = report.time.to_string()));
        let summary = reader.finish();
        assert!(summary.lines_understood <= summary.lines && summary.explained_reports <= summary.logical_reports);
    }
    recording.start_recording();
    text.lines().for_each(|line| recording.read_line(line, &mut |_| {}));
    if let Some(mut session) = recording.into_session() {
        while session.is_replaying() && session.execute("next").is_ok() {}
    }
});
