//! Which queries an edit makes salsa run, or even look at.

use crate::fixture::{CELL, Fixture, RACK};
use smi_analysis::Depth;
use std::cell::RefCell;

#[derive(Debug, Default)]
struct Work {
    ran: Vec<String>,
    /// Those whose inputs were looked at, and found unchanged.
    validated: usize,
}

thread_local!(static WORK: RefCell<Work> = RefCell::default());

pub fn note(event: salsa::Event) {
    WORK.with_borrow_mut(|work| match event.kind {
        salsa::EventKind::WillExecute { database_key } => {
            work.ran.extend(format!("{database_key:?}").split('(').next().map(String::from))
        }
        salsa::EventKind::DidValidateMemoizedValue { .. } => work.validated += 1,
        _ => {}
    });
}

impl Work {
    fn runs<const N: usize>(&self, queries: [&str; N]) -> [usize; N] {
        queries.map(|query| self.ran.iter().filter(|it| *it == query).count())
    }
}

/// The work on a file after its edit, and then that on all files.
fn work_after(fixture: &mut Fixture, file: &str, old: &str, new: &str) -> [Work; 2] {
    fixture.findings();
    WORK.take();
    if old != new {
        fixture.analysis.expect_edits(fixture.file(file));
    }
    fixture.replace(file, old, new);
    fixture.analysis.findings(fixture.system, fixture.file(file), Depth::Quick);
    let on_file = WORK.take();
    fixture.findings();
    let on_all = WORK.take();
    [Work { ran: on_file.ran.clone(), ..on_file }, Work { ran: [on_file.ran, on_all.ran].concat(), ..on_all }]
}

/// A hall over a rack over cells, among so many other types with a node each.
fn experiment(others: usize) -> Fixture {
    let hall =
        "--- Hall.fsm\nclass: Hall\nstate: A\nwhen ( $ANY$Rack in_state BAD ) do GO\naction: GO\ndo RESET $ALL$Rack\n";
    let other = |it| format!("--- T{it}.fsm\nclass: T{it}\nstate: A\nwhen ( $ANY$Cell in_state BAD ) stay_in_state\n");
    let rows: String = (0..others).map(|it| format!("N{it},T{it},\nD{it},Cell,N{it}\n")).collect();
    let rack = format!("{RACK}when ( $ANY$FwCHILDREN in_state A ) stay_in_state\n");
    let table = format!("--- hierarchy.csv\nnode,type,parent\nH,Hall,\nR,Rack,H\nC1,Cell,R\nC2,Cell,R\n{rows}");
    Fixture::new(&format!("{hall}{rack}{CELL}{}{table}", (0..others).map(other).collect::<String>()))
}

const MAIN_QUERIES: [&str; 6] = ["checked_machine", "of_types", "skeleton", "type_uses", "hierarchy", "index"];

#[test]
fn an_edit_of_a_type_runs_only_what_rests_on_it() {
    for (file, old, new, runs) in [
        ("Rack.fsm", "state: BAD", "state: BAD ! too hot", [1, 0, 0, 0, 0, 0]),
        ("Rack.fsm", "$ANY$Cell in_state GOOD", "$ALL$Cell in_state GOOD", [1, 1, 0, 0, 0, 0]),
        // Its parent's type too.
        ("Rack.fsm", "state: BAD", "state: NEW\nstate: BAD", [2, 1, 0, 0, 0, 0]),
        ("Rack.fsm", "$ANY$Cell in_state GOOD", "$ANY$T1 in_state A", [1, 1, 1, 0, 0, 0]),
        // The type of the new node's parent.
        ("hierarchy.csv", "C2,", "C3,Cell,R\nC2,", [1, 1, 1, 1, 1, 0]),
    ] {
        let mut fixture = experiment(20);
        work_after(&mut fixture, file, "\n", "\n\n");
        let [_, on_all] = work_after(&mut fixture, file, old, new);
        assert_eq!(on_all.runs(MAIN_QUERIES), runs, "{new}: {on_all:?}");
    }
}

#[test]
fn a_keystroke_looks_at_as_much_among_many_types_as_among_few() {
    for (old, new) in [("state: BAD", "state: BAD ! too hot"), ("in_state A", "in_state {A,NEVER_SEEN}")] {
        let [few, many] = [2, 200].map(|others| {
            let mut fixture = experiment(others);
            work_after(&mut fixture, "Rack.fsm", "\n", "\n\n");
            let [on_file, _] = work_after(&mut fixture, "Rack.fsm", old, new);
            (on_file.ran, on_file.validated)
        });
        assert_eq!(few, many);
        assert!(few.0.iter().any(|it| it == "checked_machine") && few.1 > 0);
    }
}

#[test]
fn opening_a_file_runs_nothing() {
    let [on_file, on_all] = work_after(&mut experiment(20), "Rack.fsm", "", "");
    assert_eq!((on_all.ran.len(), on_file.validated, on_all.validated), (0, 0, 0));
}

#[test]
fn an_edit_in_a_large_domain_checks_the_machine_that_changed() {
    let object = |it: usize| format!("object: O{it}\nstate: A\nwhen ( O{} in_state A ) stay_in_state\n", it + 1);
    let (objects, bulk): (String, _) = ((0..20).map(object).collect(), "! a remark\n".repeat(10_000));
    let domain = format!("--- a.sml\n{objects}object: O20 /associated\nstate: A\n{bulk}");
    for (old, new, machines) in [
        ("object: O3\n", "object: O3\n! a line that moves all after it\n", 1),
        ("O4 in_state A", "O9 not_in_state A", 1),
        ("object: O3\n", "object: O3\nstate: NEW\n", 2),
    ] {
        let [_, on_all] = work_after(&mut Fixture::new(&domain), "a.sml", old, new);
        assert_eq!(on_all.runs(["checked_machine", "domain", "has_faulty_heading"]), [machines, 0, 0], "{new}");
    }
}
