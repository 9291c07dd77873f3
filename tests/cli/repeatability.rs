//! What may not change a result.

use crate::support::*;
use std::collections::HashSet;

#[test]
fn threads_and_vector_widths_change_no_byte() {
    let (desk, scenario) = (Desk::new(), repository("scenarios/swordfish.toml"));
    let free_shape = "estimators.free={model='production', shape='estimate', initial_depletion='estimate', likelihood='normal'}";
    let run = |threads: &str, simd: &str| {
        let sets = [
            "--set",
            "simulation.replicates=70",
            "--set",
            free_shape,
            "--set",
            "procedures.constant_f.estimator=free",
        ];
        let run = desk
            .mse(
                &[
                    &[
                        "run",
                        scenario.to_str().unwrap(),
                        "--threads",
                        threads,
                        "--simd",
                        simd,
                        "--out",
                        "out",
                    ],
                    &sets[..],
                ]
                .concat(),
            )
            .succeeded();
        (run.text("manifest.json"), run.text("report.html"))
    };
    let first = run("1", "avx512");
    for (threads, simd) in [("2", "avx2"), ("5", "baseline")] {
        assert!(run(threads, simd) == first, "{threads} threads with {simd}");
    }
}

#[test]
fn more_replicates_procedures_and_models_change_no_existing_row() {
    let desk = Desk::new();
    let small = desk.run(BASE, &["simulation.replicates=21"]);
    let earlier = "[procedures.another]\nestimator = 'schaefer'\nrule = { kind = 'constant-f', f = 2 }\ninterval = 5\n[operating_models.other]\nfrom = 'estimators.schaefer'\n";
    let large = desk.run(&format!("{earlier}{BASE}"), &["simulation.replicates=50"]);
    for table in ["trajectories.csv", "observations.csv", "assessments.csv", "reference_points.csv"] {
        let (small, large) = (small.text(table), large.text(table));
        let rows: HashSet<&str> = large.lines().collect();
        assert!(small.lines().count() > 21 && small.lines().all(|row| rows.contains(row)), "{table}");
    }
}

#[test]
fn every_procedure_meets_the_same_errors_whatever_its_interval() {
    let run = Desk::new().run(
        BASE,
        &["procedures.slow={estimator='schaefer', rule={kind='constant-f', f=0.5}, interval=4, data_lag=3}"],
    );
    let errors = |procedure: &str| {
        run.rows("observations", procedure)
            .iter()
            .map(|row| row.number("observed") / row.number("expected"))
            .collect::<Vec<_>>()
    };
    all_close(&errors("procedure=hockey"), &errors("procedure=slow"), 1e-14);
}

#[test]
fn the_seed_changes_the_result_and_the_detail_does_not() {
    let desk = Desk::new();
    let performance = |set| desk.run(BASE, &[set]).hashes()["performance.csv"].clone();
    assert_eq!(performance("seed=1"), performance("output.detail=summary"));
    assert_ne!(performance("seed=1"), performance("seed=2"));
}

#[test]
fn the_unit_of_catch_changes_no_ratio() {
    let desk = Desk::new();
    let in_kilograms = |line: &str| {
        if line.starts_with('y') {
            format!("{line}\n")
        } else {
            line.rsplit_once(',').map(|(start, index)| format!("{start}000,{index}\n")).unwrap()
        }
    };
    desk.write(
        "kilograms.csv",
        read(desk.path("swordfish.csv")).lines().map(in_kilograms).collect::<String>(),
    );
    let ratios = |file| desk.run(BASE, &[file]).column("trajectories", "", "b_ratio");
    all_close(&ratios("data.file=swordfish.csv"), &ratios("data.file=kilograms.csv"), 1e-4);
}
