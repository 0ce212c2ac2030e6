//! Hover, completion and the graph.

use crate::fixture::*;
use smi_analysis::{CompletionKind, ContextChoice};

fn with_cursor(old: &str, new: &str) -> Fixture {
    Fixture::new(&format!("{}{CELL}{TWO_CELLS}", RACK.replacen(old, new, 1)))
}

fn hover(fixture: &Fixture) -> String {
    fixture.analysis.hover(fixture.cursor(), true).unwrap().1
}

#[test]
fn every_clause_of_a_loop_shows_the_witness() {
    for fixture in [with_cursor("when", "wh‸en"), with_cursor("move_to GOOD", "move‸_to GOOD")] {
        let text = hover(&fixture);
        assert_eq!(text.matches("1 Cell").count(), 1);
        for part in [
            "GOOD → BAD → GOOD",
            "1 Cell in BAD, the rest in GOOD",
            "| BAD | `when ( $ANY$Cell in_state GOOD ) move_to GOOD` | 5 |",
        ] {
            assert!(text.contains(part), "{part} in {text}");
        }
    }
}

#[test]
fn hover_on_states_types_and_guards() {
    let state = hover(&with_cursor("state: BAD", "state: B‸AD"));
    assert!(
        state.contains("| In from | by |\n| :-- | :-- |\n| GOOD | `when ( $ANY$Cell in_state BAD )` |")
            && state.contains("Out to"),
        "{state}"
    );
    let of_type = hover(&with_cursor("$Cell", "$Ce‸ll"));
    assert!(
        ["States: GOOD and BAD", "2 nodes: C1 and C2", "| 2 Cell | R |"].iter().all(|part| of_type.contains(part)),
        "{of_type}"
    );
    assert!(
        hover(&with_cursor("$Cell in_state", "$Fan in‸_state")).contains("It selects no child in R, so it is GHOST")
    );
}

#[test]
fn hover_without_the_solver_calls_none() {
    let fixture = with_cursor("state: BAD", "state: B‸AD");
    assert!(fixture.analysis.hover(fixture.cursor(), false).is_some());
    assert_eq!(fixture.analysis.solver_calls(), 0);
}

const HOSTILE: &str = "--- A.fsm\nclass: A\nparameters: P = \"\"\nstate: A&B !color: \"><script>
wh‸en ( P == \"<script>`|*x*</script>\\\"\" ) move_to C\nstate: C\nwhen ( $ANY$FwCHILDREN in_state X ) move_to A&B
--- hierarchy.csv\nnode,type,parent\n<img src=x>[a](b),A,\nK,B,<img src=x>[a](b)\n";

#[test]
fn users_text_stays_text() {
    let fixture = Fixture::new(HOSTILE);
    let text = hover(&fixture);
    assert!(!text.contains('<') && !text.contains("[a](b)") && text.contains("&lt;script&gt;\\`\\|\\*x\\*"), "{text}");
    let graph = fixture.analysis.graph(fixture.system, fixture.files[0], None, ContextChoice::Telling).unwrap();
    assert!(!graph.to_svg().contains("<script") && graph.to_svg().contains(">A&amp;B</text>"));
    assert!(
        graph.to_dot().contains(r#"tooltip="when ( P == \"<script>`|*x*</script>\\\"\" ) move_to C""#),
        "{}",
        graph.to_dot()
    );
    assert!(graph.to_mermaid().contains("s0(\"A#38;B\")") && !graph.to_mermaid().contains("script"));
}

#[test]
fn the_graph_marks_colours_components_loops_and_unreachable_states() {
    let rack = RACK
        .replace("state: GOOD", "state: NEW\naction: INIT\nmove_to GOOD\nstate: GOOD !color: FwStateOKPhysics")
        + "state: LOST\n!color: {255,0,0}\n";
    let fixture = Fixture::new(&rack);
    let graph = serde_json::json!(
        fixture.analysis.graph(fixture.system, fixture.files[0], None, ContextChoice::Telling).unwrap()
    );
    let column = |list: &str, field: &str| {
        graph[list].as_array().unwrap().iter().map(|it| it[field].to_string()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(column("details", "colour"), r##""#f2f2f2" "#4ade9b" "#f2f2f2" "#ff8080""##);
    assert_eq!(
        [column("details", "initial"), column("details", "reachable")],
        ["true false false false", "true true true false"]
    );
    assert_eq!(
        [column("edges", "in_loop"), column("edges", "between_components")],
        ["false true true", "true false false"]
    );
    assert!(graph["components"].as_array().unwrap().contains(&serde_json::json!([1, 2])));
}

fn offered(fixture: &Fixture) -> Vec<String> {
    let found = fixture.analysis.completions(fixture.cursor()).1;
    found.into_iter().filter(|it| it.kind != CompletionKind::Snippet).map(|it| it.label).collect()
}

#[test]
fn completion_knows_its_place_in_a_template() {
    let after = |typed: &str| {
        offered(&Fixture::new(&format!(
            "--- Rack.fsm\nclass: Rack\nstate: UP\n{typed}\naction: HALT\nstate: DOWN\naction: RISE\n{CELL}{TWO_CELLS}"
        )))
    };
    assert_eq!(after("‸"), ["when", "action:", "state:", "class:"]);
    assert_eq!(after("when ( $ANY$‸"), ["FwCHILDREN", "Cell", "Rack"]);
    assert_eq!(after("when ( $A‸")[..2], ["$ANY$FwCHILDREN", "$ANY$Cell"]);
    assert_eq!(after("when ( $Cell.‸ > 1 )"), [""; 0]);
    let gauge = "--- Gauge.fsm\nclass: Gauge/associated\nparameters: int LEVEL = 0\nstate: ON\n";
    assert_eq!(offered(&Fixture::new(&format!("{gauge}--- T.fsm\nclass: T\nstate: A\nwhen ( $Gauge.LE‸"))), ["LEVEL"]);
    assert_eq!(after("when ( $ANY$Cell ‸"), ["in_state", "not_in_state", "empty", "not_empty"]);
    assert_eq!(after("when ( $ANY$Cell in_state ‸"), ["GOOD", "BAD", "DEAD"]);
    assert_eq!(after("when ( $ALL$FwCHILDREN not_in_state {GOOD,\nB‸} ) stay_in_state"), ["GOOD", "BAD", "DEAD"]);
    assert_eq!(after("when ( $ANY$Cell in_state BAD ) ‸"), ["move_to", "do", "stay_in_state", "and", "or"]);
    assert_eq!(after("when ( $ANY$Cell in_state BAD )\nmove_to ‸"), ["DOWN"]);
    assert_eq!(after("when ( $ANY$Cell in_state BAD ) do ‸"), ["HALT"]);
    assert_eq!(after("action: A\ndo ‸"), ["RESET"]);
    assert_eq!(after("action: A\ndo RESET ‸")[..2], ["$ALL$FwCHILDREN", "$ALL$Cell"]);
    assert_eq!(after("action: A\nmove_to U‸"), ["UP", "DOWN"]);
    assert!(after("! smi-lsp: allow ‸").contains(&"dead-when".into()) && after("! when ‸").is_empty());
}

#[test]
fn completion_knows_its_place_in_a_domain() {
    let head = "--- a.sml\nclass: Fan /associated\nstate: IDLE\naction: SPIN\nobject: Lamp /associated\nstate: DARK\naction: SHINE\nobject: F is_of_class Fan\nobjectset: FANS {F}\n";
    let after = |typed: &str| offered(&Fixture::new(&format!("{head}object: Top\nstate: S\n{typed}\n")));
    assert_eq!(after("when ( any_in ‸"), ["FANS"]);
    assert_eq!(after("when ( Lamp in_state ‸"), ["DARK", "DEAD"]);
    assert_eq!(after("action: A\ndo ‸ all_in FANS"), ["SPIN"]);
    assert_eq!(after("action: A\ndo S‸ Lamp"), ["SHINE"]);
    assert_eq!(after("object: G is_of_class ‸"), ["Fan"]);
}
