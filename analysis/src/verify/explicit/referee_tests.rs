//! The searches seldom hand the referee a wrong run, so these do.

use super::outcome::Run;
use super::referee::Referee;
use crate::fixture::Fixture;
use crate::semantics::engine::build::assembly::Purpose;
use crate::semantics::engine::step::environment::Environment;
use crate::semantics::engine::step::events::EventSink;
use crate::semantics::engine::step::moves::MoveKind;
use crate::verify::budget::Budget;

/// Once the kettle is on, the lamp blinks, and the panel shows it.
const SYSTEM: &str = "--- a.sml\nobject: KETTLE /associated\nstate: OFF\nstate: WARMING\nstate: HOT
object: LAMP\nstate: DARK\nwhen ( KETTLE in_state WARMING ) move_to LIT\nstate: LIT\nwhen ( KETTLE in_state WARMING ) move_to DARK
object: PANEL\nstate: BLANK\nwhen ( KETTLE in_state WARMING ) move_to BUSY\nstate: BUSY\naction: TEST\nwait ( LAMP )
--- a.smireq\nsystem PANEL\ndevice KETTLE obeys\nfrom OFF may move_to WARMING\n";

/// A move is a node's name, or a state that the kettle takes. `*` marks where the run begins to repeat.
fn confirms(more_lines: &str, moves: &str) -> bool {
    let fixture = Fixture::new(&format!("{SYSTEM}{more_lines}\n"));
    let db = fixture.analysis.database();
    let bound = fixture.scenario(None).resolve(db).unwrap();
    let (system, environment) = Environment::around(&bound.binding, bound.requirements, Purpose::Search).unwrap();
    let kettle = system.unit_named("KETTLE").unwrap();
    let mut run = Run { start: system.initial(&mut EventSink::default()), ..Run::default() };
    for word in moves.split(' ') {
        match (system.unit_named(word), system.units[kettle].kind.state_named(word)) {
            (Some(unit), _) => run.moves.push(MoveKind::Turn.by(unit)),
            (_, Some(state)) => run.moves.push(MoveKind::Drift(state).by(kettle)),
            _ => run.repeats_from = Some(run.moves.len()),
        }
    }
    let (budget, file) = (Budget::of_configurations(db, 1_000, 1 << 26), bound.requirements.unwrap());
    Referee { budget: &budget, system: &system, environment: &environment, file }.confirms(file.claims.first(), &run)
}

#[test]
fn each_move_must_be_possible_and_the_claim_broken() {
    let never = |moves: &str| confirms("require r never ( KETTLE not_in_state OFF and LAMP in_state DARK )", moves);
    assert_eq!(["WARMING", "HOT", "LAMP WARMING", "WARMING LAMP LAMP"].map(never), [true, false, false, false]);
    assert!(!confirms("require r once_settled ( KETTLE in_state OFF )", "WARMING"));
    assert!(!confirms("", "WARMING PANEL PANEL * LAMP LAMP LAMP LAMP"));
}

#[test]
fn a_run_for_ever_must_come_round_and_be_fair() {
    const CLAIM: &str = "require r after ( KETTLE in_state WARMING ) eventually ( KETTLE in_state HOT )";
    const FAIR: &str = "WARMING PANEL PANEL * LAMP LAMP LAMP LAMP";
    assert!(confirms(CLAIM, FAIR));
    for moves in
        ["WARMING * LAMP LAMP LAMP LAMP", "WARMING PANEL PANEL * LAMP LAMP", "WARMING PANEL PANEL *", "WARMING"]
    {
        assert!(!confirms(CLAIM, moves), "{moves}");
    }
    assert!(!confirms(&format!("from WARMING move_to HOT\n{CLAIM}"), FAIR));
    assert!(!confirms(&CLAIM.replace("KETTLE in_state HOT", "LAMP in_state LIT"), FAIR));
}

#[test]
fn a_dead_end_is_searched_again() {
    let lost = |moves: &str| confirms("require r reachable_again ( PANEL in_state BLANK )", moves);
    assert_eq!(["WARMING PANEL PANEL", "WARMING"].map(lost), [true, false]);
}
