//! One parsed declaration, which all files with the same text share.

use crate::model::Dialect;
use crate::model::lower::lowering::Lowered;

/// A model with the text that it was made from.
pub struct Parsed {
    pub text: Box<str>,
    pub dialect: Dialect,
    pub lowered: Lowered,
}

impl std::ops::Deref for Parsed {
    type Target = Lowered;

    fn deref(&self) -> &Lowered {
        &self.lowered
    }
}
