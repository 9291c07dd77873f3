//! The files and conventions of ICES's age-based assessments, against a simulated truth.

use crate::simulated::*;
use crate::support::*;

const VPA: &str = "[data]
catch_at_age.file = 'stock/cn.dat'
surveys.q1 = { file = 'stock/survey.dat', fleet = 'Q1' }
[data.biology]
natural_mortality.file = 'stock/nm.dat'
weight_at_age.file = 'stock/sw.dat'
maturity.file = 'stock/mo.dat'
[estimators.vpa]
model = 'vpa'
";

fn with_cell(mut rows: Rows, year: usize, age: usize, value: f64) -> Rows {
    rows[year][age] = value;
    rows
}

#[test]
fn spawning_biomass_is_measured_after_the_shares_of_f_and_m() {
    let desk = lowestoft_folder();
    desk.write("stock/pf.dat", lowestoft(7, &constant([0.3; 6])));
    desk.write("stock/pm.dat", "M before spawning\n1 8\n2001 2015\n1 6\n3\n0.67\n");
    let run = draft_and_run(&desk, &["stock"]);
    finds_the_truth(&run, 0, 0.3, 0.67);
    close(run.estimate("biomass year=2010"), spawning_biomass(9, 0.0, 0.0), 1e-3);
    assert!(run.text("report.html").contains("Stock summary: vpa"));
}

#[test]
fn reference_points_are_given_on_the_scale_of_f_bar() {
    let run = lowestoft_folder().run(VPA, &["estimators.vpa.f_ages=[1, 2]"]);
    close(run.estimate("f_bar_msy"), run.estimate("f_msy") * (0.3 + 1.0) / 2.0, 1e-3);
    close(run.estimate("spawning_biomass_msy"), run.estimate("b_msy"), 1e-9);
}

#[test]
fn comments_commas_and_extra_columns_do_not_change_a_lowestoft_table() {
    let clean = lowestoft_folder().run(VPA, &[]).text("estimates.csv");
    let changes: [fn(&str) -> String; 5] = [
        |row| format!("{row}   #2001"),
        |row| format!("{row} a note\n# a comment\n"),
        |row| row.replace(' ', ", "),
        |row| format!("{row} 0"),
        |row| format!("\t{row}\r"),
    ];
    for change in changes {
        let (desk, text) = (lowestoft_folder(), lowestoft(2, &catches()));
        let lines: Vec<String> =
            text.lines().enumerate().map(|(i, row)| if i < 5 { row.into() } else { change(row) }).collect();
        desk.write("stock/cn.dat", lines.join("\n") + "\n\u{1a}");
        assert_eq!(desk.run(VPA, &[]).text("estimates.csv"), clean);
    }
}

#[test]
fn a_recognised_file_that_cannot_be_read_is_an_error() {
    let desk = lowestoft_folder();
    desk.edit("stock/nm.dat", "2001 2015", "2001 2016");
    desk.mse(&["init", "stock"]).refused(&["nm.dat", "the values of 2016"]);
    let run = draft_and_run(&desk, &["stock", "--role", "nm.dat=unused"]);
    assert!(run.text("report.html").contains("No file gives the natural mortality"));
}

#[test]
fn an_index_file_names_the_files_and_their_codes_give_their_roles() {
    let desk = Desk::new();
    let tables = [(2, catches()), (4, constant(WEIGHT)), (5, constant(M)), (6, constant(MATURITY))];
    tables.iter().for_each(|(code, rows)| desk.write(&format!("vpa/cod{code}.dat"), lowestoft(*code, rows)));
    desk.write("vpa/fleets.dat", format!("Surveys\n101\n{}", fleet("Q1", 1, &survey(YEARS))));
    desk.write("vpa/list.txt", "Cod\n1\nCOD1.DAT\nCOD2.DAT\nCOD4.DAT\nCOD5.DAT\nCOD6.DAT\nFLEETS.DAT\n");
    finds_the_truth(&draft_and_run(&desk, &["vpa/list.txt"]), 0, 0.0, 0.0);
}

#[test]
fn a_biomass_fleet_tunes_the_vpa_to_the_spawning_biomass() {
    let desk = lowestoft_folder();
    let eggs: String = (0..YEARS).map(|year| format!("2 {}\n", spawning_biomass(year, 0.5, 0.5))).collect();
    desk.edit("stock/survey.dat", "101\n", &format!("102\nEGGS\n2001 2015\n1 1 0 0\n-1 -1\n{eggs}"));
    finds_the_truth(&desk.run(VPA, &[]), 0, 0.0, 0.0);
    ["pf", "pm"]
        .iter()
        .for_each(|name| desk.write(&format!("stock/{name}.dat"), lowestoft(2, &constant([0.5; 6]))));
    let run = draft_and_run(&desk, &["stock"]);
    finds_the_truth(&run, 0, 0.5, 0.5);
    close(run.estimate("q series=eggs"), 0.5, 1e-3);
}

#[test]
fn a_lowestoft_file_of_totals_gives_the_catch() {
    let desk = Desk::new();
    desk.write("caton.txt", "Landings\n1 1\n2001 2003\n1 6\n5\n10\n20\n30\n");
    let scenario = "data.file = 'caton.txt'\noperating_models.s = { model = 'production', r = 0.4, k = 1000 }\n\
                    procedures.same.rule = { kind = 'expression', tac = 'last_tac' }\nsimulation = { replicates = 1, years = 1 }";
    assert_eq!(desk.run(scenario, &[]).column("trajectories", "year=2004", "catch"), [30.0]);
}

#[test]
fn a_taf_folder_keeps_its_biology_surveys_landings_and_discards() {
    let (desk, caught) = (Desk::new(), catches());
    let landed_share = [0.1, 0.6, 1.0, 1.0, 1.0, 1.0];
    let tables = [
        ("latage", by_cell(YEARS, |year, age| caught[year][age] * landed_share[age])),
        ("datage", by_cell(YEARS, |year, age| caught[year][age] * (1.0 - landed_share[age]))),
        ("wlandings", constant(WEIGHT)),
        ("wdiscards", constant([0.1; 6])),
        ("natmort", constant(M)),
        ("wstock", constant(WEIGHT)),
        ("maturity", constant(MATURITY)),
        ("ibts1", survey(YEARS)),
    ];
    tables.iter().for_each(|(name, rows)| desk.write(&format!("taf/data/{name}.csv"), wide(rows)));
    desk.write("taf/data/surveytime.csv", "ibts1\n0\n0\n");
    let run = draft_and_run(&desk, &["taf"]);
    finds_the_truth(&run, 0, 0.0, 0.0);
    let landings: f64 = (0..6).map(|age| caught[0][age] * landed_share[age] * WEIGHT[age]).sum();
    let discards = 0.1 * (0.9 * caught[0][0] + 0.4 * caught[0][1]);
    run.estimates(
        &[
            ("landings year=2001", landings),
            ("discards year=2001", discards),
            ("catch year=2001", landings + discards),
        ],
        1e-9,
    );
    let parts = run.estimate("forecast_landings year=2016") + run.estimate("forecast_discards year=2016");
    close(parts, run.estimate("forecast_catch year=2016"), 1e-6);
    desk.write("taf/data/other.csv", wide(&constant(M)));
    desk.mse(&["init", "taf"]).refused(&["--role other.csv=survey"]);
}

#[test]
fn proportions_at_age_are_scaled_by_their_totals() {
    let desk = Desk::new();
    let shares =
        |rows: &Rows| wide(&by_cell(YEARS, |year, age| rows[year][age] / rows[year].iter().sum::<f64>()));
    let totals = |name: &str, rows: &Rows, weights: [f64; 6]| {
        let total =
            |row: &Vec<f64>| row.iter().zip(weights).map(|(number, weight)| number * weight).sum::<f64>();
        format!(
            "Year,{name}\n{}",
            (FIRST_YEAR..)
                .zip(rows)
                .map(|(year, row)| format!("{year},{}\n", total(row)))
                .collect::<String>()
        )
    };
    desk.write("wham/catage.csv", shares(&catches()));
    desk.write("wham/catch_obs.csv", totals("CatchObs", &catches(), WEIGHT));
    desk.write("wham/survey_winter_catage.csv", shares(&survey(YEARS)));
    desk.write("wham/survey_winter_index.csv", totals("Index", &survey(YEARS), [1.0; 6]));
    [("natmort", M), ("wstock", WEIGHT), ("maturity", MATURITY)]
        .into_iter()
        .for_each(|(name, row)| desk.write(&format!("wham/{name}.csv"), wide(&constant(row))));
    finds_the_truth(&draft_and_run(&desk, &["wham"]), 0, 0.0, 0.0);
}

#[test]
fn a_year_without_catch_at_age_is_left_out_by_the_window_of_years() {
    let (desk, mut caught) = (lowestoft_folder(), catches());
    caught[2] = vec![-1.0; 6];
    desk.write("stock/cn.dat", lowestoft(2, &caught));
    desk.try_run(VPA, &[]).refused(&["age 1 in 2003", "cn.dat:8", "data.years"]);
    finds_the_truth(&desk.run(VPA, &["data.years=[2004, 2015]"]), 3, 0.0, 0.0);
    finds_the_truth(&draft_and_run(&desk, &["stock"]), 3, 0.0, 0.0);
}

#[test]
fn a_separable_model_skips_a_missing_catch_unless_it_needs_it() {
    let (desk, separable) = (lowestoft_folder(), ["estimators.vpa.model=separable"]);
    desk.write("stock/cn.dat", lowestoft(2, &with_cell(catches(), 5, 2, -1.0)));
    finds_the_truth(&desk.run(VPA, &separable), 0, 0.0, 0.0);
    desk.write("stock/cn.dat", lowestoft(2, &with_cell(catches(), YEARS - 1, 2, -1.0)));
    desk.try_run(VPA, &separable).refused(&["age 3 in 2015"]);
}

#[test]
fn older_fish_are_summed_into_the_plus_group_and_extra_ages_are_dropped() {
    let run = lowestoft_folder().run(VPA, &["data.ages=[2, 5]", "data.surveys.q1.ages=[2, 4]"]);
    let (numbers, caught) = (numbers(), catches());
    close(run.estimate("numbers year=2008 age=5"), numbers[7][4] + numbers[7][5], 1e-3);
    close(run.estimate("catch year=2008"), (1..6).map(|age| caught[7][age] * WEIGHT[age]).sum(), 1e-9);
    close(run.estimate("biomass year=2008"), spawning_biomass(7, 0.0, 0.0), 1e-3);
}

#[test]
fn a_survey_after_the_last_catch_determines_the_youngest_cohort() {
    let desk = lowestoft_folder();
    desk.write("stock/survey.dat", format!("Surveys\n101\n{}", fleet("Q1", 2, &survey(YEARS + 1))));
    let run = desk.run(VPA, &[]);
    close(run.estimate("recruits year=2015"), numbers()[YEARS - 1][0], 1e-3);
    assert_eq!(run.rows("residuals", "year=2016").len(), 4);
    desk.try_run(VPA, &["data.survey_after_last_catch=false"]).refused(&["whose cohort no source observes"]);
    let drafted = draft_and_run(&desk, &["stock"]);
    assert!(read(desk.path("stock.toml")).contains("data_lags.q1 = 1"));
    let first_simulated = drafted.column("observations", "series=q1 age=2 year=2016", "observed");
    all_close(&first_simulated, &vec![survey(YEARS + 1)[YEARS][1]; first_simulated.len()], 1e-6);
    desk.edit("stock.toml", "data_lags.q1 = 1", "");
    desk.try_file("stock.toml".as_ref(), &[]).refused(&["needs `q1` in the year after the last catch"]);
}

#[test]
fn an_unobserved_cohort_takes_the_recent_mean_f_of_its_age() {
    let run = lowestoft_folder()
        .run(VPA, &["data.surveys.q1.ages=[2, 5]", "estimators.vpa.unobserved_f=recent-mean"]);
    close(run.estimate("f_at_age year=2015 age=1"), mean(&[11, 12, 13].map(|year| f(year, 0))), 1e-3);
}

#[test]
fn recruits_of_age_0_come_from_the_spawning_later_in_the_same_year() {
    let scenario = "[operating_models.s]
        model = 'age'
        ages = [0, 2]
        natural_mortality = 0.3
        weight_at_age = 1
        maturity = [0, 1, 1]
        selectivity = [0, 1, 1]
        f_before_spawning = 0.5
        m_before_spawning = 0.67
        recruitment = { kind = 'beverton-holt', steepness = 0.5, r0 = 1000 }
        [procedures.f]
        estimator = 'perfect'
        rule = { kind = 'constant-f', f = 1.0 }
        [simulation]
        first_year = 1
        replicates = 1
        years = 150";
    let run = Desk::new().run(scenario, &[]);
    let series = |column| run.column("trajectories", "", column);
    let (biomass, f) = (series("biomass"), series("f")[0]);
    // The first year's spawners are depleted by its own fishing, and their recruits are mature a year later.
    let share = libm::exp(-0.5 * f);
    let recruits = 1000.0 * 4.0 * 0.5 * share / (0.5 + 1.5 * share);
    close(biomass[1], recruits * libm::exp(-0.3) + biomass[0] * libm::exp(-f - 0.3), 1e-5);
    close(series("b_ratio")[149], 1.0, 1e-5);
}

#[test]
fn pooling_keeps_the_weight_of_the_landings_and_of_the_discards() {
    let (desk, caught, share) = (lowestoft_folder(), catches(), [0.1, 0.3, 0.5, 0.6, 0.8, 1.0]);
    let catch_weight = std::array::from_fn(|age| WEIGHT[age] * (share[age] + 0.5 * (1.0 - share[age])));
    for (name, row) in
        [("lf", share), ("lw", WEIGHT), ("cw", catch_weight), ("dw", WEIGHT.map(|weight| weight / 2.0))]
    {
        desk.write(&format!("{name}.dat"), lowestoft(2, &constant(row)));
    }
    let landings: f64 = (0..6).map(|age| caught[3][age] * share[age] * WEIGHT[age]).sum();
    let discards: f64 = (0..6).map(|age| caught[3][age] * (1.0 - share[age]) * WEIGHT[age] / 2.0).sum();
    for other_weights in
        ["data.discards.weight_at_age.file=dw.dat", "data.biology.catch_weight_at_age.file=cw.dat"]
    {
        let sets = [
            "data.ages=[1, 4]",
            "data.surveys.q1.ages=[1, 3]",
            "data.landings={ share.file = 'lf.dat', weight_at_age.file = 'lw.dat' }",
            other_weights,
        ];
        let expected = [
            ("landings year=2004", landings),
            ("discards year=2004", discards),
            ("catch year=2004", landings + discards),
        ];
        desk.run(VPA, &sets).estimates(&expected, 1e-9);
    }
}
