//! Scenarios whose answers come from a separate implementation.

use crate::support::*;

#[test]
fn the_swordfish_fits_match_the_reference() {
    let desk = Desk::new();
    let check = |run: &Run, estimator: &str, expected: [f64; 7]| {
        let filters = ["r", "k", "q", "sigma", "log_likelihood", "msy", "biomass year=1999"];
        for (quantity, expected) in filters.into_iter().zip(expected) {
            close(
                run.value("estimates", &format!("estimator={estimator} quantity={quantity}")),
                expected,
                5e-5,
            );
        }
    };
    let fit = |sets: &[&str]| desk.run_shipped("tests/acceptance/swordfish-fit.toml", sets);
    let run = fit(&[]);
    check(&run, "schaefer", [0.457797, 119_435.0, 0.00393258, 0.274620, -4.05030, 13_669.3, 36_785.2]);
    check(&run, "fox", [0.309582, 122_784.0, 0.00422513, 0.266871, -3.13429, 13_983.7, 38_355.5]);
    for (quantity, expected) in [("r", 0.428218), ("k", 125_834.0), ("msy", 13_471.1)] {
        close(run.value("estimates", &format!("estimator=with_prior quantity={quantity}")), expected, 5e-5);
    }
    run.says(&["one-way trip", "1963 is an outlier, 4.4 sigma"]);
    let start = [0.622367, 93_160.3, 0.00496202, 0.271213, -3.65078, 14_495.0, 29_956.9];
    check(&fit(&["data.indices.cpue.timing=start"]), "schaefer", start);
    let square = [0.419508, 154_465.0, 0.00288861, 0.282296, -4.93244, 12_470.6, 45_683.6];
    check(&fit(&["estimators.schaefer.shape=2"]), "schaefer", square);
    desk.edit("swordfish.csv", "1398.86", "");
    let without = [0.464390, 119_096.0, 0.00372706, 0.166587, 11.5723, 13_826.8, 40_818.2];
    check(&fit(&["data.file=swordfish.csv"]), "schaefer", without);
}

#[test]
fn the_noise_free_loop_has_the_right_answer_in_every_year() {
    let run = Desk::new().run_shipped("tests/acceptance/noise-free.toml", &[]);
    let (rows, expected) =
        (run.rows("trajectories", ""), table_at(&repository("tests/acceptance/noise-free.expected.csv")));
    assert_eq!(rows.len(), expected.len());
    for (row, expected) in rows.iter().zip(&expected) {
        for column in ["year", "biomass", "tac"] {
            close(row.number(column), expected.number(column), 1e-4);
        }
    }
}

#[test]
fn the_benchmark_gives_its_stated_statistics() {
    let run = Desk::new().run_shipped("tests/acceptance/benchmark.toml", &[]);
    assert!((run.value("performance", "metric=p_green") - 0.787).abs() < 0.004);
    assert!((run.value("performance", "metric=mean_catch") - 11_918.0).abs() < 20.0);
    assert!(run.value("performance", "metric=failed_fits") < 0.001);
    assert!(!run.out.join("trajectories.csv").exists() && !run.out.join("report.html").exists());
}

#[test]
fn the_shipped_evaluation_runs_and_reports() {
    let run = Desk::new().run_shipped("scenarios/swordfish.toml", &["simulation.replicates=48"]);
    run.is_finite();
    run.says(&["one-way trip"]);
    assert!(run.stdout.lines().all(|line| line.chars().count() <= 100), "{}", run.stdout);
    assert!(!run.stderr.contains(['\r', '\u{1b}']));
    assert_eq!(run.rows("trajectories", "").len(), 6 * 8 * 25 * 30);
    let green = |procedure| {
        run.value("performance", &format!("operating_model=all metric=p_green procedure={procedure}"))
    };
    assert!(green("hockey_stick") > green("status_quo"));
    let report = run.text("report.html");
    let place = |heading: &str| report.find(&format!("<h2 id=\"{heading}\"")).unwrap();
    assert!(
        ["overview", "comparison", "futures", "kobe", "trade-offs", "estimation", "fits"]
            .map(place)
            .is_sorted()
    );
    assert!(!report.contains("http"), "the report must open offline");
}

#[test]
fn the_shipped_evaluation_compares_its_candidates_on_equal_terms() {
    let run = Desk::new().run_shipped("scenarios/swordfish.toml", &[]);
    let tuned = run.rows("objectives", "operating_model=all objective=status");
    let tuned: Vec<_> = tuned.iter().filter(|row| row.text("procedure") != "status_quo").collect();
    assert_eq!(tuned.len(), 7);
    for row in tuned {
        assert!((row.number("value") - 0.7).abs() < row.number("mc_se"), "{row:?}");
    }
    let first_tacs = run.column("trajectories", "year=1999", "tac");
    assert!(!first_tacs.is_empty() && first_tacs.iter().all(|&tac| tac == 12175.0));
    let f_msy =
        |model: &str| mean(&run.column("reference_points", &format!("operating_model={model}"), "f_msy"));
    assert!(f_msy("high_productivity") > 2.0 * f_msy("low_productivity"));
    let report = run.text("report.html");
    let (opening, _) = report.split_once("<table").unwrap();
    assert!(
        opening.contains("On the reference set, every objective is met by")
            && opening.contains("On the robustness set")
    );
    assert!(run.files().values().map(Vec::len).sum::<usize>() < 25_000_000);
}
