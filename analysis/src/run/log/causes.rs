//! The clause or `move_to` behind a report, in its domain and in the type that the domain was generated from.

use crate::model::{Destination, Key, Machine, Op, Response, Site, instructions};
use crate::query::database::Db;
use crate::semantics::engine::state::system::TransitionSystem;
use crate::source::declarations::machine_at;
use crate::source::inputs::System;
use crate::source::outline::outline;
use crate::source::span::{Span, span_at};
use crate::system::generated::type_of_class;
use crate::text::wording::one_line;
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::Arc;

#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct LogCause {
    pub span: Span,
    /// Only where the type has exactly one such line.
    pub in_type: Option<Span>,
    /// Its text, on one line.
    pub code: String,
}

/// What a clause or a `move_to` keeps when it is generated: its state, its action, and where it leads.
type Essence = (Key, Option<Key>, Option<Key>);

struct Part {
    site: Site,
    essence: Essence,
    /// The states that a clause tests for. The generator may leave some out.
    tested: Vec<Key>,
}

fn parts(machine: &Machine) -> Vec<Part> {
    let body = &machine.body;
    let named = |to: &Destination| to.state().map(|state| machine.state_name(state).key());
    let mut parts = Vec::new();
    for (clause, when) in body.clauses() {
        let response = if let Response::Do { name, .. } = &when.response {
            Some(name.name.key())
        } else {
            when.response.destination().and_then(named)
        };
        let tested = when.condition.tests(body).flat_map(|test| &test.states).map(|word| word.name.key()).collect();
        parts.push(Part { site: when.site, essence: (machine.state_name(clause.state).key(), None, response), tested });
    }
    for (state, action) in body.routines() {
        let essence = |to: Option<Key>| {
            (state.map(|it| machine.state_name(it).clone()).unwrap_or_default().key(), Some(action.name.name.key()), to)
        };
        parts.push(Part { site: action.site, essence: essence(None), tested: Vec::new() });
        for instruction in instructions(&action.block) {
            let sites: Vec<(Site, &Destination)> = match &instruction.op {
                Op::MoveTo(to) => vec![(instruction.site, to)],
                Op::WaitFor(whens) => {
                    whens.iter().filter_map(|it| Some((it.site, it.response.destination()?))).collect()
                }
                _ => Vec::new(),
            };
            parts.extend(sites.into_iter().map(|(site, to)| Part {
                site,
                essence: essence(named(to)),
                tested: Vec::new(),
            }));
        }
    }
    parts
}

/// The one of a type's parts that became the part at `index`.
fn original<'p>(copies: &[Part], index: usize, originals: &'p [Part]) -> Option<&'p Part> {
    let own = &copies[index];
    let alike: Vec<&Part> = originals.iter().filter(|it| it.essence == own.essence).collect();
    let is_alike = |it: &&Part| it.essence == own.essence;
    if alike.len() == copies.iter().filter(is_alike).count() {
        return alike.get(copies[..index].iter().filter(is_alike).count()).copied();
    }
    let mut fitting = alike.into_iter().filter(|it| own.tested.iter().all(|state| it.tested.contains(state)));
    fitting.next().filter(|_| fitting.next().is_none())
}

/// By item and site.
pub type Causes = FxHashMap<(usize, Site), Arc<LogCause>>;

pub fn causes_in(db: &dyn Db, system: System, loaded: &TransitionSystem) -> Causes {
    let (mut causes, mut seen) = (Causes::default(), FxHashSet::default());
    let sources =
        loaded.units.iter().filter(|unit| unit.program.is_some()).filter_map(|unit| unit.kind.source.as_ref());
    for &(declaration, ref machine) in sources.filter(|(declaration, _)| seen.insert(*declaration)) {
        let of_type = type_of_class(db, system, declaration);
        let (copies, originals) =
            (parts(machine), of_type.and_then(|it| machine_at(db, it)).map(|it| parts(it)).unwrap_or_default());
        for (index, part) in copies.iter().enumerate() {
            let span = span_at(db, declaration, part.site);
            let in_type = of_type
                .zip(original(&copies, index, &originals))
                .map(|(declaration, it)| span_at(db, declaration, it.site));
            let text = &outline(db, declaration.file).text[span.sml_range()];
            let code = one_line(if text.starts_with("action") { text.lines().next().unwrap_or(text) } else { text });
            causes.insert((declaration.item, part.site), Arc::new(LogCause { span, in_type, code }));
        }
    }
    causes
}
