//! Times the release program: `cargo bench`, or `cargo bench -- NAME` for the cases with NAME in their name.
//!
//! To time another program in turn with the first case, put its command line in `YARDSTICK`.

use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

const ROUNDS: usize = 3;

struct Case {
    name: &'static str,
    /// The scenario and its options. One thread, unless they say otherwise.
    arguments: &'static str,
    /// How many units of work it does, and what they are.
    work: (f64, &'static str),
}

const fn assessments(name: &'static str, arguments: &'static str, count: f64) -> Case {
    Case { name, arguments, work: (count, "assessment") }
}

const CASES: &[Case] = &[
    assessments("loop", "tests/acceptance/benchmark.toml", 1.5e6),
    assessments("loop, avx2", "tests/acceptance/benchmark.toml --simd avx2", 1.5e6),
    assessments("loop, baseline x86-64", "tests/acceptance/benchmark.toml --simd baseline", 1.5e6),
    assessments("loop, two threads", "tests/acceptance/benchmark.toml --threads 2", 1.5e6),
    assessments(
        "loop, ten times as long",
        "tests/acceptance/benchmark.toml --set simulation.replicates=500000",
        1.5e7,
    ),
    assessments("loop, full output", "tests/acceptance/benchmark.toml --set output.detail=full", 1.5e6),
    assessments(
        "loop, collapsed stock",
        "tests/acceptance/benchmark.toml --set procedures.hockey.min_tac=30000",
        1.5e6,
    ),
    assessments("loop, rule as a formula", "benches/formula.toml", 1.5e6),
    assessments("loop, fox", "benches/cliffs/fox.toml", 3e5),
    assessments("loop, free shape", "benches/cliffs/free-shape.toml", 3e5),
    assessments("loop, three indices", "benches/cliffs/three-indices.toml", 3e5),
    assessments("loop, first biomass", "benches/cliffs/first-biomass.toml", 3e5),
    assessments("loop, truth from a bootstrap", "benches/cliffs/bootstrap.toml", 3e5),
    Case {
        name: "swordfish",
        arguments: "scenarios/swordfish.toml --threads 2",
        work: (1440e3, "replicate-year"),
    },
    Case {
        name: "swordfish, summary",
        arguments: "scenarios/swordfish.toml --threads 2 --set output.detail=summary --set output.report=false",
        work: (1440e3, "replicate-year"),
    },
    Case { name: "ages, index rule", arguments: "benches/index-rule.toml", work: (1.5e6, "replicate-year") },
    Case { name: "two areas", arguments: "benches/two-areas.toml", work: (62e4, "replicate-year") },
    Case {
        name: "two areas, one stock",
        arguments: "benches/two-areas.toml --set operating_models.stock.depletion=0.3 \
            --set operating_models.stock.natural_mortality_multiplier=1 \
            --set operating_models.stock.recruitment.steepness=0.75",
        work: (62e4, "replicate-year"),
    },
    Case {
        name: "ages, production model",
        arguments: "benches/production.toml",
        work: (3e5, "replicate-year"),
    },
    assessments("ages, vpa", "benches/vpa.toml", 2e4),
    assessments("sam", "tests/public/sam-cod.toml --set output.report=false", 1408.0),
    assessments(
        "sam, two threads",
        "tests/public/sam-cod.toml --set output.report=false --threads 2",
        1408.0,
    ),
    assessments(
        "sam, ten times as long",
        "tests/public/sam-cod.toml --set output.report=false --set simulation.replicates=1280",
        14080.0,
    ),
    assessments("spict", "tests/public/spict-albacore.toml --set output.report=false", 1408.0),
    Case {
        name: "prawn bootstrap and profiles",
        arguments: "tests/acceptance/prawn.toml",
        work: (5e3, "refit"),
    },
    Case {
        name: "cod block bootstrap",
        arguments: "scenarios/cod-block-bootstrap.toml --threads 2",
        work: (100.0, "reweighted refit"),
    },
];

#[derive(Clone, Copy)]
struct Cost {
    cpu: f64,
    wall: f64,
    megabytes: f64,
}

#[cfg(unix)]
#[allow(clippy::zombie_processes, reason = "wait4 reaps the child, and gives its use of resources")]
fn measure(command: &mut Command) -> Cost {
    let start = Instant::now();
    let child =
        command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().expect("the command should start");
    // SAFETY: rusage is plain numbers, and both pointers outlive the call.
    let (status, usage) = unsafe {
        let (mut status, mut usage) = (0, std::mem::zeroed::<libc::rusage>());
        libc::wait4(child.id() as libc::pid_t, &mut status, 0, &mut usage);
        (status, usage)
    };
    assert_eq!(status, 0, "{command:?} failed");
    let seconds = |time: libc::timeval| time.tv_sec as f64 + 1e-6 * time.tv_usec as f64;
    Cost {
        cpu: seconds(usage.ru_utime) + seconds(usage.ru_stime),
        wall: start.elapsed().as_secs_f64(),
        megabytes: usage.ru_maxrss as f64 / 1024.0,
    }
}

#[cfg(not(unix))]
fn measure(_: &mut Command) -> Cost {
    panic!("this benchmark needs a Unix system")
}

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with("--")).unwrap_or_default();
    let out = tempfile::tempdir().expect("there should be a temporary folder");
    let (mut commands, mut yardstick) = (Vec::new(), None);
    if let Ok(line) = std::env::var("YARDSTICK") {
        let mut command = Command::new("sh");
        command.args(["-c", &line]);
        yardstick = Some(("yardstick", CASES[0].work, command));
    }
    for case in CASES.iter().filter(|case| case.name.contains(&filter)) {
        if case.arguments.starts_with("tests/public") && !Path::new("tests/public/data").exists() {
            println!("{}: skipped, because it needs the files that tests/public/README.md lists", case.name);
            continue;
        }
        let mut command = Command::new(env!("CARGO_BIN_EXE_mse"));
        command
            .args(["run", "--out"])
            .arg(out.path().join(case.name))
            .args(case.arguments.split_whitespace());
        if !case.arguments.contains("--threads") {
            command.args(["--threads", "1"]);
        }
        commands.push((case.name, case.work, command));
    }
    commands.extend(yardstick);
    // Each round takes every case in turn, so that a busy spell falls on all alike.
    let rounds: Vec<Vec<Cost>> =
        (0..ROUNDS).map(|_| commands.iter_mut().map(|(.., command)| measure(command)).collect()).collect();
    let mut first = None;
    for (i, (name, (count, unit), _)) in commands.iter().enumerate() {
        let least = |of: fn(&Cost) -> f64| rounds.iter().map(|round| of(&round[i])).fold(f64::MAX, f64::min);
        let (cpu, wall, megabytes) =
            (least(|cost| cost.cpu), least(|cost| cost.wall), least(|cost| cost.megabytes));
        println!(
            "{name:32} {cpu:7.3} s CPU {wall:7.3} s wall {megabytes:5.0} MB {:9.3} µs per {unit}, {:.2} × the first",
            1e6 * cpu / count,
            cpu / count / *first.get_or_insert(cpu / count)
        );
    }
}
