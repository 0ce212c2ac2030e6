//! Whether a line of the console is a command of the simulator, or something to evaluate.

use smi_syntax::{Kind, Lexeme};

/// Of the commands in the help, whose usage ends at two blanks.
fn verbs() -> impl Iterator<Item = &'static str> {
    let usages = smi_analysis::SIMULATOR_HELP.lines().filter_map(|line| line.split("  ").next());
    usages.flat_map(|it| it.split(", ")).filter_map(|it| it.split(' ').next())
}

/// A node may have a command's name, in capitals.
pub fn is_bare_command(line: &str) -> bool {
    verbs().any(|verb| verb == line)
}

pub fn is_command(line: &str) -> bool {
    let mut words = line.split_whitespace().map(str::to_ascii_lowercase);
    let has_verb = words.next().is_some_and(|first| verbs().any(|verb| verb == first));
    has_verb && words.next().is_none_or(|second| second != "in_state" && second != "not_in_state")
}

/// For a line that is neither: whether it was meant as a command, and so which fault to tell.
pub fn may_be_command(line: &str) -> bool {
    let first = line.split_whitespace().next().unwrap_or_default();
    let is_slip = smi_syntax::nearest(first, verbs()).is_some() && !line.to_ascii_lowercase().contains("in_state");
    let is_of_condition = |it: Lexeme| {
        matches!(it.kind, Kind::Relation | Kind::OpenParen | Kind::Prefix | Kind::Dot)
            || smi_syntax::nearest(it.text, ["in_state", "not_in_state", "empty", "not_empty"]).is_some()
    };
    is_slip || !smi_syntax::lex(line).any(is_of_condition)
}
