//! Why an export cannot take a change.

/// A change that the export has no place for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("the change at line {line} cannot be stored in the export: {obstacle}")]
pub struct Unstorable {
    line: usize,
    obstacle: Obstacle,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Obstacle {
    #[error("the text must begin with this type's `class:` line, as it was, and hold no other declaration")]
    OtherClass,
    #[error("an export keeps comments and code only in a state or a function, so move this into one")]
    AboveStates,
    #[error("an export keeps nothing below a menu separator, so move this above it")]
    BelowSeparator,
    #[error("a device type has no clauses, bodies, functions or comments there")]
    InDevice,
    #[error("an export keeps no comment at the end of this line, so give the comment a line of its own")]
    CommentOnHead,
    #[error("write only a name here, with any parameters in parentheses and no attribute such as `/initial_state`")]
    NoName,
    #[error("`!visible:` must be followed by a number")]
    NoVisibility,
    #[error(
        "this is not one whole clause, from `when` to its `move_to`, `do` or `stay_in_state`; each clause must begin a line"
    )]
    NoWholeClause,
    #[error("`parameters:` and functions must stand above the states, and clauses above the actions of their state")]
    OutOfOrder,
    #[error("a `|` would end the clause in a `.dpl` file")]
    BarInClause,
    #[error("a `.dpl` file cannot keep two states of one name apart")]
    RepeatedState,
    #[error("XML has no place for a type's own parameters or functions; `smi-lsp extract` writes a file that has")]
    NotInXml,
    #[error("an export cannot hold the character U+{:04X}", u32::from(*.0))]
    Letter(char),
    #[error("this line would not read back as it was typed")]
    ReadsOtherwise,
}

impl Obstacle {
    /// The line counts from 1.
    pub fn at(self, line: usize) -> Unstorable {
        Unstorable { line, obstacle: self }
    }
}
