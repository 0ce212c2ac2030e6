//! `dead-when`, `unreachable-state` and `one-way-states`: things that never happen.

use super::unsent;
use crate::finding::{Finding, child_state};
use crate::model::{Body, ClauseId, Condition, Key, Name, Site, StateId, Use, Word};
use crate::query::checks::MachineCheck;
use crate::rules::names::stuck;
use crate::source::codes::{Code, Severity};
use crate::system::context::{Origin, Surroundings};
use crate::text::wording::{listed, one_line, shortened};
use crate::verify::machine::graph::StateGraph;
use crate::verify::machine::reach::{Firing, Reach};
use rustc_hash::FxHashSet;
use std::cell::LazyCell;

pub fn check(check: MachineCheck, contexts: &[Surroundings], found: &mut Vec<Finding>) {
    let reach_in = |surroundings: &Surroundings| check.reach(surroundings);
    let mut reaches: Vec<(&Surroundings, &Reach)> = Vec::new();
    for surroundings in contexts {
        let reach = reach_in(surroundings);
        if reach.gave_up {
            return found.push(check.undecided("dead clauses and unreachable states", surroundings.nodes.clone()));
        }
        reaches.push((surroundings, reach));
    }
    let first = found.len();
    let while_busy = LazyCell::new(|| check.busy_contexts(contexts).iter().map(reach_in).collect::<Vec<_>>());
    let alone = LazyCell::new(|| check.file.scope.alone(check.machine).map(|alone| reach_in(&alone)));
    for (clause, _) in check.machine.body.clauses() {
        let can_fire = reaches.iter().any(|(_, reach)| reach.firing(clause) == Firing::Possible);
        let not_ghost = reaches.iter().find(|(_, reach)| reach.firing(clause) != Firing::Ghost);
        let Some(&(surroundings, reach)) = not_ghost.filter(|_| !can_fire) else { continue };
        let fires_while_busy = while_busy.iter().any(|reach| reach.firing(clause) == Firing::Possible);
        let finding = dead_when(check, clause, reach.firing(clause), surroundings, fires_while_busy);
        let could_fire =
            surroundings.origin == Origin::KnownNodes && alone.is_some_and(|it| it.firing(clause) == Firing::Possible);
        found.push(match could_fire {
            true => Finding {
                severity: Severity::Info,
                ..finding.note("with other children than the known nodes have, it could fire")
            },
            false => finding,
        });
    }
    let body = &check.machine.body;
    let mut reached = vec![false; body.states.len()];
    for (_, reach) in &reaches {
        reach
            .graph()
            .reachable_from(body.initial)
            .into_iter()
            .zip(&mut reached)
            .for_each(|(here, anywhere)| *anywhere |= here);
    }
    let ways_in = LazyCell::new(|| ways_in(body));
    let reached_while_busy =
        LazyCell::new(|| while_busy.iter().map(|it| it.graph().reachable_from(body.initial)).collect::<Vec<_>>());
    for state in StateId::below(reached.len()).filter(|&state| !reached[state]) {
        found.push(unreachable(check, state, &ways_in[state], reached_while_busy.iter().any(|reached| reached[state])));
    }
    for finding in &mut found[first..] {
        finding.nodes = contexts.iter().flat_map(|it| it.nodes.iter().cloned()).collect();
    }
    one_way(check, &reaches, &reached, found);
    stuck::check(check, &reaches, found);
    unsent::check(check, &reaches, &reached, found);
}

fn dead_when(
    check: MachineCheck,
    clause: ClauseId,
    firing: Firing,
    surroundings: &Surroundings,
    fires_while_busy: bool,
) -> Finding {
    let body = &check.machine.body;
    let finding = |reason: &str| match fires_while_busy {
        true => check
            .on_clause(
                Code::DeadWhen,
                clause,
                format!("this clause fires only while a child is busy: otherwise {reason}"),
            )
            .note("a clause that names a busy child is skipped, and no longer guards those after it"),
        false => check.on_clause(Code::DeadWhen, clause, format!("this clause never fires: {reason}")),
    };
    match firing {
        Firing::Shadowed(Some(index)) => {
            let earlier = body.when(ClauseId { index, ..clause });
            finding(&format!("the earlier `{}` is true whenever it is", one_line(check.text(earlier.site))))
                .related(check.span(earlier.site), "this clause always wins")
                .help("only the first true clause fires: move this one above it, or remove it")
        }
        Firing::Shadowed(None) => {
            let mut finding = finding("whenever it is true, one of the earlier clauses of its state is")
                .help("only the first true clause fires: move this one up, or remove it");
            let earlier = body.states[clause.state].whens[..clause.index].iter().take(5);
            finding.related.extend(earlier.map(|when| (check.span(when.site), "tried first".into())));
            finding
        }
        _ => match missing_states(body, &body.when(clause).condition, surroundings).as_slice() {
            [] => finding("its condition cannot be true")
                .help("look for parts that contradict each other, or that need more children than there are"),
            missing => finding(&format!("no child that it tests has the state {}", shortened(missing, 4).join(" or ")))
                .about(child_state(missing[0]))
                .help("test a state that the children have, or remove the clause"),
        },
    }
}

fn missing_states<'a>(body: &'a Body, condition: &'a Condition, surroundings: &Surroundings) -> Vec<&'a Name> {
    let context = &surroundings.context;
    let (mut missing, mut seen) = (Vec::new(), FxHashSet::default());
    for test in condition.tests(body) {
        let groups = &context.roles[test.of.subject].groups;
        let states = || groups.iter().flat_map(|&group| &context.groups[group].states).map(Key);
        let many = (test.states.len() > 8).then(|| states().collect::<FxHashSet<_>>());
        for Word { name, .. } in test.states.iter().filter(|_| !groups.is_empty()) {
            let has_it = many.as_ref().map_or_else(|| states().any(|it| it == Key(name)), |it| it.contains(&Key(name)));
            if !has_it && seen.insert(name) {
                missing.push(name);
            }
        }
    }
    missing
}

/// For each state, the `move_to`s in other states that name it.
fn ways_in(body: &Body) -> Vec<Vec<Site>> {
    let mut ways = vec![Vec::new(); body.states.len()];
    body.for_each_use(|place, used| match used {
        Use::OwnState { name, state: Some(to) } if place.state != Some(to) => ways[to].push(name.site),
        _ => {}
    });
    ways
}

fn unreachable(check: MachineCheck, state: StateId, ways_in: &[Site], is_reached_while_busy: bool) -> Finding {
    let body = &check.machine.body;
    let (name, initial) = (&body.states[state].name, check.machine.state_name(body.initial));

    let (how, when) = match is_reached_while_busy {
        true => (
            format!("is reached from {initial}, where `{}` starts, only while a child is busy", check.name()),
            "happens only then",
        ),
        false => (format!("can never be reached from {initial}, where `{}` starts", check.name()), "never happens"),
    };
    let mut finding =
        check.finding(Code::UnreachableState, name.site, Some(state), format!("state {} {how}", name.name));
    finding.related.extend(ways_in.iter().take(3).map(|&site| (check.span(site), format!("this move {when}"))));
    finding.help(match ways_in.is_empty() {
        true => "no `move_to` leads here: add one, or remove the state",
        false => "mend a clause or action that should lead here, or remove the state",
    })
}

fn one_way(check: MachineCheck, reaches: &[(&Surroundings, &Reach)], reached: &[bool], found: &mut Vec<Finding>) {
    let mut groups: Vec<(Vec<Vec<StateId>>, Vec<Name>)> = Vec::new();
    for (surroundings, reach) in reaches {
        let edges = reach.edges.iter().filter(|edge| reached[edge.from]).map(|edge| (edge.from, edge.to));
        let mut components = StateGraph::new(reached.len(), edges).components();
        components.retain(|component| reached[component[0]]);
        match groups.iter_mut().find(|(known, _)| *known == components) {
            Some((_, nodes)) => nodes.extend_from_slice(&surroundings.nodes),
            None => groups.push((components, surroundings.nodes.clone())),
        }
    }
    for (components, nodes) in groups.into_iter().filter(|(components, _)| components.len() > 1) {
        let braced = |states: &Vec<StateId>| {
            let names: Vec<&Name> = states.iter().map(|&state| check.machine.state_name(state)).collect();
            format!("{{{}}}", shortened(&names, 8).join(", "))
        };
        let parts: Vec<String> = components.iter().map(braced).collect();
        let message = format!("`{}` cannot move both ways between the states {}", check.name(), listed(&parts, 8));
        let finding = check
            .finding(Code::OneWayStates, check.machine.name.site, None, message)
            .note("a node that leaves one of these groups never returns to it until it is restarted")
            .help("that is fine for a start-up state; otherwise add a way back");
        found.push(Finding { nodes, ..finding });
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, PUMPS, TWO_CELLS, check};
    use crate::source::codes::{Code, Severity};

    #[test]
    fn a_dead_clause_names_its_cause() {
        let fixture = check(&format!(
            "{PUMPS}objectset: ANY {{P1}}\nobject: Top\nstate: A
when ( any_in PUMPS in_state ON ) stay_in_state
when ( P1 in_state ON ) move_to B ! <- dead-when
when ( any_in ANY in_state B ) stay_in_state ! <- dead-when
state: B ! <- unreachable-state\n"
        ));
        let messages: Vec<String> = fixture.of_code(Code::DeadWhen).into_iter().map(|it| it.message).collect();
        assert!(messages[0].contains("the earlier `when ( any_in PUMPS in_state ON ) stay_in_state`"));
        assert!(messages[1].ends_with("no child that it tests has the state B"));
    }

    #[test]
    fn what_happens_only_while_a_child_is_busy_says_so() {
        let fixture = check(&format!(
            "{PUMPS}object: Top\nstate: A\nwhen ( P1 in_state ON and P2 in_state {{ON,OFF,DEAD}} ) stay_in_state
when ( P1 in_state ON ) move_to B ! <- dead-when\naction: GO\ndo START P2\nstate: B ! <- unreachable-state\n"
        ));
        for code in [Code::DeadWhen, Code::UnreachableState] {
            assert!(fixture.only(code).message.contains("only while a child is busy"));
        }
    }

    #[test]
    fn a_clause_that_only_the_known_nodes_kill_is_info() {
        let rack = "--- Rack.fsm\nclass: Rack\nstate: A\nwhen ( ( $ANY$Cell in_state GOOD ) and ( $ANY$Cell in_state BAD ) ) stay_in_state\n";
        let fixture = check(&format!("{rack}{CELL}{}", TWO_CELLS.replace("C2,Cell,R\n", "")));
        assert_eq!(fixture.only(Code::DeadWhen).severity, Severity::Info);
    }
}
