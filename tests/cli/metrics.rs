//! Every statistic, worked out again from the tables by replicate.

use crate::support::*;

const MORE: &str = r#"
[operating_models.poor]
from = "estimators.schaefer"
weight = 3
errors.process = { kind = "lognormal", sigma = 0.25 }
errors.observation.cpue = { kind = "residuals" }

[procedures.fixed]
rule = { kind = "constant-catch", catch = 11000 }

[metrics]
middle = { variable = "catch", years = [2001, 2005], statistic = "median" }
low = { variable = "b_ratio", years = [2004, 2010], statistic = "quantile", probability = 0.1 }
lowest = { variable = "biomass", statistic = "minimum" }
highest = { variable = "f", statistic = "maximum" }
landed = { variable = "catch", statistic = "total" }
safe = { variable = "depletion", above = 0.25, statistic = "always" }
"#;

fn run() -> Run {
    Desk::new().run(&format!("{BASE}{MORE}"), &["simulation.replicates=100"])
}

/// A score for each replicate, from its rows of the trajectories.
fn scores(run: &Run, filter: &str, score: impl Fn(&[Row]) -> f64) -> Vec<f64> {
    run.rows("trajectories", filter).chunks(12).map(score).collect()
}

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row.number(name)).collect()
}

fn share(rows: &[Row], holds: impl Fn(&Row) -> bool) -> f64 {
    rows.iter().filter(|row| holds(row)).count() as f64 / rows.len() as f64
}

fn green(rows: &[Row]) -> f64 {
    share(rows, |row| row.number("b_ratio") >= 1.0 && row.number("f_ratio") <= 1.0)
}

#[track_caller]
fn reports(row: Row, scores: &[f64]) {
    close(row.number("value"), mean(scores), 1e-10);
    close(row.number("mc_se"), standard_error(scores), 1e-8);
}

#[test]
fn means_and_their_errors_follow_from_the_trajectories() {
    let run = run();
    let k = run.value("estimates", "quantity=k");
    let low = |rows: &[Row]| share(rows, |row| row.number("b_ratio") < 0.4);
    let changes = |rows: &[Row]| {
        let tacs = [vec![12_175.0], column(rows, "tac")].concat();
        mean(&tacs.windows(2).map(|pair| (pair[1] / pair[0] - 1.0).abs()).collect::<Vec<_>>())
    };
    let check = |metric: &str, score: &dyn Fn(&[Row]) -> f64| {
        let cell = "operating_model=poor procedure=hockey";
        reports(run.row("performance", &format!("{cell} metric={metric}")), &scores(&run, cell, score));
    };
    check("p_green", &green);
    check("mean_catch", &|rows| mean(&column(rows, "catch")));
    check("tac_change", &changes);
    check("prob1", &low);
    check("prob2", &|rows| low(rows).ceil());
    check("p_limit_ever", &|rows| low(rows).ceil());
    check("lowest", &|rows| column(rows, "biomass").into_iter().fold(f64::MAX, f64::min));
    check("highest", &|rows| column(rows, "f").into_iter().fold(0.0, f64::max));
    check("landed", &|rows| column(rows, "catch").iter().sum());
    check("safe", &|rows| share(rows, |row| row.number("biomass") > 0.25 * k).floor());
}

#[test]
fn pools_and_differences_allow_for_shared_random_numbers() {
    let run = run();
    let pooled = |procedure: &str| -> Vec<f64> {
        let of = |model: &str| scores(&run, &format!("operating_model={model} procedure={procedure}"), green);
        of("base").iter().zip(of("poor")).map(|(base, poor)| 0.25 * base + 0.75 * poor).collect()
    };
    reports(run.row("performance", "operating_model=all procedure=hockey metric=p_green"), &pooled("hockey"));
    let gaps: Vec<f64> =
        pooled("fixed").iter().zip(pooled("hockey")).map(|(fixed, hockey)| fixed - hockey).collect();
    reports(run.row("differences", "operating_model=all procedure=fixed minus=hockey metric=p_green"), &gaps);
    let rows = run.rows("trajectories", "procedure=hockey");
    let risk = |year: i32| {
        let low =
            rows.iter().filter(|row| row.number("year") == f64::from(year) && row.number("b_ratio") < 0.4);
        low.map(|row| if row.text("operating_model") == "poor" { 0.0075 } else { 0.0025 }).sum::<f64>()
    };
    close(
        run.value("performance", "operating_model=all procedure=hockey metric=prob3"),
        (1999..2011).map(risk).fold(0.0, f64::max),
        1e-10,
    );
}

#[test]
fn quantiles_are_those_of_all_replicate_years() {
    let run = run();
    let cell = "operating_model=poor procedure=hockey";
    let mut catches = column(
        &run.rows("trajectories", cell)
            .into_iter()
            .filter(|row| (2001.0..=2005.0).contains(&row.number("year")))
            .collect::<Vec<_>>(),
        "catch",
    );
    catches.sort_by(f64::total_cmp);
    close(
        run.value("performance", &format!("{cell} metric=middle")),
        (catches[249] + catches[250]) / 2.0,
        1e-12,
    );
    let mut last = run.column("trajectories", &format!("{cell} year=2010"), "b_ratio");
    last.sort_by(f64::total_cmp);
    close(
        run.row("fans", &format!("{cell} year=2010 variable=b_ratio")).number("q25"),
        0.25 * last[24] + 0.75 * last[25],
        1e-12,
    );
}

#[test]
fn stated_errors_match_the_spread_between_seeds() {
    let desk = Desk::new();
    let sets = [
        "simulation.replicates=200",
        "output={detail='summary', report=false}",
        "procedures.hockey.estimator=perfect",
    ];
    let runs: Vec<Run> =
        (0..60).map(|seed| desk.run(&format!("seed = {seed}\n{BASE}{MORE}"), &sets)).collect();
    for metric in ["middle", "low", "p_green"] {
        let rows: Vec<Row> = runs
            .iter()
            .map(|run| {
                run.row("performance", &format!("operating_model=all procedure=hockey metric={metric}"))
            })
            .collect();
        close(mean(&column(&rows, "mc_se")), sd(&column(&rows, "value")), 0.25);
    }
}

#[test]
fn estimation_errors_follow_from_the_assessments() {
    let run = run();
    let cell = "operating_model=base procedure=hockey";
    let errors = |year: i32| -> Vec<f64> {
        run.rows("assessments", &format!("{cell} year={year}"))
            .iter()
            .map(|row| row.number("estimated_biomass") / row.number("true_biomass") - 1.0)
            .collect()
    };
    let stated = |rest: &str| run.row("estimation_errors", &format!("{cell} year=2008 {rest}"));
    let (before, now) = (errors(2007), errors(2008));
    reports(stated("quantity=biomass statistic=bias"), &now);
    close(
        stated("quantity=biomass statistic=rmse").number("value"),
        mean(&now.iter().map(|e| e * e).collect::<Vec<_>>()).sqrt(),
        1e-10,
    );
    let covariance =
        before.iter().zip(&now).map(|(a, b)| (a - mean(&before)) * (b - mean(&now))).sum::<f64>() / 99.0;
    close(
        stated("quantity=biomass statistic=autocorrelation").number("value"),
        covariance / sd(&before) / sd(&now),
        1e-8,
    );
    let quadrant = |row: &Row, side: &str| {
        (row.number(&format!("{side}_b_ratio")) < 1.0, row.number(&format!("{side}_f_ratio")) > 1.0)
    };
    let wrong = |filter: &str| {
        share(&run.rows("assessments", filter), |row| quadrant(row, "true") != quadrant(row, "estimated"))
    };
    close(stated("quantity=quadrant").number("value"), wrong(&format!("{cell} year=2008")), 1e-10);
    close(run.value("performance", &format!("{cell} metric=wrong_quadrant")), wrong(cell), 1e-10);
    close(
        run.row("kobe", &format!("{cell} year=2008 quadrant=green")).number("share"),
        green(&run.rows("trajectories", &format!("{cell} year=2008"))),
        1e-10,
    );
}

#[test]
fn tac_variability_is_the_sum_of_the_changes_over_the_sum_of_the_tacs() {
    let desk = Desk::new();
    let run = desk.run(BASE, &["procedures.hockey={ interval = 3, initial_tac = 100 }"]);
    let of_replicate = |tacs: &[f64]| {
        let set: Vec<f64> = [100.0].into_iter().chain(tacs.iter().copied().step_by(3)).collect();
        set.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>() / set[1..].iter().sum::<f64>()
    };
    let values: Vec<f64> = run.column("trajectories", "", "tac").chunks(12).map(of_replicate).collect();
    let row = run.row("performance", "metric=tac_variability");
    close(row.number("value"), mean(&values), 1e-12);
    close(row.number("mc_se"), standard_error(&values), 1e-9);
    assert!(
        row.number("value") < 1.0 && run.value("performance", "metric=tac_change") > 5.0,
        "{}",
        run.stdout
    );
    assert!(run.stdout.contains("tac_variability") && !run.stdout.contains("tac_change"));
    // A scenario for version 0.1.0 may have declared a metric of this name.
    let declared = desk.run(BASE, &["metrics.tac_variability.variable=catch"]);
    assert_eq!(
        declared.value("performance", "metric=tac_variability"),
        declared.value("performance", "metric=mean_catch")
    );
}

#[test]
fn a_risk_of_zero_in_few_replicates_does_not_meet_an_objective_silently() {
    let scenario = "operating_models.stock = { model = 'production', r = 0.4, k = 1000 }
procedures.light.rule = { kind = 'constant-catch', catch = 10 }
objectives.safe = { metric = 'p_limit_ever', at_most = 0.05 }
simulation = { first_year = 2000, years = 3, replicates = 59 }
";
    let desk = Desk::new();
    desk.run(scenario, &[]).says(&["objectives.safe", "`light`", "Use at least 60"]);
    assert!(!desk.run(scenario, &["simulation.replicates=60"]).stderr.contains("objectives.safe"));
}
