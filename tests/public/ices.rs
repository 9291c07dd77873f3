//! SAM, EqSim and the evaluation of North Sea cod, against the original programs' results.

use crate::data;
use crate::support::*;

/// Drafts a scenario for a reference fit, and compares its fit and its intervals with SAM's.
fn matches_sam(case: &str) {
    let (desk, folder) = (Desk::new(), data(&format!("sam-fits/{case}")));
    let unused = ["--role", "summary.csv=unused", "--role", "states.csv=unused"];
    desk.mse(&[&["init", &folder, "--model", "sam", "--out", "draft.toml"][..], &unused].concat())
        .succeeded();
    let draft = read(desk.path("draft.toml"));
    let fit = &draft[..draft.find("# The operating model").unwrap()];
    let run =
        desk.run(fit, &["estimators.sam.peels=0", "uncertainty.joint.level=0.9545", "output.report=false"]);
    let reference: serde_json::Value =
        serde_json::from_str(&read(format!("{folder}/reference.json"))).unwrap();
    assert!((run.estimate("objective") - reference["nll"].as_f64().unwrap()).abs() < 1e-3, "{case}");
    let summary = table_at(format!("{folder}/summary.csv").as_ref());
    for (quantity, name) in [("recruits", "R"), ("spawning_biomass", "SSB"), ("f_bar", "Fbar")] {
        for (column, suffix, tolerance) in
            [("estimate", "", 1e-3), ("lower", "_low", 1e-2), ("upper", "_high", 1e-2)]
        {
            let expected: Vec<f64> =
                summary.iter().map(|row| row.number(&format!("{name}{suffix}"))).collect();
            all_close(
                &run.column("intervals", &format!("quantity={quantity}"), column),
                &expected,
                tolerance,
            );
        }
    }
}

#[test]
#[ignore = "needs the published files"]
fn the_fits_of_cod_and_herring_are_those_of_sam() {
    [
        "nscod-default",
        "nscod-published",
        "nscod-bevholt",
        "nscod-us",
        "nsher-published",
        "nsher-ar",
        "nsher-ricker",
    ]
    .into_iter()
    .for_each(matches_sam);
}

#[test]
#[ignore = "needs the published files"]
fn the_fits_of_tuna_mackerel_and_haddock_are_those_of_sam() {
    ["bfte2014", "mack", "neahaddock-qpow"].into_iter().for_each(matches_sam);
}

#[test]
#[ignore = "needs the published files"]
fn the_reference_points_of_saithe_are_those_of_eqsim() {
    let run = Desk::new().run_shipped("tests/public/eqsim-saithe.toml", &[]);
    assert!((0.28..0.34).contains(&run.estimate("f_msy")));
    assert!((run.estimate("f_p05") - 0.375).abs() < 0.015);
}

#[test]
#[ignore = "needs the published files"]
fn the_evaluation_of_cod_is_near_the_published_one() {
    let run = Desk::new().run_shipped(
        "tests/public/wknsmse-cod.toml",
        &["simulation.replicates=32", "estimators.sam.peels=0"],
    );
    close(run.estimate("spawning_biomass year=2018"), 118_387.0, 1e-3);
    let metric = |procedure: &str, name: &str| {
        run.value("performance", &format!("procedure={procedure} metric={name}"))
    };
    // The tolerance allows for the Monte Carlo error of so few replicates.
    all_close(
        &[
            metric("ices_rule", "long_catch"),
            metric("ices_rule", "long_ssb"),
            metric("no_fishing", "long_ssb"),
        ],
        &[52_610.0, 195_959.0, 701_275.0],
        0.12,
    );
    assert!(metric("rule_b", "failed_fits") < 0.005);
}
