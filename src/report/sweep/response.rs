//! The value of one metric or estimate in each case of a sweep.

use super::cases::Cases;
use crate::metrics::Better;
use crate::report::palette::Palette;
use crate::report::quantities::{label, metric_label};
use crate::results::Results;
use crate::results::tables::{CaseName, Metric};
use crate::units::{rounded, with_decimals};
use indexmap::IndexMap;

pub(super) const MAX_ROWS: usize = 40;

/// A metric or an estimate: its value in each case, for each procedure or estimator.
pub(super) struct Response {
    pub(super) name: String,
    pub(super) better: Option<Better>,
    is_a_share: bool,
    /// The axis label: the description, with its unit.
    pub(super) label: String,
    pub(super) palette: Palette,
    pub(super) values: IndexMap<String, Vec<Option<f64>>>,
}

impl Response {
    pub(super) fn of_metric(results: &Results, metric: &Metric) -> Self {
        Self {
            name: metric.metric.clone(),
            label: metric_label(results, metric),
            better: metric.better,
            is_a_share: metric.is_a_share,
            palette: Palette::Procedures,
            values: IndexMap::new(),
        }
    }

    pub(super) fn of_estimate(results: &Results, name: &str) -> Self {
        Self {
            name: name.into(),
            label: label(results, name),
            better: None,
            is_a_share: false,
            palette: Palette::Others,
            values: IndexMap::new(),
        }
    }

    pub(super) fn set(&mut self, subject: String, cases: &Cases, case: &CaseName, value: Option<f64>) {
        let values = self.values.entry(subject).or_insert_with(|| vec![None; cases.all.len()]);
        cases.all.get_index_of(&case.case).into_iter().for_each(|index| values[index] = value);
    }

    pub(super) fn show(&self, value: f64) -> String {
        if self.is_a_share && value > 0.0 && value < 5e-4 {
            "<0.001".into()
        } else if self.is_a_share {
            with_decimals(value, 3)
        } else {
            rounded(value, 3)
        }
    }
}

pub(super) fn extent(values: &[Option<f64>]) -> Option<[f64; 2]> {
    values
        .iter()
        .flatten()
        .map(|&value| [value; 2])
        .reduce(|[low, high], [value, _]| [low.min(value), high.max(value)])
}
