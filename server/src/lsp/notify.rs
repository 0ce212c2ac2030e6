//! What the server tells the client unasked. Threads queue it here, so none of them ever waits for the client.

use super::capabilities::ClientTraits;
use std::io::Write;
use std::panic::AssertUnwindSafe;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tower_lsp::Client;
use tower_lsp::lsp_types::{
    MessageType, NumberOrString, ProgressParams, ProgressParamsValue, PublishDiagnosticsParams, WorkDoneProgress,
    WorkDoneProgressBegin, WorkDoneProgressCreateParams, WorkDoneProgressEnd, WorkDoneProgressReport, notification,
    request,
};

pub enum Notice {
    Diagnostics(PublishDiagnosticsParams),
    Problem(String),
    Remark(String),
    /// How many of the workspace's files have had their first check.
    Progress {
        done: usize,
        total: usize,
    },
    LensesChanged,
}

#[derive(Clone)]
pub struct Notices(UnboundedSender<Notice>);

pub type Outbox = UnboundedReceiver<Notice>;

pub fn channel() -> (Notices, Outbox) {
    let (sender, receiver) = unbounded_channel();
    (Notices(sender), receiver)
}

impl Notices {
    pub fn send(&self, notice: Notice) {
        // Nobody listens any more only while the process ends.
        self.0.send(notice).ok();
    }

    /// A panic fails this one piece of work, and the user is told.
    pub fn guarded<T>(&self, what: &str, work: impl FnOnce() -> T) -> Option<T> {
        let outcome = std::panic::catch_unwind(AssertUnwindSafe(work));
        let report = |payload: Box<dyn std::any::Any + Send>| {
            let cause =
                payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
            let message =
                format!("smi-lsp failed on {what}, which is a fault of ours: {}", cause.unwrap_or("unknown cause"));
            writeln!(std::io::stderr(), "{message}").ok();
            self.send(Notice::Problem(message));
        };
        outcome.map_err(report).ok()
    }
}

/// Anything that awaits the client's answer gets a task of its own, since a client may never give one.
pub async fn deliver(client: Client, traits: ClientTraits, mut outbox: Outbox) {
    let (progress, reports) = unbounded_channel();
    if traits.shows_progress {
        tokio::spawn(show_progress(client.clone(), reports));
    }
    let mut refreshing: Option<tokio::task::JoinHandle<_>> = None;
    while let Some(notice) = outbox.recv().await {
        match notice {
            Notice::Diagnostics(params) => client.send_notification::<notification::PublishDiagnostics>(params).await,
            Notice::Problem(message) => client.show_message(MessageType::ERROR, message).await,
            Notice::Remark(message) => client.show_message(MessageType::WARNING, message).await,
            Notice::Progress { done, total } => _ = progress.send((done, total)),
            Notice::LensesChanged
                if traits.refreshes_lenses && refreshing.as_ref().is_none_or(|task| task.is_finished()) =>
            {
                let client = client.clone();
                refreshing = Some(tokio::spawn(async move { client.code_lens_refresh().await }));
            }
            Notice::LensesChanged => {}
        }
    }
}

async fn show_progress(client: Client, mut reports: UnboundedReceiver<(usize, usize)>) {
    let mut round = 0;
    while reports.recv().await.is_some() {
        round += 1;
        let token = NumberOrString::String(format!("smi-lsp/load/{round}"));
        let created = client
            .send_request::<request::WorkDoneProgressCreate>(WorkDoneProgressCreateParams { token: token.clone() });
        if created.await.is_err() {
            return;
        }
        let send = |value| {
            client.send_notification::<notification::Progress>(ProgressParams {
                token: token.clone(),
                value: ProgressParamsValue::WorkDone(value),
            })
        };
        send(WorkDoneProgress::Begin(WorkDoneProgressBegin {
            title: "Checking SML".into(),
            percentage: Some(0),
            ..Default::default()
        }))
        .await;
        while let Some((done, total)) = reports.recv().await.filter(|(done, total)| done < total) {
            let (message, percentage) = (Some(format!("{done}/{total} files")), Some((100 * done / total) as u32));
            send(WorkDoneProgress::Report(WorkDoneProgressReport { message, percentage, cancellable: None })).await;
        }
        send(WorkDoneProgress::End(WorkDoneProgressEnd::default())).await;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_is_reported_and_the_next_work_runs() {
        let (notices, mut outbox) = channel();
        assert_eq!(notices.guarded("a hover", || -> u8 { panic!("broken") }), None);
        assert!(
            matches!(outbox.try_recv(), Ok(Notice::Problem(text)) if text.contains("a hover") && text.ends_with("broken"))
        );
        assert_eq!(notices.guarded("a hover", || 1), Some(1));
    }
}
