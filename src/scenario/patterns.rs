//! Expands a pattern of report files into a table with an entry for each match. A result stores the expanded form, so
//! it can be rerun without the folders.

use super::origins::Origins;
use crate::population::stock_synthesis::REPORT_FILES;
use crate::problem::{Checked, Key, Problem};
use std::path::{Component, Path, PathBuf};
use toml::{Table, Value};

/// A part of a pattern: literal text, or a wildcard with the name of its factor, if it has one.
#[derive(Clone, Copy)]
enum Part<'a> {
    Text(&'a str),
    Wildcard(Option<&'a str>),
}

fn parts(mut pattern: &str) -> Vec<Part<'_>> {
    let mut parts = Vec::new();
    while let Some(start) = pattern.find(['*', '{']) {
        let (wildcard, rest) = match pattern[start..].strip_prefix('{').map(|rest| rest.split_once('}')) {
            Some(Some((name, rest))) => (Some(name), rest),
            Some(None) => break,
            None => (None, &pattern[start + 1..]),
        };
        parts.extend([Part::Text(&pattern[..start]), Part::Wildcard(wildcard)]);
        pattern = rest;
    }
    parts.push(Part::Text(pattern));
    parts
}

/// Returns the text that each wildcard stands for, if the name matches. Each takes as little text as it can.
fn captures<'a>(parts: &[Part], name: &'a str) -> Option<Vec<&'a str>> {
    match parts {
        [] => name.is_empty().then(Vec::new),
        [Part::Text(text), rest @ ..] => captures(rest, name.strip_prefix(text)?),
        [Part::Wildcard(factor), rest @ ..] => (usize::from(factor.is_some())..=name.len())
            .filter(|&end| name.is_char_boundary(end))
            .find_map(|end| Some([vec![&name[..end]], captures(rest, &name[end..])?].concat())),
    }
}

/// A path that matches a pattern so far.
#[derive(Clone, Default)]
struct Match {
    path: PathBuf,
    /// The names of the folders and files that wildcards matched.
    names: Vec<String>,
    factors: Table,
}

/// The most wildcards in the name of one folder or file, which bounds the time that matching takes.
const MAX_WILDCARDS: usize = 8;

impl Match {
    /// Returns the matches that continue this one with one more component of the pattern, in order of name.
    fn continued(&self, folder: &Path, component: Component) -> Vec<Self> {
        let pattern = component.as_os_str().to_string_lossy();
        let parts = parts(&pattern);
        if parts.len() == 1 || parts.len() > 2 * MAX_WILDCARDS + 1 {
            return vec![Self { path: self.path.join(component), ..self.clone() }];
        }
        let entries =
            std::fs::read_dir(Path::new(".").join(folder).join(&self.path)).into_iter().flatten().flatten();
        let mut names: Vec<String> = entries
            .filter_map(|entry| entry.file_name().into_string().ok())
            .filter(|name| !name.starts_with('.'))
            .collect();
        names.sort();
        let matched = |name: &String| {
            let factors = parts
                .iter()
                .filter_map(|part| if let Part::Wildcard(factor) = part { Some(factor) } else { None });
            let levels = factors
                .zip(captures(&parts, name)?)
                .filter_map(|(factor, level)| Some(((*factor)?.to_owned(), level.into())));
            let mut next = Self { path: self.path.join(name), ..self.clone() };
            next.factors.extend(levels);
            let stem = name.trim_end_matches(".gz").trim_end_matches(".sso");
            next.names.extend((stem != "Report").then(|| stem.to_owned()));
            Some(next)
        };
        names.iter().filter_map(matched).collect()
    }
}

/// Returns the table of the reports that match a pattern, which is relative to `folder`.
fn matches(pattern: &str, folder: &Path) -> Checked<Table> {
    let step = |found: Vec<Match>, component| {
        found.iter().flat_map(|found| found.continued(folder, component)).collect()
    };
    let holds_a_report =
        |path: PathBuf| path.is_file() || REPORT_FILES.iter().any(|name| path.join(name).is_file());
    let found: Vec<Match> = Path::new(pattern).components().fold(vec![Match::default()], step);
    let mut reports = Table::new();
    for Match { path, names, factors } in
        found.into_iter().filter(|found| holds_a_report(folder.join(&found.path)))
    {
        let name = if names.is_empty() { "report".to_owned() } else { names.join("-") };
        let mut entry = Table::from_iter([("file".into(), path.to_string_lossy().as_ref().into())]);
        entry.extend((!factors.is_empty()).then(|| ("factors".into(), factors.into())));
        if reports.insert(name.clone(), entry.into()).is_some() {
            return Err(Problem::new(
                format!("the pattern matches two reports for `{name}`"),
                "narrow it, so that each run matches once",
            ));
        }
    }
    let fix = "check the pattern, which is relative to the file that holds it; each `*` or {factor} stands for part of one name";
    if reports.is_empty() {
        Err(Problem::new(format!("no file matches `{pattern}`"), fix))
    } else {
        Ok(reports)
    }
}

/// Replaces each `report` that is a pattern with the table of its matches.
pub fn expand_reports(merged: &mut Value, origins: &Origins) -> Checked<()> {
    for (name, model) in
        merged.get_mut("operating_models").and_then(Value::as_table_mut).into_iter().flatten()
    {
        let key = Key::of(&["operating_models", name, "report"]);
        if let Some(report) = model.get_mut("report")
            && let Some(pattern) = report.as_str().filter(|text| parts(text).len() > 1)
            && let Some(folder) = origins.folder_of(&key).filter(|folder| !folder.join(pattern).exists())
        {
            *report = matches(pattern, folder).map_err(|problem| Problem { key, ..problem })?.into();
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_wildcard_captures_its_part_of_a_name() {
        assert_eq!(captures(&parts("G_{growth}-M_{m}*"), "G_25-M_5"), Some(vec!["25", "5", ""]));
        assert_eq!(captures(&parts("h{h}_é*"), "h0.7_été"), Some(vec!["0.7", "té"]));
        assert_eq!(captures(&parts("h{h}"), "h"), None);
        assert_eq!(parts("a{b").len(), 1);
    }
}
