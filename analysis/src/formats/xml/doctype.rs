//! The entities that a file declares for itself. No other file is ever opened for one.

use crate::formats::exported::Quoted;
use crate::formats::exported::quoting::reference;
use rustc_hash::FxHashMap;

/// Entities made of entities can stand for any amount of text.
const MOST_EXPANDED: usize = 16 << 20;
const DEEPEST: usize = 32;

pub struct Doctype<'a> {
    /// Those that the file uses.
    pub entities: FxHashMap<&'a str, String>,
    pub default_attribute: Option<usize>,
}

/// `None` for one that stands in another file.
type Declared<'a> = FxHashMap<&'a str, Option<&'a str>>;

impl<'a> Doctype<'a> {
    /// Fails, with the place, if the rest of the text uses an entity that cannot be read.
    pub fn read(text: &'a str, place: Quoted) -> Result<Doctype<'a>, (usize, String)> {
        let (mut declared, mut default_attribute) = (Declared::default(), None);
        for (at, declaration) in declarations(&text[place.clone()]) {
            if let Some((name, rest)) =
                declaration.strip_prefix("ENTITY").and_then(|it| it.trim_start().split_once(char::is_whitespace))
            {
                let value = ['"', '\''].iter().find_map(|&quote| rest.trim().strip_prefix(quote)?.strip_suffix(quote));
                declared.entry(name).or_insert(value);
            } else if declaration.starts_with("ATTLIST") && declaration.contains(['"', '\'']) {
                default_attribute.get_or_insert(place.start + at);
            }
        }
        let (mut entities, mut room) = (FxHashMap::default(), MOST_EXPANDED);
        for (at, _) in text[place.end..].match_indices('&') {
            let at = place.end + at;
            let Some(name) = reference(&text[at..]).filter(|it| declared.contains_key(it)) else { continue };
            let mut value = String::new();
            expand(&declared, name, &mut value, &mut room, 0)
                .map_err(|why| (at, format!("the entity `&{name};` {why}")))?;
            entities.insert(name, value.replace("\r\n", "\n").replace('\r', "\n"));
        }
        Ok(Doctype { entities, default_attribute })
    }
}

/// What stands between `<!` and `>` inside a DOCTYPE, each with its offset.
fn declarations(doctype: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut done = 1;
    std::iter::from_fn(move || {
        let start = done + doctype.get(done..)?.find("<!")?;
        let (rest, mut quote) = (&doctype[start + "<!".len()..], None);
        let ends = |letter: char| {
            quote = match quote {
                None => Some(letter).filter(|it| matches!(it, '"' | '\'')),
                open => open.filter(|&it| it != letter),
            };
            quote.is_none() && letter == '>'
        };
        let length = if rest.starts_with("--") { rest.find("-->") } else { rest.find(ends) }?;
        done = start + "<!".len() + length;
        Some((start, &rest[..length]))
    })
}

fn expand(
    declared: &Declared,
    name: &str,
    into: &mut String,
    room: &mut usize,
    depth: usize,
) -> Result<(), &'static str> {
    let written = declared.get(name).copied().flatten().ok_or("stands in another file, which is not read")?;
    *room = room.checked_sub(written.len() + 1).filter(|_| depth < DEEPEST).ok_or("stands for too much text")?;
    // XML replaces character references where an entity is declared, and reads the result again where it is used.
    let mut replaced = String::new();
    replace_references(written, &mut replaced, |name, into| Ok(name.starts_with('#') && push_standard(name, into)))?;
    if replaced.contains('<') {
        return Err("holds markup; write that out in its place");
    }
    replace_references(&replaced, into, |name, into| {
        Ok(push_standard(name, into)
            || (declared.contains_key(name) && expand(declared, name, into, room, depth + 1).map(|()| true)?))
    })
}

/// Says whether it is a character reference, or one of XML's own entities.
fn push_standard(name: &str, into: &mut String) -> bool {
    quick_xml::escape::unescape(&format!("&{name};")).map(|text| into.push_str(&text)).is_ok()
}

/// `replace` says whether it has written something in the reference's place.
fn replace_references(
    mut text: &str,
    into: &mut String,
    mut replace: impl FnMut(&str, &mut String) -> Result<bool, &'static str>,
) -> Result<(), &'static str> {
    while let Some(at) = text.find('&') {
        into.push_str(&text[..at]);
        let length = match reference(&text[at..]) {
            Some(name) if replace(name, into)? => name.len() + "&;".len(),
            _ => {
                into.push('&');
                1
            }
        };
        text = &text[at + length..];
    }
    into.push_str(text);
    Ok(())
}
