//! Machines as a fix would leave them, so that their parents can be checked before any file has changed.

use crate::model::{Name, Vocabulary};
use crate::source::db::SourceDb;
use crate::source::declarations::{DeclarationId, vocabulary_at};
use std::sync::Arc;

/// All that a parent's checks see of a machine.
#[derive(Clone, PartialEq, Eq)]
pub struct Draft {
    pub declaration: DeclarationId,
    pub vocabulary: Arc<Vocabulary>,
    /// The states that it cannot reach, if that is known.
    pub unreached: Option<Vec<Name>>,
}

#[derive(Clone, Copy, Default)]
pub struct Drafts<'a>(pub &'a [Draft]);

impl<'a> Drafts<'a> {
    /// The latest.
    pub fn of(self, declaration: DeclarationId) -> Option<&'a Draft> {
        self.0.iter().rfind(|draft| draft.declaration == declaration)
    }

    pub fn vocabulary(self, db: &'a dyn SourceDb, declaration: DeclarationId) -> Option<&'a Vocabulary> {
        self.of(declaration).map(|draft| &*draft.vocabulary).or_else(|| vocabulary_at(db, declaration))
    }
}
