//! What is gathered while one declaration is lowered.

use super::oddities::Oddity;
use crate::model::body::{Comparison, StateId, StateTest, SubjectId};
use crate::model::declaration::{Declaration, Dialect};
use crate::model::name::{Key, Name};
use crate::model::subject::Subject;
use crate::model::word::{Site, Word};
use rustc_hash::FxHashMap;
use smi_syntax::{Parse, SyntaxError, TextRange, ast};

/// One declaration, with what only its text knows.
#[derive(Debug, PartialEq, Eq)]
pub struct Lowered {
    pub declaration: Declaration,
    /// The range of each [`Site`].
    pub sites: Vec<TextRange>,
    pub flaws: Vec<Flaw>,
    pub oddities: Vec<Oddity>,
}

/// Text that is not valid where it stands.
#[derive(Debug, PartialEq, Eq)]
pub enum Flaw {
    Unparsed(SyntaxError),
    /// A `$` form in plain SML.
    TemplateForm(TextRange),
    ParameterInRequirement(TextRange),
}

pub struct Lowering {
    pub dialect: Dialect,
    pub sites: Vec<TextRange>,
    pub flaws: Vec<Flaw>,
    pub has_template_form: bool,
    pub oddities: Vec<Oddity>,
    /// Each comparison and `$(p)`, which a requirement may not have.
    pub parameter_uses: Vec<TextRange>,
    pub subjects: Vec<Subject>,
    pub subject_ids: FxHashMap<Subject, SubjectId>,
    pub states: FxHashMap<Key, StateId>,
    pub functions: FxHashMap<Key, usize>,
    pub tests: Vec<StateTest>,
    pub comparisons: Vec<Comparison>,
    pub questions: FxHashMap<String, usize>,
    pub locals: Locals,
}

/// Tells apart parameters that share a name.
#[derive(Default)]
pub struct Locals {
    pub state: StateId,
    pub routine: u32,
    pub parameters: Vec<Name>,
}

impl Lowering {
    pub fn new(parse: &Parse, dialect: Dialect) -> Lowering {
        Lowering {
            dialect,
            sites: Vec::new(),
            flaws: parse.errors.iter().cloned().map(Flaw::Unparsed).collect(),
            has_template_form: false,
            oddities: Vec::new(),
            parameter_uses: Vec::new(),
            subjects: Vec::new(),
            subject_ids: FxHashMap::default(),
            states: FxHashMap::default(),
            functions: FxHashMap::default(),
            tests: Vec::new(),
            comparisons: Vec::new(),
            questions: FxHashMap::default(),
            locals: Locals::default(),
        }
    }

    pub fn finish(mut self, declaration: Declaration) -> Lowered {
        self.sites.shrink_to_fit();
        Lowered { declaration, sites: self.sites, flaws: self.flaws, oddities: self.oddities }
    }

    pub fn site(&mut self, range: TextRange) -> Site {
        self.sites.push(range);
        Site(self.sites.len() as u32 - 1)
    }

    pub fn word(&mut self, name: ast::Name) -> Word {
        Word { name: Name::new(name.text), site: self.site(name.range) }
    }
}

/// The model outlives the views, so it must not keep their allocations, as collecting in place would.
pub fn lower_each<View, Model>(views: Vec<View>, lower: impl FnMut(View) -> Option<Model>) -> Vec<Model> {
    let mut models = Vec::with_capacity(views.len());
    models.extend(views.into_iter().filter_map(lower));
    models
}
