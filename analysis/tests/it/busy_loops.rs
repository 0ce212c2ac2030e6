//! Busy loops, against brute force over who is busy and every situation.

use crate::brute_force::{self, Clause};
use crate::loops::clauses_of;
use crate::plain_engine::names;
use crate::random::{Act, Cond, Options, System, Type};
use smi_analysis::{Code, Depth};
use std::collections::BTreeSet;

fn sends(block: &[Act]) -> Vec<(usize, usize)> {
    let of = |act: &Act| match act {
        Act::Send(command, target) => vec![(*command, *target)],
        Act::If(_, then, otherwise) => [sends(then), sends(otherwise)].concat(),
        _ => Vec::new(),
    };
    block.iter().flat_map(of).collect()
}

/// In a type only its own commands count.
fn is_commanded(system: &System, node: usize, child: usize) -> bool {
    let has = |command: usize| {
        system.type_of(child).is_device || system.type_of(child).states.iter().any(|it| it.actions[command].is_some())
    };
    (0..system.nodes.len()).filter(|&sender| system.is_plain || sender == node).any(|sender| {
        let mut sent =
            system.type_of(sender).states.iter().flat_map(|it| &it.actions).flatten().flat_map(|it| sends(it));
        sent.any(|(command, target)| system.selecting(sender, child)[target] && has(command))
    })
}

/// A clause that tests a busy target never fires, and an `if` that names one waits, which no step of a loop does.
fn while_busy(declared: &Type, is_busy: [bool; 3]) -> Type {
    fn waiting(block: &[Act], is_busy: [bool; 3]) -> Vec<Act> {
        let of = |act: &Act| match act {
            Act::If(cond, ..) if (0..3).any(|it| is_busy[it] && names(cond, it, true)) => Act::Sleep,
            Act::If(cond, then, otherwise) => {
                Act::If(cond.clone(), waiting(then, is_busy), waiting(otherwise, is_busy))
            }
            other => other.clone(),
        };
        block.iter().map(of).collect()
    }
    let mut declared = declared.clone();
    for state in &mut declared.states {
        for (cond, _) in
            state.whens.iter_mut().filter(|(cond, _)| (0..3).any(|it| is_busy[it] && names(cond, it, false)))
        {
            *cond = Cond::And(Cond::Compare(0).into(), Cond::Not(Cond::Compare(0).into()).into());
        }
        state.actions.iter_mut().flatten().for_each(|block| *block = waiting(block, is_busy));
    }
    declared
}

#[test]
fn busy_loops_agree_with_brute_force() {
    let mut compared = 0;
    for seed in 0..1_500 {
        let system = System::random(
            seed,
            Options {
                plain: seed % 2 == 0,
                commanding: seed % 4 < 2,
                comparisons: seed % 3 == 0,
                ..Options::default()
            },
        );
        let fixture = system.fixture();
        let (mut local, mut expected) = (BTreeSet::new(), BTreeSet::<Vec<Clause>>::new());
        for node in (0..system.nodes.len())
            .filter(|&it| system.nodes[it].0 == 0 && (system.is_plain || !system.nodes[it].1.is_empty()))
        {
            let situations = system.situations(node, false);
            let able: Vec<usize> =
                system.children(node).into_iter().filter(|&it| it != node && is_commanded(&system, node, it)).collect();
            let busy_targets = |chosen: usize| {
                [0, 1, 2].map(|target| {
                    able.iter()
                        .enumerate()
                        .any(|(bit, &it)| chosen >> bit & 1 == 1 && system.selecting(node, it)[target])
                })
            };
            local.extend(brute_force::loops(&system.types[0], &situations));
            for is_busy in (0..1 << able.len()).map(busy_targets).collect::<BTreeSet<_>>() {
                expected.extend(brute_force::loops(&while_busy(&system.types[0], is_busy), &situations));
            }
        }
        let findings = fixture.findings_at(Depth::Quick);
        let own = findings
            .iter()
            .filter(|it| it.code == Code::BusyLoop && it.machine.as_deref() == Some(&system.type_name(0)));
        assert_eq!(own.map(|it| clauses_of(&fixture, it)).collect::<BTreeSet<_>>(), &expected - &local, "seed {seed}");
        compared += expected.len() - local.len();
    }
    assert!(compared > 10, "{compared}");
}
