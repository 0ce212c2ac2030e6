//! What a machine tests and commands.

use super::name::Name;

/// The pseudo-type that selects every child of a node.
pub const ALL_CHILDREN: &str = "FwCHILDREN";

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Subject {
    Object(Name),
    Set(Name),
    /// The children of a type, or all of them for [`ALL_CHILDREN`].
    Type(Name),
    /// A bare `$T`, which fwFSM writes out for each such child. So it names those that operators have excluded, too.
    EachOfType(Name),
    /// `$ASS$T` or `$THIS$T`: one object of the framework's choosing.
    Peer(Name),
    /// `$(p)` where an object belongs.
    ObjectParameter(Name),
    /// `$(p)` where a set belongs.
    SetParameter(Name),
}

impl Subject {
    pub fn name(&self) -> &Name {
        use Subject::*;
        let (Object(name)
        | Set(name)
        | Type(name)
        | EachOfType(name)
        | Peer(name)
        | ObjectParameter(name)
        | SetParameter(name)) = self;
        name
    }

    /// The same in another version of a machine. Only a type's name keeps its case.
    pub fn is_like(&self, other: &Subject) -> bool {
        let is_same_sort = std::mem::discriminant(self) == std::mem::discriminant(other);
        self == other || (is_same_sort && !self.is_type() && self.name().is(other.name()))
    }

    pub fn is_type(&self) -> bool {
        matches!(self, Subject::Type(_) | Subject::EachOfType(_))
    }

    /// Whether fwFSM deletes every mention of it, at a node where it selects some child or none.
    pub fn is_deleted(&self, selects_child: bool) -> bool {
        self.is_type() && !selects_child
    }

    pub fn is_parameter(&self) -> bool {
        matches!(self, Subject::ObjectParameter(_) | Subject::SetParameter(_))
    }

    pub fn is_plural(&self) -> bool {
        matches!(self, Subject::Set(_) | Subject::SetParameter(_)) || self.is_type()
    }
}
