//! SPiCT and JABBA, against the original programs' results.

use crate::data;
use crate::support::*;
use serde_json::Value;

fn reference(folder: &str) -> Value {
    serde_json::from_str(&read(data(&format!("{folder}/reference.json")))).unwrap()
}

fn matches_spict(case: &str, indices: &str, keys: &str) -> Run {
    let (desk, reference) = (Desk::new(), reference(&format!("spict-fits/{case}")));
    let scenario = format!(
        "data = {{ file = {:?}, year_column = 'time', indices = {indices} }}
        uncertainty.normal = {{ estimator = 'spict', method = 'hessian' }}
        operating_models.fitted = {{ from = 'estimators.spict', errors = 'fitted' }}
        procedures.ices_2025 = {{ estimator = 'spict', rule.kind = 'ices-spict' }}
        procedures.wklife_2019 = {{ estimator = 'spict', rule = {{ kind = 'ices-spict', version = 'wklife-2019' }} }}
        simulation = {{ replicates = 1, years = 1 }}
        [estimators.spict]
        model = 'spict'
        peels = 0
        {keys}",
        data(&format!("spict-fits/{case}/data.csv"))
    );
    let (run, number) = (desk.run(&scenario, &[]), |value: &Value| value.as_f64().unwrap());
    assert!((run.estimate("objective") - number(&reference["objective"])).abs() < 1e-4, "{case}");
    let year = number(&reference["management_start"]["time"]);
    for (quantity, group, name) in [
        ("msy", "stochastic", "MSY"),
        ("b_msy", "stochastic", "Bmsy"),
        ("f_msy", "stochastic", "Fmsy"),
        ("deterministic_b_msy", "deterministic", "Bmsy"),
        ("r", "derived", "r"),
        ("initial_depletion", "derived", "B0_K"),
        ("final_b_ratio", "final", "B_Bmsy"),
        ("final_f_ratio", "final", "F_Fmsy"),
        (&format!("biomass year={year}"), "management_start", "B"),
    ] {
        let row = run.row("intervals", &format!("quantity={quantity}"));
        let expected =
            ["lower95", "estimate", "upper95"].map(|column| number(&reference[group][name][column]));
        all_close(&["lower", "estimate", "upper"].map(|column| row.number(column)), &expected, 2e-4);
    }
    for version in ["ices_2025", "wklife_2019"] {
        close(
            run.row("trajectories", &format!("procedure={version}")).number("tac"),
            number(&reference["advice"][version]["TAC"]),
            2e-4,
        );
    }
    run
}

const ONE_INDEX: &str = "{ index.timing = 'start' }";

#[test]
#[ignore = "needs the published files"]
fn the_fits_and_the_advice_are_those_of_spict() {
    matches_spict("lobster", ONE_INDEX, "");
    matches_spict(
        "albacore-schaefer-bkfrac",
        ONE_INDEX,
        "fixed.n = 2\npriors.initial_depletion = { median = 0.8, sigma = 0.5 }",
    );
    matches_spict("albacore-two-indices", "{ index1.timing = 'start', index2.timing = 0.25 }", "");
}

/// The p-values are those of `calc.osa.resid` in spict 1.3.9. Its residuals are not linearised, so they differ slightly.
#[test]
#[ignore = "needs the published files"]
fn the_residual_tests_of_albacore_are_near_those_of_spict() {
    let run = matches_spict("albacore", ONE_INDEX, "");
    for (series, expected) in [("catch", [0.399, 0.273, 0.121]), ("index", [0.838, 0.530, 0.358])] {
        for (test, expected) in ["bias", "autocorrelation", "normality"].into_iter().zip(expected) {
            let found = run.value("acceptance", &format!("criterion={test}_p_value of={series}"));
            assert!((found - expected).abs() < 0.07, "{test} of {series}: {found}");
        }
    }
}

#[test]
#[ignore = "needs the published files"]
fn the_posteriors_are_those_of_jabba() {
    for (case, seed) in [("swordfish", 1), ("swordfish", 2), ("bigeye", 1), ("bigeye", 2)] {
        let sets = [&format!("seed={seed}"), "estimators.jabba.peels=0"];
        let (run, reference) = (
            Desk::new().run_shipped(&format!("tests/public/jabba-{case}.toml"), &sets),
            reference(&format!("jabba-fits/{case}")),
        );
        let year = &reference["settings"]["final_year"];
        for (quantity, name) in [
            ("k", "K"),
            ("r", "r"),
            ("msy", "MSY"),
            ("initial_depletion", "psi"),
            ("process_sigma", "sigma.proc"),
            (&format!("b_ratio year={year}"), "final_B_Bmsy"),
            (&format!("f_ratio year={year}"), "final_F_Fmsy"),
        ] {
            let row = run.row("intervals", &format!("interval=credible quantity={quantity}"));
            for (column, key, tolerance) in
                [("estimate", "median", 0.02), ("lower", "q2.5", 0.05), ("upper", "q97.5", 0.05)]
            {
                close(row.number(column), reference["posterior"][name][key].as_f64().unwrap(), tolerance);
            }
        }
        assert!(run.column("convergence", "", "r_hat").iter().all(|&r_hat| r_hat < 1.01));
    }
}

#[test]
#[ignore = "needs the published files"]
fn drafts_of_both_models_run_to_a_report() {
    for (path, model) in [("spict-fits/albacore/data.csv", "spict"), ("south-atlantic-swordfish", "jabba")] {
        assert!(crate::report(path, &["--model", model]).estimate("objective").is_finite());
    }
}

/// The catch of 1956 is 1 t, between years of 100 t and 224 t.
#[test]
#[ignore = "needs the published files"]
fn an_implausible_spict_fit_with_a_second_mode_of_the_states_is_reported() {
    let (desk, folder) = (Desk::new(), data("south-atlantic-swordfish"));
    desk.mse(&["init", &folder, "--model", "spict", "--out", "stock.toml"]).succeeded();
    let drafted = read(desk.path("stock.toml"));
    let run = desk.run(drafted.split("[uncertainty").next().unwrap(), &["estimators.spict.peels=0"]);
    run.says(&["not the best optimum", "higher than for almost any real stock"]);
    assert_eq!(run.row("acceptance", "criterion=starts_at_other_optima").text("passed"), "false");
}

#[test]
#[ignore = "needs the published files"]
fn the_benchmarks_of_spict_and_sam_give_the_original_programs_objectives() {
    for (name, objective) in [("spict-albacore", 2.06549), ("sam-cod", 145.5167)] {
        let sets = ["simulation.replicates=16", "simulation.years=3", "output.report=false"];
        let run = Desk::new().run_shipped(&format!("tests/public/{name}.toml"), &sets);
        close(run.estimate("objective"), objective, 1e-5);
        assert_eq!(run.value("performance", "metric=failed_fits"), 0.0);
    }
}
