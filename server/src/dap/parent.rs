//! The adapter ends with the process that started it. A child of the editor can keep our input open after that.

use crate::threads::spawn;
use std::ffi::OsString;
use std::time::Duration;
use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

const PAUSE: Duration = Duration::from_millis(500);

fn living(system: &mut System, id: Pid) -> Option<&Process> {
    let only_it = ProcessesToUpdate::Some(&[id]);
    system.refresh_processes_specifics(only_it, true, ProcessRefreshKind::nothing().without_tasks());
    system.process(id).filter(|it| !matches!(it.status(), ProcessStatus::Zombie | ProcessStatus::Dead))
}

/// Our own program is passed over, since under a limit on memory it is its own parent.
fn editor(system: &mut System) -> Option<Pid> {
    let own = living(system, Pid::from_u32(std::process::id()))?;
    let (name, id): (OsString, _) = (own.name().into(), own.parent()?);
    let parent = living(system, id)?;
    let id = if parent.name() == name { parent.parent()? } else { id };
    living(system, id).map(|_| id)
}

/// Does nothing if that process cannot be seen from here, as from inside a container.
pub fn end_with_it() -> std::io::Result<()> {
    let Ok(mut system) = System::new() else { return Ok(()) };
    let Some(editor) = editor(&mut system) else { return Ok(()) };
    let outlive = move || {
        while living(&mut system, editor).is_some() {
            std::thread::sleep(PAUSE);
        }
        std::process::exit(0)
    };
    spawn::<()>("parent", outlive).map(drop)
}
