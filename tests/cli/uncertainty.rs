//! The methods of uncertainty against closed forms, and against each other.

use crate::support::*;
use libm::log;

/// With r and K held, ln q is the mean of 32 normal values.
const MEAN_ONLY: &str = "estimators.fit.fixed={r=0.46, k=119500}";

#[test]
fn a_plain_mean_has_its_textbook_intervals() {
    let analyses = "uncertainty={hessian={estimator='fit', method='hessian', level=0.9}, profile={estimator='fit', method='profile', quantities=['q', 'e_msy', 'r']}, boot={estimator='fit', method='bootstrap', replicates=8000, errors.kind='lognormal', quantities=['q']}}";
    let run = Desk::new().run(FIT, &[MEAN_ONLY, analyses]);
    let (q, sigma) = (run.estimate("q"), run.estimate("sigma"));
    let error = sigma / 32f64.sqrt();
    close(log(run.ends("interval=normal quantity=q")[1] / q), 1.644_854 * error, 1e-5);
    close(run.row("intervals", "interval=normal quantity=sigma").number("cv"), 0.125, 1e-5);
    let reach = sigma * (libm::exp(3.841_459 / 32.0) - 1.0).sqrt();
    close(log(run.ends("interval=profile quantity=q")[1] / q), reach, 1e-4);
    close(log(run.estimate("e_msy") / run.ends("interval=profile quantity=e_msy")[0]), reach, 1e-4);
    close(log(q / run.ends("interval=percentile")[0]), 1.96 * error, 0.05);
    close(run.row("intervals", "interval=percentile").number("cv"), error, 0.03);
    run.says(&["no profile, because they cannot vary in this model: `r`"]);
}

#[test]
fn the_end_of_a_profile_is_where_a_held_fit_falls_by_the_threshold() {
    let desk = Desk::new();
    let run = desk
        .run(FIT, &["uncertainty.profile={estimator='fit', method='profile', quantities=['k', 'f_msy']}"]);
    let held = [
        ("k", run.ends("quantity=k")[0]),
        ("r", 2.0 * run.row("intervals", "quantity=f_msy").number("upper")),
    ];
    for (name, value) in held {
        let fit = desk.run(FIT, &[&format!("estimators.fit.fixed.{name}={value}")]);
        close(run.estimate("log_likelihood") - fit.estimate("log_likelihood"), 1.920_729, 1e-4);
    }
}

#[test]
fn the_bootstrap_takes_every_error_structure_and_persistence_widens_it() {
    let spread = |errors: &str| {
        let bootstrap = format!(
            "uncertainty.boot={{estimator='fit', method='bootstrap', quantities=['q'], errors={{{errors}}}}}"
        );
        Desk::new().run(FIT, &[MEAN_ONLY, &bootstrap]).row("intervals", "interval=percentile").number("cv")
    };
    let plain = spread("kind='residuals'");
    assert_eq!(spread("cpue.kind='pearson'"), plain);
    close(spread("kind='normal', sigma=20"), 0.013, 0.15);
    assert!(spread("kind='residuals', replace=false") < 1e-9, "a permutation leaves a mean as it is");
    for persistent in ["kind='lognormal', rho=0.7", "kind='arima', ar=[0.7]", "kind='arima', order=[1, 0, 0]"]
    {
        assert!(spread(persistent) > 1.3 * plain, "{persistent}");
    }
}

#[test]
fn an_operating_model_can_draw_from_the_hessian() {
    let sets = [
        "uncertainty.normal={estimator='schaefer', method='hessian', replicates=4000}",
        "operating_models.base.from=uncertainty.normal",
        "simulation={replicates=4000, years=1}",
    ];
    let run = Desk::new().run(BASE, &sets);
    for (table, column, filter) in [
        ("reference_points", "f_msy", "quantity=r"),
        ("trajectories", "biomass", "quantity=biomass year=1999"),
    ] {
        let logs: Vec<f64> = run.column(table, "", column).into_iter().map(log).collect();
        close(sd(&logs), run.row("intervals", filter).number("cv"), 0.04);
    }
}

#[test]
fn what_a_method_cannot_do_is_refused() {
    let cases: [(&[&str], &str); 5] = [
        (
            &[
                "uncertainty.a={estimator='fit', method='hessian'}",
                "estimators.fit.likelihood=least-absolute",
            ],
            "no Hessian",
        ),
        (
            &[
                "uncertainty.a={estimator='fit', method='profile'}",
                "projections.p={from='uncertainty.a', f=1}",
            ],
            "gives no draws",
        ),
        (
            &["uncertainty.a={estimator='fit', method='profile', quantities=['biomass.2030']}"],
            "`biomass.1950` to `biomass.1999`",
        ),
        (
            &["uncertainty.a={estimator='fit', method='profile', joint=['r', 'biomass']}"],
            "stands for 50 quantities",
        ),
        (&["uncertainty.a={estimator='fit', method='hessian', replicates=10}"], "no effect"),
    ];
    for (sets, message) in cases {
        Desk::new().try_run(FIT, sets).refused(&[message]);
    }
}

/// At this level a far branch of the likelihood holds every larger MSY.
#[test]
fn a_profile_is_open_where_a_far_branch_stays_within_it() {
    let run = Desk::new().run_shipped("scenarios/yellowfin.toml", &["uncertainty.profile.level=0.94"]);
    assert_eq!(run.row("intervals", "uncertainty=profile quantity=msy").text("upper"), "");
}

#[test]
fn a_bound_that_holds_the_fit_closes_no_interval() {
    let analyses = ["hessian", "profile"].map(|method| {
        format!("[uncertainty.{method}]\nestimator = 'fit'\nmethod = '{method}'\nquantities = ['r']\n")
    });
    let run = Desk::new().run(&format!("{FIT}bounds.r = [0.6, 2]\n{}", analyses.concat()), &[]);
    let lower: Vec<bool> = run.rows("intervals", "").iter().map(|row| row.text("lower").is_empty()).collect();
    assert_eq!(lower, [true; 2]);
}

#[test]
fn the_profile_of_the_shape_is_that_of_fits_with_it_held() {
    let desk = Desk::new();
    let free = "estimators.fit.shape=estimate";
    let sets = [
        free,
        "estimators.fit.priors.p={ kind = 'lognormal', median = 1, sigma = 0.5 }",
        "uncertainty.p={ estimator = 'fit', method = 'profile', quantities = ['p'] }",
    ];
    let run = desk.run(FIT, &sets);
    let height = |run: &Run| {
        run.estimate("log_likelihood") - 2.0 * libm::log(run.estimate("p")) * libm::log(run.estimate("p"))
    };
    for end in run.ends("quantity=p") {
        close(
            height(&run) - height(&desk.run(FIT, &[&format!("estimators.fit.shape={end}")])),
            1.920_73,
            1e-3,
        );
    }
}
