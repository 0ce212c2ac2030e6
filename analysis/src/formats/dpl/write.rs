//! Writes a type into its rows. Each list is made anew from its old strings, and what differs becomes an edit.

use super::datapoint::{Datapoint, Group, action_path, clause_entries, datapoints, named};
use super::rows::{OBJECT_TYPE, value_rows};
use crate::formats::exported::field::{Field, common_ends, framed};
use crate::formats::exported::quoting::{Quoting, Source};
use crate::formats::exported::render::USUAL_VISIBILITY;
use crate::formats::exported::type_text::{ClauseText, RoutineText, StateText, Text, TypeText};
use crate::formats::exported::unstorable::{Obstacle, Unstorable};
use crate::formats::exported::{ExportedType, Quoted};
use crate::model::Key;
use crate::text::edits::{Edit, apply_edits_within};
use rustc_hash::{FxHashMap, FxHashSet};
use smi_syntax::range;

/// An action's last string is its timeout.
const NO_TIMEOUT: &str = "0";

pub fn edits(source: &Source, old: &ExportedType, new: &TypeText, line_ending: &str) -> Result<Vec<Edit>, Unstorable> {
    let mut names = FxHashSet::default();
    let repeated = new.states.iter().find(|state| !names.insert(Key(&*state.name.text)) && state.origin.is_none());
    if let Some(state) = repeated {
        return Err(Obstacle::RepeatedState.at(state.name.line));
    }
    let all = datapoints(value_rows(source.text, OBJECT_TYPE, "fwOT_").rows);
    let datapoint = all.iter().find(|it| it.first().name_offset == old.name.start);
    let writer = Writer { source, datapoint: datapoint.ok_or(Obstacle::ReadsOtherwise.at(1))?, line_ending };
    let mut lists = vec![
        ("panel", writer.panel(&new.panel)),
        ("states", writer.states(new)),
        ("actions", writer.actions(new)),
        ("parameters", writer.parameters(&new.parameters)),
    ];
    lists.extend((!new.is_device).then(|| ("functions", writer.functions(&new.functions))));
    // A new row may begin just where the last one's value does.
    lists.sort_by_key(|(element, _)| writer.datapoint.row(element).is_none());
    Ok(lists.iter().flat_map(|(element, strings)| writer.set_list(element, strings)).collect())
}

/// Its strings are all in the export's quoting.
struct Writer<'a> {
    source: &'a Source<'a>,
    datapoint: &'a Datapoint<'a>,
    line_ending: &'a str,
}

impl Writer<'_> {
    fn kept(&self, string: &Quoted) -> String {
        self.source.text[string.clone()].into()
    }

    fn fresh(&self, text: &str) -> String {
        Quoting::Dpl.quote(text).replace('\n', self.line_ending)
    }

    fn edited(&self, string: &Quoted, change: impl FnOnce(Field) -> Option<Edit>) -> String {
        apply_edits_within(self.source.text, string.clone(), change(Field::read(self.source, string)).as_slice())
    }

    fn word(&self, string: &Quoted, word: &Text) -> String {
        self.edited(string, |field| field.set_word(&word.text, self.line_ending))
    }

    fn block(&self, string: &Quoted, block: &Text) -> String {
        self.edited(string, |field| field.set_block(&block.text, self.line_ending))
    }

    fn declarations(&self, string: &Quoted, list: &Text) -> String {
        match Text::of_parameters(self.source, std::slice::from_ref(string)).text == list.text {
            true => self.kept(string),
            false => self.edited(string, |field| field.set_lines(&list.declarations(), self.line_ending)),
        }
    }

    fn named_groups(&self, element: &str) -> Vec<&Group> {
        named(self.datapoint.groups(element).unwrap_or_default()).collect()
    }

    /// The list as it stands, if its named groups are these.
    fn unless_unchanged(&self, element: &str, strings: Vec<String>) -> Vec<String> {
        let is_same =
            self.named_groups(element).into_iter().flatten().map(|it| self.kept(it)).eq(strings.iter().cloned());
        if is_same { self.datapoint.strings(element).iter().map(|it| self.kept(it)).collect() } else { strings }
    }

    fn panel(&self, panel: &Text) -> Vec<String> {
        match self.datapoint.strings("panel") {
            [] if panel.text.is_empty() => Vec::new(),
            [] => vec![self.fresh(&panel.text)],
            [first, others @ ..] => {
                [self.word(first, panel)].into_iter().chain(others.iter().map(|it| self.kept(it))).collect()
            }
        }
    }

    fn parameters(&self, list: &Text) -> Vec<String> {
        let old = self.datapoint.strings("parameters");
        match Text::of_parameters(self.source, old).text == list.text {
            true => old.iter().map(|it| self.kept(it)).collect(),
            false => list.declarations().into_iter().map(|it| self.fresh(it)).collect(),
        }
    }

    fn functions(&self, functions: &[RoutineText]) -> Vec<String> {
        let (old, blank) = (self.named_groups("functions"), Group::default());
        let group = |function: &RoutineText| {
            let [name, parameters, body, fourth, fifth] = function.origin.map_or(&blank, |it| old[it]);
            let [parameters, body] = self.contents(function, parameters, body, true);
            [self.word(name, &function.name), parameters, body, self.kept(fourth), self.kept(fifth)]
        };
        self.unless_unchanged("functions", functions.iter().flat_map(group).collect())
    }

    fn contents(&self, routine: &RoutineText, parameters: &Quoted, body: &Quoted, shows_body: bool) -> [String; 2] {
        match routine.is_separator() {
            true => [self.kept(parameters), self.kept(body)],
            false => [
                self.declarations(parameters, &routine.parameters),
                if shows_body { self.block(body, &routine.body) } else { self.kept(body) },
            ],
        }
    }

    fn states(&self, new: &TypeText) -> Vec<String> {
        let (old, blank) = (self.named_groups("states"), Group::default());
        let group = |state: &StateText| {
            let [name, colour, clauses, fourth, fifth] = state.origin.map_or(&blank, |it| old[it]);
            let clauses = if state.keeps_clauses { self.kept(clauses) } else { self.clauses(clauses, state) };
            [
                self.word(name, &state.name),
                self.word(colour, &state.colour),
                clauses,
                self.kept(fourth),
                self.kept(fifth),
            ]
        };
        self.unless_unchanged("states", new.states.iter().flat_map(group).collect())
    }

    fn clauses(&self, old: &Quoted, state: &StateText) -> String {
        let entries = clause_entries(self.source.text, old);
        let entry = |ClauseText { origin, entry }: &ClauseText| match *origin {
            Some(old) => self.block(&entries[old], entry),
            None => self.fresh(&framed("", &entry.text, "")),
        };
        state.clauses.iter().map(|clause| entry(clause) + "|").collect()
    }

    /// All states share one list, in any order. A state's actions take the places that it had there.
    fn actions(&self, new: &TypeText) -> Vec<String> {
        let (text, old) = (self.source.text, self.datapoint.groups("actions").unwrap_or_default());
        let mut places: FxHashMap<Key<&str>, Vec<usize>> = FxHashMap::default();
        for (index, group) in old.iter().enumerate() {
            action_path(text, &group[0])
                .into_iter()
                .for_each(|(state, _)| places.entry(state).or_default().push(index));
        }
        let old_states = self.named_groups("states");
        let old_names: Vec<&str> = old_states.iter().map(|it| text[it[0].clone()].trim()).collect();
        let owned: Vec<Vec<usize>> = old_names.iter().map(|&it| places.remove(&Key(it)).unwrap_or_default()).collect();
        // fwFSM ignores the actions of a state that is gone, and a new state of that name must not inherit them.
        let inherited = new.states.iter().filter_map(|state| places.get(&Key(&*state.name.text)));

        let mut slots: Vec<Vec<String>> =
            old.iter().map(|group| group.iter().map(|it| self.kept(it)).collect()).collect();
        owned.iter().chain(inherited).flatten().for_each(|&index| slots[index].clear());
        let (mut appended, mut dropped) = (Vec::new(), self.dropped_actions(old, &owned, new));
        for state in &new.states {
            let own = state.origin.map_or(&[][..], |it| &owned[it]);
            let is_renamed = state.origin.is_none_or(|it| old_names[it] != self.fresh(&state.name.text));
            for (position, action) in state.actions.iter().enumerate() {
                let before = action.origin.map(|it| &old[own[it]]).or_else(|| dropped.remove(&Key(&*action.name.text)));
                let new_owner = (is_renamed || action.origin.is_none()).then_some(&state.name);
                let strings = self.action(action, before, new_owner, new.is_device);
                own.get(position).or(own.last()).map_or(&mut appended, |&it| &mut slots[it]).extend(strings);
            }
        }
        let strings = [slots.concat(), appended].concat();
        if old.is_empty() && strings.is_empty() { self.unless_unchanged("actions", strings) } else { strings }
    }

    /// By name, those that their state no longer has. One that turns up in another state was moved there.
    fn dropped_actions<'g>(
        &'g self,
        old: &'g [Group],
        owned: &[Vec<usize>],
        new: &TypeText,
    ) -> FxHashMap<Key<&'g str>, &'g Group> {
        let kept_by = |state: &StateText| {
            let own = state.origin.map_or(&[][..], |it| &owned[it]);
            state.actions.iter().filter_map(|action| Some(own[action.origin?])).collect::<Vec<_>>()
        };
        let kept: FxHashSet<usize> = new.states.iter().flat_map(kept_by).collect();
        let dropped = owned.iter().flatten().filter(|it| !kept.contains(it)).map(|&it| &old[it]);
        let text = self.source.text;
        dropped.filter_map(|group| Some((Key(text[action_path(text, &group[0])?.1].trim()), group))).collect()
    }

    fn action(
        &self,
        action: &RoutineText,
        old: Option<&Group>,
        new_owner: Option<&Text>,
        is_of_device: bool,
    ) -> [String; 5] {
        let blank = Group::default();
        let [path, parameters, visibility, body, timeout] = old.unwrap_or(&blank);
        let name = action_path(self.source.text, path).map_or(0..0, |(_, name)| name);
        let owner =
            new_owner.map_or_else(|| self.kept(&(path.start..name.start)), |state| self.fresh(&state.text) + "/");
        let is_unstated = Field::read(self.source, visibility).word().is_empty();
        let visibility = match old {
            None if action.is_separator() => USUAL_VISIBILITY.into(),
            Some(_) if action.is_separator() || (is_unstated && action.visibility.text == USUAL_VISIBILITY) => {
                self.kept(visibility)
            }
            _ => self.word(visibility, &action.visibility),
        };
        let [parameters, body] = self.contents(action, parameters, body, !is_of_device);
        let timeout = old.map_or(NO_TIMEOUT.into(), |_| self.kept(timeout));
        [owner + &self.word(&name, &action.name), parameters, visibility, body, timeout]
    }

    fn set_list(&self, element: &str, strings: &[String]) -> Vec<Edit> {
        let old = self.datapoint.strings(element);
        if old.len() == strings.len() {
            return old.iter().zip(strings).filter_map(|(old, new)| self.narrowed(old, new)).collect();
        }
        let list = strings.iter().map(|it| format!("\"{it}\"")).collect::<Vec<_>>().join(", ");
        let Some(row) = self.datapoint.row(element) else { return vec![self.new_row(element, &list)] };
        Vec::from_iter(self.narrowed(&row.place.value, &("\t".repeat(row.place.missing_tabs) + &list)))
    }

    /// Below the type's last row, and with the other columns of that.
    fn new_row(&self, element: &str, list: &str) -> Edit {
        let (text, model) = (self.source.text, &self.datapoint.last().place);
        let parts = [
            self.line_ending,
            &text[model.whole.start..model.element.start],
            element,
            &text[model.element.end..model.value.start],
            &"\t".repeat(model.missing_tabs),
            list,
            &text[model.value.end..model.whole.end],
        ];
        Edit { range: range(model.whole.end, model.whole.end), text: parts.concat() }
    }

    /// Without what stays as it is at both ends. It never parts a CR from its LF, where no editor has a position.
    fn narrowed(&self, place: &Quoted, new: &str) -> Option<Edit> {
        let old = Some(&self.source.text[place.clone()]).filter(|old| *old != new)?;
        let (mut head, mut tail) = common_ends(old, new);
        head -= usize::from(old[..head].ends_with('\r'));
        tail -= usize::from(old[old.len() - tail..].starts_with('\n'));
        Some(Edit { range: range(place.start + head, place.end - tail), text: new[head..new.len() - tail].into() })
    }
}
