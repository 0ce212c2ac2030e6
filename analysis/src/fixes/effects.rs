//! What else a fix changes, in a line.

use super::judge::Gain;
use crate::finding::evidence::Evidence;
use crate::finding::{Finding, witness};
use crate::model::{State, StateId, WithIds};
use crate::query::checks::MachineCheck;
use crate::query::joint::{Version, joined};
use crate::semantics::settling::End;
use crate::semantics::situation::Situation;
use crate::source::codes::Code;
use crate::system::context::Context;
use crate::text::edits::Edit;
use crate::text::wording::counted;
use crate::verify::budget::{Budget, GaveUp};
use crate::verify::machine::distinct;
use std::time::Duration;

const TIME_LIMIT: Duration = Duration::from_millis(500);
const MOST_SITUATIONS: usize = 5_000;

pub const NOTHING_ELSE: &str = "in all other cases the node rests where it did";

/// Empty if there is nothing to tell.
pub fn in_words(check: Option<MachineCheck>, finding: &Finding, edits: &[Edit], gain: Gain) -> String {
    let mut parts = Vec::new();
    if gain.mended > 0 {
        parts.push(format!("it also mends {}", counted(gain.mended, "other finding")));
    }
    if gain.uncovered > 0 {
        parts.push(format!("the checks then see {} that this fault hid", counted(gain.uncovered, "finding")));
    }
    // What follows from the right name is the fix's own work.
    let is_of_name = matches!(finding.code, Code::UnknownChildState | Code::UndeclaredName | Code::RepeatedState);
    match check.filter(|it| it.machine.is_verified() && !is_of_name).map(|check| other_change(check, finding, edits)) {
        Some(Ok(Some(change))) => parts.push(change),
        Some(Ok(None)) if finding.has_witness() => parts.push(NOTHING_ELSE.into()),
        Some(Err(GaveUp)) if finding.has_witness() => parts.push("what else it changes is undecided".into()),
        _ => {}
    }
    parts.join("; ")
}

/// The plainest case in which the node came to rest soundly, and now does something else.
fn other_change(check: MachineCheck, finding: &Finding, edits: &[Edit]) -> Result<Option<String>, GaveUp> {
    let (budget, outline) = (&Budget::of_time(check.file.db, TIME_LIMIT), check.edited(edits));
    let file = check.with_outline(&outline);
    let edited = file.machine(check.index).ok_or(GaveUp)?;
    let outline = joined(check, edited);
    let file = check.with_outline(&outline);
    let joint = file.machine(check.index).ok_or(GaveUp)?;
    let (old, new) = Version::of(check, joint).zip(Version::of(edited, joint)).ok_or(GaveUp)?;
    let (body, mut seen) = (&check.machine.body, rustc_hash::FxHashSet::default());
    // A walk that ends elsewhere comes through an edited state, and ends as the walk from there does.
    let is_in_function = body
        .states
        .first()
        .zip(edits.first())
        .is_some_and(|(state, edit)| edit.range.start() < check.item.range_of(state.site).start());
    let pair = |(id, state): (StateId, &State)| {
        let same = edited.machine.body.state_named(&state.name.name)?;
        (is_in_function || check.text(state.site) != edited.text(edited.machine.body.states[same].site))
            .then_some((id, same))
    };
    let edited_states: Vec<_> = body.states.iter().with_ids().filter_map(pair).collect();
    for (surroundings, own) in joint.contexts(false).iter().zip(check.contexts(false)) {
        let context = &surroundings.context;
        if !seen.insert(context.clone()) {
            continue;
        }
        let states: Vec<StateId> = check.reach(&own).graph().states_reached_from(body.initial).collect();
        let mut changes = Vec::new();
        for situation in distinct::situations(budget, (&joint.machine.body, context), None, MOST_SITUATIONS)? {
            budget.require_time()?;
            let change = |&(state, same): &(StateId, StateId)| {
                let before = Some(old.end_from(context, &situation, state)).filter(|it| matches!(it, End::Rests(_)))?;
                let after = Some(new.end_from(context, &situation, same)).filter(|it| !it.is(&before))?;
                let ends = states.iter().map(|&state| old.end_from(context, &situation, state));
                (!is_the_fault(finding, (context, &situation), &before, ends)).then_some((state, before, after))
            };
            let changed = edited_states.iter().filter(|(state, _)| states.contains(state)).find_map(change);
            changes.extend(changed.map(|(state, before, after)| (situation, state, before, after)));
        }
        let Some((situation, state, before, after)) = changes.first() else { continue };
        let tried = joint.machine.body.deciding_conditions();
        let children =
            witness::in_words(&witness::entries_of(joint.machine, surroundings, situation, *state, &tried), 4);
        let now = match after {
            End::Rests(end) if end.is(check.machine.state_name(*state)) => "stays there".into(),
            End::Rests(end) => format!("ends in {end}"),
            _ => after.to_string(),
        };
        let was = if *before == End::Rests(check.machine.state_name(*state).clone()) {
            "stayed".into()
        } else {
            format!("ended in {before}")
        };
        let children = if children.is_empty() { children } else { format!("with {children}, ") };
        let more = if changes.len() > 1 {
            format!(" ({} of this kind)", counted(changes.len(), "case"))
        } else {
            String::new()
        };
        return Ok(Some(format!(
            "{children}a node in {} now {now}, where it {was}{more}",
            check.machine.state_name(*state)
        )));
    }
    Ok(None)
}

/// Whether resting there is what the fix is meant to stop. `all` are the ends of every state.
fn is_the_fault(
    finding: &Finding,
    (context, situation): (&Context, &Situation),
    end: &End,
    mut all: impl Iterator<Item = End>,
) -> bool {
    let Evidence::Resting(evidence) = &finding.evidence else { return false };
    let groups = context.groups.iter().zip(&situation.groups);
    let mut present =
        groups.flat_map(|(group, present)| present.iter().filter_map(|it| Some(&group.states[it.state?])));
    match &evidence.unhandled {
        Some((_, state)) => present.any(|it| it.is(state)),
        None => *end == End::Rests(evidence.state.clone()) && all.any(|other| other != *end),
    }
}
