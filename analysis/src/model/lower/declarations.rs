//! Classes, objects and sets, down to when clauses and the heads of actions.

use super::lowering::{Locals, Lowering, lower_each};
use super::names::value_type;
use super::oddities::Oddity;
use crate::model::Id;
use crate::model::body::{Action, Body, Parameter, Response, State, StateId, ValueType, When, first_equal};
use crate::model::colour::{Colour, written_colour};
use crate::model::declaration::{Declaration, Dialect, Instance, Machine, ObjectSet};
use crate::model::id::WithIds;
use crate::model::name::{Key, Name, strip_prefix, strip_suffix};
use crate::model::vocabulary::Vocabulary;
use crate::model::word::Word;
use rustc_hash::FxHashMap;
use smi_syntax::{Parse, TextRange, ast};
use std::sync::Arc;

const OF_MACHINES: &[&str] = &["associated"];
const OF_STATES: &[&str; 3] = &["initial_state", "dead_state", "undeclared_state"];

fn has_attribute(attributes: &[ast::Attribute], wanted: &str) -> bool {
    attributes.iter().filter_map(|attribute| attribute.name).any(|name| name.text.eq_ignore_ascii_case(wanted))
}

/// The first declaration of each name.
fn first_of_each<'a, I: Id>(names: impl Iterator<Item = Option<ast::Name<'a>>>) -> FxHashMap<Key, I> {
    let mut first = FxHashMap::default();
    for (id, name) in names.flatten().with_ids() {
        first.entry(Name::new(name.text).key()).or_insert(id);
    }
    first
}

impl Lowering {
    pub fn declaration(&mut self, declaration: ast::Declaration, parse: &Parse, text: &str) -> Option<Declaration> {
        match declaration {
            ast::Declaration::ObjectSet(set) => self.object_set(*set),
            ast::Declaration::Machine(machine) => self.class_or_object(*machine, parse, text),
        }
    }

    fn object_set(
        &mut self,
        ast::ObjectSet { range: _, name, class, union, members }: ast::ObjectSet,
    ) -> Option<Declaration> {
        if let (Some(class), Some(list), None) = (&class, &members, union)
            && class.range.start() > list.range.start()
            && class.name.as_ref().and_then(|it| it.name).is_some_and(|it| !it.text.eq_ignore_ascii_case("VOID"))
        {
            self.oddities.push(Oddity::ClassAfterMembers { class: class.range, members: list.range.start() });
        }
        Some(Declaration::Set(Arc::new(ObjectSet {
            name: self.ident(name?)?,
            class: class.and_then(|class| self.ident(class.name?)).filter(|class| !class.name.is("VOID")),
            is_union: union.is_some(),
            members: lower_each(members.map(|list| list.names).unwrap_or_default(), |member| self.ident(member)),
            has_syntax_error: !self.flaws.is_empty(),
        })))
    }

    fn class_or_object(&mut self, view: ast::Machine, parse: &Parse, text: &str) -> Option<Declaration> {
        // Subobjects only group states, and the engine no longer runs them.
        let ast::Machine { range, keyword, name, attributes, class, parameters, functions, subobjects: _, mut states } =
            view;
        self.note_attributes(&attributes, name.as_ref()?.range, class.as_ref().map(|it| it.range));
        states.iter().for_each(|state| self.note_unknown(&state.attributes, OF_STATES));
        let is_after_dollar = name.iter().flat_map(|name| &name.prefixes).any(|prefix| prefix.text == "$");
        let (name, associated) = (self.ident(name?)?, has_attribute(&attributes, "associated"));
        if let Some(class) = class {
            let class = class.name.and_then(|class| self.ident(class));
            return Some(Declaration::Instance(Arc::new(Instance { name, class, associated })));
        }
        let name = if self.dialect == Dialect::Template { self.type_name(name, is_after_dollar) } else { name };
        let site = self.site(range);
        states.retain(|state| state.name.is_some());
        self.states = first_of_each(states.iter().map(|state| state.name));
        self.functions = first_of_each(functions.iter().map(|function| function.name));
        let [initial, dead, undeclared] =
            OF_STATES.map(|attribute| states.iter().position(|state| has_attribute(&state.attributes, attribute)));
        let mut ids = StateId::below(states.len());
        let body = Body {
            parameters: self.parameters(parameters),
            functions: lower_each(functions, |function| self.routine(function)),
            states: lower_each(states, |state| self.state(ids.next()?, state, text)),
            initial: StateId(initial.unwrap_or(0)),
            first_equal_tests: first_equal(&self.tests),
            tests: std::mem::take(&mut self.tests),
            comparisons: std::mem::take(&mut self.comparisons),
        };
        let vocabulary = Vocabulary {
            dead_state: dead.map(|state| body.states[state].name.name.clone()),
            takes_any_state: undeclared.is_some(),
            is_partial: !self.flaws.is_empty() && ast::may_hide_names(parse),
            ..Vocabulary::of(&body)
        };
        Some(Declaration::Machine(Arc::new(Machine {
            name,
            site,
            dialect: self.dialect,
            is_class: keyword.is_some_and(|keyword| keyword.text.eq_ignore_ascii_case("class")),
            associated,
            has_syntax_error: !self.flaws.is_empty(),
            subjects: std::mem::take(&mut self.subjects),
            sending_clauses: body.sending_clauses(),
            body: Arc::new(body),
            vocabulary: Arc::new(vocabulary),
        })))
    }

    fn note_unknown(&mut self, attributes: &[ast::Attribute], known: &'static [&'static str]) {
        let names = attributes.iter().filter_map(|attribute| attribute.name);
        let unknown = names.filter(|name| !known.iter().any(|it| name.text.eq_ignore_ascii_case(it)));
        self.oddities.extend(unknown.map(|name| Oddity::UnknownAttribute { name: name.range, known }));
    }

    fn note_attributes(&mut self, attributes: &[ast::Attribute], name: TextRange, class: Option<TextRange>) {
        self.note_unknown(attributes, OF_MACHINES);
        for attribute in
            attributes.iter().filter(|&it| has_attribute(std::slice::from_ref(it), "associated")).map(|it| it.range)
        {
            self.oddities.push(match class {
                Some(class) if class.start() > attribute.start() => {
                    Oddity::AttributeBeforeClass { attribute, class_end: class.end() }
                }
                _ => Oddity::Associated { attribute, after: class.unwrap_or(name).end() },
            });
        }
    }

    /// Narrows a template's class name, and its range, to the type's name.
    fn type_name(&mut self, class: Word, is_after_dollar: bool) -> Word {
        let mut name: &str = strip_suffix(&class.name, "_CLASS").filter(|it| !it.is_empty()).unwrap_or(&class.name);
        let mut start = usize::from(self.sites[class.site.0 as usize].start());
        if is_after_dollar && let Some(rest) = strip_prefix(name, "ASS_") {
            start += name.len() - rest.len();
            name = rest;
        }
        self.sites[class.site.0 as usize] = smi_syntax::range(start, start + name.len());
        Word { name: Name::new(name), site: class.site }
    }

    /// Its attributes are read with the machine's.
    fn state(
        &mut self,
        id: StateId,
        ast::State { range, name, attributes: _, whens, actions }: ast::State,
        text: &str,
    ) -> Option<State> {
        self.locals = Locals { state: id, ..Locals::default() };
        let action_names: Vec<&str> = actions.iter().filter_map(|action| Some(action.name?.text)).collect();
        Some(State {
            name: self.word(name?),
            site: self.site(range),
            colour: written_colour(&text[name?.range.end().into()..]).and_then(Colour::named),
            whens: lower_each(whens, |when| Some(self.when(when, &action_names))),
            actions: lower_each(actions, |action| self.routine(action)),
        })
    }

    pub fn when(&mut self, ast::When { range, condition, response, skipped }: ast::When, actions: &[&str]) -> When {
        // With stray text after it, a response may not be what was meant.
        let response = response.filter(|_| skipped.is_none());
        When {
            site: self.site(range),
            condition_site: self.site(condition.as_ref().map_or(range, ast::Condition::range)),
            condition: self.condition(condition),
            response_site: self.site(response.as_ref().map_or(range, ast::Response::range)),
            response: response.and_then(|response| self.response(response, actions)).unwrap_or(Response::Continue),
        }
    }

    fn response(&mut self, response: ast::Response, actions: &[&str]) -> Option<Response> {
        Some(match response {
            ast::Response::MoveTo(view) => Response::MoveTo(self.destination(*view)?),
            ast::Response::Stay(view) => Response::Stay(view.state.map(|name| self.word(name))),
            ast::Response::Continue(_) => Response::Continue,
            ast::Response::Do(view) => {
                // A clause's `do` has no target, and the translator drops its arguments.
                let ast::Do { range: _, command, arguments, target: _ } = *view;
                self.oddities.extend(arguments.map(|it| Oddity::ClauseArguments(it.range)));
                let name = self.word(command?);
                Response::Do { action: actions.iter().position(|action| name.name.is(action)), name }
            }
        })
    }

    fn routine(&mut self, ast::Routine { range, name, parameters, block }: ast::Routine) -> Option<Action> {
        let (name, site) = (self.word(name?), self.site(range));
        let parameters = self.parameters(parameters);
        self.locals.routine = site.0;
        self.locals.parameters = parameters.iter().map(|parameter| parameter.name.name.clone()).collect();
        Some(Action { name, site, parameters, block: self.block(block) })
    }

    fn parameters(&mut self, lists: Vec<ast::Parameters>) -> Vec<Parameter> {
        let declared = lists.into_iter().flat_map(|parameters| parameters.list).collect();
        lower_each(declared, |ast::Parameter { range: _, value_type: keyword, name, default }| {
            Some(Parameter {
                name: self.word(name?),
                value_type: keyword.map_or(ValueType::String, value_type),
                default: default.and_then(|default| self.operand(default)),
            })
        })
    }
}
