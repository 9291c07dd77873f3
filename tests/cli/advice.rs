//! Advice on real data, and the replay of one replicate.

use crate::support::*;

fn evaluation(desk: &Desk) -> Run {
    let procedures = "[procedures.slow]\nestimator = 'schaefer'\nrule = { kind = 'constant-f', f = 0.8 }\ninterval = 3\ndata_lag = 2\nmax_change = 0.1
[procedures.index]\nrule.kind = 'ices-2-over-3'\ninterval = 2\ndata_lags.cpue = 2\n";
    desk.command(
        "run",
        &(bootstrapped() + procedures),
        &[
            "--out",
            "tested",
            "--set",
            "operating_models.base.errors.implementation={ kind = 'lognormal', sigma = 0.1 }",
        ],
    )
    .succeeded()
}

/// Writes the data that a replicate had by the end of a year.
fn write_data(desk: &Desk, run: &Run, filter: &str, last_year: i32) {
    let (catches, index) = (run.rows("trajectories", filter), run.rows("observations", filter));
    let rows =
        catches.iter().zip(&index).take((last_year - 1998) as usize).map(|(own, seen)| {
            format!("{},{},{}\n", own.text("year"), own.text("catch"), seen.text("observed"))
        });
    desk.write("today.csv", read(desk.path("swordfish.csv")) + &rows.collect::<String>());
}

#[test]
fn advice_on_a_replicates_data_is_that_replicates_tac() {
    let desk = Desk::new();
    let run = evaluation(&desk);
    for (procedure, lag) in [("hockey", 1), ("slow", 2), ("index", 1)] {
        for replicate in [1, 23] {
            let filter = format!("procedure={procedure} replicate={replicate}");
            let tac = |year: i32| run.row("trajectories", &format!("{filter} year={year}")).number("tac");
            write_data(&desk, &run, &filter, 2005 - lag);
            let advise = |source: &[&str]| {
                desk.mse(
                    &[
                        &[
                            "advise",
                            "--procedure",
                            procedure,
                            "--set",
                            "data.file=today.csv",
                            "--out",
                            "advice",
                        ],
                        source,
                    ]
                    .concat(),
                )
                .succeeded()
            };
            let advice = advise(&["tested"]);
            assert_eq!(
                (advice.column("advice", "year=2005", "tac"), advice.column("steps", "step=TAC", "value")),
                (vec![tac(2005)], vec![tac(2005)])
            );
            assert!(
                !advice.stderr.contains("has changed since") && !advice.stderr.contains("revised"),
                "{}",
                advice.stderr
            );
            advice.is_finite();
            // Without the evaluation, the fit starts afresh, and stops within its tolerance.
            close(
                advise(&["scenario.toml", "--last-tac", &tac(2004).to_string()]).column("advice", "", "tac")
                    [0],
                tac(2005),
                1e-4,
            );
        }
    }
}

#[test]
fn later_catches_do_not_reach_a_decision_that_knew_only_the_agreed_tacs() {
    let desk = Desk::new();
    let sets = [
        "simulation.agreed_tacs.1999=9000",
        "procedures.hockey.data_lag=2",
        "operating_models.base.errors.implementation={ kind = 'lognormal', sigma = 0.3 }",
    ];
    let run = desk.run(BASE, &sets);
    write_data(&desk, &run, "replicate=3", 2002);
    let advise = |set: &str| {
        desk.mse(&[
            "advise",
            run.out.to_str().unwrap(),
            "--year",
            "2000",
            "--set",
            "data.file=today.csv",
            "--set",
            set,
            "--out",
            "advice",
        ])
        .succeeded()
    };
    assert_eq!(
        advise("title=same").column("advice", "", "tac"),
        run.column("trajectories", "replicate=3 year=2000", "tac")
    );
    advise("data.indices.cpue.timing=start").says(&["`[data]` has changed since"]);
}

#[test]
fn exceptional_circumstances_are_found() {
    let desk = Desk::new();
    let run = evaluation(&desk);
    let mut simulated = run.column("observations", "procedure=hockey year=1999", "observed");
    simulated.sort_by(f64::total_cmp);
    desk.write(
        "today.csv",
        format!(
            "{}1999,100,{}\n2000,100,\n2001,9500,9999\n",
            read(desk.path("swordfish.csv")),
            simulated[20]
        ),
    );
    let advise = |more: &[&str]| {
        desk.mse(
            &[
                &[
                    "advise",
                    "scenario.toml",
                    "--procedure",
                    "hockey",
                    "--results",
                    "tested",
                    "--set",
                    "data.file=today.csv",
                    "--out",
                    "advice",
                ],
                more,
            ]
            .concat(),
        )
    };
    let advice =
        advise(&["--last-tac", "9000", "--level", "1", "--set", "procedures.hockey.rule.f_target=0.7"])
            .succeeded();
    let found: Vec<String> = advice
        .rows("circumstances", "is_exceptional=true")
        .iter()
        .map(|row| format!("{} {}", row.text("kind"), row.text("year")))
        .collect();
    assert_eq!(found, ["missing-data 2000", "index-range 2001", "catch-over-tac 2001"]);
    let ordinary = advice.row("circumstances", "kind=index-range year=1999");
    assert_eq!([ordinary.number("lower"), ordinary.number("upper")], [simulated[0], simulated[39]]);
    advice.says(&["exceptional circumstances", "not the procedure that was tested"]);
    let late = advise(&["--year", "2003"]);
    assert!(late.status == Some(2) && late.stderr.contains("needs data through 2002"));
    desk.mse(&["advise", "scenario.toml"]).refused(&["several procedures"]);
    desk.mse(&[
        "advise",
        "scenario.toml",
        "--procedure",
        "hockey",
        "--set",
        "procedures.hockey.estimator=perfect",
    ])
    .refused(&["true stock"]);
}

#[test]
fn a_replay_has_the_replicates_rows() {
    let desk = Desk::new();
    let groundfish = desk.run_shipped("scenarios/groundfish.toml", &["simulation.replicates=20"]);
    for run in [evaluation(&desk), groundfish] {
        let replay = desk
            .mse(&["replay", run.out.to_str().unwrap(), "--replicate", "19", "--out", "replay"])
            .succeeded();
        for table in ["trajectories", "observations", "assessments", "reference_points"] {
            assert!(
                !replay.rows(table, "").is_empty()
                    && replay.rows(table, "") == run.rows(table, "replicate=19"),
                "{table}"
            );
        }
        assert_eq!(replay.column("replay", "", "tac"), run.column("trajectories", "replicate=19", "tac"));
        replay.is_finite();
    }
    let one = desk.mse(&["replay", "tested", "--replicate", "2", "--procedure", "slow"]).succeeded();
    assert!(
        one.stdout.contains("max-change") && one.stdout.lines().all(|line| line.chars().count() <= 100),
        "{}",
        one.stdout
    );
    desk.mse(&["replay", "tested", "--replicate", "41"]).refused(&["40 replicates"]);
    desk.edit("tested/trajectories.csv", ",1,2001,", ",1,2002,");
    assert_eq!(desk.mse(&["replay", "tested", "--replicate", "1"]).status, Some(1));
    let swept =
        desk.command("sweep", &format!("{BASE}[sweep]\nseed = [4, 5]"), &["--out", "swept"]).succeeded();
    let case = desk
        .mse(&["replay", swept.out.to_str().unwrap(), "--replicate", "3", "--case", "2", "--out", "replay"])
        .succeeded();
    assert!(case.rows("trajectories", "") == desk.run(BASE, &["seed=5"]).rows("trajectories", "replicate=3"));
}

#[test]
fn the_last_tac_does_not_apply_before_the_decision_that_set_it() {
    let desk = Desk::new();
    desk.command("run", BASE, &["--set", "procedures.hockey.interval=3", "--out", "out"]).succeeded();
    // The first TAC was for 1999, so the larger catches of 1997 and 1998 did not exceed it.
    desk.write("later.csv", read(desk.path("swordfish.csv")) + "1999,9000,160\n");
    let advice =
        desk.mse(&["advise", "out", "--set", "data.file=later.csv", "--last-tac", "9000", "--out", "advice"]);
    let compared = advice.succeeded().column("circumstances", "kind=catch-over-tac", "year");
    assert_eq!(compared, [1999.0]);
}
