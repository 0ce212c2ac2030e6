//! What the server tells the client unasked. Threads queue it here, so none of them ever waits for the client.

use super::capabilities::ClientTraits;
use super::output::Output;
use std::io::Write;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use tokio::sync::Notify;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};
use tower_lsp::Client;
use tower_lsp::lsp_types::{
    MessageType, NumberOrString, ProgressParams, ProgressParamsValue, PublishDiagnosticsParams, ShowMessageParams,
    WorkDoneProgress, WorkDoneProgressBegin, WorkDoneProgressCreateParams, WorkDoneProgressEnd, WorkDoneProgressReport,
    notification, request,
};

pub enum Notice {
    Diagnostics(PublishDiagnosticsParams),
    Problem(String),
    Remark(String),
    Information(String),
    Progress(NumberOrString, WorkDoneProgress),
    /// A round is over, so lenses, graphs and nodes may have changed.
    Changed,
}

/// Work whose progress is shown until this is dropped.
pub struct Task {
    notices: Notices,
    token: NumberOrString,
}

enum Changed {}

impl notification::Notification for Changed {
    type Params = serde_json::Value;
    const METHOD: &str = "smi/changed";
}

impl Task {
    pub fn token(&self) -> &NumberOrString {
        &self.token
    }

    pub fn report(&self, message: String, percentage: Option<u32>) {
        let report = WorkDoneProgressReport { message: Some(message), percentage, cancellable: None };
        self.notices.send(Notice::Progress(self.token.clone(), WorkDoneProgress::Report(report)));
    }
}

impl Drop for Task {
    fn drop(&mut self) {
        self.notices.send(Notice::Progress(self.token.clone(), WorkDoneProgress::End(WorkDoneProgressEnd::default())));
    }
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

    /// Work that cannot be cancelled knows how far it is.
    pub fn begin(&self, title: String, can_be_cancelled: bool) -> Task {
        static BEGUN: AtomicUsize = AtomicUsize::new(1);
        let token = NumberOrString::String(format!("smi-lsp/{}", BEGUN.fetch_add(1, Ordering::Relaxed)));
        let (cancellable, percentage) = (Some(can_be_cancelled), (!can_be_cancelled).then_some(0));
        let begin = WorkDoneProgressBegin { title, cancellable, percentage, message: None };
        self.send(Notice::Progress(token.clone(), WorkDoneProgress::Begin(begin)));
        Task { notices: self.clone(), token }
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
pub async fn deliver(client: Client, output: Output, traits: ClientTraits, mut outbox: Outbox) {
    let (progress, reports) = unbounded_channel();
    if traits.shows_progress {
        tokio::spawn(show_progress(client.clone(), reports));
    }
    let changes = Arc::new(Notify::new());
    if traits.refreshes_lenses {
        tokio::spawn(refresh_lenses(client.clone(), changes.clone()));
    }
    // These go the way of the diagnostics, which would otherwise overtake them.
    let show = |typ, message| output.notify::<notification::ShowMessage>(ShowMessageParams { typ, message });
    while let Some(notice) = outbox.recv().await {
        match notice {
            Notice::Diagnostics(params) => output.notify::<notification::PublishDiagnostics>(params),
            Notice::Problem(message) => show(MessageType::ERROR, message),
            Notice::Remark(message) => show(MessageType::WARNING, message),
            Notice::Information(message) => show(MessageType::INFO, message),
            Notice::Progress(token, step) => _ = progress.send((token, step)),
            Notice::Changed => {
                changes.notify_one();
                if traits.follows_changes {
                    output.notify::<Changed>(serde_json::json!({}));
                }
            }
        }
    }
}

/// Changes that come while the client is busy with the last make one more request.
async fn refresh_lenses(client: Client, changes: Arc<Notify>) {
    loop {
        changes.notified().await;
        client.code_lens_refresh().await.ok();
    }
}

async fn show_progress(client: Client, mut steps: UnboundedReceiver<(NumberOrString, WorkDoneProgress)>) {
    while let Some((token, step)) = steps.recv().await {
        let create = WorkDoneProgressCreateParams { token: token.clone() };
        if matches!(step, WorkDoneProgress::Begin(_))
            && client.send_request::<request::WorkDoneProgressCreate>(create).await.is_err()
        {
            return;
        }
        let value = ProgressParamsValue::WorkDone(step);
        client.send_notification::<notification::Progress>(ProgressParams { token, value }).await;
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
