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
    pub pieces: Vec<Piece>,
    /// Why the file has no pieces, if it was not parsed.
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
pub struct Piece {
    pub range: TextRange,
    pub lowered: Arc<Parsed>,
}

impl Piece {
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
    /// One declaration on its own, at the index that it has in its file. The pieces before it are empty.
    pub fn of_one_piece(text: String, index: usize, dialect: Dialect) -> Outline {
        let parsed = |text: &str| {
            Arc::new(Parsed { text: text.into(), dialect, lowered: lower(&smi_syntax::parse(text), dialect) })
        };
        let mut pieces = vec![Piece { range: TextRange::default(), lowered: parsed("") }; index];
        pieces.push(Piece { range: smi_syntax::range(0, text.len()), lowered: parsed(&text) });
        Outline { text: text.into(), pieces, refusal: None, export_map: None }
    }

    /// The index of the piece that holds an offset.
    pub fn piece_at(&self, offset: TextSize) -> Option<usize> {
        self.pieces.partition_point(|piece| piece.range.start() <= offset).checked_sub(1)
    }

    pub fn machines(&self) -> impl Iterator<Item = (usize, &Piece, &Arc<Machine>)> {
        self.pieces.iter().enumerate().filter_map(|(index, piece)| Some((index, piece, piece.machine()?)))
    }
}

/// Where a declaration stands, in a form that edits inside declarations do not change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Home {
    pub file: SourceFile,
    pub piece: usize,
}

impl Home {
    pub fn piece(self, db: &dyn SourceDb) -> &Piece {
        &outline(db, self.file).pieces[self.piece]
    }
}

pub fn dialect(kind: FileKind) -> Dialect {
    if kind == FileKind::Domain { Dialect::Plain } else { Dialect::Template }
}

/// A large file is parsed on two threads. They are not rayon's, whose threads take up other queries while they wait.
fn pieces(pool: &Pool<Parsed>, text: &str, cuts: &[Range<usize>], dialect: Dialect) -> Vec<Piece> {
    const LARGE: usize = 100_000;
    const STACK_SIZE: usize = 16 << 20;
    let piece = |cut: &Range<usize>| {
        let text = &text[cut.clone()];
        let parse = || Parsed { text: text.into(), dialect, lowered: lower(&smi_syntax::parse(text), dialect) };
        let lowered = pool.share((text, dialect), |known| (&*known.text, known.dialect) == (text, dialect), parse);
        Piece { range: smi_syntax::range(cut.start, cut.end), lowered }
    };
    let all = |cuts: &[Range<usize>]| cuts.iter().map(piece).collect::<Vec<_>>();
    if text.len() < LARGE {
        return all(cuts);
    }
    let (first, second) = cuts.split_at(cuts.partition_point(|cut| cut.start < text.len() / 2));
    std::thread::scope(|scope| {
        let helper = std::thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(scope, || all(second));
        let mut pieces = all(first);
        pieces.extend(helper.ok().and_then(|helper| helper.join().ok()).unwrap_or_else(|| all(second)));
        pieces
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
            return Outline { text: file.text(db).clone(), pieces: Vec::new(), refusal: None, export_map: None };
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
            pieces: vec![Piece { range: smi_syntax::range(0, text.len()), lowered }],
            text,
            refusal,
            export_map,
        };
    }
    let pieces = if refusal.is_none() { pieces(db.pieces(), &text, &cuts, dialect) } else { Vec::new() };
    Outline { pieces, text, refusal, export_map }
}

/// The model of each piece. It stays equal under edits of comments and layout, which spares all that reads only this.
#[salsa::tracked(returns(deref))]
pub fn declarations(db: &dyn SourceDb, file: SourceFile) -> Vec<Declaration> {
    outline(db, file).pieces.iter().map(|piece| piece.lowered.declaration.clone()).collect()
}

pub fn machine_at(db: &dyn SourceDb, home: Home) -> Option<&Arc<Machine>> {
    match declarations(db, home.file).get(home.piece)? {
        Declaration::Machine(machine) => Some(machine),
        _ => None,
    }
}
