//! SAM, the advice rule and tuning over a grid, on data that were simulated from the model.

use crate::support::*;

const FIT: &str = "[data]
catch_at_age.file = 'catch.csv'
surveys.winter = { file = 'winter.csv', window = [0.1, 0.1] }
surveys.autumn = { file = 'autumn.csv', window = [0.7, 0.7] }
biology = { natural_mortality = 0.25, weight_at_age = [0.25, 0.6, 1.1, 1.7, 2.5], maturity = [0, 0.3, 0.8, 1, 1] }
[output]
report = false
[estimators.sam]
model = 'sam'
f_ages = [2, 4]
recruitment.kind = 'mean'
peels = 0
";

const LOOP: &str = "[uncertainty.joint]
estimator = 'sam'
method = 'hessian'
[operating_models.stock]
from = 'uncertainty.joint'
errors = 'fitted'
[procedures.p]
estimator = 'sam'
rule = { kind = 'ices-advice', f_target = 0.3, b_trigger = 100000 }
data_lag = 2
data_lags.winter = 1
[simulation]
replicates = 16
years = 4
agreed_tacs.2025 = 60000
";

fn desk() -> Desk {
    let desk = Desk::new();
    for name in ["catch", "winter", "autumn"] {
        desk.write(
            &format!("{name}.csv"),
            read(repository(&format!("scenarios/data/sam-simulated-{name}.csv"))),
        );
    }
    desk
}

#[test]
fn the_fit_finds_the_simulated_truth_and_its_residuals_are_standard_normal() {
    let scenario = format!("{FIT}[uncertainty.h]\nestimator = 'sam'\nmethod = 'hessian'\nlevel = 0.995");
    let run = desk().run(&scenario, &["estimators.sam.peels=1"]);
    let truths = [
        ("spawning_biomass year=2025", 177_930.0),
        ("sigma series=winter", 0.25),
        ("n_sigma age=1", 0.25),
        ("f_sigma", 0.12),
        ("q series=autumn age=1", 0.003),
    ];
    for (quantity, truth) in truths {
        let [lower, upper] = run.ends(&format!("quantity={quantity}"));
        assert!(lower < truth && truth < upper && upper < 6.0 * lower, "{quantity}: {lower} to {upper}");
    }
    let residuals = run.column("residuals", "", "standardised");
    assert!(mean(&residuals).abs() < 0.15 && (sd(&residuals) - 1.0).abs() < 0.1);
    let last = "quantity=spawning_biomass year=2024";
    let rho = run.value("retrospective", last) / run.value("estimates", last) - 1.0;
    close(run.value("diagnostics", "statistic=mohns_rho of=spawning_biomass"), rho, 1e-9);
    let alone = desk().run(FIT, &["estimators.sam.indices=['winter']"]);
    close(
        run.value("leave_one_out", &format!("left_out=autumn {last}")),
        alone.value("estimates", last),
        1e-4,
    );
}

#[test]
fn equal_weights_only_rescale_the_sigma() {
    let (desk, rows) = (desk(), (1995..2025).map(|year| format!("{year},4,4,4\n")));
    desk.write("weights.csv", "year,1,2,3\n".to_owned() + &rows.collect::<String>());
    let (plain, weighted) =
        (desk.run(FIT, &[]), desk.run(FIT, &["estimators.sam.fleets.autumn.weights.file=weights.csv"]));
    close(weighted.estimate("objective"), plain.estimate("objective"), 1e-7);
    close(weighted.estimate("sigma series=autumn"), 2.0 * plain.estimate("sigma series=autumn"), 1e-4);
    let variances = ["estimators.sam.fleets.autumn={weights.file='weights.csv', weights_are_variances=true}"];
    close(desk.run(FIT, &variances).estimate("sigma series=autumn"), 2.0, 1e-12);
}

#[test]
fn a_configuration_gives_the_fit_of_the_same_keys_or_is_refused_by_name() {
    let desk = desk();
    desk.write(
        "model.cfg",
        "# comment\n$corFlag\n 1\n$keyVarObs\n 0 1 1 1 1\n 2 2 2 2 -1\n 2 2 2 -1 -1\n$fracMixF\n 0\n",
    );
    let keys = [
        "estimators.sam.f_correlation=equal",
        "estimators.sam.fleets={catch_at_age.sigmas=[0,1,1,1,1], winter.sigmas=['s','s','s','s'], autumn.sigmas=['s','s','s']}",
    ];
    let file = ["estimators.sam.configuration=model.cfg"];
    assert_eq!(desk.run(FIT, &file).text("estimates.csv"), desk.run(FIT, &keys).text("estimates.csv"));
    desk.try_run(FIT, &[file[0], "estimators.sam.indices=['autumn', 'winter']"])
        .refused(&["keyVarObs", "row 2"]);
    for (text, parts) in [
        ("$corFlag\n3", &["model.cfg:2", "corFlag", "not supported"][..]),
        ("$fracMixN\n0 0.1", &["fracMixN", "heavy-tailed"]),
        ("$keyVarLogn\n0", &["keyVarLogN"]),
        ("$keyVarLogN\n0 1", &["keyVarLogN", "need 5"]),
        ("$maxAge\n9", &["maxAge", "data.ages"]),
    ] {
        desk.write("model.cfg", text);
        desk.try_run(FIT, &file).refused(parts);
    }
    for (set, part) in [
        ("f_states=[0,2,2,2,2]", "without a gap"),
        ("fleets.winter.distances=[0,0,0]", "no effect"),
        ("n_sigmas=[0,-1,1,1,1]", "-1"),
        ("f_sigmas=[0,1,1,1,2]", "ages 4 and 5 share a state of F"),
    ] {
        desk.try_run(FIT, &[&format!("estimators.sam.{set}")]).refused(&[part]);
    }
}

#[test]
fn a_replicate_is_the_same_in_any_batch_and_at_any_vector_width() {
    let (desk, scenario) = (desk(), format!("{FIT}{LOOP}"));
    let run = desk.run(&scenario, &[]);
    assert_eq!(run.value("performance", "metric=failed_fits"), 0.0);
    let fewer = desk
        .command("run", &scenario, &["--simd", "baseline", "--set", "simulation.replicates=3"])
        .succeeded();
    assert!(run.text("trajectories.csv").starts_with(&fewer.text("trajectories.csv")));
    let [truth, estimates] =
        ["true_biomass", "estimated_biomass"].map(|column| run.column("assessments", "year=2028", column));
    close(mean(&estimates), mean(&truth), 0.15);
}

#[test]
fn the_catch_options_follow_from_the_estimates() {
    let (desk, scenario) = (desk(), format!("{FIT}{LOOP}"));
    let fit = desk.run(FIT, &[]);
    let advise = |keys: &str| {
        let rule = format!(
            "procedures.p.rule={{kind='ices-advice', f_target=0.3, intermediate_year='estimated-f', {keys}}}"
        );
        desk.command("advise", &scenario, &["--set", &rule]).succeeded()
    };
    let [numbers, f] = ["numbers", "f_at_age"]
        .map(|name| fit.column("estimates", &format!("quantity={name} year=2025"), "value"));
    let survivors = |age: usize| numbers[age] * libm::exp(-f[age] - 0.25);
    let ssb =
        0.18 * survivors(0) + 0.88 * survivors(1) + 1.7 * survivors(2) + 2.5 * (survivors(3) + survivors(4));
    let by_rule = |keys: &str| advise(keys).rows("catch_options", "").remove(0);
    close(by_rule("b_trigger=1e7, b_lim=1e6, variant='b'").number("f_bar"), 0.075, 1e-12);
    let limit = 1.15 * by_rule("b_trigger=1").number("next_spawning_biomass");
    close(
        by_rule(&format!("b_trigger={limit}, b_lim={limit}, variant='msy'")).number("next_spawning_biomass"),
        limit,
        1e-6,
    );
    let sloped = by_rule("b_trigger=1e6");
    all_close(
        &["spawning_biomass", "f_bar"].map(|column| sloped.number(column))[..],
        &[ssb, 0.3 * ssb / 1e6],
        1e-3,
    );
}

#[test]
fn a_grid_chooses_the_best_combination_that_meets_the_target() {
    let tuning = "[tuning.t]
        procedure = 'p'
        parameters = { f_target = { between = [0.1, 0.5], step = 0.2 }, b_trigger = { between = [1e5, 3e5], step = 2e5 } }
        targets.low = 0.2
        maximise = 'mean_catch'
        [metrics.low]
        variable = 'f_bar'
        better = 'lower'";
    let sets = [
        "--set",
        "procedures.p={estimator='perfect', rule={kind='ices-advice', f_target=0.3, b_trigger=1}}",
        "--set",
        "simulation.years=20",
    ];
    let scenario = format!("{FIT}{LOOP}{tuning}")
        .replace("data_lag = 2\ndata_lags.winter = 1\n", "")
        .replace("report = false", "");
    let run = desk().command("tune", &scenario, &sets).succeeded();
    let feasible = run.column("grid_trials", "metric=mean_catch meets_targets=true", "value");
    assert!((2..12).contains(&feasible.len()));
    assert_eq!(
        run.column("tuning", "metric=mean_catch", "value"),
        [feasible.into_iter().fold(0.0, f64::max); 2]
    );
    assert!(run.text("report.html").contains("the combination chosen"));
}

#[test]
fn the_estimates_follow_the_stock_through_a_closure() {
    let run = desk().run(&format!("{FIT}{LOOP}"), &["procedures.p.rule.f_target=0", "simulation.years=8"]);
    let [truth, estimates] =
        ["true_biomass", "estimated_biomass"].map(|column| run.column("assessments", "year=2032", column));
    close(mean(&estimates), mean(&truth), 0.12);
}

#[test]
fn a_future_without_process_error_gets_a_warning() {
    let scenario = format!(
        "{FIT}[operating_models.stock]
from = 'estimators.sam'
[projections.catches]
from = 'estimators.sam'
catch = 1000
[procedures.p]
rule = {{ kind = 'constant-catch', catch = 1000 }}
[simulation]
replicates = 2
years = 2
"
    );
    let warnings = |sets: &[&str]| desk().run(&scenario, sets).stderr.matches("none is simulated").count();
    assert_eq!(warnings(&[]), 2);
    let errors =
        ["operating_models.stock.errors=fitted", "projections.catches.errors.process.kind=lognormal"];
    assert_eq!(warnings(&errors), 0);
}
