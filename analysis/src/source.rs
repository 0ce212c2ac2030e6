//! From a file's text to its declarations. Each declaration is parsed under its own text, so an edit reparses one.

use crate::db::{Db, FileKind, SourceFile};
use crate::model::{Declaration, Dialect, Lowered, Machine, Site, lower, lower_requirements};
use crate::system::dpl::{self, SourceMap};
use smi_syntax::{SyntaxError, TextRange, TextSize};
use std::sync::Arc;

/// A file as SML. For an export that is a rendering of its types, and every range in analysis refers to it.
pub struct Outline {
    pub text: Arc<str>,
    pub pieces: Vec<Piece>,
    /// Why the file has no pieces, if it was screened out.
    pub refusal: Option<SyntaxError>,
    /// From the rendering back to the export.
    pub export_map: Option<Arc<SourceMap>>,
}

/// One declaration and the comments after it.
#[derive(Clone)]
pub struct Piece {
    pub range: TextRange,
    pub lowered: Arc<Lowered>,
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

#[salsa::interned]
struct PieceText<'db> {
    #[returns(deref)]
    text: String,
    #[returns(copy)]
    dialect: Dialect,
}

#[salsa::tracked]
fn lower_piece<'db>(db: &'db dyn Db, piece: PieceText<'db>) -> Arc<Lowered> {
    Arc::new(lower(&smi_syntax::parse(piece.text(db)), piece.dialect(db)))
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
    let refusal = if export_map.is_none() { smi_syntax::screen(&text) } else { None };
    if file.kind(db) == FileKind::Requirements && refusal.is_none() {
        let lowered = Arc::new(lower_requirements(&smi_syntax::parse_requirements(&text)));
        return Outline {
            pieces: vec![Piece { range: smi_syntax::range(0, text.len()), lowered }],
            text,
            refusal,
            export_map,
        };
    }
    let cuts = if refusal.is_none() { smi_syntax::split(&text) } else { Vec::new() };
    let dialect = dialect(file.kind(db));
    let piece = |cut: std::ops::Range<usize>| Piece {
        range: smi_syntax::range(cut.start, cut.end),
        lowered: lower_piece(db, PieceText::new(db, &text[cut], dialect)).clone(),
    };
    Outline { pieces: cuts.into_iter().map(piece).collect(), text, refusal, export_map }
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
