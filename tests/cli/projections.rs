//! Projections against the closed loop, and against their own definitions.

use crate::support::*;

const DRAWS: &str =
    "uncertainty.boot={estimator='schaefer', method='bootstrap', replicates=200, quantities=['r']}";

fn project(settings: &str, more: &[&str]) -> Run {
    let projection = format!("projections.ahead={{from='uncertainty.boot', years=12, {settings}}}");
    Desk::new().run(BASE, &[&[DRAWS, &projection], more].concat())
}

#[test]
fn a_constant_catch_gives_the_risks_that_the_closed_loop_does() {
    let same = [
        "operating_models.base.from=uncertainty.boot",
        "procedures.hockey.rule={kind='constant-catch', catch=11000}",
        "procedures.hockey.estimator=perfect",
        "simulation.replicates=200",
    ];
    let run =
        project("catch=11000, errors.process={kind='lognormal', sigma=0.1}, reference_year=1999", &same);
    let risk = |metric: &str| run.value("risks", &format!("year=2010 metric={metric}"));
    let (first, last) = (run.rows("trajectories", "year=1999"), run.rows("trajectories", "year=2010"));
    let share = |holds: &dyn Fn(usize) -> bool| (0..200).filter(|&i| holds(i)).count() as f64 / 200.0;
    close(risk("p_green"), run.row("kobe", "year=2010 quadrant=green").number("share"), 1e-12);
    assert_eq!(risk("p_no_overfishing"), share(&|i| last[i].number("f_ratio") <= 1.0));
    assert_eq!(risk("p_not_overfished"), share(&|i| last[i].number("b_ratio") >= 1.0));
    assert_eq!(risk("p_above_reference"), share(&|i| last[i].number("biomass") > first[i].number("biomass")));
    close(risk("p_collapse"), run.value("performance", "metric=p_collapse"), 1e-12);
}

#[test]
fn options_go_year_by_year_and_effort_takes_the_biomass_that_its_index_sees() {
    let run = project(
        "",
        &[
            "projections.ahead={from='estimators.schaefer', catch=[[5000, 7000]], f=0.5, effort=50, catchability_creep=0.1}",
        ],
    );
    let medians = |filter: &str| run.column("projected", filter, "median");
    assert_eq!(medians("control=catch variable=catch")[..3], [5000.0, 7000.0, 7000.0]);
    close(medians("control=f variable=f_ratio")[5], 0.5, 1e-12);
    let biomass = medians("control=effort variable=biomass");
    close(
        medians("control=effort variable=catch")[1],
        run.estimate("q") * 1.21 * 50.0 * (biomass[1] + biomass[2]) / 2.0,
        1e-12,
    );
}

#[test]
fn the_rebuilding_catch_is_the_largest_that_meets_its_chance() {
    let run = project("rebuild={year=2008, probability=0.6}", &[]);
    let catch = run.row("rebuilding", "").number("catch");
    let chances = project(&format!("catch=[{catch}, {}]", catch + 0.01), &[]).column(
        "risks",
        "year=2008 metric=p_not_overfished",
        "value",
    );
    assert_eq!(chances, [0.6, 0.595]);
    let hopeless = project("rebuild={year=2000, probability=0.9}", &[]);
    assert_eq!(hopeless.row("rebuilding", "").text("catch"), "");
    hopeless.says(&["even a closure"]);
}

#[test]
fn the_catch_profile_is_the_chance_of_overfishing() {
    let catch = project("f=1", &[]).row("catch_profiles", "year=1999 probability=0.3").number("catch");
    close(
        project(&format!("catch={catch}"), &[]).value("risks", "year=1999 metric=p_no_overfishing"),
        0.7,
        0.01,
    );
}

#[test]
fn senseless_projections_are_refused() {
    let cases = [
        ("", "nothing to try"),
        ("catch=1, catchability_creep=0.02", "no effect"),
        ("effort=1, catchability_creep=2", "over 50%"),
        ("f=1, reference_year=2005", "no biomass for 2005"),
        ("rebuild={year=2050, probability=0.5}", "raise `years`"),
        ("catch={from=0, to=1e9, step=1}", "larger `step`"),
        ("catch=[1, 1]", "twice"),
    ];
    for (settings, message) in cases {
        Desk::new()
            .try_run(FIT, &[&format!("projections.p={{from='estimators.fit', {settings}}}")])
            .refused(&[message]);
    }
}
