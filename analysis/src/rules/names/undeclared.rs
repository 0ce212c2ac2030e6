//! `undeclared-name`. A missing class, object or set is one finding, at its first use.

use super::late_lookups::looked_up_late;
use crate::finding::Finding;
use crate::formats::xml::begins_as_xml;
use crate::model::{Action, Declaration, Key, Mention, ObjectSet, Site, Subject, Use, Word, is_built_in};
use crate::query::checks::{FileCheck, MachineCheck};
use crate::source::codes::Code;
use crate::source::inputs::FileKind;
use crate::system::domain::Domain;
use crate::system::scope::Scope;
use crate::text::wording::counted;
use rustc_hash::{FxHashMap, FxHashSet};

const MAX_RELATED: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Space {
    Class,
    Object,
    Set,
    /// Of the machine in this item.
    Function(usize),
    /// Of the machine in this item, seen from this action.
    Parameter(usize, Option<Site>),
}

struct Missing {
    finding: Finding,
    further_uses: usize,
}

struct Collector<'a> {
    check: &'a FileCheck<'a>,
    missing: Vec<Missing>,
    ids: FxHashMap<(Space, Key), usize>,
    looked_up_late: FxHashMap<usize, FxHashSet<Site>>,
    /// Otherwise it only notes that something is missing.
    describes: bool,
    has_missing: bool,
}

pub fn is_used_by(machine: MachineCheck) -> bool {
    let mut collector = Collector::new(machine.file, false);
    collector.machine(machine);
    collector.has_missing
}

/// Looks only at the items that `is_suspect` picks.
pub fn check<'a>(check: &'a FileCheck<'a>, is_suspect: impl Fn(usize) -> bool, found: &mut Vec<Finding>) {
    let mut collector = Collector::new(check, true);
    for (index, item) in check.items().filter(|(index, _)| is_suspect(*index)) {
        match (&item.lowered.declaration, check.scope) {
            (Declaration::Instance(instance), Scope::Plain { domain, .. }) => {
                instance.class.iter().for_each(|class| collector.class(domain, index, class));
            }
            (Declaration::Set(set), Scope::Plain { domain, .. }) => collector.set(domain, index, set),
            _ => check.machine(index).into_iter().for_each(|machine| collector.machine(machine)),
        }
    }
    found.extend(collector.missing.into_iter().map(|Missing { finding, further_uses }| match further_uses {
        0 => finding,
        _ => {
            finding.note(format!(
                "it is used in {}, which this one finding stands for",
                counted(further_uses, "more place")
            ))
        }
    }));
}

impl<'a> Collector<'a> {
    fn new(check: &'a FileCheck<'a>, describes: bool) -> Self {
        Collector {
            check,
            missing: Vec::new(),
            ids: FxHashMap::default(),
            looked_up_late: FxHashMap::default(),
            describes,
            has_missing: false,
        }
    }

    fn report(&mut self, space: Space, item: usize, word: &Word, describe: impl FnOnce(Finding) -> Finding) {
        self.has_missing = true;
        if !self.describes {
            return;
        }
        let span = self.check.span(item, word.site);
        let id = *self.ids.entry((space, word.name.key())).or_insert(self.missing.len());
        let check = self.check;
        let late = self.looked_up_late.entry(item).or_insert_with(|| looked_up_late(check, item));
        let is_fatal_at_start = !late.contains(&word.site);
        if let Some(known) = self.missing.get_mut(id) {
            known.further_uses += 1;
            known.finding.is_fatal_at_start |= is_fatal_at_start;
            if known.further_uses <= MAX_RELATED {
                known.finding.related.push((span, "also used here".into()));
            }
            return;
        }
        let what = match space {
            Space::Class => "class",
            Space::Object => "object",
            Space::Set => "set",
            Space::Function(_) => "function",
            Space::Parameter(..) => "parameter",
        };
        let machine = self.check.machine(item).map(|machine| machine.name().clone());
        let finding = Finding::new(Code::UndeclaredName, span, format!("{what} `{}` is not declared", word.name));
        self.missing
            .push(Missing { finding: describe(Finding { machine, is_fatal_at_start, ..finding }), further_uses: 0 });
    }

    fn class(&mut self, domain: &Domain, item: usize, word: &Word) {
        if domain.class(&word.name).is_none() {
            let (check, known) = (self.check, domain.classes.iter().map(|class| &class.name));
            self.report(Space::Class, item, word, |it| {
                it.suggest(check.nearest(&word.name, known))
                    .help(format!("declare it in this file, with `class: {}` and its states", word.name))
            });
        }
    }

    fn object(&mut self, domain: &Domain, item: usize, word: &Word) {
        if domain.object_id(&word.name).is_none() && !is_built_in(&word.name) {
            let (check, name) = (self.check, &word.name);
            self.report(Space::Object, item, word, |it| match domain.set_id(name) {
                Some(_) => it.help(format!("`{name}` is a set: write `any_in {name}` or `all_in {name}`")),
                None => it.suggest(check.nearest(name, domain.objects.iter().map(|object| &object.name))),
            });
        }
    }

    fn set_name(&mut self, domain: &Domain, item: usize, word: &Word) {
        if domain.set_id(&word.name).is_none() {
            let (check, name) = (self.check, &word.name);
            self.report(Space::Set, item, word, |it| match domain.object_id(name) {
                Some(_) => it.help(format!("`{name}` is an object, and a set is needed here")),
                None => it.suggest(check.nearest(name, domain.sets.iter().map(|set| &set.declaration.name.name))),
            });
        }
    }

    fn set(&mut self, domain: &Domain, item: usize, set: &ObjectSet) {
        set.class.iter().for_each(|class| self.class(domain, item, class));
        for member in &set.members {
            if !set.is_union {
                self.object(domain, item, member);
            } else if domain.set_id(&member.name).is_some_and(|part| domain.sets[part].declaration.is_union) {
                let message = format!("`{}` is a union, and a union can join only simple sets", member.name);
                self.report(Space::Set, item, member, |it| Finding { message, ..it });
            } else {
                self.set_name(domain, item, member);
            }
        }
    }

    fn machine(&mut self, check: MachineCheck<'a>) {
        let (machine, item) = (check.machine, check.index);
        let domain = match check.file.scope {
            Scope::Plain { domain, .. } => Some(domain),
            Scope::Template { .. } => None,
        };
        machine.body.for_each_use(|place, used| match (used, domain) {
            (Use::Subject(Mention { subject, site }), _) if !machine.subjects[subject].is_type() => {
                let word = Word { name: machine.subjects[subject].name().clone(), site };
                match (&machine.subjects[subject], domain) {
                    (subject, _) if subject.is_parameter() => self.parameter(check, place.routine, &word),
                    (Subject::Object(_), Some(domain)) => self.object(domain, item, &word),
                    (Subject::Set(_), Some(domain)) => self.set_name(domain, item, &word),
                    _ => {}
                }
            }
            (Use::Class(word), Some(domain)) => self.class(domain, item, word),
            (Use::Parameter(word), _) => self.parameter(check, place.routine, word),
            (Use::Member { owner: None, name }, _) => self.parameter(check, None, name),
            (Use::Member { owner: Some(owner), name }, _) => self.member(check, owner, name),
            (Use::Function { name, function: None, .. }, _) if !machine.vocabulary.is_partial => {
                let known = machine.body.functions.iter().map(|function| &function.name.name);
                self.report(Space::Function(item), item, name, |it| it.suggest(check.file.nearest(&name.name, known)));
            }
            _ => {}
        });
    }

    fn parameter(&mut self, check: MachineCheck, routine: Option<&Action>, word: &Word) {
        let visible =
            routine.iter().flat_map(|it| &it.parameters).chain(&check.machine.body.parameters).map(|it| &it.name.name);
        if is_built_in(&word.name) || check.machine.has_syntax_error || visible.clone().any(|name| name.is(&word.name))
        {
            return;
        }
        self.report(Space::Parameter(check.index, routine.map(|it| it.site)), check.index, word, |it| {
            it.suggest(check.file.nearest(&word.name, visible))
                .help("declare it in the action's parentheses or under `parameters:`; if it is meant as text, put it in quotes")
        });
    }

    fn member(&mut self, check: MachineCheck, owner: Mention, word: &Word) {
        let selected = check.file.scope.selected(check.machine, &check.machine.subjects[owner.subject]);
        let [class] = selected.classes[..] else { return };
        let known = &class.vocabulary.parameters;
        let (db, file) = (check.file.db, class.declaration.file);
        // XML has no place for a type's own parameters.
        let is_in_xml = file.kind(db) == FileKind::Export && begins_as_xml(file.text(db));
        if !selected.has_unknown
            && !is_in_xml
            && !is_built_in(&word.name)
            && !known.iter().any(|name| name.is(&word.name))
        {
            let message = format!("`{}` has no parameter `{}`", class.name, word.name);
            self.report(Space::Parameter(class.declaration.item, None), check.index, word, |it| {
                Finding { message, ..it }.suggest(check.file.nearest(&word.name, known))
            });
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::fixture::{PUMPS, check};
    use crate::source::codes::Code;

    #[test]
    fn a_childs_parameter_must_be_declared_in_its_type() {
        check(
            "--- Gauge.fsm\nclass: Gauge/associated\nparameters: int LEVEL = 0\nstate: ON\n--- Tank.fsm\nclass: Tank\nstate: A
when ( $Gauge.LEVL > 3 ) stay_in_state ! <- undeclared-name\nwhen ( $Gauge.level > 3 or $Other.ANY > 1 ) stay_in_state\n",
        );
    }

    #[test]
    fn one_missing_name_is_one_finding() {
        let fixture = check(
        "--- a.sml\nobject: A is_of_class Gauge ! <- undeclared-name\nobject: B is_of_class Gauge\nobjectset: BOTH is_of_class Gauge {A, B}
object: Top\nstate: X\nwhen ( all_in BOHT in_state LOW ) move_to Y ! <- undeclared-name
state: Y\nwhen ( any_in BOTH not_in_state LOW ) move_to X\nstate: Z\nwhen ( any_in BOHT in_state LOW ) move_to X\n",
    );
        assert!(fixture.of_code(Code::UndeclaredName)[1].message.ends_with("did you mean `BOTH`?"));
    }

    #[test]
    fn parameters_functions_and_created_objects() {
        check(&format!(
        "{PUMPS}object: Top\nparameters: int N = 0\nfunction: TICK(int BY = 1)\nset N = N + BY
state: X\naction: A(WHO)\ncall TICK(BY=P1.RPM)\ncreate_object NEW of_class Pump\ninsert NEW in PUMPS\ninsert $(WHO) in PUMPS
do START(RPM=N) NEW\nreport ( INFO, _OBJECT_ + WHO )\ndo START(RPN=1) P1 ! <- unknown-argument\ncall TICK(B=1) ! <- unknown-argument
action: B\ncall TOCK ! <- undeclared-name\ninsert &VAL_OF_WHO in PUMPS ! <- undeclared-name\nset M = P1.FLOW ! <- undeclared-name ! <- undeclared-name\n"
    ));
    }
}
