//! The comparison of procedures: their metrics and their paired differences.

use super::block::Block;

use super::grid::{Cell, Column, Grid, Row};

use super::palette::{Palette, Style};
use super::quantities::metric_definition;
use super::selection::Selection;
use crate::error::Result;
use crate::metrics::{Better, HEADLINE, POOLED, TAC_VARIABILITY};
use crate::results::Results;
use crate::results::tables::{Difference, Metric, Performance};
use std::collections::HashMap;

pub struct Comparison<'a> {
    results: &'a Results,
    metrics: Vec<Metric>,
    procedures: Vec<&'a str>,
    performance: HashMap<Key, Performance>,
    /// Each procedure's paired differences from the first procedure.
    differences: HashMap<Key, Difference>,
}

/// The names of an operating model, a procedure and a metric.
type Key = [String; 3];

fn key(model: &str, procedure: &str, metric: &str) -> Key {
    [model, procedure, metric].map(str::to_owned)
}

impl<'a> Comparison<'a> {
    pub fn read(results: &'a Results, selection: &'a Selection) -> Result<Self> {
        let procedures = selection.procedure_names();
        let performance =
            results.rows_where(|row: &Performance| selection.has(&row.operating_model, &row.procedure))?;
        let differences = results.rows_where(|row: &Difference| {
            procedures.first() == Some(&row.minus.as_str())
                && selection.has(&row.operating_model, &row.procedure)
        })?;
        Ok(Self {
            results,
            metrics: results.rows()?,
            performance: performance
                .into_iter()
                .map(|row| (key(&row.operating_model, &row.procedure, &row.metric), row))
                .collect(),
            differences: differences
                .into_iter()
                .map(|row| (key(&row.operating_model, &row.procedure, &row.metric), row))
                .collect(),
            procedures,
        })
    }

    pub fn standard_metrics(&self) -> impl Iterator<Item = &str> {
        self.metrics.iter().filter(|metric| !metric.declared).map(|metric| metric.metric.as_str())
    }

    pub fn metric(&self, name: &str) -> Option<&Metric> {
        self.metrics.iter().find(|metric| metric.metric == name)
    }

    pub fn find(&self, model: &str, procedure: &str, metric: &str) -> Option<&Performance> {
        self.performance.get(&key(model, procedure, metric))
    }

    /// Returns whether the standard metric `tac_variability` is present. Version 0.1.0 wrote only
    /// `tac_change`.
    pub fn has_tac_variability(&self) -> bool {
        self.metrics.iter().any(|metric| metric.metric == TAC_VARIABILITY && !metric.declared)
    }

    /// Returns the headline and declared metrics if `leading` is true, and all other metrics if not.
    ///
    /// A few increases from a tiny TAC can dominate `tac_change`, so `tac_variability` replaces it as a
    /// headline metric.
    fn metrics(&self, leading: bool) -> Vec<&Metric> {
        let is_headline =
            |name: &str| HEADLINE.contains(&name) && !(name == "tac_change" && self.has_tac_variability());
        self.metrics
            .iter()
            .filter(|metric| leading == (metric.declared || is_headline(&metric.metric)))
            .collect()
    }

    pub fn leading(&self, model: &str) -> Grid {
        let robustness = &self.results.manifest.robustness;
        let subject = match model {
            POOLED if robustness.is_empty() => "all operating models, pooled by weight".into(),
            POOLED => "the reference set, pooled by weight".into(),
            _ if robustness.iter().any(|name| name == model) => format!("the robustness test {model}"),
            _ => format!("the operating model {model}"),
        };
        Grid {
            title: format!("Performance on {subject} (± Monte Carlo standard error)"),
            caption: "Each row is a management procedure and each column is a performance metric. The best \
                      value in each column is in bold. The figure after ± is the Monte Carlo standard \
                      error, which measures the imprecision that comes from simulating a limited number of \
                      futures (replicates). A share of 0 with an error of 0.000 means that the event \
                      occurred in no replicate, not that it is impossible."
                .into(),
            ..self.grid(model, &self.metrics(true))
        }
    }

    fn grid(&self, model: &str, metrics: &[&Metric]) -> Grid {
        let procedures = &self.procedures;
        let column = |metric: &&Metric| {
            let rows: Vec<Option<&Performance>> =
                procedures.iter().map(|procedure| self.find(model, procedure, &metric.metric)).collect();
            let values: Vec<f64> = rows.iter().flatten().filter_map(|row| row.value).collect();
            let best = metric
                .better
                .filter(|_| values.iter().any(|&value| !nearly_equal(value, values[0])))
                .and_then(|better| {
                    values.iter().copied().reduce(if better == Better::Higher { f64::max } else { f64::min })
                });
            let small = is_small(metric, &values);
            let cell = |row: &Option<&Performance>| {
                let value = row.and_then(|row| row.value);
                Cell {
                    marked: best.zip(value).is_some_and(|(best, value)| nearly_equal(best, value)),
                    ..Cell::measured(value, row.and_then(|row| row.mc_se), small)
                }
            };
            rows.iter().map(cell).collect()
        };
        let columns: Vec<Vec<Cell>> = metrics.iter().map(column).collect();
        let row = |(i, (name, style)): (usize, (&str, Style))| Row {
            colour: Some(style.colour),
            ..Row::new(name, columns.iter().map(|cells| cells[i].clone()))
        };
        Grid {
            corner: "procedure".into(),
            columns: metrics
                .iter()
                .map(|metric| Column {
                    note: metric_definition(self.results, metric),
                    ..Column::plain(&metric.metric)
                })
                .collect(),
            rows: Palette::Procedures.named(procedures).into_iter().enumerate().map(row).collect(),
            ..Grid::default()
        }
    }

    pub fn details(&self, model: &str) -> Vec<Block> {
        vec![
            self.paired(model).into(),
            Grid {
                title: "The other standard metrics".into(),
                caption:
                    "Each row is a management procedure, and each column is a metric that is defined below. \
                     The best value in each column is in bold, and the figure after ± is the Monte Carlo \
                     standard error."
                        .into(),
                ..self.grid(model, &self.metrics(false))
            }
            .into(),
        ]
    }

    /// Returns the table of each procedure's metrics minus those of the first procedure.
    fn paired(&self, model: &str) -> Grid {
        let (procedures, metrics) = (&self.procedures, self.metrics(true));
        let Some(first) = procedures.first() else { return Grid::default() };
        let values_of = |metric: &&Metric| -> Vec<f64> {
            procedures
                .iter()
                .filter_map(|procedure| self.find(model, procedure, &metric.metric)?.value)
                .collect()
        };
        let values: Vec<Vec<f64>> = metrics.iter().map(values_of).collect();
        let cell = |procedure: &str, metric: &Metric, values: &[f64]| {
            let row = self.differences.get(&key(model, procedure, &metric.metric));
            let size = values.first().copied().unwrap_or(0.0);
            let (difference, error) = match row {
                Some(row)
                    if nearly_equal(size + row.value, size)
                        && row.mc_se.is_none_or(|error| nearly_equal(size + error, size)) =>
                {
                    (Some(0.0), row.mc_se.and(Some(0.0)))
                }
                row => (row.map(|row| row.value), row.and_then(|row| row.mc_se)),
            };
            let clear =
                difference.zip(error).is_some_and(|(difference, error)| difference.abs() > 2.0 * error);
            Cell { marked: clear, ..Cell::measured(difference, error, is_small(metric, values)) }
        };
        let row = |(name, style): (&str, Style)| Row {
            colour: Some(style.colour),
            ..Row::new(name, metrics.iter().zip(&values).map(|(metric, values)| cell(name, metric, values)))
        };
        Grid {
            title: format!("Paired differences from {first}"),
            caption: "Each cell is the procedure's value minus the value for the procedure named in the \
                      heading, ± the Monte Carlo standard error. All procedures are tested with the same \
                      random numbers, so a difference is often more precise than either value. A difference \
                      in bold is larger than two standard errors, and so is unlikely to be due to chance."
                .into(),
            corner: "procedure".into(),
            columns: metrics.iter().map(|metric| Column::plain(&metric.metric)).collect(),
            rows: Palette::Procedures.named(procedures).into_iter().skip(1).map(row).collect(),
        }
    }
}

/// Returns whether two values differ by no more than rounding error.
fn nearly_equal(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-12 + 1e-9 * a.abs()
}

/// Returns whether a metric is shown to three decimals, as shares and ratios are. Catches and biomasses are
/// shown to four significant digits.
fn is_small(metric: &Metric, values: &[f64]) -> bool {
    let largest = values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    metric.is_a_share || metric.metric == "tac_change" || (metric.metric != "mean_catch" && largest < 10.0)
}
