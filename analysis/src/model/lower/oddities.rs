//! Text that is valid, and that the model has no place for, but that a reader or the real tools take in another way.

use smi_syntax::{TextRange, TextSize};

#[derive(Debug, PartialEq, Eq)]
pub enum Oddity {
    /// An `and` that stands in an `or` without parentheses.
    MixedOperators(TextRange),
    /// With the attributes that may stand there.
    UnknownAttribute {
        name: TextRange,
        known: &'static [&'static str],
    },
    /// `/associated`, and the end of the name or class that it follows.
    Associated {
        attribute: TextRange,
        after: TextSize,
    },
    /// And the end of the class's name.
    AttributeBeforeClass {
        attribute: TextRange,
        class_end: TextSize,
    },
    /// `is_of_class K`, and the start of the list.
    ClassAfterMembers {
        class: TextRange,
        members: TextSize,
    },
    ClauseArguments(TextRange),
    /// The `any_in` of a `do`.
    CommandToAny(TextRange),
    /// From `not` up to what it negates, and the comparison's operator.
    NegatedComparison {
        not: TextRange,
        relation: TextRange,
    },
    EmptyBranch(TextRange),
}
