//! The domain of a log that does not name it.

use crate::formats::log::line::{LogLine, is_built_in};
use crate::model::Name;
use crate::query::database::Db;
use crate::source::inputs::SourceFile;
use crate::system::domain::domain;
use std::collections::BTreeSet;

pub fn domain_of_lines(db: &dyn Db, domains: &[SourceFile], lines: &str) -> Option<usize> {
    let nodes = lines.lines().filter_map(|line| LogLine::parse(line)?.1.node()).filter(|it| !is_built_in(it));
    let names: BTreeSet<Name> = nodes.map(Name::new).collect();
    let known = |file: SourceFile| {
        let domain = domain(db, file);
        names.iter().filter(|name| domain.object_id(name).is_some()).count()
    };
    let counts: Vec<usize> = domains.iter().map(|&file| known(file)).collect();
    let (best, &most) = counts.iter().enumerate().max_by_key(|it| it.1)?;
    (2 * most > names.len() && counts.iter().filter(|&&it| it == most).count() == 1).then_some(best)
}
