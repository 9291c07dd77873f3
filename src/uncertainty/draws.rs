//! Parameter draws that represent the uncertainty of a fit.

use super::request::FitContext;
use crate::estimation::{Fit, Status};
use crate::math::{Batch, Lanes};
use rayon::prelude::*;

#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Draws {
    /// The status of every attempted draw, in order.
    pub statuses: Vec<Status>,
    /// The status and parameters of each usable draw.
    sets: Vec<(Status, Vec<f64>)>,
}

impl Draws {
    pub fn new(draws: impl Iterator<Item = (Status, Option<Vec<f64>>)>) -> Self {
        let mut all = Self::default();
        for (status, at) in draws {
            all.statuses.push(status);
            all.sets.extend(at.map(|at| (status, at)));
        }
        all
    }

    /// Returns the best fit as a single draw.
    pub fn best(fit: &Fit) -> Self {
        Self::new([(fit.status(), Some(fit.solution.at.iter().map(|at| at.first()).collect()))].into_iter())
    }

    /// Returns the draws that converged, leaving out any with a parameter on a bound.
    pub fn converged(&self) -> Self {
        Self {
            statuses: self.statuses.clone(),
            sets: self.sets.iter().filter(|(status, _)| *status == Status::Converged).cloned().collect(),
        }
    }

    /// Returns the draws whose stock has reference points. A stock that collapses at a proxy for f_msy, for
    /// example, has none.
    pub fn with_reference_points(&self, subject: FitContext) -> Self {
        let Some(dynamics) = subject.fit.estimator.dynamics() else { return self.clone() };
        let usable_in = |batch: Batch| {
            let stock = dynamics.assess(subject.recorded.all(), &self.for_batch(batch)).stock;
            let usable = stock.reference_points().are_defined();
            (0..batch.size)
                .filter(move |&lane| usable.holds(lane))
                .map(move |lane| self.sets[batch.replicate(lane)].clone())
        };
        let batches = Batch::cover(subject.seed, self.sets.len());
        Self {
            statuses: self.statuses.clone(),
            sets: batches.into_par_iter().flat_map_iter(usable_in).collect(),
        }
    }

    pub fn total(&self) -> usize {
        self.statuses.len()
    }

    pub fn usable(&self) -> usize {
        self.sets.len()
    }

    pub fn count(&self, status: Status) -> usize {
        self.statuses.iter().filter(|&&other| other == status).count()
    }

    /// Returns the parameters of each lane's replicate. The draws are used in turn, and are recycled if
    /// there are too few.
    pub fn for_batch(&self, batch: Batch) -> Vec<Lanes> {
        let draw = |lane| &self.sets[batch.replicate(lane) % self.sets.len()].1;
        (0..self.sets[0].1.len()).map(|slot| Lanes::from_fn(|lane| draw(lane)[slot])).collect()
    }
}
