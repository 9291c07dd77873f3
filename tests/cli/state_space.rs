//! SPiCT and JABBA in every command, and their options against what the equations imply.

use crate::support::*;

/// The last 25 years of swordfish keep the fits short, and SPiCT takes four steps a year for the same reason.
fn scenario(model: &str) -> String {
    let own = if model == "spict" { "steps = 4\nfixed.n = 2" } else { "" };
    format!(
        "data = {{ file = 'swordfish.csv', years = [1974, 1998], indices.cpue.timing = 0.25 }}
        output.report = false
        [estimators.fit]
        model = '{model}'
        peels = 0
        priors.r = {{ median = 0.42, sigma = 0.3 }}
        {own}
        "
    )
}

const LOOP: &str = "[operating_models.fitted]
    from = 'estimators.fit'
    errors = 'fitted'
    [procedures.rule]
    estimator = 'fit'
    rule = { kind = 'ices-msy', f_target = 0.8, b_trigger = 0.5 }
    [simulation]
    replicates = 16
    years = 3
    ";

#[test]
fn an_operating_model_passes_through_the_fitted_biomass_and_has_the_fitted_errors() {
    for model in ["spict", "jabba"] {
        let closed = "procedures.closed.rule = { kind = 'constant-catch', catch = 0 }";
        let truth = "operating_models.fitted = { from = 'estimators.fit', errors = 'fitted' }";
        let run = Desk::new().run(
            &format!(
                "{closed}\n{truth}\nsimulation = {{ replicates = 2000, years = 2 }}\n{}",
                scenario(model)
            ),
            &[],
        );
        close(run.column("trajectories", "year=1999", "biomass")[0], run.estimate("biomass year=1999"), 1e-9);
        let logs: Vec<f64> =
            run.column("trajectories", "year=2000", "biomass").into_iter().map(libm::log).collect();
        close(sd(&logs), run.estimate("process_sigma"), 0.05);
        let errors: Vec<f64> = run
            .rows("observations", "series=cpue year=1999")
            .iter()
            .map(|row| libm::log(row.number("observed") / row.number("expected")))
            .collect();
        close(
            sd(&errors),
            if model == "spict" {
                run.estimate("sigma")
            } else {
                libm::hypot(0.1, run.estimate("extra_sigma"))
            },
            0.05,
        );
    }
}

#[test]
fn both_models_work_with_every_command() {
    for model in ["spict", "jabba"] {
        let (desk, text) = (Desk::new(), scenario(model) + LOOP);
        let run = desk.run(&text, &["estimators.fit.peels=2", "output.report=true"]);
        run.is_finite();
        assert_eq!(
            (run.rows("hindcasts", "").len(), run.rows("diagnostics", "statistic=mohns_rho").len()),
            (2, 4)
        );
        assert_eq!(run.text("report.html").contains("criteria for accepting"), model == "spict");
        assert_eq!(run.value("performance", "metric=failed_fits"), 0.0);
        desk.write("stock.toml", &text);
        desk.mse(&["check", "stock.toml"]).succeeded();
        desk.mse(&["run", "stock.toml", "--out", "evaluated"]).succeeded();
        desk.mse(&["replay", "evaluated", "--replicate", "3", "--procedure", "rule", "--out", "replayed"])
            .succeeded();
        desk.mse(&["advise", "stock.toml", "--procedure", "rule", "--out", "advised"]).succeeded();
        close(
            table_at(&desk.path("advised/advice.csv"))[0].number("tac"),
            run.column("trajectories", "year=1999", "tac")[0],
            1e-9,
        );
        let sweep = desk
            .command("sweep", &(text + "[sweep]\n'estimators.fit.priors.r.median' = [0.3, 0.5]"), &[])
            .succeeded();
        assert!(sweep.column("sweep_estimates", "quantity=r", "value").is_sorted_by(|low, high| low < high));
    }
}

#[test]
fn a_narrow_prior_holds_its_quantity() {
    for (model, key, when, quantity) in [
        ("spict", "b_ratio", "time = 1990", "b_ratio year=1990"),
        ("spict", "biomass", "time = 1990", "biomass year=1990"),
        ("spict", "f_ratio", "time = 1998.75", "final_f_ratio"),
        ("spict", "f", "time = 1998.75", "final_f"),
        ("jabba", "depletion", "year = 1990", "depletion year=1990"),
        ("jabba", "b_ratio", "year = 1990", "b_ratio year=1990"),
        ("jabba", "f_ratio", "year = 1990", "f_ratio year=1990"),
    ] {
        let target = 1.15 * Desk::new().run(&scenario(model), &[]).estimate(quantity);
        let prior = format!("priors.{key} = {{ {when}, median = {target}, sigma = 0.002 }}");
        close(Desk::new().run(&(scenario(model) + &prior), &[]).estimate(quantity), target, 0.003);
    }
}

#[test]
fn jabba_without_process_error_is_the_observation_error_model() {
    let keys = "process_sigma = 1e-4
        catch_error = 'none'
        extra_sigma = false
        fixed_sigma = 0.15
        soft_bounds = 'off'
        priors.k = { median = 150000, sigma = 1 }
        priors.q.cpue = { median = 0.004, sigma = 1000 }
        priors.initial_depletion = { median = 0.9, sigma = 1e-4 }
        [estimators.exact]
        model = 'production'
        initial_depletion = 0.9
        fixed.sigma.cpue = 0.15
        priors.r = { kind = 'lognormal', median = 0.42, sigma = 0.3 }
        priors.k = { kind = 'lognormal', median = 150000, sigma = 1 }";
    let run = Desk::new().run(&(scenario("jabba") + keys), &["data.indices.cpue.timing=start"]);
    for quantity in ["r", "k", "msy", "biomass year=1999"] {
        let [jabba, exact] =
            ["fit", "exact"].map(|name| run.estimate(&format!("{quantity} estimator={name}")));
        close(jabba, exact, 2e-3);
    }
}

#[test]
fn each_of_jabbas_options_has_the_effect_that_its_equation_gives() {
    let fit = |keys: &str| Desk::new().run(&(scenario("jabba") + keys), &[]);
    let pella = fit("shape = 'pella-tomlinson'");
    close(pella.estimate("m"), 1.188, 1e-12);
    close(pella.estimate("b_msy") / pella.estimate("k"), 0.4, 1e-3);
    assert!(
        fit("catch_error = 'under-reported'").estimate("catch year=1998")
            > 1.02 * fit("catch_error = 'none'").estimate("catch year=1998")
    );
    close(
        fit("priors.initial_depletion = { kind = 'beta', mean = 0.6, cv = 0.005 }")
            .estimate("initial_depletion"),
        0.6,
        0.005,
    );
    close(fit("priors.k = { range = [179000, 181000] }").estimate("k"), 180_000.0, 1e-3);

    // Below the limit, next year's biomass is B + r B (1 − B/K) (B/K) / limit − C, times the process error.
    let limited =
        fit("depletion_limit = 0.45\npriors.depletion = { year = 1998, median = 0.3, sigma = 0.01 }");
    let [r, k, biomass, catch, deviation] =
        ["r", "k", "biomass year=1998", "catch year=1998", "process_deviation year=1998"]
            .map(|name| limited.estimate(name));
    let expected = biomass + r * biomass * (1.0 - biomass / k) * biomass / k / 0.45 - catch;
    close(limited.estimate("biomass year=1999"), expected, 0.01);
    close(limited.estimate("biomass year=1999"), expected * libm::exp(deviation), 1e-9);
}

#[test]
fn the_sampled_refit_advises_nearly_what_the_approximation_does() {
    let tac = |refit: &str| {
        let run = Desk::new().run(&(scenario("jabba") + LOOP), &[refit, "simulation.years=1"]);
        run.column("trajectories", "", "tac")[0]
    };
    let [approximate, sampled] = ["estimators.fit.refit=approximation", "estimators.fit.refit=mcmc"].map(tac);
    assert!(approximate != sampled && (approximate / sampled - 1.0).abs() < 0.05);
}

#[test]
fn the_spict_rule_follows_its_fractiles_its_limit_and_the_intermediate_catch() {
    let tac = |keys: &str, sets: &[&str]| {
        let text = scenario("spict")
            + &LOOP.replace(
                "kind = 'ices-msy', f_target = 0.8, b_trigger = 0.5",
                &format!("kind = 'ices-spict'{keys}"),
            );
        let run = Desk::new().run(&text, &[&["simulation.replicates=1"], sets].concat());
        (run.column("trajectories", "", "tac"), run)
    };
    // The median catch is that of F_MSY, which the rule `constant-f` gets from the stock's own dynamics.
    let plain = Desk::new().run(
        &(scenario("spict") + LOOP),
        &["procedures.rule.rule.f_target=1", "procedures.rule.rule.b_trigger=0.01"],
    );
    let median = tac(", catch_fractile = 0.5, b_trigger = 0.01, b_limit = 0", &[]).0[0];
    close(median, plain.column("trajectories", "year=1999", "tac")[0], 2e-3);
    assert!(tac("", &[]).0[0] < 0.98 * median);

    // After a closure the model must not assume that fishing went on, so it sees the stock grow.
    let (tacs, closed) =
        tac(", b_trigger = 5, b_limit = 5", &["operating_models.fitted.errors.fitted=false"]);
    assert_eq!(tacs, [0.0; 3]);
    let last = closed.row("assessments", "year=2001");
    close(last.number("estimated_biomass"), last.number("true_biomass"), 0.03);

    let after = |agreed: &str, keys: &str| {
        tac(keys, &["procedures.rule.data_lag=2", &format!("simulation.agreed_tacs.1999={agreed}")]).0[1]
    };
    assert_eq!(after("6000", ""), after("16000", ""));
    assert!(
        after("6000", ", intermediate_year = 'tac'") > 1.05 * after("16000", ", intermediate_year = 'tac'")
    );
}

#[test]
fn posterior_draws_feed_projections_and_checks_limit_both() {
    let text = scenario("jabba")
        + "[uncertainty.posterior]
        estimator = 'fit'
        method = 'mcmc'
        replicates = 1600
        [projections.catches]
        from = 'uncertainty.posterior'
        catch = [0, 30000]
        errors = 'fitted'
        [checks]
        msy = { uncertainty = 'posterior', estimate = 'msy', at_least = 5000 }
        closed = { projection = 'catches', metric = 'p_not_overfished', option = 0, year = 2008, at_least = 0.9 }
        all = { projection = 'catches', metric = 'p_not_overfished', year = 2008, at_least = 0.9 }";
    let run = Desk::new().try_run(&text, &[]);
    let passed = |check: &str| {
        run.rows("checks", &format!("check={check}"))
            .iter()
            .map(|row| row.text("passed") == "true")
            .collect::<Vec<_>>()
    };
    assert_eq!(
        (passed("msy"), passed("closed"), passed("all")),
        (vec![true; 2], vec![true], vec![true, false])
    );
    assert_eq!(run.column("checks", "check=msy", "value"), run.ends("quantity=msy"));
    let median = run.row("intervals", "quantity=biomass year=1999").number("estimate");
    close(run.row("projected", "option=0 year=1999 variable=biomass").number("median"), median, 1e-9);

    Desk::new()
        .try_run(&text, &["projections.catches.errors.fitted=false"])
        .says(&["the fit estimates process error"]);
    Desk::new().try_run(&text, &["checks.closed.option=5"]).refused(&["unknown option"]);
    Desk::new().try_run(&text, &["checks.closed.year=2050"]).refused(&["not a year of the projection"]);
    Desk::new().try_run(&text, &["checks.msy.estimate=mys"]).refused(&["unknown quantity"]);
}

#[test]
fn settings_that_cannot_work_are_refused() {
    for (model, set, message) in [
        ("spict", "estimators.fit.fixed.n=1", "1.001"),
        ("spict", "estimators.fit.priors.n={ median = 2, sigma = 1 }", "is fixed"),
        ("spict", "estimators.fit.priors.f={ time = 1900, median = 2, sigma = 1 }", "outside the data"),
        ("spict", "estimators.fit.priors.k={ median = 2 }", "do not define one lognormal prior"),
        ("spict", "estimators.fit.catch_factors=[{ years = [2050, 2060], factor = 2 }]", "hold no catch"),
        ("jabba", "estimators.fit.b_msy_over_k=0.4", "no effect"),
        ("jabba", "estimators.fit.depletion_limit=0.6", "not below B_MSY"),
        ("jabba", "estimators.fit.shared_q=[['cpue', 'other']]", "unknown fitted index"),
        (
            "jabba",
            "estimators.fit.priors.initial_depletion={ kind = 'beta', mean = 0.9, cv = 0.5 }",
            "no beta distribution",
        ),
        ("jabba", "procedures.other={ estimator = 'fit', rule.kind = 'ices-spict' }", "needs SPiCT"),
        ("jabba", "estimators.other.model=production", "at 0.25 of the year"),
    ] {
        Desk::new().try_run(&(scenario(model) + LOOP), &[set]).refused(&[message]);
    }
    for (keys, message) in [
        ("priors.m = { median = 1, sigma = 0.3 }", "1.001"),
        ("priors.m = { median = 0.5, sigma = 0.3 }\ndepletion_limit = 0.3", "below 0.250"),
    ] {
        Desk::new().try_run(&(scenario("jabba") + "shape = 'estimate'\n" + keys), &[]).refused(&[message]);
    }
}
