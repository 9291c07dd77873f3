//! What another program needs to drive this one: a scenario on stdin, progress as JSON, and `mse table`.

use crate::support::*;
use serde_json::{Value, json};
use std::process::{Command, Output};

fn with_stdin(desk: &Desk, text: &str, arguments: &[&str]) -> Output {
    desk.write("stdin", text);
    let stdin = std::fs::File::open(desk.path("stdin")).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_mse"));
    command.current_dir(desk.path("")).env_clear().stdin(stdin).args(arguments).output().unwrap()
}

#[test]
fn a_scenario_on_stdin_gives_the_tables_of_the_same_file() {
    let desk = Desk::new();
    assert!(with_stdin(&desk, BASE, &["run", "-"]).status.success());
    let from_file = desk.run(BASE, &[]);
    assert_eq!(read(desk.path("results/scenario/performance.csv")), from_file.text("performance.csv"));
    desk.mse(&["verify", "results/scenario"]).succeeded();
    for (text, message) in [("", "stdin is empty"), ("seed = 1\nsed = 2\n", "<stdin>:2")] {
        let refused = with_stdin(&desk, text, &["check", "-"]);
        assert_eq!(refused.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&refused.stderr).contains(message), "{refused:?}");
    }
}

#[test]
fn progress_as_json_starts_and_finishes_each_stage() {
    let run = Desk::new().command("run", &bootstrapped(), &["--quiet", "--progress", "json"]).succeeded();
    let lines = run.stderr.lines().filter(|line| !line.starts_with("warning: "));
    let lines: Vec<Value> = lines.map(|line| serde_json::from_str(line).unwrap()).collect();
    let ends: Vec<&Value> =
        lines.iter().filter(|line| line["done"] == 0 || line["done"] == line["total"]).collect();
    let line = |stage, done, total| json!({ "stage": stage, "done": done, "total": total });
    let expected =
        [line("boot", 0, 60), line("boot", 60, 60), line("closed loop", 0, 40), line("closed loop", 40, 40)];
    assert_eq!(ends, expected.each_ref());
    assert_eq!(run.stdout, "");
}

#[test]
fn the_table_command_lists_and_prints_the_tables() {
    let (desk, text) = (Desk::new(), format!("{BASE}[sweep]\n'simulation.years' = [3, 4]\n"));
    let run = desk.command("run", &text, &["--out", "run"]).succeeded();
    let listed = desk.mse(&["table", "run"]).succeeded().stdout;
    let files: Vec<String> = listed.lines().map(|name| format!("{name}.csv")).collect();
    assert!(run.hashes().as_object().unwrap().keys().eq(&files));
    assert_eq!(desk.mse(&["table", "run", "fits.csv"]).succeeded().stdout, run.text("fits.csv"));
    desk.mse(&["table", "run", "trajectory"]).refused(&["trajectories"]);

    desk.command("sweep", &text, &["--out", "sweep"]).succeeded();
    let tables = desk.mse(&["table", "sweep", "--json"]).succeeded().json();
    let columns = json!({
        "case": "text", "simulation.years": "any", "finished": "boolean", "is_reference": "boolean", "message": "text"
    });
    assert_eq!(tables["cases"].to_string(), columns.to_string());
    assert_eq!(
        [&tables["sweep_estimates"]["year"], &tables["sweep_estimates"]["value"]],
        ["integer", "number"]
    );

    desk.edit("run/fits.csv", "converged", "failed");
    desk.mse(&["table", "run", "fits"]).refused(&["fits.csv", "SHA-256"]);
}
