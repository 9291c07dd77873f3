//! The model by age and length, against simulated truths.

use crate::support::*;

pub const DATA: &str = "[data]
biology.natural_mortality = 0.3
[data.lengths]
ages = [1, 5]
bins = { from = 0, to = 70, step = 5 }
steps = 2
fishery = 'boats'
surveys.survey = {}
landings = 'landings.csv'
";

pub const TRUTH: &str = "[operating_models.truth]
model = 'age-length'
weight_at_length = { a = 1e-5, b = 3 }
mature_weight_at_length = { a = 1.2e-5, b = 3 }
l_inf = 71
growth_rate = 0.25
beta = 10
recruit_length = 14
recruit_sd = 4
maturation = { l50 = 38, slope = 0.2 }
suitability = { boats = { l50 = 30, slope = 0.3 }, survey = { l50 = 15, slope = 0.2 } }
recruitment = { kind = 'beverton-holt', r0 = 1000, steepness = 0.8 }
initial_depletion = 0.3
recruits = [900, 1300, 600, 1100, 800, 1400, 700, 900, 1200, 1000]
";

const SAMPLING: &str = "[sampling]
operating_model = 'truth'
subdivisions = 16
fleets = { boats = { steps = [1, 2], measured = 50, aged = 10 }, survey = { steps = [1], measured = 100, aged = 20 } }
";

const FITTED: &str = "[estimators.fit]
model = 'age-length'
weight_at_length = { a = 1e-5, b = 3 }
mature_weight_at_length = { a = 1.2e-5, b = 3 }
recruitment = { kind = 'beverton-holt', steepness = 0.8 }
peels = 0
";

pub fn desk() -> Desk {
    let (desk, rows) =
        (Desk::new(), (2001..=2010).map(|year| format!("{year},1,{}\n{year},2,90\n", 90 + 15 * (year % 4))));
    desk.write("landings.csv", "year,step,catch\n".to_owned() + &rows.collect::<String>());
    desk
}

/// Simulates samples, and returns that run and a scenario that fits them.
pub fn sampled(desk: &Desk, sets: &[&str]) -> (Run, String) {
    let truth =
        desk.run(&format!("simulation = {{ replicates = 1, years = 1 }}\n{DATA}{TRUTH}{SAMPLING}"), sets);
    ["measured.csv", "aged.csv"].into_iter().for_each(|file| desk.write(file, truth.text(file)));
    (
        truth,
        DATA.replace("survey = {}", "survey.groups = [0, 25, 70]")
            + "measured = 'measured.csv'\naged = 'aged.csv'\n"
            + FITTED,
    )
}

#[test]
fn without_noise_the_fit_finds_the_true_parameters() {
    let desk = desk();
    let (truth, scenario) = sampled(&desk, &["sampling.poisson=false", "sampling.subdivisions=1"]);
    let through_keys = [
        "estimators.fit.compositions=['lengths', 'ages', 'mean-lengths', 'maturity']",
        "estimators.fit.powers=['survey-0-25']",
    ];
    for sets in [&[][..], &through_keys, &["estimators.fit.reweighting={}"]] {
        let run = desk.run(&scenario, sets);
        let traits = [
            ("l_inf", 71.0),
            ("growth_rate", 0.25),
            ("beta", 10.0),
            ("recruit_length", 14.0),
            ("recruit_sd", 4.0),
            ("maturation_l50", 38.0),
            ("maturation_slope", 0.2),
        ];
        run.estimates(&traits, 1e-4);
        run.estimates(
            &[
                ("l50 series=boats", 30.0),
                ("slope series=boats", 0.3),
                ("l50 series=survey", 15.0),
                ("slope series=survey", 0.2),
            ],
            1e-4,
        );
        run.estimates(&[("recruits year=2002", 1300.0), ("recruits year=2010", 1000.0)], 1e-4);
        let true_biomass = truth.column("fans", "variable=biomass procedure=", "median");
        assert!(true_biomass.len() >= 10);
        run.column("estimates", "quantity=biomass", "value")
            .into_iter()
            .zip(true_biomass)
            .for_each(|(found, truth)| close(found, truth, 1e-4));
        run.is_finite();
    }
}

#[test]
fn reweighting_finds_the_multinomial_variance_of_the_shares() {
    let desk = desk();
    let run = desk.run(&sampled(&desk, &[]).1, &["estimators.fit.reweighting={}"]);
    let measured = table_at(&desk.path("measured.csv"));
    let variance = |cell: &Row| {
        let same = measured
            .iter()
            .filter(|row| ["fleet", "year", "step"].iter().all(|key| row.text(key) == cell.text(key)));
        cell.number("expected") * (1.0 - cell.number("expected"))
            / same.map(|row| row.number("count")).sum::<f64>()
    };
    let expected: f64 =
        run.rows("compositions", "fleet=boats composition=lengths").iter().map(variance).sum();
    close(
        run.row("conflicts", "component=boats-lengths is_own=true").number("sum_of_squares"),
        expected,
        0.25,
    );
}

/// The sd of the last biomass over fresh data sets, and the root mean square of each analysis's sd.
fn spreads(
    fresh: usize,
    bootstrapped: usize,
    run: impl Fn(usize, bool) -> Run + Sync,
    year: &str,
) -> [f64; 3] {
    let one = |seed: usize| {
        let run = run(seed, seed < bootstrapped);
        let sd = |kind: &str| {
            run.rows("intervals", &format!("interval={kind} quantity=biomass year={year}"))
                .first()
                .map(|row| row.number("sd"))
        };
        (run.estimate(&format!("biomass year={year}")), sd("percentile"), sd("normal"))
    };
    let runs: Vec<_> = std::thread::scope(|scope| {
        let halves =
            [0, 1].map(|half| scope.spawn(move || (half..fresh).step_by(2).map(one).collect::<Vec<_>>()));
        halves.into_iter().flat_map(|half| half.join().unwrap()).collect()
    });
    let typical = |sds: Vec<f64>| mean(&sds.iter().map(|sd| sd * sd).collect::<Vec<_>>()).sqrt();
    let estimates: Vec<f64> = runs.iter().map(|run| run.0).collect();
    let found = [
        sd(&estimates),
        typical(runs.iter().filter_map(|run| run.1).collect()),
        typical(runs.iter().filter_map(|run| run.2).collect()),
    ];
    println!(
        "mean {}; sd: real, block bootstrap and Hessian {found:?}; each bootstrap {:?}",
        mean(&estimates),
        runs.iter().filter_map(|run| run.1).collect::<Vec<_>>()
    );
    found
}

const HESSIAN: &str = "[uncertainty.hessian]\nestimator = 'fit'\nmethod = 'hessian'\n";
const BLOCKS: &str = "[uncertainty.blocks]\nestimator = 'fit'\nmethod = 'block-bootstrap'\nreplicates = 32\n";

#[test]
fn the_block_bootstrap_has_the_real_spread_and_the_hessian_does_not() {
    let run = |seed: usize, bootstrapped: bool| {
        let desk = desk();
        let correlated = [
            &format!("seed={seed}"),
            "sampling.density_sigma=0.4",
            "sampling.length_sigma=0.2",
            "sampling.rho=0.9",
        ];
        let scenario = sampled(&desk, &correlated).1
            + "reweighting.least_sigma = 0.02\n"
            + HESSIAN
            + if bootstrapped { BLOCKS } else { "" };
        desk.run(&scenario, &["output.report=false"])
    };
    let [real, blocks, hessian] = spreads(24, 4, run, "2011");
    assert!((1.0 / 1.6..1.6).contains(&(blocks / real)) && hessian < 0.6 * real);
}

/// The figures of docs/validation.md: `cargo test shipped_cod -- --ignored --nocapture`.
#[test]
#[ignore = "it takes ten minutes"]
fn the_shipped_cod_has_its_real_spread() {
    for (correlated, bootstrapped) in [(true, 4), (false, 2)] {
        let run = |seed: usize, bootstrapped: bool| {
            let (desk, seed) = (Desk::new(), format!("seed={seed}"));
            let sets = [seed.as_str(), "sampling.density_sigma=0", "sampling.length_sigma=0"];
            let truth =
                desk.run_shipped("scenarios/cod-simulation.toml", &sets[..if correlated { 1 } else { 3 }]);
            ["measured", "aged"].into_iter().for_each(|file| {
                desk.write(&format!("data/cod-simulated-{file}.csv"), truth.text(&format!("{file}.csv")))
            });
            desk.write(
                "data/cod-simulated-landings.csv",
                read(repository("scenarios/data/cod-simulated-landings.csv")),
            );
            let shipped = read(repository("scenarios/cod-block-bootstrap.toml"))
                .replace("estimators.cod", "estimators.fit");
            let fit = shipped.split("[uncertainty").next().unwrap().to_owned();
            desk.run(
                &(fit + HESSIAN + if bootstrapped { BLOCKS } else { "" }),
                &["estimators.fit.peels=0", "output.report=false"],
            )
        };
        let [real, blocks, hessian] = spreads(50, bootstrapped, run, "2021");
        assert!((1.0 / 1.4..1.4).contains(&(blocks / real)) && (!correlated || hessian < 0.5 * real));
    }
}

#[test]
fn the_shipped_samples_are_those_that_the_shipped_scenario_makes() {
    let run = Desk::new().run_shipped("scenarios/cod-simulation.toml", &[]);
    for file in ["measured.csv", "aged.csv"] {
        assert!(
            run.text(file) == read(repository(&format!("scenarios/data/cod-simulated-{file}"))),
            "{file}"
        );
    }
}

#[test]
fn as_an_operating_model_it_goes_on_from_the_fit_and_settles_at_msy() {
    let desk = desk();
    let managed = "[operating_models.stock]\nfrom = 'estimators.fit'\n[procedures.perfect]\nestimator = 'perfect'\nrule = { kind = 'constant-f', f = 1 }\n[simulation]\nreplicates = 1\nyears = 120";
    let scenario = sampled(&desk, &[]).1 + managed;
    let run = desk.run(&scenario, &["estimators.fit.peels=2"]);
    close(run.row("trajectories", "year=2011").number("biomass"), run.estimate("biomass year=2011"), 1e-10);
    let last = run.row("trajectories", "year=2130");
    close(last.number("catch"), run.estimate("msy"), 1e-5);
    close(last.number("b_ratio"), 1.0, 1e-5);
    close(last.number("f_ratio"), 1.0, 1e-9);
    assert_eq!(run.rows("hindcasts", "").len(), 4);
}

#[test]
fn bad_input_is_refused() {
    let desk = desk();
    let fast = ["operating_models.truth.growth_rate=0.9"];
    desk.try_run(&format!("{DATA}{TRUTH}"), &fast).refused(&["max_jump", "at most 4"]);
    let scenario = sampled(&desk, &[]).1;
    for (set, parts) in [
        ("estimators.fit.fixed={ growth_rate = 0.9, l_inf = 71 }", &["max_jump", "at most 4"][..]),
        ("estimators.fit.fixed.l50.boat=3", &["l50.boats"]),
        ("estimators.fit.compositions=['lengths']", &["maturation_l50"]),
        ("data.biology.spawning_time=0.5", &["spawning_time"]),
        ("data.lengths.bins={ from = 0, to = 20, step = 5 }", &["measured.csv:", "twice the upper edge"]),
        ("data.lengths.bins.to=72", &["whole bins"]),
        ("data.lengths.surveys.survey.groups=[0, 22]", &["edges of the bins"]),
        ("data.lengths.steps=1", &["landings.csv:3", "step"]),
        ("data.lengths.fishery=trawl", &["measured.csv:2", "not declared"]),
        ("uncertainty.b={ estimator = 'fit', method = 'bootstrap' }", &["block-bootstrap"]),
    ] {
        desk.try_run(&scenario, &[set]).refused(parts);
    }
}

#[test]
fn in_the_loop_the_estimator_follows_the_truth_from_new_samples() {
    let desk = desk();
    let (_, fitted) = sampled(&desk, &["sampling.poisson=false", "sampling.subdivisions=1"]);
    let scenario = format!(
        "{fitted}
        [operating_models.truth]
        from = 'estimators.fit'
        errors.process = {{ kind = 'lognormal', sigma = 0.5 }}
        [procedures.p]
        estimator = 'fit'
        rule = {{ kind = 'constant-f', f = 0.5 }}
        interval = 4
        [simulation]
        replicates = 8
        years = 5"
    );
    let biomasses = |sets: &[&str]| {
        let run = desk.run(&scenario, sets);
        assert_eq!(run.value("performance", "metric=failed_fits"), 0.0);
        ["true_biomass", "estimated_biomass"].map(|column| run.column("assessments", "year=2015", column))
    };
    let [truth, estimates] = biomasses(&[]);
    assert!(sd(&truth) > 0.05 * mean(&truth));
    all_close(&estimates, &truth, 1e-4);
    let [_, with_error] = biomasses(&[
        "operating_models.truth.errors.length_samples={ kind = 'multinomial', sample_size = 1000 }",
    ]);
    assert_ne!(with_error, estimates);
    all_close(&with_error, &truth, 0.1);
}
