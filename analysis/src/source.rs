//! From a file's text to its declarations. Each declaration is parsed under its own text, so an edit reparses one.

use crate::db::{Db, FileKind, SourceFile};
use crate::finding::Code;
use crate::limits::MAX_DECLARATION_SIZE;
use crate::model::lower::{lower, lower_requirements, lowering::Lowered};
use crate::model::{Declaration, Dialect, Machine, Site};
use crate::pool::Pool;
use crate::system::dpl::{self, SourceMap};
use smi_syntax::{SyntaxError, TextRange, TextSize};
use std::ops::Range;
use std::sync::Arc;

/// A file as SML. For an export that is a rendering of its types, and every range in analysis refers to it.
pub struct Outline {
    pub text: Arc<str>,
    pub pieces: Vec<Piece>,
    /// Why the file has no pieces, if it was not parsed.
    pub refusal: Option<(Code, SyntaxError)>,
    /// From the rendering back to the export.
    pub export_map: Option<Arc<SourceMap>>,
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
    pub fn piece(self, db: &dyn Db) -> &Piece {
        &outline(db, self.file).pieces[self.piece]
    }
}

pub fn dialect(kind: FileKind) -> Dialect {
    if kind == FileKind::Domain { Dialect::Plain } else { Dialect::Template }
}

/// A model with the text that it was made from.
pub struct Parsed {
    text: Box<str>,
    dialect: Dialect,
    lowered: Lowered,
}

impl std::ops::Deref for Parsed {
    type Target = Lowered;

    fn deref(&self) -> &Lowered {
        &self.lowered
    }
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
fn oversized(cuts: &[Range<usize>]) -> Option<(Code, SyntaxError)> {
    let cut = cuts.iter().find(|cut| cut.len() > MAX_DECLARATION_SIZE)?;
    let limit = MAX_DECLARATION_SIZE >> 20;
    let message = format!("this declaration is larger than the limit of {limit} MiB, so this file was not checked");
    Some((Code::LimitExceeded, SyntaxError { range: smi_syntax::range(cut.start, cut.start), message }))
}

#[salsa::tracked(no_eq)]
pub fn outline(db: &dyn Db, file: SourceFile) -> Outline {
    let (text, export_map) = match file.kind(db) {
        FileKind::Hierarchy => {
            return Outline { text: file.text(db).clone(), pieces: Vec::new(), refusal: None, export_map: None };
        }
        FileKind::Export => {
            let export = dpl::export(db, file);
            (export.sml.clone(), Some(export.map.clone()))
        }
        _ => (file.text(db).clone(), None),
    };
    let dialect = dialect(file.kind(db));
    let cuts = smi_syntax::split(&text);
    let screened = if export_map.is_none() { smi_syntax::screen(&text) } else { None };
    let refusal = screened.map(|error| (Code::SyntaxError, error)).or_else(|| oversized(&cuts));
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
    let pieces = if refusal.is_none() { pieces(&db.shared().pieces, &text, &cuts, dialect) } else { Vec::new() };
    Outline { pieces, text, refusal, export_map }
}

/// The model of each piece. It stays equal under edits of comments and layout, which spares all that reads only this.
#[salsa::tracked(returns(deref))]
pub fn declarations(db: &dyn Db, file: SourceFile) -> Vec<Declaration> {
    outline(db, file).pieces.iter().map(|piece| piece.lowered.declaration.clone()).collect()
}

pub fn machine_at(db: &dyn Db, home: Home) -> Option<&Arc<Machine>> {
    match declarations(db, home.file).get(home.piece)? {
        Declaration::Machine(machine) => Some(machine),
        _ => None,
    }
}
