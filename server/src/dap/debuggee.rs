//! One simulation, as the requests of a debug client see it. It has one thread, whose frames are the latest events.

use super::breakpoints::Breakpoints;
use super::edits::{self, Edits};
use super::places::Places;
use super::player::Player;
use super::request::{Clauses, Evaluate, Motion, Question, Refusal, StackTrace};
use super::spellings::Spellings;
use super::variables::{self, Variables, node_named};
use super::wire::{Ticket, Wire};
use super::{clauses, console};
use rustc_hash::FxHashSet;
use serde_json::{Value, json};
use smi_analysis::wording::counted;
use smi_analysis::{Analysis, Ending, Event, FileId, Name, Reply, Session, Span, SystemId, Watch};

pub const THREAD: u64 = 1;
const MOST_FRAMES: usize = 40;
/// In one run.
const MOST_LINES: usize = 200;

/// A simulation that has just started.
pub struct Launched {
    pub session: Session,
    pub analysis: Analysis,
    pub system: SystemId,
    /// It waits at its start.
    pub script: String,
    pub heading: Option<String>,
    /// What is wrong at the end of a trace.
    pub conclusion: Option<String>,
    /// The client can open an export's type as SML.
    pub opens_views: bool,
}

struct Frame {
    words: String,
    node: Name,
    span: Option<Span>,
}

pub struct Debuggee {
    player: Player,
    places: Places,
    breakpoints: Breakpoints,
    heading: Option<String>,
    conclusion: Option<String>,
    frames: Vec<Frame>,
    variables: Variables,
    /// The user has been told that these have changed.
    edited: FxHashSet<FileId>,
}

impl Debuggee {
    pub fn new(launched: Launched, firsts: [u32; 2], spellings: Spellings) -> Debuggee {
        let Launched { session, analysis, system, script, heading, conclusion, opens_views } = launched;
        Debuggee {
            player: Player::new(session, &script),
            places: Places { analysis, system, opens_views, firsts, spellings, edits: Edits::default() },
            breakpoints: Breakpoints::default(),
            heading,
            conclusion,
            frames: Vec::new(),
            variables: Variables::default(),
            edited: FxHashSet::default(),
        }
    }

    pub fn notice_edits(&mut self, wire: &mut Wire) {
        for breakpoint in self.breakpoints.withdraw_edited(&mut self.places) {
            wire.event("breakpoint", json!({"reason": "changed", "breakpoint": breakpoint}));
        }
    }

    /// With no frame named, that of the latest event.
    fn node_of_frame(&self, id: Option<usize>) -> Option<usize> {
        node_named(&self.player.session, &self.frames.get(id.unwrap_or(1).wrapping_sub(1))?.node)
    }

    pub fn begin(&mut self, wire: &mut Wire) {
        let help = "Step Over makes the engine's next move, and Step Back undoes it. Here you can type a condition of SML, or `help` for the simulator's commands.";
        let opening = self.player.session.opening().shown.iter().map(String::as_str);
        self.heading.as_deref().into_iter().chain(opening).chain([help]).for_each(|line| self.say(wire, line, None));
        self.stop(wire, "entry", None);
    }

    /// The body of the response to a request that makes no move.
    pub fn answer(&mut self, question: Question) -> Value {
        let (session, places) = (&self.player.session, &mut self.places);
        match question {
            Question::Threads => {
                json!({"threads": [{"id": THREAD, "name": session.tops().first().and_then(|&top| Some(session.node(top)?.name.to_string()))}]})
            }
            Question::SetBreakpoints(wanted) => {
                json!({"breakpoints": self.breakpoints.set_on_code(wanted, session, places)})
            }
            Question::SetFunctionBreakpoints(wanted) => {
                json!({"breakpoints": self.breakpoints.set_on_states(wanted, session)})
            }
            Question::SetExceptionBreakpoints | Question::Pause => json!({}),
            Question::StackTrace(StackTrace { start_frame, levels }) => {
                let frame = |(index, frame): (usize, &Frame)| {
                    let mut fields = places.fields(frame.span);
                    (fields["id"], fields["name"]) = ((index + 1).into(), frame.words.as_str().into());
                    fields
                };
                let wanted = self.frames.iter().enumerate().skip(start_frame.unwrap_or(0));
                let levels = levels.filter(|&it| it > 0).unwrap_or(MOST_FRAMES);
                json!({"stackFrames": wanted.take(levels).map(frame).collect::<Value>(), "totalFrames": self.frames.len()})
            }
            Question::Scopes(of) => {
                json!({"scopes": variables::scopes(session, self.node_of_frame(Some(of.frame_id)))})
            }
            Question::Variables(of) => {
                json!({"variables": self.variables.behind(of.variables_reference, session, &places.analysis)})
            }
            Question::Clauses(Clauses { source, frame_id }) => {
                let frames = frame_id.into_iter().chain(1..=self.frames.len());
                let nodes: Vec<usize> = frames.filter_map(|id| self.node_of_frame(Some(id))).collect();
                json!({"marks": clauses::marks(session, &mut self.places, &source.path.unwrap_or_default(), &nodes)})
            }
        }
    }

    /// Of a node, a parameter or a condition.
    fn value(&mut self, text: &str, frame: Option<usize>) -> Result<Value, Refusal> {
        let session = &self.player.session;
        if let Some(node) = node_named(session, text).and_then(|id| variables::of_node(session, id)) {
            return Ok(json!({"result": node["value"], "variablesReference": node["variablesReference"]}));
        }
        let node = self.node_of_frame(frame).or_else(|| self.node_of_frame(None)).unwrap_or(0);
        Ok(self.variables.of_watch(session.watched(&Watch::parse(text)?, node)?))
    }

    /// The console takes the commands of the simulator too.
    pub fn evaluate(&mut self, wire: &mut Wire, ticket: Ticket, Evaluate { expression, context, frame_id }: &Evaluate) {
        let session = &self.player.session;
        let (line, taken, was_replaying) = (expression.trim(), session.steps_taken(), self.player.is_replaying());
        let is_console = context.as_ref().is_none_or(|it| it == "repl");
        if is_console && ["quit", "exit"].contains(&line) {
            wire.respond(ticket, Ok(json!({"result": "", "variablesReference": 0})));
            return wire.event("terminated", json!({}));
        }
        let is_command =
            console::is_bare_command(line) || (console::is_command(line) && node_named(session, line).is_none());
        let outcome = match (!is_console || !is_command).then(|| self.value(line, *frame_id)) {
            Some(outcome) if outcome.is_ok() || !is_console || !console::may_be_command(line) => outcome,
            _ => match self.player.execute(line) {
                Ok(reply) => Ok(json!({"result": reply.lines().join("\n"), "variablesReference": 0})),
                Err(error) => Err(error.into()),
            },
        };
        wire.respond(ticket, outcome);
        if self.player.session.steps_taken() != taken {
            let has_left = was_replaying && !self.player.is_replaying();
            self.stop(wire, "step", has_left.then(|| "this has left the replay; Step Back returns to it".into()));
        }
    }

    pub fn go(&mut self, wire: &mut Wire, motion: Motion) {
        let node = self.frames.first().map(|it| format!("\"{}\"", it.node.replace('"', "\"\""))).unwrap_or_default();
        let outcome = match motion {
            Motion::Continue => return self.run(wire),
            Motion::StepBack | Motion::ReverseContinue => return self.go_back(wire, motion == Motion::ReverseContinue),
            // A move of one node alone would leave the replay, and what it shows.
            _ if self.player.is_replaying() => self.player.forward(),
            Motion::StepIn => self.player.step(&[&format!("step {node}"), "step"]),
            Motion::StepOut => self.player.step(&[&format!("turn {node}")]).or_else(|_| self.player.forward()),
            Motion::Next => self.player.forward(),
        };
        let outcome = outcome.and_then(|it| {
            if it.events.is_empty() && it.ending.is_none() && motion == Motion::StepOut {
                self.player.forward()
            } else {
                Ok(it)
            }
        });
        let remark = match outcome {
            Ok(reply) => self.tell(wire, &reply, &mut 0),
            Err(error) => Some(format!("error: {error}")),
        };
        self.stop(wire, "step", remark);
    }

    fn is_at_breakpoint(&self) -> bool {
        self.player.events().iter().any(|event| self.breakpoints.hit(event, &self.player.session).is_some())
    }

    fn go_back(&mut self, wire: &mut Wire, to_breakpoint: bool) {
        while self.player.back() {
            if !to_breakpoint || self.is_at_breakpoint() {
                return self.stop(wire, if to_breakpoint { "breakpoint" } else { "step" }, None);
            }
        }
        self.stop(wire, "entry", Some("this is as far back as it goes".into()));
    }

    fn run(&mut self, wire: &mut Wire) {
        // A breakpoint may lie in the part of a loop that has been passed, so with any it goes round once more.
        let (mut told, mut may_go_round) = (0, !self.breakpoints.is_empty());
        let (reason, remark) = loop {
            let reply = match self.player.forward() {
                Ok(reply) => reply,
                Err(error) => break ("exception", Some(format!("error: {error}"))),
            };
            let remark = self.tell(wire, &reply, &mut told);
            let goes_round = matches!(reply.ending, Some(Ending::Repeats { .. })) && std::mem::take(&mut may_go_round);
            if !reply.events.is_empty() && self.is_at_breakpoint() {
                break ("breakpoint", remark);
            } else if (remark.is_some() && !goes_round) || wire.is_interrupted() {
                break ("pause", remark);
            }
        };
        if told > MOST_LINES {
            self.say(wire, &format!("... and {}", counted(told - MOST_LINES, "more event")), None);
        }
        self.stop(wire, reason, remark);
    }

    /// Prints the events, and returns why it went no further, if so.
    fn tell(&self, wire: &mut Wire, reply: &Reply, told: &mut usize) -> Option<String> {
        let room = MOST_LINES.saturating_sub(*told);
        reply.events.iter().take(room).for_each(|it| self.say(wire, &it.in_words(), it.span.or(it.entered)));
        *told += reply.events.len() + reply.further_events;
        match (reply.ending.as_ref()?, &self.conclusion) {
            (ending @ Ending::ReplayEnds, Some(conclusion)) => Some(format!("{ending}: {conclusion}")),
            (ending, _) => Some(ending.to_string()),
        }
    }

    fn say(&self, wire: &mut Wire, line: &str, span: Option<Span>) {
        let mut body = if span.is_some() { self.places.fields(span) } else { json!({}) };
        (body["category"], body["output"]) = ("stdout".into(), format!("{line}\n").into());
        wire.event("output", body);
    }

    fn stop(&mut self, wire: &mut Wire, reason: &str, remark: Option<String>) {
        remark.iter().for_each(|remark| self.say(wire, remark, None));
        (self.frames, self.variables) = (self.frames(reason == "breakpoint"), Variables::default());
        let file = self.frames.first().and_then(|it| it.span).map(|span| span.file);
        if let Some(file) = file.filter(|&file| self.places.has_changed(file) && self.edited.insert(file)) {
            let remark = edits::remark(self.places.path(file));
            self.say(wire, &format!("warning: {remark}. Until then, the line that is shown may be wrong"), None);
        }
        let session = &self.player.session;
        let node = self.frames.first().and_then(|it| session.node(node_named(session, &it.node)?));
        let node = node.map(|it| json!({"machine": *it.type_name, "state": *it.state, "nodes": *it.name}));
        wire.event("smi/states", json!({"node": node, "states": variables::present_states(session)}));
        let mut body = json!({"reason": reason, "threadId": THREAD, "allThreadsStopped": true});
        if let Some(remark) = remark {
            body["description"] = remark.into();
        }
        wire.event("stopped", body);
    }

    /// The first is the event at the breakpoint, or else the last.
    fn frames(&self, is_at_breakpoint: bool) -> Vec<Frame> {
        let (session, events) = (&self.player.session, self.player.events());
        let of_node = |node: &Name| session.node(node_named(session, node)?);
        let frame = |event: &Event, span: Option<Span>| {
            let span = span.or(event.span).or(event.entered).or_else(|| of_node(&event.node)?.span);
            Frame { words: event.in_words(), node: event.node.clone(), span }
        };
        let hit =
            events.iter().filter(|_| is_at_breakpoint).find_map(|it| Some((it, self.breakpoints.hit(it, session)?)));
        let others = events.iter().rev().filter(|&it| hit.is_none_or(|(event, _)| !std::ptr::eq(event, it)));
        let all = hit.into_iter().chain(others.chain(self.player.earlier_events()).map(|it| (it, None)));
        let mut frames: Vec<Frame> = all.take(MOST_FRAMES).map(|(event, span)| frame(event, span)).collect();
        let at_work = || (0..).map_while(|id| session.node(id)).find(|node| !node.activity.is_empty());
        if let Some(top) =
            events.is_empty().then(|| at_work().or_else(|| session.node(*session.tops().first()?))).flatten()
        {
            frames.insert(
                0,
                Frame { words: format!("{} is in {}", top.name, top.state), node: top.name, span: top.span },
            );
        }
        frames
    }
}
