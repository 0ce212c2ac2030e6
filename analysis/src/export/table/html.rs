//! A table as a piece of a page. It has no styles of its own, which a page may forbid: a state carries its colour in
//! `data-colour`, and what leads to the source has `data-line` and `data-column`.

use super::data::{Row, Table};
use super::words::{Line, Piece};
use crate::export::place::Place;
use crate::text::markup::escape;

impl Place {
    fn attributes(self) -> String {
        format!(r#" data-line="{}" data-column="{}""#, self.line, self.column)
    }
}

impl Table {
    pub fn to_html(&self) -> String {
        let paragraph = |text: &str| format!("<p>{}</p>", escape(text));
        let mut html =
            format!(r#"<div class="resting">{}"#, self.notes.iter().map(|it| paragraph(it)).collect::<String>());
        html += &paragraph(self.rows_caption());
        if !self.rows.is_empty() {
            let rows: String = self.rows.iter().map(|row| self.html_row(row)).collect();
            html += &format!(r#"<table class="rows"><tr><th>Children</th><th>Node</th></tr>{rows}</table>"#);
        }
        html += &paragraph(&self.commands_caption());
        if !self.commands.is_empty() {
            let heads: String = self.commands.iter().map(|it| format!("<th>{}</th>", escape(&it.name))).collect();
            let rows: String = (0..self.states.len()).map(|column| self.html_commands(column)).collect();
            html += &format!(
                r#"<div class="wide"><table class="commands"><tr><th>In state</th>{heads}</tr>{rows}</table></div>"#
            );
        }
        html + "</div>"
    }

    fn html_line(&self, line: &Line) -> String {
        let piece = |piece: &Piece| match piece {
            Piece::Words(text) => escape(text),
            Piece::State(name) => {
                let colour = self.colour(name).map(|it| format!(r#" data-colour="{it}""#)).unwrap_or_default();
                format!(r#"<span class="state"{colour}>{}</span>"#, escape(name))
            }
        };
        line.iter().map(piece).collect()
    }

    fn html_row(&self, row: &Row) -> String {
        // A long list of states may break after any comma.
        let line = |(word, text): (&str, &str)| {
            format!(r#"<div class="{word}">{word} <code>{}</code></div>"#, escape(text).replace(',', ",<wbr>"))
        };
        let condition = Some(row.when.lines().map(line).collect::<String>()).filter(|it| !it.is_empty());
        let outcome: String = row.outcome().iter().map(|line| format!("<div>{}</div>", self.html_line(line))).collect();
        let clauses = row.clauses.iter().map(|clause| {
            let (state, text) = (escape(&clause.state), escape(&clause.text));
            format!("<li><button{}>{state}: <code>{text}</code></button></li>", clause.place.attributes())
        });
        let clauses = match row.clauses.len() {
            0 => String::new(),
            count => format!(
                "<details><summary>{}</summary><ul>{}</ul></details>",
                crate::text::wording::counted(count, "clause"),
                clauses.collect::<String>()
            ),
        };
        let class = match (row.spins, row.past_matters) {
            (true, _) => "spins",
            (_, true) => "past",
            _ => "",
        };
        let flag = row.flag().map(|flag| format!("<b>{flag}</b>")).unwrap_or_default();
        let condition = condition.unwrap_or(self.otherwise().into());
        format!(r#"<tr class="{class}"><td>{condition}{clauses}</td><td>{outcome}{flag}</td></tr>"#)
    }

    fn html_commands(&self, column: usize) -> String {
        let cells = self.commands.iter().map(|command| {
            let content = self.html_line(&command.cell(column));
            match command.places.get(column).copied().flatten() {
                Some(place) => format!("<td><button{}>{content}</button></td>", place.attributes()),
                None => format!(r#"<td class="dropped" title="dropped">{content}</td>"#),
            }
        });
        format!(
            "<tr><th>{}</th>{}</tr>",
            self.html_line(&vec![Piece::State(&self.states[column])]),
            cells.collect::<String>()
        )
    }
}
