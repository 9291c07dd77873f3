//! The results of a projection: probabilities and quantiles by year, and the catch that rebuilds the stock.

use super::settings::{Choice, Control};
use super::{Ensemble, ProjectedYear, RISKS, Start};
use crate::math::{Lanes, Mask, bisect, quantile};
use crate::metrics::{PROBABILITIES, error_of_share};
use crate::simulation::{is_overfished, is_overfishing};
use crate::units::Year;
use rayon::prelude::*;

/// The probabilities and quantiles of one management option in one year.
pub struct Outlook {
    pub year: Year,
    pub chances: Vec<Chance>,
    pub quantiles: Vec<(&'static str, [f64; 5])>,
}

pub struct Chance {
    pub name: &'static str,
    pub share: f64,
    pub standard_error: Option<f64>,
}

pub struct Rebuilding {
    pub year: Year,
    pub probability: f64,
    /// The largest constant catch that meets the target, or `None` if even a closure does not rebuild the
    /// stock in time.
    pub catch: Option<f64>,
    /// The probability of rebuilding at `catch`, or under a closure if `catch` is `None`.
    pub achieved: f64,
}

type Reading = fn(&ProjectedYear) -> Lanes;
const VARIABLES: [(&str, Reading); 4] = [
    ("biomass", |year| year.biomass),
    ("b_ratio", |year| year.b_ratio),
    ("f_ratio", |year| year.f_ratio),
    ("catch", |year| year.catch),
];

impl Ensemble<'_> {
    /// Projects every batch under one option, and returns the years of each batch.
    fn project(&self, choice: &Choice) -> Vec<Vec<ProjectedYear>> {
        let level = |elapsed: usize| choice.levels[elapsed.min(choice.levels.len() - 1)].into();
        self.starts
            .iter()
            .map(|start| self.projection.project(start, choice.control, choice.creep, level))
            .collect()
    }

    /// Returns every replicate's value, in rising order.
    fn sorted(&self, batches: impl Iterator<Item = Lanes>) -> Vec<f64> {
        let mut values: Vec<f64> = batches.flat_map(|lanes| lanes.0).take(self.replicates).collect();
        values.sort_unstable_by(f64::total_cmp);
        values
    }

    fn chance(&self, name: &'static str, batches: impl Iterator<Item = Mask>) -> Chance {
        let count = self.replicates as f64;
        let share = batches.flat_map(|mask| mask.count().0).take(self.replicates).sum::<f64>() / count;
        Chance { name, share, standard_error: error_of_share(share, count) }
    }

    pub fn outlooks(&self, choice: &Choice) -> Vec<Outlook> {
        let batches = self.project(choice);
        let mut collapsed = vec![Mask::NONE; batches.len()];
        let outlook = |(elapsed, year): (usize, Year)| {
            let now = || batches.iter().map(|years| &years[elapsed]);
            collapsed
                .iter_mut()
                .zip(now())
                .for_each(|(ever, now)| *ever |= now.b_ratio.below(self.projection.collapse));
            let events: [Vec<Mask>; RISKS.len()] = [
                now().map(|now| !is_overfished(now.b_ratio) & !is_overfishing(now.f_ratio)).collect(),
                now().map(|now| !is_overfishing(now.f_ratio)).collect(),
                now().map(|now| !is_overfished(now.b_ratio)).collect(),
                now().map(|now| now.above_reference).collect(),
                collapsed.clone(),
                now().map(|now| now.shortfall).collect(),
            ];
            let chances = RISKS
                .into_iter()
                .zip(events)
                .map(|(name, event)| self.chance(name, event.into_iter()))
                .collect();
            let quantiles = VARIABLES.map(|(name, read)| {
                let values = self.sorted(now().map(read));
                (name, PROBABILITIES.map(|probability| quantile(&values, probability)))
            });
            Outlook { year, chances, quantiles: quantiles.into() }
        };
        self.projection.years.clone().enumerate().map(outlook).collect()
    }

    /// Returns the percentiles of the catch at f_msy in the first and last years, as (year, probability,
    /// catch). In the first year, the probability is also the risk that a TAC of that size causes
    /// overfishing.
    pub fn catch_profile(&self) -> Vec<(Year, f64, f64)> {
        let (batches, years) = (
            self.project(&Choice { control: Control::F, levels: vec![1.0], creep: None }),
            &self.projection.years,
        );
        let shown = years
            .clone()
            .enumerate()
            .filter(|&(_, year)| self.replicates > 1 && (year == years.start || year == years.end - 1));
        let profile = |(elapsed, year): (usize, Year)| {
            let catches = self.sorted(batches.iter().map(|years| years[elapsed].catch));
            (1..100)
                .map(|percent| f64::from(percent) / 100.0)
                .map(move |probability| (year, probability, quantile(&catches, probability)))
        };
        shown.flat_map(profile).collect()
    }

    /// Returns the largest constant catch that rebuilds the stock to b_msy by the target year with the
    /// target probability. Bisection finds the largest such catch in each replicate, and the result is an
    /// order statistic of those catches.
    pub fn rebuilding(&self) -> Option<Rebuilding> {
        let target = self.projection.rebuild?;
        let (year, probability) = (target.year.0, target.probability.0);
        let rebuilt = |start: &Start, catch: Lanes| {
            let years = self.projection.project(start, Control::Catch, None, |_| catch);
            !is_overfished(years[(year - self.projection.years.start) as usize].b_ratio)
        };
        let largest = |start: &Start| {
            let most = 20.0 * start.stock.exploitable().max(start.stock.reference_points().b_unfished);
            rebuilt(start, Lanes::ZERO).select(bisect(0.0, most, 48, |catch| rebuilt(start, catch)), -1.0)
        };
        let catches = self.sorted(self.starts.par_iter().map(largest).collect::<Vec<_>>().into_iter());
        let needed = ((probability * self.replicates as f64 - 1e-9).ceil() as usize).max(1);
        let catch = Some(catches[self.replicates - needed]).filter(|&catch| catch >= 0.0);
        let achieved = self
            .chance("", self.starts.iter().map(|start| rebuilt(start, catch.unwrap_or(0.0).into())))
            .share;
        Some(Rebuilding { year, probability, catch, achieved })
    }
}
