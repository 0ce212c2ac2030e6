//! How much a check looks for.

/// How much is checked. Each depth includes those before it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Depth {
    /// What one machine and its children's names decide.
    Quick,
    /// Command loops too.
    Full,
    /// Oscillations too.
    Deep,
}
