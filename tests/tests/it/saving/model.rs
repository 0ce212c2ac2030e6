//! A type as plain data, as a user would type it, and random changes of it.

use fastrand::Rng;

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Type {
    pub panel: String,
    pub functions: Vec<Routine>,
    pub states: Vec<State>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct State {
    pub name: String,
    pub colour: String,
    pub clauses: Vec<String>,
    pub actions: Vec<Routine>,
}

#[derive(Debug, Clone, PartialEq, Default)]
pub struct Routine {
    pub name: String,
    pub parameters: Vec<String>,
    pub visibility: String,
    pub body: String,
    /// The template does not show it.
    pub timeout: String,
}

impl Type {
    pub fn typed(&self, name: &str) -> String {
        let head = |it: &Routine| match it.parameters.is_empty() {
            true => it.name.clone(),
            false => format!("{}({})", it.name, it.parameters.join(", ")),
        };
        let body = |it: &Routine, margin: usize| -> String {
            it.body
                .lines()
                .map(|line| format!("{}{line}\n", " ".repeat(if line.is_empty() { 0 } else { margin })))
                .collect()
        };
        let mut text = format!("class: $FWPART_$TOP${name}_CLASS\n!panel: {}\n", self.panel);
        self.functions.iter().for_each(|it| text += &format!("    function: {}\n{}", head(it), body(it, 8)));
        for state in &self.states {
            text += &format!("    state: {}\t!color: {}\n", state.name, state.colour);
            state.clauses.iter().for_each(|it| text += &format!("        {it}\n"));
            for it in &state.actions {
                text += &format!("        action: {}\t!visible: {}\n{}", head(it), it.visibility, body(it, 12));
            }
        }
        text
    }
}

pub struct Author {
    pub random: Rng,
    /// What comments and strings are made of.
    pub letters: Vec<&'static str>,
    pub has_functions: bool,
    pub names: usize,
}

impl Author {
    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.usize(..choices.len())]
    }

    fn name(&mut self) -> String {
        self.names += 1;
        format!("{}{}", self.pick(&["ON", "R&D", "not-Ready", "a:b"]), self.names)
    }

    fn words(&mut self) -> String {
        (0..self.random.usize(1..5)).map(|_| self.letters[self.random.usize(..self.letters.len())]).collect()
    }

    fn comment(&mut self) -> String {
        format!("{} {}.", self.pick(&["!", "#"]), self.words())
    }

    /// Many begin with the same line, which misleads a comparison of lines.
    fn clause(&mut self) -> String {
        let start = self.pick(&["when ( ", "when ( ", "when( ", "  when  ( "]);
        let more = self.pick(&["", " and\n( $ALL$Cell in_state WET )", " and\n\t  ( THIS.N <> 2 )"]);
        let mut clause = format!("{start}( $ANY$Cell in_state DRY ){more} ) move_to {}", self.name());
        match self.random.u8(..5) {
            0 => clause = format!("{clause} {}", self.comment()),
            1 => clause = format!("{}\n        {clause}", self.comment()),
            _ => {}
        }
        clause
    }

    fn body(&mut self) -> String {
        let part = |it: &mut Author| match it.random.u8(..5) {
            0 => it.comment(),
            1 => "if ( THIS.N > 1 ) then\n    sleep 1\n\n  \tdo  GO $ALL$Cell  \nendif".into(),
            2 => format!("do GO(WHY=\"{}\") $ALL$Cell", it.words().replace(['"', '\\'], "\\\"")),
            _ => format!("move_to {}", it.name()),
        };
        (0..self.random.usize(..4)).map(|_| part(self)).collect::<Vec<_>>().join("\n")
    }

    fn parameters(&mut self) -> Vec<String> {
        ["string WHY = \"a, 'b' ) !\"", "int N = 1"]
            .iter()
            .filter(|_| self.random.bool())
            .map(|it| it.to_string())
            .collect()
    }

    fn action(&mut self) -> Routine {
        let (name, visibility) = (self.name(), self.pick(&["0", "1", "2"]).into());
        Routine { name, visibility, parameters: self.parameters(), body: self.body(), timeout: String::new() }
    }

    fn function(&mut self) -> Routine {
        Routine { visibility: String::new(), ..self.action() }
    }

    fn several<T>(&mut self, most: usize, make: fn(&mut Author) -> T) -> Vec<T> {
        (0..self.random.usize(..=most)).map(|_| make(self)).collect()
    }

    fn state(&mut self) -> State {
        let (name, colour) = (self.name(), self.pick(&["FwStateOKPhysics", "{0,255,0}", ""]).into());
        State { name, colour, clauses: self.several(3, Author::clause), actions: self.several(2, Author::action) }
    }

    pub fn new_type(&mut self) -> Type {
        let functions = self.several(usize::from(self.has_functions), Author::function);
        let mut made =
            Type { panel: self.pick(&["a/b.pnl", ""]).into(), functions, states: self.several(4, Author::state) };
        let actions = made.states.iter_mut().flat_map(|it| &mut it.actions);
        actions.zip(1..).for_each(|(action, seconds)| action.timeout = format!("{seconds}"));
        made
    }

    /// Adds, deletes, moves or changes one item.
    fn change<T>(&mut self, list: &mut Vec<T>, make: fn(&mut Author) -> T, alter: fn(&mut Author, &mut T)) {
        let (index, other) = (self.random.usize(..list.len().max(1)), self.random.usize(..list.len().max(1)));
        match self.random.u8(..if list.is_empty() { 1 } else { 9 }) {
            0 => list.insert(self.random.usize(..=list.len()), make(self)),
            1 => _ = list.remove(index),
            2 => list.swap(index, other),
            _ => alter(self, &mut list[index]),
        }
    }

    fn alter_routine(&mut self, routine: &mut Routine) {
        match self.random.u8(..5) {
            0 => routine.name = self.name(),
            1 => routine.parameters = self.parameters(),
            2 if !routine.visibility.is_empty() => routine.visibility = self.pick(&["0", "1"]).into(),
            3 => routine.body = routine.body.replace("    ", "      ").replace("GO", "GO ON"),
            _ => routine.body = self.body(),
        }
    }

    fn alter_state(&mut self, state: &mut State) {
        let alter_clause = |it: &mut Author, clause: &mut String| match it.random.u8(..3) {
            0 => *clause = it.clause(),
            1 => *clause = clause.replace("when(", "when (").replace("DRY", " DRY"),
            _ => *clause += &format!(" {}", it.comment()),
        };
        match self.random.u8(..8) {
            0 => state.name = self.name(),
            1 => state.colour = self.pick(&["Red", ""]).into(),
            2..5 => self.change(&mut state.clauses, Author::clause, alter_clause),
            _ => self.change(&mut state.actions, Author::action, Author::alter_routine),
        }
    }

    pub fn edit(&mut self, edited: &mut Type) {
        match self.random.u8(..12) {
            0 => edited.panel = self.words().trim().into(),
            1 if self.has_functions => self.change(&mut edited.functions, Author::function, Author::alter_routine),
            2 if edited.states.len() > 1 => {
                let moved = edited.states[0].actions.pop();
                edited.states[1].actions.extend(moved);
            }
            _ => self.change(&mut edited.states, Author::state, Author::alter_state),
        }
    }
}
