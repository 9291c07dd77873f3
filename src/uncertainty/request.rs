//! The fit whose uncertainty is analysed, and the quantities that are requested of it.

use crate::data::{Data, Observations};
use crate::estimation::{Fit, Quantity, Reweighting};
use crate::problem::{Checked, Problem};

/// The fit whose uncertainty is analysed, with its data and the random seed.
#[derive(Clone, Copy)]
pub struct FitContext<'a> {
    pub fit: &'a Fit,
    /// The iterative reweighting that gave the fit its weights, if there was one.
    pub reweighting: Option<&'a Reweighting>,
    pub data: &'a Data,
    pub recorded: &'a Observations,
    pub seed: u64,
}

pub(super) struct Request {
    /// The positions of the requested quantities in the fit's estimates.
    pub(super) quantities: Vec<usize>,
    pub(super) level: f64,
}

/// Returns the positions in `labels` of the quantities that `names` select. A bare name selects every series
/// and year.
pub fn select(labels: &[&Quantity], names: &[String]) -> Checked<Vec<usize>> {
    let matches = |label: &Quantity, name: &String| format!("{label}.").starts_with(&format!("{name}."));
    if let Some(unknown_name) = names.iter().find(|name| !labels.iter().any(|label| matches(label, name))) {
        let stem = unknown_name.split('.').next().unwrap_or_default();
        let family: Vec<String> =
            labels.iter().filter(|label| label.name == stem).map(|label| label.to_string()).collect();
        let mut known: Vec<&str> = Vec::new();
        for label in labels {
            if !known.contains(&label.name) {
                known.push(label.name);
            }
        }
        return Err(match &family[..] {
            [first, .., last] => Problem::new(
                format!("unknown quantity `{unknown_name}`"),
                format!("use one from `{first}` to `{last}`"),
            ),
            [_] => Problem::unknown("quantity", unknown_name, family),
            [] => Problem::unknown("quantity", unknown_name, known),
        });
    }
    Ok((0..labels.len()).filter(|&i| names.iter().any(|name| matches(labels[i], name))).collect())
}
