use crate::brute_force;
use crate::fixture::*;
use crate::loops::clauses_of;
use crate::random::*;
use crate::reader::Reader;
use smi_analysis::{Code, Fix, apply_edits};
use std::collections::BTreeSet;

fn fixes(fixture: &Fixture, code: Code) -> Vec<Fix> {
    fixture.analysis.fixes(fixture.system, &fixture.of_code(code)[0])
}

fn titles(fixture: &Fixture, code: Code) -> Vec<String> {
    fixes(fixture, code).into_iter().map(|fix| fix.title).collect()
}

#[test]
fn the_fix_that_weakens_the_way_into_an_error_comes_last() {
    let fixture = Fixture::new(&RACK.replace("BAD", "TRIPPED"));
    assert_eq!(
        titles(&fixture, Code::LocalLoop),
        [
            "Change $ANY$ to $ALL$ in state TRIPPED",
            "Change $ANY$ to $ALL$ in state GOOD (weakens the way into an error state)"
        ]
    );
}

#[test]
fn a_pasted_state_name_is_put_right() {
    let fixture = Fixture::new(
        "--- Oven.fsm\nclass: Oven
state: WARM\nwhen ( $ANY$Coil not_in_state BAKING ) move_to UNEVEN
state: UNEVEN\nwhen ( $ALL$Coil in_state WARM ) move_to WARM\nwhen ( $ALL$Coil in_state BAKING ) move_to BAKING
state: BAKING\nwhen ( $ANY$Coil not_in_state BAKING ) move_to UNEVEN\n",
    );
    assert_eq!(titles(&fixture, Code::LocalLoop)[0], "Change BAKING to WARM in state WARM");
}

#[test]
fn a_clause_that_runs_an_empty_action_stays_instead() {
    let fixture =
        Fixture::new("--- Kiln.fsm\nclass: Kiln\nstate: HOT\nwhen ( $ANY$Coil in_state HOT ) do IDLE\naction: IDLE\n");
    assert_eq!(titles(&fixture, Code::LocalLoop)[0], "Change `do IDLE` to stay_in_state in state HOT");
}

#[test]
fn a_general_fix_keeps_comments_layout_and_line_ends() {
    let text = "object: A /associated\r\nstate: X\r\nstate: Y\r\nobject: B /associated\r\nstate: X\r\nstate: Y\r\nobject: Top\r\n\
                \tstate: P\r\n\t\twhen A in_state X move_to ALARM ! first\r\n\tstate: ALARM\r\n\t\twhen B in_state X move_to P ! second\r\n";
    let fixture = Fixture::of([("a.sml".into(), text.into())]);
    let fixed: Vec<String> = fixes(&fixture, Code::LocalLoop).iter().map(|fix| apply_edits(text, &fix.edits)).collect();
    let old = "when B in_state X move_to P";
    assert_eq!(fixed[0], text.replace(old, &format!("when ( A in_state X ) stay_in_state\r\n\t\t{old}")));
    assert_eq!(fixed[1], text.replace(old, "when ( ( B in_state X ) and ( A not_in_state X ) ) move_to P"));
}

#[test]
fn quick_fixes_mend_the_static_errors() {
    let text = "class: Pump\r\n  state: IDLE\r\n    when ( $ANY$Cell in_state BAD ) RESPONSE\r\n    action: GO\r\n      move_to BUSY\r\n  state: BUSY\r\n  !color: _3DFace\r\n";
    for (response, code, rank, old, new) in [
        ("move_to BUSSY", Code::UndeclaredState, 0, "BUSSY", "BUSY"),
        ("move_to BUSSY", Code::UndeclaredState, 1, "_3DFace", "_3DFace\r\n  state: BUSSY"),
        ("do STOP", Code::UndeclaredAction, 0, "do STOP", "stay_in_state"),
        ("stay_in_state BUSY ! why", Code::StayInStateMismatch, 0, "stay_in_state BUSY", "stay_in_state"),
        ("move_to IDLE", Code::MoveToOwnState, 0, "move_to IDLE", "stay_in_state"),
    ] {
        let text = text.replace("RESPONSE", response);
        let mut fixture = Fixture::of([("Pump.fsm".into(), text.clone())]);
        let fixed = apply_edits(&text, &fixes(&fixture, code)[rank].edits);
        assert_eq!(fixed, text.replace(old, new));
        let allowed = apply_edits(&text, &fixture.analysis.allow_fix(&fixture.only(code)).unwrap().edits);
        for mended in [fixed, allowed] {
            fixture.set("Pump.fsm", &mended);
            assert_eq!([fixture.of_code(code), fixture.of_code(Code::UnusedAllow)].concat(), []);
        }
    }
}

#[test]
fn brute_force_confirms_every_fix_and_nine_loops_in_ten_get_one() {
    let (mut loops, mut mended) = (0, 0);
    for seed in 0..200 {
        let mut system =
            System::random(seed, Options { plain: seed % 2 == 0, comparisons: true, ..Options::default() });
        // Text cannot tell two targets of one type apart, so there are none.
        if let [_, Target::Type(a), Target::Type(b)] = &mut system.types[0].targets[..] {
            *b = *a % 3 + 1;
        }
        let (fixture, reader) = (system.fixture(), Reader { system: &system, id: 0 });
        let contexts = system.contexts(0, false);
        for finding in
            fixture.of_code(Code::LocalLoop).iter().filter(|it| it.machine.as_deref() == Some(&system.type_name(0)))
        {
            let offered = fixture.analysis.fixes(fixture.system, finding);
            assert!(offered.len() <= 3);
            (loops, mended) = (loops + 1, mended + usize::from(!offered.is_empty()));
            for fix in offered {
                let (edited, old_indexes) =
                    reader.read(&apply_edits(fixture.analysis.text(finding.span.file), &fix.edits));
                let as_before = |clauses: Vec<(usize, usize)>| {
                    clauses.into_iter().map(|(own, index)| (own, old_indexes[own][index].unwrap())).collect()
                };
                for (_, situations) in &contexts {
                    let mut allowed = brute_force::loops(&system.types[0], situations);
                    allowed.remove(&clauses_of(&fixture, finding));
                    let left: BTreeSet<Vec<_>> =
                        brute_force::loops(&edited, situations).into_iter().map(as_before).collect();
                    assert!(left.is_subset(&allowed), "seed {seed}: {}", fix.title);
                    let reached = |declared: &Type| {
                        brute_force::reachable(&brute_force::edges(declared, &system.loosened(0, situations)), 0)
                    };
                    assert!(reached(&system.types[0]).is_subset(&reached(&edited)), "seed {seed}: {}", fix.title);
                }
            }
        }
    }
    println!("{mended} of {loops} random loops got a fix");
    assert!(loops > 100 && 10 * mended >= 9 * loops, "{mended} of {loops}");
}

#[test]
fn no_fix_uncovers_a_command_loop_and_an_old_one_bars_none() {
    let oven = "--- a.sml\nobject: HEATER /associated\nstate: COLD\naction: HEAT\nstate: HOT\nobject: OVEN\nstate: IDLE
when ( HEATER in_state HOT ) move_to BAKING\nwhen ( HEATER in_state HOT ) do POKE\naction: POKE\ndo HEAT HEATER
state: BAKING\nwhen ( HEATER not_in_state DEAD ) move_to IDLE\n";
    let hall = "object: HALL\nstate: ON\nwhen ( ( OVEN in_state IDLE ) and ( HEATER in_state COLD ) ) do ASK
action: ASK\ndo POKE OVEN\n";
    for (text, old_loops) in [(oven.to_owned(), 0), (format!("{oven}{hall}"), 1)] {
        let fixture = Fixture::new(&text);
        assert_eq!(fixture.of_code(Code::CommandLoop).len(), old_loops);
        let fixes = fixture.analysis.fixes(fixture.system, &fixture.only(Code::LocalLoop));
        assert!(!fixes.is_empty());
        for fix in fixes {
            let mut mended = Fixture::new(&text);
            mended.set("a.sml", &apply_edits(&fixture.text("a.sml"), &fix.edits));
            assert_eq!(mended.of_code(Code::CommandLoop).len(), old_loops, "{}", fix.title);
        }
    }
}

#[test]
fn an_allow_comment_is_not_unused_while_its_rule_is_held_back() {
    let rack = |first: &str| {
        format!(
            "--- Rack.fsm\nclass: Rack\nstate: A\nwhen ( {first} in_state BAD ) stay_in_state\n! smi-lsp: allow dead-when\nwhen ( $ALL$Cell in_state BAD ) stay_in_state\n{CELL}{TWO_CELLS}"
        )
    };
    for first in ["$ANY$Cell", "$ANY$cell"] {
        assert!(Fixture::new(&rack(first)).of_code(Code::UnusedAllow).is_empty(), "{first}");
    }
}
