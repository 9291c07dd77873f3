//! Rules in a script, and in Rust.

use crate::support::*;
use std::process::Command;

fn with_path(desk: &Desk, arguments: &[&str]) -> Run {
    desk.mse_with(&[("PATH", &std::env::var("PATH").unwrap())], arguments)
}

/// `say FIELDS` answers the request that was read last. The id is the last of its fields.
const PRELUDE: &str = "say() { id=${line##*:}; echo \"{$1\\\"id\\\": $id\"; }\n";

fn scripted(desk: &Desk, script: &str, options: &[&str]) -> Run {
    desk.write("rule.sh", format!("{PRELUDE}{script}"));
    desk.write("scenario.toml", format!("{BASE}[procedures.own]\nrule = {{ kind = 'command', program = 'sh', script = 'rule.sh', timeout = 30 }}\n"));
    with_path(desk, &[&["run", "scenario.toml", "--out", "out"], options].concat())
}

#[test]
fn a_script_runs_only_when_allowed_and_is_kept_with_the_result() {
    let desk = Desk::new();
    let script = format!(
        "touch '{}'\nwhile read -r line; do say '\"tac\": 9000, \"b_ratio\": 0.5,'; done",
        desk.path("ran").display()
    );
    scripted(&desk, &script, &[]).refused(&["--allow-commands", "rule.sh"]);
    desk.mse(&["check", "scenario.toml"]).succeeded();
    assert!(!desk.path("ran").exists());
    let run = scripted(&desk, &script, &["--allow-commands"]).succeeded();
    assert_eq!(run.column("assessments", "procedure=own year=2000", "estimated_b_ratio"), [0.5; 40]);
    assert!(run.text("manifest.json").contains(&sha256(read(desk.path("rule.sh")))));
    run.is_finite();
    ["ran", "rule.sh"].iter().for_each(|name| std::fs::remove_file(desk.path(name)).unwrap());
    for command in [
        &["verify", "out"][..],
        &["replay", "out", "--replicate", "1"],
        &["advise", "out", "--procedure", "own"],
    ] {
        desk.mse(command).refused(&["--allow-commands"]);
    }
    assert!(!desk.path("ran").exists());
    with_path(&desk, &["verify", "out", "--allow-commands"]).succeeded();
}

fn is_gone(pid: &str) -> bool {
    let is_dead = || {
        std::thread::sleep(std::time::Duration::from_millis(10));
        std::fs::read_to_string(format!("/proc/{}/stat", pid.trim()))
            .ok()
            .is_none_or(|stat| stat.contains(") Z"))
    };
    (0..3000).any(|_| is_dead())
}

#[test]
fn a_crash_a_hang_or_a_bad_answer_is_reported_and_leaves_no_child() {
    for (misdeed, part) in [
        ("echo oops >&2; exit 7", "oops"),
        ("sleep 1000", "no answer in 2 s"),
        ("echo hello", "\"hello\""),
        ("say '\"tac\": -1,'", "0 or more"),
        ("say '\"TAC\": 1,'", "unknown field"),
        ("say", "missing field `tac`"),
        ("echo '{\"id\": 4, \"tac\": 1}'", "the `id` of the request"),
    ] {
        let desk = Desk::new();
        let script = format!(
            "sleep 1000 >/dev/null & echo $! > '{}'\nwhile read -r line; do case $line in *'\"year\":2003'*) {misdeed};; *) say '\"tac\": 1,';; esac; done",
            desk.path("pid").display()
        );
        let run = scripted(
            &desk,
            &script,
            &["--allow-commands", "--threads", "1", "--set", "procedures.own.rule.timeout=2"],
        );
        assert_eq!(run.status, Some(3), "{}", run.stderr);
        run.says(&["replicate 1", "2003", part]);
        assert!(!run.out.exists() && is_gone(&read(desk.path("pid"))));
    }
}

#[test]
fn killing_mse_ends_a_script_that_hangs() {
    let desk = Desk::new();
    scripted(
        &desk,
        &format!("echo $$ > '{0}.new'; mv '{0}.new' '{0}'; sleep 1000", desk.path("pid").display()),
        &[],
    );
    let mut command = Command::new(env!("CARGO_BIN_EXE_mse"));
    let mut mse = command
        .current_dir(desk.path(""))
        .env("TMPDIR", desk.path(""))
        .args(["run", "scenario.toml", "--allow-commands", "--threads", "1"])
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    while !desk.path("pid").exists() && mse.try_wait().unwrap().is_none() {
        std::thread::yield_now();
    }
    mse.kill().unwrap();
    mse.wait().unwrap();
    assert!(is_gone(&read(desk.path("pid"))));
}

#[test]
fn a_rule_in_rust_sees_its_data_and_keeps_its_memory() {
    let desk = Desk::new();
    let tables = "[procedures.own]\nrule = { kind = 'library', name = 'mine', parameters.share = 50 }\ndata_lag = 2
[procedures.formula]\nrule = { kind = 'expression', tac = '50 * mean(cpue, 1) + year - 1999' }\ndata_lag = 2\n";
    let rule = |request: &mse::Request| {
        let (cpue, earlier) = (&request.indices["cpue"], request.memory.first().copied().unwrap_or(0.0));
        assert_eq!([cpue.years.last(), request.catch.years.last()], [Some(&(request.year - 2)); 2]);
        let mut answer =
            mse::Answer::from(request.parameters["share"] * cpue.values.last().unwrap() + earlier);
        answer.memory = vec![earlier + 1.0];
        Ok(answer)
    };
    let scenario = mse::Scenario::from_toml(&format!("{BASE}{tables}"), desk.path(""));
    assert!(scenario.check().unwrap_err().to_string().contains("no rule named `mine`"));
    let rows = scenario
        .with_rule("mine", rule)
        .run(desk.path("out"), &Default::default())
        .unwrap()
        .performance()
        .unwrap();
    let catch = |name: &str| {
        rows.iter().find(|row| row.procedure == name && row.metric == "mean_catch").unwrap().value.unwrap()
    };
    close(catch("own"), catch("formula"), 1e-9);
}

#[test]
#[ignore = "needs Python, and R with jsonlite: cargo test -- --ignored python_and_r"]
fn an_index_rule_is_the_same_built_in_and_in_python_and_r() {
    let scenario = repository("scenarios/swordfish-scripts.toml");
    let run =
        with_path(&Desk::new(), &["run", scenario.to_str().unwrap(), "--allow-commands", "--out", "out"])
            .succeeded();
    let tacs = |name: &str| run.column("trajectories", &format!("procedure={name}"), "tac");
    assert_eq!(tacs("built_in").len(), 3000);
    for other in ["formula", "python", "r"] {
        tacs(other).into_iter().zip(tacs("built_in")).for_each(|(tac, built_in)| close(tac, built_in, 1e-9));
    }
}
