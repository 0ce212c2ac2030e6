//! The simulator behind the Debug Adapter Protocol.

mod breakpoints;
mod debuggee;
mod places;
mod player;
mod request;
mod variables;
mod wire;

use debuggee::Debuggee;
pub use debuggee::Launched;
use request::{Initialize, Refusal, Request};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use wire::Wire;

/// Answers requests until the client goes. `launch` starts the simulation that a launch configuration describes.
pub fn serve<Configuration: DeserializeOwned, Failure: ToString>(
    launch: impl Fn(Configuration) -> Result<Launched, Failure>,
) -> std::io::Result<()> {
    let (mut wire, mut debuggee, mut firsts) = (Wire::open()?, None::<Debuggee>, [1, 1]);
    let launch = |arguments: Value| {
        let configuration = serde_json::from_value(arguments).map_err(Refusal::Configuration)?;
        launch(configuration).map_err(|failure| Refusal::Launch(failure.to_string()))
    };
    while let Some((ticket, request)) = wire.receive() {
        match (request, &mut debuggee) {
            (Ok(Request::Initialize(Initialize { lines_start_at1, columns_start_at1 })), _) => {
                firsts = [lines_start_at1, columns_start_at1].map(|it| it.unwrap_or(true).into());
                wire.respond(ticket, Ok(capabilities()));
            }
            // Breakpoints can be judged only once the system is known, so the client is asked for them after that.
            (Ok(Request::Launch(arguments)), _) => match launch(arguments) {
                Ok(launched) => {
                    debuggee = Some(Debuggee::new(launched, firsts));
                    wire.respond(ticket, Ok(json!({})));
                    wire.event("initialized", json!({}));
                }
                Err(refusal) => wire.respond(ticket, Err(refusal)),
            },
            (Ok(ending @ (Request::Disconnect | Request::Terminate)), _) => {
                wire.respond(ticket, Ok(json!({})));
                wire.event("terminated", json!({}));
                if matches!(ending, Request::Disconnect) {
                    break;
                }
            }
            (Err(refusal @ Refusal::Arguments(_)), _) => wire.respond(ticket, Err(refusal)),
            (_, None) => wire.respond(ticket, Err(Refusal::NotLaunched)),
            (Err(refusal), _) => wire.respond(ticket, Err(refusal)),
            (Ok(Request::ConfigurationDone), Some(debuggee)) => {
                wire.respond(ticket, Ok(json!({})));
                debuggee.begin(&mut wire);
            }
            (Ok(Request::Go(motion)), Some(debuggee)) => {
                wire.respond(ticket, Ok(json!({})));
                debuggee.go(&mut wire, motion);
            }
            (Ok(Request::Evaluate(wanted)), Some(debuggee)) => debuggee.evaluate(&mut wire, ticket, &wanted),
            (Ok(Request::Ask(question)), Some(debuggee)) => wire.respond(ticket, Ok(debuggee.answer(question))),
        }
    }
    Ok(())
}

fn capabilities() -> Value {
    json!({
        "supportsConfigurationDoneRequest": true,
        "supportsStepBack": true,
        "supportsFunctionBreakpoints": true,
        "supportsConditionalBreakpoints": true,
        "supportsEvaluateForHovers": true,
    })
}
