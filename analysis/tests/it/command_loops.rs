use crate::fixture::{Fixture, check};
use crate::random::*;
use smi_analysis::Code;
use std::collections::BTreeSet;

#[test]
fn command_loops_agree_with_brute_force() {
    let (mut loops, mut confirmed, mut with_shared_children) = (0, 0, 0);
    for seed in 0..700 {
        let system = System::random(
            seed,
            Options { plain: seed % 3 == 0, commanding: true, comparisons: seed % 2 == 0, ..Options::default() },
        );
        let fixture = system.fixture();
        let tops = (0..system.nodes.len()).filter(|&node| !system.type_of(node).is_device);
        let expected: BTreeSet<_> =
            tops.flat_map(|top| system.command_loops(top).into_iter().map(move |it| (format!("N{top}"), it))).collect();
        let (mut found, mut undecided) = (BTreeSet::new(), BTreeSet::new());
        for finding in fixture.findings().iter().filter(|it| matches!(it.code, Code::CommandLoop | Code::Undecided)) {
            let clause = clause_at(&fixture, finding.span);
            let own = if finding.code == Code::CommandLoop { &mut found } else { &mut undecided };
            own.extend(finding.nodes.iter().map(|node| (node.to_string(), clause)));
            let doubts = finding.notes.iter().filter_map(|note| note.strip_prefix("undecided for "));
            let doubted = doubts.flat_map(|it| it.split([' ', ','])).filter(|it| it.starts_with('N'));
            undecided.extend(doubted.map(|node| (node.to_owned(), clause)));
        }
        let texts = || system.files(true).into_iter().map(|it| it.1).collect::<String>();
        assert_eq!(&found | &undecided, expected, "seed {seed}\n{}", texts());
        confirmed += found.len();
        let links: Vec<usize> = (0..system.nodes.len()).flat_map(|node| system.children(node)).collect();
        loops += expected.len();
        with_shared_children += usize::from(links.len() > links.iter().collect::<BTreeSet<_>>().len());
    }
    println!("{confirmed} of {loops} were confirmed");
    assert!(
        loops > 300 && 4 * confirmed > 3 * loops && with_shared_children > 300,
        "{confirmed} of {loops}, {with_shared_children}"
    );
}

/// The top node repeats its command if both mirrors can stay: one needs its valve open and the other shut.
fn mirrors(second_valve: &str, mark: &str) -> String {
    format!(
        "--- Top.fsm\nclass: Top\nstate: WATCHING
when ( ( $ANY$Mirror in_state OPEN ) and ( $ANY$Mirror in_state SHUT ) ) do POKE {mark}
action: POKE\ndo POKE $ALL$Mirror
--- Mirror.fsm\nclass: Mirror
state: OPEN\nwhen ( $ALL$Valve not_in_state OPEN ) move_to SHUT\naction: POKE
state: SHUT\nwhen ( $ALL$Valve in_state OPEN ) move_to OPEN
--- Valve.fsm\nclass: Valve/associated\nstate: OPEN\nstate: SHUT
--- hierarchy.csv\nnode,type,parent\nT,Top,\nM1,Mirror,T\nM2,Mirror,T\nV1,Valve,M1\n{second_valve},Valve,M2\n"
    )
}

#[test]
fn a_shared_child_has_one_state() {
    check(&mirrors("V1", ""));
    let finding = check(&mirrors("V2", "! <- command-loop")).only(Code::CommandLoop);
    let lines: Vec<String> = finding.tree.iter().map(|line| format!("{} {}", line.depth, line.in_words())).collect();
    assert_eq!(
        lines,
        [
            "0 T (Top) in WATCHING",
            "1 M2 (Mirror) in OPEN, sent POKE",
            "2 V2 (Valve) in OPEN",
            "1 M1 (Mirror) in SHUT, sent POKE",
            "2 V1 (Valve) in SHUT"
        ]
    );
    assert!(finding.notes[0].contains("until a device changes state"));
}

#[test]
fn a_chain_ten_thousand_nodes_deep_is_followed_to_its_end() {
    let rows: String = (1..10_000).map(|node| format!("L{node},Link,L{}\n", node - 1)).collect();
    let system = |last: &str| {
        format!(
            "--- Top.fsm\nclass: Top\nstate: IDLE\nwhen ( $ANY$Link in_state IDLE ) do GO\naction: GO\ndo GO $ALL$Link
--- Link.fsm\nclass: Link\nstate: IDLE\naction: GO\ndo GO $ALL$FwCHILDREN
--- Last.fsm\nclass: Last\nstate: IDLE\naction: GO\n{last}\nstate: GONE\naction: GO\nmove_to IDLE
--- hierarchy.csv\nnode,type,parent\nL0,Top,\n{rows}END,Last,L9999\n"
        )
    };
    assert_eq!(Fixture::new(&system("move_to IDLE")).of_code(Code::CommandLoop).len(), 1);
    assert_eq!(Fixture::new(&system("move_to GONE")).of_code(Code::CommandLoop).len(), 0);
}

#[test]
fn a_comparison_means_what_it_does_for_one_machine() {
    let loops = |clause: &str, body: &str| {
        let domain = format!(
            "--- a.sml\nobject: FAN /associated\nstate: OFF\naction: SPIN\nobject: HALL\nparameters: int N = 0\nstate: WARM
when ( {clause} and FAN in_state OFF ) do COOL\naction: COOL\nif ( {body} ) then\ndo SPIN FAN\nendif\n"
        );
        Fixture::new(&domain).of_code(Code::CommandLoop).len()
    };
    assert_eq!([loops("THIS.N == 1", "N == 1"), loops("THIS.N == 1", "N == 2")], [1, 0]);
    assert_eq!([loops("THIS.N == 1", "_STATE_ == \"WARM\""), loops("THIS.N == 1", "_STATE_ == \"COLD\"")], [1, 0]);
}

#[test]
fn a_loop_that_needs_a_member_to_be_absent_is_found_and_replays() {
    let fixture = Fixture::new(
        "--- a.sml\nobject: FAN /associated\nstate: OFF\naction: SPIN\nobjectset: HEARD\nobject: HALL\nstate: WARM
when ( HEARD empty and FAN in_state OFF ) do COOL\naction: COOL\ndo SPIN FAN\naction: LISTEN\ninsert FAN in HEARD\n",
    );
    let mut session = fixture.analysis.replay_session(fixture.system, &fixture.only(Code::CommandLoop), None).unwrap();
    assert!(session.execute("run").unwrap().lines().last().unwrap().starts_with("repeating a command"));
}
