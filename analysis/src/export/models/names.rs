//! Identifiers and comments that are safe in any language.

use crate::model::{Id, Key, Name};
use rustc_hash::{FxHashMap, FxHashSet};

/// Gives each name an identifier of letters, digits and `_`. No two are equal even ignoring case, since some become
/// file names. The prefix keeps them apart from keywords and from other name spaces.
pub struct NameSpace {
    prefix: &'static str,
    pub entries: Vec<(Name, String)>,
    ids: FxHashMap<Key, usize>,
    taken: FxHashSet<String>,
}

impl NameSpace {
    pub fn new<'a>(prefix: &'static str, names: impl IntoIterator<Item = &'a Name>) -> NameSpace {
        let mut space =
            NameSpace { prefix, entries: Vec::new(), ids: FxHashMap::default(), taken: FxHashSet::default() };
        for name in names {
            if !space.ids.contains_key(&name.key()) {
                space.ids.insert(name.key(), space.entries.len());
                space.add(name);
            }
        }
        space
    }

    /// Each gets an identifier of its own, even where two names are equal.
    pub fn each<'a>(prefix: &'static str, names: impl IntoIterator<Item = &'a Name>) -> NameSpace {
        let mut space = NameSpace::new(prefix, []);
        names.into_iter().for_each(|name| space.add(name));
        space
    }

    fn add(&mut self, name: &Name) {
        const LONGEST: usize = 48;
        let safe: String =
            name.chars().take(LONGEST).map(|it| if it.is_ascii_alphanumeric() { it } else { '_' }).collect();
        let numbered = (2..).map(|number| format!("{}{safe}_{number}", self.prefix));
        let mut candidates = [format!("{}{safe}", self.prefix)].into_iter().chain(numbered);
        let free = candidates.find(|candidate| self.taken.insert(candidate.to_ascii_uppercase())).unwrap_or_default();
        self.entries.push((name.clone(), free));
    }

    pub fn at(&self, id: impl Id) -> &str {
        &self.entries[id.index()].1
    }

    pub fn of(&self, name: &Name) -> Option<&str> {
        self.ids.get(&name.key()).map(|&index| self.at(index))
    }

    pub fn identifiers(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(_, identifier)| identifier.as_str())
    }
}

/// Text that can neither end a comment nor continue it on the next line.
pub fn comment(text: &str) -> String {
    let printable = text.replace(|it: char| !(it.is_ascii_graphic() || it == ' ') || it == '\\', "?");
    printable.replace("*/", "* /").replace("/*", "/ *").replace("??/", "? ?/")
}
