//! Stock–recruit curves, the biology of reference points, and drawn parameters, against values worked by hand.

use crate::groundfish;
use crate::support::*;
use libm::{exp, log};

/// Every fish is mature and weighs 1, and M is 0.2. So the spawning biomass per recruit is 1 / (1 − exp(−Z)).
const STOCK: &str = "[operating_models.s]
model = 'age'
ages = [1, 2]
natural_mortality = 0.2
weight_at_age = 1
maturity = 1
selectivity = 1
recruitment = { kind = 'beverton-holt', r0 = 1000, steepness = 0.7 }
[simulation]
first_year = 2001
replicates = 1
years = 1
";

fn per_recruit(f: f64) -> f64 {
    1.0 / (1.0 - exp(-0.2 - f))
}

fn vpa(desk: &Desk, keys: &str) -> String {
    groundfish::simulate(desk, 4, 0.1);
    format!("{}[estimators.fit]\nmodel = 'vpa'\nindices = ['survey']\n{keys}\n", groundfish::data())
}

#[test]
fn reference_points_use_the_mean_biology_of_the_chosen_years() {
    let desk = Desk::new();
    desk.write("w.csv", "year,1,2\n2001,1,1\n2002,2,2\n2003,3,3\n2004,7,7\n");
    let sets =
        ["operating_models.s.recruitment.kind=mean", "operating_models.s.weight_at_age={ file = 'w.csv' }"];
    let with = |more: &str| desk.try_run(STOCK, &[sets[0], sets[1], more]);
    let unfished = |more: &str| with(more).succeeded().row("reference_points", "").number("b_unfished");
    close(unfished("seed=1"), 4.0 * 1000.0 * per_recruit(0.0), 1e-12);
    close(unfished("operating_models.s.biology_years=[2001, 2002]"), 1.5 * 1000.0 * per_recruit(0.0), 1e-12);
    close(unfished("data.biology.biology_years=[2004, 2004]"), 7.0 * 1000.0 * per_recruit(0.0), 1e-12);
    with("operating_models.s.biology_years=[2003, 2005]").refused(&["biology_years", "2001 to 2004"]);
    for key in ["operating_models.s", "data.biology"] {
        desk.try_run(STOCK, &[&format!("{key}.biology_years=[2001, 2002]")]).refused(&["no effect", key]);
    }
}

#[test]
fn a_steepness_of_one_is_constant_recruitment_and_a_new_kind_drops_the_steepness() {
    let desk = Desk::new();
    let points =
        |set: &str| desk.run(STOCK, &[set, "operating_models.s.proxy=f-spr"]).row("reference_points", "");
    let (one, mean) = (
        points("operating_models.s.recruitment.steepness=1"),
        points("operating_models.s.recruitment.kind=mean"),
    );
    for points in [one, mean] {
        close(per_recruit(points.number("f_msy")), 0.4 * per_recruit(0.0), 1e-9);
        close(points.number("b_msy"), 400.0 * per_recruit(0.0), 1e-9);
    }
    desk.try_run(STOCK, &["operating_models.s.recruitment.steepness=1.01"]).refused(&["at most 1"]);
    desk.try_run(&STOCK.replace("beverton-holt", "mean"), &[]).refused(&["`steepness` has no effect"]);
    desk.run(
        &vpa(&desk, "recruitment = { kind = 'beverton-holt', steepness = 1 }"),
        &["estimators.fit.recruitment.kind=hockey-stick"],
    );
}

#[test]
fn an_f_msy_at_the_crash_rate_gets_a_warning_that_names_the_proxy() {
    let (desk, stick) =
        (Desk::new(), "operating_models.s.recruitment={ kind = 'hockey-stick', breakpoint = 0.5 }");
    let run = desk.run(STOCK, &[stick]);
    run.says(&["crash rate", "hockey-stick", "`proxy`"]);
    close(per_recruit(run.row("reference_points", "").number("f_msy")), 0.5 * per_recruit(0.0), 1e-4);
    let with_spr = |spr: &str| {
        desk.try_run(
            STOCK,
            &[stick, "operating_models.s.proxy=f-spr", &format!("operating_models.s.spr={spr}")],
        )
    };
    assert!(!with_spr("0.7").succeeded().stderr.contains("crash"));
    with_spr("0.3").refused(&["no b_msy"]);

    let fitted = vpa(&desk, "recruitment = { kind = 'hockey-stick', breakpoint = 0.15 }\nspr = 0.15");
    // With equal weights, the yield per recruit never peaks.
    let run = desk.run(&fitted, &["data.biology.weight_at_age=1"]);
    run.says(&["estimators.fit", "crash rate", "`proxy`"]);
    run.estimates(&[("f_crash", run.estimate("f_spr")), ("f_msy", run.estimate("f_spr"))], 1e-4);
}

#[test]
fn a_held_steepness_passes_through_the_recruits_or_is_refused() {
    let desk = Desk::new();
    let scenario = vpa(&desk, "recruitment = { kind = 'beverton-holt', steepness = 0.7 }");
    let run = desk.run(&scenario, &[]);
    let (r0, s0) = (run.estimate("r0"), run.estimate("b_unfished"));
    let pairs = run.rows("curves", "quantity=recruits kind=recorded");
    let curve = |s: f64| 4.0 * 0.7 * r0 * s / (0.3 * s0 + 2.5 * s);
    let ratios: Vec<f64> = pairs.iter().map(|pair| pair.number("y") / curve(pair.number("x"))).collect();
    close(mean(&ratios), 1.0, 1e-9);
    let compensation =
        mean(&pairs.iter().map(|pair| pair.number("y") / pair.number("x") * s0 / r0).collect::<Vec<_>>());
    let least = compensation / (4.0 + compensation);
    let too_low = format!("estimators.fit.recruitment.steepness={}", least - 0.01);
    desk.try_run(&scenario, &[&too_low]).refused(&[
        "cannot fit",
        "recruitment.steepness",
        &format!("above {least:.3}"),
    ]);
    // Near that limit, some refits have no curve. They are counted, and no operating model takes them.
    let run = desk.run(
        &(scenario + "[uncertainty.boot]\nestimator = 'fit'\nmethod = 'bootstrap'\nreplicates = 48\n[operating_models.m]\nfrom = 'uncertainty.boot'"),
        &[&format!("estimators.fit.recruitment.steepness={}", least + 1e-4), "simulation={ replicates = 48, years = 1 }"],
    );
    assert!((1.0..48.0).contains(&run.row("refits", "").number("failed")));
    assert!(run.column("reference_points", "", "b_msy").iter().all(|&b_msy| b_msy > 0.0));
}

#[test]
fn the_terminal_f_of_an_unsurveyed_age_follows_its_neighbours() {
    let desk = Desk::new();
    let scenario = vpa(&desk, "tuning.survey.ages = [1, 5]\nrecruitment.kind = 'mean'");
    let line =
        read(desk.path("catch.csv")).lines().find(|line| line.starts_with("2020,6,")).unwrap().to_owned();
    let catch: f64 = line.rsplit(',').next().unwrap().parse().unwrap();
    desk.edit("catch.csv", &line, &format!("2020,6,{}", 4.0 * catch));
    let f = |run: &Run| run.column("estimates", "quantity=f_at_age year=2020", "value");
    let tied = desk.run(&scenario, &[]);
    close(f(&tied)[5], mean(&f(&tied)[2..5]), 1e-12);
    let estimated = desk.run(&scenario, &["estimators.fit.unsurveyed_f=estimate"]);
    assert!(f(&estimated)[5] > 2.3, "{:?}", f(&estimated));
    estimated.says(&["F at age 6 in 2020", "selectivity"]);
}

#[test]
fn an_impossible_draw_is_found_before_the_run_and_truncation_removes_it() {
    let desk = Desk::new();
    desk.write(
        "scenario.toml",
        STOCK.replace("steepness = 0.7", "steepness = { kind = 'uniform', min = 0.7, max = 0.9 }"),
    );
    let drawn = "operating_models.s.recruitment.steepness={ kind = 'lognormal', median = 0.7, sigma = 0.1 }";
    let check = |replicates: &str| desk.mse(&["check", "scenario.toml", "--set", drawn, "--set", replicates]);
    check("simulation.replicates=1024").succeeded();
    check("simulation.replicates=50000").refused(&[
        "in the draw for replicate",
        "--> --set operating_models.s",
        "truncate",
    ]);
    let truncated = "operating_models.s.recruitment.steepness.truncate=[0.2, 1]";
    desk.mse(&[
        "check",
        "scenario.toml",
        "--set",
        drawn,
        "--set",
        truncated,
        "--set",
        "simulation.replicates=50000",
    ])
    .succeeded();

    // Truncated at its median, the logarithm is half-normal, with a mean of sigma √(2/π).
    let half = "[operating_models.s]\nmodel = 'production'\nr = 0.4\nk = { kind = 'lognormal', median = 1, sigma = 0.5, truncate = [1, 1e9] }
                [simulation]\nfirst_year = 1\nyears = 1\nreplicates = 4000";
    let logs: Vec<f64> =
        desk.run(half, &[]).column("reference_points", "", "b_unfished").into_iter().map(log).collect();
    assert!(logs.iter().all(|&value| value >= 0.0));
    assert!((mean(&logs) - 0.5 * (2.0 / std::f64::consts::PI).sqrt()).abs() < 3.0 * standard_error(&logs));
    desk.try_run(half, &["operating_models.s.k.truncate=[50, 60]"]).refused(&["almost none"]);
}

#[test]
fn resampled_recruitment_has_a_mean_multiplier_of_one_and_median_centring_gets_a_warning() {
    let desk = Desk::new();
    let scenario = vpa(&desk, "recruitment.kind = 'mean'")
        + "[data.surveys.census]\n[operating_models.m]\nfrom = 'estimators.fit'\nq.census = 1
           errors.process = { kind = 'residuals', replace = false }
           [procedures.closed]\nrule = { kind = 'constant-catch', catch = 0 }\n[simulation]\nreplicates = 1\nyears = 19";
    // Without replacement, these years draw each of the 19 residuals once.
    let run = desk.run(&scenario, &[]);
    close(mean(&run.column("observations", "series=census age=1", "observed")), run.estimate("r0"), 1e-9);
    assert!(!run.stderr.contains("centre"));
    desk.run(&scenario, &["operating_models.m.errors.process.centre=median"])
        .says(&["operating_models.m", "Remove `centre`"]);
}

#[test]
fn a_final_run_of_poor_recruitment_gets_a_warning() {
    let desk = Desk::new();
    // At a constant F, each cohort's catches are proportional to its recruits, which fall to a third in 2013.
    let catch =
        |year: i32, age: i32| if year - age < 2012 { 900.0 } else { 300.0 } * exp(-0.5 * f64::from(age));
    let cells: String = (2001..=2020)
        .flat_map(|year| (1..=4).map(move |age| format!("{year},{age},{}\n", catch(year, age))))
        .collect();
    desk.write("catch.csv", format!("year,age,catch\n{cells}"));
    let scenario = "data = { catch_at_age = { file = 'catch.csv', plus_group = false }, biology = { natural_mortality = 0.2, weight_at_age = 1, maturity = 1 } }
                    estimators.fit = { model = 'vpa', terminal_f = 0.3, recruitment.kind = 'mean' }";
    // The 19 pairs have 11 recruitments of 3 and 8 of 1, whose mean is 41/19.
    desk.run(scenario, &[]).says(&["the last 8 recruitments are all below", "average 46"]);
}

#[test]
fn a_curve_that_is_shaped_by_three_years_gets_a_warning() {
    let desk = Desk::new();
    desk.mse(&["init", "--example", "sam"]).succeeded();
    let scenario = "[data]
years = [2021, 2024]
catch_at_age.file = 'data/sam-simulated-catch.csv'
surveys.winter = { file = 'data/sam-simulated-winter.csv', window = [0.1, 0.1] }
surveys.autumn = { file = 'data/sam-simulated-autumn.csv', window = [0.7, 0.7] }
biology = { natural_mortality = 0.25, weight_at_age = 1, maturity = 1 }
[estimators.vpa]
model = 'vpa'
peels = 0
";
    desk.run(scenario, &[]).says(&["is estimated from only"]);
    assert!(!desk.run(scenario, &["data.years=[2000, 2024]"]).stderr.contains("is estimated from only"));
}
