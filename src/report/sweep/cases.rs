//! The cases of a sweep, and the levels of its keys.

use crate::error::Result;
use crate::results::tables::{CASES, Ending};
use crate::results::{Results, unguarded};
use crate::units::trimmed;
use indexmap::IndexMap;

/// A numeric key with more distinct values than this is grouped into `BINS` levels.
const MAX_LEVELS: usize = 9;
const BINS: usize = 5;

pub struct Cases {
    pub keys: Vec<String>,
    /// The cases, by name.
    pub all: IndexMap<String, Case>,
}

pub struct Case {
    pub values: Vec<String>,
    pub ending: Ending,
}

/// One value of a key, or a range of its values, with the indices of the cases that have it.
pub struct Level {
    pub label: String,
    pub cases: Vec<usize>,
}

impl Cases {
    pub fn read(results: &Results) -> Result<Self> {
        let (mut keys, mut all) = (Vec::new(), IndexMap::new());
        for (row, ending) in results.stream::<IndexMap<String, Text>>(CASES)?.zip(results.rows::<Ending>()?) {
            let row: Vec<(String, Text)> =
                row?.into_iter().take_while(|(column, _)| column != "finished").collect();
            let Some(((_, Text(name)), swept)) = row.split_first() else { continue };
            keys = swept.iter().map(|(key, _)| unguarded(key).to_owned()).collect();
            all.insert(
                name.clone(),
                Case { values: swept.iter().map(|(_, value)| value.0.clone()).collect(), ending },
            );
        }
        Ok(Self { keys, all })
    }

    /// Returns whether the cases are changes from a base case, rather than points of a grid or a Latin
    /// hypercube.
    pub fn has_base(&self) -> bool {
        self.all.first().is_some_and(|(name, _)| name == "base")
    }

    /// Returns a key shortened for display, without its top-level table or `rule`.
    pub fn short(&self, key: usize) -> String {
        let key = self.keys[key].replace(".rule.", ".");
        let table = ["procedures.", "operating_models.", "estimators."]
            .into_iter()
            .find_map(|table| key.strip_prefix(table));
        table.unwrap_or(&key).to_owned()
    }

    pub fn levels(&self, key: usize) -> Vec<Level> {
        let mut by_value: IndexMap<&str, Vec<usize>> = IndexMap::new();
        self.all
            .values()
            .enumerate()
            .for_each(|(index, case)| by_value.entry(&case.values[key]).or_default().push(index));
        let numbers: Option<Vec<(f64, &Vec<usize>)>> =
            by_value.iter().map(|(value, cases)| Some((value.parse().ok()?, cases))).collect();
        let Some(mut numbers) = numbers else {
            return by_value.into_iter().map(|(value, cases)| Level { label: value.into(), cases }).collect();
        };
        numbers.sort_by(|a, b| a.0.total_cmp(&b.0));
        let count = if numbers.len() > MAX_LEVELS { BINS } else { numbers.len() };
        let level = |i: usize| {
            let run = &numbers[i * numbers.len() / count..(i + 1) * numbers.len() / count];
            let middle = 0.5 * (run[0].0 + run[run.len() - 1].0);
            let label =
                if run.len() == 1 { middle.to_string() } else { format!("≈{}", trimmed(middle, 3)) };
            Level { label, cases: run.iter().flat_map(|(_, cases)| cases.iter().copied()).collect() }
        };
        (0..count).map(level).collect()
    }

    /// Returns the indices of the keys in which a case differs from the first case.
    pub fn changed(&self, case: usize) -> Vec<usize> {
        (0..self.keys.len()).filter(|&key| self.all[case].values[key] != self.all[0].values[key]).collect()
    }

    /// Returns the label of a case: the key and value that it changes if it is a numbered case with one
    /// change, and otherwise its name.
    pub fn label(&self, case: usize) -> String {
        match (self.all.get_index(case), &self.changed(case)[..]) {
            (Some((name, details)), &[key]) if name.parse::<usize>().is_ok() => {
                format!("{} = {}", self.short(key), details.values[key])
            }
            (entry, _) => entry.map_or(String::new(), |(name, _)| name.clone()),
        }
    }

    /// Describes a set of cases: by their labels if there is a base case, and otherwise by the levels at
    /// which they occur.
    pub fn describe(&self, cases: &[usize]) -> String {
        if self.has_base() {
            return cases
                .iter()
                .take(6)
                .map(|&case| self.label(case))
                .chain((cases.len() > 6).then(|| "…".into()))
                .collect::<Vec<_>>()
                .join("; ");
        }
        let narrowed = |key: usize| {
            let levels = self.levels(key);
            let present: Vec<&str> = levels
                .iter()
                .filter(|level| level.cases.iter().any(|case| cases.binary_search(case).is_ok()))
                .map(|level| level.label.as_str())
                .collect();
            (present.len() < levels.len()).then(|| format!("{} = {}", self.short(key), present.join(" or ")))
        };
        match (0..self.keys.len()).filter_map(narrowed).collect::<Vec<_>>() {
            parts if parts.is_empty() => "at every level of every key".into(),
            parts => parts.join("; "),
        }
    }
}

#[derive(serde::Deserialize)]
#[serde(transparent)]
struct Text(#[serde(with = "crate::results::text")] String);
