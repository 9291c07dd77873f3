//! The reference set and the robustness set, and the swordfish evaluation that uses both.

use crate::support::*;

/// A catch of 60 is sustainable under `rich` and `middling`, and not under `poor`.
const GRID: &str = "[operating_models]
rich = { model = 'production', r = 0.6, k = 1000, weight = 3 }
poor = { model = 'production', r = 0.1, k = 1000, role = 'robustness' }
middling = { model = 'production', r = 0.3, k = 1000 }
[procedures]
bold.rule = { kind = 'constant-catch', catch = 60 }
timid.rule = { kind = 'constant-catch', catch = 10 }
[metrics]
size = { variable = 'biomass' }
typical = { variable = 'biomass', statistic = 'median' }
[objectives]
status = { metric = 'p_green', at_least = 0.9 }
[simulation]
first_year = 2001
replicates = 2
years = 40
";

#[test]
fn only_the_reference_set_is_pooled() {
    let desk = Desk::new();
    let run = desk.run(GRID, &[]);
    let size = |model: &str| {
        run.value("performance", &format!("operating_model={model} procedure=bold metric=size"))
    };
    close(size("all"), 0.75 * size("rich") + 0.25 * size("middling"), 1e-12);
    let without: String =
        GRID.lines().filter(|line| !line.starts_with("poor")).map(|line| format!("{line}\n")).collect();
    let without = desk.run(&without, &[]);
    for table in ["performance", "differences", "fans", "kobe"] {
        assert_eq!(
            run.rows(table, "operating_model=all"),
            without.rows(table, "operating_model=all"),
            "{table}"
        );
    }
    let pooled = desk.run(GRID, &["operating_models.poor.role=reference"]);
    assert!(pooled.value("performance", "operating_model=all procedure=bold metric=p_green") < 0.9);
}

#[test]
fn objectives_are_judged_on_the_reference_set_and_reported_on_each_test() {
    let run = Desk::new().run(GRID, &[]);
    let rows = run.rows("objectives", "");
    let verdicts: Vec<_> = rows
        .iter()
        .map(|row| ["role", "operating_model", "procedure", "is_met"].map(|column| row.text(column)))
        .collect();
    assert_eq!(
        verdicts,
        [
            ["reference", "all", "bold", "true"],
            ["reference", "all", "timid", "true"],
            ["robustness", "poor", "bold", "false"],
            ["robustness", "poor", "timid", "true"],
        ]
    );
    let page = run.text("report.html");
    for sentence in [
        "On the reference set, every objective is met by: bold, timid.",
        "On the robustness set, bold misses status under poor; timid misses no objective.",
    ] {
        assert!(page.contains(sentence), "{sentence}");
    }
    assert!(run.stdout.contains("status: poor"));
}

#[test]
fn a_robustness_test_has_no_weight_and_needs_a_reference_set() {
    let desk = Desk::new();
    desk.try_run(GRID, &["operating_models.poor.weight=2"])
        .refused(&["`weight` has no effect", "not pooled"]);
    // The weight that `rich` inherits is dropped, since no layer could remove it.
    let run = desk.run(GRID, &["operating_models.rich.role=robustness"]);
    let size = |model: &str| {
        run.value("performance", &format!("operating_model={model} procedure=bold metric=size"))
    };
    assert_eq!(size("all"), size("middling"));
    desk.mse(&["verify", run.out.to_str().unwrap()]).succeeded();
    desk.try_run(
        GRID,
        &["operating_models.rich.role=robustness", "operating_models.middling.role=robustness"],
    )
    .refused(&["no reference set"]);
}
