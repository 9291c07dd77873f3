//! The loop's timing, rules and errors, against cases worked by hand.

use crate::support::*;

/// A Schaefer stock with no data and no noise. Its MSY is 100, at 500.
const PLAIN: &str = r#"
[operating_models.truth]
model = "production"
r = 0.4
k = 1000
q.survey = 0.01

[procedures.only]
rule = { kind = "constant-catch", catch = 80 }

[simulation]
first_year = 2001
replicates = 1
years = 10
"#;

fn next(biomass: f64, catch: f64) -> f64 {
    biomass + 0.4 * biomass * (1.0 - biomass / 1000.0) - catch
}

fn with_rule(rule: &str, more: &[&str]) -> Run {
    let rule = format!("procedures.only.rule={{{rule}}}");
    let more: Vec<String> = more
        .iter()
        .map(|set| {
            if set.contains("operating_models") || set.contains("simulation") || set.contains("estimators") {
                set.to_string()
            } else {
                format!("procedures.only.{set}")
            }
        })
        .collect();
    Desk::new().run(PLAIN, &[&rule].into_iter().chain(&more).map(String::as_str).collect::<Vec<_>>())
}

#[test]
fn fishing_at_f_msy_ends_at_msy_for_every_shape() {
    for (shape, msy) in
        [("schaefer", 100.0), ("fox", 400.0 / std::f64::consts::E), ("2", 400.0 / 27f64.sqrt())]
    {
        let shape = format!("operating_models.truth.shape={shape}");
        let run =
            with_rule("kind = 'constant-f', f = 1", &["estimator=perfect", "simulation.years=300", &shape]);
        let last = run.row("trajectories", "year=2300");
        for (column, expected) in [("b_ratio", 1.0), ("f_ratio", 1.0), ("catch", msy)] {
            close(last.number(column), expected, 1e-9);
        }
        close(run.row("reference_points", "").number("msy"), msy, 1e-12);
        assert_eq!(run.value("performance", "metric=p_green"), 1.0);
    }
}

#[test]
fn the_hockey_stick_falls_in_a_line() {
    for (depletion, multiple) in [(0.6, 0.8), (0.35, 0.45), (0.1, 0.1)] {
        let start = format!("operating_models.truth.initial_depletion={depletion}");
        let run = with_rule(
            "kind = 'hockey-stick', f_target = 0.8, f_min = 0.1, b_trigger = 1, b_limit = 0.4",
            &["estimator=perfect", &start],
        );
        close(run.row("trajectories", "year=2001").number("tac"), multiple * 0.2 * depletion * 1000.0, 1e-12);
    }
}

#[test]
fn limits_apply_in_order_and_a_step_from_zero_is_free() {
    let tacs = |more: &[&str]| {
        with_rule("kind = 'constant-catch', catch = 80", more).column("trajectories", "", "tac")
    };
    assert_eq!(
        tacs(&["initial_tac=32", "max_change=0.5", "interval=2"])[..6],
        [48.0, 48.0, 72.0, 72.0, 80.0, 80.0]
    );
    assert_eq!(
        tacs(&["initial_tac=32", "max_change=0.5", "min_tac=60", "max_tac=70"])[..3],
        [60.0, 70.0, 70.0]
    );
    let from_zero = with_rule("kind = 'constant-catch', catch = 80", &["initial_tac=0", "max_change=0.1"]);
    assert_eq!(from_zero.column("trajectories", "", "tac")[0], 80.0);
    assert_eq!(from_zero.value("performance", "metric=tac_change"), 0.0);
}

#[test]
fn the_index_slope_rule_follows_the_lagged_index() {
    let run = with_rule(
        "kind = 'index-slope', years = 3, gain = 2",
        &["initial_tac=80", "data_lag=2", "on_failure={cut=0.5}"],
    );
    let (tacs, index) = (run.column("trajectories", "", "tac"), run.column("observations", "", "observed"));
    assert_eq!(tacs[..3], [40.0, 20.0, 10.0], "with fewer than two values it has no answer");
    close(tacs[3], 10.0 * (1.0 + 2.0 * libm::log(index[1] / index[0])), 1e-12);
    close(tacs[7], tacs[6] * (1.0 + libm::log(index[5] / index[3])), 1e-12);
    close(run.value("performance", "metric=failed_fits"), 0.3, 1e-12);
}

#[test]
fn creep_and_hyperstability_bend_the_index() {
    let sets = [
        "operating_models.truth.catchability_creep.survey=0.02",
        "operating_models.truth.hyperstability.survey=0.5",
    ];
    let run = Desk::new().run(PLAIN, &sets);
    let (biomass, index) =
        (run.column("trajectories", "", "biomass"), run.column("observations", "", "expected"));
    for year in 0..9 {
        close(biomass[year + 1], next(biomass[year], 80.0), 1e-12);
        let mid = (biomass[year] + biomass[year + 1]) / 2.0;
        close(index[year], 0.01 * libm::pow(1.02, year as f64 + 1.0) * (1000.0 * mid).sqrt(), 1e-12);
    }
}

#[test]
fn a_change_in_productivity_moves_the_dynamics_and_the_reference_points() {
    let run = Desk::new().run(
        PLAIN,
        &["operating_models.truth.productivity_change={year=2005, r_multiplier=0.5, k_multiplier=0.8}"],
    );
    let (b, ratio) = (run.column("trajectories", "", "biomass"), run.column("trajectories", "", "b_ratio"));
    close(b[4], next(b[3], 80.0), 1e-12);
    close(b[5], b[4] + 0.2 * b[4] * (1.0 - b[4] / 800.0) - 80.0, 1e-12);
    close(ratio[3], b[3] / 500.0, 1e-12);
    close(ratio[4], b[4] / 400.0, 1e-12);
    close(run.row("reference_points", "").number("msy_after"), 40.0, 1e-12);
}

#[test]
fn each_error_enters_at_its_own_place() {
    let errors = "operating_models.truth.errors={process={kind='lognormal', sigma=0.1}, implementation={kind='lognormal', sigma=0.2, bias=0.1}, catch={kind='lognormal', sigma=0.3}, observation.survey={kind='lognormal', sigma=0.4}}";
    let run = Desk::new().run(PLAIN, &[errors, "simulation.replicates=6000", "simulation.years=2"]);
    let (catch, biomass) = (
        run.column("trajectories", "year=2001", "catch"),
        run.column("trajectories", "year=2002", "biomass"),
    );
    let ratios = |series: &str| {
        run.rows("observations", series)
            .iter()
            .map(|row| row.number("observed") / row.number("expected"))
            .collect()
    };
    let process = biomass.iter().zip(&catch).map(|(biomass, &catch)| biomass / next(1000.0, catch)).collect();
    let cases: [(Vec<f64>, f64, f64); 4] = [
        (process, 0.1, 1.0),
        (catch.iter().map(|catch| catch / 80.0).collect(), 0.2, 1.1),
        (ratios("series=catch"), 0.3, 1.0),
        (ratios("series=survey"), 0.4, libm::exp(0.08)),
    ];
    for (multipliers, sigma, centre) in cases {
        close(sd(&multipliers.iter().map(|&x| libm::log(x)).collect::<Vec<_>>()), sigma, 0.035);
        assert!((mean(&multipliers) - centre).abs() < 3.5 * standard_error(&multipliers));
    }
}

#[test]
fn a_shortcut_is_the_lagged_truth_with_its_error_carried_by_the_tacs() {
    let shortcut = "estimators.quick={model='shortcut', errors={kind='lognormal', sigma=0, bias=0.2}}";
    let overrun = "operating_models.truth.errors.implementation={kind='lognormal', sigma=0, bias=0.5}";
    let run =
        with_rule("kind = 'constant-f', f = 0.5", &["estimator=quick", "data_lag=2", shortcut, overrun]);
    let (biomass, tacs) = (run.column("trajectories", "", "biomass"), run.column("trajectories", "", "tac"));
    let seen = run.row("assessments", "year=2006");
    close(seen.number("estimated_biomass"), next(1.2 * biomass[4], tacs[4]), 1e-12);
    close(seen.number("estimated_f_ratio"), seen.number("true_f_ratio") / 1.2, 1e-12);
    close(seen.number("true_f_ratio"), run.row("trajectories", "year=2004").number("f_ratio"), 1e-12);
    let perfect = with_rule("kind = 'constant-f', f = 0.5", &["estimator=perfect", "data_lag=3", overrun]);
    assert_eq!(
        perfect.column("assessments", "", "estimated_biomass"),
        perfect.column("trajectories", "", "biomass")
    );
}

#[test]
fn an_index_value_after_the_lag_cannot_change_a_tac() {
    let desk = Desk::new();
    let truth = "operating_models.base={model='production', r=0.46, k=119500, q.cpue=0.0039}";
    let slope = "procedures.slope={rule.kind='index-slope', data_lag=3}";
    let tacs = || {
        let run = desk.run(BASE, &[truth, slope, "procedures.hockey.data_lag=3"]);
        [1999, 2000, 2001].map(|year| run.column("trajectories", &format!("year={year}"), "tac"))
    };
    let before = tacs();
    desk.edit("swordfish.csv", "165.24", "400");
    let after = tacs();
    assert_eq!(before[..2], after[..2]);
    assert!(before[2].iter().zip(&after[2]).all(|(before, after)| before != after));
}

#[test]
fn a_fit_in_the_loop_equals_a_fit_to_the_same_data_from_a_file() {
    let desk = Desk::new();
    let run = desk.run(BASE, &[]);
    let mut table = read(desk.path("swordfish.csv"));
    for (year, index) in
        run.rows("trajectories", "replicate=23").iter().zip(run.rows("observations", "replicate=23")).take(11)
    {
        table += &format!("{},{},{}\n", year.text("year"), year.text("catch"), index.text("observed"));
    }
    desk.write("longer.csv", table);
    let direct = desk.run(BASE, &["data.file=longer.csv", "simulation.replicates=1"]);
    let in_loop = run.row("assessments", "replicate=23 year=2010");
    close(in_loop.number("estimated_biomass"), direct.value("estimates", "quantity=biomass year=2010"), 1e-4);
    close(in_loop.number("estimated_f_ratio"), direct.value("estimates", "quantity=f_ratio year=2009"), 1e-4);
}

#[test]
fn a_crash_and_a_closure_give_finite_results_and_counts() {
    let greedy = "procedures.greedy={estimator='schaefer', rule={kind='constant-catch', catch=1e6}}";
    let closed = "procedures.closed={estimator='schaefer', rule={kind='constant-catch', catch=0}}";
    let run = Desk::new().run(BASE, &[greedy, closed, "simulation.years=40"]);
    run.is_finite();
    run.says(&["collapsed below 0.1 B_MSY in 40 of 40 replicates", "the fishery was closed"]);
    assert_eq!(run.row("counts", "procedure=greedy event=collapse").number("count"), 40.0);
    assert_eq!(run.row("counts", "procedure=greedy event=shortfall").number("count"), 1600.0);
    assert!(run.row("counts", "procedure=closed event=closure").number("count") > 1500.0);
    let k = run.value("estimates", "quantity=k");
    close(
        run.row("trajectories", "procedure=greedy replicate=1 year=2038").number("biomass"),
        1e-6 * k,
        1e-9,
    );
    assert!(run.column("trajectories", "procedure=greedy", "f").iter().all(|f| (f - 0.9).abs() < 1e-12));
    let undefined = run.rows("performance", "value=");
    assert!(
        matches!(&undefined[..], [row] if (row.text("procedure"), row.text("metric")) == ("closed", "tac_variability"))
    );
}

#[test]
fn a_failed_fit_takes_the_fallback_and_is_counted() {
    for (fallback, tac) in [("keep", 50.0), ("close", 0.0), ("{cut=0.2}", 40.0)] {
        let more = [
            "estimator=fit",
            "initial_tac=50",
            "estimators.fit.model=production",
            &format!("on_failure={fallback}"),
            "max_change=0.1",
        ];
        let run = with_rule("kind = 'constant-f', f = 1", &more);
        run.is_finite();
        let failed = run.rows("assessments", "status=failed");
        assert!(failed.len() >= 4, "a fit needs more values than parameters");
        assert_eq!((failed[0].number("advice"), failed[0].text("estimated_biomass")), (tac, ""));
        assert_eq!(run.column("trajectories", "", "tac")[0], tac);
        assert_eq!(run.row("counts", "event=failed-fit").number("count"), failed.len() as f64);
        close(run.value("performance", "metric=failed_fits"), failed.len() as f64 / 10.0, 1e-12);
        run.says(&["`on_failure` set the TAC"]);
    }
}

#[test]
fn replicates_take_converged_draws_in_turn() {
    let scenario = BASE.replace("estimators.schaefer\"", "uncertainty.boot\"").replace("priors.r", "#");
    let run = Desk::new()
        .run(&scenario, &["uncertainty.boot={estimator='schaefer', method='bootstrap', replicates=30}"]);
    let refits = run.row("refits", "");
    let (converged, msy) = (refits.number("converged") as usize, run.column("reference_points", "", "msy"));
    assert!(refits.number("at_bound") > 0.0);
    assert_eq!(msy[..40 - converged], msy[converged..]);
    assert!(msy[1..converged].iter().all(|&other| other != msy[0]));
    run.says(&["are left out", "replicates share"]);
}

#[test]
fn a_simulated_history_differs_by_replicate_and_the_recorded_one_does_not() {
    let spread = |history| {
        sd(&Desk::new().run(BASE, &[history]).column("assessments", "year=1999", "estimated_biomass"))
    };
    assert!(spread("operating_models.base.history=recorded") < 1e-6);
    assert!(spread("operating_models.base.history=simulated") > 1000.0);
}

#[test]
fn an_index_without_error_or_out_of_scale_gets_a_warning() {
    let desk = Desk::new();
    desk.run(&BASE.replace("errors.observation", "#"), &[]).says(&["has no observation error"]);
    desk.run(BASE, &["operating_models.base={model='production', r=0.46, k=119500, q.cpue=0.01}"])
        .says(&["will jump"]);
}

/// In this replicate the index crashes in 2014, and a far top overtakes the one that the fits have followed.
#[test]
fn after_a_surprise_a_fit_in_the_loop_finds_the_top_of_a_fit_from_many_starts() {
    let desk = Desk::new();
    let noisy = "[operating_models.truth]\nmodel = 'production'\nr = 0.46\nk = 119500\nq.cpue = 0.0039\n\
                 errors.process = { kind = 'lognormal', sigma = 0.3 }\nerrors.observation.cpue = { kind = 'lognormal', sigma = 0.4 }\n\
                 [procedures.hockey]\nestimator = 'fit'\nmax_change = 0.2\n\
                 rule = { kind = 'hockey-stick', f_target = 0.8, f_min = 0.1, b_trigger = 1.0, b_limit = 0.4 }";
    let run = desk.run(&format!("{FIT}{noisy}"), &["seed=77", "simulation={replicates=232, years=17}"]);
    let (catches, indices) =
        (run.rows("trajectories", "replicate=232"), run.rows("observations", "replicate=232"));
    let line = |(catch, index): (&Row, &Row)| {
        format!("{},{},{}\n", catch.text("year"), catch.text("catch"), index.text("observed"))
    };
    desk.write(
        "swordfish.csv",
        read(desk.path("swordfish.csv"))
            + &catches.iter().zip(&indices).take(16).map(line).collect::<String>(),
    );
    let (found, best) = (
        run.row("assessments", "replicate=232 year=2015").number("estimated_b_ratio"),
        desk.run(FIT, &[]).estimate("b_ratio year=2015"),
    );
    assert!(best < 0.1 && (found - best).abs() < 0.01, "{found} for {best}");
}

#[test]
fn a_catch_rate_is_missing_while_the_fishery_is_closed() {
    let desk = Desk::new();
    desk.write("e.csv", "year,catch,effort\n2001,50,10\n2002,50,11\n2003,50,12\n");
    let scenario = "data = { file = 'e.csv', indices.cpue.effort = 'effort' }
        simulation = { replicates = 1, years = 5, agreed_tacs = { 2004 = 0, 2005 = 0, 2006 = 40 } }
        operating_models.m = { model = 'production', r = 0.4, k = 1000, q.cpue = 0.005 }
        procedures.p = { rule = { kind = 'index-slope', years = 3 }, on_failure = { cut = 0.5 } }";
    let run = desk.run(scenario, &[]);
    assert_eq!(run.column("observations", "", "year"), [2006.0, 2007.0, 2008.0]);
    // In 2007 the rule has only one value of the last three years.
    assert_eq!(run.row("trajectories", "year=2007").number("tac"), 20.0);
    assert_eq!(run.value("performance", "metric=failed_fits"), 0.5);
    let survey = desk.run(scenario, &["data.indices.cpue.fishery_dependent=false"]);
    assert_eq!(
        (survey.rows("observations", "").len(), survey.value("performance", "metric=failed_fits")),
        (5, 0.0)
    );
    let unmarked = scenario.replace("cpue.effort", "cpue.column");
    desk.run(&unmarked, &[]).says(&["still observed `cpue`", "fishery_dependent"]);
    assert_eq!(
        desk.run(&unmarked, &["data.indices.cpue.fishery_dependent=true"]).rows("observations", "").len(),
        3
    );
}

/// The data are exact, so each fit must find the truth. Forty years of collapse make the final biomass
/// about 10¹⁷ times as sensitive as K, which no forward calculation can follow.
#[test]
fn fits_in_the_loop_follow_a_stock_through_decades_of_collapse() {
    for (shape, r, harvest_rate) in [("'schaefer'", 0.5, 0.75), ("0.7", 0.3, 0.66), ("2", 0.8, 0.65)] {
        let scenario = format!(
            "simulation = {{ first_year = 1, replicates = 1, years = 44 }}
            estimators.fit = {{ model = 'production', shape = {shape} }}
            operating_models.m = {{ model = 'production', shape = {shape}, r = {r}, k = 1000, q.index = 1, max_harvest_rate = {harvest_rate} }}
            procedures.p = {{ estimator = 'fit', rule = {{ kind = 'constant-f', f = 1 }}, initial_tac = 200, min_tac = 200, max_tac = 200 }}"
        );
        let rows = Desk::new().run(&scenario, &[]).rows("assessments", "").split_off(8);
        assert!(rows.last().unwrap().number("true_b_ratio") < 1e-3, "{shape}");
        for row in rows {
            assert_eq!(row.text("status"), "converged", "{row:?}");
            close(row.number("estimated_biomass"), row.number("true_biomass"), 1e-4);
            close(row.number("estimated_f_ratio"), row.number("true_f_ratio"), 1e-4);
        }
    }
}

#[test]
fn an_index_at_the_end_of_the_year_measures_the_next_biomass() {
    let scenario = "data.indices = { half.timing = 0.5, end.timing = 1.0 }
operating_models.stock = { model = 'production', r = 0.4, k = 1000, q = { half = 1, end = 1 } }
procedures.heavy.rule = { kind = 'constant-catch', catch = 500 }
simulation = { first_year = 2000, years = 2, replicates = 1 }
";
    // The biomass falls from 1000 to 500, and then to 500 + 100 − 450, since the catch is capped.
    let run = Desk::new().run(scenario, &[]);
    all_close(&run.column("observations", "series=end", "expected"), &[500.0, 150.0], 1e-9);
    all_close(&run.column("observations", "series=half", "expected"), &[750.0, 325.0], 1e-9);
}
