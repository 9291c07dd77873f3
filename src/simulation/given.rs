//! The stock of an operating model with given parameters, and the check of its drawn parameters.

use super::operating_model::Context;
use super::settings::Model;
use crate::math::{Batch, LANES, Lanes};
use crate::noise::DrawnParameter;
use crate::population::{Population, RecordedYear, Stock, check_reference_points};
use crate::problem::{Checked, Problem};
use rayon::prelude::*;
use std::collections::BTreeSet;

/// Building a stock with ages costs about as much as projecting it, so only these first batches, and
/// those with the most extreme draws, are built before the run.
const FIRST_BATCHES: usize = 64;
/// The number of batches that are built for each end of each parameter's distribution.
const EXTREME_BATCHES: usize = 16;

/// The batches with the lowest draws so far, each with its lowest draw, in rising order.
#[derive(Default)]
struct Lowest(Vec<(usize, f64)>);

impl Lowest {
    fn offer(&mut self, batch: usize, draws: Lanes) {
        let value = draws.0.into_iter().fold(f64::INFINITY, f64::min);
        self.0.insert(self.0.partition_point(|&(_, other)| other <= value), (batch, value));
        self.0.truncate(EXTREME_BATCHES);
    }

    fn batches(&self) -> impl Iterator<Item = usize> {
        self.0.iter().map(|&(batch, _)| batch)
    }
}

impl Model {
    pub(super) fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        match self {
            Self::Production(settings) => settings.drawn_parameters(),
            Self::Age(settings) => settings.drawn_parameters(),
            Self::AgeLength(settings) => settings.drawn_parameters(),
        }
    }

    /// The stock at the median of each distribution.
    pub(super) fn median_population(&self, context: Context) -> Checked<Population> {
        self.population(context, None)
    }

    /// The stock with each replicate's draws. A refusal names the first replicate that is impossible.
    pub(super) fn drawn_population(&self, context: Context, batch: Batch) -> Checked<Population> {
        self.population(context, Some(batch)).map_err(|problem| {
            let refusal = |replicate: usize| {
                let alone =
                    self.population(context, Some(Batch { first: replicate, size: 1, ..batch })).err()?;
                Some(Problem {
                    message: format!("in the draw for replicate {}, {}", replicate + 1, alone.message),
                    fix: format!(
                        "{}. A lognormal distribution can be limited with `truncate = [lower, upper]`",
                        alone.fix
                    ),
                    ..alone
                })
            };
            (batch.first..batch.first + batch.size).find_map(refusal).unwrap_or(problem)
        })
    }

    /// Looks for a replicate whose draws give an impossible stock, so that the run does not stop at it later.
    pub(super) fn check_draws(&self, context: Context) -> Checked<()> {
        let replicates = context.horizon.replicates;
        let (batch, count) =
            (|number| Batch::nth(context.seed, replicates, number), replicates.div_ceil(LANES));
        let first = if let Self::Production(_) = self { count } else { count.min(FIRST_BATCHES) };
        let mut numbers = BTreeSet::new();
        for DrawnParameter { key, distribution } in
            self.drawn_parameters().into_iter().filter(|_| first < count)
        {
            let (mut lowest, mut highest) = (Lowest::default(), Lowest::default());
            for number in 0..count {
                let draws = distribution.draw(key, Some(batch(number)))?;
                lowest.offer(number, draws);
                highest.offer(number, -draws);
            }
            numbers.extend(lowest.batches().chain(highest.batches()));
        }
        let extremes: Vec<usize> = numbers.split_off(&first).into_iter().collect();
        let refusal = |number| self.drawn_population(context, batch(number)).err();
        (0..first).into_par_iter().chain(extremes).find_map_first(refusal).map_or(Ok(()), Err)
    }

    /// Builds the stock, and checks that it can bear the recorded catches.
    fn population(
        &self,
        Context { data, recorded, .. }: Context,
        batch: Option<Batch>,
    ) -> Checked<Population> {
        let stock: Box<dyn Stock> = match self {
            Self::Production(settings) => Box::new(settings.stock(batch)?),
            Self::Age(settings) => Box::new(settings.stock(data, batch)?),
            Self::AgeLength(settings) => Box::new(settings.stock(data, batch)?),
        };
        check_reference_points(&*stock)?;
        let history: Vec<RecordedYear> =
            recorded.catch.iter().copied().map(RecordedYear::without_error).collect();
        let mut fished = stock.clone();
        for (year, recorded) in (data.first_year..).zip(&history) {
            let taken = fished.advance(recorded.catch, &recorded.conditions()).catch;
            let survives =
                taken.at_least(recorded.catch) & fished.biomass().above(0.0) & fished.biomass().is_finite();
            if (!survives).any() {
                return Err(Problem::new(
                    format!("this stock cannot bear the recorded catches: it dies out in {year}"),
                    "make it larger or more productive",
                ));
            }
        }
        Ok(Population {
            first_year: data.first_year,
            stock,
            history,
            catchability: vec![None; data.indices.len()],
        })
    }
}
