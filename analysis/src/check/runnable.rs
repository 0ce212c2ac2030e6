//! Refuses to run a system that could not be read in full, since a run of what is left would mislead. No setting and no
//! `allow` comment changes that.

use super::file::quick_findings;
use crate::error::{Error, ScenarioError};
use crate::finding::Finding;
use crate::model::Subject;
use crate::query::database::Db;
use crate::rules::toolchain::syntax::{first_syntax_error, refusal};
use crate::run::scenario::{Bound, Scenario};
use crate::run::sources::place_of;
use crate::source::codes::{Code, Severity};
use crate::source::declarations::DeclarationId;
use crate::source::inputs::{FileKind, SourceFile};
use crate::source::outline::outline;
use crate::source::readers::exported_types;
use crate::source::span::Span;
use crate::system::binding::Binding;
use crate::system::hierarchy::{TreeProblem, hierarchy};
use crate::system::network::NodeKind;
use rustc_hash::FxHashSet;
use smi_syntax::TextSize;

const NAME_ERRORS: [Code; 4] =
    [Code::UndeclaredState, Code::UndeclaredAction, Code::UndeclaredName, Code::DuplicateName];

fn faulty(db: &dyn Db, span: Span, message: String) -> Error {
    ScenarioError::Faulty { place: place_of(db, span), message }.into()
}

pub fn runnable<'a>(db: &'a dyn Db, scenario: Scenario) -> Result<Bound<'a>, Error> {
    let system = scenario.system;
    let told = |finding: &Finding| faulty(db, finding.span, finding.message.clone());
    let unread = || system.files(db).iter().find_map(|&file| refusal(db, file)).map(|it| told(&it));
    if let Some(file) = scenario.file.filter(|file| file.kind(db) == FileKind::Requirements)
        && let Some(error) = quick_findings(db, system, file).iter().find(|it| it.severity == Severity::Error)
    {
        return Err(unread().unwrap_or_else(|| told(error)));
    }
    let bound = scenario.resolve(db).map_err(|error| unread().unwrap_or(error))?;
    let top = bound.binding.top;
    if top.domain.is_none()
        && let Some(TreeProblem { file, range, flaw }) = hierarchy(db, system).problems.first()
    {
        return Err(faulty(db, Span::of_text(*file, *range), flaw.to_string()));
    }
    for (file, items) in declarations_of(&bound.binding) {
        let items = |offset: TextSize| outline(db, file).item_at(offset).is_some_and(|it| items.contains(&it));
        // A fault of an export itself concerns the type that it stands in. One that stands in none may be a part of
        // any.
        let concerns = |at: usize| {
            let mut types = exported_types(db, file).map.types.iter();
            types.find(|it| it.excerpt.body.contains(&at)).is_none_or(|it| items(it.rendered.start()))
        };
        let is_own = |Finding { span, .. }: &&Finding| match (file.kind(db), span.rendered) {
            _ if span.file != file => false,
            (FileKind::Export, None) => concerns(span.range.start().into()),
            _ => items(span.sml_range().start()),
        };
        let mut errors =
            quick_findings(db, system, file).iter().filter(|it| it.severity == Severity::Error).filter(is_own);
        match errors.find(|it| it.code == Code::SyntaxError || NAME_ERRORS.contains(&it.code)) {
            Some(error) if error.code == Code::SyntaxError => {
                return Err(faulty(db, error.span, format!("syntax error: {}", error.message)));
            }
            Some(error) => return Err(told(error)),
            None => {}
        }
    }
    let kinds = bound.binding.kinds(&bound.binding.nodes);
    let mut broken =
        kinds.iter().filter_map(|kind| kind.source.as_ref()).filter(|(_, machine)| machine.has_syntax_error);
    if let Some(error) = broken.find_map(|(declaration, _)| first_syntax_error(db, declaration.file)) {
        return Err(faulty(db, error.span, format!("syntax error: {}", error.message)));
    }
    match top.network.kind_of(top.node) {
        NodeKind { source: None, name, .. } => {
            Err(unread()
                .unwrap_or(ScenarioError::UnknownType { node: top.name().clone(), type_name: name.clone() }.into()))
        }
        _ => Ok(bound),
    }
}

/// By file, the items that declare a system's machines, objects and sets.
fn declarations_of(binding @ Binding { top, nodes, .. }: &Binding) -> Vec<(SourceFile, FxHashSet<usize>)> {
    let kinds = binding.kinds(nodes);
    let mut declarations: Vec<DeclarationId> =
        kinds.iter().filter_map(|kind| kind.source.as_ref()).map(|(declaration, _)| *declaration).collect();
    if let Some((file, domain)) = top.network.domain.zip(top.domain) {
        let objects = nodes.iter().filter_map(|&node| domain.objects.get(node.index())?.item);
        let named = kinds.iter().filter_map(|kind| kind.logic()).flat_map(|machine| &machine.subjects);
        let sets = named.filter(|it| matches!(it, Subject::Set(_))).filter_map(|it| domain.set_id(it.name()));
        let sets = sets.flat_map(|set| domain.simple_sets(set).chain([set])).map(|set| domain.sets[set].item);
        declarations.extend(objects.chain(sets).map(|item| DeclarationId { file, item }));
    }
    let mut by_file: Vec<(SourceFile, FxHashSet<usize>)> = Vec::new();
    for DeclarationId { file, item } in declarations {
        match by_file.iter_mut().find(|(known, _)| *known == file) {
            Some((_, items)) => _ = items.insert(item),
            None => by_file.push((file, FxHashSet::from_iter([item]))),
        }
    }
    by_file
}
