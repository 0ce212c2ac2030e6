//! From a file's text to its declarations. Each declaration is parsed under its own text, so an edit reparses one.

use super::db::SourceDb;
use super::inputs::{FileKind, SourceFile};
use super::limits::MAX_DECLARATION_SIZE;
use super::parsed::Parsed;
use super::pool::Pool;
use super::readers::exported_types;
use crate::formats::exported::source_map::SourceMap;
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
    /// One declaration, as if it were the whole file.
    pub fn of_one_item(lowered: Arc<Parsed>) -> Outline {
        let text = lowered.text.clone();
        let item = Item { range: TextRange::up_to(TextSize::of(&*text)), lowered };
        Outline { text, items: vec![item], refusal: None, export_map: None }
    }

    /// The index of the item that holds an offset.
    pub fn item_at(&self, offset: TextSize) -> Option<usize> {
        self.items.partition_point(|item| item.range.start() <= offset).checked_sub(1)
    }

    pub fn machines(&self) -> impl Iterator<Item = (usize, &Item, &Arc<Machine>)> {
        self.items.iter().enumerate().filter_map(|(index, item)| Some((index, item, item.machine()?)))
    }
}

pub fn dialect(kind: FileKind) -> Dialect {
    if kind == FileKind::Domain { Dialect::Plain } else { Dialect::Template }
}

/// A large file is parsed on two threads. They are not rayon's, whose threads take up other queries while they wait.
fn items(pool: &Pool<Parsed>, whole: &Arc<str>, cuts: &[Range<usize>], dialect: Dialect) -> Vec<Item> {
    const LARGE: usize = 100_000;
    const STACK_SIZE: usize = 16 << 20;
    let item = |cut: &Range<usize>| {
        let text = &whole[cut.clone()];
        let lowered = parsed(pool, text, dialect, || if cuts.len() == 1 { whole.clone() } else { text.into() });
        Item { range: smi_syntax::range(cut.start, cut.end), lowered }
    };
    let all = |cuts: &[Range<usize>]| cuts.iter().map(item).collect::<Vec<_>>();
    if whole.len() < LARGE {
        return all(cuts);
    }
    let (first, second) = cuts.split_at(cuts.partition_point(|cut| cut.start < whole.len() / 2));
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

#[salsa::tracked(returns(deref), no_eq)]
pub fn outline(db: &dyn SourceDb, file: SourceFile) -> Arc<Outline> {
    outline_of_version(db, file, file.text(db))
}

/// Its positions are those of an earlier text, and may never be shown.
#[salsa::tracked(no_eq)]
pub fn outline_of_headings(db: &dyn SourceDb, file: SourceFile) -> Arc<Outline> {
    Arc::new(read(db, file, file.text_of_headings(db)))
}

/// Until a file is edited its three texts are one, and are read once.
pub fn outline_of_version(db: &dyn SourceDb, file: SourceFile, text: &Arc<str>) -> Arc<Outline> {
    let earlier = outline_of_headings(db, file);
    if Arc::ptr_eq(text, file.text_of_headings(db)) {
        return earlier.clone();
    }
    Arc::new(edited(db.items(), earlier, text).unwrap_or_else(|| read(db, file, text)))
}

/// Reads only the declarations that differ from those of an earlier text. `None` if their number has changed,
/// or if the file may have to be refused.
fn edited(pool: &Pool<Parsed>, earlier: &Outline, text: &Arc<str>) -> Option<Outline> {
    let (mut items, mut start) = (Vec::with_capacity(earlier.items.len()), 0);
    // With one declaration nothing is gained, and the reasons to refuse a whole file are still open.
    for Item { lowered: old, .. } in Some(&earlier.items).filter(|it| it.len() > 1)? {
        let rest = Some(&text[start..]).filter(|rest| !rest.is_empty())?;
        let own = &rest[..smi_syntax::first_piece(rest, Some(&old.text))];
        let lowered = match own == &*old.text {
            true => old.clone(),
            false if own.len() > MAX_DECLARATION_SIZE || smi_syntax::screen(own).is_some() => return None,
            false => parsed(pool, own, old.dialect, || own.into()),
        };
        items.push(Item { range: smi_syntax::range(start, start + own.len()), lowered });
        start += own.len();
    }
    (start == text.len()).then(|| Outline { text: text.clone(), items, refusal: None, export_map: None })
}

fn parsed(pool: &Pool<Parsed>, text: &str, dialect: Dialect, owned: impl FnOnce() -> Arc<str>) -> Arc<Parsed> {
    let is_same = |known: &Parsed| (&*known.text, known.dialect) == (text, dialect);
    pool.share((text, dialect), is_same, || Parsed::of_sml(owned(), dialect))
}

fn read(db: &dyn SourceDb, file: SourceFile, text: &Arc<str>) -> Outline {
    let (text, export_map) = match file.kind(db) {
        FileKind::Hierarchy => {
            return Outline { text: text.clone(), items: Vec::new(), refusal: None, export_map: None };
        }
        FileKind::Export => {
            let export = exported_types(db, file);
            (export.sml.clone(), Some(export.map.clone()))
        }
        _ => (text.clone(), None),
    };
    let cuts = smi_syntax::split(&text);
    let screened = if export_map.is_none() { smi_syntax::screen(&text) } else { None };
    let refusal = screened.map(Refusal::NotSml).or_else(|| oversized(&cuts));
    if file.kind(db) == FileKind::Requirements && refusal.is_none() {
        return Outline::of_one_item(Arc::new(Parsed::of_requirements(text)));
    }
    let items = if refusal.is_none() { items(db.items(), &text, &cuts, dialect(file.kind(db))) } else { Vec::new() };
    Outline { items, text, refusal, export_map }
}
