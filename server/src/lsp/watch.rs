//! Threads that notice what the client does not say: that a file has changed, or that the editor has died.

use super::session::Handle;
use super::transport::Ending;
use crate::threads::spawn;
use crate::workspace::stamps;
use std::sync::mpsc::channel;
use std::time::{Duration, Instant};
use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

const PAUSE: Duration = Duration::from_secs(1);
/// A look waits for a pause in the typing, but not for longer than this.
const LONGEST_PAUSE: Duration = Duration::from_secs(30);
/// On a large or remote folder, looking takes at most this share of the time.
const LOOKING_SHARE: u32 = 50;

pub fn files(session: &Handle) {
    let (mut pause, mut last_look) = (PAUSE, Instant::now());
    loop {
        std::thread::sleep(pause);
        let (reply, answer) = channel();
        let can_wait = last_look.elapsed() < LONGEST_PAUSE;
        session.send(move |it| _ = reply.send((!can_wait || !it.is_typing()).then(|| it.stamps())));
        let Ok(Some(all)) = answer.recv() else { continue };
        last_look = Instant::now();
        let changed: Vec<_> = all.iter().flat_map(|it| stamps::changed(it)).collect();
        pause = PAUSE.max(last_look.elapsed() * LOOKING_SHARE);
        if !changed.is_empty() {
            session.send(move |it| it.notice_changes(&changed));
        }
    }
}

pub fn end_with(process: Option<u32>, ending: &Ending) {
    if let Some(editor) = process.and_then(Editor::find) {
        let ending = ending.clone();
        spawn("editor", move || editor.outlive(&ending)).ok();
    }
}

pub struct Editor {
    system: System,
    process: Pid,
}

impl Editor {
    /// `None` if it cannot be seen from here, as from inside a container.
    pub fn find(process: u32) -> Option<Editor> {
        let mut editor = Editor { system: System::new().ok()?, process: Pid::from_u32(process) };
        editor.is_alive().then_some(editor)
    }

    fn is_alive(&mut self) -> bool {
        let only_it = ProcessesToUpdate::Some(&[self.process]);
        self.system.refresh_processes_specifics(only_it, true, ProcessRefreshKind::nothing().without_tasks());
        self.system
            .process(self.process)
            .is_some_and(|it| !matches!(it.status(), ProcessStatus::Zombie | ProcessStatus::Dead))
    }

    /// A child of the editor can keep our input open after the editor has gone.
    pub fn outlive(mut self, ending: &Ending) {
        while self.is_alive() {
            std::thread::sleep(PAUSE);
        }
        ending.exit("the editor's process has ended")
    }
}
