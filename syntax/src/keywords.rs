//! The words of the language. They are contextual: anywhere else, each may be a name.

/// Words that open a declaration when a colon follows. The lexer must know them, since names may hold colons.
pub const HEADS: &[&str] = &["class", "object", "objectset", "parameters", "function", "subobject", "state", "action"];

/// Words that open a line of an action.
pub const INSTRUCTIONS: &[&str] = &[
    "do",
    "move_to",
    "if",
    "else",
    "endif",
    "end",
    "elseif",
    "call",
    "wait",
    "wait_for",
    "end_wait_for",
    "for",
    "end_for",
    "insert",
    "remove",
    "remove_all",
    "removeall",
    "create_object",
    "destroy_object",
    "set",
    "sleep",
    "report",
    "endinstate",
    "terminate_action",
];

/// Instructions that are read but never suggested: other spellings, and `for`, whose syntax is not published.
pub const RARE_INSTRUCTIONS: &[&str] =
    &["end", "elseif", "for", "end_for", "removeall", "endinstate", "terminate_action"];

/// Words that follow the condition of a state's clause.
pub const RESPONSES: &[&str] = &["move_to", "do", "stay_in_state", "endinstate", "terminate_action"];

pub const STATE_TESTS: &[&str] = &["in_state", "not_in_state"];
pub const EMPTY_TESTS: &[&str] = &["empty", "is_empty", "not_empty"];
pub const TESTS: &[&str] = &["in_state", "not_in_state", "empty", "is_empty", "not_empty"];
pub const QUANTIFIERS: &[&str] = &["any_in", "all_in"];

/// Words that open an item of a requirements file.
pub const REQUIREMENT_HEADS: &[&str] = &["system", "operator", "device", "require"];
pub const DEVICE_LINES: &[&str] = &["on", "from", "may", "when"];
pub const CLAIMS: &[&str] = &["never", "once_settled", "after", "reachable_again"];
/// What `require` can ask for by name alone.
pub const PROPERTIES: &[&str] = &["no_intermediate_states", "responsiveness", "progress"];

const OTHER_WORDS: &[&str] = &[
    "when",
    "then",
    "stay_in_state",
    "continue",
    "and",
    "or",
    "not",
    "in",
    "from",
    "is_of_class",
    "of_class",
    "union",
    "int",
    "float",
    "string",
    "this",
    "void",
];

/// Whether SML gives this word a meaning of its own somewhere, in any letter case.
pub fn is_keyword(word: &str) -> bool {
    [HEADS, INSTRUCTIONS, TESTS, QUANTIFIERS, OTHER_WORDS].concat().iter().any(|known| known.eq_ignore_ascii_case(word))
}
