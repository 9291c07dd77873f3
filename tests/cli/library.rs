//! The library's hooks, and its typed access to the tables.

use crate::support::*;
use mse::tables::*;
use mse::{Error, Options, Results, Scenario};
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

/// Checks that each table of a result has a row type, which reads all its rows and names all its columns.
pub fn check_every_table_is_typed(path: &Path) {
    let (results, mut counts) = (Results::open(path).unwrap(), BTreeMap::new());
    macro_rules! count {
        ($method:ident, $file:ident: $($row:ident)*) => {
            $(counts.insert($row::$file, results.$method::<$row>().unwrap().len());)*
        };
    }
    count!(table, FILE:
        Fit Estimate Residual Search CurvePoint LinkModel Share Conflict Measured Aged Stability
        Diagnostic Criterion Peel LeftOut Equilibrium Hindcast LikelihoodRatio Interval Draw Bin
        Covariance ProfilePoint Slice Sampler Convergence TracePoint PriorPoint StatusDraw
        Projection Risk Projected CatchProfile Rebuilding Refits Conditioning Imported Factor
        FactorPerformance Candidate Objective Metric Performance Difference Count Fan Quadrant
        EstimationError TrueReferencePoints Trajectory Observed Assessment FleetCatch ControlValue
        Check Ending Reversal Tuned Trial GridTrial Advised Step CatchOption Circumstance Replayed
        Warning
    );
    count!(sweep_table, SWEEP_FILE: Performance Objective Estimate Interval Risk Warning Ending Reversal);
    let columns = Desk::new().mse(&["table", path.to_str().unwrap(), "--json"]).succeeded().json();
    for name in results.table_names() {
        let file = format!("{name}.csv");
        assert_eq!(counts[&*file], table_at(&results.folder().join(&file)).len(), "{file}");
        for (column, kind) in columns[name].as_object().unwrap() {
            assert!(kind != "any" || columns["cases"].get(column).is_some(), "{column} of {file}");
        }
    }
}

#[test]
fn every_table_of_an_earlier_version_is_typed() {
    for archive in std::fs::read_dir(repository("tests/archives")).unwrap() {
        check_every_table_is_typed(&archive.unwrap().path());
    }
}

#[test]
fn the_tables_of_advice_and_of_a_replay_are_typed() {
    let desk = Desk::new();
    desk.command("run", BASE, &["--out", "out"]).succeeded();
    for arguments in [&["advise"][..], &["replay", "--replicate", "2"]] {
        check_every_table_is_typed(
            &desk.mse(&[arguments, &["out", "--out", arguments[0]]].concat()).succeeded().out,
        );
    }
}

#[test]
fn the_typed_trajectories_give_the_reported_mean_catch_in_both_formats() {
    let desk = Desk::new();
    for format in ["csv", "parquet"] {
        let scenario =
            Scenario::from_toml(BASE, desk.path("")).set(&format!("output.format={format}")).unwrap();
        let results = scenario.run(desk.path(format), &Options::default()).unwrap();
        let catches: Vec<f64> =
            results.table_rows::<Trajectory>().unwrap().map(|row| row.unwrap().catch).collect();
        let reported =
            results.performance().unwrap().into_iter().find(|row| row.metric == "mean_catch").unwrap();
        assert_eq!(catches.len(), 40 * 12);
        close(mean(&catches), reported.value.unwrap(), 1e-12);
    }
}

const SWEEP: &str = "[sweep]\n'procedures.hockey.rule.f_target' = [0.5, 1]\n";

#[test]
fn a_row_of_a_sweep_names_its_case_and_settings() {
    let desk = Desk::new();
    let scenario = Scenario::from_toml(&format!("{BASE}{SWEEP}"), desk.path(""));
    let rows =
        scenario.sweep(desk.path("out"), &Options::default()).unwrap().sweep_table::<Performance>().unwrap();
    let last = rows.iter().rfind(|row| row.row.metric == "mean_catch").unwrap();
    assert_eq!(last.case, "2");
    assert_eq!(last.settings, [("procedures.hockey.rule.f_target".into(), "1".into())].into());
    let alone = desk.run(BASE, &["procedures.hockey.rule.f_target=1"]);
    assert_eq!(last.row.value, Some(alone.value("performance", "metric=mean_catch")));
}

#[test]
fn the_hooks_see_all_the_work_and_every_warning() {
    let (desk, progress, warnings) =
        (Desk::new(), Arc::new(Mutex::new(Vec::new())), Arc::new(Mutex::new(Vec::new())));
    let (seen_progress, seen_warnings) = (progress.clone(), warnings.clone());
    let options = Options::default()
        .on_progress(move |now| seen_progress.lock().unwrap().push((now.stage.clone(), now.done, now.total)))
        .on_warning(move |warning| seen_warnings.lock().unwrap().push(warning.clone()));
    let scenario =
        Scenario::from_toml(&bootstrapped(), desk.path("")).set("simulation.replicates=70").unwrap();
    let results = scenario.run(desk.path("out"), &options).unwrap();
    let progress = progress.lock().unwrap();
    let stages: Vec<_> = progress.chunk_by(|a, b| a.0 == b.0).collect();
    assert!(stages.iter().all(|stage| stage[0].1 == 0 && stage.len() > 2 && stage.is_sorted()));
    let ends: Vec<_> = stages.iter().map(|stage| stage.last().unwrap()).collect();
    assert_eq!(ends, [&("boot".into(), 60, 60), &("closed loop".into(), 70, 70)]);
    assert!(!results.warnings().unwrap().is_empty());
    assert_eq!(*warnings.lock().unwrap(), results.warnings().unwrap());
}

#[test]
fn a_run_that_is_cancelled_at_any_point_resumes_to_the_same_bytes() {
    type Command = fn(&Scenario, &Path, &Options) -> Result<Results, Error>;
    let tuning = "[tuning.t]\nprocedure = 'hockey'\nparameter = 'f_target'\nbetween = [0.2, 1.4]\ntargets.p_green = 0.5\n";
    let (desk, text) =
        (Desk::new(), bootstrapped() + SWEEP + tuning + "[output]\nformat = 'parquet'\nreport = false\n");
    let scenario = Scenario::from_toml(&text, desk.path(""));
    let commands: [Command; 3] = [
        |scenario, out, options| scenario.run(out, options),
        |scenario, out, options| scenario.sweep(out, options),
        |scenario, out, options| scenario.tune(out, options),
    ];
    let cancelled_after = |limit: usize| {
        let calls = Arc::new(AtomicUsize::new(0));
        let counted = calls.clone();
        (Options::default().cancel_when(move || counted.fetch_add(1, SeqCst) >= limit), calls)
    };
    let manifest = |results: Results| read(results.folder().join("manifest.json"));
    let mut resume = Options::default();
    resume.resume = true;
    for (number, command) in commands.into_iter().enumerate() {
        let (never, calls) = cancelled_after(usize::MAX);
        let expected = manifest(command(&scenario, &desk.path("whole"), &never).unwrap());
        let calls = calls.load(SeqCst);
        for limit in [0, calls / 3, 2 * calls / 3, calls - 1] {
            let out = desk.path(&format!("cancelled-{number}-{limit}"));
            let outcome = command(&scenario, &out, &cancelled_after(limit).0);
            assert!(matches!(outcome, Err(Error::Cancelled)), "{number} {limit}: {outcome:?}");
            assert!(!out.exists());
            assert_eq!(manifest(command(&scenario, &out, &resume).unwrap()), expected);
        }
    }
}
