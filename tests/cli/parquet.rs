//! The tables by replicate as Parquet. The Python package's tests read them with pyarrow.

use crate::support::*;

const PARQUET: &str = "output.format=parquet";
const BY_REPLICATE: [&str; 5] = ["trajectories", "observations", "assessments", "reference_points", "draws"];

/// A scenario with a name that CSV must quote and guard.
fn scenario() -> String {
    bootstrapped() + "[procedures.'=a,\"b\"']\nrule = { kind = 'constant-catch', catch = 9000 }\n"
}

fn table(desk: &Desk, run: &Run, name: &str) -> String {
    desk.mse(&["table", run.out.to_str().unwrap(), name]).succeeded().stdout
}

#[test]
fn parquet_holds_the_same_rows_as_csv_in_less_space() {
    let desk = Desk::new();
    let [csv, parquet] = ["output.format=csv", PARQUET]
        .map(|format| desk.run(&scenario(), &[format, "simulation.replicates=60"]));
    let (mut csv_size, mut parquet_size) = (0, 0);
    for name in BY_REPLICATE {
        let text = csv.text(&format!("{name}.csv"));
        assert!(table(&desk, &parquet, name) == text, "{name}");
        assert!(!parquet.out.join(format!("{name}.csv")).exists());
        csv_size += text.len();
        parquet_size += std::fs::read(parquet.out.join(format!("{name}.parquet"))).unwrap().len();
    }
    assert!((parquet_size as f64) < 0.4 * csv_size as f64, "{parquet_size} of {csv_size} bytes");
    assert_eq!(parquet.text("performance.csv"), csv.text("performance.csv"));
}

#[test]
fn threads_and_shards_give_the_same_parquet_bytes() {
    let (desk, text) = (Desk::new(), scenario() + "[output]\nformat = 'parquet'\n");
    let plain = desk.command("run", &text, &["--threads", "1"]).succeeded();
    assert!(desk.command("run", &text, &["--threads", "3"]).succeeded().files() == plain.files());
    for (shard, out) in [("1/2", "a"), ("2/2", "b")] {
        desk.command("run", &text, &["--shard", shard, "--out", out]).succeeded();
    }
    assert!(desk.mse(&["merge", "b", "a", "--out", "merged"]).succeeded().files() == plain.files());
}

#[test]
fn every_command_reads_a_parquet_result() {
    let desk = Desk::new();
    let run = desk.command("run", &scenario(), &["--set", PARQUET, "--out", "out"]).succeeded();
    let before = run.files();
    desk.mse(&["report", "out"]).succeeded();
    assert!(run.files() == before);
    desk.mse(&["archive", "out"]).succeeded();
    assert!(desk.mse(&["verify", "out.zip"]).succeeded().stdout.contains("Verified"));
    assert!(desk.mse(&["table", "out.zip", "draws"]).succeeded().stdout == table(&desk, &run, "draws"));
    desk.mse(&["replay", "out", "--replicate", "33", "--procedure", "hockey", "--out", "replay"]).succeeded();

    desk.write("later.csv", read(desk.path("swordfish.csv")) + "1999,11000,90000\n");
    let options =
        ["--procedure", "hockey", "--set", "data.file=later.csv", "--last-tac", "11000", "--out", "advice"];
    let advice = desk.mse(&[&["advise", "out"][..], &options].concat()).succeeded();
    assert_eq!(advice.row("circumstances", "kind=index-range").text("is_exceptional"), "true");

    // The report needs only the summary tables.
    std::fs::remove_file(desk.path("out/trajectories.parquet")).unwrap();
    desk.mse(&["report", "out"]).succeeded();
}

#[test]
fn a_changed_byte_of_a_parquet_table_is_found() {
    let desk = Desk::new();
    desk.command("run", BASE, &["--set", PARQUET, "--out", "out"]).succeeded();
    let mut bytes = std::fs::read(desk.path("out/trajectories.parquet")).unwrap();
    bytes[2000] ^= 1;
    desk.write("out/trajectories.parquet", bytes);
    let verified = desk.mse(&["verify", "out"]);
    assert_eq!(verified.status, Some(1));
    verified.says(&["trajectories.parquet", "SHA-256"]);
    desk.mse(&["table", "out", "trajectories"]).refused(&["trajectories.parquet", "SHA-256"]);
    desk.mse(&["report", "out"]).refused(&["trajectories.parquet"]);
}

#[test]
fn another_version_compares_the_values_of_a_parquet_table() {
    let desk = Desk::new();
    for (seed, out) in [("seed=1", "out"), ("seed=2", "other")] {
        desk.command("run", BASE, &["--set", PARQUET, "--set", seed, "--out", out]).succeeded();
    }
    desk.edit("out/manifest.json", env!("CARGO_PKG_VERSION"), "99.0.0");
    desk.mse(&["verify", "out"]).succeeded();
    let [ours, other] =
        ["out", "other"].map(|out| std::fs::read(desk.path(out).join("trajectories.parquet")).unwrap());
    desk.edit("out/manifest.json", &sha256(ours), &sha256(&other));
    desk.write("out/trajectories.parquet", other);
    desk.mse(&["verify", "out"]).says(&["trajectories.parquet differs in row"]);
}

#[test]
fn a_rerun_in_the_other_format_replaces_the_tables_and_spares_other_files() {
    let desk = Desk::new();
    for (format, written, removed) in [("parquet", "parquet", "csv"), ("csv", "csv", "parquet")] {
        desk.command("run", BASE, &["--set", &format!("output.format={format}"), "--out", "out"]).succeeded();
        assert!(desk.path(&format!("out/trajectories.{written}")).exists());
        assert!(!desk.path(&format!("out/trajectories.{removed}")).exists());
    }
    desk.write("out/trajectories.parquet", "mine");
    desk.command("run", BASE, &["--out", "out"]).succeeded();
    desk.command("run", BASE, &["--set", PARQUET, "--out", "out"]).says(&["in the way"]);
    assert_eq!(read(desk.path("out/trajectories.parquet")), "mine");
}

#[test]
fn parquet_is_refused_where_no_table_would_use_it() {
    let desk = Desk::new();
    desk.try_run(BASE, &["output.detail=summary", PARQUET]).refused(&["format", "no tables by replicate"]);
    // A later layer that asks for a summary drops the inherited format.
    desk.run(&format!("{BASE}[output]\nformat = 'parquet'\n"), &["output.detail=summary"]);
    let hessian = "uncertainty.normal={ estimator = 'fit', method = 'hessian' }";
    assert!(!desk.run(FIT, &[hessian]).out.join("draws.csv").exists());
    desk.try_run(FIT, &[hessian, PARQUET]).refused(&["format", "no tables by replicate"]);
}
