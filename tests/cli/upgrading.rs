//! Archives that version 0.1.0 wrote. Each must verify, or name the correction that changed its result.

use crate::support::*;

fn on_archive(desk: &Desk, command: &str, name: &str, options: &[&str]) -> Run {
    let zip = repository(&format!("tests/archives/0.1.0-{name}.zip"));
    desk.mse(&[&[command, zip.to_str().unwrap()], options].concat())
}

fn on_one_line(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn an_earlier_result_verifies_with_the_keys_that_restore_its_behaviour() {
    let rules = [
        "two_over_three.max_decrease = 0.3",
        "forty_ten.rule.ramp = \"rate\"",
        "cpue.fishery_dependent = false",
    ];
    let ramp = ["rule.ramp = \"rate\""];
    for (name, keys) in [
        ("rules", &rules[..]),
        ("vpa", &["unsurveyed_f = \"estimate\""]),
        ("sweep", &ramp),
        ("tuning", &ramp),
        ("fleets", &[]),
    ] {
        let said = on_one_line(&on_archive(&Desk::new(), "verify", name, &[]).succeeded().stdout);
        assert!(keys.iter().all(|key| said.contains(key)), "{said}");
    }
}

#[test]
fn each_restoring_key_changes_the_result() {
    let desk = Desk::new();
    for (name, table, corrected) in [
        ("rules", "trajectories.csv", "procedures.two_over_three.max_decrease=0.2"),
        ("rules", "trajectories.csv", "procedures.forty_ten.rule.ramp=catch"),
        ("rules", "observations.csv", "data.indices.cpue.fishery_dependent=true"),
        ("vpa", "estimates.csv", "estimators.fit.unsurveyed_f=neighbours"),
    ] {
        let restored = on_archive(&desk, "run", name, &["--out", "restored"]).succeeded();
        restored.says(&["mse 0.1.0 made this result"]);
        let changed = on_archive(&desk, "run", name, &["--out", "changed", "--set", corrected]).succeeded();
        assert!(restored.text(table) != changed.text(table), "{corrected}");
    }
}

#[test]
fn a_correction_without_a_key_is_named_and_is_in_the_upgrading_page() {
    let run = on_archive(&Desk::new(), "verify", "steepness", &[]);
    assert_eq!(run.status, Some(1));
    run.says(&["affected by a correction", "\"Held steepness\"", "\"First projected recruits\""]);
    let (source, page) =
        (read(repository("src/scenario/corrections.rs")), read(repository("docs/upgrading.md")));
    let names: Vec<&str> =
        source.split("name: \"").skip(1).filter_map(|rest| rest.split('"').next()).collect();
    assert!(names.len() >= 10);
    for name in names {
        assert!(page.contains(&format!("### {name}\n")), "{name}");
    }
}

#[test]
fn every_earlier_result_gets_a_report() {
    let desk = Desk::new();
    for name in ["rules", "vpa", "steepness", "sweep", "tuning"] {
        on_archive(&desk, "report", name, &["--out", &format!("{name}.html")]).succeeded();
        assert!(read(desk.path(&format!("{name}.html"))).contains("<svg"));
    }
}
