//! Builds the stock of an operating model whose parameters are given, and checks the parameters that are
//! drawn from distributions.

use super::context::Context;
use crate::data::Index;
use crate::math::{Batch, LANES, Lanes};
use crate::noise::DrawnParameter;
use crate::population::{Model, Population, RecordedYear, check_reference_points};
use crate::problem::{Checked, Problem};
use rayon::prelude::*;
use std::collections::BTreeSet;

/// The number of initial batches that are checked before the run. Building an age-structured stock costs
/// about as much as projecting it, so only these batches and the batches with the most extreme draws are
/// checked.
const FIRST_BATCHES: usize = 64;
/// The number of batches that are checked for each tail of each parameter's distribution.
const EXTREME_BATCHES: usize = 16;

/// The batches with the lowest draws so far, each with its lowest draw, in rising order.
#[derive(Default)]
struct LowestDraws(Vec<(usize, f64)>);

impl LowestDraws {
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
    /// Returns the stock with each parameter at the median of its distribution.
    pub(super) fn median_population(&self, context: Context) -> Checked<Population> {
        self.population(context, None)
    }

    /// Returns the stock with each replicate's parameter draws. An error names the first replicate whose
    /// draws give an impossible stock.
    pub(super) fn drawn_population(&self, context: Context, batch: Batch) -> Checked<Population> {
        self.population(context, Some(batch)).map_err(|problem| {
            let problem_in = |replicate: usize| {
                let single =
                    self.population(context, Some(Batch { first: replicate, size: 1, ..batch })).err()?;
                Some(Problem {
                    message: format!("in the draw for replicate {}, {}", replicate + 1, single.message),
                    fix: format!(
                        "{}. A lognormal distribution can be limited with `truncate = [lower, upper]`",
                        single.fix
                    ),
                    ..single
                })
            };
            (batch.first..batch.first + batch.size).find_map(problem_in).unwrap_or(problem)
        })
    }

    /// Checks for a replicate whose draws give an impossible stock, so that the error comes before the run
    /// starts.
    pub(super) fn check_draws(&self, context: Context) -> Checked<()> {
        let replicates = context.horizon.replicates;
        let (batch, count) =
            (|number| Batch::nth(context.seed, replicates, number), replicates.div_ceil(LANES));
        let has_ages = self.settings().stock(context.data, None)?.ages().is_some();
        let first = if has_ages { count.min(FIRST_BATCHES) } else { count };
        let mut numbers = BTreeSet::new();
        for DrawnParameter { key, distribution } in
            self.settings().drawn_parameters().into_iter().filter(|_| first < count)
        {
            let (mut lowest, mut highest) = (LowestDraws::default(), LowestDraws::default());
            for number in 0..count {
                let draws = distribution.draw(key, Some(batch(number)))?;
                lowest.offer(number, draws);
                highest.offer(number, -draws);
            }
            numbers.extend(lowest.batches().chain(highest.batches()));
        }
        let extremes: Vec<usize> = numbers.split_off(&first).into_iter().collect();
        let problem_in = |number| self.drawn_population(context, batch(number)).err();
        (0..first).into_par_iter().chain(extremes).find_map_first(problem_in).map_or(Ok(()), Err)
    }

    /// Builds the stock, and checks that it can sustain the recorded catches.
    fn population(
        &self,
        Context { data, recorded, .. }: Context,
        batch: Option<Batch>,
    ) -> Checked<Population> {
        let stock = self.settings().stock(data, batch)?;
        check_reference_points(&*stock)?;
        if let Some(records) = self.settings().records() {
            // The stock follows its own known history, which gives each year's catch.
            let (mut replayed, unknown) = (stock.clone(), RecordedYear::without_error(Lanes::ZERO));
            let year = |_| {
                RecordedYear::without_error(
                    replayed.advance(&unknown.catch.into(), &unknown.conditions()).catch,
                )
            };
            let catchability =
                |index: &Index| records.index(&index.name).map(|recorded| recorded.catchability.clone());
            return Ok(Population {
                first_year: records.first_year,
                stock,
                history: records.catch.iter().map(year).collect(),
                catchability: data.indices.iter().map(catchability).collect(),
            });
        }
        let history: Vec<RecordedYear> =
            recorded.catch.iter().copied().map(RecordedYear::without_error).collect();
        let mut fished = stock.clone();
        for (year, recorded) in (data.first_year..).zip(&history) {
            let taken = fished.advance(&recorded.catch.into(), &recorded.conditions()).catch;
            let survives =
                taken.at_least(recorded.catch) & fished.biomass().above(0.0) & fished.biomass().is_finite();
            if (!survives).any() {
                return Err(Problem::new(
                    format!("this stock cannot bear the recorded catches: it dies out in {year}"),
                    "make the stock larger or more productive",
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
