//! For the hover of a state: which children lead a node there, and what its parents then do.

use crate::export::choice::{ContextChoice, choose_context, describe};
use crate::export::table::conditions::Writer;
use crate::model::{Name, StateId};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::query::parents::parents;
use crate::query::resting::living;
use crate::semantics::settling::{End, settle};
use crate::semantics::situation::Situation;
use crate::source::declarations::DeclarationId;
use crate::system::context::{Context, Presence, Surroundings};
use crate::text::markdown::{code, table, text};
use crate::text::wording::{counted, shortened};
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::decision_list::Points;
use crate::verify::machine::distinct;
use std::collections::BTreeSet;
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_millis(300);
const MOST_SITUATIONS: usize = 5_000;
const MOST_LINES: usize = 8;
const MOST_PARENTS: usize = 8;

fn reachable(check: MachineCheck, surroundings: &Surroundings) -> Vec<StateId> {
    check.reach(surroundings).graph().states_reached_from(check.machine.body.initial).collect()
}

fn ends(check: MachineCheck, context: &Context, situation: &Situation) -> Vec<End> {
    settle(&check.machine.body, |state| situation.scene(&check.machine.body, context, state)).ends
}

/// `None` where there are too many situations.
pub fn children_that_lead_to(check: MachineCheck, state: StateId) -> Option<String> {
    let (contexts, chosen) = choose_context(check, ContextChoice::Telling).ok()?;
    let (context, budget) = (&contexts[chosen].context, &Budget::of_time(check.file.db, TIME_LIMIT));
    let situations = distinct::situations(budget, (&check.machine.body, context), None, MOST_SITUATIONS).ok()?;
    let (here, states) = (End::Rests(check.machine.state_name(state).clone()), reachable(check, &contexts[chosen]));
    let mut leading = Points::with_capacity(situations.len());
    for (at, situation) in situations.iter().enumerate() {
        budget.require_time().ok()?;
        let ends = ends(check, context, situation);
        leading.set(at, states.iter().any(|&from| from != state && ends[from] == here));
    }
    let which =
        if contexts.len() > 1 { format!(" (with {})", text(&describe(&contexts[chosen]))) } else { String::new() };
    if leading.is_clear() {
        return Some(format!("No states of the children bring it to rest here{which}."));
    }
    let condition = Writer::new(check, context, &situations).condition(budget, &leading).ok()?;
    let line = |(word, test): (&str, &str)| match word {
        "" => format!("- {}", code(test)),
        "and" => format!("  and {}", code(test)),
        _ => format!("- {word} {}", code(test)),
    };
    Some(match &condition.lines().map(line).collect::<Vec<_>>()[..] {
        [] => format!("It can come to rest here whatever the children are{which}."),
        lines if lines.len() > MOST_LINES => "`smi-lsp table` shows which children lead here.".into(),
        lines => format!("The children can bring it to rest here{which} when\n\n{}", lines.join("\n")),
    })
}

/// `None` if it has no parent that tests it.
pub fn what_parents_do(child: MachineCheck, state: &Name) -> Option<String> {
    let FileCheck { db, system, .. } = *child.file;
    let (budget, parents) = (Budget::of_time(db, TIME_LIMIT), parents(child));
    let row = |parent: &DeclarationId| {
        let file = FileCheck::new(db, system, parent.file);
        let check = file.machine(parent.item).filter(|it| it.machine.is_verified())?;
        let [one, all] = match answers(&budget, check, child.id(), state) {
            Ok(Some(answers)) => answers.map(|ends| in_words(&ends)),
            Ok(None) => return None,
            Err(GaveUp) => ["undecided", "undecided"].map(String::from),
        };
        let is_named = check.machine.body.deciding_tests().any(|test| test.lists(Some(state)));
        Some([text(check.name()) + if is_named { "" } else { " (no clause names it)" }, one, all])
    };
    let rows: Vec<_> = parents.iter().take(MOST_PARENTS).filter_map(row).collect();
    let more = parents.len().checked_sub(MOST_PARENTS).filter(|&more| more > 0);
    let more = more.map(|more| format!("\nand {}", counted(more, "more parent"))).unwrap_or_default();
    let heads = ["Parent".into(), format!("with one {} in it", text(child.name())), "with all in it".into()];
    (!rows.is_empty()).then(|| table(heads.each_ref().map(String::as_str), rows) + &more)
}

/// Where a parent can end with at least one such child in the state, and with all of them in it.
fn answers(
    budget: &Budget,
    parent: MachineCheck,
    class: DeclarationId,
    state: &Name,
) -> Result<Option<[BTreeSet<End>; 2]>, GaveUp> {
    let (body, mut answers) = (&parent.machine.body, [BTreeSet::new(), BTreeSet::new()]);
    let position = |context: &Context, group: usize| context.groups[group].states.iter().position(|it| it.is(state));
    for whole in parent.contexts(false) {
        let own: Vec<usize> = (0..whole.members.len()).filter(|&id| whole.members[id].class == Some(class)).collect();
        let is_tested =
            |&id: &usize| body.deciding_tests().any(|it| whole.context.groups[id].can_select(it.of.subject));
        if !own.iter().any(is_tested) {
            continue;
        }
        // A dead sibling would be a second fault.
        let living = living(parent, &whole).filter(|it| own.iter().all(|&id| position(&it.context, id).is_some()));
        let surroundings = living.unwrap_or(whole);
        let (mut uniform, states) = (surroundings.context.clone(), reachable(parent, &surroundings));
        own.iter().for_each(|&id| uniform.groups[id].states = vec![state.clone()]);
        let given = |&id: &usize| Some((id, Presence::member(position(&surroundings.context, id))));
        let with_one = own.iter().map(|id| (0, &surroundings.context, given(id)));
        for (column, context, given) in with_one.chain([(1, &uniform, None)]) {
            for situation in distinct::situations(budget, (body, context), given, MOST_SITUATIONS)? {
                budget.require_time()?;
                let ends = ends(parent, context, &situation);
                answers[column].extend(states.iter().map(|&state| ends[state].clone()));
            }
        }
    }
    Ok(Some(answers).filter(|[one, _]| !one.is_empty()))
}

fn in_words(ends: &BTreeSet<End>) -> String {
    text(&shortened(&ends.iter().collect::<Vec<_>>(), 6).join(" or "))
}
