//! Finds what each part of an edited type was before. A part keeps what its template does not show, such as an action's
//! timeout, also when it is renamed or moved.

use super::render::CLAUSE_MARGIN;
use super::type_text::{ClauseText, RoutineText, StateText, Text, TypeText};
use rustc_hash::FxHashMap;
use std::collections::VecDeque;

/// Fills in every `origin`.
pub fn pair(old: &TypeText, new: &mut TypeText) {
    pair_routines(&old.functions, &mut new.functions);
    let name = |it: &StateText| it.name.text.to_ascii_uppercase();
    let action_names = |it: &StateText| it.actions.iter().flat_map(|action| [&action.name.text, "\n"]).collect();
    let contents = |it: &StateText| [it.colour.text.clone(), shown_clauses(it), action_names(it)].join("\n");
    let found = origins(&old.states, &new.states, &[&name, &contents, &action_names]);
    for (state, origin) in new.states.iter_mut().zip(found) {
        state.origin = origin;
        let Some(before) = origin.map(|it| &old.states[it]) else { continue };
        pair_routines(&before.actions, &mut state.actions);
        state.keeps_clauses = shown_clauses(before) == shown_clauses(state);
        if state.keeps_clauses {
            state.clauses = before.clauses.clone();
        } else {
            let is_comment = |entry: &&str| smi_syntax::lex(entry).all(|token| token.kind.is_trivia());
            let comments: Vec<&str> = before.filled_clauses().map(|it| &*it.text).filter(is_comment).collect();
            state.clauses = state.clauses.iter().flat_map(|it| part_from_comments(&it.entry, &comments)).collect();
        }
        let found = origins(&before.clauses, &state.clauses, &[&|it| it.entry.text.clone()]);
        state.clauses.iter_mut().zip(found).for_each(|(clause, origin)| clause.origin = origin);
    }
}

/// Real types keep a clause that is commented out as an entry of its own. One that is still there stays so.
fn part_from_comments(entry: &Text, comments: &[&str]) -> Vec<ClauseText> {
    let joint = format!("\n{:CLAUSE_MARGIN$}", "");
    let (mut above, mut rest, mut below) = (Vec::new(), entry.text.as_str(), Vec::new());
    for &comment in comments {
        if let Some(after) =
            rest.strip_prefix(comment).and_then(|it| it.strip_prefix(&joint)).filter(|it| !it.trim().is_empty())
        {
            above.push(comment);
            rest = after;
        }
    }
    for &comment in comments.iter().rev() {
        if let Some(start) =
            rest.strip_suffix(comment).and_then(|it| it.strip_suffix(&joint)).filter(|it| !it.trim().is_empty())
        {
            below.insert(0, comment);
            rest = start;
        }
    }
    let mut line = entry.line;
    let clause = |text: &str| {
        let own = Text { text: text.into(), line };
        line += text.split('\n').count();
        ClauseText { origin: None, entry: own }
    };
    above.into_iter().chain([rest]).chain(below).map(clause).collect()
}

/// As one text, however it is cut into entries.
fn shown_clauses(state: &StateText) -> String {
    let margin = |entry: &str| if entry.starts_with('\n') { 0 } else { CLAUSE_MARGIN };
    state.filled_clauses().map(|it| format!("{}{}\n", " ".repeat(margin(&it.text)), it.text)).collect()
}

fn pair_routines(old: &[RoutineText], new: &mut [RoutineText]) {
    let name = |it: &RoutineText| it.name.text.to_ascii_uppercase();
    let contents = |it: &RoutineText| format!("{}\n{}", it.parameters.text, it.body.text);
    let visible_contents = |it: &RoutineText| format!("{}\n{}", it.visibility.text, contents(it));
    let found = origins(old, new, &[&name, &visible_contents, &contents]);
    for (routine, origin) in new.iter_mut().zip(found) {
        // What a separator hides must not come to life.
        routine.origin = origin.filter(|&it| old[it].is_separator() == routine.is_separator());
    }
}

/// By each key in turn, and at last by standing in the same place.
fn origins<T>(old: &[T], new: &[T], keys: &[&dyn Fn(&T) -> String]) -> Vec<Option<usize>> {
    let (mut found, mut is_taken) = (vec![None; new.len()], vec![false; old.len()]);
    for key in keys {
        let mut free: FxHashMap<String, VecDeque<usize>> = FxHashMap::default();
        for index in (0..old.len()).filter(|&it| !is_taken[it]) {
            free.entry(key(&old[index])).or_default().push_back(index);
        }
        for (origin, item) in found.iter_mut().zip(new).filter(|(origin, _)| origin.is_none()) {
            *origin = free.get_mut(&key(item)).and_then(VecDeque::pop_front).inspect(|&it| is_taken[it] = true);
        }
    }
    let mut next = 0;
    for origin in &mut found {
        if origin.is_none() && is_taken.get(next) == Some(&false) {
            (*origin, is_taken[next]) = (Some(next), true);
        }
        next = origin.map_or(next, |it| it + 1);
    }
    found
}
