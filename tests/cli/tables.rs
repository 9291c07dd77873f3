//! Operating models, reference points and random draws that tables supply.

use crate::support::*;
use libm::exp;

const SCENARIO: &str = "data.indices.index = { recorded = false, measures = 'total', timing = 'start' }
simulation = { replicates = 18, years = 2 }
procedures.p.rule = { kind = 'expression', tac = 'mean(catch, 1) * mean(index, 1) / 300' }
[operating_models.om]
model = 'tables'
file = 'at_age.csv'
where = { stock = 'A' }
recruitment = { kind = 'beverton-holt', r0 = { file = 'draws.csv', column = 'r0' }, s0 = 400, steepness = 0.75 }
reference_points = { msy = 40, b_msy = 150, f_msy = 0.25 }
history = 'simulated'
q.index = 1
errors.process = { kind = 'table', file = 'errors.csv', column = 'recruits' }
errors.catch = { kind = 'table', file = 'errors.csv', column = 'catch' }
errors.observation.index = { kind = 'table', file = 'errors.csv', column = 'index' }
";

/// The stock has ages 1 and 2+, and one historical year. Each value differs by the replicate i.
fn desk() -> Desk {
    let (desk, rows) = (Desk::new(), |row: &dyn Fn(i32) -> String| (1..=20).map(row).collect::<String>());
    let at_age = |i| {
        format!(
            "A,{i},2000,1,0.2,1,0,0.5,100,0.1\nA,{i},2000,2,0.2,2,1,1,{},0.2\nA,{i},2001,1,0.3,1,0,0.4,NA,NA\nA,{i},2001,2,0.3,3,1,1,NA,NA\n",
            80 + i
        )
    };
    let both =
        rows(&at_age) + &rows(&at_age).replace("A,", "B,").replace("NB,", "NA,").replace(",100,", ",50,");
    desk.write(
        "at_age.csv",
        format!("stock,iter,year,age,m,stock_weight,maturity,selectivity,numbers,f\n{both}"),
    );
    desk.write("draws.csv", "replicate,r0\n".to_owned() + &rows(&|i| format!("{i},{}\n", 90 + i)));
    let errors = |i| {
        (2000..=2002)
            .map(|year| {
                format!(
                    "{i},{year},{},{},1.2\n",
                    f64::from(i + year - 1990) / 20.0,
                    f64::from(90 + i) / 100.0
                )
            })
            .collect()
    };
    desk.write("errors.csv", "replicate,year,recruits,catch,index\n".to_owned() + &rows(&errors));
    desk
}

#[test]
fn every_replicate_follows_its_own_rows() {
    let run = desk().run(SCENARIO, &[]);
    let caught = |numbers: f64, f: f64, m: f64| numbers * f / (f + m) * (1.0 - exp(-f - m));
    for i in [1.0, 17.0] {
        let (older, row) = (80.0 + i, run.row("trajectories", &format!("replicate={i} year=2001")));
        let reported = (caught(100.0, 0.1, 0.2) + 2.0 * caught(older, 0.2, 0.2)) * (90.0 + i) / 100.0;
        close(row.number("tac"), reported * 1.2 * (100.0 + 2.0 * older) / 300.0, 1e-12);
        let (survivors, ssb) = (100.0 * exp(-0.3) + older * exp(-0.4), 2.0 * older);
        close(row.number("b_ratio"), 3.0 * survivors / 150.0, 1e-12);
        let recruits = 3.0 * (90.0 + i) * ssb / (100.0 + 2.75 * ssb) * (i + 11.0) / 20.0;
        let f = 0.25 * row.number("f_ratio");
        close(row.number("catch"), caught(recruits, 0.4 * f, 0.3) + 3.0 * caught(survivors, f, 0.3), 1e-10);
    }
    run.says(&["supplied reference points are used"]);
}

#[test]
fn for_each_declares_the_models_that_where_selects() {
    let grid =
        desk().run(&SCENARIO.replace("where = { stock = 'A' }", "for_each = { stock = ['A', 'B'] }"), &[]);
    for stock in ["A", "B"] {
        let single = desk().run(SCENARIO, &[&format!("operating_models.om.where.stock={stock}")]);
        assert_eq!(
            grid.column("trajectories", &format!("operating_model=om.{stock}"), "catch"),
            single.column("trajectories", "", "catch")
        );
    }
}

#[test]
fn tables_that_do_not_cover_the_run_are_refused() {
    let cases = [
        ("simulation.replicates=21", "no value for replicate 21"),
        ("simulation.years=3", "has no value in 2003"),
        ("operating_models.om.where.stok=A", "has a column `stok`"),
        (
            "operating_models.om.where.stock=['A', 'B']",
            "more than one value for replicate 1 in 2000 at age 1",
        ),
        ("operating_models.om.errors.process.centre=mean", "applied as they stand"),
        ("operating_models.om.errors.fitted=true", "no fitted errors"),
        (
            "operating_models.om.productivity_change={year=2002, recruitment_multiplier=0.5}",
            "supplied reference points cannot follow",
        ),
        ("operating_models.om.maturity=stock_weight", "a share from 0 to 1"),
    ];
    cases.into_iter().for_each(|(set, cause)| desk().try_run(SCENARIO, &[set]).refused(&[cause]));
}

#[test]
fn fitted_errors_of_a_fit_are_those_that_its_residuals_give() {
    let (desk, observation) =
        (Desk::new(), "errors.observation.cpue = { kind = \"lognormal\", sigma = 0.2 }");
    let catches = |errors: &str| desk.run(&BASE.replace(observation, errors), &[]).text("trajectories.csv");
    assert_eq!(
        catches("errors.fitted = true"),
        catches("errors.observation.cpue = { kind = 'lognormal', rho = 'estimate' }")
    );
}

#[test]
fn the_scale_of_the_selectivity_does_not_matter() {
    let (scaled, column) = (desk(), |run: Run| run.column("trajectories", "", "f_ratio"));
    let text =
        read(scaled.path("at_age.csv")).replace(",0.4,NA", ",0.2,NA").replace(",1,NA,NA", ",0.5,NA,NA");
    scaled.write("at_age.csv", text);
    all_close(&column(scaled.run(SCENARIO, &[])), &column(desk().run(SCENARIO, &[])), 1e-10);
}
