//! `smi/overview`: the whole workspace on one page, worst first. Clients only lay it out.

mod findings;
mod line;
mod requirements;

use super::snapshot::Snapshot;
use findings::Survey;
use line::Line;
use serde::Serialize;
use smi_analysis::wording::counted;

const MOST_LINES: usize = 8;

#[derive(Serialize)]
pub struct Overview {
    /// "3 types, 14 nodes, 1 error, 2 warnings".
    summary: String,
    errors: usize,
    warnings: usize,
    sections: Vec<Section>,
}

#[derive(Serialize)]
struct Section {
    id: &'static str,
    title: &'static str,
    lines: Vec<Line>,
}

/// With `otherwise` if there is no line. A section that has nothing to say is left out.
fn section(id: &'static str, title: &'static str, mut lines: Vec<Line>, otherwise: Option<Line>) -> Option<Section> {
    if lines.len() > MOST_LINES + 1 {
        let more = lines.drain(MOST_LINES..).count();
        lines.push(Line {
            action: Some("problems"),
            ..Line::remark(format!("and {more} more, in the list of problems"))
        });
    }
    for Line { subject, text, .. } in &mut lines {
        subject.take_if(|it| text.starts_with(&format!("`{it}` ")));
    }
    lines.extend(otherwise.filter(|_| lines.is_empty()));
    (!lines.is_empty()).then_some(Section { id, title, lines })
}

pub fn overview(snapshot: &Snapshot) -> Overview {
    let (survey, requirements) = (Survey::of(snapshot), requirements::lines(snapshot));
    let censuses: Vec<_> = snapshot.systems().iter().map(|&(system, _)| snapshot.analysis.census(system)).collect();
    let counts = [
        (survey.domains, "domain"),
        (censuses.iter().map(|it| it.types).sum(), "type"),
        (censuses.iter().map(|it| it.nodes).sum(), "node"),
    ];
    let sizes = counts.into_iter().filter(|&(count, _)| count > 0);
    let of_requirements = |severity| requirements.iter().filter(|it| it.severity == Some(severity)).count();
    let (errors, warnings) = (survey.errors + of_requirements("error"), survey.warnings + of_requirements("warning"));
    let parts = sizes.chain([(errors, "error"), (warnings, "warning")]);
    let summary = parts.map(|(count, what)| counted(count, what)).collect::<Vec<_>>().join(", ");
    let summary = summary + if of_requirements("info") > 0 { "; some requirements are not verified yet" } else { "" };

    let first = first_step(snapshot, &survey, &requirements);
    let scope = if survey.unchecked.is_empty() { "" } else { " in the code that could be checked" };
    let none = |more: &str| Some(Line::remark(format!("None was found{scope}.{more}")));
    let no_loop = none(" Nodes that drive each other in a circle (oscillations) are sought only when you ask.");
    let no_requirements = Line { action: Some("newRequirements"), ..Line::remark("There are none yet.") };
    let sections = [
        section("first", "What to do first", vec![first], None),
        section("start", "Domains that will not start", survey.start, none("")),
        section("spin", "Nodes that can spin", survey.spin, no_loop),
        section("state", "Nodes that can show a wrong state", survey.state, none("")),
        section("unchecked", "What could not be checked", survey.unchecked, None),
        section("other", "Other findings", survey.other, None),
        section("requirements", "Requirements", requirements, Some(no_requirements)),
    ];
    let is_empty = snapshot.editor.targets.is_empty() && snapshot.editor.troubles.is_empty();
    let sections = sections.into_iter().flatten().take(if is_empty { 1 } else { usize::MAX }).collect();
    Overview { summary, errors, warnings, sections }
}

fn first_step(snapshot: &Snapshot, survey: &Survey, requirements: &[Line]) -> Line {
    fn first_of<'a>(lines: &'a [Line], severity: &str) -> Option<&'a Line> {
        lines.iter().find(|it| it.severity == Some(severity))
    }
    const FIXES: &str = "Point at the underlined clause to see why, and ask there for a quick fix.";
    let steps = [
        (
            survey.start.first(),
            "Make it start, since nothing in a domain works until then.",
            "Point at the underlined code to read what to do.",
        ),
        (first_of(&survey.unchecked, "error"), "Mend this file.", "It was not checked."),
        (survey.spin.first(), "Mend the loop.", FIXES),
        (first_of(&survey.other, "error"), "Mend the error.", "Some checks wait until errors are gone."),
        (survey.state.first(), "See when the state is wrong.", FIXES),
        (
            first_of(requirements, "error"),
            "See why it fails.",
            "Point at the requirement to read the steps that lead there.",
        ),
        (survey.unchecked.first(), "See why it was not checked in full.", "A fault could hide there."),
        (first_of(&survey.other, "warning"), "Read the warning.", "Its code leads to a page that says what to do."),
        (
            first_of(requirements, "warning"),
            "Read the warning on this requirement.",
            "It is not proved as you meant it.",
        ),
        (first_of(requirements, "info"), "Verify its requirements.", "Those that take long run only when you ask."),
    ];
    let step =
        steps.into_iter().find_map(|(line, what, why)| Some(Line { text: format!("{what} {why}"), ..line?.clone() }));
    step.unwrap_or_else(|| match (snapshot.editor.targets.is_empty(), requirements.is_empty()) {
        (true, _) => Line::remark("Open a folder with SML, such as the `smi` folder of a WinCC OA project."),
        (false, true) => Line {
            action: Some("newRequirements"),
            ..Line::remark(
                "Write first requirements for a node. They ask whether a trip shows, and whether it can recover.",
            )
        },
        (false, false) => Line::remark("Nothing needs mending. Your files are checked again as you type."),
    })
}
