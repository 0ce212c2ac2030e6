//! Inputs that are large in one way, to show how the time grows.

use crate::Project;
use crate::generate::{chain, dense_machine, large_set};

pub struct Extreme {
    pub label: &'static str,
    pub full_size: usize,
    /// For `check`.
    pub flags: &'static [&'static str],
    pub make: fn(usize) -> Project,
}

const fn extreme(label: &'static str, full_size: usize, make: fn(usize) -> Project) -> Extreme {
    Extreme { label, full_size, flags: &[], make }
}

pub const EXTREMES: [Extreme; 11] = [
    extreme("members of a set", 10_000, |size| one_file("set.sml", large_set(size))),
    extreme("nodes in a chain", 10_000, |size| one_file("chain.sml", chain(size))),
    extreme("clauses, from each state to every other", 40_000, |size| {
        one_file("Dense.fsm", dense_machine(size.isqrt()))
    }),
    extreme("clauses in one state", 3_000, |size| long_state("", size, "$ANY$", "action: GO\nmove_to A")),
    extreme("clauses in one state, on a circle of states", 3_000, |size| {
        long_state("", size, "$ALL$", "when ( $ALL$FwCHILDREN in_state X ) move_to A")
    }),
    extreme("dead clauses in one state", 3_000, dead_clauses),
    extreme("states in one list", 30_000, |size| long_list("$ANY$FwCHILDREN", size)),
    extreme("misspelt states in one list", 3_000, |size| long_list("$ANY$Cell", size)),
    Extreme { flags: &["--partitions"], ..extreme("types of children", 3_000, many_child_types) },
    extreme("levels with shared children and a command loop", 2_000, ladder),
    Extreme { flags: &["--format", "html"], ..extreme("findings in an HTML report", 3_000, many_faulty_objects) },
];

const CELL: &str = "class: Cell/associated\nstate: S0\naction: GO\nstate: S1\n";

fn one_file(name: &str, text: String) -> Project {
    let project = Project::empty();
    project.write(name, text);
    project
}

fn each(count: usize, text: impl Fn(usize) -> String) -> String {
    (0..count).map(text).collect()
}

pub fn long_state(first: &str, clauses: usize, quantifier: &str, way_back: &str) -> Project {
    let clauses = each(clauses, |it| format!("when ( {quantifier}FwCHILDREN in_state S{it} ) move_to B\n"));
    one_file("Top.fsm", format!("class: Top\nstate: A\n{first}{clauses}state: B\n{way_back}\n"))
}

pub fn dead_clauses(count: usize) -> Project {
    long_state("when ( $ANY$FwCHILDREN not_in_state OK ) move_to B\n", count, "$ANY$", "action: GO\nmove_to A")
}

fn long_list(of: &str, states: usize) -> Project {
    let states = each(states, |it| format!(",X{it}"));
    let project = one_file(
        "Top.fsm",
        format!("class: Top\nstate: A\nwhen ( {of} in_state {{S0{states}}} ) move_to B\nstate: B\n"),
    );
    project.write("Cell.fsm", CELL);
    project
}

fn many_child_types(count: usize) -> Project {
    let top = "class: Top\nstate: A\nwhen ( $ANY$FwCHILDREN in_state S1 ) move_to B\nstate: B\nwhen ( $ANY$FwCHILDREN in_state S0 ) move_to A\n";
    let project = one_file("Top.fsm", top.into());
    (0..count).for_each(|it| project.write(format!("Cell{it}.fsm"), CELL.replace("Cell", &format!("Cell{it}"))));
    project.write(
        "hierarchy.csv",
        format!("node,type,parent\nT,Top,\n{}", each(count, |it| format!("C{it},Cell{it},T\n"))),
    );
    project
}

/// Each level shares a device with the next, and repeats a command while a child is in S0.
pub fn ladder(levels: usize) -> Project {
    let level =
        "class: Level\nstate: S0\nwhen ( $ANY$FwCHILDREN in_state S0 ) do GO\naction: GO\ndo GO $ALL$FwCHILDREN\n";
    let project = one_file("Level.fsm", level.into());
    let rows = each(levels, |it| format!("L{next},Level,L{it}\nC{it},Cell,L{it}\nC{it},Cell,L{next}\n", next = it + 1));
    project.write("hierarchy.csv", format!("node,type,parent\nL0,Level,\n{rows}"));
    project.write("Cell.fsm", CELL);
    project
}

fn many_faulty_objects(count: usize) -> Project {
    one_file("a.sml", each(count, |it| format!("object: O{it}\nstate: A\naction: GO\nmove_to NOWHERE\n")))
}
