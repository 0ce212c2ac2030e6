//! Logs that are cut, rotated, compressed and timed anew. A cause stays the same or is withheld, and never changes.
//! `SMI_SEEDS` asks for more simulated runs, and `SMI_RECORDINGS` names another folder with `smi` and `log`.

use fastrand::Rng;
use flate2::write::GzEncoder;
use rayon::prelude::*;
use serde_json::Value;
use smi_tests::night::{Night, night};
use smi_tests::{Project, repository};
use std::collections::BTreeMap;
use std::io::Write;

/// A domain, and the lines of its log after the head.
struct Run {
    name: String,
    domain: String,
    /// Each without its time, and with the pause before it.
    lines: Vec<(i64, String)>,
}

/// What `log` says, with each line numbered as in the run.
struct Told {
    causes: BTreeMap<usize, Option<u64>>,
    why: Vec<usize>,
    notes: String,
    episodes: Vec<(String, usize)>,
}

#[derive(Clone, Copy)]
enum Clock {
    Plain,
    /// The hour from 02:00 is skipped, or comes twice, so many milliseconds after the start.
    Spring(i64),
    Autumn(i64),
    /// The older form, with no milliseconds.
    Seconds,
}

fn stamp(clock: Clock, since_start: i64) -> String {
    const HOUR: i64 = 3_600_000;
    let (day, time) = match clock {
        Clock::Plain | Clock::Seconds => ("05.04", HOUR + since_start),
        Clock::Spring(at) => ("03.29", 2 * HOUR - at + since_start + if since_start >= at { HOUR } else { 0 }),
        Clock::Autumn(at) => ("10.25", 3 * HOUR - at + since_start - if since_start >= at { HOUR } else { 0 }),
    };
    let clock_face = format!("{:02}:{:02}:{:02}", time / HOUR, time / 60_000 % 60, time / 1000 % 60);
    if matches!(clock, Clock::Seconds) {
        format!("Mon May 04 {clock_face} 2026")
    } else {
        format!("2026.{day} {clock_face}.{:03}", time % 1000)
    }
}

impl Run {
    fn timed(&self, clock: Clock, mut pause: impl FnMut(i64) -> i64) -> Vec<String> {
        let mut now = 0;
        let line = |(own, text): &(i64, String)| {
            now += pause(*own);
            format!("{} - {text}\n", stamp(clock, now))
        };
        self.lines.iter().map(line).collect()
    }

    /// Each file has a suffix to its name, and holds the text from one byte to another.
    fn tell(&self, lines: &[String], files: &[(String, usize, usize)], node: &str) -> Told {
        let (project, text) = (Project::empty(), lines.concat());
        project.write(format!("smi/{}.sml", self.name), &self.domain);
        let mut firsts = BTreeMap::new();
        for (suffix, from, to) in files {
            let (name, mut bytes) =
                (format!("log/smiSM_{}.log{suffix}", self.name), text.as_bytes()[*from..*to].to_vec());
            if suffix.ends_with(".gz") {
                let mut packer = GzEncoder::new(Vec::new(), flate2::Compression::fast());
                packer.write_all(&bytes).unwrap();
                bytes = packer.finish().unwrap();
            }
            project.write(&name, bytes);
            firsts.insert(name, text[..*from].matches('\n').count());
        }
        let mut output = project.run(&format!("log --timeline --format json --node {node}"));
        if output.stderr.contains("no such change") {
            output = project.run("log --timeline --format json");
        }
        let report = output.json();
        let all = |field: &str| report[field].as_array().into_iter().flatten();
        let line = |it: &Value| firsts[it["log"].as_str().unwrap()] + it["line"].as_u64().unwrap() as usize - 1;
        let causes: BTreeMap<_, _> = all("timeline").map(|it| (line(it), it["cause"]["line"].as_u64())).collect();
        assert_eq!(causes.len(), all("timeline").count(), "a report is told twice: {files:?}");
        Told {
            causes,
            why: all("why").map(line).collect(),
            notes: all("logs").map(|it| it["notes"].to_string()).collect(),
            episodes: all("episodes").map(|it| (it["kind"].to_string(), line(it))).collect(),
        }
    }

    /// The node that changes last.
    fn last_mover(&self, whole: &Told) -> String {
        let (mut states, mut last) = (BTreeMap::new(), "");
        for (&line, cause) in &whole.causes {
            let parts: Vec<&str> = self.lines[line].1.split(['<', '>']).collect();
            if states.insert(parts[1], parts[3]) != Some(parts[3]) && (cause.is_some() || last.is_empty()) {
                last = parts[1];
            }
        }
        last.into()
    }
}

/// Causes that were kept, and causes that the whole log has there.
type Kept = (usize, usize);

fn same_or_withheld(what: &str, whole: &Told, told: &Told) -> Kept {
    for (line, cause) in told.causes.iter().filter(|(_, cause)| cause.is_some()) {
        assert_eq!(*cause, whole.causes[line], "{what}: line {line}");
    }
    assert!(!told.notes.contains("another version"), "{what}: {}", told.notes);
    (told.causes.values().flatten().count(), told.causes.keys().filter_map(|line| whole.causes[line]).count())
}

/// Returns what tails keep, and what logs with other times do.
fn mangle(run: &Run, truth: Option<Vec<Option<usize>>>, seed: u64) -> [Kept; 2] {
    let (mut random, lines) = (Rng::with_seed(seed), run.timed(Clock::Plain, |pause| pause));
    let (length, what) = (lines.concat().len(), |how: &str| format!("{} with seed {seed}, {how}", run.name));
    let one_file = |lines: &[String], from: usize| [(String::new(), from, lines.concat().len())];
    let node = run.last_mover(&run.tell(&lines, &one_file(&lines, 0), "NOBODY"));
    let whole = run.tell(&lines, &one_file(&lines, 0), &node);
    for (line, cause) in
        truth.iter().flat_map(|truth| whole.causes.iter().map(move |(&line, &cause)| (line, (cause, truth[line]))))
    {
        assert_eq!(cause.0, cause.1.map(|it| it as u64), "{}: line {line}", what("whole"));
    }

    // Rotated at any byte, partly compressed, with a copy, in a night in which the clocks may change.
    let duration: i64 = run.lines.iter().map(|it| it.0).sum();
    let clock =
        [Clock::Plain, Clock::Spring(random.i64(1..=duration.max(1))), Clock::Autumn(random.i64(1..=duration.max(1)))]
            [seed as usize % 3];
    let mut cuts = [0, random.usize(1..length), random.usize(1..length), length];
    cuts.sort();
    let mut files: Vec<_> = [".2.gz", ".1", ""]
        .iter()
        .zip(cuts.windows(2))
        .map(|(suffix, it)| (suffix.to_string(), it[0], it[1]))
        .collect();
    files.extend(random.bool().then(|| (".copy".to_string(), 0, random.usize(length / 4..=length))));
    let told = run.tell(&run.timed(clock, |pause| pause), &files, &node);
    let how = what(&format!("{files:?}"));
    assert_eq!(
        told.causes.iter().zip(&whole.causes).find(|(a, b)| a != b),
        None,
        "{how}: {} {}",
        told.notes,
        whole.notes
    );
    assert_eq!(
        (told.causes.len(), &told.why, &told.episodes),
        (whole.causes.len(), &whole.why, &whole.episodes),
        "{how}"
    );

    let mut of_tails = (0, 0);
    for has_head in [false, false, false, true] {
        let start = random.usize(lines[..3].concat().len()..length - lines[lines.len() - 2..].concat().len());
        // With its head, the log has lost a part in the middle.
        let head = has_head.then(|| (".2".to_string(), 0, random.usize(lines[..3].concat().len()..=start)));
        let files: Vec<_> = head.into_iter().chain(one_file(&lines, start)).collect();
        let told = run.tell(&lines, &files, &node);
        let kept = same_or_withheld(&what(&format!("{files:?}")), &whole, &told);
        of_tails = (of_tails.0 + kept.0, of_tails.1 + kept.1);
        // Nothing in a tail says whether an object's first report there is a change.
        let first_line = lines.concat()[..start].matches('\n').count();
        let is_first = |&&line: &&usize| {
            let report = |line: usize| run.lines[line].1.split_once("> in state").map(|it| it.0);
            report(line).is_some() && !(first_line + 1..line).any(|it| report(it) == report(line))
        };
        let differing = told
            .why
            .iter()
            .zip(&whole.why)
            .find(|(a, b)| a != b)
            .map(|it| it.0)
            .filter(|_| !has_head || told.why[0] > first_line);
        assert!(
            differing.is_none_or(|it| is_first(&it)),
            "{}: {:?} {:?}",
            what(&format!("{files:?}")),
            told.why,
            whole.why
        );
    }

    let mut of_retimed = (0, 0);
    for (how, clock) in [("held up", Clock::Plain), ("in seconds", Clock::Seconds), ("at once", Clock::Plain)] {
        let lines = run.timed(clock, |pause| match how {
            "held up" => pause + [0, 0, 5, 3_000][random.usize(..4)],
            "at once" => 0,
            _ => pause,
        });
        let kept = same_or_withheld(&what(how), &whole, &run.tell(&lines, &one_file(&lines, 0), &node));
        of_retimed = (of_retimed.0 + kept.0, of_retimed.1 + kept.1);
    }
    [of_tails, of_retimed]
}

fn shares(kept: Vec<[Kept; 2]>) -> [f64; 2] {
    let share = |of: usize| {
        kept.iter().map(|it| it[of].0).sum::<usize>() as f64 / kept.iter().map(|it| it[of].1).sum::<usize>() as f64
    };
    println!("tails keep {:.3} of the causes, and logs with other times {:.3}", share(0), share(1));
    [share(0), share(1)]
}

#[test]
fn the_causes_of_simulated_runs_never_change() {
    let seeds = std::env::var("SMI_SEEDS").map_or(40, |it| it.parse().unwrap());
    let of_seed = |seed: u64| {
        let mut random = Rng::with_seed(seed);
        let Night { domain, lines } = night(&mut random, !seed.is_multiple_of(4));
        let truth = lines.iter().map(|it| it.cause).collect();
        let lines =
            lines.into_iter().map(|it| (if it.follows_rest { random.i64(2..9_000) } else { 0 }, it.text)).collect();
        mangle(&Run { name: "NIGHT".into(), domain, lines }, Some(truth), seed)
    };
    let [of_tails, of_retimed] = shares((0..seeds).into_par_iter().map(of_seed).collect());
    assert!(of_tails > 0.7 && of_retimed == 1.0);
}

#[test]
fn nor_do_those_of_the_real_engine() {
    let folder = std::env::var("SMI_RECORDINGS").map_or(repository().join("tests/recordings"), Into::into);
    let of_domain = |path: std::path::PathBuf| {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let log = std::fs::read_to_string(folder.join(format!("log/smiSM_{name}.log"))).unwrap();
        let mut last = None;
        let line = |(time, text): (&str, &str)| {
            let now = time[11..]
                .split([':', '.'])
                .zip([24, 60, 60, 1000])
                .fold(0, |sum, (it, base)| sum * base + it.parse::<i64>().unwrap());
            (now - last.replace(now).unwrap_or(now), text.to_owned())
        };
        let lines =
            log.lines().filter(|it| it.starts_with("20")).filter_map(|it| it.split_once(" - ")).map(line).collect();
        let run = Run { name, domain: std::fs::read_to_string(&path).unwrap(), lines };
        mangle(&run, None, run.lines.len() as u64)
    };
    let domains: Vec<_> = std::fs::read_dir(folder.join("smi")).unwrap().map(|it| it.unwrap().path()).collect();
    let [of_tails, of_retimed] = shares(domains.into_par_iter().map(of_domain).collect());
    assert!(of_tails > 0.5 && of_retimed > 0.95);
}
