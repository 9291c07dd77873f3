//! Runs the example models through whole scenarios. Each example is one module and one registration, so these
//! tests show that the loop, the uncertainty methods and the report need no change for a new model.

use crate::{Error, Options, Results, Scenario};
use std::path::Path;

fn run(text: &str, out: &Path) -> Result<Results, Error> {
    Scenario::from_toml(text, concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios")).run(out, &Options::default())
}

fn assert_close(value: Option<f64>, expected: Option<f64>, tolerance: f64, what: &str) {
    let (value, expected) = (value.unwrap(), expected.unwrap());
    assert!(
        (value - expected).abs() <= tolerance * expected.abs() + 1e-12,
        "{what}: {value}, not {expected}"
    );
}

fn whole_study(estimator: &str) -> String {
    format!(
        "data = {{ file = 'data/swordfish.csv', indices.cpue.timing = 'start' }}
        estimators.fit = {{ {estimator} }}
        uncertainty.hessian = {{ estimator = 'fit', method = 'hessian', quantities = ['k', 'biomass.1999'] }}
        uncertainty.profile = {{ estimator = 'fit', method = 'profile', quantities = ['k', 'biomass.1999'] }}
        uncertainty.bootstrap = {{ estimator = 'fit', method = 'bootstrap', quantities = ['k'], replicates = 48 }}
        operating_models.drawn = {{ from = 'uncertainty.bootstrap', errors.observation.cpue.kind = 'lognormal' }}
        procedures.steady = {{ estimator = 'fit', rule = {{ kind = 'constant-f', f = 0.8 }} }}
        simulation = {{ replicates = 20, years = 12 }}"
    )
}

#[test]
fn an_estimator_with_only_a_gradient_matches_the_production_kernel_in_every_method() {
    let (first, second) = (tempfile::tempdir().unwrap(), tempfile::tempdir().unwrap());
    let example = run(&whole_study("model = 'known-growth', r = 0.3"), first.path()).unwrap();
    let kernel = run(&whole_study("model = 'production', fixed.r = 0.3"), second.path()).unwrap();
    let intervals = example.intervals().unwrap();
    assert_eq!(intervals.len(), 6);
    for (ours, theirs) in intervals.iter().zip(kernel.intervals().unwrap()) {
        let what = format!("{} {}", ours.interval, ours.quantity);
        assert_close(ours.lower, theirs.lower, 1e-3, &what);
        assert_close(ours.upper, theirs.upper, 1e-3, &what);
    }
    for metric in ["mean_catch", "tac_change", "failed_fits"] {
        let [ours, theirs] = [&example, &kernel].map(|results| {
            results.performance().unwrap().into_iter().find(|row| row.metric == metric).unwrap()
        });
        assert_close(ours.value, theirs.value, 1e-3, metric);
    }
    let report = std::fs::read_to_string(example.folder().join("report.html")).unwrap();
    assert!(report.contains("True against estimated") && report.contains("quasi-newton"));
}

fn closure_study(model: &str, trigger: f64) -> String {
    format!(
        "operating_models.truth = {{ {model} }}
        procedures.managed.estimator = 'perfect'
        procedures.managed.rule = {{ kind = 'constant-catch', catch = 40 }}
        procedures.managed.controls.south = {{ kind = 'closure', area = 'south', value = 'depletion < {trigger}' }}
        simulation = {{ replicates = 1, years = 15, first_year = 2001 }}"
    )
}

#[test]
fn a_rule_closes_one_area_of_a_population_with_two() {
    for trigger in [0.0, 0.95, 2.0] {
        let out = tempfile::tempdir().unwrap();
        run(&closure_study("model = 'two-areas', r = 0.4, capacities = [600, 400]", trigger), out.path())
            .unwrap();
        let mut table = csv::Reader::from_path(out.path().join("trajectories.csv")).unwrap();
        let column = table.headers().unwrap().iter().position(|name| name == "biomass").unwrap();
        let biomass: Vec<f64> = table.records().map(|row| row.unwrap()[column].parse().unwrap()).collect();
        assert_eq!(biomass.len(), 15);
        let (mut north, mut south) = (600.0, 400.0);
        for simulated in biomass {
            assert_close(Some(simulated), Some(north + south), 1e-12, "biomass");
            let southern_catch =
                if north + south < 1000.0 * trigger { 0.0 } else { 40.0 * south / (north + south) };
            north += 0.4 * north * (1.0 - north / 600.0) - (40.0 - southern_catch);
            south += 0.4 * south * (1.0 - south / 400.0) - southern_catch;
        }
    }
}

#[test]
fn a_control_that_the_population_cannot_apply_is_refused_before_the_run() {
    let out = tempfile::tempdir().unwrap();
    let error = run(&closure_study("model = 'production', r = 0.4, k = 1000", 0.5), out.path()).unwrap_err();
    assert!(
        matches!(&error, Error::Input(text) if text.contains("sets a closure in the area `south`")),
        "{error}"
    );
}
