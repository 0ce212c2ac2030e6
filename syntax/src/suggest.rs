//! "Did you mean".

/// The candidate that `typed` is most likely a slip for, ignoring letter case. Ties go to the first.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    // The distance is quadratic in the length, and nobody types a longer name.
    const LONGEST: usize = 200;
    if typed.len() > LONGEST {
        return None;
    }
    let typed = typed.to_ascii_uppercase();
    let allowed = (typed.len() / 3).clamp(1, 3);
    candidates
        .into_iter()
        .filter(|candidate| candidate.len().abs_diff(typed.len()) <= allowed)
        .map(|candidate| (strsim::osa_distance(&typed, &candidate.to_ascii_uppercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < typed.len())
        .min_by_key(|&(distance, candidate)| (distance, !starts_with(candidate, &typed)))
        .map(|(_, candidate)| candidate)
}

/// Like [`nearest`], but so near that a slip is likelier than a name of its own. Numbers tell real names apart.
pub fn slip_for<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let letters = |name: &str| name.replace(|it: char| it.is_ascii_digit(), "").to_ascii_uppercase();
    let allowed = match typed.len() {
        ..4 => 0,
        4..12 => 1,
        _ => 2,
    };
    let (own, near) = (letters(typed), nearest(typed, candidates)?);
    let distance = strsim::osa_distance(&typed.to_ascii_uppercase(), &near.to_ascii_uppercase());
    (distance <= allowed && letters(near) != own).then_some(near)
}

fn starts_with(candidate: &str, typed: &str) -> bool {
    candidate.get(..typed.len()).is_some_and(|head| head.eq_ignore_ascii_case(typed))
}
