//! Names, subjects and operands.

use super::lowering::{Flaw, Lowering};
use crate::model::body::{Mention, Operand, SubjectId, Term, ValueType};
use crate::model::declaration::Dialect;
use crate::model::name::{Name, strip_prefix};
use crate::model::subject::Subject;
use crate::model::word::Word;
use smi_syntax::{TextRange, TextSize, ast};

/// fwFSM's spelling of `$(p)`.
const OLD_PARAMETER_PREFIX: &str = "&VAL_OF_";

pub enum Element<'a> {
    Named { prefix: Option<ast::Prefix<'a>>, word: Word },
    Parameter(Word),
}

pub fn value_type(keyword: ast::Keyword) -> ValueType {
    match keyword.text.as_bytes() {
        [b'i' | b'I', ..] => ValueType::Int,
        [b'f' | b'F', ..] => ValueType::Float,
        _ => ValueType::String,
    }
}

pub fn cast_type(cast: Option<ast::Cast>) -> Option<ValueType> {
    cast?.value_type.map(value_type)
}

pub fn is_any_or_all(prefix: &ast::Prefix) -> bool {
    ["$ANY$", "$ALL$"].iter().any(|word| prefix.text.eq_ignore_ascii_case(word))
}

impl Lowering {
    /// Its first prefix, if any, and its name.
    fn split_ident<'a>(&mut self, ident: ast::Ident<'a>) -> Option<(Option<ast::Prefix<'a>>, ast::Name<'a>)> {
        let ast::Ident { range, prefixes, name } = ident;
        let (prefix, name) = (prefixes.first().copied(), name?);
        if prefix.is_some() && self.dialect == Dialect::Plain && !self.has_template_form {
            self.has_template_form = true;
            self.flaws.push(Flaw::TemplateForm(range));
        }
        Some((prefix, name))
    }

    pub fn ident(&mut self, ident: ast::Ident) -> Option<Word> {
        let (_, name) = self.split_ident(ident)?;
        Some(self.word(name))
    }

    pub fn element<'a>(&mut self, element: ast::Element<'a>) -> Option<Element<'a>> {
        let (prefix, name) = match element {
            ast::Element::Ident(ident) => self.split_ident(*ident)?,
            ast::Element::Variable(variable) => {
                let ast::Variable { range, dollar: _, name } = *variable;
                self.parameter_uses.push(range);
                return Some(Element::Parameter(self.word(name?)));
            }
        };
        let Some(parameter) = strip_prefix(name.text, OLD_PARAMETER_PREFIX) else {
            return Some(Element::Named { prefix, word: self.word(name) });
        };
        let site = self.site(TextRange::new(name.range.end() - TextSize::of(parameter), name.range.end()));
        Some(Element::Parameter(Word { name: Name::new(parameter), site }))
    }

    pub fn target(&mut self, ast::Target { range: _, quantifier, element }: ast::Target) -> Option<Mention> {
        self.mention(element?, quantifier.is_some())
    }

    pub fn mention(&mut self, element: ast::Element, is_set: bool) -> Option<Mention> {
        let (make, word): (fn(Name) -> Subject, Word) = match self.element(element)? {
            Element::Parameter(word) if is_set => (Subject::SetParameter, word),
            Element::Parameter(word) => (Subject::ObjectParameter, word),
            Element::Named { prefix: Some(prefix), word } if prefix.text == "$" && !is_set => {
                (Subject::EachOfType, word)
            }
            Element::Named { prefix: Some(prefix), word } if prefix.text == "$" || is_any_or_all(&prefix) => {
                (Subject::Type, word)
            }
            Element::Named { word, .. } if is_set => (Subject::Set, word),
            Element::Named { prefix: Some(_), word } => (Subject::Peer, word),
            Element::Named { prefix: None, word } => (Subject::Object, word),
        };
        let subject = make(word.name.clone());
        // fwFSM matches type names with exact case; every other name ignores it.
        let key = if subject.is_type() { subject.clone() } else { make(Name::new(&word.name.to_ascii_uppercase())) };
        let id = *self.subject_ids.entry(key).or_insert(SubjectId(self.subjects.len()));
        if id.index() == self.subjects.len() {
            self.subjects.push(subject);
        }
        Some(Mention { subject: id, site: word.site })
    }

    pub fn operand(&mut self, operand: ast::Operand) -> Option<Operand> {
        let ast::Operand { range, cast, sign, literal, element, member, brackets: _ } = operand;
        let term = match (element, member) {
            (Some(owner), Some(name)) if is_this(&owner) => Term::Member { owner: None, name: self.word(name) },
            (Some(owner), Some(name)) => {
                Term::Member { owner: Some(self.mention(owner, false)?), name: self.word(name) }
            }
            (Some(element), None) => match self.element(element)? {
                Element::Named { word, .. } | Element::Parameter(word) => Term::Parameter(word),
            },
            (None, _) => constant(sign, literal?)?,
        };
        Some(Operand { site: self.site(range), cast: cast_type(cast), term })
    }
}

fn is_this(owner: &ast::Element) -> bool {
    let ast::Element::Ident(ident) = owner else { return false };
    ident.prefixes.is_empty() && ident.name.is_some_and(|name| name.text.eq_ignore_ascii_case("THIS"))
}

fn constant(sign: Option<ast::Operator>, literal: ast::Literal) -> Option<Term> {
    match literal {
        ast::Literal::Quoted(quoted) => {
            let contents = &quoted.text[1..quoted.text.len() - 1];
            Some(Term::Literal(ValueType::String, Name::new(&contents.replace("\\\"", "\"").replace("\\\\", "\\"))))
        }
        ast::Literal::Number(number) => {
            let text = [sign.map_or("", |sign| sign.text), number.text].concat();
            let is_float = !text.contains(['x', 'X']) && text.contains(['.', 'e', 'E']);
            Some(Term::Literal(if is_float { ValueType::Float } else { ValueType::Int }, Name::new(&text)))
        }
        // fwFSM removes it from the SML that it generates.
        ast::Literal::Datapoint(_) => None,
    }
}
