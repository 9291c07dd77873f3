//! Length compositions in the closed loop, and the rules that read them.

use crate::support::*;

/// The fish are 25 or 45 long, and the fishery takes both ages equally. Four in five of them are of the older age.
const STOCK: &str = "[data]
file = 'catches.csv'
indices.index = {}
catch_lengths.landed = { classes = { from = 10, to = 50, step = 10 } }
[operating_models.stock]
model = 'age'
ages = [1, 2]
natural_mortality = 0.22314355131420976
weight_at_age = 1
maturity = 1
selectivity = 1
length_at_age = [25, 45]
length_cv = 0.01
recruitment = { kind = 'mean', r0 = 1e12 }
proxy = 'f-spr'
q.index = 1e-12
[procedures.p]
rule = { kind = 'expression', tac = 'mean(landed_mean, 1)' }
[simulation]
replicates = 1
years = 1
";

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write(
        "catches.csv",
        "year,catch,index\n2000,10,4\n2001,12,5\n2002,30,6\n2003,10,7\n2004,16,8\n2005,100,5\n",
    );
    desk.write("lengths.csv", "year,length,numbers\n2001,20,10\n2001,30,10\n2002,20,30\n2004,10,1\n2004,30,10\n2005,10,5\n2005,20,30\n2005,30,5\n2005,30,5\n");
    desk
}

#[test]
fn a_composition_follows_the_lengths_of_the_landed_fish() {
    let run = desk().run(STOCK, &[]);
    let shares = run.column("observations", "series=landed", "observed");
    all_close(&[shares[1], shares[3], shares.iter().sum()], &[0.2, 0.8, 1.0], 1e-9);
    assert_eq!(run.column("observations", "series=landed", "length"), [10.0, 20.0, 30.0, 40.0]);
    // The first TAC reads a simulated past, since the series has no recorded values.
    close(run.row("trajectories", "").number("tac"), 36.0, 1e-9);
    let mean_with =
        |set| desk().run(STOCK, &[set]).row("observations", "series=landed_mean").number("observed");
    close(mean_with("data.catch_lengths.landed.midpoints=true"), 41.0, 1e-9);
    close(mean_with("data.catch_lengths.landed.first_capture=30"), 40.0, 1e-9);
}

#[test]
fn the_mean_length_has_the_error_of_its_sample_size() {
    let run = desk().run(
        STOCK,
        &[
            "simulation.replicates=4000",
            "operating_models.stock.errors.lengths.landed={kind='multinomial', sample_size=25}",
        ],
    );
    let means = run.column("observations", "series=landed_mean", "observed");
    close(mean(&means), 36.0, 0.003);
    close(sd(&means), 20.0 * (0.2 * 0.8 / 25.0_f64).sqrt(), 0.04);
    desk().run(STOCK, &["simulation.replicates=2"]).says(&["errors.lengths.landed"]);
    desk()
        .try_run(&STOCK.replace("length_at_age = [25, 45]\nlength_cv = 0.01\n", ""), &[])
        .refused(&["has no lengths"]);
}

#[test]
fn the_rfb_and_chr_rules_match_cases_worked_by_hand() {
    let advice = |rule: &str| {
        let sets = ["data.catch_lengths.landed.file=lengths.csv", &format!("procedures.p.rule={{{rule}}}")];
        desk().run(STOCK, &sets).row("trajectories", "").number("tac")
    };
    // Lc is 20, and the mean length in 2005 is 22.5. The index ratio is 6.5 / 6, and the trigger is 1.4 × 4.
    let safeguard = 5.0 / 5.6;
    close(
        advice("kind='ices-rfb', l_inf=60, k=0.25"),
        100.0 * (6.5 / 6.0) * (22.5 / 30.0) * safeguard * 0.9,
        1e-9,
    );
    close(advice("kind='ices-rfb', reference_length=45, k=0.1, trigger=5"), 70.0, 1e-9);
    // The mean length reached 24 in 2001 and 2004.
    close(
        advice("kind='ices-chr', reference_length=24"),
        0.5 * (12.0 / 5.0 + 16.0 / 8.0) * 5.0 * safeguard * 0.5,
        1e-9,
    );
    desk().try_run(STOCK, &["procedures.p.rule={kind='ices-rfb', l_inf=60, k=0.4}"]).refused(&["ices-chr"]);
}

#[test]
fn a_closure_ends_although_it_leaves_the_rule_without_lengths() {
    let sets = ["simulation.years=3", "procedures.p.controls.c={kind='closure', value='year == 2006'}"];
    let catches = desk().run(STOCK, &sets).column("trajectories", "", "catch");
    assert!(catches[0] == 0.0 && catches[1] > 0.0, "{catches:?}");
}

#[test]
fn lengths_are_simulated_in_the_years_after_the_conditioning() {
    let run = desk().run(STOCK, &["data.conditioning_year=2003", "simulation.years=3"]);
    close(run.row("trajectories", "year=2006").number("tac"), 36.0, 1e-9);
}

#[test]
fn the_default_trigger_covers_the_index_of_the_first_decision_and_no_later_one() {
    let desk = desk();
    desk.edit("catches.csv", "2005,100,5", "2005,100,2");
    let sets =
        ["procedures.p={rule={kind='ices-rb'}, data_lag=2, data_lags={index=1}}", "simulation.years=2"];
    desk.command("run", STOCK, &["--set", sets[0], "--set", sets[1], "--out", "out"]).succeeded();
    desk.edit("catches.csv", "2005,100,2", "2005,100,2\n2006,50,1");
    let advice = desk.command(
        "advise",
        STOCK,
        &["--set", sets[0], "--results", "out", "--year", "2007", "--out", "advice"],
    );
    let steps = advice.succeeded().text("steps.csv");
    assert!(steps.contains("index trigger,2.8"), "{steps}");
}

#[test]
fn classes_in_the_wrong_unit_and_an_unknown_fleet_are_refused() {
    let classes = ["data.catch_lengths.landed.classes={ from = 100, to = 500, step = 100 }"];
    desk().try_run(STOCK, &classes).refused(&["outside the length classes"]);
    desk().try_run(STOCK, &["data.catch_lengths.landed.fleet=trawl"]).refused(&["unknown fleet `trawl`"]);
}
