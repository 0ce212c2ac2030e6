//! Typed views of the tree, which are all that lowering reads. A view has a field for every part of its node, and a
//! debug build checks that. Lowering takes views apart without `..`, so a new part does not compile until it is used.

use crate::keywords::{CLAIMS, EMPTY_TESTS, QUANTIFIERS, STATE_TESTS};
use crate::kind::Kind;
use crate::tree::{NodeView, Parse};
use crate::view::{Field, Part, View, views};
use rowan::{NodeOrToken, TextRange};

views! {
    token Name(Kind::Name) {}
    token Prefix(Kind::Prefix) {}
    token Number(Kind::Number) {}
    token Quoted(Kind::String) {}
    token Datapoint(Kind::Datapoint) {}
    token Relation(Kind::Relation) {}
    token Operator(Kind::Operator | Kind::Slash) {}
    token Keyword(Kind::Keyword) {}
    token AnyToken(_) {}
    token Quantifier(Kind::Keyword) { QUANTIFIERS }
    token StateWord(Kind::Keyword) { STATE_TESTS }
    token EmptyWord(Kind::Keyword) { EMPTY_TESTS }
    token Union(Kind::Keyword) { ["union"] }
    token Severity(Kind::Keyword) { ["info", "warning", "error", "fatal"] }
    /// What the parser passed over after an error.
    node Skipped(Kind::Error) { tokens: Vec<AnyToken<'a>> }

    node File(Kind::File) { declarations: Vec<Declaration<'a>>, items: Vec<RequirementsItem<'a>> }
    either Declaration { Machine, ObjectSet }
    /// A class or an object.
    node Machine(Kind::Class | Kind::Object) {
        keyword: Option<Keyword<'a>>,
        name: Option<Ident<'a>>,
        attributes: Vec<Attribute<'a>>,
        class: Option<ClassRef<'a>>,
        parameters: Vec<Parameters<'a>>,
        functions: Vec<Routine<'a>>,
        subobjects: Vec<Subobject<'a>>,
        states: Vec<State<'a>>,
    }
    node ObjectSet(Kind::ObjectSet) {
        name: Option<Ident<'a>>,
        class: Option<ClassRef<'a>>,
        union: Option<Union<'a>>,
        members: Option<Members<'a>>,
    }
    node Members(Kind::NameList) { names: Vec<Ident<'a>> }
    node ClassRef(Kind::ClassRef) { name: Option<Ident<'a>> }
    node Attribute(Kind::Attribute) { name: Option<Name<'a>> }
    node Subobject(Kind::Subobject) { name: Option<Name<'a>> }
    node Parameters(Kind::Parameters) { list: Vec<Parameter<'a>> }
    node Parameter(Kind::Parameter) { value_type: Option<Keyword<'a>>, name: Option<Name<'a>>, default: Option<Operand<'a>> }
    node State(Kind::State) {
        name: Option<Name<'a>>,
        attributes: Vec<Attribute<'a>>,
        whens: Vec<When<'a>>,
        actions: Vec<Routine<'a>>,
    }
    node When(Kind::When) { condition: Option<Condition<'a>>, response: Option<Response<'a>>, skipped: Option<Skipped<'a>> }
    either Response { MoveTo, Do, Stay, Continue }
    node Stay(Kind::Stay) { state: Option<Name<'a>> }
    node Continue(Kind::Continue) { keyword: Option<Keyword<'a>> }
    /// An action or a function.
    node Routine(Kind::Action | Kind::Function) { name: Option<Name<'a>>, parameters: Vec<Parameters<'a>>, block: Option<Block<'a>> }

    node Ident(Kind::Ident) { prefixes: Vec<Prefix<'a>>, name: Option<Name<'a>> }
    /// `$(p)`.
    node Variable(Kind::Variable) { dollar: Option<Prefix<'a>>, name: Option<Name<'a>> }
    either Element { Ident, Variable }
    node Target(Kind::Target) { quantifier: Option<Quantifier<'a>>, element: Option<Element<'a>> }
    node Cast(Kind::Cast) { value_type: Option<Keyword<'a>> }
    either Literal { Number, Quoted, Datapoint }
    node Operand(Kind::Operand) {
        cast: Option<Cast<'a>>,
        sign: Option<Operator<'a>>,
        literal: Option<Literal<'a>>,
        element: Option<Element<'a>>,
        member: Option<Name<'a>>,
        brackets: Vec<Relation<'a>>,
    }

    either Condition { Paren, StateTest, And, Or, Not, EmptyTest, Comparison }
    node Or(Kind::Or) { parts: Vec<Condition<'a>> }
    node And(Kind::And) { parts: Vec<Condition<'a>> }
    node Not(Kind::Not) { inner: Option<Condition<'a>> }
    node Paren(Kind::Paren) { inner: Option<Condition<'a>> }
    node StateTest(Kind::StateTest) {
        target: Option<Target<'a>>,
        word: Option<StateWord<'a>>,
        state: Option<Name<'a>>,
        list: Option<StateList<'a>>,
    }
    node StateList(Kind::NameList) { states: Vec<Name<'a>> }
    node EmptyTest(Kind::EmptyTest) { target: Option<Target<'a>>, word: Option<EmptyWord<'a>> }
    node Comparison(Kind::Comparison) { left: Option<Operand<'a>>, relation: Option<Relation<'a>>, right: Option<Operand<'a>> }

    node Block(Kind::Block) { instructions: Vec<Instruction<'a>> }
    either Instruction { Do, MoveTo, If, Call, Wait, WaitFor, For, Insert, Remove, RemoveAll, Create, Destroy, Set, Sleep, Report }
    node Do(Kind::Do) { command: Option<Name<'a>>, arguments: Option<Arguments<'a>>, target: Option<Target<'a>> }
    node Call(Kind::Call) { function: Option<Name<'a>>, arguments: Option<Arguments<'a>> }
    node Arguments(Kind::Arguments) { list: Vec<Argument<'a>> }
    node Argument(Kind::Argument) { name: Option<Name<'a>>, value: Option<Operand<'a>> }
    node MoveTo(Kind::MoveTo) { state: Option<Element<'a>> }
    node If(Kind::If) { branches: Vec<Branch<'a>>, otherwise: Option<Else<'a>> }
    node Branch(Kind::Branch) { condition: Option<Condition<'a>>, block: Option<Block<'a>> }
    node Else(Kind::Else) { block: Option<Block<'a>> }
    node Wait(Kind::Wait) { targets: Vec<Target<'a>> }
    node WaitFor(Kind::WaitFor) { whens: Vec<When<'a>> }
    node For(Kind::For) { head: Vec<AnyToken<'a>>, block: Option<Block<'a>> }
    node Insert(Kind::Insert) { object: Option<Element<'a>>, set: Option<Element<'a>> }
    node Remove(Kind::Remove) { object: Option<Element<'a>>, set: Option<Element<'a>> }
    node RemoveAll(Kind::RemoveAll) { set: Option<Element<'a>> }
    node Create(Kind::Create) { object: Option<Element<'a>>, class: Option<Element<'a>> }
    node Destroy(Kind::Destroy) { object: Option<Element<'a>> }
    node Set(Kind::Set) {
        target: Option<Operand<'a>>,
        cast: Option<Cast<'a>>,
        left: Option<Operand<'a>>,
        operator: Option<Operator<'a>>,
        right: Option<Operand<'a>>,
    }
    node Sleep(Kind::Sleep) { seconds: Option<Operand<'a>> }
    node Report(Kind::Report) { severity: Option<Severity<'a>>, parts: Vec<Operand<'a>>, operators: Vec<Operator<'a>> }

    token OnceSettled(Kind::Keyword) { ["once_settled"] }
    token Obeys(Kind::Keyword) { ["obeys"] }
    token On(Kind::Keyword) { ["on"] }
    token May(Kind::Keyword) { ["may"] }
    token ClaimWord(Kind::Keyword) { CLAIMS }
    either RequirementsItem { SystemLine, OperatorLine, Device, Requirement }
    node SystemLine(Kind::SystemLine) { top: Option<Target<'a>> }
    node OperatorLine(Kind::OperatorLine) { commands: Vec<Name<'a>>, to: Option<Target<'a>>, once_settled: Option<OnceSettled<'a>> }
    node Device(Kind::Device) { of: Option<Target<'a>>, obeys: Option<Obeys<'a>>, moves: Vec<DeviceMove<'a>> }
    /// The name is a command after `on`, and otherwise the state that it moves from.
    node DeviceMove(Kind::DeviceMove) {
        on: Option<On<'a>>,
        name: Option<Name<'a>>,
        condition: Option<Condition<'a>>,
        may: Option<May<'a>>,
        to: Option<Ident<'a>>,
    }
    node Requirement(Kind::Requirement) {
        name: Option<Name<'a>>,
        claim: Option<ClaimWord<'a>>,
        command: Option<Do<'a>>,
        conditions: Vec<Condition<'a>>,
    }
}

impl<'a> File<'a> {
    pub fn of(parse: &'a Parse) -> Option<File<'a>> {
        File::read(Part { green: NodeOrToken::Node(&parse.green), start: 0.into() })
    }
}

/// Whether skipped text or a nameless head may have been meant to declare a state, action or parameter.
pub fn may_hide_names(parse: &Parse) -> bool {
    parse.root().descendants().any(|node| match (node.kind(), node.parent().map(|parent| parent.kind())) {
        (Kind::State | Kind::Action | Kind::Function, _) => node.token(Kind::Name).is_none(),
        (Kind::Error, Some(Kind::File)) => false,
        (Kind::Error, Some(Kind::When | Kind::Do | Kind::Branch | Kind::MoveTo)) => {
            node.tokens().any(|token| token.text().contains(':'))
        }
        (kind, _) => kind == Kind::Error,
    })
}
