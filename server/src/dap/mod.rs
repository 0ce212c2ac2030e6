//! `smi-lsp debug`: the simulator behind the Debug Adapter Protocol.

mod breakpoints;
mod debuggee;
mod places;
mod player;
mod variables;
mod wire;

use crate::cli::failure::{Failure, Status};
use debuggee::Debuggee;
use serde_json::json;
use wire::Wire;

pub fn run() -> Result<Status, Failure> {
    let (mut wire, mut debuggee, mut firsts) = (Wire::open()?, None::<Debuggee>, [1, 1]);
    while let Some(request) = wire.receive() {
        let (command, arguments) = (request["command"].as_str().unwrap_or_default(), &request["arguments"]);
        match (command, &mut debuggee) {
            _ if request["type"] == "response" => {}
            ("initialize", _) => {
                firsts = ["linesStartAt1", "columnsStartAt1"].map(|it| u32::from(arguments[it] != false));
                let capabilities = json!({
                    "supportsConfigurationDoneRequest": true,
                    "supportsStepBack": true,
                    "supportsFunctionBreakpoints": true,
                    "supportsConditionalBreakpoints": true,
                    "supportsEvaluateForHovers": true,
                });
                wire.respond(&request, Ok(capabilities));
            }
            // Breakpoints can be judged only once the system is known, so the client is asked for them after that.
            ("launch", _) => match Debuggee::launch(arguments, firsts) {
                Ok(launched) => {
                    debuggee = Some(launched);
                    wire.respond(&request, Ok(json!({})));
                    wire.event("initialized", json!({}));
                }
                Err(failure) => wire.respond(&request, Err(failure)),
            },
            ("disconnect" | "terminate", _) => {
                wire.respond(&request, Ok(json!({})));
                wire.event("terminated", json!({}));
                if command == "disconnect" {
                    break;
                }
            }
            (_, None) => wire.respond(&request, Err(Failure::NotLaunched)),
            ("configurationDone", Some(debuggee)) => {
                wire.respond(&request, Ok(json!({})));
                debuggee.begin(&mut wire);
            }
            ("next" | "stepIn" | "stepOut" | "stepBack" | "continue" | "reverseContinue", Some(debuggee)) => {
                wire.respond(&request, Ok(json!({})));
                debuggee.go(&mut wire, command);
            }
            ("evaluate", Some(debuggee)) => debuggee.evaluate(&mut wire, &request),
            (_, Some(debuggee)) => wire.respond(&request, debuggee.answer(command, arguments)),
        }
    }
    Ok(Status::Clean)
}
