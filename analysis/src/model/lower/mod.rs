//! Tree to model. Both dialects lower to the same model; whatever is half typed is left out.

mod conditions;
mod instructions;
mod requirements;

use super::*;
use rustc_hash::FxHashMap;
use smi_syntax::{Kind, Node, NodeView, Parse, SyntaxError, TextRange, Token};

/// One declaration, with what only its text knows.
#[derive(Debug, PartialEq, Eq)]
pub struct Lowered {
    pub declaration: Declaration,
    /// The range of each [`Site`].
    pub sites: Vec<TextRange>,
    pub errors: Vec<SyntaxError>,
    /// Each `and` that stands in an `or` without parentheses.
    pub mixed_operators: Vec<TextRange>,
}

pub fn lower(parse: &Parse, dialect: Dialect) -> Lowered {
    lower_with(parse, dialect, |lowering, root| {
        lowering.declaration(&root.children().find(|node| node.kind() != Kind::Error)?)
    })
}

/// Its conditions may use the `$` forms.
pub fn lower_requirements(parse: &Parse) -> Lowered {
    lower_with(parse, Dialect::Template, |lowering, root| {
        Some(Declaration::Requirements(Arc::new(lowering.requirements(root))))
    })
}

fn lower_with(
    parse: &Parse,
    dialect: Dialect,
    declare: impl FnOnce(&mut Lowering, &Node) -> Option<Declaration>,
) -> Lowered {
    let mut lowering = Lowering {
        dialect,
        sites: Vec::new(),
        errors: parse.errors.clone(),
        has_template_form: false,
        mixed_operators: Vec::new(),
        subjects: Vec::new(),
        subject_ids: FxHashMap::default(),
        states: FxHashMap::default(),
        functions: FxHashMap::default(),
        tests: Vec::new(),
        comparisons: Vec::new(),
        questions: FxHashMap::default(),
        scope: Scope::default(),
    };
    let declaration = declare(&mut lowering, &parse.root()).unwrap_or(Declaration::Nothing);
    let Lowering { mut sites, errors, mixed_operators, .. } = lowering;
    sites.shrink_to_fit();
    Lowered { declaration, sites, errors, mixed_operators }
}

struct Lowering {
    dialect: Dialect,
    sites: Vec<TextRange>,
    errors: Vec<SyntaxError>,
    has_template_form: bool,
    mixed_operators: Vec<TextRange>,
    subjects: Vec<Subject>,
    subject_ids: FxHashMap<Subject, SubjectId>,
    states: FxHashMap<Key, StateId>,
    functions: FxHashMap<Key, usize>,
    tests: Vec<StateTest>,
    comparisons: Vec<Comparison>,
    questions: FxHashMap<String, usize>,
    scope: Scope,
}

/// Tells apart parameters that share a name.
#[derive(Default)]
struct Scope {
    state: StateId,
    routine: u32,
    parameters: Vec<Name>,
}

fn has_attribute(node: &Node, name: &str) -> bool {
    let head =
        node.children().take_while(|child| matches!(child.kind(), Kind::Ident | Kind::ClassRef | Kind::Attribute));
    head.filter(|child| child.kind() == Kind::Attribute)
        .any(|attribute| attribute.token(Kind::Name).is_some_and(|token| token.text().eq_ignore_ascii_case(name)))
}

/// The nodes of a kind that have a name, with it.
fn named(parent: &Node, kind: Kind) -> Vec<(Node, Token)> {
    parent.children_of(kind).filter_map(|node| node.token(Kind::Name).map(|name| (node, name))).collect()
}

/// The first declaration of each name.
fn first_of_each(declared: &[(Node, Token)]) -> FxHashMap<Key, usize> {
    declared.iter().enumerate().rev().map(|(index, (_, name))| (Name::new(name.text()).key(), index)).collect()
}

impl Lowering {
    fn site(&mut self, range: TextRange) -> Site {
        self.sites.push(range);
        Site(self.sites.len() as u32 - 1)
    }

    fn word(&mut self, token: &Token) -> Word {
        Word { name: Name::new(token.text()), site: self.site(token.text_range()) }
    }

    /// An `Ident`'s first prefix, if any, and its name.
    fn split_ident(&mut self, ident: &Node) -> Option<(Option<Token>, Token)> {
        let name = ident.last_token().filter(|token| token.kind() == Kind::Name)?;
        let prefix = ident.first_token().filter(|token| token.kind() == Kind::Prefix);
        if prefix.is_some() && self.dialect == Dialect::Plain && !std::mem::replace(&mut self.has_template_form, true) {
            let message = format!(
                "`{ident}` is an fwFSM template form, which plain SML does not have: \
                 give a template the extension `.fsm`, or write `any_in SET` or `all_in SET`"
            );
            self.errors.push(SyntaxError { range: ident.text_range(), message });
        }
        Some((prefix, name))
    }

    fn ident_of(&mut self, parent: &Node) -> Option<Word> {
        let (_, name) = self.split_ident(&parent.child(Kind::Ident)?)?;
        Some(self.word(&name))
    }

    fn declaration(&mut self, node: &Node) -> Option<Declaration> {
        let name = self.ident_of(node)?;
        let class_ref = node.child(Kind::ClassRef);
        let class = class_ref.as_ref().and_then(|class_ref| self.ident_of(class_ref));
        if node.kind() == Kind::ObjectSet {
            let idents: Vec<Node> = node.child(Kind::NameList).iter().flat_map(|list| list.children()).collect();
            let mut member = |ident: &Node| self.split_ident(ident).map(|(_, name)| self.word(&name));
            let members = idents.iter().filter_map(&mut member).collect();
            return Some(Declaration::Set(Arc::new(ObjectSet {
                name,
                class: class.filter(|class| !class.name.is("VOID")),
                is_union: node.has_keyword("union"),
                members,
                has_syntax_error: !self.errors.is_empty(),
            })));
        }
        Some(match class_ref {
            Some(_) => {
                Declaration::Instance(Arc::new(Instance { name, class, associated: has_attribute(node, "associated") }))
            }
            None => Declaration::Machine(Arc::new(self.machine(node, name))),
        })
    }

    /// Narrows a template's class name, and its range, to the type's name.
    fn type_name(&mut self, node: &Node, class: Word) -> Word {
        let mut name: &str = strip_suffix(&class.name, "_CLASS").filter(|it| !it.is_empty()).unwrap_or(&class.name);
        let mut start = usize::from(self.sites[class.site.0 as usize].start());
        let after_dollar = node.child(Kind::Ident).is_some_and(|ident| ident.tokens().any(|it| it.text() == "$"));
        if let Some(rest) = strip_prefix(name, "ASS_").filter(|_| after_dollar) {
            start += name.len() - rest.len();
            name = rest;
        }
        self.sites[class.site.0 as usize] = smi_syntax::range(start, start + name.len());
        Word { name: Name::new(name), site: class.site }
    }

    fn machine(&mut self, node: &Node, name: Word) -> Machine {
        let name = if self.dialect == Dialect::Template { self.type_name(node, name) } else { name };
        let site = self.site(node.text_range());
        let (states, functions) = (named(node, Kind::State), named(node, Kind::Function));
        self.states = first_of_each(&states);
        self.functions = first_of_each(&functions);
        let marked = |attribute: &str| states.iter().position(|(state, _)| has_attribute(state, attribute));
        let body = Body {
            parameters: self.parameters(node),
            functions: functions.iter().map(|(function, name)| self.routine(function, name)).collect(),
            states: states.iter().enumerate().map(|(id, (state, name))| self.state(id, state, name)).collect(),
            initial: marked("initial_state").unwrap_or(0),
            tests: std::mem::take(&mut self.tests),
            comparisons: std::mem::take(&mut self.comparisons),
        };
        let vocabulary = Vocabulary {
            dead_state: marked("dead_state").map(|state| body.states[state].name.name.clone()),
            takes_any_state: marked("undeclared_state").is_some(),
            is_partial: !self.errors.is_empty() && may_hide_names(node),
            ..Vocabulary::of(&body)
        };
        Machine {
            name,
            site,
            dialect: self.dialect,
            is_class: node.kind() == Kind::Class,
            associated: has_attribute(node, "associated"),
            has_syntax_error: !self.errors.is_empty(),
            subjects: std::mem::take(&mut self.subjects),
            body: Arc::new(body),
            vocabulary: Arc::new(vocabulary),
        }
    }

    fn state(&mut self, id: StateId, node: &Node, name: &Token) -> State {
        self.scope = Scope { state: id, ..Scope::default() };
        let actions = named(node, Kind::Action);
        let action_named = |name: &str| actions.iter().position(|(_, it)| it.text().eq_ignore_ascii_case(name));
        State {
            name: self.word(name),
            site: self.site(node.text_range()),
            whens: node.children_of(Kind::When).map(|when| self.when(&when, &action_named)).collect(),
            actions: actions.iter().map(|(action, name)| self.routine(action, name)).collect(),
        }
    }

    fn when(&mut self, node: &Node, action_named: &dyn Fn(&str) -> Option<usize>) -> When {
        let range_of = |part: &Option<Node>| part.as_ref().unwrap_or(node).text_range();
        let condition = node.condition();
        let response = node.last_child().filter(|last| !last.kind().is_condition() && last.kind() != Kind::Error);
        When {
            site: self.site(node.text_range()),
            condition_site: self.site(range_of(&condition)),
            condition: self.condition(condition),
            response_site: self.site(range_of(&response)),
            response: response.and_then(|it| self.response(&it, action_named)).unwrap_or(Response::Continue),
        }
    }

    fn response(&mut self, node: &Node, action_named: &dyn Fn(&str) -> Option<usize>) -> Option<Response> {
        match node.kind() {
            Kind::MoveTo => self.destination(node).map(Response::MoveTo),
            Kind::Stay => Some(Response::Stay(node.token(Kind::Name).map(|name| self.word(&name)))),
            Kind::Do => {
                let name = self.word(&node.token(Kind::Name)?);
                Some(Response::Do { action: action_named(&name.name), name })
            }
            _ => None,
        }
    }

    fn routine(&mut self, node: &Node, name: &Token) -> Action {
        let (name, site) = (self.word(name), self.site(node.text_range()));
        let parameters = self.parameters(node);
        self.scope.routine = site.0;
        self.scope.parameters = parameters.iter().map(|parameter| parameter.name.name.clone()).collect();
        Action { name, site, parameters, block: self.block_of(node) }
    }

    fn parameters(&mut self, owner: &Node) -> Vec<Parameter> {
        let declared = owner.children_of(Kind::Parameters).flat_map(|list| named(&list, Kind::Parameter));
        declared
            .map(|(node, name)| Parameter {
                name: self.word(&name),
                value_type: conditions::value_type(&node).unwrap_or(ValueType::String),
                default: node.child(Kind::Operand).and_then(|default| self.operand(&default)),
            })
            .collect()
    }
}

/// Whether skipped text or a nameless head may have been meant to declare a state, action or parameter.
fn may_hide_names(machine: &Node) -> bool {
    machine.descendants().any(|node| match node.kind() {
        Kind::State | Kind::Action | Kind::Function => node.token(Kind::Name).is_none(),
        Kind::Error => {
            let parent = node.parent().map(|parent| parent.kind());
            let has_colon = node.tokens().any(|token| token.text().contains(':'));
            has_colon || !matches!(parent, Some(Kind::When | Kind::Do | Kind::Branch | Kind::MoveTo))
        }
        _ => false,
    })
}
