//! `smi-lsp log` on long logs, beside `grep -c`.

use crate::measure::{Times, peak_megabytes};
use smi_tests::Project;
use std::io::Write;
use std::process::Command;

const LOG: &str = "log/smiSM_HALL.log";

/// The example's night, in which the rack goes on spinning at 10,000 reports a second.
pub fn long_logs() {
    for lines in [1_000_000, 10_000_000] {
        let project = Project::example("night");
        let file = std::fs::OpenOptions::new().append(true).open(project.path(LOG)).expect("the log can be opened");
        let mut file = std::io::BufWriter::new(file);
        for line in 0..lines {
            let (time, state) = (line / 10 + 2, ["OFF", "ERROR"][line % 2]);
            let (minute, second) = (30 + time / 60_000, time / 1000 % 60);
            writeln!(file, "2026.03.01 03:{minute}:{second:02}.{:03} - <RACK> in state <{state}>", time % 1000)
                .expect("there is room");
        }
        drop(file);
        let report = project.run("log --format json").json();
        assert_eq!(report["logs"][0]["explained_reports"], report["logs"][0]["logical_reports"]);
        let own = Times::of(|| project.run("log")).median();
        let grep = Times::of(|| Command::new("grep").args(["-c", "in state"]).arg(project.path(LOG)).output()).median();
        let megabytes = peak_megabytes(&mut project.command(&["log"]));
        println!("  {lines} lines: {own:.2?}, {megabytes:.0} MB; grep -c {grep:.2?}");
    }
}

/// Each device of one set trips and recovers, is sent a command and answers it, and is disabled and enabled again.
fn wide_log(members: usize) -> (String, String) {
    let names: Vec<String> = (0..members).map(|it| format!("CH{it}")).collect();
    let mut domain = String::from("class: Channel /associated\nstate: ON\naction: GO\nstate: TRIPPED\n");
    domain.extend(names.iter().map(|it| format!("object: {it} is_of_class Channel\n")));
    domain += &format!("objectset: CHANNELS is_of_class Channel {{{}}}\n", names.join(",\n"));
    domain += "object: CRATE\nstate: ON\nwhen ( any_in CHANNELS in_state TRIPPED ) move_to ERROR\naction: GO\ndo GO all_in CHANNELS
wait ( all_in CHANNELS )\nstate: ERROR\nwhen ( all_in CHANNELS in_state ON ) move_to ON\nobject: MODES\nstate: READY
action: DISABLE(string DEVICE)\nremove $(DEVICE) from CHANNELS\naction: ENABLE(string DEVICE)\ninsert $(DEVICE) in CHANNELS\n";
    let each =
        |forms: &[&str]| names.iter().flat_map(|name| forms.iter().map(|it| it.replace('*', name))).collect::<Vec<_>>();
    let once = |lines: &[&str]| lines.iter().map(|it| it.to_string()).collect::<Vec<_>>();
    let mode = |command: &str| {
        let (sent, taken) = (
            format!("<MODES> External action <{command}/DEVICE(S)=*>"),
            format!("<MODES> executing action <{command}/DEVICE=*>"),
        );
        each(&[&sent, &taken, "<MODES> in state <READY>"])
    };
    let round = [
        each(&["<*> in state <TRIPPED>", "<CRATE> in state <ERROR>", "<*> in state <ON>", "<CRATE> in state <ON>"]),
        once(&["<CRATE> External action <GO>", "<CRATE> executing action <GO>"]),
        each(&["<*> executing action <GO>"]),
        each(&["<*> in state <ON>"]),
        once(&["<CRATE> in state <ON>"]),
        mode("DISABLE"),
        mode("ENABLE"),
    ]
    .concat();
    let start = [
        once(&["SMI++ Initiator started", "<CRATE> in state <ON>", "<MODES> in state <READY>"]),
        each(&["<*> in state <ON>"]),
    ]
    .concat();
    let timed = |(index, line): (usize, &String)| {
        let time = 2 * index;
        format!(
            "2026.03.01 {:02}:{:02}:{:02}.{:03} - {line}\n",
            time / 3_600_000,
            time / 60_000 % 60,
            time / 1000 % 60,
            time % 1000
        )
    };
    (domain, start.iter().chain(round.iter().cycle().take(5 * round.len())).enumerate().map(timed).collect())
}

pub fn wide_sets() {
    for members in [1_000, 10_000, 100_000] {
        let (project, (domain, log)) = (Project::empty(), wide_log(members));
        project.write("smi/CRATE.sml", domain);
        project.write("log/smiSM_CRATE.log", &log);
        project.write("tail.log", log.split_once('\n').map_or("", |(_, rest)| rest));
        let report = project.run("log --format json").json();
        assert_eq!(report["logs"][0]["explained_reports"], report["logs"][0]["logical_reports"]);
        let [plain, asked, tail] =
            ["log", "log --node CRATE", "log tail.log"].map(|it| Times::of(|| project.run(it)).median());
        println!(
            "  {members} members, {} lines: {plain:.2?}; --node {asked:.2?}; with no head {tail:.2?}",
            log.lines().count()
        );
    }
}
