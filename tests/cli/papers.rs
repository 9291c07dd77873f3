//! The figures of Haddon, of Restrepo and Kell, and of Kizner. docs/validation.md lists them.

use crate::support::*;

const PRAWN: &str =
    "data = { file = 'tiger-prawn.csv', indices.cpue = { effort = 'effort', timing = 'start' } }
[estimators.fit]
model = 'production'
shape = 'fox'
initial_depletion = 'estimate'
catchability.cpue = 'proportional'
";

#[test]
fn yellowfin() {
    let run = Desk::new().run(FIT, &["data.file=yellowfin.csv", "estimators.fit.initial_depletion=estimate"]);
    let expected = [
        ("r", 0.178199),
        ("k", 2_521_534.0),
        ("b_initial", 2_756_419.0),
        ("q", 0.00429697),
        ("sigma", 0.171834),
    ];
    run.estimates(&expected, 2e-5);
    run.estimates(
        &[("log_likelihood", 7.53032), ("msy", 112_333.0), ("biomass year=1956", 1_358_359.0)],
        2e-5,
    );
}

#[test]
fn the_equilibrium_regressions() {
    let desk = Desk::new();
    let fit = |file: &str| {
        desk.run(&format!("data = {{ file = '{file}', indices.cpue.effort = 'effort' }}\nestimators.fit.model = 'equilibrium'"), &[])
    };
    // Catch over effort is in thousands of pounds a day.
    fit("yellowfin.csv")
        .estimates(&[("a", 11.35696), ("b", 0.165887e-3), ("msy", 194_380.0), ("e_msy", 34_231.0)], 5e-5);
    let anchoveta = fit("anchoveta.csv");
    anchoveta.estimates(&[("a", 0.782203), ("b", 0.0140949)], 1e-5);
    anchoveta.says(&["never for advice"]);
    desk.try_run(PRAWN, &["data.file=anchoveta.csv"]).refused(&["1968 to 1969 are missing"]);
}

#[test]
fn the_prawn_fit_profile_and_bootstrap() {
    let run = Desk::new().run_shipped("tests/acceptance/prawn.toml", &[]);
    run.estimates(
        &[
            ("r", 0.325039),
            ("k", 27_601.5),
            ("b_initial", 42_659.4),
            ("q", 4.96501e-6),
            ("q_inc", 1.079017),
            ("sigma", 0.133396),
        ],
        2e-5,
    );
    run.estimates(&[("log_likelihood", 17.26946), ("msy", 3_300.45), ("biomass year=1999", 3_884.78)], 2e-5);
    let cases = [
        ("interval=profile quantity=r", [0.17652, 0.49904], 5e-5),
        ("interval=profile quantity=k", [20_303.0, 44_946.0], 5e-5),
        ("interval=percentile quantity=r", [0.195, 0.476], 0.05),
        ("interval=percentile quantity=k", [21_030.0, 41_250.0], 0.05),
    ];
    for (filter, expected, tolerance) in cases {
        run.ends(filter)
            .into_iter()
            .zip(expected)
            .for_each(|(end, expected)| close(end, expected, tolerance));
    }
}

#[test]
fn the_prawn_joint_region() {
    let run = Desk::new().run(
        PRAWN,
        &["uncertainty.both={estimator='fit', method='profile', quantities=['r'], joint=['r', 'k']}"],
    );
    let extreme = |column: &str, pick: fn(f64, f64) -> f64| {
        run.column("regions", "", column).into_iter().reduce(pick).unwrap()
    };
    close(extreme("value", f64::min), 0.14470, 1e-4);
    close(extreme("lower", f64::min), 18_767.0, 1e-4);
    close(extreme("upper", f64::max), 55_002.0, 1e-4);
    // The reference has 0.54128 here, but the region goes on: this point is still within 2.996 of the top.
    close(extreme("value", f64::max), 0.5556, 1e-4);
    let witness = Desk::new()
        .run(PRAWN, &["estimators.fit.fixed={r=0.5556, k=18765.844247070276, b_initial=27253.948523492403}"]);
    assert!(17.26946 - witness.estimate("log_likelihood") < 2.9958);
}

#[test]
fn the_prawn_boxes_at_the_books_own_parameters() {
    let desk = Desk::new();
    desk.run(PRAWN, &["estimators.fit.fixed={r=0.32965, k=27330.1, b_initial=42100.5}"])
        .estimates(&[("log_likelihood", 17.2676)], 1e-5);
    let projection =
        "projections.box={from='estimators.fit', years=7, effort=14500, catchability_creep=0.02}";
    let projected = |run: &Run, filter: &str| run.row("projected", filter).number("median");
    let book =
        desk.run(PRAWN, &["estimators.fit.fixed={r=0.32969, k=27327.694, b_initial=42105.588}", projection]);
    book.estimates(
        &[("q_inc", 1.079306), ("biomass year=1997", 4_431.5), ("biomass year=1999", 3_793.4)],
        2e-4,
    );
    close(projected(&book, "variable=biomass year=2000"), 3_873.3, 2e-4);
    close(projected(&book, "variable=biomass year=2005"), 3_534.5, 2e-4);
    let exact = desk.run(PRAWN, &[projection]);
    for (filter, expected) in [
        ("variable=biomass year=2000", 3_961.6),
        ("variable=biomass year=2005", 3_615.2),
        ("variable=catch year=1999", 2_399.1),
    ] {
        close(projected(&exact, filter), expected, 5e-5);
    }
}

#[test]
fn the_swordfish_hessian_and_open_profile() {
    let analyses = "uncertainty={hessian={estimator='fit', method='hessian'}, profile={estimator='fit', method='profile'}}";
    let run = Desk::new().run(FIT, &[analyses]);
    let entry = |a: &str, b: &str| run.row("covariances", &format!("parameter={a} other={b}"));
    close(entry("r", "r").number("covariance").sqrt(), 0.722, 1e-3);
    close(entry("k", "k").number("covariance").sqrt(), 0.568, 1e-3);
    close(entry("r", "k").number("correlation"), -0.9996, 1e-4);
    close(run.row("intervals", "interval=normal quantity=biomass year=1999").number("sd"), 19_200.0, 0.02);
    close(run.row("intervals", "interval=normal quantity=msy").number("sd"), 2_120.0, 0.02);
    let r = run.row("intervals", "interval=profile quantity=r");
    assert_eq!((r.text("lower"), r.text("open")), ("", "lower"));
    assert!((1.2..1.5).contains(&r.number("upper")));
    let lowest = &run.rows("profiles", "quantity=r")[0];
    close(lowest.number("value"), 0.001, 1e-6);
    close(lowest.number("below_top"), 1.33, 0.005);
    run.says(&["interval is open for `r`", "too wide for the normal approximation"]);
}

#[test]
fn swordfish_refits_without_a_prior_run_to_both_extremes() {
    let bootstrap = "uncertainty.boot={estimator='fit', method='bootstrap', replicates=20000, quantities=['r'], errors.kind='residuals'}";
    let run = Desk::new().run(FIT, &[bootstrap, "estimators.fit.bounds.r=[0.001, 2.8]"]);
    let r: Vec<f64> = run.rows("draws", "").iter().filter_map(|row| row.text("value").parse().ok()).collect();
    let share = |holds: fn(f64) -> bool| r.iter().filter(|&&r| holds(r)).count() as f64 / 20_000.0;
    assert!(share(|r| r < 0.0011) > 0.05 && share(|r| r > 1.7) > 0.05);
    assert_eq!(run.row("intervals", "interval=percentile").text("open"), "both");
    run.says(&["ended on a bound", "use a prior"]);
}

#[test]
fn a_free_first_biomass_of_swordfish_has_two_tops_far_above_k() {
    let desk = Desk::new();
    let free = desk.run(FIT, &["estimators.fit.initial_depletion=estimate"]);
    free.says(&["times K", "second optimum"]);
    let outer = desk
        .run(FIT, &["estimators.fit={initial_depletion='estimate', bounds.initial_depletion=[3.2, 100]}"]);
    outer.estimates(&[("initial_depletion", 3.687), ("log_likelihood", -4.0929)], 1e-3);
    free.estimates(&[("initial_depletion", 1.618), ("log_likelihood", -4.0462)], 1e-3);
}

#[test]
fn kizners_table_1() {
    let (desk, q, r, k, biomass) = (Desk::new(), 0.001412, 0.554281, 1221.294312, 665.309737);
    // Fishing that just takes the surplus holds the stock at the table's biomass.
    let catch = r * biomass * (1.0 - biomass / k);
    desk.write(
        "steady.csv",
        (1980..1989).fold("year,catch,effort\n".to_owned(), |table, year| {
            format!("{table}{year},{catch},{}\n", catch / (q * biomass))
        }),
    );
    let model = format!(
        "estimators.fit={{dynamics='effort-driven', fixed={{r={r}, k={k}, q.cpue={q}, sigma.cpue=0.125}}}}"
    );
    let run = desk.run(FIT, &["data={file='steady.csv', indices.cpue.effort='effort'}", &model]);
    run.estimates(&[("e_msy", 196.26), ("index_msy", 0.8623), ("e_01", 176.63), ("index_01", 0.9485)], 1e-3);
    run.estimates(
        &[
            ("msy", 169.2349),
            ("b_01", 671.712),
            ("b_ratio year=1989", 1.089516),
            ("replacement_yield", 167.88),
        ],
        2e-5,
    );
    // His equation 4, at the effort of F_0.1.
    let (effort, index) = (run.estimate("e_01"), q * biomass);
    let next = index * (1.0 - q * effort / 2.0 + r * (1.0 - index / (q * k))) / (1.0 + q * effort / 2.0);
    close(run.estimate("forecast_tac year=1989"), effort * (index + next) / 2.0, 1e-9);
}
