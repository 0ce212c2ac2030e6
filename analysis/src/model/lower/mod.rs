//! Tree to model. Both dialects lower to the same model; whatever is half typed is left out.

mod conditions;
mod declarations;
mod instructions;
pub mod lowering;
mod names;
pub mod oddities;
mod requirements;

use super::declaration::{Declaration, Dialect};
use lowering::{Lowered, Lowering};
use smi_syntax::{Parse, ast};
use std::sync::Arc;

/// The first declaration of an item.
pub fn lower(text: &str, dialect: Dialect) -> Lowered {
    let parse = &smi_syntax::parse(text);
    let mut lowering = Lowering::new(parse, dialect);
    let first = ast::File::of(parse).and_then(|file| file.declarations.into_iter().next());
    let declaration = first.and_then(|first| lowering.declaration(first, parse, text));
    lowering.finish(declaration.unwrap_or(Declaration::Nothing))
}

/// Its conditions may use the `$` forms.
pub fn lower_requirements(parse: &Parse) -> Lowered {
    let mut lowering = Lowering::new(parse, Dialect::Template);
    let requirements = lowering.requirements(ast::File::of(parse).map(|file| file.items).unwrap_or_default());
    lowering.finish(Declaration::Requirements(Arc::new(requirements)))
}
