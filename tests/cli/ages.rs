//! The age-structured operating model, and what is observed of it.

use crate::groundfish;
use crate::support::*;
use libm::{exp, log};
use proptest::prelude::*;

const EQUILIBRIUM: &str = "tests/acceptance/age-equilibrium.toml";
const M: [f64; 5] = [0.5, 0.3, 0.2, 0.2, 0.2];
const WEIGHT: [f64; 5] = [0.5, 1.0, 2.0, 3.0, 4.0];

/// A small stock whose numbers and catch at age are observed exactly.
fn stock() -> String {
    format!(
        "[data]
catch_at_age.ages = [1, 5]
surveys.census = {{}}
biology = {{ natural_mortality = {M:?}, weight_at_age = {WEIGHT:?}, maturity = [0, 0.5, 1, 1, 1] }}
[operating_models.stock]
model = 'age'
ages = [1, 5]
selectivity = [0.2, 0.6, 1, 1, 1]
recruitment = {{ kind = 'beverton-holt', r0 = 1000, steepness = 0.7 }}
q.census = 1
[procedures.fixed]
rule = {{ kind = 'constant-catch', catch = 500 }}
[simulation]
first_year = 2001
replicates = 1
years = 12
"
    )
}

fn observed(run: &Run, series: &str) -> Vec<Vec<f64>> {
    let by_age: Vec<_> = (1..=5)
        .map(|age| run.column("observations", &format!("series={series} age={age}"), "observed"))
        .collect();
    (0..by_age[0].len()).map(|year| by_age.iter().map(|age| age[year]).collect()).collect()
}

#[test]
fn fishing_at_f_msy_ends_at_the_reference_points() {
    let run = Desk::new().run_shipped(EQUILIBRIUM, &[]);
    let last = run.row("trajectories", "year=2200");
    for (column, expected) in
        [("catch", 444_749.0), ("biomass", 2_749_498.0), ("f", 0.168_797), ("b_ratio", 1.0), ("f_ratio", 1.0)]
    {
        close(last.number(column), expected, 3e-6);
    }
    close(run.row("trajectories", "year=2001").number("biomass"), 8_719_616.0, 1e-7);
}

#[test]
fn every_curve_and_mix_of_fleets_settles_where_its_reference_points_say() {
    let desk = Desk::new();
    let managed = stock().replace(
        "rule = { kind = 'constant-catch', catch = 500 }",
        "estimator = 'perfect'\nrule = { kind = 'constant-f', f = 1 }",
    );
    let fleets = "fleets.young = { share = 1, selectivity = [1, 1, 0.3, 0, 0] }\nfleets.old = { share = 3, selectivity = { kind = 'logistic', a50 = 3, a95 = 4 } }";
    for (from, to) in [
        ("'beverton-holt'", "'ricker'"),
        ("'beverton-holt', r0 = 1000, steepness = 0.7", "'hockey-stick', r0 = 1000, breakpoint = 0.1"),
        ("'beverton-holt', r0 = 1000, steepness = 0.7", "'mean', r0 = 1000"),
        ("selectivity = [0.2, 0.6, 1, 1, 1]", fleets),
    ] {
        let last = |f: &str| {
            desk.run(
                &managed.replace(from, to),
                &["simulation.years=300", &format!("procedures.fixed.rule.f={f}")],
            )
            .row("trajectories", "year=2300")
        };
        let best = last("1");
        close(best.number("b_ratio"), 1.0, 1e-5);
        assert!(["0.97", "1.03"].iter().all(|f| last(f).number("catch") < best.number("catch")), "{to}");
    }
}

proptest! {
    #![proptest_config(crate::properties::seeded(24))]

    #[test]
    fn fish_are_conserved_and_the_tac_is_taken_unless_the_cap_binds(tac in 10.0..4000.0, cap in 0.3..4.0_f64, seed in 0..1000, two_fleets: bool) {
        let fleets = "fleets = { a = { share = 1, selectivity = [1, 1, 0.5, 0.1, 0.1] }, b = { share = 2, selectivity = [0.1, 0.2, 0.6, 1, 1] } }";
        let scenario = if two_fleets { stock().replace("selectivity = [0.2, 0.6, 1, 1, 1]", fleets) } else { stock() };
        let sets = [format!("procedures.fixed.rule.catch={tac}"), format!("operating_models.stock.max_f={cap}"), format!("seed={seed}"), "operating_models.stock.errors.process={ kind = 'lognormal', sigma = 0.6 }".into()];
        let run = Desk::new().run(&scenario, &sets.each_ref().map(String::as_str));
        let (numbers, catches) = (observed(&run, "census"), observed(&run, "catch_at_age"));
        for (year, row) in run.rows("trajectories", "")[..11].iter().enumerate() {
            let (catch, f) = (row.number("catch"), row.number("f"));
            close(catches[year].iter().zip(WEIGHT).map(|(number, weight)| number * weight).sum(), catch, 1e-9);
            prop_assert!(f <= cap && (catch == tac || (f == cap && catch < tac)));
            // The deaths that are not catches are M times the mean numbers.
            let survivors = |age: usize| {
                let (start, caught) = (numbers[year][age], catches[year][age]);
                let own_f = (0..2000).fold(0.0, |f: f64, _| caught / start * (f + M[age]) / (1.0 - exp(-f - M[age])));
                start - caught - M[age] * caught / own_f
            };
            for (age, &next) in numbers[year + 1].iter().enumerate().skip(1) {
                close(next, survivors(age - 1) + if age == 4 { survivors(4) } else { 0.0 }, 1e-7);
            }
        }
    }
}

#[test]
fn sampled_ages_have_multinomial_variance() {
    let sets = [
        "operating_models.stock.errors.catch_at_age={ kind = 'multinomial', sample_size = 80 }",
        "simulation.replicates=2000",
        "simulation.years=2",
    ];
    let run = Desk::new().run(&stock(), &sets);
    let rows = run.rows("observations", "series=catch_at_age year=2001");
    let total: f64 =
        rows.iter().filter(|row| row.text("replicate") == "1").map(|row| row.number("expected")).sum();
    for age in ["1", "3", "5"] {
        let shares = |column| {
            rows.iter()
                .filter(|row| row.text("age") == age)
                .map(|row| row.number(column) / total)
                .collect::<Vec<_>>()
        };
        let (seen, p) = (shares("observed"), shares("expected")[0]);
        assert!((mean(&seen) - p).abs() < 3.5 * standard_error(&seen));
        close(sd(&seen), (p * (1.0 - p) / 80.0).sqrt(), 0.06);
    }
}

#[test]
fn each_replicate_is_conditioned_to_its_depletion() {
    let sets = ["simulation.replicates=40", "simulation.years=2", "operating_models.ages.depletion=0.25"];
    let run = Desk::new().run_shipped("scenarios/swordfish-age.toml", &sets);
    let (first, unfished) = (
        run.column("trajectories", "procedure=status_quo year=1999", "biomass"),
        run.column("reference_points", "", "b_unfished"),
    );
    assert_eq!([first.len(), unfished.len()], [40; 2]);
    first.iter().zip(unfished).for_each(|(biomass, unfished)| close(biomass / unfished, 0.25, 1e-5));
    assert!(sd(&first.into_iter().map(log).collect::<Vec<_>>()) > 0.05);
}

#[test]
fn a_vpa_in_the_loop_tracks_a_truth_that_it_sees_without_error() {
    let desk = Desk::new();
    groundfish::simulate(&desk, 3, 0.0);
    let scenario = groundfish::data().lines().take(4).collect::<Vec<_>>().join("\n")
        + "\n[estimators.vpa]\nmodel = 'vpa'\nrecruitment.kind = 'mean'\nproxy = 'f-spr'
[operating_models.truth]\nfrom = 'estimators.vpa'\nerrors.process = { kind = 'lognormal', sigma = 0.5 }
[procedures.vpa]\nestimator = 'vpa'\nrule = { kind = 'constant-f', f = 1 }
[simulation]\nreplicates = 5\nyears = 10";
    let rows = desk.run(&scenario, &[]).rows("assessments", "");
    assert_eq!(rows.len(), 50);
    rows.iter().for_each(|row| close(row.number("estimated_biomass"), row.number("true_biomass"), 1e-5));
}

#[test]
fn few_of_the_groundfish_fits_fail() {
    let run = Desk::new().run_shipped("scenarios/groundfish.toml", &["simulation.replicates=96"]);
    assert!(run.value("performance", "procedure=vpa metric=failed_fits") < 0.02);
    run.is_finite();
}
