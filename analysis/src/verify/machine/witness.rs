//! Confirms a witness with the evaluator, and makes it as plain as it can.

use super::cells::is_dead;
use super::space::Space;
use crate::model::Colour;
use crate::semantics::situation::Situation;
use crate::system::context::{Group, Presence};

/// A plainer witness is a courtesy, so the effort is bounded.
const MAX_TRIALS: usize = 2_000;

/// `None` if the evaluator does not find the fault in the situation.
pub fn simplify(space: &Space, mut situation: Situation, has_fault: impl Fn(&Situation) -> bool) -> Option<Situation> {
    let Space { body, context, .. } = *space;
    if !situation.fits(body, context) || !has_fault(&situation) {
        return None;
    }
    for index in (0..situation.busy.len()).rev() {
        let group = situation.busy.remove(index);
        if !has_fault(&situation) {
            situation.busy.insert(index, group);
        }
    }
    let mut trials = 0..MAX_TRIALS;
    let mut attempt = |situation: &mut Situation, id: usize, present: Vec<Presence>| {
        let before = std::mem::replace(&mut situation.groups[id], present);
        let works = trials.next().is_some() && has_fault(situation);
        if !works {
            situation.groups[id] = before;
        }
        works
    };
    // A second pass, since one group may let go of a state only after another has.
    for (id, group) in context.groups.iter().enumerate().cycle().take(2 * context.groups.len()) {
        let mut choices: Vec<Presence> = space.cells[id].iter().map(|cell| cell.presence).collect();
        choices.sort_by_cached_key(|&presence| oddness(group, presence));
        if group.may_be_absent && attempt(&mut situation, id, Vec::new()) {
            continue;
        }
        let may_do_alone =
            |choice: &&Presence| !(choice.excluded || choice.absence.is_some() || is_dead(group, **choice));
        if choices.iter().filter(may_do_alone).any(|&only| attempt(&mut situation, id, vec![only])) {
            continue;
        }
        for (rank, &odd) in choices.iter().enumerate().rev() {
            let rest: Vec<Presence> = situation.groups[id].iter().copied().filter(|&it| it != odd).collect();
            if rest.len() == situation.groups[id].len()
                || (!rest.is_empty() && attempt(&mut situation, id, rest.clone()))
            {
                continue;
            }
            let mut plainer = choices[..rank].iter().filter(|it| !rest.contains(it));
            plainer.any(|&instead| attempt(&mut situation, id, [&rest[..], &[instead]].concat()));
        }
    }
    for (group, present) in context.groups.iter().zip(&mut situation.groups) {
        present.sort_by_cached_key(|&presence| std::cmp::Reverse(oddness(group, presence)));
    }
    Some(situation)
}

/// Orders presences from the everyday to the rare. A witness lists the rarest first, and "the rest" take the last.
fn oddness(group: &Group, presence: Presence) -> impl Ord + use<> {
    let sounds_alarming = || presence.state.is_some_and(|state| group.states[state].sounds_alarming());
    let is_alarming = group.colour(presence).map_or_else(sounds_alarming, Colour::is_alarm);
    (
        presence.excluded,
        presence.absence,
        is_dead(group, presence),
        is_alarming,
        presence.state.is_none(),
        presence.state,
    )
}
