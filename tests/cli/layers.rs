//! The order of the layers, and where their paths lead.

use crate::support::*;

fn replicates(run: Run) -> usize {
    run.succeeded().rows("reference_points", "").len()
}

#[test]
fn each_layer_overrides_the_one_before() {
    let desk = Desk::new();
    desk.write("base.toml", BASE);
    desk.write("cases/scenario.toml", "extends = '../base.toml'\nsimulation.replicates = 7");
    let (run, variable) = (["run", "cases/scenario.toml"], [("MSE_SIMULATION__REPLICATES", "5")]);
    assert_eq!(replicates(desk.mse(&run)), 7);
    assert_eq!(replicates(desk.mse_with(&variable, &run)), 5);
    assert_eq!(
        replicates(desk.mse_with(&variable, &[&run[..], &["--set", "simulation.replicates=3"]].concat())),
        3
    );
    desk.mse(&[&run[..], &["--set", "data.file=swordfish.csv"]].concat()).succeeded();
    assert_eq!(desk.mse(&run).text("manifest.json").matches("\"inputs/").count(), 3);
}

#[test]
fn a_fault_is_traced_to_the_layer_that_set_it() {
    let desk = Desk::new();
    desk.write("base.toml", BASE.replace("years = 12", "years = 0"));
    desk.write("scenario.toml", "extends = 'base.toml'");
    desk.mse(&["check", "scenario.toml"]).refused(&["base.toml:20"]);
    desk.mse_with(&[("MSE_SIMULATION__YEARS", "many")], &["check", "scenario.toml"])
        .refused(&["MSE_SIMULATION__YEARS"]);
    desk.mse(&["check", "scenario.toml", "--set", "simulation.years=-1"])
        .refused(&["--set simulation.years=-1"]);
    desk.write("scenario.toml", BASE);
    desk.mse_with(&[("MSE_SEDE", "3")], &["check", "scenario.toml"]).refused(&["did you mean `seed`?"]);
    desk.mse_with(&[("MSE_HOME", "/opt")], &["check", "scenario.toml"])
        .succeeded()
        .says(&["MSE_HOME", "was not used"]);
}

#[test]
fn a_new_kind_drops_the_keys_of_the_old_one() {
    let run = Desk::new().run(BASE, &["procedures.hockey.rule={kind='constant-catch', catch=9000}"]);
    close(run.value("performance", "metric=mean_catch"), 9000.0, 0.02);
}

#[test]
fn names_keep_their_order_and_their_letter_case() {
    let desk = Desk::new();
    desk.write(
        "scenario.toml",
        format!("{BASE}[procedures.Fixed]\nrule = {{ kind = 'constant-catch', catch = 1 }}"),
    );
    let run = desk
        .mse_with(&[("MSE_PROCEDURES__FIXED__RULE__CATCH", "2")], &["run", "scenario.toml", "--json"])
        .succeeded();
    let rows = run.rows("performance", "metric=mean_catch");
    assert_eq!(
        (rows[0].text("procedure"), rows[1].text("procedure"), rows[1].number("value")),
        ("hockey", "Fixed", 2.0)
    );
    let summary: serde_json::Value = serde_json::from_str(&run.stdout).unwrap();
    assert_eq!(summary["performance"][2]["value"], rows[0].number("value"));
}

#[test]
fn replacing_the_data_warns_of_an_index_that_keeps_its_own_file() {
    let (desk, scenario) =
        (Desk::new(), FIT.replace("indices.cpue = {}", "indices.cpue.file = 'swordfish.csv'"));
    desk.write("new.csv", read(desk.path("swordfish.csv")));
    desk.run(&scenario, &["data.file=new.csv"]).says(&["its own `file`: `cpue`"]);
    desk.write("base.toml", &scenario);
    desk.run("extends = 'base.toml'\ndata.file = 'new.csv'", &[]).says(&["its own `file`: `cpue`"]);
    for sets in [&[][..], &["data.indices.cpue.file=new.csv", "data.file=new.csv"]] {
        assert!(!desk.run(&scenario, sets).stderr.contains("its own `file`"));
    }
}
