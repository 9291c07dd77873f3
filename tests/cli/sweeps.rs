//! Sweeps, and checks on runs and sweeps.

use crate::support::*;

const F: &str = "procedures.hockey.rule.f_target";
const SIGMA: &str = "operating_models.base.errors.process.sigma";
const STEADY: &str = "[procedures.steady]\nrule = { kind = 'constant-catch', catch = 10500 }\n";

fn sweep(desk: &Desk, tables: &str) -> Run {
    desk.command("sweep", &format!("{BASE}{STEADY}{tables}"), &[])
}

#[test]
fn a_case_equals_the_same_settings_run_alone() {
    let desk = Desk::new();
    let prior = "estimators.schaefer.priors.r.median";
    let scenario = format!(
        "{}[sweep]\n'{F}' = [0.5, 1]\n'{prior}' = [0.3, 0.5]\nseed = [1, 2]\nuncertainty.boot.replicates = [50, 70]\n",
        bootstrapped()
    );
    let swept = desk.command("sweep", &scenario, &["--threads", "3"]).succeeded();
    assert!(swept.text("sweep.csv").starts_with(&format!(
        "case,{F},{prior},seed,uncertainty.boot.replicates,operating_model,procedure,metric,value,mc_se\n"
    )));
    assert_eq!(swept.rows("cases", "finished=true").len(), 16);
    for case in swept.rows("cases", "") {
        let sets =
            [F, prior, "seed", "uncertainty.boot.replicates"].map(|key| format!("{key}={}", case.text(key)));
        let alone = desk.run(&scenario, &sets.each_ref().map(String::as_str));
        for (gathered, own) in
            [("sweep", "performance"), ("sweep_estimates", "estimates"), ("sweep_intervals", "intervals")]
        {
            let text = swept.text(&format!("{gathered}.csv"));
            let rows = text
                .lines()
                .filter(|line| line.starts_with(&format!("{},", case.text("case"))))
                .map(|line| line.splitn(6, ',').last().unwrap());
            assert!(rows.eq(alone.text(&format!("{own}.csv")).lines().skip(1)), "{own} of {case:?}");
        }
    }
    assert_eq!(desk.command("sweep", &scenario, &["--threads", "1"]).succeeded().hashes(), swept.hashes());
}

#[test]
fn each_design_has_its_cases() {
    let desk = Desk::new();
    let single = sweep(&desk, &format!("[sweep]\ndesign = 'one-at-a-time'\n'{F}' = {{ from = 0.5, to = 0.7, step = 0.1 }}\n'{SIGMA}' = [0.2]\ncases.'<b>=x' = {{ procedures.steady.rule.catch = 5, '{F}' = 1 }}\n")).succeeded();
    let cases: Vec<String> = single
        .rows("cases", "")
        .iter()
        .map(|row| ["case", F, SIGMA].map(|column| row.text(column)).join(" "))
        .collect();
    assert_eq!(cases, ["base 0.8 0.1", "1 0.5 0.1", "2 0.6 0.1", "3 0.7 0.1", "4 0.8 0.2", "<b>=x 1 0.1"]);
    assert!(!single.text("report.html").contains("<b>=x") && !single.text("summary.md").contains("<b>"));
    let cube = sweep(&desk, &format!("[sweep]\ndesign = 'latin-hypercube'\nsamples = 20\n'{F}' = {{ from = 0.5, to = 1.5 }}\n'procedures.hockey.interval' = [1, 3]\n")).succeeded();
    let mut parts: Vec<usize> =
        cube.column("cases", "", F).iter().map(|f| (20.0 * (f - 0.5)) as usize).collect();
    assert!(!parts.is_sorted());
    parts.sort();
    assert_eq!(parts, (0..20).collect::<Vec<_>>());
    assert_eq!(cube.rows("cases", "procedures.hockey.interval=3").len(), 10);
    cube.is_finite();
}

#[test]
fn every_case_is_validated_first() {
    let desk = Desk::new();
    for (table, parts) in [
        (format!("'{F}' = [0.5, -1]"), &["case 2", "scenario.toml:24", "at least 0"][..]),
        ("'procedures.hockey.rule.f_targt' = [1]".into(), &["scenario.toml:24", "did you mean `f_target`"]),
        (format!("'{F}' = 0.5"), &["not a list"]),
        (format!("'{F}' = [1, 1.0]"), &["twice"]),
        (format!("'{F}' = [1]\n'procedures.hockey.rule' = [{{ f_target = 2 }}]"), &["swept twice"]),
        ("'procedures.hokey.interval' = [1]".into(), &["did you mean `hockey`"]),
        ("'output.report' = [true]".into(), &["same for every case"]),
        (format!("samples = 9\n'{F}' = [1]"), &["`samples` has no effect"]),
        (format!("'{F}' = [1]\ncases.a.seed = 2"), &["cannot be combined with a grid"]),
        ("'data.file' = ['swordfish.csv', 'none.csv']".into(), &["case 2", "no such file"]),
        (
            format!("'{F}' = {{ from = 0, to = 1, step = 1e-4 }}\nseed = {{ from = 1, to = 20, step = 1 }}"),
            &["over 100,000 cases"],
        ),
        (String::new(), &["changes nothing"]),
    ] {
        sweep(&desk, &format!("[sweep]\n{table}\n")).refused(parts);
    }
    sweep(&desk, "").refused(&["no `[sweep]`"]);
    desk.command("sweep", &format!("{BASE}[sweep]\nseed = [1, 2]"), &["--set", "seed=3"])
        .refused(&["--set seed=3", "no effect"]);
}

#[test]
fn a_case_that_fails_is_reported_and_the_others_finish() {
    let run = Desk::new().command(
        "sweep",
        &format!("{FIT}[sweep]\n'estimators.fit.bounds.k' = [[1e3, 2e3], [1e4, 1e6]]\n"),
        &[],
    );
    assert_eq!(run.status, Some(3));
    run.says(&["1 case failed", "case 1", "cannot be fitted"]);
    close(run.value("sweep_estimates", "case=2 quantity=k"), 119_435.0, 1e-4);
    assert!(run.text("junit.xml").contains(r#"tests="2" failures="0" errors="1""#));
}

#[test]
fn a_change_in_the_ranking_is_found() {
    let run =
        sweep(&Desk::new(), "[sweep]\n'procedures.steady.rule.catch' = [2000, 3000, 16000]\n").succeeded();
    let reversed = run.row("reversals", "metric=p_green");
    assert_eq!(
        ["case", "ahead", "behind", "is_clear"].map(|column| reversed.text(column)),
        ["3", "hockey", "steady", "true"]
    );
    let green = |procedure: &str| run.value("sweep", &format!("case=3 metric=p_green procedure={procedure}"));
    close(reversed.number("lead"), green("hockey") - green("steady"), 1e-12);
    assert!(
        run.stdout.contains("hockey overtakes steady") && run.stdout.contains("steady.catch = 16000"),
        "{}",
        run.stdout
    );
}

#[test]
fn a_missed_limit_exits_with_1_and_is_written_for_ci() {
    let desk = Desk::new();
    let green = desk.run(BASE, &[]).value("performance", "metric=p_green");
    let checks = |least: f64| {
        format!(
            "{BASE}[checks.'<green>']\nmetric = 'p_green'\nat_least = {least}\n[checks.size]\nestimate = 'b_ratio.1999'\nat_least = 0.5\nat_most = 0.7\n"
        )
    };
    assert!(desk.run(&checks(green), &[]).text("summary.md").contains("Passed"));
    let missed = desk.try_run(&checks(green + 1e-9), &[]);
    assert_eq!(missed.status, Some(1));
    missed.says(&["p_green of hockey on base"]);
    assert_eq!(missed.rows("checks", "passed=false").len(), 1);
    let junit = missed.text("junit.xml");
    assert!(junit.contains(r#"tests="2" failures="1""#) && junit.contains("checks.&lt;green&gt;"), "{junit}");
    let swept = desk.command("sweep", &format!("{}[sweep]\n'{F}' = [0.5, 1.5]\n", checks(0.5)), &[]);
    assert_eq!((swept.status, swept.row("checks", "passed=false").text("case")), (Some(1), "2"));
    for (check, part) in [
        ("metric = 'p_gren'\nat_least = 0.5", "did you mean `p_green`"),
        ("metric = 'p_green'\nat_least = 60", "write 60% as 0.6"),
        ("metric = 'p_green'", "no limit"),
        ("estimate = 'biomass.2050'\nat_least = 1", "`biomass.1999`"),
        ("estimate = 'msy'\nprocedure = 'hockey'\nat_least = 1", "no effect"),
        ("stored = 'swordfish.csv'\ntolerance = 0", "no column `operating_model`"),
    ] {
        desk.try_run(&format!("{BASE}[checks.a]\n{check}\n"), &[]).refused(&[part]);
    }
}

#[test]
fn drift_is_measured_against_a_tolerance_or_the_monte_carlo_error() {
    let desk = Desk::new();
    desk.command("run", BASE, &["--out", "before"]).succeeded();
    let status = |check: &str, set: &str| {
        desk.try_run(&format!("{BASE}[checks.drift]\nstored = 'before'\n{check}\n"), &[set]).status.unwrap()
    };
    assert_eq!(status("tolerance = 0", "title=same"), 0);
    assert_eq!(status("tolerance = 0", "seed=2"), 1);
    assert_eq!(status("metric = 'mean_catch'\nstandard_errors = 3", "seed=2"), 0);
    assert_eq!(status("metric = 'p_green'\nstandard_errors = 3", &format!("{F}=1.2")), 1);
    assert_eq!(
        status("estimator = 'schaefer'\ntolerance = 0.001", "estimators.schaefer.priors.r.median=0.5"),
        1
    );
    assert_eq!(status("tolerance = 0", "procedures.new.rule={ kind = 'constant-catch', catch = 1 }"), 1);
    let renamed = format!("{BASE}[checks.drift]\nstored = 'both'\ntolerance = 0\n");
    desk.command("run", &format!("{BASE}{STEADY}"), &["--out", "both"]).succeeded();
    assert_eq!(desk.try_run(&renamed, &[]).status, Some(1));
    let same = desk.command(
        "run",
        &format!("{BASE}[checks.drift]\nstored = 'before'\ntolerance = 0\n"),
        &["--out", "before"],
    );
    assert!(same.status == Some(2) && same.stderr.contains("would replace"));
    // A sweep's cases are matched by their values, and not by their numbers.
    desk.command("sweep", &format!("{BASE}[sweep]\n'{F}' = [0.5, 1]\n"), &["--out", "swept"]).succeeded();
    let again = |values: &str| {
        desk.command(
            "sweep",
            &format!("{BASE}[sweep]\n'{F}' = {values}\n[checks.drift]\nstored = 'swept'\ntolerance = 0\n"),
            &[],
        )
    };
    again("[1.0, 0.5]").succeeded();
    assert_eq!(again("[1, 0.7]").row("checks", "passed=false").text("case"), "2");
}
