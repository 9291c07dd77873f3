//! The names and labels that several parts of the report share.

use crate::error::Result;
use crate::results::Results;
use crate::results::tables::Candidate;

/// How many quantities a table lists.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Extent {
    Brief,
    Full,
}

/// Returns the distinct values, in order of first appearance.
pub(super) fn distinct<T: PartialEq>(values: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut unique = Vec::new();
    for value in values {
        if !unique.contains(&value) {
            unique.push(value);
        }
    }
    unique
}

/// Returns the names of the procedures that were tested, in order.
pub(super) fn procedures(results: &Results) -> Result<Vec<String>> {
    Ok(results.rows::<Candidate>()?.into_iter().map(|row| row.procedure).collect())
}

/// Returns an axis label followed by the unit of catch.
pub(super) fn with_unit(results: &Results, label: &str) -> String {
    format!("{label} ({})", results.manifest.unit.as_deref().unwrap_or("unit of catch"))
}

/// Returns the axis label of a quantity or a metric, with the unit of catch if it is measured in that unit.
pub(super) fn axis_label(results: &Results, name: &str) -> String {
    let stem = name.split('.').next().unwrap_or(name);
    let is_an_amount = [
        "k",
        "msy",
        "deterministic_msy",
        "deterministic_b_msy",
        "b_msy",
        "b_01",
        "b_initial",
        "b_unfished",
        "yield_01",
    ]
    .contains(&stem)
        || ["biomass", "catch", "tac", "replacement_yield"]
            .iter()
            .any(|ending| stem.rsplit('_').next() == Some(ending) || stem == *ending);
    if is_an_amount { with_unit(results, name) } else { name.into() }
}
