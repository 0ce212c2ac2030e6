//! What happens by itself while the user types.

use crate::text::edits::Edit;
use crate::text::indentation::{indentation, line_start};
use smi_syntax::keywords::REQUIREMENT_HEADS;
use smi_syntax::{TextRange, TextSize};

/// Each head, with the one that it stands a step inside of.
const HEADS: [(&str, &[&str]); 7] = [
    ("class", &[]),
    ("object", &[]),
    ("objectset", &[]),
    ("parameters", &["class", "object"]),
    ("function", &["class", "object"]),
    ("state", &["class", "object"]),
    ("action", &["state"]),
];
const STEP: &str = "    ";

fn head_of(line: &str) -> Option<&str> {
    let word = line.split_once(':')?.0.trim();
    HEADS.iter().map(|(head, _)| *head).find(|head| head.eq_ignore_ascii_case(word))
}

/// After the colon of `state:` or its like: the indentation of the last such line, or else a step more than its
/// holder's.
pub fn indented_head(text: &str, offset: TextSize) -> Option<Edit> {
    let start = line_start(text, offset);
    let typed = &text[TextRange::new(start, offset)];
    let head = head_of(typed).filter(|_| typed.ends_with(':') && typed.matches(':').count() == 1)?;
    let holders = HEADS.iter().find(|(own, _)| *own == head)?.1;
    let earlier = || text[..start.into()].rsplit(['\r', '\n']);
    let last = |heads: &[&str]| earlier().find(|line| head_of(line).is_some_and(|it| heads.contains(&it)));
    let blanks = |line: &str| indentation(line, 0.into()).to_owned();
    let wanted = match last(&[head]) {
        Some(sibling) => blanks(sibling),
        None => last(holders).map(|holder| blanks(holder) + STEP).unwrap_or_default(),
    };
    reindented(text, offset, wanted)
}

/// After the blank that follows `require` or its like: the indentation of the file's first such line.
pub fn indented_statement(text: &str, offset: TextSize) -> Option<Edit> {
    let is_head = |word: &str| REQUIREMENT_HEADS.iter().any(|head| head.eq_ignore_ascii_case(word));
    let start = line_start(text, offset);
    text[TextRange::new(start, offset)].trim_start().strip_suffix(' ').filter(|word| is_head(word))?;
    let mut earlier = text[..start.into()].split(['\r', '\n']);
    let first = earlier.find(|line| line.split_whitespace().next().is_some_and(is_head));
    reindented(text, offset, first.map(|line| indentation(line, 0.into()).to_owned()).unwrap_or_default())
}

fn reindented(text: &str, offset: TextSize, wanted: String) -> Option<Edit> {
    let present = indentation(text, offset);
    (present != wanted)
        .then(|| Edit { range: TextRange::at(line_start(text, offset), TextSize::of(present)), text: wanted })
}

/// Whether the blank before the offset follows a word that wants a name.
pub fn expects_name(text: &str, offset: TextSize) -> bool {
    let line = &text[TextRange::new(line_start(text, offset), offset)];
    let last = smi_syntax::lex(line).filter(|it| it.kind != smi_syntax::Kind::Whitespace).last();
    last.is_some_and(|it| it.is_any(&["in_state", "not_in_state", "move_to", "do", "call", "any_in", "all_in"]))
}

#[cfg(test)]
mod tests {
    use super::{expects_name, indented_head, indented_statement};
    use crate::text::edits::apply_edits;
    use smi_syntax::TextSize;

    #[test]
    fn a_head_goes_where_its_siblings_are_or_a_step_inside_its_holder() {
        let last_line = |text: &str| {
            let edited = apply_edits(text, indented_head(text, TextSize::of(text)).as_slice());
            edited.lines().last().unwrap().to_owned()
        };
        assert_eq!(last_line("class: A\r\n\tstate: B\r\n\t\taction: C\r\n\t\t\tSTATE :"), "\tSTATE :");
        assert_eq!(last_line("class: A\n  state: B\n            action:"), "      action:");
        assert_eq!(last_line("class: A\n  state: B\n    object:"), "object:");
        assert_eq!(last_line("class: A\n      state: B:"), "      state: B:");
        assert_eq!(last_line("class: A\n      ! state:"), "      ! state:");
    }

    #[test]
    fn a_statement_of_requirements_goes_where_the_first_is() {
        let typed = |text: &str| apply_edits(text, indented_statement(text, TextSize::of(text)).as_slice());
        assert_eq!(
            typed("system A\nrequire a\n    never ( B )\n    require "),
            "system A\nrequire a\n    never ( B )\nrequire "
        );
        assert_eq!(typed("! x\r\n  system A\r\n\t\tDevice "), "! x\r\n  system A\r\n  Device ");
        for kept in ["system A\n    never ", "system A\n    require x ", "system A\n    ! require "] {
            assert_eq!(typed(kept), kept);
        }
    }

    #[test]
    fn names_are_listed_after_some_words_and_not_in_comments() {
        let expects = |text: &str| expects_name(text, TextSize::of(text));
        assert!(expects("when ( $ANY$T IN_STATE ") && expects("x\n  do "));
        assert!(!expects("do GO ") && !expects("! what to do ") && !expects("move_to\n "));
    }
}
