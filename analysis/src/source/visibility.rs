//! Which actions fwFSM's panels offer to an operator. A comment says so, and the model keeps no comments.

use super::outline::Item;
use crate::model::Action;
use crate::text::indentation::line_end;

pub fn is_hidden(text: &str, item: &Item, action: &Action) -> bool {
    let start = item.range_of(action.name.site).end();
    let head_end = action.parameters.last().map_or(start, |last| item.range_of(last.name.site).end());
    let rest = &text[usize::from(line_end(text, head_end))..];
    let next_line =
        smi_syntax::lines(rest).nth(1).map(|(_, line)| line.trim_start()).filter(|line| line.starts_with('!'));
    let mut lines = [&text[head_end.into()..line_end(text, head_end).into()]].into_iter().chain(next_line);
    lines.find_map(|line| line.split_once("!visible:")).is_some_and(|(_, value)| value.trim_start().starts_with('0'))
}
