//! Faults in the input, each of which must be named before any work is done.

use crate::support::*;

#[test]
fn a_fault_in_the_scenario_names_its_line_key_and_fix() {
    let cases: &[(&str, &str, &[&str])] = &[
        (
            "replicates",
            "replicats",
            &["scenario.toml:19", "simulation.replicats", "did you mean `replicates`?"],
        ),
        (
            "f_target",
            "f_targt",
            &["scenario.toml:16", "procedures.hockey.rule.f_targt", "did you mean `f_target`?"],
        ),
        ("hockey-stick", "hockey_stick", &["scenario.toml:16", "did you mean `hockey-stick`?"]),
        ("model =", "modle =", &["scenario.toml:6", "did you mean `model`?"]),
        ("[procedures.", "[procedure.", &["scenario.toml:14", "did you mean `procedures`?"]),
        (
            "estimator = \"schaefer\"",
            "estimator = \"shaefer\"",
            &["scenario.toml:15", "did you mean `schaefer`?"],
        ),
        ("estimators.schaefer\"", "schaefer\"", &["scenario.toml:10", "did you mean `estimators.schaefer`?"]),
        ("observation.cpue", "observation.cpeu", &["scenario.toml:12", "did you mean `cpue`?"]),
        ("indices.cpue", "indices.cpu", &["scenario.toml:3", "no column `cpu`", "did you mean `cpue`?"]),
        ("sigma = 0.1", "sigma = -0.1", &["scenario.toml:11", "at least 0"]),
        ("sigma = 0.1", "sigma = nan", &["scenario.toml:11", "finite"]),
        ("sigma = 0.1", "sigma = 20", &["scenario.toml:11", "log scale"]),
        ("sigma = 0.1", "rho = 0.5", &["scenario.toml:11", "needs residuals"]),
        ("years = 12", "years = \"12\"", &["scenario.toml:20", "a whole number"]),
        ("years = 12", "years = 12\nyears = 13", &["scenario.toml:21", "not valid TOML"]),
        ("f_target = 0.8, ", "", &["scenario.toml:16", "`f_target` is missing"]),
        ("b_limit = 0.4", "b_limit = 1.4", &["scenario.toml:16", "not below `b_trigger`"]),
        ("swordfish.csv", "absent.csv", &["scenario.toml:2", "absent.csv", "no such file"]),
        ("estimator = \"schaefer\"", "", &["scenario.toml:14", "needs an estimate"]),
        (
            "from = \"estimators.schaefer\"",
            "model = \"production\"\nr = 0.1\nk = 50000",
            &["cannot bear the recorded catches"],
        ),
        (
            "from = \"estimators.schaefer\"",
            "model = \"production\"\nr = 0.46\nk = 119500",
            &["add `q.cpue`", "about 0.0039"],
        ),
        ("[data]", "format = 2\n[data]", &["scenario.toml:1", "at most 1"]),
    ];
    let desk = Desk::new();
    for (from, to, parts) in cases {
        assert!(BASE.contains(from));
        desk.try_run(&BASE.replacen(from, to, 1), &[]).refused(parts);
        desk.mse(&["check", "scenario.toml"]).refused(parts);
    }
}

#[test]
fn a_key_without_effect_is_an_error() {
    let desk = Desk::new();
    for set in [
        "operating_models.base.r=0.3",
        "operating_models.base.q.cpue=0.1",
        "operating_models.base.errors.process.replace=false",
        "operating_models.base.errors.catch={kind='normal', sigma=1, centre='mean'}",
        "operating_models.base.errors.observation.cpue={kind='arima', order=[1,0,0], ar=[0.5]}",
        "procedures.hockey.rule.catch=100",
        "procedures.fixed={rule={kind='constant-catch', catch=1}, data_lag=2}",
        "procedures.known={estimator='perfect', rule={kind='constant-f', f=1}, on_failure='close'}",
        "estimators.schaefer.priors.p={kind='normal', mean=1, sigma=1}",
        "estimators.schaefer.fixed.r=0.3",
        "estimators.spare={model='shortcut', errors={kind='lognormal', sigma=0.1}}",
        "metrics.low={variable='catch', probability=0.1}",
        "simulation.first_year=2001",
    ] {
        desk.try_run(BASE, &[set]).refused(&["no effect"]);
    }
}

#[test]
fn a_fault_in_the_data_names_its_line_and_cause() {
    let cases: &[(&str, &str, &[&str])] = &[
        ("1960,3828", "1960,-3828", &["swordfish.csv:12", "catch is negative"]),
        ("1960,3828", "1959,3828", &["swordfish.csv:12", "1959 is repeated", "line 11"]),
        ("1960,3828,\n", "", &["swordfish.csv:12", "1960 is missing"]),
        ("1960,3828", "\n\n1960,", &["swordfish.csv:14", "catch is missing"]),
        ("1960,3828", "1960,3,828", &["swordfish.csv:12", "4 cells"]),
        ("1960,3828", "1960,inf", &["swordfish.csv:12", "not a number"]),
        ("1960,3828", "1960.5,3828", &["swordfish.csv:12", "not a calendar year"]),
        ("501.05", "0", &["swordfish.csv:16", "column `cpue`", "above zero"]),
        ("year,catch", "year,landings", &["swordfish.csv:1", "no column `catch`"]),
    ];
    for (from, to, parts) in cases {
        let desk = Desk::new();
        desk.edit("swordfish.csv", from, to);
        desk.try_run(BASE, &[]).refused(parts);
    }
}

#[test]
fn bad_usage_exits_with_2() {
    let desk = Desk::new();
    desk.write("scenario.toml", BASE);
    desk.mse(&["run", "absent.toml"]).refused(&["absent.toml", "no such file"]);
    desk.mse(&["run", "scenario.toml", "--threads", "0"]).refused(&["--threads"]);
    desk.mse(&["run", "scenario.toml", "--set", "seed"]).refused(&["--set seed"]);
    desk.try_run("", &[]).refused(&["nothing to do"]);
    desk.try_run("extends = 'scenario.toml'", &[]).refused(&["circular"]);
}

#[test]
fn users_text_stays_text() {
    let title = "title=<script>alert(1)</script>";
    let procedure = r#"procedures."=1+1,\"<img src=x>".rule={kind='constant-catch', catch=9000}"#;
    let run = Desk::new().run(BASE, &[title, procedure, "data.unit=</text><img>"]);
    let report = run.text("report.html");
    assert!(!report.contains("<script>alert") && !report.contains("<img"));
    assert!(report.contains(">=1+1,&quot;&lt;img src=x&gt;<"));
    for table in ["performance", "trajectories"] {
        assert!(run.rows(table, "").iter().any(|row| row.text("procedure") == "'=1+1,\"<img src=x>"));
    }
}
