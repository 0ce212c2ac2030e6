//! What the keywords of a requirements file mean.

use super::structure::{TokenKind, tokens};
use crate::model::Property;
use crate::query::checks::FileCheck;
use crate::run::caveats::meaning;
use crate::text::indentation::line_start;
use smi_syntax::{TextRange, TextSize};

/// The keywords, what they mean, and an example.
const WORDS: &[(&[&str], &str, &str)] = &[
    (&["system"], "The top node. The requirements are about it and all nodes below it.", "system HV_TOP"),
    (
        &["operator", "sends", "to"],
        "The commands that an operator may send, at any time and in any order. Without such a line, no command is tried.",
        "operator sends ON, OFF to HV_TOP",
    ),
    (
        &["device"],
        "What one device does, or all devices of a type. SML does not say that, so every answer rests on these lines.",
        "device Channel obeys\n    may move_to TRIPPED",
    ),
    (
        &["obeys"],
        "A command leads the device to the state of the same name. It does nothing else, unless a line below says so.",
        "device Channel obeys\n    on RESET move_to OFF",
    ),
    (
        &["takes_any_state"],
        "The device may go to any of its states at any time, whatever it is sent. A device with no line does this.",
        "device Sensor takes_any_state",
    ),
    (
        &["on"],
        "The state to which a command leads the device. Several lines give several outcomes.",
        "on RESET move_to OFF",
    ),
    (&["from"], "From this state the device goes on by itself, sooner or later.", "from RAMPING move_to ON"),
    (
        &["may"],
        "The device may make this move at any time, or never. Use it for a trip.",
        "from ON may move_to TRIPPED",
    ),
    (
        &["when"],
        "The device follows the other children of its parent, as a majority object does.",
        "when ( $ALL$Channel in_state ERROR ) move_to MAJORITY_ERROR",
    ),
    (&["move_to"], "The state to which the device goes.", "on RESET move_to OFF"),
    (
        &["require"],
        "A claim about the system, with a name that you choose. It holds, it fails, or it is undecided.",
        "require recovers\n    reachable_again ( HV_TOP in_state ON )",
    ),
    (
        &["never"],
        "The condition is false at every moment, also while commands and states are on their way.",
        "never ( LEFT in_state UP and RIGHT in_state DOWN )",
    ),
    (
        &["once_settled"],
        "The condition is true whenever the system has settled: no node has work to do, and no device is on its way.",
        "once_settled ( $ALL$Channel not_in_state TRIPPED or HV_TOP in_state ERROR )",
    ),
    (
        &["after", "eventually"],
        "Whenever the trigger happens, the condition is true or becomes true. Meanwhile the operator sends nothing, and no \
         device makes a `may` move.",
        "after ( $ANY$Channel in_state TRIPPED ) eventually ( HV_TOP in_state ERROR )",
    ),
    (
        &["do"],
        "The trigger is that the operator sends this command to this node.",
        "after do OFF HV_TOP eventually ( $ALL$Channel in_state OFF )",
    ),
    (
        &["reachable_again"],
        "Whatever has happened, some commands and moves of devices lead to this condition. It says that the system can recover.",
        "reachable_again ( HV_TOP in_state ON )",
    ),
];

/// Markdown.
pub fn hover<'a>(check: &'a FileCheck<'a>, offset: TextSize) -> Option<(TextRange, String)> {
    let text = &*check.outline.text;
    let (start, mut words) = (line_start(text, offset), Vec::new());
    let mut end = start;
    for lexeme in smi_syntax::lex(&text[start.into()..]).take_while(|it| it.kind != smi_syntax::Kind::Newline) {
        let range = TextRange::at(end, TextSize::of(lexeme.text));
        end = range.end();
        if lexeme.kind == smi_syntax::Kind::Name && range.start() <= offset {
            words.push((range, lexeme.text.to_ascii_lowercase()));
        }
    }
    let (range, word) = words.last().filter(|(range, _)| range.contains_inclusive(offset))?;
    let property = Property::ALL.into_iter().find(|it| it.name() == word);
    if let Some(property) = property.filter(|_| words.len() == 2 && words[0].1 == "require") {
        return Some((*range, format!("**{}:** {}.", property.name(), meaning(property))));
    }
    // A state or a command may be spelt as a keyword is.
    tokens(check).iter().find(|(own, kind, _)| own == range && *kind == TokenKind::Keyword)?;
    let (says, example) = match (words[0].1.as_str(), word.as_str()) {
        ("operator", "once_settled") => (
            "The operator sends these commands only when no node has work to do, and no device is on its way.",
            "operator sends ON, OFF to HV_TOP once_settled",
        ),
        _ => WORDS.iter().find(|it| it.0.contains(&word.as_str())).map(|it| (it.1, it.2))?,
    };
    Some((*range, format!("**{word}:** {says}\n\nFor example:\n\n```smi\n{example}\n```")))
}
