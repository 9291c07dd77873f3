//! `mse init`.

mod age_tables;
mod catch;
mod choices;
mod columns;
mod draft;
mod drafting;
mod examples;
mod files;
mod indices;
mod names;
mod production;
mod reports;
mod roles;
mod sources;
mod surveys;
mod vpa;

use super::init::files::{NewFile, SCHEMA};
use super::options::Voice;
use super::terminal::wrapped;
use crate::data::without_part;
use crate::error::{Error, Result};
use crate::results::write_whole;
use crate::scenario::{Scenario, published_schema};
use crate::study::Study;
use crate::units::slug;
use choices::Choices;
use draft::{Draft, Usage};
use std::io::Write;
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Arguments {
    /// Your data files, or a folder of them: CSV, workbooks, or Lowestoft, TAF, FLR, JABBA, ASPIC, CMSY or openMSE files, or Stock Synthesis reports
    #[arg(required_unless_present = "example", conflicts_with = "example")]
    data: Vec<PathBuf>,
    /// Write a bundled example scenario and its data instead
    #[arg(long, value_name = "NAME", value_parser = examples::names())]
    example: Option<String>,
    /// The scenario file to write, or with --example its folder [default: named after the data]
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    #[command(flatten)]
    choices: Choices,
    #[command(flatten)]
    voice: Voice,
}

pub fn init(Arguments { data, example, out, choices, voice }: &Arguments) -> Result<()> {
    let reports = if choices.model.is_some() { Vec::new() } else { reports::find(data) };
    let stem = match &reports[..] {
        [only] => reports::run_name(only).into(),
        _ => data
            .first()
            .and_then(|first| without_part(first).0.file_stem())
            .unwrap_or_default()
            .to_string_lossy(),
    };
    let name =
        example.clone().or(Some(slug(&stem, '-'))).filter(|name| !name.is_empty()).unwrap_or("stock".into());
    let path = match out {
        Some(out) if out.extension().is_some() && !out.is_dir() => out.clone(),
        folder => folder.clone().unwrap_or_default().join(format!("{name}.toml")),
    };
    let (files, draft) = match example {
        Some(name) => (examples::files(name, &path), Draft::default()),
        None if !reports.is_empty() => {
            let is_other_data = |path: &&PathBuf| reports::find(std::slice::from_ref(path)).is_empty();
            if let Some(other) = data.iter().find(is_other_data) {
                return Err(Error::input(
                    "this holds no Stock Synthesis report, and the other paths do",
                    other.display(),
                    "give only reports, or only data files",
                ));
            }
            if choices.select_data() {
                return Err(Error::usage("a Stock Synthesis report is imported whole, so the options that select data have no effect".into()));
            }
            let (text, draft) = reports::draft(&reports, if stem.is_empty() { &name } else { &stem }, &path)?;
            (vec![NewFile { path: path.clone(), text }], draft)
        }
        None => {
            let draft = drafting::draft(data, path.parent().unwrap_or(Path::new("")), choices.clone())?;
            let text = draft.text(if stem.is_empty() { &name } else { &stem }, &path)?;
            (vec![NewFile { path: path.clone(), text }], draft)
        }
    };
    write(&files, &path.with_file_name(SCHEMA))?;
    // Examples are not checked: they are known to run, and the largest is slow to fit.
    if example.is_none()
        && let Err(error) =
            Scenario::read(&path).and_then(|scenario| Study::checked(&scenario, &voice.reporter()))
    {
        eprint!("{}", role_table(&draft.usages));
        return Err(
            error.within(format_args!("{} is written, but needs a change before it runs", path.display()))
        );
    }
    let next = format!(
        "Wrote {}. Its first lines say how to run it. Check every value marked ASSUMED.",
        path.display()
    );
    let written: Vec<_> = files.iter().map(|file| file.path.to_string_lossy()).collect();
    let notes: Vec<&String> = draft.assumptions().collect();
    voice.print_summary(
        || Ok(role_table(&draft.usages) + &notes.iter().map(|line| wrapped(line)).chain([wrapped(&next)]).collect::<String>()),
        || Ok(serde_json::json!({ "out": path.to_string_lossy(), "files": written, "roles": draft.usages, "notes": notes })),
    )
}

/// Returns a table of every file and column with its role, followed by an empty line.
fn role_table(usages: &[Usage]) -> String {
    let printable = |text: &str| text.replace(char::is_control, " ");
    let rows =
        usages.iter().map(|usage| [&usage.file, &usage.column, &usage.role].map(|text| printable(text)));
    let rows: Vec<[String; 3]> =
        [["File", "Column", "Role"].map(String::from)].into_iter().chain(rows).collect();
    let [files, columns] = [0, 1].map(|i| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0));
    let lines: String = rows
        .iter()
        .map(|[file, column, role]| format!("{file:files$}  {column:columns$}  {role}\n"))
        .collect();
    if usages.is_empty() { String::new() } else { lines + "\n" }
}

/// Writes all the files, or none if any would overwrite a different existing file. An existing mse schema is
/// replaced.
fn write(files: &[NewFile], schema_path: &Path) -> Result<()> {
    let differs = |file: &&NewFile| {
        file.path.exists() && std::fs::read(&file.path).ok().as_deref() != Some(file.text.as_bytes())
    };
    let schema = published_schema();
    let is_a_schema = |text: String| text.contains(&format!("\"title\": {}", schema["title"]));
    let is_unrelated_file =
        schema_path.exists() && !std::fs::read_to_string(schema_path).is_ok_and(is_a_schema);
    if let Some(path) =
        files.iter().find(differs).map(|file| &*file.path).or(is_unrelated_file.then_some(schema_path))
    {
        return Err(Error::input(
            "this file is already there",
            path.display(),
            "move it, or choose another place with --out",
        ));
    }
    write_whole(schema_path, |file| writeln!(file, "{schema:#}"))?;
    files
        .iter()
        .try_for_each(|NewFile { path, text }| write_whole(path, |file| file.write_all(text.as_bytes())))
}
