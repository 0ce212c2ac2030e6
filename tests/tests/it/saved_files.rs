//! Files as people save them give the same findings, and are written back the same way.

use crate::check::PASTED;
use smi_tests::Project;

type Save = fn(&str) -> Vec<u8>;

const ENCODINGS: [(&str, Save); 6] = [
    ("UTF-8", |text| text.into()),
    ("UTF-8 with a mark", |text| format!("\u{feff}{text}").into()),
    ("UTF-16", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("big-endian UTF-16", |text| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_be_bytes).collect()),
    ("UTF-16 with no mark", |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect()),
    ("Windows-1252", |text| text.chars().map(|letter| letter as u8).collect()),
];

const LAYOUTS: [(&str, Save); 4] = [
    ("CRLF", |text| text.replace('\n', "\r\n").into()),
    ("CR", |text| text.replace('\n', "\r").into()),
    ("tabs", |text| text.replace(' ', "\t").into()),
    ("no last newline", |text| text.trim_end().into()),
];

#[test]
fn every_form_gives_the_same_findings() {
    let original = Project::example("gas");
    for (form, save) in ENCODINGS.into_iter().chain(LAYOUTS) {
        let project = Project::empty();
        for (name, saved_as) in
            [("GasRack.fsm", "GasRack.FSM"), ("FlowCell.fsm", "FlowCell.Fsm"), ("hierarchy.csv", "Hierarchy.CSV")]
        {
            let text = original
                .read(name)
                .replace("_CLASS", "_CLASS\t! d\u{e9}bit")
                .replace("\t! d\u{e9}bit/", "/")
                .replace("EAST", "EST_\u{c9}");
            project.write(format!("salle de contr\u{f4}le/{saved_as}"), save(&text));
        }
        // The generator needs a blank or a line ending after a type, and that is said.
        let serious: Vec<String> = project
            .findings("")
            .into_iter()
            .filter(|it| {
                it.ends_with("local-loop")
                    || it.contains(" error ")
                    || (!["tabs", "no last newline"].contains(&form) && it.contains(" warning "))
            })
            .collect();
        let severity = if form == "tabs" { "warning" } else { "error" };
        assert_eq!(serious, [format!("salle de contr\u{f4}le/GasRack.FSM:3:9 {severity} local-loop")], "{form}");
        let text = project.run("check").stdout;
        assert!(text.contains("RACK_EST_\u{c9}") && text.contains("19 |"), "{form}: {text}");
    }
}

#[test]
fn fix_and_fmt_keep_the_encoding() {
    for (form, save) in ENCODINGS {
        let project = Project::empty();
        project.write("Oven.fsm", save(PASTED));
        project.run("check --fix");
        assert_eq!(
            std::fs::read(project.path("Oven.fsm")).unwrap(),
            save(&PASTED.replacen("BAKING", "WARM", 1)),
            "{form}"
        );
        project.write("Oven.fsm", save("class: Oven ! caf\u{e9}\r\nstate:WARM"));
        project.run("fmt .");
        assert_eq!(
            std::fs::read(project.path("Oven.fsm")).unwrap(),
            save("class: Oven  ! caf\u{e9}\r\n    state: WARM\r\n"),
            "{form}"
        );
    }
}
