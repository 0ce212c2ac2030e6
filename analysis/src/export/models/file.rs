//! What an export gives.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ModelLanguage {
    Mcrl2,
    Promela,
}

/// A file to write.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ExportedFile {
    /// Safe on every system.
    pub name: String,
    pub text: String,
}
