//! Follows a page of the manual as a reader would, and checks the output and the figures that it shows.
//!
//! A page uses these conventions:
//!
//! - An `sh` block is run, and must succeed. Lines that start with `cargo` are skipped.
//! - A `text` block directly after an `sh` block is what those commands print, on stdout and stderr together.
//!   A line with only `…` stands for lines that are left out.
//! - A block whose first line is `# Save as FILE` or `# Add to FILE` is written or appended to that file. Any
//!   other `toml` block is checked as an addition to a small scenario.
//! - The comment `<!-- not run: REASON -->` skips the block after it.
//! - The comment `<!-- copy of FILE -->` says that the image after it is a copy of a file that a command wrote.
//!
//! With `UPDATE_MANUAL=1`, the output and the figures are rewritten where they differ. Read the changes
//! afterwards, because the prose may describe what was there before.
#![cfg(unix)]

use crate::support::*;
use std::path::{Path, PathBuf};
use std::process::Command;

const GAP: &str = "…";
const UPDATE: &str = "to rewrite the manual's output and figures, run this test with UPDATE_MANUAL=1";

/// A part of a page. The parts of a page, joined, give the page back.
pub enum Part {
    Prose(String),
    Block { language: String, text: String },
}

pub fn parts(page: &str) -> Vec<Part> {
    let mut parts = vec![Part::Prose(String::new())];
    for line in page.split_inclusive('\n') {
        match (parts.last_mut().unwrap(), line.strip_prefix("```")) {
            (Part::Prose(text) | Part::Block { text, .. }, None) => text.push_str(line),
            (Part::Prose(_), Some(language)) => {
                parts.push(Part::Block { language: language.trim().into(), text: String::new() });
            }
            (Part::Block { .. }, Some(_)) => parts.push(Part::Prose(String::new())),
        }
    }
    parts
}

fn joined(parts: &[Part]) -> String {
    let written = |part: &Part| match part {
        Part::Prose(text) => text.clone(),
        Part::Block { language, text } => format!("```{language}\n{text}```\n"),
    };
    parts.iter().map(written).collect()
}

/// Runs a script in a folder with `mse` on its path, and returns what it prints.
#[track_caller]
pub fn execute(folder: &Path, program: &[&str], script: &str) -> String {
    let home = Path::new(env!("CARGO_BIN_EXE_mse")).parent().unwrap();
    let printed = tempfile::NamedTempFile::new().unwrap();
    let status = Command::new(program[0])
        .args(&program[1..])
        .args(["-c", script])
        .env_clear()
        .env("PATH", format!("{}:{}", home.display(), std::env::var("PATH").unwrap()))
        .current_dir(folder)
        .stdout(printed.as_file().try_clone().unwrap())
        .stderr(printed.as_file().try_clone().unwrap())
        .status()
        .unwrap();
    let printed = read(printed.path());
    assert!(status.success(), "{script}\n{printed}");
    printed
}

#[track_caller]
pub fn shell(folder: &Path, script: &str) -> String {
    execute(folder, &["sh", "-e"], script)
}

/// Finds the first line, at or after `from`, that is most like `wanted`. Numbers and spacing are ignored.
fn most_like(wanted: &str, lines: &[&str], from: usize) -> usize {
    let words = |line: &str| {
        let kept = line.replace(|c: char| c.is_ascii_digit() || ".,-".contains(c), "");
        kept.split_whitespace().collect::<Vec<_>>().join(" ")
    };
    let distance = |&i: &usize| 1.0 - strsim::normalized_levenshtein(&words(wanted), &words(lines[i]));
    (from..lines.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(lines.len())
}

/// Cuts from `printed` the runs of lines that `shown` has between its gaps. A run that has changed is found by
/// the lines that are most like its first and its last, so the result equals `shown` only if that is current.
pub fn excerpt(shown: &str, printed: &str) -> String {
    let (shown, printed): (Vec<&str>, Vec<&str>) =
        (shown.lines().collect(), printed.lines().map(str::trim_end).collect());
    let runs: Vec<&[&str]> = shown.split(|line| *line == GAP).collect();
    let (mut kept, mut next) = (Vec::new(), 0);
    for (i, run) in runs.iter().enumerate().filter(|(_, run)| !run.is_empty()) {
        let unchanged = (next..printed.len()).find(|&start| printed[start..].starts_with(run));
        let start = if i == 0 { 0 } else { unchanged.unwrap_or_else(|| most_like(run[0], &printed, next)) };
        let end = if i + 1 == runs.len() {
            printed.len()
        } else if unchanged == Some(start) {
            start + run.len()
        } else {
            (most_like(run[run.len() - 1], &printed, start) + 1).min(printed.len())
        };
        kept.extend((start > next).then_some(GAP));
        kept.extend(&printed[start..end]);
        next = end;
    }
    kept.extend((next < printed.len()).then_some(GAP));
    if shown.is_empty() { printed } else { kept }.iter().map(|line| format!("{line}\n")).collect()
}

/// Lists the figures in some prose, each as the file that a command wrote and the page's copy of it.
pub fn copies(prose: &str) -> Vec<(&str, &str)> {
    fn copy(rest: &str) -> Option<(&str, &str)> {
        let (source, rest) = rest.split_once(" -->")?;
        Some((source, rest.trim_start().strip_prefix("![")?.split_once("](")?.1.split_once(')')?.0))
    }
    let comments = prose.split("<!-- copy of ").skip(1);
    comments.map(|rest| copy(rest).expect("an image must follow `<!-- copy of FILE -->`")).collect()
}

fn figure(path: &Path) -> Vec<u8> {
    std::fs::read(path).unwrap_or_else(|error| {
        let files = std::fs::read_dir(path.parent().unwrap()).into_iter().flatten().flatten();
        let names: Vec<_> = files.map(|file| file.file_name()).collect();
        panic!("{}: {error}. Its folder has {names:#?}", path.display())
    })
}

fn write(path: PathBuf, content: impl AsRef<[u8]>) {
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, content).unwrap();
}

/// Does what a block asks of the reader, and returns what it printed if it is a script.
fn apply(folder: &Path, language: &str, text: &str) -> Option<String> {
    let first = text.lines().next().unwrap_or_default();
    if let Some(file) = first.strip_prefix("# Save as ") {
        write(folder.join(file), text);
    } else if let Some(file) = first.strip_prefix("# Add to ") {
        write(folder.join(file), read(folder.join(file)) + text);
    } else if language == "toml" {
        write(folder.join("piece.toml"), format!("{BASE}{text}"));
        shell(folder, "mse check piece.toml");
    } else if language == "sh" {
        let lines: Vec<&str> = text.lines().filter(|line| !line.starts_with("cargo ")).collect();
        return Some(shell(folder, &lines.join("\n")));
    }
    None
}

/// Follows a page in a folder, and describes each output or figure that differs. `update` also rewrites them.
pub fn differences(folder: &Path, page: &Path, update: bool) -> Vec<String> {
    let (mut parts, mut differences) = (parts(&read(page)), Vec::new());
    let (mut printed, mut skip) = (None::<String>, false);
    for part in &mut parts {
        match part {
            Part::Prose(text) => {
                skip = text.trim_end().lines().last().is_some_and(|line| line.starts_with("<!-- not run: "));
                printed = printed.filter(|_| text.trim().is_empty());
                for (source, copy) in copies(text) {
                    let (current, path) = (figure(&folder.join(source)), page.with_file_name(copy));
                    if std::fs::read(&path).ok().as_ref() != Some(&current) {
                        differences.push(format!("{copy} is not a copy of {source}"));
                        if update {
                            write(path, current);
                        }
                    }
                }
            }
            Part::Block { .. } if skip => {}
            Part::Block { language, text } => match printed.take().filter(|_| language == "text") {
                Some(printed) => {
                    let current = excerpt(text, &printed);
                    if current != *text {
                        differences
                            .push(format!("the page shows:\n{text}but the program prints:\n{current}"));
                        *text = current;
                    }
                }
                None => printed = apply(folder, language, text),
            },
        }
    }
    if update && !differences.is_empty() {
        write(page.into(), joined(&parts));
    }
    differences
}

/// Follows a page of the repository, which must be current unless `UPDATE_MANUAL` is 1.
#[track_caller]
pub fn follow(folder: &Path, page: &str) {
    let update = std::env::var("UPDATE_MANUAL").is_ok_and(|value| value == "1");
    let differences = differences(folder, &repository(page), update);
    assert!(update || differences.is_empty(), "in {page}, {}\n{UPDATE}", differences.join("\n"));
}
