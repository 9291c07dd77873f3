//! The manual's commands, output, figures and links. `reader.rs` describes the conventions of a page.
#![cfg(unix)]

use crate::reader::*;
use crate::support::*;
use std::path::{Path, PathBuf};
use tempfile::TempDir;

/// Follows a page in an empty folder, so that the page must say where every file comes from.
#[track_caller]
fn followed(page: &str) -> TempDir {
    let folder = TempDir::new().unwrap();
    follow(folder.path(), page);
    folder
}

#[test]
fn the_tutorial_leads_to_a_tuned_procedure_and_an_archive() {
    let folder = followed("docs/tutorial.md");
    assert!(folder.path().join("results/tuned.zip").is_file());
    close(table_at(&folder.path().join("results/tuned/tuning.csv"))[0].number("value"), 0.65, 0.02);
}

#[test]
fn the_guide_to_catch_and_an_index_is_current() {
    followed("docs/guides/catch-and-index.md");
}

#[test]
fn the_guide_to_a_research_archive_is_current() {
    followed("docs/guides/research-archive.md");
}

#[test]
fn the_guide_to_sweeps_in_ci_is_current_and_its_workflow_passes() {
    let folder = followed("docs/guides/sweeps-in-ci.md");
    let workflow = read(folder.path().join(".github/workflows/mse.yml"));
    let steps = workflow.lines().filter_map(|line| Some(line.split_once(" run: ")?.1));
    let script: Vec<&str> = steps.filter(|step| !step.starts_with("cargo ")).collect();
    shell(folder.path(), &format!("GITHUB_STEP_SUMMARY=shown.md\n{}", script.join("\n")));
    assert!(read(folder.path().join("shown.md")).contains("no_drift"));
}

#[test]
fn the_examples_of_the_other_pages_run() {
    let desk = Desk::new();
    desk.write("stock.toml", BASE.replace("replicates = 40", "replicates = 64"));
    desk.write("this-year.csv", read(desk.path("swordfish.csv")));
    desk.write("my-stock.csv", read(desk.path("yellowfin.csv")));
    shell(&desk.path(""), "mse run stock.toml; cp -R results/stock expected");
    for page in [
        "docs/archives.md",
        "docs/procedures.md",
        "docs/studies.md",
        "docs/from-openmse-and-flr.md",
        "README.md",
    ] {
        assert!(parts(&read(repository(page))).len() > 1, "{page} has no examples");
        follow(&desk.path(""), page);
    }
}

#[test]
fn a_page_with_old_output_or_an_old_figure_is_reported_and_can_be_updated() {
    let page = |output: &str| {
        format!(
            "```sh\nprintf 'title\\nrows\\n a 1\\n new 5\\n last 2\\nend\\n' | tee made.svg\n```\n\n\
             ```text\n{output}```\n\n<!-- copy of made.svg -->\n![A figure](copy.svg)\n\n\
             <!-- not run: it would fail -->\n```sh\nfalse\n```\n"
        )
    };
    let desk = Desk::new();
    let check = |update| differences(&desk.path(""), &desk.path("page.md"), update).len();
    desk.write("page.md", page("…\nrows\n a 1\n last 3\n…\n"));
    desk.write("copy.svg", "old");
    assert_eq!([check(false), check(true), check(false)], [2, 2, 0]);
    assert_eq!(read(desk.path("page.md")), page("…\nrows\n a 1\n new 5\n last 2\n…\n"));
    assert_eq!(read(desk.path("copy.svg")), read(desk.path("made.svg")));

    // Lines may be left out only where the page says so.
    for shown in ["b\nc\n", "a\nb\n", "a\nc\n", "…\nc\n…\na\n", ""] {
        assert_ne!(excerpt(shown, "a\nb\nc\n"), shown);
    }
}

fn files_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

/// Returns a page without its blocks of code and mathematics.
fn prose(page: &str) -> String {
    parts(page)
        .into_iter()
        .filter_map(|part| if let Part::Prose(text) = part { Some(text) } else { None })
        .collect()
}

/// Lists the local targets of a page's links and images. Inline code and mathematics are between backticks.
fn links(page: &str) -> Vec<String> {
    let text: String = prose(page).split('`').step_by(2).collect();
    let targets = |open: &'static str, close| {
        text.split(open).skip(1).filter_map(move |rest: &str| Some(rest.split_once(close)?.0.to_owned()))
    };
    targets("](", ')').chain(targets(" src=\"", '"')).filter(|link| !link.starts_with("http")).collect()
}

#[test]
fn code_and_mathematics_are_not_taken_for_links() {
    let page =
        "[`a`](a.md#b) `x[1](y)` $`E[x](t)`$\n```math\n[F](1 - e)\n```\n![c](c.svg) <img src=\"d.png\">\n";
    assert_eq!(links(page), ["a.md#b", "c.svg", "d.png"]);
}

#[test]
fn every_link_in_the_manual_leads_somewhere_and_every_figure_is_shown() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
    };
    let has_extension =
        |path: &Path, wanted: &[&str]| wanted.iter().any(|own| path.extension() == Some(own.as_ref()));
    let pages = files_under(&repository("docs")).into_iter().filter(|path| has_extension(path, &["md"]));
    let (mut broken, mut targets) = (Vec::new(), Vec::new());
    for page in pages.chain([repository("README.md")]) {
        for link in links(&read(&page)) {
            let (file, section) = link.split_once('#').unwrap_or((&link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section =
                || prose(&read(&target)).lines().any(|line| line.starts_with('#') && anchor(line) == section);
            match target.canonicalize() {
                Ok(target) if section.is_empty() || has_section() => targets.push(target),
                _ => broken.push(format!("{link} in {}", page.display())),
            }
        }
    }
    assert_eq!(broken, [""; 0]);
    for figure in files_under(&repository("docs/figures").canonicalize().unwrap()) {
        let is_unused = has_extension(&figure, &["svg", "png"]) && !targets.contains(&figure);
        assert!(!is_unused, "no page shows {}", figure.display());
    }
}

/// Debian's own, which sees its packages.
const PYTHON: &str = "/usr/bin/python3";

#[test]
#[ignore = "needs Python with jsonschema: cargo test -- --ignored jsonschema"]
fn by_jsonschema_every_shipped_and_drafted_scenario_is_valid() {
    let desk = Desk::new();
    shell(&desk.path(""), "mse init swordfish.csv; mse init groundfish-catch-at-age.csv");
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
    execute(&desk.path(""), &[PYTHON], &script);
}
