//! Tuning, against a closed form and on fresh replicates.

use crate::support::*;

/// Under a constant f, this stock settles at a catch of MSY × f (2 − f) and a B/B_MSY of 2 − f.
const SETTLED: &str = "simulation = { first_year = 2000, years = 200, replicates = 1 }
operating_models.exact = { model = 'production', r = 0.5, k = 1000 }
procedures.steady = { estimator = 'perfect', rule = { kind = 'constant-f', f = 1 } }
metrics.yield = { variable = 'catch', years = [2199, 2199] }
metrics.stock = { variable = 'b_ratio', years = [2199, 2199], better = 'higher' }
[tuning.f]
procedure = 'steady'
parameter = 'f'
between = [0.1, 1.6]
";

fn tune(rest: &str) -> Run {
    Desk::new().command("tune", &format!("{SETTLED}{rest}"), &[])
}

#[test]
fn tuning_finds_the_closed_forms() {
    let setting = |rest: &str| tune(rest).succeeded().column("tuning", "", "setting")[0];
    assert!((0.6995..=0.7).contains(&setting("targets.stock = 1.3")));
    close(setting("maximise = 'yield'\ntargets.stock = 0.5"), 1.0, 0.005);
    assert!(
        (0.7995..=0.8).contains(&setting(
            "maximise = 'yield'\ntargets.stock = 1.2\ntargets.yield = { at_least = 100 }"
        ))
    );
}

#[test]
fn an_unreachable_target_exits_with_1_and_gives_the_nearest_value() {
    let run = tune("targets.stock = 1.95");
    assert_eq!(run.status, Some(1));
    run.says(&["The nearest value is procedures.steady.rule.f = 0.1", "stock 1.900"]);
    assert!(!run.out.join("tuned.toml").exists());
}

#[test]
fn a_tuning_that_cannot_work_is_refused() {
    tune("targets.yield = 100").refused(&["neither higher nor lower is better"]);
    tune("targets.stok = 1").refused(&["did you mean `stock`"]);
    let desk = Desk::new();
    let with = |set: &str| desk.command("tune", &format!("{SETTLED}targets.stock = 1.3"), &["--set", set]);
    with("tuning.f.parameter=g").refused(&["no numeric setting `g`"]);
    with("tuning.f.between=[-1, 1]").refused(&["cannot try", "at least 0"]);
    desk.command("tune", BASE, &[]).refused(&["nothing to tune"]);
}

#[test]
fn the_swordfish_hockey_stick_holds_its_target_on_fresh_replicates() {
    let desk = Desk::new();
    let tuning = "[tuning.seventy]\nprocedure = 'hockey_stick'\nparameter = 'f_target'\nbetween = [0.4, 1.2]\ntargets.green_from_2009 = 0.7";
    desk.write("tuning.toml", format!("extends = {:?}\n{tuning}", repository("scenarios/swordfish.toml")));
    let run =
        desk.mse(&["tune", "tuning.toml", "--out", "tuned", "--set", "output.detail=summary"]).succeeded();
    let found = run.row("tuning", "metric=green_from_2009");
    assert!((0.7..0.701).contains(&found.number("value")), "{found:?}");
    let green = |sets: &[&str]| {
        desk.try_file(&desk.path("tuned/tuned.toml"), sets)
            .succeeded()
            .row("performance", "operating_model=all procedure=hockey_stick metric=green_from_2009")
    };
    assert_eq!(green(&[]).text("value"), found.text("value"));
    assert_eq!(green(&["seed=1999"]).text("value"), found.text("fresh_value"));
    let other = green(&["seed=77"]);
    assert!((other.number("value") - 0.7).abs() < 3.0 * 2f64.sqrt() * other.number("mc_se"), "{other:?}");
    run.is_finite();
}
