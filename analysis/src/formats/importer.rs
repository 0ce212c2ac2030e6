//! What fwFSM's import of a `.fsm` file (v30r4) needs. Like the generator, it goes by the first word of each line.

use smi_syntax::{Kind, Lexeme, lex};

/// The import does not trim an action's parameters, and would then take a blank for the type of each later one.
pub fn importable(template: &str) -> String {
    let tight = |line: &str| {
        let mut follows_comma = false;
        let is_kept =
            |it: &Lexeme| !std::mem::replace(&mut follows_comma, it.kind == Kind::Comma) || it.kind != Kind::Whitespace;
        lex(line).filter(is_kept).map(|it| it.text).collect::<String>()
    };
    template
        .split_inclusive('\n')
        .map(|line| if first_word(line) == "action:" { tight(line) } else { line.into() })
        .collect()
}

fn first_word(line: &str) -> &str {
    line.split([' ', '\t', '/']).find(|word| !word.is_empty()).unwrap_or_default()
}

/// Each line of an extracted type that the import would lose or change, from 1, and how. Respelling those would change
/// what the node does, so that is left to the user.
pub fn import_losses(template: &str) -> Vec<(usize, &'static str)> {
    let mut is_in_body = false;
    let loss = |line: &str| {
        let (word, first) = (first_word(line), lex(line).find(|it| !it.kind.is_trivia()));
        let has_in_string = |letters: &[char]| lex(line).any(|it| it.kind == Kind::String && it.text.contains(letters));
        is_in_body = matches!(word, "action:" | "function:") || (is_in_body && word != "state:");
        match word {
            "function:" => Some("fwFSM v30r4 imports no functions"),
            "action:" if line.split(['(', '!']).next().is_some_and(|it| it.contains("NV_")) => {
                Some("it skips an action with `NV_` in its name")
            }
            "action:" if has_in_string(&[',', ')']) => Some("it cuts parameters at a `,` or `)`, even inside quotes"),
            "parameters:" if has_in_string(&[',', '/']) => {
                Some("it cuts parameters at a `,` or `/`, even inside quotes")
            }
            "when" if is_in_body => Some("it takes a clause of a `wait_for` for one of the state"),
            _ if is_in_body || word == "!panel:" => None,
            _ if word != "when" && first.is_some_and(|it| it.is("when")) => {
                Some("it knows a clause only by `when` in lower case, and then a blank")
            }
            _ => line.contains('|').then_some("a `|` would cut this clause in two"),
        }
    };
    smi_syntax::lines(template)
        .map(|(_, line)| line)
        .map(loss)
        .zip(1..)
        .filter_map(|(loss, line)| Some((line, loss?)))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::{import_losses, importable};

    #[test]
    fn only_an_actions_head_loses_the_blanks_after_its_commas() {
        let template =
            "parameters: int A, int B\naction: GO(S = \"a, b\", int N)\t!visible: 1\ndo X(S=S, N=N) $ALL$T\n";
        assert_eq!(importable(template), template.replace(", int N", ",int N"));
    }

    #[test]
    fn each_line_that_the_import_would_lose_is_named() {
        let template = "class: T\n!panel: a|b\nfunction: F\nstate: A\nwhen ( X empty ) do GO\nwhen( X empty ) do GO
when ( X empty ) do GO ! a|b\naction: NV_GO\naction: GO(S = \"a,b\")\nreport ( INFO, \"|\" )\nwait_for\nwhen ( X empty ) continue\n";
        assert_eq!(import_losses(template).iter().map(|it| it.0).collect::<Vec<_>>(), [3, 6, 7, 8, 9, 12]);
    }
}
