//! A table as plain text, Markdown and CSV.

use super::data::{Row, Table};
use super::words::{DROPPED, plain};
use crate::export::place::Place;
use crate::formats::spreadsheet::as_text_cell;
use crate::semantics::settling::End;
use crate::text::markdown;
use crate::text::wording::shortened;

/// In characters. Commands that do not fit beside each other go below.
const WIDTH: usize = 150;
const WIDEST_CONDITION: usize = 90;

fn width(text: &str) -> usize {
    text.chars().count()
}

impl Row {
    fn clause_lines(&self) -> Option<String> {
        let mut lines: Vec<usize> = self.clauses.iter().map(|clause| clause.place.line).collect();
        lines.dedup();
        let plural = if lines.len() == 1 { "" } else { "s" };
        (!lines.is_empty()).then(|| format!("line{plural} {}", shortened(&lines, 8).join(", ")))
    }
}

impl Table {
    pub fn to_text(&self) -> String {
        self.text_lines().into_iter().map(|(line, _)| line + "\n").collect()
    }

    /// Each with the clauses or actions that it leads to.
    pub fn text_lines(&self) -> Vec<(String, Vec<Place>)> {
        let bare = |text: &str| (text.to_owned(), Vec::new());
        let mut lines = vec![bare(&self.title())];
        lines.extend(self.notes.iter().map(|note| bare(note)));
        lines.extend([bare(""), bare(self.rows_caption())]);
        let conditions: Vec<Vec<String>> = self.rows.iter().map(|row| self.condition_lines(row)).collect();
        let left = conditions.iter().flatten().map(|line| width(line)).max().unwrap_or(0).min(WIDEST_CONDITION);
        for (row, condition) in self.rows.iter().zip(conditions) {
            let mut outcome: Vec<String> = row.outcome().iter().map(|line| plain(line)).collect();
            let remarks: Vec<String> = row.flag().map(String::from).into_iter().chain(row.clause_lines()).collect();
            outcome.extend((!remarks.is_empty()).then(|| format!("({})", remarks.join("; "))));
            lines.push(bare(""));
            for index in 0..condition.len().max(outcome.len()) {
                let [own, right] = [&condition, &outcome].map(|it| it.get(index).map_or("", String::as_str));
                let mark = match index {
                    0 if row.spins => "!!",
                    0 if row.past_matters => "* ",
                    _ => "  ",
                };
                let line = format!("{mark} {own:left$} {} {right}", if index == 0 { "->" } else { "  " });
                lines.push((line.trim_end().into(), row.clauses.iter().map(|clause| clause.place).collect()));
            }
        }
        lines.extend([bare(""), bare(&self.commands_caption())]);
        lines.extend(self.command_lines());
        lines
    }

    fn condition_lines(&self, row: &Row) -> Vec<String> {
        let line = |(word, text): (&str, &str)| match word {
            "" => text.into(),
            "and" => format!("   and {text}"),
            _ => format!("{word} {text}"),
        };
        Some(row.when.lines().map(line).collect::<Vec<_>>())
            .filter(|it| !it.is_empty())
            .unwrap_or(vec![self.otherwise().into()])
    }

    fn command_lines(&self) -> Vec<(String, Vec<Place>)> {
        let padded = |cells: Vec<String>| {
            let widest = cells.iter().map(|cell| width(cell)).max().unwrap_or(0);
            cells.into_iter().map(|cell| (format!("   {cell:widest$}"), Vec::new())).collect::<Vec<_>>()
        };
        let heads =
            padded(["in state".into()].into_iter().chain(self.states.iter().map(|it| it.to_string())).collect());
        let mut blocks: Vec<Vec<(String, Vec<Place>)>> = Vec::new();
        for command in &self.commands {
            let cells = (0..self.states.len()).map(|column| plain(&command.cell(column)));
            let column = padded([command.name.to_string()].into_iter().chain(cells).collect());
            if blocks.last().is_none_or(|block| width(&block[0].0) + width(&column[0].0) > WIDTH) {
                blocks.push(heads.clone());
            }
            let places = [None].into_iter().chain(command.places.iter().copied()).chain(std::iter::repeat(None));
            for ((line, (cell, _)), place) in blocks.last_mut().into_iter().flatten().zip(column).zip(places) {
                line.0 += &cell;
                line.1.extend(place);
            }
        }
        let lines = blocks.into_iter().flat_map(|block| [Default::default()].into_iter().chain(block));
        lines.map(|(line, places)| (line.trim_end().into(), places)).collect()
    }

    pub fn to_markdown(&self) -> String {
        let line = |cells: Vec<String>| format!("| {} |\n", cells.join(" | "));
        let grid = |heads: Vec<String>, rows: Vec<Vec<String>>| match rows.is_empty() {
            true => String::new(),
            false => format!(
                "\n{}",
                [vec![heads.clone(), vec![":--".into(); heads.len()]], rows]
                    .concat()
                    .into_iter()
                    .map(line)
                    .collect::<String>()
            ),
        };
        let row = |row: &Row| {
            let outcome: Vec<String> = row.outcome().iter().map(|line| markdown::text(&plain(line))).collect();
            vec![
                row.when.sml().map_or(self.otherwise().into(), |it| markdown::code(&it)),
                outcome.join("; "),
                row.flag().map(|flag| format!("**{flag}**")).unwrap_or_default(),
                row.clause_lines().unwrap_or_default(),
            ]
        };
        let of_state = |(column, state): (usize, &crate::model::Name)| {
            let cells = self.commands.iter().map(|command| plain(&command.cell(column)));
            [state.to_string()].into_iter().chain(cells).map(|cell| markdown::text(&cell)).collect()
        };
        let names = self.commands.iter().map(|command| markdown::text(&command.name));
        format!(
            "# {}\n\n{}{}\n{}\n{}\n{}",
            markdown::text(&self.title()),
            self.notes.iter().map(|note| markdown::text(note) + "\n\n").collect::<String>(),
            self.rows_caption(),
            grid(["Children", "Node", "Note", "Clauses"].map(String::from).into(), self.rows.iter().map(row).collect()),
            self.commands_caption(),
            grid(
                ["In state".into()].into_iter().chain(names).collect(),
                self.states.iter().enumerate().filter(|_| !self.commands.is_empty()).map(of_state).collect()
            ),
        )
    }

    /// A column for each state. A row is about some children, or about a command.
    pub fn to_csv(&self) -> String {
        let record = |part: &str, what: &str, cells: Vec<String>| {
            let cells = [part, what].into_iter().chain(cells.iter().map(String::as_str));
            let quoted = |cell: &str| match as_text_cell(cell) {
                cell if cell.contains([',', '"', '\r', '\n']) => format!("\"{}\"", cell.replace('"', "\"\"")),
                cell => cell.into(),
            };
            cells.map(quoted).collect::<Vec<_>>().join(",") + "\r\n"
        };
        let in_words = |(_, end): &(_, End)| end.to_string();
        let mut csv = record("part", "what", self.states.iter().map(|state| state.to_string()).collect());
        for row in &self.rows {
            let when = row.when.sml().unwrap_or(self.otherwise().into());
            csv += &record("children", &when, row.rests.iter().map(in_words).collect());
            if self.is_difference {
                csv += &record("other version", &when, row.against.iter().map(in_words).collect());
            }
        }
        for command in &self.commands {
            // A spreadsheet would take the usual sign for a formula.
            let cell = |column| Some(plain(&command.cell(column))).filter(|it| it != DROPPED).unwrap_or_default();
            csv += &record("command", &command.name, (0..self.states.len()).map(cell).collect());
        }
        csv
    }
}
