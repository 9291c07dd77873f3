//! Results that rerun from themselves, archives, and their verification.

use crate::support::*;
use std::io::Write;

fn fails(run: Run, parts: &[&str]) {
    assert_eq!(run.status, Some(1), "{}", run.stderr);
    run.says(parts);
}

/// A new result in the folder `r`.
fn afresh(desk: &Desk) -> Run {
    drop(std::fs::remove_dir_all(desk.path("r")));
    desk.command("run", BASE, &["--out", "r"]).succeeded()
}

fn rehash(desk: &Desk, folder: &str, name: &str, change: impl FnOnce()) {
    let hash = || sha256(read(desk.path(&format!("{folder}/{name}"))));
    let before = hash();
    change();
    desk.edit(&format!("{folder}/manifest.json"), &before, &hash());
}

#[test]
fn a_result_reruns_and_verifies_without_its_originals() {
    let (desk, elsewhere) = (Desk::new(), Desk::new());
    desk.write("other/swordfish.csv", read(desk.path("swordfish.csv")).replacen("1950,", "1950,1", 1));
    desk.write("base.toml", bootstrapped());
    let scenario = "extends = 'base.toml'\n[sweep]\n'data.file' = ['swordfish.csv', 'other/swordfish.csv']\n[tuning.f]\nprocedure = 'hockey'\nparameter = 'f_target'\nbetween = [0.3, 1.5]\ntargets.p_green = 0.3";
    for command in ["run", "sweep", "tune"] {
        let first = desk.command(command, scenario, &["--set", "seed=5", "--out", command]).succeeded();
        desk.mse(&["archive", command, "--out", elsewhere.path(&format!("{command}.zip")).to_str().unwrap()])
            .succeeded();
        assert_eq!(
            desk.mse(&[command, &format!("{command}/scenario.toml"), "--out", "again"]).succeeded().hashes(),
            first.hashes()
        );
        assert!(desk.mse(&[command, command, "--out", "again"]).succeeded().files() == first.files());
    }
    drop(desk);
    for zip in ["run.zip", "sweep.zip", "tune.zip"] {
        assert!(elsewhere.mse(&["verify", zip]).succeeded().stdout.contains("to the byte"));
    }
}

#[test]
fn an_archive_is_the_same_whenever_it_is_packed_and_describes_itself() {
    let desk = Desk::new();
    let pack = |out: &str, threads: &str| {
        desk.command("run", BASE, &["--out", out, "--threads", threads]).succeeded();
        desk.mse(&["archive", out, "--author", "The team", "--licence", "CC-BY-4.0", "--date", "2030-01-31"])
            .succeeded();
        std::fs::read(desk.path(&format!("{out}.zip"))).unwrap()
    };
    let bytes = pack("a", "1");
    assert!(bytes == pack("b.1", "2"));
    let mut zip = zip::ZipArchive::new(std::io::Cursor::new(bytes)).unwrap();
    let described: serde_json::Value =
        serde_json::from_reader(zip.by_name("ro-crate-metadata.json").unwrap()).unwrap();
    let root = &described["@graph"][1];
    assert_eq!(
        (&root["datePublished"], root["hasPart"].as_array().unwrap().len()),
        (&"2030-01-31".into(), zip.len() - 1)
    );
    desk.mse(&["archive", "a", "--out", "swordfish.csv"]).refused(&["in the way"]);
}

#[test]
fn one_changed_digit_fails() {
    let desk = Desk::new();
    let verify = |file: &str, from: &str, to: &str| {
        afresh(&desk);
        desk.edit(&format!("r/{file}"), from, to);
        desk.mse(&["verify", "r"])
    };
    fails(
        verify("trajectories.csv", ",1,2001,", ",1,2002,"),
        &["trajectories.csv differs in row 3", "`year`"],
    );
    desk.mse(&["archive", "r"]).refused(&["trajectories.csv", "changed"]);
    fails(verify("inputs/swordfish.csv", "1950,", "1950,1"), &["inputs/swordfish.csv", "not rerun"]);
    fails(verify("scenario.toml", "0.42", "0.43"), &["scenario.toml"]);
    fails(verify("report.html", "1999", "1998"), &["report.html"]);
    fails(verify("manifest.json", "\"seed\": 1", "\"seed\": 2"), &["`seed` of manifest.json"]);
    afresh(&desk);
    rehash(&desk, "r", "performance.csv", || desk.edit("r/performance.csv", "p_green,0.", "p_green,0.9"));
    fails(desk.mse(&["verify", "r"]), &["performance.csv differs in row 1", "`value`"]);
}

#[test]
fn another_version_is_compared_within_a_tolerance() {
    let desk = Desk::new();
    let run = afresh(&desk);
    desk.edit("r/manifest.json", env!("CARGO_PKG_VERSION"), "0.0.1");
    let catch = run.value("performance", "metric=mean_catch");
    let line = run.text("performance.csv").lines().nth(2).unwrap().to_owned() + "\n";
    rehash(&desk, "r", "performance.csv", || {
        desk.edit("r/performance.csv", &catch.to_string(), &(catch * (1.0 + 1e-8)).to_string());
        desk.edit("r/performance.csv", &line, "");
    });
    assert!(desk.mse(&["verify", "r"]).succeeded().stdout.contains("mse 0.0.1 made it"));
    fails(
        desk.mse(&["verify", "r", "--tolerance", "1e-9"]),
        &["performance.csv differs in row 2", "another version"],
    );
}

#[test]
fn the_report_is_redrawn_from_the_tables_alone() {
    let desk = Desk::new();
    let run = desk.command("run", &bootstrapped(), &["--out", "r"]).succeeded();
    let page = run.text("report.html");
    std::fs::remove_dir_all(desk.path("r/inputs")).unwrap();
    ["report.html", "scenario.toml"]
        .iter()
        .for_each(|name| std::fs::remove_file(run.out.join(name)).unwrap());
    desk.mse(&["report", "r"]).succeeded();
    assert!(run.text("report.html") == page);
    desk.edit("r/performance.csv", "p_green,0.", "p_green,0.9");
    desk.mse(&["report", "r"]).refused(&["performance.csv", "changed"]);
}

#[test]
fn an_archive_cannot_leave_its_folder_or_pass_its_size() {
    let desk = Desk::new();
    let zipped = |fill: &dyn Fn(&mut zip::ZipWriter<std::fs::File>, zip::write::SimpleFileOptions)| {
        let mut writer = zip::ZipWriter::new(std::fs::File::create(desk.path("x.zip")).unwrap());
        fill(&mut writer, Default::default());
        writer.finish().unwrap();
        desk.mse(&["verify", "x.zip", "--max-size", "1"])
    };
    for name in ["../escaped", "/tmp/escaped", "a\\..\\..\\escaped", "C:escaped"] {
        zipped(&|zip, options| zip.start_file(name, options).unwrap()).refused(&["leads out"]);
    }
    zipped(&|zip, options| zip.add_symlink("inputs", "/", options).unwrap()).refused(&["is a link"]);
    zipped(&|zip, options| {
        zip.start_file("large", options).unwrap();
        zip.write_all(&vec![0; 2_000_000]).unwrap()
    })
    .refused(&["more than 1 MB"]);
    let outside = desk.path("swordfish.csv");
    for (from, to) in [
        ("inputs/swordfish.csv", outside.to_str().unwrap()),
        ("inputs/swordfish.csv", "../swordfish.csv"),
        ("format = 1", "extends = '../scenario.toml'"),
    ] {
        afresh(&desk);
        rehash(&desk, "r", "scenario.toml", || desk.edit("r/scenario.toml", from, to));
        desk.mse(&["verify", "r"]).refused(&["only its own inputs"]);
    }
    afresh(&desk);
    std::fs::remove_file(desk.path("r/inputs/swordfish.csv")).unwrap();
    std::os::unix::fs::symlink(&outside, desk.path("r/inputs/swordfish.csv")).unwrap();
    fails(desk.mse(&["verify", "r"]), &["is a link"]);
    desk.edit("r/manifest.json", "inputs/swordfish.csv", "../swordfish.csv");
    desk.mse(&["verify", "r"]).refused(&["outside its folder"]);
}

/// If this fails because the numbers have moved, the version must move too. The archive never changes.
#[test]
fn the_archive_of_format_1_opens_verifies_and_draws() {
    let (desk, zip) = (Desk::new(), repository("tests/archives/format-1.zip"));
    assert_eq!(mse::Results::open(&zip).unwrap().performance().unwrap()[0].metric, "p_green");
    desk.mse(&["verify", zip.to_str().unwrap()]).succeeded();
    desk.mse(&["report", zip.to_str().unwrap(), "--out", "page.html"]).succeeded();
    assert!(read(desk.path("page.html")).contains("Kobe"));
}

#[test]
#[ignore = "needs qemu-x86_64: cargo test -- --ignored qemu"]
fn an_archive_verifies_under_qemu_on_a_cpu_without_avx() {
    let desk = Desk::new();
    for scenario in ["swordfish", "groundfish"] {
        let run = desk.run_shipped(
            &format!("scenarios/{scenario}.toml"),
            &["simulation.replicates=16", "simulation.years=30"],
        );
        desk.mse(&["archive", run.out.to_str().unwrap(), "--out", "a.zip"]).succeeded();
        let output = std::process::Command::new("qemu-x86_64")
            .args(["-cpu", "Nehalem", env!("CARGO_BIN_EXE_mse"), "verify"])
            .arg(desk.path("a.zip"))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    }
}

#[test]
fn an_archive_without_a_licence_or_a_date_gets_a_warning() {
    let desk = Desk::new();
    afresh(&desk);
    let incomplete = desk.mse(&["archive", "r", "--licence", "CC0-1.0", "--json"]).succeeded();
    incomplete.says(&["not a valid RO-Crate", "with --date."]);
    assert_eq!(incomplete.json()["is_valid_ro_crate"], false);
    assert_eq!(
        desk.mse(&["archive", "r", "--licence", "CC0-1.0", "--date", "2030-01-31"]).succeeded().stderr,
        ""
    );
}

#[test]
fn a_result_folder_that_was_zipped_by_hand_verifies() {
    let desk = Desk::new();
    let files = afresh(&desk).files();
    let zipped = |prefixes: &[&str]| {
        let mut writer = zip::ZipWriter::new(std::fs::File::create(desk.path("hand.zip")).unwrap());
        let options = zip::write::SimpleFileOptions::default();
        writer.start_file("__MACOSX/r/._manifest.json", options).unwrap();
        for (prefix, (name, bytes)) in
            prefixes.iter().flat_map(|prefix| files.iter().map(move |file| (prefix, file)))
        {
            writer.start_file(format!("{prefix}{}", name.display()), options).unwrap();
            writer.write_all(bytes).unwrap();
        }
        writer.finish().unwrap();
        desk.mse(&["verify", "hand.zip"])
    };
    for prefix in ["r/", "./", "results/r/", "r\\"] {
        assert!(zipped(&[prefix]).succeeded().stdout.contains("to the byte"), "{prefix}");
    }
    zipped(&["a/", "b/"]).refused(&["holds 2 results"]);
    zipped(&[]).refused(&["holds no result"]);
}

#[test]
#[cfg(unix)]
fn a_signal_leaves_no_temporary_folder() {
    use std::os::unix::process::ExitStatusExt;
    let desk = Desk::new();
    afresh(&desk);
    rehash(&desk, "r", "scenario.toml", || {
        desk.edit(
            "r/scenario.toml",
            "replicates = 40\nyears = 12",
            "replicates = 9000000\nyears = 12\n[output]\nreplicates = 1",
        )
    });
    desk.mse(&["archive", "r"]).succeeded();
    std::fs::create_dir(desk.path("tmp")).unwrap();
    let folders = || std::fs::read_dir(desk.path("tmp")).unwrap().count();
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_mse"));
    let mut child = command
        .current_dir(desk.path(""))
        .env("TMPDIR", desk.path("tmp"))
        .args(["verify", "r.zip"])
        .spawn()
        .unwrap();
    // One folder holds the unpacked archive, and the other the rerun.
    while folders() < 2 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::yield_now();
    }
    assert_eq!(unsafe { libc::kill(child.id() as i32, libc::SIGTERM) }, 0);
    assert_eq!((child.wait().unwrap().signal(), folders()), (Some(libc::SIGTERM), 0));
}

#[test]
fn verify_says_that_advice_cannot_be_rerun() {
    let desk = Desk::new();
    desk.command("advise", BASE, &["--out", "advice"]).succeeded();
    desk.mse(&["verify", "advice"]).refused(&["cannot be rerun", "mse advise"]);
}
