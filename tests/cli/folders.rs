//! A result folder is whole or absent, and other people's files are safe.

use crate::support::*;
use std::process::{Command, Stdio};

#[test]
fn a_rerun_replaces_its_own_files_and_no_others() {
    let desk = Desk::new();
    desk.write("scenario.toml", BASE);
    desk.mse(&["run", "scenario.toml"]).succeeded();
    desk.write("results/scenario/notes.txt", "mine");
    desk.edit(
        "results/scenario/manifest.json",
        "\"report.html\"",
        "\"notes.txt\": \"\", \"inputs/../../../scenario.toml\": \"\", \"report.html\"",
    );
    let run = desk.mse(&["run", "scenario.toml", "--set", "output.detail=summary"]).succeeded();
    assert_eq!(run.text("notes.txt"), "mine");
    assert!(desk.path("scenario.toml").exists() && !run.out.join("trajectories.csv").exists());
    let hashes = run.hashes();
    for (table, hash) in hashes.as_object().unwrap() {
        assert_eq!(*hash, sha256(run.text(table)));
    }
    assert_eq!(std::fs::read_dir(&run.out).unwrap().count(), hashes.as_object().unwrap().len() + 6);
}

#[test]
fn a_foreign_file_with_a_results_name_is_refused() {
    let desk = Desk::new();
    desk.write("scenario.toml", BASE);
    desk.write("mine/performance.csv", "mine");
    let run = desk.mse(&["run", "scenario.toml", "--out", "mine"]);
    run.refused(&["performance.csv", "did not write"]);
    assert_eq!(run.text("performance.csv"), "mine");
}

#[test]
fn a_killed_run_leaves_no_result_and_blocks_nothing() {
    let desk = Desk::new();
    desk.write("scenario.toml", BASE);
    let arguments = ["run", "scenario.toml", "--threads", "1", "--set", "simulation.replicates=10000000"];
    let mut long = Command::new(env!("CARGO_BIN_EXE_mse"))
        .current_dir(desk.path(""))
        .args(arguments)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !desk.path("results/.scenario.mse-partial/assessments.csv").exists()
        && long.try_wait().unwrap().is_none()
    {
        std::thread::yield_now();
    }
    let second = desk.mse(&["run", "scenario.toml"]);
    long.kill().unwrap();
    long.wait().unwrap();
    second.refused(&["another run"]);
    assert!(!second.out.exists());
    let run = desk.mse(&["run", "scenario.toml", "--set", "output.detail=summary"]).succeeded();
    assert!(!run.out.join("assessments.csv").exists());
    assert_eq!(std::fs::read_dir(desk.path("results")).unwrap().count(), 1);
}

#[test]
fn edits_and_whole_results_are_not_replaced() {
    let desk = Desk::new();
    let run = |options: &[&str]| desk.command("run", BASE, &[&["--out", "r"], options].concat());
    run(&[]).succeeded();
    run(&["--shard", "1/2"]).says(&["would replace this whole result"]);
    desk.write("mine.html", "mine");
    desk.mse(&["report", "r", "--out", "mine.html"]).refused(&["in the way"]);
    desk.edit("r/scenario.toml", "0.42", "0.43");
    run(&[]).says(&["has been edited"]);
    assert!(
        desk.mse(&["run", "r/scenario.toml", "--out", "r"])
            .succeeded()
            .text("scenario.toml")
            .contains("0.43")
    );
}
