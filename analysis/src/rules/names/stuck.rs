//! `unknown-child-state` for some nodes of a type. Stock types test many states that most children lack, so that is
//! said only where it keeps a node from going on.

use crate::finding::{Finding, child_state};
use crate::model::{ClauseId, Colour, Destination, Name, StateId, StateTest, Word};
use crate::query::checks::MachineCheck;
use crate::source::codes::Code;
use crate::system::context::{Origin, Surroundings};
use crate::text::wording::listed;
use crate::verify::machine::reach::{Firing, Reach};

pub fn check(check: MachineCheck, reaches: &[(&Surroundings, &Reach)], found: &mut Vec<Finding>) {
    let first = found.len();
    let (body, is_alarming) = (&check.machine.body, |state: StateId| check.machine.state_name(state).sounds_alarming());
    let is_goal = |state: StateId| body.states[state].colour == Some(Colour::Green);
    for &(surroundings, reach) in reaches.iter().filter(|(it, _)| it.origin == Origin::KnownNodes) {
        let reached = std::cell::LazyCell::new(|| reach.graph().reachable_from(body.initial));
        for (clause, when) in body.clauses().filter(|(clause, _)| reach.firing(*clause) == Firing::NeverTrue) {
            let Some(to) = when
                .response
                .destination()
                .and_then(Destination::state)
                .filter(|&to| reached[clause.state] && !is_alarming(to))
            else {
                continue;
            };
            let Some((word, lacking)) = when.condition.tests(body).find_map(|test| awaited(test, surroundings)) else {
                continue;
            };
            let is_dead_end = || {
                !is_goal(clause.state)
                    && reach.edges.iter().all(|edge| edge.from != clause.state || is_alarming(edge.to))
            };
            let misses_its_goal =
                || is_goal(to) && StateId::below(reached.len()).all(|state| !reached[state] || !is_goal(state));
            if is_dead_end() || misses_its_goal() {
                report(check, clause, word, &lacking, surroundings, found, first);
            }
        }
    }
}

/// The state that a test waits for, and the types that keep it from coming true because they have none of its states.
fn awaited<'a>(test: &'a StateTest, surroundings: &'a Surroundings) -> Option<(&'a Word, Vec<&'a Name>)> {
    let groups = &surroundings.context.roles[test.of.subject].groups;
    let lacks = |&id: &usize| !surroundings.context.groups[id].states.iter().any(|state| test.accepts(Some(state)));
    let lacking: Vec<&Name> =
        groups.iter().copied().filter(lacks).map(|id| &surroundings.members[id].type_name).collect();
    let is_blocked = !test.negated && !lacking.is_empty() && (!test.any || lacking.len() == groups.len());
    test.states.first().filter(|_| is_blocked).map(|word| (word, lacking))
}

/// Findings from `first` on are this rule's own.
fn report(
    check: MachineCheck,
    clause: ClauseId,
    word: &Word,
    lacking: &[&Name],
    of: &Surroundings,
    found: &mut Vec<Finding>,
    first: usize,
) {
    let span = check.span(word.site);
    match found.iter().rposition(|it| it.span == span && it.code == Code::UnknownChildState) {
        Some(own) if own >= first => found[own].nodes.extend_from_slice(&of.nodes),
        Some(_) => {}
        None => {
            let message = format!(
                "in {}, `{}` waits for `{}`, a state that its children of type {} do not have",
                check.machine.state_name(clause.state),
                check.name(),
                word.name,
                listed(lacking, 3)
            );
            let finding = check
                .finding(Code::UnknownChildState, word.site, Some(clause.state), message)
                .about(child_state(&word.name));
            let finding =
                finding.note("so this clause never fires in these nodes, whatever it does in others of the type");
            found.push(Finding {
                nodes: of.nodes.clone(),
                ..finding.help("list the children's own state here too, or give these nodes another type")
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{CELL, Fixture};
    use crate::source::codes::Code;

    const GROUP: &str = "--- Group.fsm\nclass: Group\nstate: IDLE\nwhen ( $ANY$FwCHILDREN in_state BAD ) move_to FAULT
when ( $ALL$FwCHILDREN in_state READY ) move_to READY\nwhen ( $ALL$FwCHILDREN in_state IDLE ) stay_in_state
state: READY !color: FwStateOKPhysics\nwhen ( $ANY$FwCHILDREN not_in_state READY ) move_to IDLE\nstate: FAULT\n";
    const TREE: &str = "--- hierarchy.csv\nnode,type,parent\nTOP,Group,\nLOW,Group,TOP\nC,Cell,LOW\n";

    fn stuck(group: &str) -> Vec<String> {
        let found = Fixture::new(&format!("{group}{CELL}{TREE}")).of_code(Code::UnknownChildState);
        found.iter().map(|it| format!("{:?} {}", it.nodes, it.message)).collect()
    }

    #[test]
    fn one_node_is_told_of_the_state_that_it_needs() {
        let told = ["[\"LOW\"] in IDLE, `Group` waits for `READY`, a state that its children of type Cell do not have"];
        assert_eq!(stuck(GROUP), told);
        // It has a way on, but never gets to the state in which it takes data.
        assert_eq!(
            stuck(&format!(
                "{}state: WARM\n",
                GROUP.replace("in_state IDLE ) stay_in_state", "in_state GOOD ) move_to WARM")
            )),
            told
        );
    }

    #[test]
    fn spare_names_stay_quiet() {
        let spare = GROUP.replace("in_state READY", "in_state {READY,GOOD}").replace("stay_in_state", "move_to WARM");
        assert_eq!(stuck(&format!("{spare}state: WARM\n")), [""; 0]);
    }
}
