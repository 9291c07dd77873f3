//! Operating models from Stock Synthesis reports, against a stock that is simulated separately.

use crate::simulated_report::{YEARS, deviation, simulate};
use crate::support::*;
use rand::{Rng, SeedableRng};
use std::io::Write;

const SCENARIO: &str = "[operating_models.stock]
model = 'stock-synthesis'
report = 'run'
[procedures.p]
estimator = 'perfect'
rule = { kind = 'constant-f', f = 1 }
[simulation]
replicates = 1
years = 3
[output]
report = false
";

fn desk_with(text: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::new();
    desk.write("run/Report.sso", text);
    desk
}

fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_report_replays_and_settles_at_its_own_msy() {
    let truth = simulate(0.7);
    let run = desk_with(gzipped(truth.text.replace('\n', "\r\n").as_bytes()))
        .run(SCENARIO, &["simulation.years=200"]);
    assert_eq!(run.stderr, "");
    assert_eq!(run.rows("conditioning", "").len(), 3 * YEARS as usize);
    all_close(&run.column("conditioning", "", "value"), &run.column("conditioning", "", "source"), 2e-5);
    let (points, last) = (run.row("reference_points", ""), run.row("trajectories", "year=2212"));
    for (column, expected) in
        [("msy", truth.msy), ("b_msy", truth.ssb_msy), ("b_unfished", truth.ssb_unfished)]
    {
        close(points.number(column), expected, 1e-4);
    }
    close(last.number("catch"), truth.msy, 1e-4);
    all_close(&[last.number("b_ratio"), last.number("f_ratio")], &[1.0; 2], 1e-7);
    close(run.column("fleets", "year=2212", "catch").iter().sum(), last.number("catch"), 1e-9);
}

#[test]
fn an_allocation_fixes_the_shares_of_the_catch() {
    let (desk, set) =
        (desk_with(simulate(0.7).text), "operating_models.stock.allocation={inshore=1, offshore=3}");
    let run = desk.run(SCENARIO, &[set, "simulation.years=200"]);
    let catches = |fleet: &str| run.column("fleets", &format!("fleet={fleet}"), "catch");
    all_close(
        &catches("offshore"),
        &catches("inshore").iter().map(|catch| 3.0 * catch).collect::<Vec<_>>(),
        1e-9,
    );
    close(run.row("trajectories", "year=2212").number("b_ratio"), 1.0, 1e-7);
    run.says(&["in the report"]);
    desk.try_run(SCENARIO, &["operating_models.stock.allocation.survey=1"])
        .refused(&["unknown fishing fleet"]);
}

#[test]
fn fitted_errors_have_the_spread_and_autocorrelation_of_the_residuals() {
    let sets = [
        "operating_models.stock.errors=fitted",
        "operating_models.stock.errors.catch={kind='lognormal', sigma=0.1}",
        "simulation.replicates=600",
        "simulation.years=40",
    ];
    let run = desk_with(simulate(0.7).text).run(SCENARIO, &sets);
    let deviations: Vec<f64> = (0..YEARS).map(deviation).collect();
    let lagged: f64 = deviations.windows(2).map(|pair| pair[0] * pair[1]).sum();
    close(
        run.value("imported", "quantity=recruitment_rho"),
        lagged / deviations.iter().map(|x| x * x).sum::<f64>(),
        1e-4,
    );
    close(run.value("imported", "quantity=recruitment_sigma"), 0.5, 1e-9);
    close(run.value("imported", "quantity=rho series=survey"), -11.0 / 12.0, 1e-4);
    let errors = |year: i32| -> Vec<f64> {
        let rows = run.rows("observations", &format!("series=survey year={year}"));
        rows.iter().map(|row| libm::log(row.number("observed") / row.number("expected"))).collect()
    };
    close(sd(&errors(2052)), 0.2, 0.1);
    // The last residual is −0.2, and the error continues from it.
    close(mean(&errors(2013)), 0.2 * 11.0 / 12.0, 0.06);
    assert!(sd(&run.column("trajectories", "year=2030", "b_ratio")) > 0.1);
}

#[test]
fn a_pattern_declares_a_grid_with_factors_and_weights_that_verifies_from_its_archive() {
    let (desk, truths) = (Desk::new(), [0.6, 0.8].map(simulate));
    for (name, truth) in [("h0.6_a", &truths[0]), ("h0.6_b", &truths[0]), ("h0.8_a", &truths[1])] {
        desk.write(&format!("grid/{name}/Report.sso"), &truth.text);
    }
    desk.write("grid/h0.9_notes.txt.d/readme", "");
    let sets = [
        "operating_models.stock.report=grid/h{h}_{copy}",
        "operating_models.stock.factor_weights.copy={a=1, b=3}",
        "procedures.same.rule={kind='expression', tac='last_tac'}",
        "output.report=true",
    ];
    let run = desk.run(SCENARIO, &sets);
    // Each model's first TAC starts from its own last catch.
    let catch = |model: &str| {
        run.value("performance", &format!("operating_model={model} procedure=same metric=mean_catch"))
    };
    close(catch("stock.h0.6_b"), truths[0].last_catch, 1e-5);
    close(catch("stock.h0.8_a"), truths[1].last_catch, 1e-5);
    close(catch("all"), (4.0 * truths[0].last_catch + truths[1].last_catch) / 5.0, 1e-5);
    let by_level =
        |filter: &str| run.value("factor_performance", &format!("{filter} procedure=same metric=mean_catch"));
    close(by_level("factor=h level=0.6"), truths[0].last_catch, 1e-5);
    close(by_level("factor=copy level=a"), 0.5 * (truths[0].last_catch + truths[1].last_catch), 1e-5);
    for title in ["Performance by copy", "Catch by fleet", "The replayed history"] {
        assert!(run.text("report.html").contains(title), "{title}");
    }
    desk.try_run(SCENARIO, &[sets[0], "operating_models.stock.factor_weights.copy={a=1}"])
        .refused(&["`b` has no weight"]);
    desk.try_run(SCENARIO, &["operating_models.stock.report=grid/k*"]).refused(&["no file matches"]);

    desk.mse(&["init", "grid"]).succeeded();
    assert_eq!(
        desk.try_file("grid.toml".as_ref(), &["simulation.replicates=2"])
            .succeeded()
            .rows("reference_points", "replicate=1")
            .len(),
        3
    );
    std::fs::remove_dir_all(desk.path("grid")).unwrap();
    desk.mse(&["verify", run.out.to_str().unwrap()]).succeeded();
}

#[test]
fn an_unsupported_feature_is_refused_by_name() {
    let text = simulate(0.7).text;
    let cases = [
        ("#V3.30", "#V3.21", "only versions 3.24 and 3.30"),
        ("Function: 3", "Function: 2", "stock-recruit curve 2"),
        ("NatM_p_1_Fem_GP_1", "Herm_Infl_age", "hermaphroditism"),
        ("NatM_p_1_Fem_GP_1", "SR_LN(R0)_BLK1add_2005", "R0 or a steepness that changes"),
        ("NatM_p_1_Fem_GP_1", "NatM_p_1_Fem_GP_1_DEVadd_2005", "natural mortality that changes"),
        ("NatM_p_1_Fem_GP_1", "MoveParm_A_seas_1_BLK1repl_2005", "movement that changes"),
        ("1 1 7 2 0 0 0.35", "1 1 7 2 1 0 0.35", "settlement after age 0"),
        ("1 1 7 2 0 0 0.35", "1 1 8 2 0 0.083 0.35", "settlement inside a season"),
        ("2 1 -1 2", "2 2 -1 2", "bycatch fleet"),
        ("2 1 -1 2", "2 4 -1 2", "predator fleet"),
        ("1 1 1 2 1 1 2001 1 B", "1 2 1 2 1 1 2001 1 B", "several growth patterns"),
        ("1 1 1 2 1 1 2001 1 B", "1 1 1 2 2 1 2001 1 B", "platoons"),
        ("Fecund NA 1998", "Aret 1 1998", "retention by age"),
        ("0.5 0.5", "0.125 0.125", "do not add up to a year"),
        ("AGE_SELEX", "SWITCHED_OFF", "lacks the table AGE_SELEX"),
        ("Spawn_timing_in_season: 0.25", "Spawn_timing_in_season: 0.2", "set `tolerance`"),
    ];
    for (from, to, cause) in cases {
        assert!(text.contains(from), "{from}");
        desk_with(text.replacen(from, to, 1)).try_run(SCENARIO, &[]).refused(&["Report.sso", cause]);
    }
    let edited = desk_with(text.replace(cases[15].0, cases[15].1));
    edited.run(SCENARIO, &["operating_models.stock.tolerance=0.1"]).says(&["`tolerance` allows this"]);
}

#[test]
fn a_report_that_is_cut_short_or_too_large_is_refused() {
    let text = simulate(0.7).text.into_bytes();
    for part in 0..20 {
        let cut = &text[..text.len() * part / 20];
        let whole_lines = &cut[..cut.iter().rposition(|&byte| byte == b'\n').map_or(0, |end| end + 1)];
        [cut, whole_lines]
            .into_iter()
            .for_each(|text| desk_with(text).try_run(SCENARIO, &[]).refused(&["Report.sso"]));
    }
    let packed = gzipped(&text);
    desk_with(&packed[..packed.len() - 20]).try_run(SCENARIO, &[]).refused(&["damaged or cut short"]);
    desk_with(gzipped(&vec![b' '; 1 << 20]).repeat(257))
        .try_run(SCENARIO, &[])
        .refused(&["larger than 256 MB"]);
}

#[test]
fn a_damaged_report_is_refused_or_gives_finite_results() {
    let (text, mut random) = (simulate(0.7).text, rand_pcg::Pcg64Dxsm::seed_from_u64(16));
    let lines: Vec<&str> = text.lines().collect();
    let words =
        ["0", "-1", "1", "2", "3", "200", "9999", "1e99", "1e-300", "nan", "_", "NA", "-1.#IND", "", "x y"];
    let mut refused = 0;
    for case in 0..400 {
        // Half of the edits fall on the first lines, which hold the dimensions and the parameters.
        let (line, mut edited) =
            (random.random_range(0..if case % 2 == 0 { 45 } else { lines.len() }), lines.clone());
        let mut cells: Vec<&str> = lines[line].split(' ').collect();
        let cell = random.random_range(0..cells.len());
        cells[cell] = words[random.random_range(0..words.len())];
        let changed = cells.join(" ");
        match case % 7 {
            0 => drop(edited.remove(line)),
            1 => edited.insert(line, lines[line]),
            _ => edited[line] = &changed,
        }
        let run =
            desk_with(edited.join("\n") + "\n").try_run(SCENARIO, &["operating_models.stock.errors=fitted"]);
        match run.status {
            Some(0) => run.is_finite(),
            Some(2) => refused += 1,
            _ => panic!("line {} as `{changed}`: {}", line + 1, run.stderr),
        }
    }
    assert!(refused > 100, "{refused}");
}

#[test]
fn the_spawning_month_of_a_recent_version_is_read() {
    let old = simulate(0.7).text;
    let recent =
        old.replace("Spawn_timing_in_season: 0.25", "Spawn_month: 4\nspawntiming as frac. of year: 0.25");
    assert_ne!(old, recent);
    assert_eq!(
        desk_with(recent).run(SCENARIO, &[]).text("trajectories.csv"),
        desk_with(old).run(SCENARIO, &[]).text("trajectories.csv")
    );
}
