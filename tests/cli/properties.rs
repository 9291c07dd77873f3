//! What holds for any stock, rule and damaged input, through the library.

use crate::support::*;
use mse::{Error, Options, Scenario};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1998),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn any_loop_keeps_to_its_limits(
        r in 0.05..1.9, shape in -0.5..4.0, sigma in 0.0..1.0, f in 0.0..6.0, change in 0.05..1.0, interval in 1..5, lag in 1..4,
    ) {
        let text = format!(
            "simulation = {{ first_year = 1, replicates = 5, years = 25 }}
            output.report = false
            estimators.fit.model = 'production'
            [operating_models.truth]
            model = 'production'
            r = {r}
            k = 1000
            shape = {shape}
            q.survey = 1
            errors.process = {{ kind = 'lognormal', sigma = {sigma} }}
            errors.observation.survey = {{ kind = 'normal', sigma = 100 }}
            [procedures.only]
            estimator = 'fit'
            rule = {{ kind = 'constant-f', f = {f} }}
            initial_tac = 50
            max_change = {change}
            interval = {interval}
            data_lag = {lag}"
        );
        let desk = Desk::new();
        Scenario::from_toml(&text, "").run(desk.path("out"), &Options::default()).unwrap();
        let rows = table_at(&desk.path("out/trajectories.csv"));
        prop_assert_eq!(rows.len(), 125);
        for replicate in rows.chunks(25) {
            let mut last = 50.0;
            for (year, row) in (0..).zip(replicate) {
                let [biomass, catch, tac] = ["biomass", "catch", "tac"].map(|column| row.number(column));
                prop_assert!(biomass >= 0.999e-3 && biomass.is_finite());
                prop_assert_eq!(catch, tac.min(0.9 * biomass));
                prop_assert!(last == 0.0 || (tac / last - 1.0f64).abs() <= change + 1e-12);
                prop_assert!(year % interval == 0 || tac == last);
                last = tac;
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn damaged_input_is_accepted_or_refused_as_input(in_data: bool, place: prop::sample::Index, cut in 0..12usize, patch in "[-0-9a-z.,=\"\\[\\]{}\n é]{0,4}") {
        let desk = Desk::new();
        desk.write("scenario.toml", BASE);
        let name = if in_data { "swordfish.csv" } else { "scenario.toml" };
        let mut text = read(desk.path(name));
        let start = place.index(text.len());
        text.replace_range(start..text.len().min(start + cut), &patch);
        desk.write(name, text);
        let outcome = Scenario::load(desk.path("scenario.toml")).and_then(|scenario| scenario.check());
        prop_assert!(matches!(outcome, Ok(_) | Err(Error::Input(_))), "{:?}", outcome);
    }
}
