//! Each rule and limit against a case worked by hand, and the real years before the first TAC.

use crate::support::*;

/// The index `a` ends 1, 2, 3, 4, 5 and `b` is flat. The stock has B = 300, K = 1000 and f_msy = 0.2 in 2006.
const STOCK: &str = "[data]
file = 'hand.csv'
indices = { a = {}, b = {} }
[operating_models.known]
model = 'production'
r = 0.4
k = 1000
initial_depletion = 0.3
q = { a = 0.01, b = 0.1 }
[simulation]
replicates = 1
years = 1
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("hand.csv", "year,catch,a,b\n2000,84,2,30\n2001,84,1,30\n2002,84,2,30\n2003,84,3,30\n2004,84,4,30\n2005,84,5,30\n");
    desk
}

fn attempt(rule: &str, rest: &str) -> Run {
    desk().try_run(&format!("{STOCK}[procedures.p]\nrule = {{ {rule} }}\n{}", rest.replace("; ", "\n")), &[])
}

#[track_caller]
fn gives(rule: &str, rest: &str, tac: f64) {
    close(attempt(rule, rest).succeeded().column("trajectories", "", "tac")[0], tac, 1e-9);
}

#[test]
fn the_index_rules_match_cases_worked_by_hand() {
    let (slope, free) = (libm::log(5.0 / 3.0) / 2.0, "initial_tac = 100; max_change = 2");
    gives(
        "kind = 'index-slope', index = 'a', years = 3, gain = 2, gain_down = 9",
        free,
        100.0 * (1.0 + 2.0 * slope),
    );
    gives(
        "kind = 'index-slope', index = 'a', years = 2, gain = 9, gain_down = 0.5",
        "data_lag = 5",
        84.0 * (1.0 + 0.5 * libm::log(0.5)),
    );
    gives("kind = 'index-slope', indices = { a = 1, b = 3 }, years = 3", free, 100.0 * (1.0 + slope / 4.0));
    gives(
        "kind = 'slope-and-target', index = 'a', years = 3, target = 6, target_gain = 9, target_gain_down = 0.1",
        free,
        100.0 * (0.8 + slope),
    );
    gives("kind = 'index-target', index = 'a', catch = 100, target = 6, limit = 2", "", 62.5);
    gives("kind = 'index-target', index = 'a', catch = 100, target = 6, limit = 4", "", 28.125);
    gives(
        "kind = 'index-target', indices = { a = 1, b = 1 }, relative_to = [2000, 2000], catch = 100, target = 2, limit = 1",
        "",
        62.5,
    );
    gives("kind = 'ices-2-over-3', index = 'a'", free, 225.0);
    gives("kind = 'ices-2-over-3', index = 'a'", "initial_tac = 100", 120.0);
    gives("kind = 'ices-2-over-3', index = 'b', multiplier = 0.5", "initial_tac = 100", 80.0);
    gives(
        "kind = 'ices-2-over-3', index = 'b', multiplier = 0.5",
        "initial_tac = 100; max_decrease = 0.3",
        70.0,
    );
    gives("kind = 'ices-rb', index = 'a', trigger = 4", "initial_tac = 100", 112.5);
    gives("kind = 'ices-rb', index = 'b', trigger = 20", "initial_tac = 100", 70.0);
    gives("kind = 'ices-rb', index = 'b', trigger = 20", "initial_tac = 100; max_increase = 0.1", 70.0);
    gives("kind = 'ices-rb', index = 'b', trigger = 40", "initial_tac = 100", 37.5);
    gives("kind = 'ices-chr', index = 'a', trigger = 10, harvest_rate = 20", "", 25.0);
    gives("kind = 'ices-chr', index = 'a', trigger = 10, harvest_rate = 20", "data_lags.a = 2", 16.0);
    gives(
        "kind = 'expression', tac = 'mean(a, 2) / mean(a, year - 5, year - 3) + mean(catch, 2001, 2002) + slope(a, n)', parameters.n = 3",
        "",
        86.25 + slope,
    );
}

#[test]
fn the_stepped_rule_gives_the_swordfish_tac() {
    let (desk, shipped) = (Desk::new(), repository("scenarios/swordfish-procedures.toml"));
    for (ratio, tac) in
        [(1.6364, 14_769.0), (1.15, 10_958.0), (1.1499, 9_528.0), (0.4, 4_764.0), (9.0, 17_628.0)]
    {
        let rows: String = (1992..1999)
            .map(|year| format!("{year},9000,{},1\n", if year < 1995 { 1.0 } else { ratio }))
            .collect();
        desk.write("index.csv", format!("year,catch,cpue,cpue_weight\n{rows}"));
        let run = desk.mse(&[
            "advise",
            shipped.to_str().unwrap(),
            "--procedure",
            "stepped",
            "--set",
            "data.file=index.csv",
            "--json",
        ]);
        assert_eq!(run.succeeded().json()["advice"][0]["tac"].as_f64().unwrap().round(), tac);
    }
}

#[test]
fn the_rules_on_an_estimate_match_cases_worked_by_hand() {
    let perfect = "estimator = 'perfect'";
    gives("kind = 'ices-msy', b_trigger = 0.8", perfect, 45.0);
    // At 40% depletion the catch is 0.2 × 400 = 80, and 30% lies two thirds of the way from 10% to 40%.
    gives("kind = 'forty-ten'", perfect, 80.0 * 2.0 / 3.0);
    gives("kind = 'forty-ten', ramp = 'rate'", perfect, 40.0);
    gives("kind = 'forty-ten', depletion_trigger = 0.25", perfect, 60.0);
    gives("kind = 'forty-ten', depletion_limit = 0.35", perfect, 0.0);
    gives("kind = 'f-01'", perfect, 54.0);
    // The rate is 0.5, and C = 0.5 (300 + 384 − C) / 2.
    gives("kind = 'constant-effort', index = 'a', effort = 50", perfect, 136.8);
    gives(
        "kind = 'expression', tac = 'catch_at(f_01) + msy * depletion + b_msy * f_msy / b_ratio * f_ratio + year - last_data_year'",
        perfect,
        85.0 + 100.0 * 1.4 / 0.6,
    );
}

#[test]
fn each_limit_binds_where_it_should() {
    let stick = "kind = 'hockey-stick', f_target = 1, b_trigger = 0.5";
    for (limits, tac, name) in [
        ("initial_tac = 40; max_increase = 0.25; max_decrease = 0.1", 50.0, "max-change"),
        ("initial_tac = 100; max_change = 0.5; max_decrease = 0.1", 90.0, "max-change"),
        ("initial_tac = 100; max_increase = 0.1", 60.0, ""),
        ("initial_tac = 100; max_change = 0.1; limits_above = 'trigger'", 90.0, "max-change"),
        ("initial_tac = 100; max_change = 0.1; limits_above.b_ratio = 0.7", 60.0, ""),
        ("initial_tac = 58; min_change = 0.05", 58.0, "min-change"),
        ("initial_tac = 55; min_change = 0.05", 60.0, ""),
        ("initial_tac = 58; min_change = 0.05; max_tac = 57", 57.0, "max-tac"),
    ] {
        let run = attempt(stick, &format!("estimator = 'perfect'; {limits}")).succeeded();
        close(run.column("trajectories", "", "tac")[0], tac, 1e-12);
        assert_eq!(run.row("assessments", "").text("limit"), name, "{limits}");
    }
}

#[test]
fn a_rule_that_cannot_work_is_refused() {
    for (rule, rest, part) in [
        (
            "kind = 'index-target', indices = { a = 1, b = 1 }, catch = 1, target = 2, limit = 1",
            "",
            "different units",
        ),
        ("kind = 'index-slope', index = 'a', relative_to = [2000, 2001]", "", "no effect"),
        (
            "kind = 'stepped-index', index = 'a', catch = 1, steps = [[0, 1]], relative_to = [2003, 2005]",
            "data_lag = 2",
            "only through 2004",
        ),
        ("kind = 'stepped-index', index = 'a', catch = 1, steps = [[1, 1]]", "", "rise from 0"),
        ("kind = 'index-slope', index = 'a'", "max_change = 0.1; limits_above = 'trigger'", "no trigger"),
        ("kind = 'index-slope', index = 'a'", "data_lags.b = 2", "does not read"),
        ("kind = 'expression', tac = '0.1 * biomas'", "", "0.1 * biomas\n            ^^^^^^"),
        ("kind = 'expression', tac = '0.1 * biomass'", "", "needs an estimate"),
        ("kind = 'expression', tac = '1', parameters.x = 1", "", "does not use it"),
        ("kind = 'expression', tac = 'mean(a, year - 2, year)'", "", "only through 2005"),
        ("kind = 'expression', tac = 'mean(a, last_tac)'", "", "whole numbers"),
    ] {
        attempt(rule, rest).refused(&[part, "scenario.toml:"]);
    }
}

#[test]
fn a_hockey_stick_as_a_formula_gives_the_built_in_tacs() {
    let formula = "rule = { kind = 'expression', tac = 'catch_at((0.1 + (top - 0.1) * clamp((b_ratio - 0.4) / (1 - 0.4), 0, 1)) * f_msy)', parameters.top = 0.8 }";
    let stick =
        "rule = { kind = 'hockey-stick', f_target = 0.8, f_min = 0.1, b_trigger = 1.0, b_limit = 0.4 }";
    for (scenario, estimator) in
        [("tests/acceptance/benchmark.toml", "schaefer"), ("benches/vpa.toml", "vpa")]
    {
        let sets = [("a", stick), ("b", formula)].map(|(name, rule)| {
            format!("procedures.{name}={{ estimator = '{estimator}', interval = 2, {rule} }}")
        });
        let run = Desk::new()
            .run_shipped(scenario, &[&sets[0], &sets[1], "simulation.replicates=20", "output.detail=full"]);
        assert_eq!(
            run.column("trajectories", "procedure=a", "tac"),
            run.column("trajectories", "procedure=b", "tac")
        );
    }
}

#[test]
fn a_formula_defines_a_metric() {
    let desk = Desk::new();
    let metrics = "[metrics]\nshare.expression = 'catch / msy'\nboth.expression = 'b_ratio >= 1 and f_ratio <= 1'\nvariation.expression = 'abs(catch / last_catch - 1)'\n";
    let run = desk.run(&format!("{BASE}{metrics}"), &[]);
    let value = |metric: &str| run.value("performance", &format!("metric={metric}"));
    close(value("share"), value("mean_catch") / run.estimate("msy"), 1e-12);
    assert_eq!(
        (value("both"), run.row("metrics", "metric=both").text("is_a_share")),
        (value("p_green"), "true")
    );
    let last = table_at(&desk.path("swordfish.csv")).pop().unwrap().number("catch");
    let steps = |years: &[f64]| {
        years
            .iter()
            .zip([last].iter().chain(years))
            .map(|(now, before)| (now / before - 1.0).abs())
            .collect::<Vec<_>>()
    };
    close(
        value("variation"),
        mean(&run.column("trajectories", "", "catch").chunks(12).flat_map(steps).collect::<Vec<_>>()),
        1e-12,
    );
    desk.try_run(BASE, &["metrics.bad.expression='1 / (year - 2001)'"]).refused(&["2001 of replicate 1"]);
    close(
        desk.run(BASE, &["metrics.one.expression='if(year == 2001, 7, missing)'"])
            .value("performance", "metric=one"),
        7.0,
        1e-12,
    );
}

#[test]
fn real_years_and_agreed_tacs_come_before_the_first_decision() {
    let desk = Desk::new();
    let sets = [
        "data.conditioning_year=1995",
        "simulation.agreed_tacs={ 1999 = 9000, 2000 = 8000 }",
        "procedures.hockey.max_change=0.01",
        "procedures.hockey.interval=3",
    ];
    let run = desk.run(
        &BASE.replace(
            "errors.process",
            "errors.implementation = { kind = 'lognormal', sigma = 0.1 }\nerrors.process",
        ),
        &sets,
    );
    let recorded = table_at(&desk.path("swordfish.csv"));
    for row in &recorded[recorded.len() - 3..] {
        let year = format!("year={}", row.text("year"));
        assert!(run.column("trajectories", &year, "catch").iter().all(|&catch| catch <= row.number("catch")));
        assert_eq!(
            run.column("trajectories", &format!("{year} replicate=1"), "catch"),
            [row.number("catch")]
        );
        assert_eq!(run.column("observations", &year, "observed"), [row.number("cpue"); 40]);
    }
    assert!(
        sd(&run.column("trajectories", "year=1998", "biomass")) > 0.0
            && sd(&run.column("trajectories", "year=1999", "catch")) > 0.0
    );
    assert_eq!(run.column("trajectories", "replicate=1", "tac")[3..5], [9000.0, 8000.0]);
    assert!(run.column("trajectories", "year=2001", "tac").iter().all(|tac| (7920.0..=8080.0).contains(tac)));
    assert_eq!(run.column("assessments", "replicate=1", "year"), [2001.0, 2004.0, 2007.0]);
    // The fit that conditions the truth is that of the data cut by hand.
    desk.write("cut.csv", read(desk.path("swordfish.csv")).split("1996,").next().unwrap());
    assert_eq!(desk.run(BASE, &["data.file=cut.csv"]).text("estimates.csv"), run.text("estimates.csv"));
    desk.try_run(BASE, &["simulation.agreed_tacs.2000=1"]).refused(&["1999 has no TAC"]);
}

#[test]
fn a_target_far_from_the_recorded_index_gets_a_warning() {
    let (desk, scenario) = (Desk::new(), BASE.replace("replicates = 40", "replicates = 2"));
    for (keys, warns) in [
        ("target = 240", false),
        ("target = 1.2", true),
        ("target = 1.2, relative_to = [1990, 1995]", false),
        ("target = 240, relative_to = [1990, 1995]", true),
    ] {
        let rule =
            format!("procedures.level.rule={{ kind = 'index-target', catch = 9000, limit = 0.5, {keys} }}");
        assert_eq!(desk.run(&scenario, &[&rule]).stderr.contains("the same unit"), warns, "{keys}");
    }
}
