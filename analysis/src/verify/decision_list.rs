//! Short conditions that sort points into classes: a decision list, found greedily.

use super::budget::{Budget, GaveUp};
use fixedbitset::FixedBitSet;

/// A set of points.
pub type Points = FixedBitSet;

/// An `or` of `and`s of literals, as indexes. One `and` with no literal is always true.
pub type Formula = Vec<Vec<usize>>;

/// With more classes left, only so many of the largest are tried for the next row.
const MOST_TRIED: usize = 24;

/// One row for each class, of which the first true one counts. No row is true at a point of `spared`. Each literal is
/// given as the points where it is true, and of equally good ones the first is taken.
pub fn rows(
    budget: &Budget,
    literals: &[Points],
    classes: &[Points],
    spared: &Points,
) -> Result<Vec<(usize, Formula)>, GaveUp> {
    let mut left: Vec<usize> = (0..classes.len()).collect();
    left.sort_by_cached_key(|&class| std::cmp::Reverse(classes[class].count_ones(..)));
    let mut open = classes.iter().fold(spared.clone(), |all, class| &all | class);
    let mut rows = Vec::new();
    loop {
        let mut tried = Vec::new();
        for &class in left.iter().take(MOST_TRIED) {
            tried.push((class, formula(budget, literals, &classes[class], &(&open ^ &classes[class]))?));
        }
        let length = |(_, formula): &(usize, Formula)| (formula.concat().len(), formula.concat());
        let Some(row) = tried.into_iter().min_by_key(length) else { return Ok(rows) };
        left.retain(|&class| class != row.0);
        open.difference_with(&classes[row.0]);
        rows.push(row);
    }
}

/// True at all of `wanted`, and at none of `barred`.
fn formula(budget: &Budget, literals: &[Points], wanted: &Points, barred: &Points) -> Result<Formula, GaveUp> {
    let (mut formula, mut uncovered) = (Formula::new(), wanted.clone());
    while !uncovered.is_clear() {
        budget.supervisor.checkpoint();
        budget.require_time()?;
        let term = term(literals, &uncovered, barred).ok_or(GaveUp)?;
        uncovered.difference_with(&within(literals, &term, wanted));
        formula.push(term);
    }
    // A later term may cover all that an earlier one did.
    for index in (0..formula.len()).rev() {
        budget.require_time()?;
        let term = formula.remove(index);
        let mut own = within(literals, &term, wanted);
        formula.iter().for_each(|other| own.difference_with(&within(literals, other, wanted)));
        if !own.is_clear() {
            formula.insert(index, term);
        }
    }
    formula.sort();
    Ok(formula)
}

fn within(literals: &[Points], term: &[usize], points: &Points) -> Points {
    term.iter().fold(points.clone(), |points, &literal| &points & &literals[literal])
}

/// Grown by Quinlan's information gain, and then pruned. `None` if the literals cannot tell the points apart.
fn term(literals: &[Points], wanted: &Points, barred: &Points) -> Option<Vec<usize>> {
    let (mut term, mut kept, mut wrong) = (Vec::new(), wanted.clone(), barred.clone());
    while !wrong.is_clear() {
        let purity = |kept: usize, wrong: usize| (kept as f64 / (kept + wrong) as f64).ln();
        let (all_kept, all_wrong) = (kept.count_ones(..), wrong.count_ones(..));
        let gain = |(id, literal): (usize, &Points)| {
            let (kept, wrong) = (kept.intersection_count(literal), wrong.intersection_count(literal));
            (kept > 0 && wrong < all_wrong)
                .then(|| (id, kept as f64 * (purity(kept, wrong) - purity(all_kept, all_wrong))))
        };
        let (best, _) = literals.iter().enumerate().filter_map(gain).min_by(|a, b| b.1.total_cmp(&a.1))?;
        kept.intersect_with(&literals[best]);
        wrong.intersect_with(&literals[best]);
        term.push(best);
    }
    for index in (0..term.len()).rev() {
        let literal = term.remove(index);
        if !within(literals, &term, barred).is_clear() {
            term.insert(index, literal);
        }
    }
    term.sort_unstable();
    Some(term)
}
