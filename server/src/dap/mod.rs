//! The simulator behind the Debug Adapter Protocol.

mod breakpoints;
mod clauses;
mod console;
mod debuggee;
mod edits;
mod launching;
mod parent;
mod places;
mod player;
mod request;
mod spellings;
mod variables;
mod wire;

use debuggee::Debuggee;
pub use debuggee::Launched;
use request::{Initialize, Refusal, Request};
use serde::de::DeserializeOwned;
use serde_json::{Value, json};
use spellings::Spellings;
use wire::Wire;

/// Answers requests until the client goes. `launch` starts the simulation that a launch configuration describes.
pub fn serve<Configuration: DeserializeOwned + 'static, Failure: ToString + 'static>(
    launch: fn(Configuration) -> Result<Launched, Failure>,
) -> std::io::Result<()> {
    let (mut wire, mut debuggee, mut client) = (Wire::open()?, None::<Debuggee>, Initialize::default());
    parent::end_with_it()?;
    let launch = move |arguments: Value| {
        let configuration = serde_json::from_value(arguments).map_err(Refusal::Configuration)?;
        launch(configuration).map_err(|failure| Refusal::Launch(failure.to_string()))
    };
    while let Some((ticket, request)) = wire.receive() {
        // Before the response, since a client may look at its breakpoints as soon as it has that.
        debuggee.iter_mut().for_each(|it| it.notice_edits(&mut wire));
        match (request, &mut debuggee) {
            (Ok(Request::Initialize(traits)), _) => {
                client = traits;
                wire.respond(ticket, Ok(capabilities()));
            }
            // Breakpoints can be judged only once the system is known, so the client is asked for them after that.
            (Ok(Request::Launch(mut arguments)), _) => {
                let outcome = Spellings::of_launch(&mut arguments, client.wants_uris()).and_then(|spellings| {
                    let launched = launching::wait_for(&mut wire, move || launch(arguments))?;
                    Ok(Debuggee::new(launched, client.firsts(), spellings))
                });
                match outcome {
                    Ok(launched) => {
                        debuggee = Some(launched);
                        wire.respond(ticket, Ok(json!({})));
                        wire.event("initialized", json!({}));
                    }
                    Err(refusal) => wire.respond(ticket, Err(refusal)),
                }
            }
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
