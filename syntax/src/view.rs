//! How typed views are read from a tree. Each part of a node goes to the first field of its view that has room for it.

use crate::kind::Kind;
use crate::tree::Sml;
use rowan::{GreenNodeData, GreenTokenData, Language, NodeOrToken, TextRange, TextSize};

/// A node or token, and where it starts.
#[derive(Clone, Copy)]
pub struct Part<'a> {
    pub green: NodeOrToken<&'a GreenNodeData, &'a GreenTokenData>,
    pub start: TextSize,
}

impl<'a> Part<'a> {
    #[inline]
    pub fn kind(self) -> Kind {
        Sml::kind_from_raw(self.green.kind())
    }

    #[inline]
    pub fn range(self) -> TextRange {
        TextRange::at(self.start, self.green.text_len())
    }

    /// A token's text.
    #[inline]
    pub fn text(self) -> Option<&'a str> {
        self.green.into_token().map(GreenTokenData::text)
    }

    /// Without blanks and comments.
    pub fn parts(self) -> impl Iterator<Item = Part<'a>> {
        let (mut children, mut next) = (self.green.into_node().map(GreenNodeData::children), self.start);
        std::iter::from_fn(move || {
            children.as_mut()?.find_map(|green| {
                let part = Part { green, start: next };
                next += green.text_len();
                (!part.kind().is_trivia()).then_some(part)
            })
        })
    }

    /// Whether a view may leave it out: it is the same in every node of its kind, or it has had a syntax error.
    pub fn says_nothing(self) -> bool {
        use Kind::{CloseBrace, CloseParen, Colon, Comma, Dot, Equals, Error, Keyword, OpenBrace, OpenParen, Slash};
        matches!(
            self.kind(),
            Keyword | Colon | Comma | Dot | Slash | Equals | OpenParen | CloseParen | OpenBrace | CloseBrace | Error
        )
    }
}

pub trait View<'a>: Sized {
    fn read(part: Part<'a>) -> Option<Self>;
}

impl<'a, T: View<'a>> View<'a> for Box<T> {
    fn read(part: Part<'a>) -> Option<Self> {
        T::read(part).map(Box::new)
    }
}

/// Any part may be missing from half-typed text, so a field is an `Option` or a `Vec`.
pub trait Field<'a> {
    fn take(&mut self, part: Part<'a>) -> bool;
}

impl<'a, T: View<'a>> Field<'a> for Option<T> {
    fn take(&mut self, part: Part<'a>) -> bool {
        if self.is_some() {
            return false;
        }
        *self = T::read(part);
        self.is_some()
    }
}

impl<'a, T: View<'a>> Field<'a> for Vec<T> {
    fn take(&mut self, part: Part<'a>) -> bool {
        let Some(view) = T::read(part) else { return false };
        self.push(view);
        true
    }
}

/// Declares views: `token` for a token of some kinds (and texts), `node` for a node with its parts, `either` for a
/// choice.
macro_rules! views {
    ($($(#[$doc:meta])* $form:ident $name:ident $(($kinds:pat))? { $($body:tt)* })*) => {
        $(views!(@$form [$(#[$doc])*] $name ($($kinds)?) { $($body)* });)*
    };
    (@token [$($doc:tt)*] $name:ident ($kinds:pat) { $($words:expr)? }) => {
        $($doc)*
        #[derive(Clone, Copy)]
        pub struct $name<'a> {
            pub text: &'a str,
            pub range: TextRange,
        }

        impl<'a> View<'a> for $name<'a> {
            fn read(part: Part<'a>) -> Option<Self> {
                let text = part.text().filter(|_| matches!(part.kind(), $kinds))?;
                $($words.iter().find(|word| word.eq_ignore_ascii_case(text))?;)?
                Some($name { text, range: part.range() })
            }
        }
    };
    (@node [$($doc:tt)*] $name:ident ($kinds:pat) { $($field:ident: $type:ty),* $(,)? }) => {
        $($doc)*
        pub struct $name<'a> {
            pub range: TextRange,
            $(pub $field: $type,)*
        }

        impl<'a> View<'a> for $name<'a> {
            fn read(node: Part<'a>) -> Option<Self> {
                if !matches!(node.kind(), $kinds) {
                    return None;
                }
                let mut view = $name { range: node.range(), $($field: Default::default(),)* };
                for part in node.parts() {
                    let is_taken = $(Field::take(&mut view.$field, part))||*;
                    debug_assert!(is_taken || part.says_nothing(), "{} drops a {:?}", stringify!($name), part.kind());
                }
                Some(view)
            }
        }
    };
    (@either [$($doc:tt)*] $name:ident () { $($choice:ident),* $(,)? }) => {
        $($doc)*
        pub enum $name<'a> { $($choice(Box<$choice<'a>>)),* }

        impl $name<'_> {
            pub fn range(&self) -> TextRange {
                match self { $($name::$choice(view) => view.range),* }
            }
        }

        impl<'a> View<'a> for $name<'a> {
            fn read(part: Part<'a>) -> Option<Self> {
                None$(.or_else(|| View::read(part).map($name::$choice)))*
            }
        }
    };
}

pub(crate) use views;
