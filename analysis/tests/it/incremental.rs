use crate::fixture::*;
use crate::random::{Options, System};
use smi_analysis::{Code, Depth};

fn solver_calls_after(fixture: &mut Fixture, edit: impl FnOnce(&mut Fixture)) -> u64 {
    fixture.findings();
    let before = fixture.analysis.solver_calls();
    edit(fixture);
    fixture.findings();
    fixture.analysis.solver_calls() - before
}

/// An object that loops, in a way that depends on its number.
fn object(number: usize) -> String {
    let extra = "when ( C1 in_state GOOD and C2 in_state GOOD ) stay_in_state\n".repeat(number);
    format!(
        "object: O{number}\nstate: A\nwhen ( any_in CELLS in_state BAD ) move_to B\n{extra}state: B\nwhen ( any_in CELLS in_state GOOD ) move_to A\n"
    )
}

const DEVICES: &str = "--- a.sml\nclass: Cell /associated\nstate: GOOD\nstate: BAD\nobject: C1 is_of_class Cell\nobject: C2 is_of_class Cell\nobjectset: CELLS {C1, C2}\n";

#[test]
fn an_edit_of_comments_or_layout_calls_no_solver() {
    let sender = "state: LATE\nwhen ( ( $ANY$Cell in_state BAD ) and ( $ANY$Cell in_state GOOD ) ) do RESET\naction: RESET\ndo RESET $ALL$Cell\n";
    let mut fixture = Fixture::new(&format!("{RACK}{sender}{CELL}{TWO_CELLS}"));
    assert_eq!(fixture.line(fixture.only(Code::LocalLoop).span), 3);
    fixture.only(Code::CommandLoop);
    assert!(fixture.analysis.solver_calls() > 0);
    assert_eq!(
        solver_calls_after(&mut fixture, |it| it.replace(
            "Rack.fsm",
            "    state: GOOD",
            "! a remark\n\n state:   GOOD ! more"
        )),
        0
    );
    assert_eq!(solver_calls_after(&mut fixture, |it| it.replace("Cell.fsm", "state: BAD", "state: BAD ! too hot")), 0);
    assert_eq!(fixture.line(fixture.only(Code::LocalLoop).span), 5);
}

#[test]
fn an_edit_solves_only_the_machine_that_it_touches() {
    let edit = |fixture: &mut Fixture| {
        fixture.replace(
            "a.sml",
            "object: O0\nstate: A\n",
            "object: O0\nstate: A\nwhen ( C1 in_state DEAD ) stay_in_state\n",
        )
    };
    let alone = solver_calls_after(&mut Fixture::new(&format!("{DEVICES}{}", object(0))), edit);
    let mut crowded = Fixture::new(&format!("{DEVICES}{}", (0..6).map(object).collect::<String>()));
    assert_eq!(crowded.of_code(Code::LocalLoop).len(), 6);
    assert!(alone > 0);
    assert_eq!(solver_calls_after(&mut crowded, edit), alone);
}

#[test]
fn copies_of_a_machine_are_solved_once() {
    let calls = |copies: usize| {
        let fixture = Fixture::new(&format!(
            "{DEVICES}{}",
            (0..copies).map(|it| object(0).replace("O0", &format!("COPY{it}"))).collect::<String>()
        ));
        assert_eq!(fixture.of_code(Code::LocalLoop).len(), copies);
        fixture.analysis.solver_calls()
    };
    assert_eq!(calls(20), calls(1));
}

#[test]
fn an_edit_that_keeps_all_states_and_links_changes_the_command_loops_two_levels_up() {
    let top = "--- Top.fsm\nclass: Top\nstate: A\nwhen ( $ANY$Middle in_state BAD ) do RESET\naction: RESET\ndo RESET $ALL$Middle\n";
    let middle = "--- Middle.fsm\nclass: Middle\nstate: BAD\naction: RESET\ndo RESET $ALL$Low\n";
    let low =
        "--- Low.fsm\nclass: Low\nstate: BAD\naction: RESET\nmove_to BAD\nstate: GOOD\naction: RESET\nmove_to BAD\n";
    let tree = "--- hierarchy.csv\nnode,type,parent\nT,Top,\nM,Middle,T\nL,Low,M\n";
    let mut fixture = Fixture::new(&format!("{top}{middle}{low}{tree}"));
    let (stays, leaves) = ("state: BAD\naction: RESET\nmove_to BAD", "state: BAD\naction: RESET\nmove_to GOOD");
    for _ in 0..2 {
        assert_eq!(fixture.of_code(Code::CommandLoop).len(), 1);
        fixture.replace("Low.fsm", stays, leaves);
        assert_eq!(fixture.of_code(Code::CommandLoop).len(), 0);
        fixture.replace("Low.fsm", leaves, stays);
    }
}

#[test]
fn findings_after_random_edits_equal_those_of_a_fresh_start() {
    for seed in 0..12 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut files = System::random(
            seed,
            Options { plain: seed % 3 == 0, comparisons: true, commanding: seed % 2 == 0, ..Options::default() },
        )
        .files(true);
        let (original, mut fixture) = (files.clone(), Fixture::of(files.clone()));
        for _ in 0..40 {
            let index = random.usize(..files.len());
            let (name, text) = &mut files[index];
            let mut lines: Vec<String> = text.lines().map(String::from).collect();
            let (at, other) = (random.usize(..lines.len()), lines[random.usize(..lines.len())].clone());
            match random.u8(..7) {
                0 if lines.len() > 1 => _ = lines.remove(at),
                1 => lines.insert(at, other),
                2 => lines[at] = lines[at].replace("ANY", "ALL").replace("ON", "on"),
                3 => lines[at] = lines[at].chars().take(random.usize(..30)).collect(),
                4 => lines.insert(at, "! smi-lsp: allow dead-when".into()),
                _ => lines = original[index].1.lines().map(String::from).collect(),
            }
            *text = lines.join("\n") + "\n";
            fixture.set(name, text);
            assert_eq!(fixture.described(), Fixture::of(files.clone()).described(), "seed {seed}");
        }
    }
}

#[test]
fn a_change_cancels_the_work_on_a_snapshot() {
    let mut fixture = Fixture::new(RACK);
    let (snapshot, system, file) = (fixture.analysis.clone(), fixture.system, fixture.files[0]);
    let worker =
        std::thread::spawn(move || while snapshot.cancellable(|it| it.findings(system, file, Depth::Full)).is_ok() {});
    fixture.replace("Rack.fsm", "$ANY$Cell in_state GOOD", "$ALL$Cell in_state GOOD");
    worker.join().unwrap();
    assert_eq!(fixture.findings(), []);
}
