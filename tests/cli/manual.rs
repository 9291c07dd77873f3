//! The manual's commands and examples, run as a reader would.
#![cfg(unix)]

use crate::support::*;
use std::path::Path;
use std::process::Command;

struct Example {
    language: String,
    text: String,
}

fn examples(page: &str) -> Vec<Example> {
    let example = |block: &str| {
        block
            .split_once('\n')
            .map(|(language, text)| Example { language: language.into(), text: text.into() })
    };
    read(repository(page)).split("```").skip(1).step_by(2).filter_map(example).collect()
}

/// Runs a script with the program on its path.
#[track_caller]
fn execute(desk: &Desk, program: &[&str], script: &str) {
    let home = Path::new(env!("CARGO_BIN_EXE_mse")).parent().unwrap();
    desk.write("script", script);
    let output = Command::new(program[0])
        .args(&program[1..])
        .arg("script")
        .env("PATH", format!("{}:{}", home.display(), std::env::var("PATH").unwrap()))
        .current_dir(desk.path(""))
        .output()
        .unwrap();
    assert!(output.status.success(), "{script}\n{}", String::from_utf8_lossy(&output.stderr));
}

/// A piece of a scenario says in its first line where it goes, or else is checked as a part of `BASE`.
fn follow(desk: &Desk, page: &str) {
    for Example { language, text } in examples(page) {
        let first = text.lines().next().unwrap();
        match (language.as_str(), first.strip_prefix("# Add to "), first.strip_prefix("# Save as ")) {
            ("sh", ..) => {
                let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with("cargo ")).collect();
                execute(desk, &["sh", "-e"], &lines.join("\n"));
            }
            ("toml", Some(file), _) => desk.write(file, read(desk.path(file)) + &text),
            ("toml", _, Some(file)) => desk.write(file, &text),
            ("toml", ..) => {
                desk.write("piece.toml", format!("{BASE}{text}"));
                desk.mse(&["check", "piece.toml"]).succeeded();
            }
            _ => {}
        }
    }
}

#[test]
fn the_tutorial_leads_to_a_tuned_procedure_and_an_archive() {
    let desk = Desk::new();
    follow(&desk, "docs/tutorial.md");
    assert!(desk.path("results/tuned.zip").is_file());
    close(table_at(&desk.path("results/tuned/tuning.csv"))[0].number("value"), 0.65, 0.02);
}

#[test]
fn the_examples_of_the_other_pages_run() {
    let desk = Desk::new();
    desk.write("stock.toml", BASE.replace("replicates = 40", "replicates = 64"));
    desk.write("this-year.csv", read(desk.path("swordfish.csv")));
    desk.write("my-stock.csv", read(desk.path("yellowfin.csv")));
    execute(&desk, &["sh", "-e"], "mse run stock.toml --out expected");
    for page in [
        "docs/archives.md",
        "docs/procedures.md",
        "docs/studies.md",
        "docs/from-openmse-and-flr.md",
        "README.md",
    ] {
        assert!(!examples(page).is_empty());
        follow(&desk, page);
    }
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let pages = std::fs::read_dir(repository("docs")).unwrap().map(|page| page.unwrap().path());
    let anchor = |heading: &str| {
        heading
            .trim_start_matches('#')
            .trim()
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    for page in pages.chain([repository("README.md")]) {
        let text = read(&page);
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
            .filter(|link| !link.starts_with("http"))
        {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section =
                || read(&target).lines().any(|line| line.starts_with('#') && anchor(line) == section);
            assert!(target.exists() && (section.is_empty() || has_section()), "{link} in {}", page.display());
        }
    }
}

/// Debian's own, which sees its packages.
const PYTHON: &str = "/usr/bin/python3";

#[test]
#[ignore = "needs R, and Python with pandas: cargo test -- --ignored python_and_r"]
fn python_and_r_read_the_results() {
    let (desk, page) = (Desk::new(), "docs/r-and-python.md");
    follow(&desk, page);
    for (language, program) in [("r", "Rscript"), ("python", PYTHON)] {
        execute(
            &desk,
            &[program],
            &examples(page).into_iter().find(|own| own.language == language).unwrap().text,
        );
    }
}

#[test]
#[ignore = "needs Python with jsonschema: cargo test -- --ignored jsonschema"]
fn by_jsonschema_every_shipped_and_drafted_scenario_is_valid() {
    let desk = Desk::new();
    execute(&desk, &["sh", "-e"], "mse init swordfish.csv; mse init groundfish-catch-at-age.csv");
    let changes =
        "[procedures.hockey]\nmax_change = 0.1\nrule.f_target = 0.7\n[operating_models.base]\nweight = 0.6\n";
    desk.write("overlay.toml", format!("extends = 'swordfish.toml'\n{changes}"));
    desk.write("incomplete.invalid", changes);
    desk.write("misspelt.invalid", "extends = 'swordfish.toml'\nprocedures.hockey.max_chnage = 0.1");
    let script = format!(
        "import glob, json, jsonschema, tomllib\nfiles = glob.glob({:?}) + glob.glob('*.toml')\nassert len(files) > 10\n\
         for file in files:\n    jsonschema.validate(tomllib.load(open(file, 'rb')), json.load(open('scenario.schema.json')))\n\
         for file in ['incomplete.invalid', 'misspelt.invalid']:\n    \
         assert not jsonschema.Draft7Validator(json.load(open('scenario.schema.json'))).is_valid(tomllib.load(open(file, 'rb')))\n",
        repository("scenarios/*.toml")
    );
    execute(&desk, &[PYTHON], &script);
}
