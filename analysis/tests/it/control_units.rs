//! Nodes that run in domains of their own.

use crate::fixture::Fixture;
use crate::requirements::assert_replays;
use smi_analysis::{Answer, Code, Session};

const TYPES: &str = "--- Site.fsm\nclass: Site\nstate: IDLE\naction: RUN\ndo RUN $ALL$Kiln
if ( $ALL$Kiln in_state HOT ) then\nmove_to RUNNING\nendif\nmove_to FAILED\nstate: RUNNING\nstate: FAILED
--- Kiln.fsm\nclass: Kiln\nstate: COLD\naction: RUN\nmove_to LIT
state: LIT\nwhen ( $ALL$Fuse in_state WHOLE ) move_to HOT\nstate: HOT
--- Fuse.fsm\nclass: Fuse/associated\nstate: WHOLE\n";

fn with_table(table: &str) -> Fixture {
    Fixture::new(&format!(
        "{TYPES}--- hierarchy.csv\n{table}--- a.smireq\nsystem SITE\noperator sends RUN to SITE once_settled
device Fuse obeys\nrequire r never ( SITE in_state FAILED )\n"
    ))
}

fn with_cells(site: &str, kiln: &str) -> Fixture {
    with_table(&format!("node,type,parent,control_unit\nSITE,Site,,{site}\nKILN,Kiln,SITE,{kiln}\nFUSE,Fuse,KILN,\n"))
}

/// The site's `if` sees the kiln after its clause has moved it on, unless it is a control unit.
pub fn race(is_control_unit: bool) -> Fixture {
    with_cells("yes", if is_control_unit { "yes" } else { "no" })
}

fn play(fixture: &Fixture, script: &str) -> Result<Session, String> {
    let mut session = fixture.analysis.start_session(fixture.scenario(None)).unwrap();
    script.lines().try_for_each(|line| session.execute(line).map(drop).map_err(|it| format!("{line}: {it}")))?;
    Ok(session)
}

#[test]
fn an_if_can_see_a_control_unit_early_and_the_trace_says_so() {
    assert!(matches!(race(false).verify().verdicts[1].answer, Answer::Holds));
    play(&race(false), "send SITE RUN\nrun\nexpect SITE RUNNING").unwrap();

    let (fixture, verification) = (race(true), race(true).verify());
    let Answer::Fails(trace) = &verification.verdicts[1].answer else { panic!("{verification:?}") };
    assert!(
        trace.steps.concat().iter().any(|line| line.starts_with("a race: SITE sees KILN in LIT too early")),
        "{trace:#?}"
    );
    assert_replays(&fixture, trace);
    let session = play(&fixture, "send SITE RUN\nrun\nexpect SITE FAILED\nexpect KILN HOT").unwrap();
    assert_eq!((verification.nodes, session.states().count()), (3, 3));
    assert_eq!(session.node(0).unwrap().children, [1]);
}

#[test]
fn the_column_is_read_as_spreadsheets_write_it_and_is_not_needed() {
    let fails = |fixture: Fixture| matches!(fixture.verify().verdicts[1].answer, Answer::Fails(_));
    assert!(["YES", "TRUE", "1"].into_iter().all(|cell| fails(with_cells("", cell))));
    assert!(!["No", "FALSE", "0", ""].into_iter().any(|cell| fails(with_cells("yes", cell))));
    assert!(
        with_cells("yes", "yse").only(Code::HierarchyError).message.contains("`control_unit` is `yes`, `no` or empty")
    );

    let assumes_one_domain = |fixture: Fixture| fixture.verify().assumptions.iter().any(|it| it.contains("one domain"));
    assert!(assumes_one_domain(with_table("node,type,parent\nSITE,Site,\nKILN,Kiln,SITE\nFUSE,Fuse,KILN\n")));
    assert!(!assumes_one_domain(race(false)));
    // Earlier releases passed over any column that they did not know.
    assert!(assumes_one_domain(with_cells("SITE", "SITE")));
}

#[test]
fn generated_domains_say_which_nodes_are_control_units() {
    let ends_in = |domains: &str| {
        let fixture = Fixture::new(&format!("{TYPES}{domains}--- a.smireq\nsystem SITE\ndevice Fuse obeys\n"));
        let session = play(&fixture, "send SITE RUN\nrun").unwrap();
        session.states().next().unwrap()[2].to_string()
    };
    let unit = |name: &str, class: &str, set: &str, child: &str| {
        format!(
            "class: {class}_CLASS\nstate: A\nobject: {name} is_of_class {class}_CLASS\nobjectset: {set}_FWSETSTATES {{{child}}}\n"
        )
    };
    let device = |name: &str, class: &str| {
        format!("class: {class}_CLASS/associated\nstate: A\nobject: {name} is_of_class {class}_CLASS\n")
    };
    let (site, fuse) = (|child: &str| unit("SITE", "TOP_Site", "KILN", child), device("FUSE", "Fuse"));
    assert_eq!(
        ends_in(&format!("--- SITE.sml\n{fuse}{}{}", unit("KILN", "KILNTOP_Kiln", "KILNFUSE", "FUSE"), site("KILN"))),
        "RUNNING"
    );
    let parent = format!("--- SITE.sml\n{}{}", device("KILN::KILN", "ASS_Kiln"), site("KILN::KILN"));
    assert_eq!(ends_in(&format!("{parent}--- KILN.sml\n{fuse}{}", unit("KILN", "TOP_Kiln", "FUSE", "FUSE"))), "FAILED");
}

#[test]
fn a_trace_from_before_stand_ins_plays_or_says_why_not() {
    let trace = |moves: &str| format!("! a run that breaks `r`\nsend SITE RUN\nturn SITE\n{moves}");
    let in_one_domain =
        trace("turn KILN\nturn KILN\nturn KILN\nturn KILN\nturn KILN\nturn SITE\nturn SITE\nexpect SITE RUNNING");
    play(&race(false), &in_one_domain).unwrap();
    play(&race(true), &in_one_domain).unwrap();
    let refusal = play(&race(true), &trace("turn SITE")).err().unwrap();
    assert!(
        refusal.starts_with("turn SITE: this step of the trace is no longer possible: SITE waits for KILN"),
        "{refusal}"
    );
    play(&race(true), "version 1\nsend SITE RUN\nrun\nexpect KILN HOT").unwrap();
}

#[test]
fn a_command_that_the_unit_drops_frees_its_stand_in() {
    // The operator's command gets there first, so the kiln has moved on when the site's arrives.
    let script = "send KILN RUN\nsend SITE RUN\nturn SITE\nturn KILN\nturn KILN\nturn KILN\nturn KILN\nturn KILN@SITE\nturn SITE";
    let mut session = play(&race(true), script).unwrap();
    assert!(session.execute("run").unwrap().lines().iter().any(|line| line.starts_with("KILN drops RUN")));

    let fixture = Fixture::new(
        "--- Site.fsm\nclass: Site\nstate: IDLE\naction: RUN\ndo RUN $ALL$Kiln\nwait ( $ALL$Kiln )\nmove_to DONE\nstate: DONE
--- Kiln.fsm\nclass: Kiln\nstate: COLD\naction: RUN\nmove_to HOT\nstate: HOT
--- hierarchy.csv\nnode,type,parent,control_unit\nSITE,Site,,yes\nKILN,Kiln,SITE,yes\n--- a.smireq\nsystem SITE
operator sends RUN to SITE\noperator sends RUN to KILN\nrequire r after do RUN SITE eventually ( SITE in_state DONE )\n",
    );
    assert!(fixture.verify().verdicts.iter().all(|it| matches!(it.answer, Answer::Holds)));
}

#[test]
fn a_lock_on_a_node_that_another_domain_waits_for_is_a_deadlock() {
    for shared in ["class: Crate/associated\nstate: ON\naction: GO", "class: Crate\nstate: ON\naction: GO\nmove_to ON"]
    {
        let fixture = Fixture::new(&format!(
            "--- Site.fsm\nclass: Site\nstate: ON\naction: GO\ndo GO $ALL$Kiln\nwait ( $ALL$Crate, $ALL$Kiln )
--- Kiln.fsm\nclass: Kiln\nstate: ON\naction: GO\ndo GO $ALL$Crate\nwait ( $ALL$Crate )\n--- Crate.fsm\n{shared}
--- hierarchy.csv\nnode,type,parent,control_unit\nSITE,Site,,yes\nCRATE,Crate,SITE,no\nKILN,Kiln,SITE,yes\nCRATE,Crate,KILN,no
--- a.smireq\nsystem SITE\noperator sends GO to SITE once_settled\n{}",
            if shared.contains("associated") { "device Crate obeys\n" } else { "" }
        ));
        let Answer::Fails(trace) = &fixture.verify().verdicts[0].answer else { panic!("{shared}") };
        assert_replays(&fixture, trace);
    }
}

#[test]
fn include_brings_back_the_control_units_below_and_no_disabled_device() {
    let fixture = Fixture::new(&format!(
        "{TYPES}--- hierarchy.csv\nnode,type,parent,control_unit\nSITE,Site,,yes\nWING,Site,SITE,yes\nKILN,Kiln,WING,yes\nFUSE,Fuse,KILN,no
--- a.smireq\nsystem SITE\n"
    ));
    let mut session = play(&fixture, "exclude FUSE\nexclude KILN\nexclude WING\ninclude WING").unwrap();
    let excluded: Vec<String> =
        session.execute("show").unwrap().shown.into_iter().filter(|it| it.contains("excluded")).collect();
    assert_eq!(excluded, ["      FUSE: WHOLE, excluded"]);
}
