//! The kinds of token and node.

macro_rules! kinds {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[repr(u16)]
        pub enum Kind { $($(#[$doc])* $name),* }

        impl Kind {
            pub(crate) const ALL: &[Kind] = &[$(Kind::$name),*];
        }
    };
}

kinds! {
    Whitespace, Newline, Comment,
    Name,
    /// Keywords are contextual: the parser turns a `Name` into one where it acts as one.
    Keyword,
    Number, String, UnclosedString,
    /// fwFSM's `$dp=...` default value.
    Datapoint,
    /// `$ANY$`, `$ALL$`, `$ASS$`, `$THIS$`, `$TOP$`, `$FWPART_` or a lone `$`.
    Prefix,
    Colon, Comma, Dot, Slash, Equals, Relation, Operator,
    OpenParen, CloseParen, OpenBrace, CloseBrace,
    Unknown,
    /// What the parser sees past the last token; never in a tree.
    End,

    File, Class, Object, ObjectSet, ClassRef, Attribute, NameList,
    Parameters, Parameter, Function, Subobject, State, When, Action, Block,
    /// A name with any fwFSM prefixes.
    Ident,
    /// `$(p)`.
    Variable,
    /// What a test or a command selects: an `Ident` or `Variable`, perhaps after `any_in` or `all_in`.
    Target,
    Or, And, Not, Paren, StateTest, EmptyTest, Comparison, Operand, Cast,
    Do, MoveTo, Stay, Continue, Call, Arguments, Argument,
    If, Branch, Else, Wait, WaitFor, For,
    Insert, Remove, RemoveAll, Create, Destroy, Set, Sleep, Report,
    SystemLine, OperatorLine, Device, DeviceMove, Requirement,
    Error,
}

impl Kind {
    #[inline]
    pub fn is_trivia(self) -> bool {
        matches!(self, Kind::Whitespace | Kind::Newline | Kind::Comment)
    }

    pub fn is_condition(self) -> bool {
        use Kind::*;
        matches!(self, Or | And | Not | Paren | StateTest | EmptyTest | Comparison)
    }
}
