//! A witness in the user's terms: so many children of a type in a state.

use super::Finding;
use super::evidence::WitnessEntry;
use crate::model::{ALL_CHILDREN, Body, ClauseId, Condition, Machine, Response, StateId, instructions};
use crate::semantics::situation::Situation;
use crate::system::context::{Members, Origin, Surroundings, Tested};
use crate::text::wording::{counted, listed, shortened};
use crate::verify::machine::loops::Loop;

/// A message lists so many rows of a witness whole.
pub const MOST_IN_A_SENTENCE: usize = 5;
/// Begins the note that has a longer one.
pub const IN_FULL: &str = "in full: ";

/// The note on a witness of a type that was checked alone.
pub const ALONE: &str = "no node of this type is known to have children, so any number of them was assumed";

/// The conditions that are looked at on the way round a loop.
pub fn conditions_tried<'a>(body: &'a Body, clauses: &[ClauseId]) -> Vec<&'a Condition> {
    let mut conditions: Vec<&Condition> = Vec::new();
    for &ClauseId { state, index } in clauses {
        let state = &body.states[state];
        conditions.extend(state.whens[..=index].iter().map(|when| &when.condition));
        if let Response::Do { action: Some(action), .. } = state.whens[index].response {
            conditions.extend(instructions(&state.actions[action].block).flat_map(|it| it.op.conditions()));
        }
    }
    conditions
}

pub fn entries(machine: &Machine, surroundings: &Surroundings, found: &Loop) -> Vec<WitnessEntry> {
    let tried = conditions_tried(&machine.body, &found.clauses());
    entries_of(machine, surroundings, &found.witness, found.steps[0].clause.state, &tried)
}

/// The children matter that the conditions in `tried` look at.
pub fn entries_of(
    machine: &Machine,
    surroundings: &Surroundings,
    situation: &Situation,
    own_state: StateId,
    tried: &[&Condition],
) -> Vec<WitnessEntry> {
    let tested = Tested::new(machine);
    let mut is_tried = vec![false; machine.subjects.len()];
    tried.iter().flat_map(|it| it.tests(&machine.body)).for_each(|test| is_tried[test.of.subject] = true);
    let mut entries = Vec::new();
    for (id, ((group, members), present)) in
        surroundings.context.groups.iter().zip(&surroundings.members).zip(&situation.groups).enumerate()
    {
        let has_exclusion = present.iter().any(|presence| presence.excluded);
        if surroundings.origin != Origin::KnownNodes && !tested.any(&group.subjects) && !has_exclusion {
            continue;
        }
        for (index, presence) in present.iter().enumerate() {
            let is_rest = index + 1 == present.len();
            let count = if is_rest { members.count.map_or(1, |count| count - index as u32) } else { 1 };
            let state = presence.state.map(|state| group.states[state].clone());
            entries.push(WitnessEntry {
                type_name: members.type_name.clone(),
                state: if group.is_self { Some(machine.state_name(own_state).clone()) } else { state },
                count,
                is_rest,
                excluded: presence.excluded,
                matters: !situation.busy.contains(&id)
                    && (has_exclusion || group.selecting(*presence).iter().any(|&subject| is_tried[subject])),
                objects: members.objects.iter().skip(index).take(count as usize).cloned().collect(),
            });
        }
    }
    entries
}

impl WitnessEntry {
    /// Who these children are, given the entry before: "1 child", "the rest", "all 8 Chan".
    fn who(&self, follows_own_type: bool, has_other_types: bool) -> String {
        let is_untyped = &*self.type_name == ALL_CHILDREN;
        let (type_name, count) = (&self.type_name, self.count as usize);
        match (self.is_rest, follows_own_type) {
            _ if !self.objects.is_empty() => listed(&self.objects, 3),
            (true, true) if has_other_types && !is_untyped => format!("the other {type_name}"),
            (true, true) => "the rest".into(),
            _ if is_untyped && has_other_types => "1 child of another type".into(),
            (true, false) if is_untyped => "all children".into(),
            (true, false) if count == 1 => format!("every {type_name}"),
            (true, false) => format!("all {count} {type_name}"),
            (false, _) if is_untyped => counted(count, "child"),
            (false, true) => format!("{count} more"),
            (false, false) => format!("{count} {type_name}"),
        }
    }

    /// What they are: "in FAULT".
    fn what(&self) -> String {
        match &self.state {
            _ if self.excluded => "excluded".into(),
            Some(state) => format!("in {state}"),
            None => "in any other state".into(),
        }
    }
}

/// For each entry that matters, who and what.
pub fn rows(witness: &[WitnessEntry]) -> Vec<(String, String)> {
    let has_other_types = witness.iter().any(|entry| entry.type_name != witness[0].type_name);
    let witness: Vec<&WitnessEntry> = witness.iter().filter(|entry| entry.matters).collect();
    let follows_own_type = |index: usize| index > 0 && !witness[index - 1].is_rest;
    witness
        .iter()
        .enumerate()
        .map(|(index, it)| (it.who(follows_own_type(index), has_other_types), it.what()))
        .collect()
}

impl Finding {
    /// Its witness as a table: which children, and what they are.
    pub fn witness_rows(&self) -> Vec<(String, String)> {
        rows(self.evidence.witness())
    }
}

/// "1 Board is UNKNOWN and the rest are OFF".
pub fn as_a_clause(witness: &[WitnessEntry], most: usize) -> String {
    let part = |(entry, (who, what)): (&WitnessEntry, (String, String))| {
        let is_plural = entry.count > 1 || who == "the rest" || who == "all children";
        let what = if entry.state.is_some() { what.trim_start_matches("in ") } else { &what };
        format!("{who} {} {what}", if is_plural { "are" } else { "is" })
    };
    listed(&witness.iter().filter(|entry| entry.matters).zip(rows(witness)).map(part).collect::<Vec<_>>(), most)
}

/// "1 child in FAULT, the rest in READY".
pub fn in_words(witness: &[WitnessEntry], most: usize) -> String {
    let parts: Vec<String> = rows(witness).into_iter().map(|(who, what)| format!("{who} {what}")).collect();
    shortened(&parts, most).join(", ")
}

/// "SPARE is not in ON_DUTY", for each child of a loop's witness that has yet to be inserted.
pub fn absences(surroundings: &Surroundings, found: &Loop) -> Vec<String> {
    let mut absences = Vec::new();
    for (members, present) in surroundings.members.iter().zip(&found.witness.groups) {
        for (index, presence) in present.iter().enumerate() {
            let Some(sets) = presence.absence.map(|it| &members.absent_from[usize::from(it)]) else { continue };
            let objects =
                &members.objects[index..if index + 1 == present.len() { members.objects.len() } else { index + 1 }];
            let verb = if objects.len() == 1 { "is" } else { "are" };
            absences.push(format!("{} {verb} not in {}", listed(objects, 3), shortened(sets, 3).join(" or ")));
        }
    }
    absences
}

/// Who is busy in a loop's witness.
pub fn busy_children(surroundings: &Surroundings, found: &Loop) -> Vec<String> {
    let who = |members: &Members| match &members.objects[..] {
        [] if &*members.type_name == ALL_CHILDREN => "a child".into(),
        [] => format!("one {}", members.type_name),
        [only] => only.to_string(),
        several => format!("one of {}", shortened(several, 3).join(", ")),
    };
    found.witness.busy.iter().map(|&group| who(&surroundings.members[group])).collect()
}

/// "while HV is busy".
pub fn while_busy(busy: &[String]) -> String {
    format!("while {} {} busy", listed(busy, 3), if busy.len() == 1 { "is" } else { "are" })
}
