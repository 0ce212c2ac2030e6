//! A progress bar on a terminal, once the work has taken long enough for anybody to wonder.

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Shown as "checking … 3/40 files", for the verb `checking` and the unit `files`.
pub fn with_progress<T>(verb: &str, total: usize, unit: &str, work: impl FnOnce(&ProgressBar) -> T) -> T {
    let bar = &ProgressBar::with_draw_target(Some(total as u64), ProgressDrawTarget::hidden());
    let (done, waiting) = mpsc::channel::<()>();
    let show_later = move || {
        if waiting.recv_timeout(Duration::from_millis(500)) == Err(RecvTimeoutError::Timeout) {
            let style = ProgressStyle::with_template(&format!(
                "{{spinner}} {verb} {{wide_bar}} {{pos}}/{{len}} {unit}, {{elapsed}}"
            ));
            bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
            bar.set_draw_target(ProgressDrawTarget::stderr());
            bar.enable_steady_tick(Duration::from_millis(100));
        }
    };
    let result = std::thread::scope(|scope| {
        // With no thread to spare, the work goes on unseen.
        std::thread::Builder::new().spawn_scoped(scope, show_later).ok();
        let _done = done;
        work(bar)
    });
    bar.finish_and_clear();
    result
}
