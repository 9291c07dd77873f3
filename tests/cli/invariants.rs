//! What must hold for any stock of each model family, checked on seeded random scenarios.

use crate::properties::seeded;
use crate::support::*;
use crate::{groundfish, lengths};
use libm::{exp, log};
use proptest::prelude::*;

const YEARS: usize = 600;

/// Fishes the operating model `truth` at f_msy, and not at all, without error.
fn long_run() -> String {
    format!(
        "[procedures.msy]\nestimator = 'perfect'\nrule = {{ kind = 'constant-f', f = 1 }}
        [procedures.closed]\nrule = {{ kind = 'constant-catch', catch = 0 }}
        [simulation]\nreplicates = 1\nyears = {YEARS}\n[output]\nreport = false\n"
    )
}

/// `after` is "_after" for the reference points that follow a change in productivity.
#[track_caller]
fn assert_settles(run: &Run, after: &str) {
    let point = |name: &str| run.row("reference_points", "").number(&format!("{name}{after}"));
    let last = |procedure: &str| run.rows("trajectories", &format!("procedure={procedure}")).pop().unwrap();
    let fished = last("msy");
    for (column, expected) in
        [("b_ratio", 1.0), ("f_ratio", 1.0), ("biomass", point("b_msy")), ("catch", point("msy"))]
    {
        close(fished.number(column), expected, 1e-5);
    }
    close(last("closed").number("biomass"), point("b_unfished"), 1e-5);
}

/// Writes a table by year and age in which each year has its own multiple of `by_age`.
fn write_by_year(desk: &Desk, file: &str, by_age: &[f64], factors: &[f64]) {
    let row = |(year, factor): (usize, &f64)| {
        (1..).zip(by_age).map(|(age, value)| format!("{year},{age},{}\n", value * factor)).collect::<String>()
    };
    desk.write(file, "year,age,value\n".to_owned() + &(2001..).zip(factors).map(row).collect::<String>());
}

/// The factors of a table that covers so many years of catch, and up to three later years.
fn factors(years: usize) -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(0.75..1.0, years..years + 4)
}

fn curve() -> impl Strategy<Value = String> {
    prop_oneof![
        (0.5..0.95).prop_map(|h| format!("kind = 'beverton-holt', steepness = {h}")),
        (0.5..1.2).prop_map(|h| format!("kind = 'ricker', steepness = {h}")),
        Just("kind = 'beverton-holt', steepness = 1, proxy".to_owned()),
        Just("kind = 'hockey-stick', breakpoint = 0.1, proxy".to_owned()),
        Just("kind = 'mean', proxy".to_owned()),
    ]
}

/// The keys of a curve. One whose yield may never peak, or peaks at the crash rate, gets a proxy.
fn recruitment(curve: &str, size: &str) -> String {
    match curve.strip_suffix(", proxy") {
        Some(curve) => format!("recruitment = {{ {curve}{size} }}\nproxy = 'f-spr'\n"),
        None => format!("recruitment = {{ {curve}{size} }}\n"),
    }
}

fn biology_years() -> impl Strategy<Value = &'static str> {
    prop::sample::select(&["", "biology_years = [2002, 2007]\n"][..])
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn a_production_stock_settles_at_its_reference_points(
        r in 0.15..0.9, shape in -0.4..2.0, depletion in 0.2..1.0, change in 0.7..1.2,
    ) {
        let scenario = format!(
            "[operating_models.truth]\nmodel = 'production'\nr = {}\nk = 1000\nshape = {shape}\ninitial_depletion = {depletion}
            productivity_change = {{ year = 2010, r_multiplier = {change}, k_multiplier = {change} }}\n{}",
            r * f64::min(1.0, 0.5 * (1.0 + shape)),
            long_run()
        );
        assert_settles(&Desk::new().run(&scenario, &["simulation.first_year=2001"]), "_after");
    }

    #[test]
    fn a_fitted_production_stock_settles_at_its_estimated_reference_points(
        median in 0.25..0.6,
        model in prop::sample::select(&["shape = 'schaefer'", "shape = 'fox'", "shape = 1.5", "dynamics = 'continuous'"][..]),
    ) {
        let scenario = format!(
            "{FIT}{model}\npeels = 0\npriors.r = {{ kind = 'lognormal', median = {median}, sigma = 0.1 }}
            [operating_models.truth]\nfrom = 'estimators.fit'\n{}",
            long_run()
        );
        let run = Desk::new().run(&scenario, &[]);
        assert_settles(&run, "");
        close(run.row("reference_points", "").number("msy"), run.estimate("msy"), 1e-12);
    }

    #[test]
    fn an_age_structured_stock_settles_at_its_reference_points_whatever_varies_by_year(
        tables in prop::array::uniform4(factors(8)), curve in curve(), years in biology_years(),
        spawning in 0.0..0.6, has_two_fleets: bool, change in 0.85..1.15,
    ) {
        let desk = Desk::new();
        desk.write("catch.csv", "year,catch\n".to_owned() + &(2001..2009).map(|year| format!("{year},150\n")).collect::<String>());
        let by_age = [[0.5, 0.4, 0.3, 0.3, 0.3], [0.3, 0.9, 1.6, 2.4, 3.5], [0.0, 0.4, 0.9, 1.0, 1.0], [0.2, 0.6, 1.0, 1.0, 1.0]];
        for ((name, by_age), factors) in ["m", "w", "mat", "sel"].iter().zip(by_age).zip(&tables) {
            write_by_year(&desk, &format!("{name}.csv"), &by_age, factors);
        }
        let fishery = match has_two_fleets {
            true => "fleets.a = { share = 3, selectivity.file = 'sel.csv' }\nfleets.b = { share = 1, selectivity = [1, 1, 0.5, 0.3, 0.3] }",
            false => "selectivity.file = 'sel.csv'",
        };
        let scenario = format!(
            "data.file = 'catch.csv'\n[operating_models.truth]\nmodel = 'age'\nages = [1, 5]\nspawning_time = {spawning}
            natural_mortality.file = 'm.csv'\nweight_at_age.file = 'w.csv'\nmaturity.file = 'mat.csv'\n{fishery}\n{years}{}{}",
            recruitment(&curve, ", r0 = 1000"),
            long_run()
        );
        assert_settles(&desk.run(&scenario, &[]), "");
        let change = format!(
            "operating_models.truth.productivity_change={{ year = 2009, recruitment_multiplier = {change}, natural_mortality_multiplier = {change} }}"
        );
        assert_settles(&desk.run(&scenario, &[&change]), "_after");
    }

    #[test]
    fn a_cohort_fit_settles_at_its_estimated_reference_points_whatever_varies_by_year(
        seed in 0..1000u64, weights in factors(groundfish::YEARS), mortality in factors(groundfish::YEARS),
        years in biology_years(), model in prop::sample::select(&["vpa", "separable"][..]),
        curve in prop::sample::select(&["kind = 'beverton-holt', steepness = 0.9", "kind = 'mean', proxy", "kind = 'hockey-stick', breakpoint = 0.1, proxy"][..]),
    ) {
        let desk = Desk::new();
        groundfish::simulate(&desk, seed, 0.15);
        write_by_year(&desk, "w.csv", &groundfish::WEIGHT, &weights);
        write_by_year(&desk, "m.csv", &groundfish::M, &mortality);
        let scenario = format!(
            "{}[estimators.fit]\nmodel = '{model}'\nindices = ['survey']\npeels = 0\nweight_at_age.file = 'w.csv'
            natural_mortality.file = 'm.csv'\n{years}{}[operating_models.truth]\nfrom = 'estimators.fit'\n{}",
            groundfish::data(),
            recruitment(curve, ""),
            long_run()
        );
        let unchanged = "operating_models.truth.productivity_change={ year = 2030, recruitment_multiplier = 1 }";
        let run = desk.run(&scenario, &[unchanged]);
        assert_settles(&run, "");
        for name in ["msy", "b_msy", "f_msy", "b_unfished"] {
            close(run.row("reference_points", "").number(name), run.estimate(name), 1e-9);
            close(run.row("reference_points", "").number(&format!("{name}_after")), run.estimate(name), 1e-9);
        }
    }

    #[test]
    fn recruitment_simulated_from_a_fit_has_the_mean_and_spread_of_the_fitted_recruitment(
        seed in 0..1000u64, kind in prop::sample::select(&["lognormal", "residuals"][..]),
        curve in prop::sample::select(&[
            "kind = 'mean'", "kind = 'beverton-holt'", "kind = 'ricker'", "kind = 'hockey-stick'",
            "kind = 'beverton-holt', steepness = 0.8", "kind = 'ricker', steepness = 1.5", "kind = 'hockey-stick', breakpoint = 0.15",
        ][..]),
    ) {
        let desk = Desk::new();
        groundfish::simulate(&desk, seed, 0.1);
        let scenario = format!(
            "{}[data.surveys.census]\n[estimators.fit]\nmodel = 'vpa'\nindices = ['survey']\npeels = 0\nrecruitment = {{ {curve} }}
            [operating_models.truth]\nfrom = 'estimators.fit'\nq.census = 1\nerrors.process.kind = '{kind}'
            [procedures.closed]\nrule = {{ kind = 'constant-catch', catch = 0 }}
            [simulation]\nreplicates = 800\nyears = 1\n[output]\nreport = false\n",
            groundfish::data()
        );
        let run = desk.run(&scenario, &[]);
        // Recruitment follows the spawning biomass, so each value is taken relative to the fitted curve.
        let line = run.rows("curves", "quantity=recruits kind=fitted");
        let on_the_curve = |ssb: f64| {
            let ends = line.windows(2).find(|ends| ends[1].number("x") >= ssb).unwrap();
            let [(x0, y0), (x1, y1)] = [0, 1].map(|end| (ends[end].number("x"), ends[end].number("y")));
            y0 + (y1 - y0) * (ssb - x0) / (x1 - x0)
        };
        let pairs = run.rows("curves", "quantity=recruits kind=recorded");
        let fitted: Vec<f64> = pairs.iter().map(|pair| pair.number("y") / on_the_curve(pair.number("x"))).collect();
        let expected = on_the_curve(run.estimate("biomass year=2020"));
        let simulated: Vec<f64> = run.column("observations", "series=census age=1", "observed").iter().map(|recruits| recruits / expected).collect();
        let logs = |values: &[f64]| values.iter().map(|&value| log(value)).collect::<Vec<_>>();
        close(mean(&simulated), mean(&fitted), 0.08);
        close(sd(&logs(&simulated)), sd(&logs(&fitted)), 0.12);
    }
}

proptest! {
    #![proptest_config(seeded(3))]

    #[test]
    fn an_age_length_stock_settles_at_its_reference_points_whatever_varies_by_year(
        mortality in factors(10), years in biology_years(), steepness in 0.75..1.0,
    ) {
        let desk = lengths::desk();
        write_by_year(&desk, "m.csv", &[0.4, 0.35, 0.3, 0.3, 0.3], &mortality);
        let scenario = format!("{}{}natural_mortality.file = 'm.csv'\n{years}{}", lengths::DATA, lengths::TRUTH, long_run());
        let sets = [&format!("operating_models.truth.recruitment.steepness={steepness}"), "simulation.years=200"];
        assert_settles(&desk.run(&scenario, &sets), "");
    }
}

#[test]
fn an_age_length_fit_settles_at_its_estimates_and_its_first_recruits_vary() {
    let desk = lengths::desk();
    let fit = lengths::sampled(&desk, &[]).1;
    write_by_year(&desk, "m.csv", &[0.3; 5], &[1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.4]);
    let scenario = format!(
        "{fit}natural_mortality.file = 'm.csv'\n[operating_models.truth]\nfrom = 'estimators.fit'\n{}",
        long_run()
    );
    let run = desk.run(&scenario, &["simulation.years=200"]);
    assert_settles(&run, "");
    close(run.row("reference_points", "").number("msy"), run.estimate("msy"), 1e-9);
    let noisy = [
        "simulation={ years = 1, replicates = 100 }",
        "operating_models.truth.errors.process={ kind = 'lognormal', sigma = 0.5 }",
        "data.indices.total={ measures = 'total', timing = 'start', recorded = false }",
        "operating_models.truth.q.total=1",
    ];
    let total =
        desk.run(&scenario, &noisy).column("observations", "procedure=closed series=total", "observed");
    assert!(sd(&total) > 0.005 * mean(&total));
}

#[test]
fn a_projection_of_a_vpa_gives_its_first_recruits_their_process_error() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 1, 0.1);
    // Only the recruits are mature, so the spawning biomass is their number.
    let scenario = groundfish::data()
        + "[estimators.fit]\nmodel = 'vpa'\nindices = ['survey']\nrecruitment.kind = 'mean'\nweight_at_age = 1
           maturity = [1, 0, 0, 0, 0, 0, 0, 0]\n[projections.p]\nfrom = 'estimators.fit'\ncatch = 0\nyears = 2
           replicates = 4000\nerrors.process = { kind = 'lognormal', sigma = 0.5 }";
    let run = desk.run(&scenario, &[]);
    for row in run.rows("projected", "variable=biomass") {
        close(row.number("q95") / row.number("q05"), exp(2.0 * 1.645 * 0.5), 0.06);
        close(row.number("median"), run.estimate("r0") * exp(-0.125), 0.03);
    }
}
