//! A launch may search for minutes, so it has a thread of its own, and the client is answered meanwhile.

use super::debuggee::{Launched, THREAD};
use super::request::{Question, Refusal, Request};
use super::wire::Wire;
use crate::threads::spawn;
use serde_json::json;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

/// Nothing overtakes a launch that is quicker, so a program can send all its requests at once.
const QUICK: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(20);

/// Requests that need the simulation stay on the wire, and so does the one that ends the wait.
pub fn wait_for(
    wire: &mut Wire,
    launch: impl FnOnce() -> Result<Launched, Refusal> + Send + 'static,
) -> Result<Launched, Refusal> {
    let (sender, outcome) = channel();
    spawn("launch", move || _ = sender.send(launch())).map_err(|error| Refusal::Launch(error.to_string()))?;
    let mut patience = QUICK;
    loop {
        match outcome.recv_timeout(patience) {
            Ok(outcome) => return outcome,
            Err(RecvTimeoutError::Disconnected) => return Err(Refusal::OurFault),
            Err(RecvTimeoutError::Timeout) => {}
        }
        if std::mem::replace(&mut patience, PAUSE) == QUICK {
            let output = "starting; the search for a replay can take minutes, and Stop ends it\n";
            wire.event("output", json!({"category": "console", "output": output}));
        }
        answer_meanwhile(wire);
        if wire.is_ending() {
            return Err(Refusal::Stopped);
        }
    }
}

fn answer_meanwhile(wire: &mut Wire) {
    // A client that has not waited for `initialized` is owed its answers in order.
    let mut is_behind = false;
    let can_overtake = |request: &Result<Request, Refusal>| match request {
        Ok(Request::Ask(Question::Threads | Question::Pause)) | Err(_) => true,
        Ok(Request::Disconnect | Request::Terminate) => false,
        Ok(request) => {
            is_behind |= request.configures();
            !is_behind
        }
    };
    for (ticket, request) in wire.take(can_overtake) {
        let answer = request.and_then(|request| match request {
            Request::Ask(Question::Threads) => Ok(json!({"threads": [{"id": THREAD, "name": "starting"}]})),
            Request::Ask(Question::Pause) => Ok(json!({})),
            _ => Err(Refusal::StillLaunching),
        });
        wire.respond(ticket, answer);
    }
}
