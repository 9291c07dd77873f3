//! The uncertainty of any estimator's fit, by the Hessian, profile likelihood, bootstrap, block bootstrap or MCMC.

mod blocks;
mod bootstrap;
mod draws;
mod hessian;
mod intervals;
mod mcmc;
mod outcome;
mod profile;
mod refits;
mod request;
mod stability;
mod states;

pub use draws::Draws;
pub use intervals::Interval;
pub use outcome::{Outcome, PosteriorSummary, Sample};
pub use refits::Refit;
pub use request::{FitContext, select};
pub use stability::Stability;

use crate::estimation::{Fit, Freedom, Quantity};
use crate::math::Batch;
use crate::problem::{Checked, Under};
use crate::uncertainty::outcome::Method;
use crate::uncertainty::request::Request;
use crate::units::Probability;
use schemars::JsonSchema;
use serde::Deserialize;

/// An analysis of one estimator's uncertainty.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct UncertaintySettings {
    /// The name of the estimator.
    pub estimator: String,
    #[serde(flatten)]
    method: MethodSettings,
    /// The quantities that get intervals, such as "msy", "biomass", "biomass.1999" or "q.cpue". By default all, and for a profile the fitted parameters.
    #[schemars(length(min = 1))]
    quantities: Option<Vec<String>>,
    /// The confidence or credible level of the intervals. By default 0.95.
    level: Option<Probability>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(tag = "method", rename_all = "kebab-case")]
enum MethodSettings {
    /// Normal intervals from the Hessian at the optimum, and the delta method.
    Hessian(hessian::Settings),
    /// Profile likelihood intervals, which hold the values that a likelihood ratio test does not reject.
    Profile(profile::Settings),
    /// A bootstrap, which refits the model to data simulated from the fit.
    Bootstrap(bootstrap::Settings),
    /// A block bootstrap, which refits the model to sampling units that are resampled with replacement.
    BlockBootstrap(blocks::Settings),
    /// Credible intervals from draws of the posterior, by Hamiltonian Monte Carlo.
    Mcmc(mcmc::Settings),
}

/// An analysis, checked and ready to run.
pub struct Analysis {
    approach: Approach,
    request: Request,
}

enum Approach {
    Direct(Box<dyn Method>),
    /// A bootstrap, whose refits are independent and can run in any order or process.
    Bootstrap(refits::Refits),
}

impl UncertaintySettings {
    /// Returns whether the analysis has rows in the table of draws.
    pub fn writes_draws(&self) -> bool {
        !matches!(self.method, MethodSettings::Hessian(_) | MethodSettings::Profile(_))
    }

    pub fn gives_draws(&self) -> bool {
        !matches!(self.method, MethodSettings::Profile(_))
    }

    /// Checks the settings, and builds the analysis. `drawn_from` is true if an operating model or a
    /// projection uses its draws.
    pub fn build(&self, subject: FitContext, drawn_from: bool) -> Checked<Analysis> {
        let labels: Vec<&Quantity> = subject.fit.estimates.iter().map(|(quantity, _)| quantity).collect();
        let quantities = match (&self.quantities, &self.method) {
            (Some(names), _) => select(&labels, names).under(&["quantities"])?,
            (None, MethodSettings::Profile(_)) => profile::fitted_parameters(subject.fit),
            (None, _) => (0..labels.len()).collect(),
        };
        let request = Request { quantities, level: self.level.map_or(0.95, |level| level.0) };
        let approach = match &self.method {
            MethodSettings::Hessian(settings) => {
                Approach::Direct(Box::new(settings.build(subject, drawn_from)?))
            }
            MethodSettings::Mcmc(settings) => {
                Approach::Direct(Box::new(settings.build(subject, drawn_from)?))
            }
            MethodSettings::Profile(settings) => {
                subject.fit.likelihood(subject.recorded.all(), Freedom::All).map(drop).under(&["method"])?;
                Approach::Direct(Box::new(settings.build(&labels, &request)?))
            }
            MethodSettings::Bootstrap(settings) => {
                Approach::Bootstrap(settings.refits.build(subject, settings.build(subject)?)?)
            }
            MethodSettings::BlockBootstrap(settings) => {
                Approach::Bootstrap(settings.refits.build(subject, settings.build(subject)?)?)
            }
        };
        Ok(Analysis { approach, request })
    }
}

/// Returns the 95% normal interval of every quantity, or none if the Hessian is not positive definite.
pub fn normal_intervals(subject: FitContext) -> Vec<Interval> {
    let request = Request { quantities: (0..subject.fit.estimates.len()).collect(), level: 0.95 };
    hessian::Hessian::WITHOUT_DRAWS.run(subject, &request, &|_| ()).intervals
}

impl Analysis {
    pub fn work(&self) -> usize {
        if let Approach::Direct(method) = &self.approach { method.work() } else { self.refits() }
    }

    pub fn describe(&self) -> String {
        match &self.approach {
            Approach::Direct(method) => method.describe(),
            Approach::Bootstrap(bootstrap) => bootstrap.describe(),
        }
    }

    /// Returns the number of refits that `conclude` needs.
    pub fn refits(&self) -> usize {
        if let Approach::Bootstrap(bootstrap) = &self.approach { bootstrap.replicates } else { 0 }
    }

    /// Returns the largest number of draws that the analysis can supply to an operating model or a
    /// projection.
    pub fn draws(&self) -> usize {
        if let Approach::Direct(method) = &self.approach { method.draws() } else { self.refits() }
    }

    /// Returns the quantities that get intervals.
    pub fn labels<'a>(&self, fit: &'a Fit) -> Vec<&'a Quantity> {
        self.request.quantities.iter().map(|&position| &fit.estimates[position].0).collect()
    }

    /// Returns the number of quantities that get intervals.
    pub fn quantities(&self) -> usize {
        self.request.quantities.len()
    }

    /// Returns the number of requested quantities whose value in each refit is written to `draws.csv`.
    pub fn leading_quantities(&self, fit: &Fit) -> usize {
        let labels = || fit.estimates.iter().map(|(quantity, _)| quantity);
        self.request
            .quantities
            .iter()
            .filter(|&&position| fit.estimates[position].0.is_leading(labels()))
            .count()
    }

    pub fn refit(&self, subject: FitContext, batch: Batch) -> Vec<Refit> {
        if let Approach::Bootstrap(bootstrap) = &self.approach {
            bootstrap.refit(subject, &self.request, batch)
        } else {
            Vec::new()
        }
    }

    pub fn conclude(
        &self,
        subject: FitContext,
        refits: Vec<Refit>,
        done: &(dyn Fn(usize) + Sync),
    ) -> Outcome {
        match &self.approach {
            Approach::Direct(method) => method.run(subject, &self.request, done),
            Approach::Bootstrap(bootstrap) => bootstrap.summarise(subject, &self.request, refits),
        }
    }
}
