//! Past each stated limit comes a refusal, within a cap on memory and on processor time.
#![cfg(target_os = "linux")]

use crate::files::workbook;
use crate::support::*;
use std::process::Command;

#[track_caller]
fn refused(desk: &Desk, scenario: &str, cause: &str) {
    desk.write("scenario.toml", scenario);
    let command = if scenario.contains("[sweep]") { "sweep" } else { "run" };
    let capped = r#"ulimit -v 1000000 && ulimit -t 60 && exec "$0" "$1" scenario.toml --threads 1"#;
    let output = Command::new("sh")
        .args(["-c", capped, env!("CARGO_BIN_EXE_mse"), command])
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.code() == Some(2) && message.contains(cause) && message.len() < 2000,
        "{cause}: {message:.2000}"
    );
}

#[test]
fn a_table_past_a_limit_is_refused() {
    let desk = Desk::new();
    let years: String = (0..1001).map(|year| format!("{year},1,1\n")).collect();
    for (text, cause) in [
        (format!("year,catch,cpue\n{years}"), "1000 years"),
        (format!("year,catch\n{}", "1,1\n".repeat(3_000_000)), "4,000,000 cells"),
        (format!("year catch\n{}", "1 1\n".repeat(3_000_000)), "4,000,000 cells"),
        (format!("year{0}\n1{0}\n", ",1".repeat(6000)), "5,000 columns"),
        (",".repeat(30 << 20), "longer than 1 MB"),
        ("\n".repeat(65 << 20), "64 MB"),
    ] {
        desk.write("swordfish.csv", text);
        refused(&desk, FIT, cause);
    }
    desk.write("swordfish.csv", workbook(&[("Data", &[vec![" ".repeat(257 << 20)]])]));
    refused(&desk, FIT, "256 MB");
    desk.write("ages.csv", "year,1,2,151\n2000,1,1,1\n");
    refused(&desk, "data.catch_at_age.file = 'ages.csv'\nestimators.vpa.model = 'vpa'", "too large");
}

#[test]
fn a_scenario_past_a_limit_is_refused() {
    let desk = Desk::new();
    for number in 0..16 {
        desk.write(&format!("{number}.toml"), format!("extends = '{}.toml'", number + 1));
    }
    let formula =
        format!("[procedures.deep]\nrule = {{ kind = 'expression', tac = '{}1' }}", "(".repeat(100_000));
    let grid = ["seed", "\"simulation.years\"", "\"simulation.replicates\""]
        .map(|key| format!("{key} = {{ from = 1, to = 1000, step = 1 }}\n"));
    for (scenario, cause) in [
        (BASE.replace("replicates = 40", "replicates = 100000001"), "simulation.replicates"),
        (BASE.replace("years = 12", "years = 2001"), "simulation.years"),
        (format!("{BASE}[sweep]\n{}", grid.concat()), "100,000"),
        (format!("{BASE}{formula}"), "procedures.deep"),
        (format!("title = {}", "[".repeat(100_000)), "TOML"),
        ("#".repeat(3 << 20), "2 MB"),
        ("extends = '0.toml'".into(), "more than 16 files"),
    ] {
        refused(&desk, &scenario, cause);
    }
}
