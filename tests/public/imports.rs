//! Imports published Stock Synthesis reports, and repeats published evaluations and advice.

use crate::data;
use crate::support::*;

fn import(folder: &str, sets: &[&str]) -> Run {
    let report =
        format!("operating_models.assessment.report='{}'", data(&format!("stock-synthesis/{folder}")));
    Desk::new().try_file(
        &repository("tests/public/stock-synthesis.toml"),
        &[&[&*report, "simulation.years=2", "output.report=false"], sets].concat(),
    )
}

#[track_caller]
fn replays(run: &Run) {
    let rows = run.rows("conditioning", "");
    assert!(rows.len() > 20);
    for row in rows {
        assert!((row.number("value") - row.number("source")).abs() <= 1e-4 * row.number("source"), "{row:?}");
    }
}

#[track_caller]
fn has_the_printed_reference_points(run: &Run, folder: &str) {
    let printed: serde_json::Value =
        serde_json::from_str(&read(data(&format!("stock-synthesis/{folder}/reference.json")))).unwrap();
    for (column, name) in [("msy", "MSY"), ("b_msy", "SSB_MSY"), ("b_unfished", "SSB_unfished")] {
        close(run.row("reference_points", "").number(column), printed["ss3"][name].as_f64().unwrap(), 1e-3);
    }
}

#[test]
#[ignore = "needs the published files"]
fn the_reports_replay_and_give_their_own_reference_points() {
    let main = [
        "albacore-satl",
        "anglerfish",
        "cod-baltic",
        "hake-south",
        "pacific-hake",
        "simple-324",
        "simple-small",
        "swordfish-io",
    ];
    let grid = [25, 50, 75]
        .into_iter()
        .flat_map(|growth| [25, 50, 75].map(|m| format!("albacore-grid/G_{growth}-M_{m}")));
    for folder in main.map(String::from).into_iter().chain(grid) {
        let run = import(&folder, &[]).succeeded();
        replays(&run);
        has_the_printed_reference_points(&run, &folder);
        assert!(!run.stderr.contains("abundance"), "{folder}: {}", run.stderr);
    }
    // This report's MSY is the yield at a spawning potential ratio of 40%.
    import("pope-growth", &[]).succeeded().says(&["636,210 in the report"]);
    let proxy = import("pope-growth", &["operating_models.assessment.proxy=f-spr"]).succeeded();
    replays(&proxy);
    has_the_printed_reference_points(&proxy, "pope-growth");
}

#[test]
#[ignore = "needs the published files"]
fn the_awkward_reports_are_imported_or_refused_with_their_cause() {
    import("awkward/changing-curve", &[]).refused(&["R0 or a steepness that changes with time"]);
    import("awkward/hake-north", &[]).refused(&["landings", "age-length key"]);
    has_the_printed_reference_points(
        &import("awkward/hake-north", &["operating_models.assessment.tolerance=0.01"]).succeeded(),
        "awkward/hake-north",
    );
    let (skipjack, vendace) =
        (import("awkward/skipjack-io", &[]).succeeded(), import("awkward/vendace", &[]).succeeded());
    [&skipjack, &vendace].into_iter().for_each(replays);
    has_the_printed_reference_points(&skipjack, "awkward/skipjack-io");
    skipjack.says(&["fecundity that the report prints for 2019"]);
    vendace.says(&["5,477.63 in the report"]);
}

#[test]
#[ignore = "needs the published files"]
fn swordfish_settles_at_msy() {
    let run = Desk::new().run_shipped("tests/public/stock-synthesis.toml", &[]);
    has_the_printed_reference_points(&run, "swordfish-io");
    let last = run.row("trajectories", "year=2318");
    all_close(&[last.number("b_ratio"), last.number("catch")], &[1.0, 25_458.6], 1e-3);
}

#[test]
#[ignore = "needs the published files"]
fn the_skipjack_evaluation_is_repeated() {
    let run = Desk::new().run_shipped("tests/public/skipjack.toml", &[]);
    let published = table_at(data("skipjack-mse/rerun_deterministic.csv").as_ref());
    assert_eq!(published.len(), 5);
    for row in published {
        let pooled = |metric: &str| {
            run.value(
                "performance",
                &format!("operating_model=all procedure={} metric={metric}", row.text("procedure")),
            )
        };
        close(pooled("p_green"), row.number("PGK"), 2e-4);
        close(pooled("long_catch"), row.number("AvC_long"), 1e-5);
        close(
            pooled("mean_catch"),
            (3.0 * row.number("AvC_short") + 7.0 * row.number("AvC_med") + 20.0 * row.number("AvC_long"))
                / 30.0,
            1e-5,
        );
    }
}

#[test]
#[ignore = "needs the published files"]
fn the_albacore_grid_runs_with_its_factors() {
    let run = Desk::new().run_shipped("tests/public/albacore-grid.toml", &[]);
    assert_eq!(run.rows("factor_performance", "metric=p_green").len(), 2 * 3 * 6);
    assert_eq!(run.rows("reference_points", "").len(), 900);
    run.is_finite();
}

#[test]
#[ignore = "needs the published files"]
fn the_category_3_advice_for_plaice_is_that_of_ices() {
    let (folder, examples) =
        (data("ices-category-3"), table_at(data("ices-category-3/examples.csv").as_ref()));
    let in_2022 = format!(
        "file = '{folder}/plaice_catch.csv'
        indices.index.file = '{folder}/plaice_index.csv'
        catch_lengths.all = {{ file = '{folder}/plaice_lengths.csv', length_column = 'length_mm' }}"
    );
    let in_2024 = format!("file = '{folder}/plaice_2024.csv'\nindices.index = {{}}");
    // The example takes 264 mm as Lc in the reference length, and the class of 260 mm in the mean length.
    let cases = [
        (&in_2022, "kind = 'ices-rfb', reference_length = 344.25, k = 0.1"),
        (&in_2022, "kind = 'ices-rb'"),
        (&in_2022, "kind = 'ices-chr', reference_length = 330"),
        (
            &in_2024,
            "kind = 'ices-chr', years = 2, harvest_rate = 1395.32308253007, trigger = 1.03724775359, multiplier = 1",
        ),
    ];
    for ((tables, rule), example) in cases.into_iter().zip(&examples) {
        let scenario = format!("[data]\n{tables}\n[procedures.p]\ndata_lag = 2\nrule = {{ {rule} }}");
        let run = Desk::new()
            .command("advise", &scenario, &["--last-tac", example.text("previous_advice")])
            .succeeded();
        let advice = run.row("advice", "");
        close(advice.number("advice"), example.number("before_stability"), 1e-9);
        // The tuned rule advises dead catch. Of the total catch, 26.43168% is discarded and half of that survives.
        let dead_share = if example.text("example") == "chr_tuned" { 1.0 - 0.5 * 0.2643168 } else { 1.0 };
        close(advice.number("tac") / dead_share, example.number("advice"), 1e-7);
    }
}
