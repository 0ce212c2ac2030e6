//! `undeclared-state`, `undeclared-action`, `stay-in-state-mismatch` and `move-to-own-state`.

use crate::finding::{Finding, Fix};
use crate::model::{ClauseId, Machine, Response, Site, StateId, Use, When, Word};
use crate::query::checks::MachineCheck;
use crate::source::codes::Code;
use crate::text::indentation::{indentation, line_below};
use crate::text::wording::listed;
use smi_syntax::TextRange;

pub fn check(check: MachineCheck, found: &mut Vec<Finding>) {
    let body = &check.machine.body;
    // A syntax error may have hidden the declaration.
    if !check.machine.vocabulary.is_partial {
        body.for_each_use(|place, used| match (used, place.state) {
            (Use::OwnState { name, state: None }, _) => found.push(undeclared_state(check, name, place.state)),
            (Use::OwnAction { name, action: None }, Some(state)) => found.push(undeclared_action(check, name, state)),
            _ => {}
        });
    }
    for (clause, when) in body.clauses() {
        match &when.response {
            Response::Stay(Some(name)) if !name.name.is(check.machine.state_name(clause.state)) => {
                found.push(stay_mismatch(check, when, name, clause.state));
            }
            Response::MoveTo(to) if to.state() == Some(clause.state) => {
                found.push(move_to_own_state(check, when, clause))
            }
            _ => {}
        }
    }
}

/// Adds a line at the end of `owner`, indented like `sibling`.
fn declare(check: MachineCheck, title: String, owner: Site, sibling: Site, line: &str) -> Fix {
    let text = &check.file.outline.text;
    let line = format!("{}{line}", indentation(text, check.item.range_of(sibling).start()));
    let (range, inserted) = line_below(text, check.item.range_of(owner).end(), &line);
    Fix { is_safe: false, ..Fix::new(title, range, inserted) }
}

fn undeclared_state(check: MachineCheck, word: &Word, within: Option<StateId>) -> Finding {
    let Machine { body, vocabulary, site, .. } = check.machine;
    let name = &word.name;
    let sibling = body.states.first().map_or(*site, |state| state.site);
    let finding =
        check.finding(Code::UndeclaredState, word.site, within, format!("`{}` has no state `{name}`", check.name()));
    let known = if body.states.is_empty() {
        "it has none yet".into()
    } else {
        format!("it has {}", listed(&vocabulary.states, 12))
    };
    finding
        .about(format!("own state {name}"))
        .suggest(check.file.nearest(name, &vocabulary.states))
        .note("the state manager stops the whole domain when it gets here")
        .help(format!("declare the state, or name another: {known}"))
        .fix(declare(check, format!("Declare state {name}"), *site, sibling, &format!("state: {name}")))
}

fn undeclared_action(check: MachineCheck, word: &Word, within: StateId) -> Finding {
    let states = &check.machine.body.states;
    let (name, state) = (&word.name, &states[within]);
    let message = format!("state {} has no action `{name}`", state.name.name);
    let mut finding = check
        .finding(Code::UndeclaredAction, word.site, Some(within), message)
        .about(format!("own action {name}"))
        .suggest(check.file.nearest(name, state.actions.iter().map(|action| &action.name.name)))
        .help("a when clause can run only an action of its own state: declare it in this state, or write `stay_in_state` if nothing should happen");
    if let Some((other, action)) = states.iter().find_map(|other| Some((other, other.action_named(name)?))) {
        finding = finding
            .related(check.span(other.actions[action].name.site), format!("only state {} has it", other.name.name));
        let action = other.actions[action].site;
        let title = format!("Copy action {name} from state {}", other.name.name);
        let text = &check.file.outline.text;
        let range = check.item.range_of(action);
        let with_comment = TextRange::new(range.start(), line_below(text, range.end(), "").0.start());
        finding = finding.fix(declare(check, title, state.site, action, &text[with_comment]));
    }
    let runs_it = |when: &&When| matches!(&when.response, Response::Do { name, .. } if name.site == word.site);
    if let Some(when) = state.whens.iter().find(runs_it) {
        let fix = Fix::new("Change to stay_in_state".into(), check.item.range_of(when.response_site), "stay_in_state");
        finding = finding.fix(Fix { is_safe: false, ..fix });
    }
    let sibling =
        state.actions.first().map(|it| it.site).or(state.whens.first().map(|it| it.site)).unwrap_or(state.site);
    let title = format!("Declare action {name} in state {}", state.name.name);
    // fwFSM's import needs this on every action of a type that it wrote.
    let visibility = if check.file.outline.text[check.item.range].contains("!panel:") { "\t!visible: 1" } else { "" };
    finding.fix(declare(check, title, state.site, sibling, &format!("action: {name}{visibility}")))
}

fn stay_mismatch(check: MachineCheck, when: &When, word: &Word, state: StateId) -> Finding {
    let (name, own) = (&word.name, check.machine.state_name(state));
    let response = check.item.range_of(when.response_site);
    let keyword_end = response.start() + smi_syntax::TextSize::of("stay_in_state");
    let message = format!("`stay_in_state {name}` stands in state {own}");
    let finding = check
        .finding(Code::StayInStateMismatch, word.site, Some(state), message)
        .note(format!("the name is ignored: the node stays in {own}"))
        .fix(Fix::new(format!("Remove {name} after stay_in_state"), TextRange::new(keyword_end, response.end()), ""));
    match check.machine.body.state_named(name) {
        Some(_) => finding.help(format!("remove the name, or write `move_to {name}` to go there")).fix(Fix::new(
            format!("Change to move_to {name}"),
            response,
            format!("move_to {name}"),
        )),
        None => finding.help("remove the name"),
    }
}

fn move_to_own_state(check: MachineCheck, when: &When, clause: ClauseId) -> Finding {
    let own = check.machine.state_name(clause.state);
    let message = format!("this clause of state {own} moves to {own} again");
    check
        .finding(Code::MoveToOwnState, when.response_site, Some(clause.state), message)
        .note("while its condition holds, the node re-enters the state without end and takes no commands")
        .help("write `stay_in_state`")
        .fix(Fix::new("Change to stay_in_state".into(), check.item.range_of(when.response_site), "stay_in_state"))
}

#[cfg(test)]
mod tests {
    use crate::fixture::{PUMPS, check};
    use crate::source::codes::Code;

    #[test]
    fn a_machines_own_names() {
        let fixture = check(&format!(
            "{PUMPS}object: Plant
state: COLD
when ( P1 in_state ON ) move_to WARN ! <- undeclared-state
when ( P2 in_state ON ) do HALT ! <- undeclared-action
when ( P1 in_state OFF ) stay_in_state WARM ! <- stay-in-state-mismatch
when ( P2 in_state OFF ) move_to cold ! <- move-to-own-state
action: AGAIN\nmove_to COLD
state: WARM\nwhen ( P1 in_state ON ) stay_in_state warm\naction: HALT\n"
        ));
        assert_eq!(fixture.only(Code::UndeclaredState).message, "`Plant` has no state `WARN`; did you mean `WARM`?");
        assert_eq!(fixture.only(Code::UndeclaredAction).related[0].1, "only state WARM has it");
    }

    #[test]
    fn a_broken_head_is_not_blamed_on_its_users() {
        check(
            "--- A.fsm\nclass: A\nstate: X\nwhen ( $ANY$B in_state Y ) move_to LATER\nstat: LATER ! <- syntax-error\n",
        );
        check(
            "--- A.fsm\nclass: A\nstate: X\nwhen ( $ANY$B in_state ) move_to X2 ! <- syntax-error\nwhen ( $ANY$B in_state Y ) move_to Z ! <- undeclared-state\n",
        );
    }
}
