//! Indexes with types of their own, so that a state is never passed where a subject belongs.

pub trait Id: Copy + Ord + std::hash::Hash {
    fn new(index: usize) -> Self;
    fn index(self) -> usize;
}

impl Id for usize {
    fn new(index: usize) -> usize {
        index
    }

    fn index(self) -> usize {
        self
    }
}

/// Like `enumerate` and `position`.
pub trait WithIds: Iterator + Sized {
    fn with_ids<I: Id>(self) -> impl Iterator<Item = (I, Self::Item)> {
        self.enumerate().map(|(index, item)| (I::new(index), item))
    }

    fn position_id<I: Id>(mut self, is_wanted: impl FnMut(Self::Item) -> bool) -> Option<I> {
        self.position(is_wanted).map(I::new)
    }
}

impl<T: Iterator> WithIds for T {}

/// Declares a type of index, with the integer that holds it.
macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident($integer:ty)) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub $integer);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }

            /// Those of a list of this length.
            #[allow(dead_code, reason = "not every list is counted through")]
            pub fn below(length: usize) -> std::iter::Map<std::ops::Range<usize>, impl Fn(usize) -> $name + Clone> {
                (0..length).map($crate::model::id::Id::new)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
                self.0.fmt(out)
            }
        }

        impl $crate::model::id::Id for $name {
            fn new(index: usize) -> Self {
                $name(index as $integer)
            }

            fn index(self) -> usize {
                $name::index(self)
            }
        }

        id_type!(@index $name [T]);
        id_type!(@index $name Vec<T>);
    };
    (@index $name:ident $list:ty) => {
        impl<T> std::ops::Index<$name> for $list {
            type Output = T;

            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for $list {
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

pub(crate) use id_type;
