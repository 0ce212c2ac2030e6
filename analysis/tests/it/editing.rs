//! Navigation, rename, formatting, and every request on half-typed text.

use crate::fixture::*;
use crate::random::{Options, System};
use smi_analysis::{ContextChoice, Cursor, Depth, apply_edits};

fn renamed(mut fixture: Fixture, new_name: &str) -> Result<Fixture, String> {
    let edits = fixture.analysis.rename(fixture.cursor(), new_name)?;
    for file in fixture.files.clone() {
        let own: Vec<_> = edits.iter().filter(|(edited, _)| *edited == file).map(|(_, edit)| edit.clone()).collect();
        let (name, text) = (fixture.analysis.path(file).to_owned(), apply_edits(fixture.analysis.text(file), &own));
        fixture.set(&name, &text);
    }
    Ok(fixture)
}

fn refusal(system: &str, new_name: &str) -> String {
    renamed(Fixture::new(system), new_name).err().unwrap()
}

#[test]
fn a_guard_leads_to_the_childs_state_and_back() {
    let fixture = Fixture::new(&format!("{}{CELL}{TWO_CELLS}", RACK.replacen("in_state BAD", "in_state B‸AD", 1)));
    let places: Vec<String> =
        fixture.analysis.definitions(fixture.cursor()).into_iter().map(|span| fixture.place(span)).collect();
    assert_eq!(places, ["Cell.fsm:4"]);
    let references = |all| {
        fixture.analysis.references(fixture.cursor(), all).iter().map(|it| fixture.place(it.span)).collect::<Vec<_>>()
    };
    assert_eq!(
        (references(true), references(false)),
        (vec!["Cell.fsm:4".into(), "Rack.fsm:3".into()], vec!["Rack.fsm:3".into()])
    );
}

#[test]
fn renaming_a_childs_state_follows_into_its_parents_guards() {
    let fixture =
        renamed(Fixture::new(&format!("{RACK}{}{TWO_CELLS}", CELL.replace("state: BAD", "state: BAD‸"))), "POOR")
            .unwrap();
    assert!(
        fixture.text("Rack.fsm").contains("in_state POOR ) move_to BAD")
            && fixture.text("Cell.fsm").contains("state: POOR")
    );
}

#[test]
fn renaming_a_command_its_parameter_and_a_type() {
    let sender = "action: FIX\ndo RESET(LEVEL=1) $ALL$FwCHILDREN\n";
    let system = |old: &str| {
        Fixture::new(&format!(
            "{RACK}{sender}{}{TWO_CELLS}",
            CELL.replacen(old, &format!("‸{old}"), 1).replace("‸Cell.fsm\nclass: ", "Cell.fsm\nclass: ‸")
        ))
    };
    let command = renamed(system("RESET"), "CLEAR").unwrap();
    assert!(command.text("Rack.fsm").contains("do CLEAR(") && !command.text("Cell.fsm").contains("RESET"));
    assert!(renamed(system("LEVEL"), "DEPTH").unwrap().text("Rack.fsm").contains("(DEPTH=1)"));
    let of_type = renamed(system("Cell"), "Probe").unwrap();
    assert!(
        of_type.text("hierarchy.csv").ends_with("C1,Probe,R\nC2,Probe,R\n")
            && !of_type.text("Rack.fsm").contains("Cell")
    );
}

#[test]
fn rename_refuses_where_it_would_miss_a_use_or_change_a_meaning() {
    let cell = CELL.replace("state: BAD", "state: ‸BAD");
    let broken = RACK.replace("when ( $ANY$Cell in_state BAD )", "wen ( $ANY$Cell in_state BAD )");
    assert!(
        refusal(&format!("{broken}{cell}{TWO_CELLS}"), "POOR").contains("line 3 of Rack.fsm, which has a syntax error")
    );
    assert!(refusal(&cell, "When").contains("`When` is a keyword"));
    let obeying = format!("{RACK}{cell}{TWO_CELLS}--- r.smireq\nsystem R\ndevice Cell obeys\n");
    assert!(refusal(&obeying, "RESET").contains("line 2 of r.smireq, `obeys`"));
    assert!(renamed(Fixture::new(&obeying), "POOR").is_ok());
}

#[test]
fn rename_refuses_with_a_reason() {
    let cell = CELL.replace("state: BAD", "state: ‸BAD");
    let with_fan = |state: &str| {
        format!(
            "{}{cell}--- Fan.fsm\nclass: Fan\nstate: {state}\n{TWO_CELLS}F,Fan,R\n",
            RACK.replace("$Cell", "$FwCHILDREN")
        )
    };
    assert!(refusal(&with_fan("BAD"), "POOR").contains("line 3 of Rack.fsm is shared by `Cell` and `Fan`"));
    assert!(refusal(&with_fan("POOR"), "POOR").contains("would also match `Fan`"));
    assert!(refusal(&cell, "good").contains("already taken"));
    assert!(refusal(&cell, "2 BAD").contains("not a valid name"));
    assert!(
        refusal("--- D.sml\nclass: TOP_A_CLASS\nstate: ‸X\nobject: D is_of_class TOP_A_CLASS\n", "Y")
            .contains("D.sml is generated")
    );
}

#[test]
fn formatting_changes_no_finding() {
    for seed in 0..30 {
        let mut fixture =
            System::random(seed, Options { plain: seed % 2 == 0, comparisons: true, ..Options::default() }).fixture();
        let (before, calls) = (fixture.described(), fixture.analysis.solver_calls());
        let name = fixture.analysis.path(fixture.files[0]).to_owned();
        let formatted = fixture.analysis.formatted(fixture.files[0]).unwrap();
        assert_ne!(formatted, fixture.text(&name));
        fixture.set(&name, &formatted);
        let places = |described: Vec<String>| {
            described.iter().map(|it| it.split(": ").next().unwrap().to_owned()).collect::<Vec<_>>()
        };
        assert_eq!(places(fixture.described()), places(before));
        assert_eq!(fixture.analysis.solver_calls(), calls, "the model changed");
    }
}

#[test]
fn every_request_at_every_position_of_half_typed_files() {
    let every_form = include_str!("../../../syntax/tests/every_form.sml");
    let template = format!(
        "{}action: GO(string P = \"é🦓\")\nif ( $Cell empty ) then ! smi-lsp: allow é\ndo RESET(LEVEL=P) $ALL$Cell\nendif\n",
        RACK.split_once('\n').unwrap().1
    );
    for (name, whole, stride) in [("Rack.fsm", template.as_str(), 7), ("a.sml", every_form, 211)] {
        let mut fixture = Fixture::new(&format!("--- {name}\n{CELL}{TWO_CELLS}"));
        let mut answers = 0;
        for cut in (0..=whole.len()).step_by(stride).filter(|&cut| whole.is_char_boundary(cut)) {
            // The line is typed up to the cut, and the lines below it are there already.
            let text = format!("{}{}", &whole[..cut], whole[cut..].find('\n').map_or("", |end| &whole[cut + end..]));
            fixture.set(name, &text);
            let (analysis, system, file) = (&fixture.analysis, fixture.system, fixture.file(name));
            for finding in analysis.findings(system, file, Depth::Full) {
                let fixes = analysis.fixes(system, &finding).into_iter().chain(analysis.allow_fix(&finding));
                fixes.for_each(|fix| assert_ne!(apply_edits(&text, &fix.edits), text));
            }
            answers += analysis.symbols(file).len() + analysis.folds(file).len() + analysis.lenses(system, file).len();
            assert!(analysis.tokens(system, file).is_sorted_by(|a, b| a.0.end() <= b.0.start()));
            answers += analysis
                .graph(system, file, None, ContextChoice::Telling)
                .map_or(0, |graph| graph.to_svg().len().min(1));
            for offset in (0..=text.len()).filter(|&offset| text.is_char_boundary(offset)) {
                let at = Cursor { system, file, offset: (offset as u32).into() };
                let (replaced, completions) = analysis.completions(at);
                assert!(text.get(std::ops::Range::<usize>::from(replaced)).is_some());
                answers += completions.len() + analysis.definitions(at).len() + analysis.references(at, true).len();
                answers +=
                    usize::from(analysis.hover(at, true).is_some()) + usize::from(analysis.rename(at, "NEW").is_ok());
            }
        }
        assert!(answers > 10_000);
    }
}
