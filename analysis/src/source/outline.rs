//! From a file's text to its declarations. Each declaration is parsed under its own text, so an edit reparses one.

use super::db::SourceDb;
use super::inputs::{FileKind, SourceFile};
use super::limits::MAX_DECLARATION_SIZE;
use super::parsed::Parsed;
use super::pool::Pool;
use super::readers::exported_types;
use crate::formats::exported::source_map::SourceMap;
use crate::model::lower::{lower, lower_requirements};
use crate::model::{Declaration, Dialect, Machine, Site};
use smi_syntax::{SyntaxError, TextRange, TextSize};
use std::ops::Range;
use std::sync::Arc;

/// A file as SML. For an export that is a rendering of its types, and every range in analysis refers to it.
pub struct Outline {
    pub text: Arc<str>,
    pub items: Vec<Item>,
    /// Why the file has no items, if it was not parsed.
    pub refusal: Option<Refusal>,
    /// From the rendering back to the export.
    pub export_map: Option<Arc<SourceMap>>,
}

pub enum Refusal {
    NotSml(SyntaxError),
    /// Where the declaration starts.
    Oversized(TextSize),
}

/// One declaration and the comments after it.
#[derive(Clone)]
pub struct Item {
    pub range: TextRange,
    pub lowered: Arc<Parsed>,
}

impl Item {
    pub fn range_of(&self, site: Site) -> TextRange {
        self.lowered.sites[site.0 as usize] + self.range.start()
    }

    pub fn machine(&self) -> Option<&Arc<Machine>> {
        match &self.lowered.declaration {
            Declaration::Machine(machine) => Some(machine),
            _ => None,
        }
    }
}

impl Outline {
    /// One declaration on its own, at the index that it has in its file. The items before it are empty.
    pub fn of_one_item(text: String, index: usize, dialect: Dialect) -> Outline {
        let parsed = |text: &str| {
            Arc::new(Parsed { text: text.into(), dialect, lowered: lower(&smi_syntax::parse(text), dialect) })
        };
        let mut items = vec![Item { range: TextRange::default(), lowered: parsed("") }; index];
        items.push(Item { range: smi_syntax::range(0, text.len()), lowered: parsed(&text) });
        Outline { text: text.into(), items, refusal: None, export_map: None }
    }

    /// The index of the item that holds an offset.
    pub fn item_at(&self, offset: TextSize) -> Option<usize> {
        self.items.partition_point(|item| item.range.start() <= offset).checked_sub(1)
    }

    pub fn machines(&self) -> impl Iterator<Item = (usize, &Item, &Arc<Machine>)> {
        self.items.iter().enumerate().filter_map(|(index, item)| Some((index, item, item.machine()?)))
    }
}

/// Where a declaration stands, in a form that edits inside declarations do not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct DeclarationId {
    pub file: SourceFile,
    pub item: usize,
}

impl DeclarationId {
    pub fn item(self, db: &dyn SourceDb) -> &Item {
        &outline(db, self.file).items[self.item]
    }
}

pub fn dialect(kind: FileKind) -> Dialect {
    if kind == FileKind::Domain { Dialect::Plain } else { Dialect::Template }
}

/// A large file is parsed on two threads. They are not rayon's, whose threads take up other queries while they wait.
fn items(pool: &Pool<Parsed>, text: &str, cuts: &[Range<usize>], dialect: Dialect) -> Vec<Item> {
    const LARGE: usize = 100_000;
    const STACK_SIZE: usize = 16 << 20;
    let item = |cut: &Range<usize>| {
        let text = &text[cut.clone()];
        let parse = || Parsed { text: text.into(), dialect, lowered: lower(&smi_syntax::parse(text), dialect) };
        let lowered = pool.share((text, dialect), |known| (&*known.text, known.dialect) == (text, dialect), parse);
        Item { range: smi_syntax::range(cut.start, cut.end), lowered }
    };
    let all = |cuts: &[Range<usize>]| cuts.iter().map(item).collect::<Vec<_>>();
    if text.len() < LARGE {
        return all(cuts);
    }
    let (first, second) = cuts.split_at(cuts.partition_point(|cut| cut.start < text.len() / 2));
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, || all(second));
        let mut items = all(first);
        items.extend(helper.ok().and_then(|helper| helper.join().ok()).unwrap_or_else(|| all(second)));
        items
    })
}

/// Parsing takes many times a declaration's size in memory, so this limit comes before those that need the model.
fn oversized(cuts: &[Range<usize>]) -> Option<Refusal> {
    let cut = cuts.iter().find(|cut| cut.len() > MAX_DECLARATION_SIZE)?;
    Some(Refusal::Oversized(TextSize::new(cut.start as u32)))
}

#[salsa::tracked(no_eq)]
pub fn outline(db: &dyn SourceDb, file: SourceFile) -> Outline {
    let (text, export_map) = match file.kind(db) {
        FileKind::Hierarchy => {
            return Outline { text: file.text(db).clone(), items: Vec::new(), refusal: None, export_map: None };
        }
        FileKind::Export => {
            let export = exported_types(db, file);
            (export.sml.clone(), Some(export.map.clone()))
        }
        _ => (file.text(db).clone(), None),
    };
    let dialect = dialect(file.kind(db));
    let cuts = smi_syntax::split(&text);
    let screened = if export_map.is_none() { smi_syntax::screen(&text) } else { None };
    let refusal = screened.map(Refusal::NotSml).or_else(|| oversized(&cuts));
    if file.kind(db) == FileKind::Requirements && refusal.is_none() {
        let lowered = lower_requirements(&smi_syntax::parse_requirements(&text));
        let lowered = Arc::new(Parsed { text: (*text).into(), dialect, lowered });
        return Outline {
            items: vec![Item { range: smi_syntax::range(0, text.len()), lowered }],
            text,
            refusal,
            export_map,
        };
    }
    let items = if refusal.is_none() { items(db.items(), &text, &cuts, dialect) } else { Vec::new() };
    Outline { items, text, refusal, export_map }
}

/// The model of each item. It stays equal under edits of comments and layout, which spares all that reads only this.
#[salsa::tracked(returns(deref))]
pub fn declarations(db: &dyn SourceDb, file: SourceFile) -> Vec<Declaration> {
    outline(db, file).items.iter().map(|item| item.lowered.declaration.clone()).collect()
}

pub fn machine_at(db: &dyn SourceDb, declaration: DeclarationId) -> Option<&Arc<Machine>> {
    match declarations(db, declaration.file).get(declaration.item)? {
        Declaration::Machine(machine) => Some(machine),
        _ => None,
    }
}
