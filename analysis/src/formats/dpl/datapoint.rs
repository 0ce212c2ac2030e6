//! The rows of one datapoint, and how fwFSM packs a type into their strings.

use super::rows::ValueRow;
use crate::formats::exported::Quoted;
use crate::model::Key;
use rustc_hash::FxHashMap;

/// The strings of one state, action or function.
pub type Group = [Quoted; 5];

/// It has at least one row.
pub struct Datapoint<'a>(Vec<ValueRow<'a>>);

/// In the order of their first rows.
pub fn datapoints(rows: Vec<ValueRow<'_>>) -> Vec<Datapoint<'_>> {
    let (mut all, mut ids) = (Vec::new(), FxHashMap::default());
    for row in rows {
        let id = *ids.entry(row.name).or_insert(all.len());
        all.resize_with(all.len().max(id + 1), || Datapoint(Vec::new()));
        all[id].0.push(row);
    }
    all
}

impl<'a> Datapoint<'a> {
    pub fn first(&self) -> &ValueRow<'a> {
        &self.0[0]
    }

    pub fn last(&self) -> &ValueRow<'a> {
        &self.0[self.0.len() - 1]
    }

    /// Of several, the last one stays after an import.
    pub fn row(&self, element: &str) -> Option<&ValueRow<'a>> {
        self.0.iter().rfind(|row| row.element == element)
    }

    pub fn strings(&self, element: &str) -> &[Quoted] {
        self.row(element).map_or(&[], |row| &row.strings)
    }

    /// `None` if the strings do not make whole groups.
    pub fn groups(&self, element: &str) -> Option<&[Group]> {
        let strings = self.strings(element);
        let (groups, rest) = strings.as_chunks();
        (rest.is_empty() || strings.iter().all(Quoted::is_empty)).then_some(groups)
    }
}

/// Only these count as states or functions, so the reader and the writer number them alike.
pub fn named(groups: &[Group]) -> impl Iterator<Item = &Group> {
    groups.iter().filter(|[name, ..]| !name.is_empty())
}

/// The two parts of `STATE/ACTION`.
pub fn action_path<'a>(text: &'a str, path: &Quoted) -> Option<(Key<&'a str>, Quoted)> {
    let (state, action) = text[path.clone()].split_once('/')?;
    Some((Key(state.trim()), path.end - action.len()..path.end))
}

/// Each is ended by a bar, but for the last perhaps.
pub fn clause_entries(text: &str, clauses: &Quoted) -> Vec<Quoted> {
    let bars = text[clauses.clone()].match_indices('|').map(|(at, _)| clauses.start + at);
    let mut start = clauses.start;
    let mut entries: Vec<Quoted> = bars.map(|bar| std::mem::replace(&mut start, bar + 1)..bar).collect();
    entries.extend(Some(start..clauses.end).filter(|rest| !text[rest.clone()].trim().is_empty()));
    entries
}
