//! rowan's types for our language, and untyped ways to a node's parts. Lowering reads [`ast`](crate::ast) instead.

use crate::error::SyntaxError;
use crate::kind::Kind;
use rowan::{GreenNode, TextRange, TextSize};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sml {}

impl rowan::Language for Sml {
    type Kind = Kind;

    #[inline]
    fn kind_from_raw(raw: rowan::SyntaxKind) -> Kind {
        Kind::ALL[usize::from(raw.0)]
    }

    fn kind_to_raw(kind: Kind) -> rowan::SyntaxKind {
        rowan::SyntaxKind(kind as u16)
    }
}

pub type Node = rowan::SyntaxNode<Sml>;
pub type Token = rowan::SyntaxToken<Sml>;

/// A node's own parts. Any of them may be missing in half-typed text.
pub trait NodeView {
    fn child(&self, kind: Kind) -> Option<Node>;
    fn children_of(&self, kind: Kind) -> impl Iterator<Item = Node>;
    /// Direct tokens, without blanks and comments.
    fn tokens(&self) -> impl Iterator<Item = Token>;
    fn token(&self, kind: Kind) -> Option<Token>;
    fn has_keyword(&self, word: &str) -> bool;
    fn condition(&self) -> Option<Node>;
}

impl NodeView for Node {
    fn child(&self, kind: Kind) -> Option<Node> {
        self.children_of(kind).next()
    }

    fn children_of(&self, kind: Kind) -> impl Iterator<Item = Node> {
        self.children().filter(move |child| child.kind() == kind)
    }

    fn tokens(&self) -> impl Iterator<Item = Token> {
        self.children_with_tokens().filter_map(|part| part.into_token()).filter(|token| !token.kind().is_trivia())
    }

    fn token(&self, kind: Kind) -> Option<Token> {
        self.tokens().find(|token| token.kind() == kind)
    }

    fn has_keyword(&self, word: &str) -> bool {
        self.tokens().any(|token| token.kind() == Kind::Keyword && token.text().eq_ignore_ascii_case(word))
    }

    fn condition(&self) -> Option<Node> {
        self.children().find(|child| child.kind().is_condition())
    }
}

#[derive(Debug, Clone)]
pub struct Parse {
    pub(crate) green: GreenNode,
    pub errors: Vec<SyntaxError>,
}

impl Parse {
    pub fn root(&self) -> Node {
        Node::new_root(self.green.clone())
    }
}

/// The range of bytes `start..end`. Callers bound texts far below 4 GiB.
pub fn range(start: usize, end: usize) -> TextRange {
    TextRange::new(TextSize::new(start as u32), TextSize::new(end as u32))
}
