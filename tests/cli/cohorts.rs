//! Cohort analysis against Lassen and Medley (2001), chapter 10, and against simulated truths.

use crate::groundfish::{self, FIRST_YEAR, GPS, MONOFILAMENT, POWER, YEARS};
use crate::support::*;
use libm::{exp, log};

const VPA: &str = "[estimators.fit]\nmodel = 'vpa'\npeels = 0\nrecruitment = { kind = 'mean' }\n";
const LINK: &str = "indices = ['observers', 'nominal']\nlinks.gear = { sources = ['observers', 'nominal'], terms = ['age', 'gps', 'gear'] }\n";

fn squares(run: &Run, estimator: &str) -> f64 {
    run.value("diagnostics", &format!("estimator={estimator} statistic=sum_of_squares"))
}

#[test]
fn the_chapters_tables_are_reproduced() {
    let quantities = "uncertainty.log_index_hessian.quantities=['numbers.1993.10']";
    let run = Desk::new().run_shipped("scenarios/groundfish-cohort.toml", &[quantities]);
    let of = |estimator: &str, what: &str| run.estimate(&format!("{what} estimator={estimator}"));
    let near = |value: f64, expected: f64, within: f64| close(value, expected, within / expected.abs());
    // Table 10.1.
    near(of("forward", "numbers age=2"), 227_153.7, 0.05);
    near(of("forward", "numbers age=10"), 1664.5, 0.05);
    near(of("forward", "f_at_age age=1"), 0.1028, 5e-5);
    near(of("forward", "f_at_age age=10"), 0.5533, 5e-5);
    // Tables 10.2, 10.4 and 10.6.
    for (name, numbers, ln_q, sum) in [
        ("normal_index", 4623.2, log(1.02981e-5), 1.28061),
        ("log_index", 1335.84, -11.43517, 0.762145),
        ("timed_index", 1543.2, -11.25663, 0.779161),
    ] {
        near(of(name, "numbers age=10"), numbers, 0.05);
        near(log(of(name, "q")), ln_q, 1e-5);
        near(squares(&run, name), sum, 5e-6);
    }
    // Table 10.8.
    near(squares(&run, "separable"), 2.18737, 5e-6);
    for (what, expected) in [
        ("f_factor age=1", 0.229),
        ("f_factor age=5", 0.814),
        ("f_level year=1984", 0.397),
        ("f_level year=1989", 0.508),
    ] {
        near(of("separable", what), expected, 5e-4);
    }
    // Table 10.9, in shape.
    let printed = [4.0e-5, 6.48e-5, 1.05e-4, 1.22e-4, 1.33e-4, 1.45e-4, 1.57e-4, 1.64e-4, 1.55e-4, 1.56e-4];
    let found = run.column("estimates", "estimator=tuned_to_effort quantity=q", "value");
    for (q, own) in printed.iter().zip(&found) {
        close(own / found[6], q / printed[6], 0.1);
    }
}

/// Table 10.5 is 2 JᵀJ, so it follows from how the fitted log index moves with ln N10 and ln q.
#[test]
fn the_log_index_has_its_printed_information() {
    let desk = Desk::new();
    let ln_numbers = |recruits: f64| {
        let recruits = format!("estimators.forward.recruits={recruits}");
        let run = desk.run_shipped("scenarios/groundfish-cohort.toml", &[&recruits]);
        run.column("estimates", "estimator=forward quantity=numbers", "value")
            .into_iter()
            .map(log)
            .collect::<Vec<_>>()
    };
    let fitted = desk.run_shipped("scenarios/groundfish-cohort.toml", &[]);
    let start = fitted.estimate("numbers age=1 estimator=log_index");
    let (low, high) = (ln_numbers(start - 1.0), ln_numbers(start + 1.0));
    let slope: Vec<f64> = low.iter().zip(&high).map(|(a, b)| (b - a) / (high[9] - low[9])).collect();
    let [aa, ab, bb] = [slope.iter().map(|j| 2.0 * j * j).sum(), 2.0 * slope.iter().sum::<f64>(), 20.0];
    close(aa, 2.8960, 1e-4);
    close(ab, 4.7477, 1e-4);
    close(-ab / (aa * bb).sqrt(), -0.624, 1e-3);
    close((2.0 * bb / (aa * bb - ab * ab) * squares(&fitted, "log_index") / 8.0).sqrt(), 0.328, 2e-3);
}

/// Table 10.11 regresses its index on log biomass. That is the power link, for an index of e to that power.
#[test]
fn the_power_link_gives_the_printed_regression() {
    let ln_biomass = [13.319, 13.312, 13.375, 13.506, 13.593, 13.767, 13.631, 13.627, 13.674, 13.543, 13.434];
    let index = [20.207, 22.361, 24.055, 27.812, 30.705, 36.337, 31.857, 31.643, 32.447, 28.506, 26.219];
    // Only the oldest age has any weight, and its catch at F = M = 0.2 makes it this biomass.
    let (desk, caught) = (Desk::new(), 0.5 * (1.0 - exp(-0.4)));
    let rows = |row: &dyn Fn(usize) -> String| {
        (0..11).map(|i| format!("{},{}\n", 1984 + i, row(i))).collect::<String>()
    };
    let next = |i: usize| exp(*ln_biomass.get(i + 1).unwrap_or(&13.0) + 0.4);
    let catches = |i: usize| format!("1000,{},{}", caught * next(i), caught * exp(ln_biomass[i]));
    desk.write("catch.csv", format!("year,1,2,3\n{}", rows(&catches)));
    desk.write("index.csv", format!("year,index\n{}", rows(&|i| exp(index[i]).to_string())));
    let data = "[data]\ncatch_at_age = { file = 'catch.csv', plus_group = false }\nindices.index = { file = 'index.csv', measures = 'total', timing = 'start' }\n\
        biology = { natural_mortality = 0.2, weight_at_age = [0, 0, 1], maturity = 1 }\n";
    let run = desk.run(
        &format!("{data}{VPA}terminal_f = 0.2\noldest_f.ages = 1\ntuning.index.power = 'estimate'"),
        &[],
    );
    close(run.estimate("power"), 31.884, 2e-5);
    close(log(run.estimate("q")), -402.87, 2e-5);
    close(squares(&run, "fit"), 4.687, 2e-4);
}

#[test]
fn without_noise_every_estimator_finds_the_true_numbers() {
    let desk = Desk::new();
    let truth = groundfish::simulate(&desk, 1, 0.0);
    let last = truth.f[YEARS - 1];
    let separable = VPA.replace("vpa", "separable");
    let by_age = format!(
        "indices = []\nterminal_f = {{ 1 = {}, 2 = {}, 3 = {}, 4 = {last}, 5 = {last}, 6 = {last} }}",
        0.2 * last,
        0.5 * last,
        0.8 * last
    );
    for (model, keys) in [
        (VPA, by_age.as_str()),
        (VPA, "indices = ['survey']"),
        (
            VPA,
            "indices = ['survey']\nplus_group = 'forward'\noldest_f = 'estimate'\nlinks.one = { sources = ['survey'], terms = [] }",
        ),
        (VPA, "indices = ['survey']\ntuning.survey.likelihood = 'normal'"),
        (VPA, "indices = ['survey']\ncatch_weight = 10"),
        (VPA, "indices = ['standard']"),
        (VPA, "indices = ['survey', 'acoustic']\ntuning.acoustic = { power = 'estimate', rho = 0.5 }"),
        (VPA, LINK),
        (&separable, &format!("indices = []\nterminal_f = {last}")),
        (&separable, "indices = []\neffort = 'standard'"),
        (&separable, "indices = ['survey']"),
        (&separable, LINK),
    ] {
        let run = desk.run(&format!("{}{model}{keys}", groundfish::data()), &[]);
        let found = run.column("estimates", "quantity=numbers", "value");
        assert_eq!(found.len(), 8 * (YEARS + 1));
        for (found, true_value) in found.iter().zip(truth.numbers.iter().flatten()) {
            assert!((found / true_value - 1.0).abs() < 1e-5, "{keys}: {found} for {true_value}");
        }
        close(run.estimate(&format!("biomass year={}", FIRST_YEAR + YEARS)), truth.spawners, 1e-5);
        if keys == LINK {
            let effects = run.column("estimates", "quantity=effect", "value");
            assert_eq!(effects.len(), 2);
            effects.iter().zip([GPS, MONOFILAMENT]).for_each(|(&found, effect)| close(found, effect, 1e-5));
        }
        if keys.contains("power") {
            close(run.estimate("power"), POWER, 1e-5);
        }
    }
}

#[test]
fn popes_approximation_follows_its_formula_and_is_near() {
    let desk = Desk::new();
    let truth = groundfish::simulate(&desk, 1, 0.0);
    let run = desk.run(&format!("{}{VPA}indices = ['survey']\npope = true", groundfish::data()), &[]);
    let catch = table_at(&desk.path("catch.csv"))[2].number("catch");
    let numbers = run.estimate("numbers year=2001 age=3");
    close(numbers, run.estimate("numbers year=2002 age=4") * exp(0.25) + catch * exp(0.125), 1e-12);
    close(numbers, truth.numbers[0][2], 0.03);
}

/// `MSE_STOCKS=400 cargo test with_noise -- --nocapture` prints the figures of docs/validation.md.
#[test]
fn with_noise_a_tuned_vpa_is_nearly_unbiased_and_its_intervals_cover() {
    let stocks: u64 = std::env::var("MSE_STOCKS").map_or(40, |count| count.parse().unwrap());
    let quantities = ["biomass.2021", "f_at_age.2020.5", "recruits.2020"];
    let analysis = |method: &str, keys: &str| {
        format!(
            "[uncertainty.{method}]\nestimator = 'fit'\nmethod = '{method}'\nquantities = {quantities:?}\n{keys}\n"
        )
    };
    let scenario = format!(
        "{}{VPA}indices = ['survey']\n{}{}",
        groundfish::data(),
        analysis("hessian", ""),
        analysis("bootstrap", "replicates = 400")
    );
    let (mut errors, mut covered) = ([const { Vec::new() }; 3], [[0; 3]; 3]);
    for seed in 0..stocks {
        let desk = Desk::new();
        let (truth, run) = (groundfish::simulate(&desk, seed, 0.3), desk.run(&scenario, &[]));
        let true_values = [truth.spawners, truth.f[YEARS - 1], truth.numbers[YEARS - 1][0]];
        for (i, filter) in
            ["biomass year=2021", "f_at_age year=2020 age=5", "recruits year=2020"].into_iter().enumerate()
        {
            errors[i].push(log(run.estimate(filter) / true_values[i]));
            for (j, kind) in ["normal", "percentile", "bias-corrected"].into_iter().enumerate() {
                let [lower, upper] = run.ends(&format!("interval={kind} quantity={filter}"));
                covered[i][j] += u64::from((lower..=upper).contains(&true_values[i]));
            }
        }
    }
    for ((name, errors), covered) in quantities.iter().zip(&errors).zip(covered) {
        println!(
            "{name}: log error {:.3} ± {:.3}, sd {:.3}; covered {covered:?} of {stocks}",
            mean(errors),
            standard_error(errors),
            sd(errors)
        );
        assert!(mean(errors).abs() < 0.04 + 3.0 * standard_error(errors));
        assert!(covered.iter().all(|&count| count * 100 >= stocks * 82), "{name}: {covered:?}");
    }
}

#[test]
fn link_models_are_compared_and_aliased_terms_are_named() {
    let run = Desk::new().run_shipped("scenarios/groundfish-links.toml", &[]);
    for (row, effect) in
        run.rows("intervals", "quantity=effect interval=percentile").iter().zip([GPS, MONOFILAMENT])
    {
        assert!(row.number("lower") < effect && effect < row.number("upper"));
    }
    let rows = run.rows("anova", "");
    let [simpler, full] =
        [2, 3].map(|i| [rows[i].number("sum_of_squares"), rows[i].number("residual_degrees_of_freedom")]);
    close(rows[2].number("f_statistic"), (simpler[0] - full[0]) / (full[0] / full[1]), 1e-9);
    assert!(rows[2].number("p_value") < 1e-6 && simpler[1] == full[1] + 1.0);
    // No vessel has monofilament without GPS.
    let desk = Desk::new();
    groundfish::simulate(&desk, 1, 0.1);
    let link = "indices = ['observers', 'survey']\nlinks.gear = { sources = ['observers'], terms = ['age', 'gps', 'gear', 'gps:gear'] }";
    desk.run(&format!("{}{VPA}{link}", groundfish::data()), &[]).says(&["aliased", "gps=yes gear=mono"]);
}

#[test]
fn every_method_of_uncertainty_agrees_on_a_well_fitted_vpa() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 2, 0.15);
    let analyses: String = ["hessian", "profile", "bootstrap"].map(|method| format!("[uncertainty.{method}]\nestimator = 'fit'\nmethod = '{method}'\nquantities = ['biomass.2021']\n")).concat();
    let projection = "[projections.next]\nfrom = 'uncertainty.hessian'\ncatch = [0, 1e6]\nyears = 5";
    let run = desk.run(
        &format!("{}{VPA}indices = ['survey']\n{analyses}{projection}", groundfish::data()),
        &["estimators.fit.peels=3"],
    );
    let normal = run.ends("interval=normal quantity=biomass");
    for kind in ["profile", "percentile"] {
        run.ends(&format!("interval={kind} quantity=biomass"))
            .into_iter()
            .zip(normal)
            .for_each(|(end, normal)| close(end, normal, 0.03));
    }
    assert!(run.value("diagnostics", "statistic=mohns_rho of=biomass").abs() < 0.1);
    assert!(run.value("diagnostics", "statistic=mase") < 1.0);
    run.is_finite();
}

#[test]
fn what_the_data_cannot_support_is_refused() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 1, 0.1);
    desk.write("old.csv", "year,11,12\n2005,1,2\n2006,2,3\n");
    desk.write("plus.csv", "year,1,2,3+\n2005,1,2,3\n2006,2,3,4\n");
    desk.write("early.csv", "year,1,2\n1950,1,2\n1951,2,3\n");
    let scenario = format!("{}{VPA}indices = ['survey']", groundfish::data());
    for (sets, parts) in [
        (&["estimators.fit.indices=[]"][..], &["do not determine", "terminal_f"][..]),
        (
            &["estimators.fit.indices=[]", "estimators.fit.model=separable"],
            &["do not determine", "terminal_f"],
        ),
        (&["data.surveys.survey.ages=[3, 8]"], &["do not determine the F of age 1"]),
        (&["data.surveys.survey.file=old.csv"], &["surveys.survey", "ages"]),
        (&["data.surveys.survey.file=early.csv"], &["surveys.survey", "2001 to 2020"]),
        (&["data.surveys.survey.file=plus.csv"], &["`3+`", "ages"]),
        (&["data.catch_at_age={ file = 'plus.csv', plus_group = false }"], &["`3+`"]),
        (&["data.biology.natural_mortality={ file = 'early.csv' }"], &["ends in 1951"]),
        (&["estimators.fit.tuning.survey.rho=0.5"], &["rho", "no effect"]),
        (&["data.biology.maturity=[0, 1]"], &["maturity", "2 values", "8"]),
        (&["data.biology.weight_at_age=[1, 2, 3]"], &["weight_at_age", "3 values", "8"]),
    ] {
        desk.try_run(&scenario, sets).refused(parts);
    }
}

#[test]
fn a_zero_catch_is_no_fishing_and_a_zero_survey_value_is_missing() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 1, 0.1);
    let scenario = format!("{}{VPA}indices = ['survey']", groundfish::data());
    let set = |file: &str, cell: &str, value: &str| {
        let line = |line: &str| {
            if line.starts_with(cell) { format!("{cell}{value}\n") } else { format!("{line}\n") }
        };
        desk.write(file, read(desk.path(file)).lines().map(line).collect::<String>());
    };
    for cell in ["2010,2,", "2005,7,", "2020,1,"] {
        set("catch.csv", cell, "0");
    }
    set("survey.csv", "2012,3,", "0");
    let zero = desk.run(&scenario, &[]);
    zero.says(&["zero", "missing"]);
    zero.is_finite();
    assert_eq!(zero.estimate("f_at_age year=2010 age=2"), 0.0);
    set("survey.csv", "2012,3,", "");
    assert_eq!(desk.run(&scenario, &[]).text("estimates.csv"), zero.text("estimates.csv"));
}

#[test]
fn wide_long_and_lowestoft_tables_give_one_result() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 1, 0.1);
    let scenario = format!("{}{VPA}indices = ['survey']", groundfish::data());
    let long = desk.run(&scenario, &[]).text("estimates.csv");
    let lines = |file: &str, column: &str, start: &dyn Fn(&Row) -> String, gap: &str| -> String {
        let line = |year: &[Row]| {
            start(&year[0]) + &year.iter().map(|row| row.text(column)).collect::<Vec<_>>().join(gap) + "\r\n"
        };
        table_at(&desk.path(file)).chunks(8).map(line).collect()
    };
    desk.write(
        "wide.csv",
        "Year,1,2,3,4,5,6,7,8+\n".to_owned()
            + &lines("catch.csv", "catch", &|row| format!("{},", row.text("year")), ","),
    );
    desk.write(
        "cn.dat",
        "Catch\n1 2\n2001 2020\n1 8\n1\n".to_owned() + &lines("catch.csv", "catch", &|_| String::new(), "\t"),
    );
    desk.write(
        "fleets.dat",
        "Surveys\n101\nsummer\n2001 2020\n1 1 0.5 0.75\n1 8\n".to_owned()
            + &lines("survey.csv", "index", &|_| "1 ".into(), " "),
    );
    assert_eq!(desk.run(&scenario, &["data.catch_at_age.file=wide.csv"]).text("estimates.csv"), long);
    let lowestoft = scenario.replace("file = 'survey.csv', window = [0.5, 0.75]", "file = 'fleets.dat'");
    assert_eq!(desk.run(&lowestoft, &["data.catch_at_age.file=cn.dat"]).text("estimates.csv"), long);
}

#[test]
fn closures_leave_the_numbers_true() {
    let desk = Desk::new();
    let truth = groundfish::simulate_with_closures(&desk, 1, 0.0, &[2009, 2010, 2019]);
    let data = groundfish::data().lines().take(4).collect::<Vec<_>>().join("\n");
    for model in ["vpa", "separable"] {
        // The mean of fewer ages stays on the flat of the selectivity.
        let keys = if model == "vpa" { "oldest_f.ages = 1" } else { "" };
        let run = desk.run(&format!("{data}\n{}{keys}", VPA.replace("vpa", model)), &[]);
        run.says(&["nothing was caught in 2009"]);
        let found = run.column("estimates", "quantity=numbers", "value");
        found
            .iter()
            .zip(truth.numbers.iter().flatten())
            .for_each(|(&found, &truth)| close(found, truth, 1e-5));
    }
}

#[test]
fn the_stock_recruit_curve_gives_the_mean_of_the_recruits() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 4, 0.0);
    for curve in ["{ kind = 'ricker' }", "{ kind = 'beverton-holt', steepness = 0.8 }"] {
        let run = desk.run(
            &format!("{}{VPA}indices = ['survey']", groundfish::data()),
            &[&format!("estimators.fit.recruitment={curve}")],
        );
        let (r0, unfished) = (run.estimate("r0"), run.estimate("b_unfished"));
        let recruits = |x: f64| match run.rows("estimates", "quantity=steepness").first() {
            Some(h) => r0 * x * libm::pow(5.0 * h.number("value"), 1.25 * (1.0 - x)),
            None => r0 * 3.2 * x / (0.2 + 3.0 * x),
        };
        let pairs = run.rows("curves", "quantity=recruits kind=recorded");
        close(
            mean(
                &pairs
                    .iter()
                    .map(|pair| pair.number("y") / recruits(pair.number("x") / unfished))
                    .collect::<Vec<_>>(),
            ),
            1.0,
            1e-3,
        );
    }
}
