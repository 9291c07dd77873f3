//! The uncertainty of a fit, written once for any estimator.

mod bootstrap;
mod intervals;

pub use intervals::Interval;

use crate::data::{Data, Observations};
use crate::estimation::{Fit, Quantity};
use crate::math::Lanes;
use crate::problem::{Checked, Problem, Under};
use crate::units::Probability;
use schemars::JsonSchema;
use serde::Deserialize;

/// An analysis of one estimator's uncertainty.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct UncertaintySettings {
    /// The name of the estimator.
    pub estimator: String,
    #[serde(flatten)]
    pub method: MethodSettings,
    /// The quantities that get intervals, such as "msy", "biomass", "biomass.1999" or "q.cpue". By default all.
    #[schemars(length(min = 1))]
    quantities: Option<Vec<String>>,
    /// The level of the intervals. By default 0.95.
    level: Option<Probability>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "method", rename_all = "kebab-case")]
pub enum MethodSettings {
    /// Refits to data simulated from the fit.
    Bootstrap(bootstrap::Settings),
}

/// What an analysis works on.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub fit: &'a Fit,
    pub data: &'a Data,
    pub recorded: &'a Observations,
    pub seed: u64,
}

/// An analysis, checked and ready to run.
pub struct Analysis {
    method: Box<dyn Method>,
    request: Request,
}

struct Request {
    /// Places in the fit's estimates.
    quantities: Vec<usize>,
    level: f64,
}

trait Method: Send + Sync {
    /// The units of work, which `done` counts.
    fn work(&self) -> usize;

    fn describe(&self) -> String;

    fn run(&self, subject: Subject, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome;
}

#[derive(Default)]
pub struct Outcome {
    pub intervals: Vec<Interval>,
    pub draws: Option<Draws>,
    pub warnings: Vec<String>,
}

/// Sets of parameters that stand for the fit's uncertainty.
#[derive(Clone, Default)]
pub struct Draws {
    /// The converged ones, in order.
    pub usable: Vec<Vec<f64>>,
    pub at_bound: usize,
    pub failed: usize,
}

impl Draws {
    pub fn total(&self) -> usize {
        self.usable.len() + self.at_bound + self.failed
    }

    /// The parameters of each lane's replicate. The draws are used in turn, and again if too few.
    pub fn for_batch(&self, batch: crate::math::Batch) -> Vec<Lanes> {
        let draw = |lane| &self.usable[batch.replicate(lane) % self.usable.len()];
        (0..self.usable[0].len()).map(|slot| Lanes::from_fn(|lane| draw(lane)[slot])).collect()
    }
}

impl UncertaintySettings {
    pub fn build(&self, subject: Subject) -> Checked<Analysis> {
        let labels: Vec<&Quantity> = subject.fit.estimates.iter().map(|(quantity, _)| quantity).collect();
        let quantities = match &self.quantities {
            Some(names) => select(&labels, names).under(&["quantities"])?,
            None => (0..labels.len()).collect(),
        };
        let method = match &self.method {
            MethodSettings::Bootstrap(settings) => Box::new(settings.build(subject)?),
        };
        Ok(Analysis {
            method,
            request: Request { quantities, level: self.level.map_or(0.95, |level| level.0) },
        })
    }
}

/// The places of the quantities that `names` stand for. A bare name stands for every series and year.
fn select(labels: &[&Quantity], names: &[String]) -> Checked<Vec<usize>> {
    let matches = |label: &Quantity, name: &String| label.name == name || label.to_string() == *name;
    if let Some(stray) = names.iter().find(|name| !labels.iter().any(|label| matches(label, name))) {
        let stem = stray.split('.').next().unwrap_or_default();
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
                format!("unknown quantity `{stray}`"),
                format!("use one from `{first}` to `{last}`"),
            ),
            [_] => Problem::unknown("quantity", stray, family),
            [] => Problem::unknown("quantity", stray, known),
        });
    }
    Ok((0..labels.len()).filter(|&i| names.iter().any(|name| matches(labels[i], name))).collect())
}

impl Analysis {
    pub fn work(&self) -> usize {
        self.method.work()
    }

    pub fn describe(&self) -> String {
        self.method.describe()
    }

    pub fn run(&self, subject: Subject, done: &(dyn Fn(usize) + Sync)) -> Outcome {
        self.method.run(subject, &self.request, done)
    }
}
