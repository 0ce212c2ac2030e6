//! Markdown as plain text, for clients that cannot show it.

use pulldown_cmark::{Event, Options, Parser, Tag, TagEnd};

pub fn of_markdown(markdown: &str) -> String {
    let (mut text, mut list_depth) = (String::new(), 0);
    let (mut rows, mut cell_start) = (Vec::<Vec<String>>::new(), 0);
    for event in Parser::new_ext(markdown, Options::ENABLE_TABLES) {
        match event {
            Event::Text(part) | Event::Code(part) | Event::Html(part) | Event::InlineHtml(part) => text += &part,
            Event::SoftBreak | Event::HardBreak | Event::End(TagEnd::CodeBlock) => text.push('\n'),
            Event::End(TagEnd::Paragraph | TagEnd::Heading(_)) => text += "\n\n",
            Event::Start(Tag::List(_)) => list_depth += 1,
            Event::Start(Tag::Item) => {
                let line_break = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
                text += &format!("{line_break}{}- ", "  ".repeat(list_depth - 1));
            }
            Event::End(TagEnd::List(_)) => {
                list_depth -= 1;
                text += if list_depth == 0 { "\n\n" } else { "" };
            }
            Event::Start(Tag::TableHead | Tag::TableRow) => rows.push(Vec::new()),
            Event::Start(Tag::TableCell) => cell_start = text.len(),
            Event::End(TagEnd::TableCell) => {
                let cell = text.split_off(cell_start);
                rows.last_mut().into_iter().for_each(|row| row.push(cell.clone()));
            }
            Event::End(TagEnd::Table) => text += &in_columns(&std::mem::take(&mut rows)),
            _ => {}
        }
    }
    text.trim_end().into()
}

fn in_columns(rows: &[Vec<String>]) -> String {
    let width = |column: usize| rows.iter().filter_map(|row| Some(row.get(column)?.chars().count())).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("{cell:0$}  ", width(column)));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect::<String>() + "\n"
}

#[cfg(test)]
mod tests {
    use super::of_markdown;

    #[test]
    fn marks_go_and_text_stays() {
        let markdown = "**Loop:** A\\_ &lt;b&gt; \\$ANY\\$\n\n| In | Fires |\n| :-- | :-- |\n| READY | `a * b` |\n\n---\n\n- TOP\n  - KID\n\n```smi\nx\n```\n\nEnd";
        assert_eq!(
            of_markdown(markdown),
            "Loop: A_ <b> $ANY$\n\nIn     Fires\nREADY  a * b\n\n- TOP\n  - KID\n\nx\n\nEnd"
        );
    }
}
