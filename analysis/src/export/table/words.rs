//! What a table says, in pieces that each format puts together.

use super::data::{Command, Row, Table, are_same_ends};
use crate::model::Name;
use crate::semantics::settling::End;
use crate::text::wording::shortened;

pub enum Piece<'a> {
    Words(String),
    /// It is shown in its colour.
    State(&'a Name),
}

pub type Line<'a> = Vec<Piece<'a>>;

pub const DROPPED: &str = "-";

fn words<'a>(text: &str) -> Piece<'a> {
    Piece::Words(text.into())
}

fn of_end(end: &End) -> Piece<'_> {
    match end {
        End::Rests(state) => Piece::State(state),
        _ => Piece::Words(end.to_string()),
    }
}

fn separated<'a>(states: impl IntoIterator<Item = &'a Name>, separator: &str) -> Line<'a> {
    states.into_iter().flat_map(|state| [words(separator), Piece::State(state)]).skip(1).collect()
}

fn coming_from<'a>(states: &[&Name]) -> Piece<'a> {
    Piece::Words(format!(", from {}", shortened(states, 12).join(", ")))
}

/// The states that have each value, the commonest value first.
fn grouped<'a, T: PartialEq>(pairs: impl Iterator<Item = (&'a Name, T)>) -> Vec<(T, Vec<&'a Name>)> {
    let mut groups: Vec<(T, Vec<&Name>)> = Vec::new();
    for (state, value) in pairs {
        match groups.iter_mut().find(|(known, _)| *known == value) {
            Some((_, states)) => states.push(state),
            None => groups.push((value, vec![state])),
        }
    }
    groups.sort_by_key(|(_, states)| std::cmp::Reverse(states.len()));
    groups
}

impl Row {
    /// The usual end first, and then the exceptions.
    pub(super) fn outcome(&self) -> Vec<Line<'_>> {
        if !self.against.is_empty() {
            let pairs = self.rests.iter().zip(&self.against).filter(|((_, own), (_, other))| !own.is(other));
            let groups = grouped(pairs.map(|((state, own), (_, other))| (state, (own, other))));
            let line = |((own, other), from): ((_, _), Vec<_>)| {
                vec![of_end(own), words(" (other version: "), of_end(other), words(")"), coming_from(&from)]
            };
            return groups.into_iter().map(line).collect();
        }
        let groups = grouped(self.rests.iter().map(|(state, end)| (state, end)));
        let (staying, moving): (Vec<_>, Vec<_>) =
            groups.into_iter().partition(|(end, from)| from.len() == 1 && **end == End::Rests(from[0].clone()));
        let mut lines: Vec<Line> = moving.iter().map(|(end, from)| vec![of_end(end), coming_from(from)]).collect();
        if moving.first().is_some_and(|(_, from)| 2 * from.len() > self.rests.len()) {
            lines[0].pop();
        }
        match (staying.len(), lines.is_empty()) {
            (0, _) => {}
            (2.., true) => lines.push(vec![words("stays where it is")]),
            (_, is_first) => {
                let start = words(if is_first { "stays " } else { "but stays " });
                lines.push([start].into_iter().chain(separated(staying.iter().map(|it| it.1[0]), ", ")).collect());
            }
        }
        lines
    }

    /// Where it spins, its outcome says so.
    pub(super) fn flag(&self) -> Option<&'static str> {
        self.past_matters.then_some("the past matters")
    }
}

impl Command {
    /// What it does in the state with this index.
    pub(super) fn cell(&self, column: usize) -> Line<'_> {
        fn of_ends<'a>((state, ends): &'a (Name, Option<Vec<Name>>)) -> Line<'a> {
            let Some(ends) = ends else { return vec![words(DROPPED)] };
            let mut line = separated(ends.iter().filter(|end| !end.is(state)), " / ");
            match (ends.iter().any(|end| end.is(state)), line.is_empty()) {
                (true, is_alone) => line.push(words(if is_alone { "stays" } else { " / stays" })),
                (false, true) => line.push(words("taken")),
                (false, false) => {}
            }
            line
        }
        let mut line = of_ends(&self.ends[column]);
        if let Some(other) = self.against.get(column).filter(|other| !are_same_ends(&other.1, &self.ends[column].1)) {
            line.extend([words(" (other version: ")].into_iter().chain(of_ends(other)).chain([words(")")]));
        }
        line
    }
}

impl Table {
    /// The machine, and its children.
    pub fn title(&self) -> String {
        match &self.contexts[self.context] {
            // An object with states of its own has one context, which has its name.
            context if *context == self.machine => context.clone(),
            context => format!("{} with {context}", self.machine),
        }
    }

    /// What stands above the rows.
    pub(super) fn rows_caption(&self) -> &'static str {
        match (self.is_difference, self.rows.is_empty()) {
            _ if self.undecided => {
                "Undecided: it tells too many situations apart for a table. With fewer children it may have one."
            }
            (true, true) => "The two versions rest in the same states, whatever the children are.",
            (true, false) => "Where the two versions rest differently. The first true row counts.",
            (false, _) => "Where the node rests. The first true row counts.",
        }
    }

    pub(super) fn commands_caption(&self) -> String {
        match (self.is_difference, self.commands.is_empty()) {
            (true, true) => "Each command can end in the same states in both.".into(),
            (false, true) => "It takes no commands.".into(),
            (_, false) => format!("Where each command can end. A {DROPPED} means that the command is dropped."),
        }
    }

    /// What stands for a row with no condition.
    pub(super) fn otherwise(&self) -> &'static str {
        if self.rows.len() == 1 { "always" } else { "otherwise" }
    }

    pub(super) fn colour(&self, state: &Name) -> Option<&str> {
        self.colours.iter().find(|(name, _)| name.is(state)).map(|(_, colour)| &**colour)
    }
}

pub fn plain(line: &[Piece]) -> String {
    let text = |piece: &Piece| match piece {
        Piece::Words(text) => text.clone(),
        Piece::State(name) => name.to_string(),
    };
    line.iter().map(text).collect()
}
