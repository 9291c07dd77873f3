//! The stock that a cohort model estimates: its history, its stock–recruit curve and its reference points.

use super::grid::{Catches, Solver};
use super::model::{CohortModel, M_MULTIPLIER};
use super::structure::{Separable, Structure};
use crate::data::{Age, AvailableData, Measure, RECENT};
use crate::estimation::estimator::{Estimate, HIGH_INSTANT_F};
use crate::estimation::productivity::Productivity;
use crate::estimation::stock_recruit::Pair;
use crate::math::Buffer;
use crate::math::Lanes;
use crate::math::sparse::Tape;
use crate::population::age::{
    self, AgeDynamics, AgeStock, Equilibrium, EstimatedHistory, EstimatedSchedules, LifeCycle,
    fully_selected_f,
};
use crate::population::{Catchability, Population, RecordedYear};
use crate::units::{Year, rounded};
use std::sync::Arc;

/// A high F is a spike if it is more than this many times the median over ages.
const SPIKE: f64 = 4.0;

/// Returns the catch at age, with the estimated numbers at the start of each year and the F at age in that
/// year.
pub fn solve(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> (Catches, EstimatedHistory) {
    let catches = Catches::new(model, available, at[M_MULTIPLIER].fast_exp());
    let grid = model.solve(&mut Solver {
        model,
        available,
        catches: &catches,
        tape: &mut Tape::default(),
        at,
        places: &[],
    });
    let numbers = grid
        .ln_n
        .rows()
        .into_iter()
        .map(|year| year.iter().map(|cell| cell.value.fast_exp()).collect())
        .collect();
    let f = grid.f.rows().into_iter().map(|year| year.iter().map(|cell| cell.value).collect()).collect();
    let estimates = EstimatedHistory { first_year: catches.first_year, numbers, f };
    (catches, estimates)
}

pub struct Reconstruction<'a> {
    pub model: &'a CohortModel,
    pub catches: Catches,
    pub estimates: EstimatedHistory,
    /// The mean F at age over the last `RECENT` years, scaled to a maximum of 1.
    pub selectivity: Vec<Lanes>,
    pub productivity: Productivity,
    /// The stock at the start of the year after the last catch.
    pub stock: AgeStock,
}

impl<'a> Reconstruction<'a> {
    /// Reconstructs the stock at the parameter vector `at`. The data must be sufficient for a fit.
    pub fn new(model: &'a CohortModel, available: AvailableData, at: &[Lanes]) -> Self {
        let ((catches, mut estimates), biology) = (solve(model, available, at), &model.biology);
        let (years, recruitment_age) = (catches.years(), *biology.ages.start() as usize);
        // Earlier years get a tiny weight, which matters only if all the recent years were closed.
        let recent = |age: usize| {
            estimates
                .f
                .iter()
                .rev()
                .enumerate()
                .map(|(ago, f)| f[age] * if ago < RECENT { 1.0 } else { 1e-14 })
                .sum::<Lanes>()
        };
        let sums: Vec<Lanes> = (0..biology.count()).map(recent).collect();
        let selectivity: Vec<Lanes> =
            sums.iter().map(|&sum| sum / sums.iter().copied().fold(Lanes::ZERO, Lanes::max)).collect();
        let ssb: Vec<Lanes> = (0..years)
            .map(|year| biology.ssb(&catches.classes[year], &estimates.numbers[year], &estimates.f[year]))
            .collect();
        let pairs: Vec<Pair> = ssb
            .iter()
            .zip(&estimates.numbers[recruitment_age..])
            .map(|(&ssb, numbers)| Pair { ssb, recruits: numbers[0] })
            .collect();
        let schedules =
            EstimatedSchedules { biology: biology.clone(), selectivity: Buffer::copy_of(&selectivity) };
        let cycle = LifeCycle::new(
            Arc::new(age::Structure::of(biology)),
            Arc::new(schedules),
            at[M_MULTIPLIER].fast_exp(),
        );
        let productivity = Productivity::new(model.indicators.assumptions, pairs, &cycle.equilibrium());
        let dynamics = AgeDynamics {
            msy_basis: model.indicators.assumptions.msy_basis,
            points: productivity.points,
            recruitment: productivity.recruitment(),
            cycle,
        };
        let pending_ssb = ssb[years - recruitment_age.max(1)..years - 1].to_vec();
        let mut stock = AgeStock::new(
            Arc::new(dynamics),
            available.next_year() - 1,
            &estimates.numbers[years - 1],
            pending_ssb,
        );
        stock.grow(&stock.year_at(estimates.f[years - 1].iter().copied()), None);
        estimates.numbers.push(stock.numbers.to_vec());
        Self { model, catches, estimates, selectivity, productivity, stock }
    }

    pub fn equilibrium(&self) -> Equilibrium<'_> {
        self.stock.dynamics.cycle.equilibrium()
    }

    /// Returns the fully selected F in each year.
    pub fn rates(&self) -> impl DoubleEndedIterator<Item = Lanes> + Clone {
        self.estimates.f.iter().map(|f| fully_selected_f(f, &self.selectivity))
    }

    /// Returns a warning if a recent F at one age is so high, and so far above the other ages, that it
    /// dominates the selectivity.
    pub fn selectivity_spike(&self) -> Option<String> {
        let years = (self.estimates.first_year..)
            .zip(&self.estimates.f)
            .skip(self.estimates.f.len().saturating_sub(RECENT));
        let spike_in = |(year, f): (Year, &Vec<Lanes>)| {
            let mut by_age: Vec<(Age, f64)> =
                self.model.biology.ages.clone().zip(f.iter().map(|f| f.first())).collect();
            by_age.sort_by(|a, b| a.1.total_cmp(&b.1));
            let ((age, highest), median) = (*by_age.last()?, by_age[by_age.len() / 2].1);
            (highest > HIGH_INSTANT_F && highest > SPIKE * median).then(|| {
                format!(
                    "F at age {age} in {year} is {}, while the median over ages is {}. This one value dominates the \
                     selectivity, and so the reference points. Check the data at that age, give it a `terminal_f`, or \
                     use a younger plus group.",
                    rounded(highest, 3),
                    rounded(median, 2)
                )
            })
        };
        years.filter_map(spike_in).last()
    }

    pub fn estimate(self) -> Estimate {
        let last_f_ratio = self.rates().next_back().unwrap_or_default() / self.stock.dynamics.points.f_msy;
        let has_high_f = self.rates().fold(Lanes::ZERO, Lanes::max).above(HIGH_INSTANT_F);
        Estimate { year: self.stock.year, stock: Box::new(self.stock), last_f_ratio, has_high_f }
    }

    pub fn population(self, available: AvailableData, at: &[Lanes]) -> Population {
        let mut catchability = vec![None; available.index_count()];
        for (link, series) in
            self.model.links.iter().flat_map(|link| link.series.iter().map(move |series| (link, series)))
        {
            let rows = series.rows(available.next_year());
            // An effort's q must give the fully selected F, but the link's q gives F at age, so the
            // selectivity is divided out.
            let ln_selectivity = |age| {
                if series.measure == Measure::Effort {
                    self.selectivity[(age - self.model.biology.ages.start()) as usize].max(1e-6).fast_ln()
                } else {
                    Lanes::ZERO
                }
            };
            let ln_q = rows
                .iter()
                .map(|row| link.ln_q(&row.entries, at) - row.age.map_or(Lanes::ZERO, ln_selectivity))
                .sum::<Lanes>()
                / rows.len() as f64;
            catchability[series.index] = Some(Catchability {
                power: series.power.map(|slot| at[slot].fast_exp()),
                ..Catchability::constant(ln_q.fast_exp())
            });
        }
        if let Structure::Separable(Separable { effort: Some(index), selectivities, .. }) =
            &self.model.structure
        {
            catchability[*index] = Some(Catchability::constant(
                selectivities.iter().flatten().map(|&slot| at[slot].fast_exp()).fold(Lanes::ZERO, Lanes::max),
            ));
        }
        let first_year = self.estimates.first_year;
        let numbers = self.estimates.numbers[0].clone();
        let stock = AgeStock::following(self.stock.dynamics, first_year, &numbers, Arc::new(self.estimates));
        let history = (first_year..available.next_year())
            .map(|year| RecordedYear::without_error(available.catch_in(year)));
        Population { first_year, stock: Box::new(stock), history: history.collect(), catchability }
    }
}
