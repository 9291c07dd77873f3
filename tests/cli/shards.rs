//! Shards, resumed runs and Slurm jobs give the bytes of one plain run.

use crate::support::*;
use std::process::{Command, Stdio};

/// A bootstrap that the loop draws from, one that it does not, a projection, a quantile and a check.
fn everything() -> String {
    bootstrapped()
        + "[uncertainty.other]\nestimator = 'schaefer'\nmethod = 'bootstrap'\nreplicates = 100\nerrors.kind = 'lognormal'
[projections.fixed]\nfrom = 'uncertainty.other'\ncatch = 9000
[metrics.middle]\nvariable = 'catch'\nstatistic = 'median'
[checks.green]\nmetric = 'p_green'\nat_least = 0.1
[sweep]\n'procedures.hockey.rule.f_target' = [0.5, 0.7, 0.9, 1]\n"
}

const GRID: &str = "[tuning.grid]
procedure = 'hockey'
method = 'grid'
parameters = { f_target = { between = [0.4, 1], step = 0.2 }, b_trigger = { between = [0.6, 1], step = 0.2 } }
targets.p_green.at_least = 0.1
maximise = 'mean_catch'
";

/// Returns the paths of a shard's chunks whose names start with `prefix`.
fn chunks(shard: &std::path::Path, prefix: &str) -> Vec<std::path::PathBuf> {
    let entries = std::fs::read_dir(shard.join("chunks")).unwrap().map(Result::unwrap);
    entries
        .filter(|entry| entry.file_name().to_str().unwrap().starts_with(prefix))
        .map(|entry| entry.path())
        .collect()
}

#[test]
fn shards_read_the_common_bootstrap_and_divide_a_tuning_grid() {
    for command in ["run", "sweep", "tune"] {
        let (desk, text) = (Desk::new(), everything() + GRID);
        let plain = desk.command(command, &text, &[]).succeeded();
        desk.command(command, &text, &["--shard", "common", "--out", "common"]).succeeded();
        assert_eq!(chunks(&desk.path("common"), "analysis-").len(), if command == "run" { 1 } else { 2 });
        for (shard, out) in [("1/2", "a"), ("2/2", "b")] {
            desk.command(command, &text, &["--shard", shard, "--common", "common", "--out", out]).succeeded();
            assert!(chunks(&desk.path(out), "analysis-").is_empty());
            assert_eq!(chunks(&desk.path(out), "trial-").len(), if command == "tune" { 6 } else { 0 });
        }
        for folders in [&["b", "common", "a"][..], &["a", "b"]] {
            let merged = desk.mse(&[&["merge", "--out", "merged"], folders].concat()).succeeded();
            assert!(merged.files() == plain.files(), "{command} {folders:?}");
        }
        for more in [&["--common", "a"][..], &["--common", "common", "--set", "seed=9"]] {
            desk.command(command, &text, &[&["--shard", "1/2"], more].concat())
                .refused(&["not the common shard"]);
        }
        desk.command(command, &text, &["--shard", "common", "--common", "common"]).refused(&["leave it out"]);
        desk.command(command, &text, &["--shard", "1/2", "--common", "common", "--out", "common"])
            .says(&["would replace"]);
        desk.mse(&["merge", "common", "common", "a", "b", "--out", "twice"]).refused(&["repeated"]);
    }
}

#[test]
fn a_tuning_of_dependent_trials_is_not_divided() {
    let tuning = "[tuning.line]
        procedure = 'hockey'
        parameter = 'f_target'
        between = [0.4, 1]
        targets.p_green.at_least = 0.6";
    let (desk, text) = (Desk::new(), format!("{BASE}\n{tuning}"));
    desk.command("tune", &text, &["--shard", "1/2"]).refused(&["cannot divide"]);
    desk.command("submit", &text, &["--tune", "--shards", "2", "--dry-run"]).refused(&["cannot divide"]);
}

#[test]
fn merged_shards_are_one_plain_run() {
    let desk = Desk::new();
    for (command, replicates, count) in [("run", 100, 3), ("run", 4500, 3), ("run", 20, 5), ("sweep", 30, 3)]
    {
        let set = format!("simulation.replicates={replicates}");
        let plain = desk.command(command, &everything(), &["--set", &set]).succeeded();
        let shard = |number| {
            desk.command(command, &everything(), &["--set", &set, "--shard", &format!("{number}/{count}")])
                .succeeded()
                .out
        };
        let shards: Vec<_> = (1..=count).rev().map(shard).collect();
        let arguments: Vec<&str> = ["merge", "--out", "merged"]
            .into_iter()
            .chain(shards.iter().map(|shard| shard.to_str().unwrap()))
            .collect();
        assert!(desk.mse(&arguments).succeeded().files() == plain.files(), "{command} {replicates}");
        assert_eq!(
            shards.iter().map(|shard| chunks(shard, "refits-").len()).sum::<usize>(),
            if command == "run" { 100_usize.div_ceil(16) } else { 0 }
        );
    }
}

#[test]
fn a_merge_refuses_missing_repeated_foreign_and_damaged_shards() {
    let desk = Desk::new();
    for (out, shard, set) in
        [("a", "1/2", "seed=1"), ("b", "2/2", "seed=1"), ("c", "2/2", "seed=2"), ("d", "2/3", "seed=1")]
    {
        desk.command("run", BASE, &["--out", out, "--shard", shard, "--set", set]).succeeded();
    }
    let merge = |shards: &[&str]| desk.mse(&[&["merge", "--out", "merged"], shards].concat());
    merge(&["a"]).refused(&["missing", "2/2"]);
    merge(&["a", "b", "a"]).refused(&["repeated"]);
    merge(&["a", "c"]).refused(&["from another run"]);
    merge(&["a", "d"]).refused(&["from another run"]);
    desk.mse(&["verify", "a"]).refused(&["only shard 1 of 2"]);
    desk.edit("b/trajectories.csv", "1999", "1998");
    merge(&["a", "b"]).refused(&["trajectories.csv", "changed"]);
    assert_eq!(desk.command("run", BASE, &["--shard", "0/2"]).status, Some(2));
}

/// Starts a command for the folder `cut`, does something once it has kept a chunk, and kills it.
fn cut_short(desk: &Desk, arguments: &[&str], chunk: &str, meanwhile: impl FnOnce()) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_mse"));
    let mut child = command
        .current_dir(desk.path(""))
        .args(arguments)
        .args(["--out", "cut", "--threads", "1"])
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    while !desk.path(".cut.mse-partial/chunks").join(chunk).exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    // Stopping it first leaves the rest of the test no race to win.
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGSTOP) }, 0);
    meanwhile();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!desk.path("cut").exists());
}

#[test]
fn a_run_that_is_killed_and_resumed_is_one_plain_run() {
    for (command, chunk, size) in
        [("run", "loop-3", "simulation.replicates=30000"), ("sweep", "case-0", "simulation.replicates=15000")]
    {
        let desk = Desk::new();
        let plain = desk.command(command, &everything(), &["--set", size]).succeeded();
        let arguments = [command, "scenario.toml", "--set", size];
        let resume =
            |more: &[&str]| desk.mse(&[&arguments[..], &["--out", "cut", "--resume"], more].concat());
        cut_short(&desk, &arguments, chunk, || resume(&[]).refused(&["another run"]));
        resume(&["--set", "seed=2"]).refused(&["cannot resume"]);
        desk.edit("swordfish.csv", "1950,", "1950,1");
        resume(&[]).refused(&["cannot resume"]);
        desk.edit("swordfish.csv", "1950,1", "1950,");
        assert!(
            resume(&[]).succeeded().files() == plain.files()
                && resume(&[]).succeeded().files() == plain.files()
        );
        resume(&["--set", "seed=2"]).says(&["cannot resume"]);
    }
}

#[test]
fn a_resume_uses_the_kept_chunks_and_makes_damaged_ones_again() {
    let desk = Desk::new();
    let arguments = ["run", "scenario.toml", "--set", "simulation.replicates=30000"];
    let plain = desk.command("run", BASE, &arguments[2..]).succeeded();
    let resumed = || desk.mse(&[&arguments[..], &["--out", "cut", "--resume"]].concat()).succeeded();
    for damaged in ["chunks/loop-1", "trajectories.csv"] {
        cut_short(&desk, &arguments, "loop-3", || {
            desk.write(&format!(".cut.mse-partial/{damaged}"), "damaged")
        });
        assert!(resumed().files() == plain.files());
        std::fs::remove_dir_all(desk.path("cut")).unwrap();
    }
    // Another chunk in the place of the first shows in the result only if the first is not made again.
    cut_short(&desk, &arguments, "loop-3", || {
        _ = std::fs::copy(
            desk.path(".cut.mse-partial/chunks/loop-1"),
            desk.path(".cut.mse-partial/chunks/loop-0"),
        )
        .unwrap()
    });
    assert_ne!(resumed().text("performance.csv"), plain.text("performance.csv"));
}

#[test]
fn a_full_disk_loses_only_the_chunk_in_hand() {
    let desk = Desk::new();
    let plain = desk.command("run", BASE, &["--set", "simulation.replicates=2000"]).succeeded();
    let arguments =
        ["run", "scenario.toml", "--set", "simulation.replicates=2000", "--out", "cut", "--resume"];
    let limited = Command::new("sh")
        .current_dir(desk.path(""))
        .args(["-c", "trap '' XFSZ; ulimit -f 1000; exec \"$@\"", "sh", env!("CARGO_BIN_EXE_mse")])
        .args(arguments)
        .output()
        .unwrap();
    assert_eq!(limited.status.code(), Some(3));
    assert!(String::from_utf8_lossy(&limited.stderr).contains("--resume") && !desk.path("cut").exists());
    assert!(desk.mse(&arguments).succeeded().files() == plain.files());
}

const AWKWARD: &str = "it's a \"$HOME\" `id` 100%j";

/// The replies follow the manual pages of sbatch and squeue, since the Slurm of the tests has only one cluster.
#[test]
fn jobs_on_another_cluster_are_chained_and_looked_for_there() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::new();
    for (program, script) in [
        ("sbatch", "echo \"$@\" >>sbatch.log; echo 'Welcome to the site'; echo '41;far'"),
        ("scontrol", "[ \"$1\" = --clusters=far ] && echo 'MaxArraySize = 3'"),
        ("squeue", "echo \"$@$SQUEUE_STATES\" >squeue.log; echo 'CLUSTER: far'; echo 41"),
    ] {
        desk.write(&format!("bin/{program}"), format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(desk.path(&format!("bin/{program}")), PermissionsExt::from_mode(0o755))
            .unwrap();
    }
    desk.write("scenario.toml", BASE);
    let submit = || {
        desk.mse_with(
            &[("PATH", desk.path("bin").to_str().unwrap()), ("SQUEUE_STATES", "RUNNING")],
            &["submit", "scenario.toml", "--shards", "3", "--out", "out", "--", "-M", "near,far"],
        )
    };
    submit().succeeded();
    let sent = read(desk.path("sbatch.log"));
    let follows: Vec<bool> = sent.lines().map(|line| line.contains("--clusters=far")).collect();
    assert_eq!(follows, [false, true, true], "{sent}");
    assert!(sent.contains("--dependency=afterok:41:41 "), "{sent}");
    submit().refused(&["still in the queue", "scancel --clusters=far 41"]);
    assert_eq!(read(desk.path("squeue.log")), "--all --noheader --format=%F --clusters=far\n");
}

#[test]
fn a_dry_run_writes_nothing_and_stays_under_the_array_limit() {
    let desk = Desk::new();
    let scenario = format!("{FIT}[sweep]\nseed = {{ from = 1, to = 1200, step = 1 }}");
    let run = desk
        .command(
            "submit",
            &scenario,
            &[
                "--sweep",
                "--shards",
                "1200",
                "--dry-run",
                "--out",
                AWKWARD,
                "--time",
                "5",
                "--",
                "--qos=long",
            ],
        )
        .succeeded();
    for part in [
        "--array=1-1000 ",
        "--array=1-200 ",
        "+ 1000))",
        "afterok:ARRAY-1:ARRAY-2",
        "--time=5 --qos=long",
        r#"it'\''s a "$HOME""#,
    ] {
        assert!(run.stdout.contains(part), "{part} in {}", run.stdout);
    }
    assert!(!desk.path(&format!("{AWKWARD}.shards")).exists());
    desk.command("submit", BASE, &["--shards", "9"]).refused(&["at most 3"]);
}

#[test]
#[ignore = "needs Slurm: .ci/with-slurm cargo test -- --ignored slurm"]
fn slurm_gives_the_bytes_of_one_plain_run() {
    let desk = Desk::new();
    let (scenario, title) = (format!("{AWKWARD}/s $x.toml"), format!("title={AWKWARD}"));
    desk.write(&scenario, (everything() + GRID).replace("swordfish.csv", "../swordfish.csv"));
    let variables = ["PATH", "SLURM_CONF"].map(|name| std::env::var(name).unwrap());
    let wait = || {
        for _ in 0..600 {
            std::thread::sleep(std::time::Duration::from_millis(200));
            if Command::new("squeue").arg("--noheader").output().unwrap().stdout.is_empty() {
                return;
            }
        }
        panic!("the jobs did not end");
    };
    for (command, more) in [("run", "--mem=0"), ("sweep", "--sweep"), ("tune", "--tune")] {
        let plain = desk.mse(&[command, &scenario, "--set", &title, "--out", "plain"]).succeeded();
        let out = format!("{AWKWARD}/{command} $1{}", if command == "run" { " a\\b" } else { "" });
        let submit = || {
            desk.mse_with(
                &[("PATH", &variables[0]), ("SLURM_CONF", &variables[1])],
                &[
                    "submit", &scenario, "--set", &title, "--shards", "3", "--time", "5", "--out", &out,
                    "--json", more,
                ],
            )
        };
        let sent = submit().succeeded();
        wait();
        assert!(sent.files() == plain.files());
        let work = std::fs::read_dir(desk.path(&format!("{out}.shards"))).unwrap();
        assert_eq!(
            work.filter(|file| file.as_ref().unwrap().path().extension() == Some("log".as_ref())).count(),
            if out.contains('\\') { 3 } else { 5 }
        );
        std::fs::remove_dir_all(desk.path(&out)).unwrap();
        std::fs::remove_dir_all(desk.path(&format!("{out}.shards/shard-2"))).unwrap();
        let again = submit().succeeded();
        assert_eq!(again.json()["shards"], serde_json::json!([2]));
        wait();
        assert!(again.files() == plain.files());
        assert_eq!(submit().succeeded().json()["jobs"], serde_json::json!([]));
    }
}
