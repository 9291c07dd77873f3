//! Each estimator against a simulated truth or a formula, its searches, and its diagnostics.

use crate::support::*;
use libm::{exp, log};

/// Effort that rises and falls again.
fn effort(year: usize) -> f64 {
    40.0 + 360.0 * libm::sin(year as f64 / 9.0).abs()
}

/// A table of 28 years from 1971, with a stock of r = 0.5 and K = 1000 that starts at K.
/// `step` gives a year's catch, index and next biomass from its number and biomass.
fn table(step: impl Fn(usize, f64) -> [f64; 3]) -> String {
    let mut biomass = 1000.0;
    (0..28).fold("year,catch,cpue\n".to_owned(), |table, year| {
        let [catch, index, next] = step(year, biomass);
        biomass = next;
        format!("{table}{},{catch},{index}\n", 1971 + year)
    })
}

fn growth(biomass: f64) -> f64 {
    0.5 * biomass * (1.0 - biomass / 1000.0)
}

/// Yearly steps, with an index of `q(year)` times the starting biomass.
fn discrete(q: impl Fn(usize) -> f64) -> String {
    table(|year, b| [0.001 * effort(year) * b, q(year) * b, b + growth(b) - 0.001 * effort(year) * b])
}

#[track_caller]
fn recovers(table: String, timing: &str, model: &str, more: &[(&str, f64)]) -> Run {
    let desk = Desk::new();
    desk.write("stock.csv", table);
    let run = desk.run(
        FIT,
        &[
            "data.file=stock.csv",
            &format!("data.indices.cpue.timing={timing}"),
            &format!("estimators.fit={{{model}}}"),
        ],
    );
    run.estimates(&[&[("r", 0.5), ("k", 1000.0)], more].concat(), 1e-4);
    run
}

#[test]
fn every_kind_of_catchability_is_recovered() {
    recovers(
        discrete(|year| 0.001 * libm::pow(1.03, year as f64)),
        "start",
        "catchability.cpue='proportional'",
        &[("q", 0.001), ("q_inc", 1.03)],
    );
    let additive = || discrete(|year| 0.001 + 4e-5 * year as f64);
    recovers(additive(), "start", "catchability.cpue='additive'", &[("q", 0.001), ("q_add", 4e-5)]);
    recovers(additive(), "start", "catchability.cpue='additive', fixed.q_add.cpue=4e-5", &[("q", 0.001)]);
    let step = discrete(|year| if year < 15 { 0.001 } else { 0.0016 });
    recovers(
        step,
        "start",
        "catchability.cpue.breaks=[1986]",
        &[("q year=", 0.001), ("q year=1986", 0.0016)],
    );
}

#[test]
fn least_absolute_values_ignore_outliers() {
    let spoilt = discrete(|year| if [3, 17].contains(&year) { 0.004 } else { 0.001 });
    let run = recovers(spoilt, "start", "likelihood='least-absolute'", &[("q", 0.001)]);
    close(run.value("diagnostics", "statistic=sum_of_absolutes"), 2.0 * log(4.0), 1e-4);
    close(run.estimate("log_likelihood"), -28.0 * (log(2.0 * 2.0 * log(4.0) / 28.0) + 1.0), 1e-3);
}

#[test]
fn the_continuous_and_effort_driven_models_are_recovered() {
    let integrated = table(|year, mut b| {
        let (f, mut mean) = (0.001 * effort(year), 0.0);
        for _ in 0..2000 {
            let middle = b + (growth(b) - f * b) / 4000.0;
            (b, mean) = (b + (growth(middle) - f * middle) / 2000.0, mean + middle / 2000.0);
        }
        [f * mean, 0.001 * mean, b]
    });
    recovers(integrated, "mid", "dynamics='continuous'", &[("q", 0.001), ("f year=1980", 0.001 * effort(9))]);
    // Next to no effort at first makes Kizner's start, the mean of two index values, exact.
    let by_effort = table(|year, b| {
        let half = if year < 2 { 1e-9 } else { 0.0005 * effort(year) };
        let next = (b * (1.0 - half) + growth(b)) / (1.0 + half);
        [half * (b + next), 0.0005 * (b + next), next]
    });
    recovers(by_effort, "mid", "dynamics='effort-driven'", &[("q", 0.001)]);
}

#[test]
fn the_process_error_regression_is_the_linear_one() {
    recovers(discrete(|_| 0.001), "start", "model='process-error'", &[("q", 0.001)]);
    let run = Desk::new().run(
        FIT,
        &["data={file='yellowfin.csv', indices.cpue.effort='effort'}", "estimators.fit.model=process-error"],
    );
    // At a least-squares solution the residuals are orthogonal to each regressor.
    let (years, residuals) =
        (table_at(&repository("tests/data/yellowfin.csv")), run.column("residuals", "", "residual"));
    let regressors: [fn(&Row) -> f64; 3] =
        [|_| 1.0, |row| row.number("catch") / row.number("effort") / 10.0, |row| row.number("effort") / 1e4];
    for regressor in regressors {
        assert!(years.iter().zip(&residuals).map(|(row, e)| regressor(row) * e).sum::<f64>().abs() < 1e-6);
    }
}

#[test]
fn the_first_index_curve_passes_through_the_first_value() {
    let run =
        Desk::new().run(FIT, &["data.file=yellowfin.csv", "estimators.fit.initial_depletion=first-index"]);
    assert!(run.row("residuals", "year=1934").number("residual").abs() < 1e-12);
    assert_eq!(run.row("fits", "").number("parameters"), 4.0);
}

#[test]
fn fixed_bounded_and_prior_values_take_effect() {
    let fit = |set: &str| Desk::new().run(FIT, &[&format!("estimators.fit.{set}")]);
    fit("fixed={q.cpue=0.002, sigma.cpue=0.5}").estimates(&[("q", 0.002), ("sigma", 0.5)], 1e-12);
    let bounded = fit("bounds.k=[50000, 100000]");
    bounded.estimates(&[("k", 100_000.0)], 1e-9);
    bounded.says(&["`k` ended on its bound"]);
    assert_eq!(bounded.row("fits", "").text("status"), "at-bound");
    fit("priors.r={kind='normal', mean=0.2, sigma=0.001}").estimates(&[("r", 0.2)], 1e-4);
}

#[test]
fn the_outputs_follow_their_definitions() {
    let run = Desk::new().run(FIT, &["estimators.fit.shape=fox"]);
    let pressure = run.estimate("f_01") / run.estimate("r");
    close(exp(-pressure) * (1.0 - pressure), 0.1, 1e-10);
    close(run.estimate("b_01"), run.estimate("k") * exp(-pressure), 1e-10);
    let rate = 12_175.0 / ((run.estimate("biomass year=1998") + run.estimate("biomass year=1999")) / 2.0);
    run.estimates(
        &[
            ("harvest_rate year=1998", rate),
            ("instantaneous_f year=1998", -log(1.0 - rate)),
            (
                "aic",
                8.0 + 2.0 * 3.134_291_6
                    + 2.0 * run.column("residuals", "", "observed").into_iter().map(log).sum::<f64>(),
            ),
        ],
        1e-7,
    );
}

#[test]
fn only_nested_fits_are_tested_against_each_other() {
    let others = "estimators={trend={model='production', catchability.cpue='proportional'}, fox={model='production', shape='fox'}, normal={model='production', likelihood='normal', initial_depletion='estimate'}, held={model='production', fixed.r=0.3}}";
    let run = Desk::new().run(FIT, &[others]);
    let pairs: Vec<String> = run
        .rows("likelihood_ratios", "")
        .iter()
        .map(|row| format!("{} in {}", row.text("simpler"), row.text("fuller")))
        .collect();
    assert_eq!(pairs, ["fit in trend", "held in fit", "held in trend"]);
    let test = run.row("likelihood_ratios", "simpler=held fuller=trend");
    let gain = run.estimate("log_likelihood estimator=trend") - run.estimate("log_likelihood estimator=held");
    close(test.number("statistic"), 2.0 * gain, 1e-12);
    close(test.number("p_value"), exp(-gain), 1e-10);
}

#[test]
fn peels_and_hindcasts_match_fits_to_shortened_files() {
    let desk = Desk::new();
    let (full, table) = (desk.run(FIT, &["estimators.fit.peels=2"]), read(desk.path("swordfish.csv")));
    let (mut rho, mut misses) = (0.0, 0.0);
    for (last, observed, catch) in [(1997, 165.24, 12_175.0), (1996, 147.61, 12_913.0)] {
        desk.write("short.csv", &table[..table.find(&format!("{},", last + 1)).unwrap()]);
        let peel = desk.run(FIT, &["data.file=short.csv"]);
        rho += (peel.estimate(&format!("biomass year={last}"))
            / full.estimate(&format!("biomass year={last}"))
            - 1.0)
            / 2.0;
        let biomass = peel.estimate(&format!("biomass year={}", last + 1));
        misses +=
            log(observed
                / (peel.estimate("q") * (biomass + (peel.estimate("replacement_yield") - catch) / 2.0)))
            .abs();
    }
    close(full.value("diagnostics", "statistic=mohns_rho of=biomass"), rho, 1e-8);
    close(
        full.value("diagnostics", "statistic=mase"),
        misses / (log(165.24 / 147.61) + log(147.61 / 142.68)),
        1e-8,
    );
}

#[test]
fn each_of_200_scattered_starts_reaches_the_top_or_says_that_it_did_not() {
    let prawn = "data={file='tiger-prawn.csv', indices.cpue={effort='effort', timing='start'}}";
    let fox = "estimators.fit={shape='fox', initial_depletion='estimate', catchability.cpue='proportional'}";
    for (sets, top) in [(vec![], -4.05030), (vec![prawn, fox], 17.26946)] {
        let (desk, mut reached) = (Desk::new(), 0);
        for i in 0..200 {
            let between =
                |step: f64, low: f64, high: f64| low * libm::pow(high / low, (f64::from(i) * step).fract());
            let first = if sets.is_empty() {
                String::new()
            } else {
                format!(", initial_depletion={}", between(0.5497, 0.2, 4.0))
            };
            let start = format!(
                "estimators.fit={{peels=0, start={{r={}, k={}{first}}}}}",
                between(0.8192, 0.01, 1.9),
                between(0.6710, 5e3, 5e6)
            );
            let run = desk.run(FIT, &[&sets[..], &[&start, "output.report=false"]].concat());
            run.estimates(&[("log_likelihood", top)], 2e-6);
            let own = run.row("searches", "search=start").number("reached_top") == 1.0;
            assert_eq!(own, !run.stderr.contains("`start` did not reach the optimum"));
            reached += usize::from(own);
        }
        println!("{reached} of 200 starts reach {top} by themselves");
        assert!(reached >= 150);
    }
}

#[test]
fn argmins_searches_find_the_same_top() {
    for optimiser in ["multi-start", "annealing"] {
        let set = format!("estimators.fox.optimiser={optimiser}");
        for scenario in ["prawn", "swordfish-fit"] {
            let run = Desk::new().run_shipped(&format!("tests/acceptance/{scenario}.toml"), &[&set]);
            assert!(
                run.row("searches", &format!("search={optimiser}")).number("below_top") < 0.01,
                "{optimiser} on {scenario}"
            );
        }
    }
}

#[test]
fn every_dynamic_estimator_manages_projects_and_serves_as_the_truth() {
    let hake = format!(
        "data={{file={:?}, indices.cpue.effort='effort'}}",
        repository("scenarios/data/hake-simulated.csv")
    );
    let models = [
        "shape='estimate', bounds.p=[0.5, 3], priors.p={kind='lognormal', median=1, sigma=0.3}",
        "initial_depletion='first-index'",
        "catchability.cpue='additive', likelihood='normal'",
        "catchability.cpue.breaks=[1978], likelihood='least-absolute'",
        "dynamics='continuous'",
        "dynamics='effort-driven'",
        "model='process-error'",
    ];
    let scenario = format!(
        "{FIT}
        [uncertainty]
        boot = {{ estimator = 'fit', method = 'bootstrap', replicates = 40 }}
        profile = {{ estimator = 'fit', method = 'profile', quantities = ['msy'] }}
        [projections.ahead]
        from = 'uncertainty.boot'
        effort = 150
        [operating_models.truth]
        from = 'estimators.fit'
        errors.observation.cpue = {{ kind = 'lognormal', sigma = 0.05 }}
        [procedures.steady]
        estimator = 'fit'
        rule = {{ kind = 'constant-f', f = 0.7 }}
        [simulation]
        replicates = 20
        years = 15"
    );
    for model in models {
        let run = Desk::new().run(&scenario, &[&hake, &format!("estimators.fit={{{model}}}")]);
        run.is_finite();
        assert_eq!(run.value("performance", "metric=failed_fits"), 0.0, "{model}");
        let biomass = run.estimate("biomass year=1989");
        close(run.row("trajectories", "replicate=1 year=1989").number("biomass"), biomass, 1e-8);
        close(mean(&run.column("trajectories", "year=2003", "f_ratio")), 0.7, 0.15);
        close(run.row("projected", "variable=biomass year=1989").number("median"), biomass, 0.3);
        let [lower, upper] = run.ends("interval=profile");
        assert!((lower..upper).contains(&run.estimate("msy")), "{model}");
    }
    Desk::new().try_run(&scenario, &[&hake, "estimators.fit.model=equilibrium"]).refused(&["ignores time"]);
}

#[test]
fn indices_and_their_errors_join_on_year_from_other_files() {
    let desk = Desk::new();
    let rows: Vec<Row> = table_at(&desk.path("swordfish.csv"))
        .into_iter()
        .filter(|row| !row.text("cpue").is_empty())
        .collect();
    let se = |row: &Row| if row.number("year") < 1975.0 { 0.4 } else { 0.0 };
    let file = |header: &str, cell: &dyn Fn(&Row) -> String| {
        rows.iter()
            .rev()
            .fold(format!("{header}\n"), |text, row| format!("{text}{},{}\n", row.text("year"), cell(row)))
    };
    desk.write(
        "index.csv",
        file("Year,cpue,w", &|row| format!("{},{}", row.text("cpue"), 1.0 / (se(row) * se(row) + 0.09))),
    );
    desk.write("se.csv", file("Year,cpue", &|row| se(row).to_string()));
    let by_weight = desk.run(FIT, &["data.indices.cpue={file='index.csv', weight='w'}"]);
    let by_error = desk.run(FIT, &["data.indices.cpue={se_file='se.csv', extra_se=0.3}"]);
    close(by_error.estimate("k"), by_weight.estimate("k"), 1e-6);
    desk.try_run(FIT, &["data.indices.cpue.se_file=se.csv"])
        .refused(&["se.csv", "1975 has an index value but no positive standard error"]);
    desk.edit("index.csv", "1998", "2003");
    desk.try_run(FIT, &["data.indices.cpue.file=index.csv"])
        .succeeded()
        .says(&["more than a year after the last catch"]);
}

#[test]
fn the_one_way_trip_warning_describes_the_index() {
    let desk = Desk::new();
    let warnings = |index: fn(f64) -> f64| {
        let rows: String = (0..24).map(|i| format!("{},500,{}\n", 1990 + i, index(i.into()))).collect();
        desk.write("swordfish.csv", format!("year,catch,cpue\n{rows}"));
        desk.run(FIT, &["estimators.fit.priors.r={ kind = 'lognormal', median = 0.3, sigma = 0.5 }"])
    };
    let rising = warnings(|i| 1.0 + i / 23.0);
    rising.says(&["the index rises and never falls back", "`initial_depletion`"]);
    assert!(!rising.stderr.contains("never recovers"));
    warnings(|i| 2.0 - i / 23.0).says(&["the index falls and never recovers"]);
    warnings(|i| 1.0 + 0.01 * libm::sin(i)).says(&["the index hardly changes"]);
}

#[test]
fn settings_without_the_name_of_their_index_say_so() {
    let prior = "estimators.schaefer.priors.q={ kind = 'lognormal', median = 1e-4, sigma = 1 }";
    Desk::new().try_run(BASE, &[prior]).refused(&["`priors.q` needs an index", "`priors.q.cpue`"]);
    let unnamed = BASE.replace("errors.observation.cpue", "errors.observation");
    Desk::new().try_run(&unnamed, &[]).refused(&["needs an index", "`errors.observation.cpue`"]);
}

#[test]
fn an_index_that_is_given_twice_gets_a_warning() {
    let desk = Desk::new();
    desk.run(FIT, &["data.indices.copy.column=cpue"]).says(&["`cpue` and `copy`", "twice"]);
    assert!(!desk.run(FIT, &[]).stderr.contains("twice"));
}
