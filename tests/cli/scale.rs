//! Large studies: what they write, what they need, and when they are refused.
#![cfg(target_os = "linux")]

use crate::support::*;
use std::process::Command;

fn grid(models: usize, procedures: usize) -> String {
    let model = |i| {
        format!(
            "m{i} = {{ model = 'production', r = 0.4, k = {}, errors.process = {{ kind = 'lognormal', sigma = 0.1 }} }}\n",
            1000 + i
        )
    };
    let procedure = |i| format!("p{i}.rule = {{ kind = 'constant-catch', catch = {} }}\n", 10 + i % 50);
    format!(
        "simulation = {{ first_year = 2001, replicates = 16, years = 30 }}\noutput.detail = 'summary'\n[operating_models]\n{}[procedures]\n{}",
        (0..models).map(model).collect::<String>(),
        (0..procedures).map(procedure).collect::<String>()
    )
}

struct Measured {
    status: i32,
    stderr: String,
    peak_bytes: f64,
}

/// Runs `scenario.toml` on two threads, with an address space of 2 GB.
fn run_capped(desk: &Desk, sets: &[&str]) -> Measured {
    let script = "ulimit -v 2000000; exec \"$@\" >/dev/null 2>stderr";
    let mut child = Command::new("sh")
        .current_dir(desk.path(""))
        .args([
            "-c",
            script,
            "sh",
            env!("CARGO_BIN_EXE_mse"),
            "run",
            "scenario.toml",
            "--out",
            "out",
            "--threads",
            "2",
        ])
        .args(sets.iter().flat_map(|set| ["--set", set]))
        .spawn()
        .unwrap();
    // The peak that `wait4` reports includes that of this test program, so the child's own is read while it runs.
    let file = format!("/proc/{}/status", child.id());
    let peak_kilobytes = || {
        let text = std::fs::read_to_string(&file).ok().filter(|text| text.starts_with("Name:\tmse"))?;
        text.lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok())
    };
    let mut peak_bytes = 0.0;
    loop {
        peak_bytes = peak_kilobytes().map_or(peak_bytes, |peak| 1024.0 * peak);
        if let Some(status) = child.try_wait().unwrap() {
            let stderr = read(desk.path("stderr"));
            return Measured { status: status.code().expect(&stderr), stderr, peak_bytes };
        }
        std::thread::sleep(std::time::Duration::from_millis(2));
    }
}

fn estimates(desk: &Desk, sets: &[&str]) -> serde_json::Value {
    let arguments = ["check", "scenario.toml", "--json", "--threads", "2"]
        .into_iter()
        .chain(sets.iter().flat_map(|set| ["--set", set]));
    desk.mse(&arguments.collect::<Vec<_>>()).succeeded().json()["estimates"].clone()
}

#[test]
fn a_grid_needs_no_more_memory_for_more_replicates() {
    let desk = Desk::new();
    desk.write("scenario.toml", grid(40, 10));
    let peak = |replicates: &str| {
        let run = run_capped(&desk, &[replicates, "output.report=false"]);
        assert_eq!(run.status, 0, "{}", run.stderr);
        run.peak_bytes
    };
    // The fans of these 400 cells alone hold 384 MB of values.
    let (few, many) = (peak("simulation.replicates=1000"), peak("simulation.replicates=4000"));
    assert!((5e6..250e6).contains(&few) && many < few + 50e6, "{few} and {many} bytes");
}

#[test]
fn thousands_of_procedures_run_within_two_gigabytes() {
    let desk = Desk::new();
    desk.write("scenario.toml", grid(1, 2000));
    let run = run_capped(&desk, &[]);
    assert_eq!(run.status, 0, "{}", run.stderr);
    assert!(table_at(&desk.path("out/differences.csv")).iter().all(|row| row.text("minus") == "p0"));
    assert!(read(desk.path("out/report.html")).contains("show 48 of the 2,000 procedures"));
    let all_pairs = run_capped(&desk, &["output.differences=all"]);
    assert!(all_pairs.status == 2 && all_pairs.stderr.contains("output.differences"), "{}", all_pairs.stderr);
}

#[test]
fn a_procedure_gets_the_same_rows_in_any_task() {
    let desk = Desk::new();
    let (many, one) =
        (desk.run(&grid(2, 60), &["output.detail=full"]), desk.run(&grid(2, 1), &["output.detail=full"]));
    for (table, column) in [("trajectories", "biomass"), ("fans", "q05"), ("kobe", "share")] {
        // The procedures p0 and p50 have the same catch.
        all_close(
            &many.column(table, "procedure=p50", column),
            &one.column(table, "procedure=p0", column),
            0.0,
        );
    }
    assert_eq!(many.text("reference_points.csv"), one.text("reference_points.csv"));
    assert!(many.column("trajectories", "", "replicate").is_sorted());
}

#[test]
fn what_cannot_fit_is_refused_at_once_with_its_key() {
    let desk = Desk::new();
    let refused = |scenario: &str, sets: &[&str], parts: &[&str]| {
        desk.write("scenario.toml", scenario);
        let run = run_capped(&desk, sets);
        assert!(run.status == 2 && parts.iter().all(|part| run.stderr.contains(part)), "{}", run.stderr);
        assert!(!desk.path("out").exists() && !desk.path(".out.mse-partial").exists());
    };
    let huge = ["simulation.replicates=100000000", "output.detail=full"];
    refused(&grid(20, 20), &huge, &["TB", "free", "output.replicates"]);
    let median = ["simulation.replicates=5000000", "metrics.m={ variable = 'catch', statistic = 'median' }"];
    refused(&grid(1, 1), &median, &["ulimit -v", "metrics.m", "quantile"]);
    let projection = "[projections.p]\nfrom = 'estimators.fit'\ncatch = 0\nyears = 500\nreplicates = 200000
                      errors.process = { kind = 'lognormal', sigma = 0.1 }";
    refused(&format!("{FIT}{projection}"), &[], &["memory", "projections.p"]);
    let cells: String =
        (1..=300).flat_map(|year| (1..=150).map(move |age| format!("{},{age},10\n", 1700 + year))).collect();
    desk.write("catch.csv", format!("year,age,catch\n{cells}"));
    let separable = "data = { catch_at_age.file = 'catch.csv', biology = { natural_mortality = 0.1, weight_at_age = 1, maturity = 1 } }
                     estimators.s = { model = 'separable', terminal_f = 0.1 }";
    refused(separable, &[], &["300 years and 150 ages", "500,000"]);
    let surveys: String = (0..11).map(|i| format!(", surveys.s{i}.file = 'catch.csv'")).collect();
    refused(
        &separable.replace("'catch.csv'", &format!("'catch.csv'{surveys}")),
        &[],
        &["540,000 recorded values"],
    );
    let samples = ["sampling={ subdivisions = 500, poisson = false }"];
    refused(
        &format!("extends = {:?}", repository("scenarios/cod-simulation.toml")),
        &samples,
        &["simulated samples"],
    );
}

#[test]
fn check_estimates_the_disk_and_the_memory_of_a_run() {
    let desk = Desk::new();
    desk.write("scenario.toml", bootstrapped());
    let sets = ["simulation={ replicates = 3000, years = 30 }"];
    let (expected, run) = (estimates(&desk, &sets), run_capped(&desk, &sets));
    let files = std::fs::read_dir(desk.path("out")).unwrap();
    let written: u64 = files.map(|file| file.unwrap().metadata().unwrap().len()).sum();
    close(expected["result_bytes"].as_f64().unwrap(), written as f64, 0.2);
    let memory = expected["peak_memory_bytes"].as_f64().unwrap();
    assert!((0.7..4.0).contains(&(memory / run.peak_bytes)), "{memory} for {}", run.peak_bytes);
    assert!(expected["cpu_seconds"].as_f64().unwrap() > 0.0);
}

#[test]
fn the_tables_by_replicate_can_hold_only_the_first_replicates() {
    let desk = Desk::new();
    let (all, first) = (desk.run(BASE, &[]), desk.run(BASE, &["output.replicates=18"]));
    for table in ["trajectories", "observations", "assessments", "reference_points"] {
        assert!(all.text(&format!("{table}.csv")).starts_with(&first.text(&format!("{table}.csv"))));
        assert_eq!(first.column(table, "", "replicate").last(), Some(&18.0));
    }
    for table in ["performance.csv", "fans.csv"] {
        assert_eq!(all.text(table), first.text(table));
    }
    let replay = desk
        .mse(&["replay", first.out.to_str().unwrap(), "--replicate", "30", "--out", "replay"])
        .succeeded();
    assert_eq!(replay.rows("trajectories", ""), all.rows("trajectories", "replicate=30"));
    desk.try_run(BASE, &["output={ replicates = 5, detail = 'summary' }"]).refused(&["no effect"]);
    desk.run(&format!("{BASE}[output]\nreplicates = 5"), &["output.detail=summary"]);
}
