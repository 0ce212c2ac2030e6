//! One parsed declaration, which all files with the same text share.

use crate::model::lower::lowering::Lowered;
use crate::model::lower::{lower, lower_requirements, oddities};
use crate::model::{Dialect, Heading};
use std::sync::Arc;

/// A model with the text that it was made from.
pub struct Parsed {
    pub text: Arc<str>,
    pub dialect: Dialect,
    pub lowered: Lowered,
    pub heading: Heading,
}

impl Parsed {
    pub fn of_sml(text: Arc<str>, dialect: Dialect) -> Parsed {
        let mut lowered = lower(&text, dialect);
        lowered.oddities.extend(oddities::of_lengths(&text));
        Parsed { text, dialect, heading: Heading::of(&lowered.declaration), lowered }
    }

    pub fn of_requirements(text: Arc<str>) -> Parsed {
        let lowered = lower_requirements(&smi_syntax::parse_requirements(&text));
        Parsed { text, dialect: Dialect::Template, lowered, heading: Heading::Nothing }
    }
}

/// All else follows from the text.
impl PartialEq for Parsed {
    fn eq(&self, other: &Parsed) -> bool {
        (&self.text, self.dialect) == (&other.text, other.dialect)
    }
}

impl Eq for Parsed {}

impl std::ops::Deref for Parsed {
    type Target = Lowered;

    fn deref(&self) -> &Lowered {
        &self.lowered
    }
}
