//! What the walks compute with.

use std::ops::Not;

pub trait Logic {
    /// True or false, or something that stands for one of them. Constants must compare equal to `false` and `true`.
    type Bit: Clone + PartialEq + From<bool> + Not<Output = Self::Bit>;

    fn all(&mut self, bits: impl IntoIterator<Item = Self::Bit>) -> Self::Bit;

    fn any(&mut self, bits: impl IntoIterator<Item = Self::Bit>) -> Self::Bit {
        !self.all(bits.into_iter().map(Not::not))
    }

    fn and(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        self.all([a, b])
    }

    fn or(&mut self, a: Self::Bit, b: Self::Bit) -> Self::Bit {
        !self.and(!a, !b)
    }
}

#[derive(Clone, Copy)]
pub struct Booleans;

impl Logic for Booleans {
    type Bit = bool;

    fn all(&mut self, bits: impl IntoIterator<Item = bool>) -> bool {
        bits.into_iter().all(|bit| bit)
    }
}
