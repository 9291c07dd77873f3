//! Times the release program: `cargo bench`, or `cargo bench -- NAME` for the cases with NAME in their name.
//!
//! To time another program in turn with the first case, put its command line in `YARDSTICK`.

use std::process::{Command, Stdio};
use std::time::Instant;

const ROUNDS: usize = 3;
const BENCHMARK: &str = "tests/acceptance/benchmark.toml";

struct Case {
    name: &'static str,
    scenario: &'static str,
    options: &'static str,
    /// How many units of work it does, and what they are.
    work: (f64, &'static str),
}

const CASES: &[Case] = &[
    Case { name: "loop", scenario: BENCHMARK, options: "--threads 1", work: (1.5e6, "assessment") },
    Case {
        name: "loop, avx2",
        scenario: BENCHMARK,
        options: "--threads 1 --simd avx2",
        work: (1.5e6, "assessment"),
    },
    Case {
        name: "loop, baseline x86-64",
        scenario: BENCHMARK,
        options: "--threads 1 --simd baseline",
        work: (1.5e6, "assessment"),
    },
    Case {
        name: "loop, two threads",
        scenario: BENCHMARK,
        options: "--threads 2",
        work: (1.5e6, "assessment"),
    },
    Case {
        name: "swordfish",
        scenario: "scenarios/swordfish.toml",
        options: "--threads 2",
        work: (540e3, "replicate-year"),
    },
    Case {
        name: "prawn bootstrap and profiles",
        scenario: "tests/acceptance/prawn.toml",
        options: "--threads 1",
        work: (5e3, "refit"),
    },
    Case {
        name: "ages, index rule",
        scenario: "benches/index-rule.toml",
        options: "--threads 1",
        work: (1.5e6, "replicate-year"),
    },
    Case {
        name: "ages, vpa",
        scenario: "benches/vpa.toml",
        options: "--threads 1",
        work: (2e4, "assessment"),
    },
    Case {
        name: "cod block bootstrap, two threads",
        scenario: "scenarios/cod-block-bootstrap.toml",
        options: "--threads 2",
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
    let mut commands = Vec::new();
    if let Ok(line) = std::env::var("YARDSTICK") {
        let mut command = Command::new("sh");
        command.args(["-c", &line]);
        commands.push(("yardstick", CASES[0].work, command));
    }
    for case in CASES.iter().filter(|case| case.name.contains(&filter)) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mse"));
        command.args(["run", case.scenario, "--out"]).arg(out.path()).args(case.options.split_whitespace());
        commands.push((case.name, case.work, command));
    }
    // Each round takes every case in turn, so that a busy spell falls on all alike.
    let rounds: Vec<Vec<Cost>> =
        (0..ROUNDS).map(|_| commands.iter_mut().map(|(.., command)| measure(command)).collect()).collect();
    for (i, (name, (count, unit), _)) in commands.iter().enumerate() {
        let least = |of: fn(&Cost) -> f64| rounds.iter().map(|round| of(&round[i])).fold(f64::MAX, f64::min);
        let (cpu, wall, megabytes) =
            (least(|cost| cost.cpu), least(|cost| cost.wall), least(|cost| cost.megabytes));
        println!(
            "{name:32} {cpu:7.3} s CPU {wall:7.3} s wall {megabytes:5.0} MB {:9.3} µs per {unit}",
            1e6 * cpu / count
        );
    }
}
