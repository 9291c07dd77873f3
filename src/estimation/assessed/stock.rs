//! The stock that follows from the estimated numbers and F at age.

use super::indicators::Indicators;
use crate::data::{Age, AvailableData, RECENT};
use crate::estimation::estimator::{Estimate, HIGH_INSTANT_F};
use crate::estimation::productivity::Productivity;
use crate::estimation::stock_recruit::Pair;
use crate::math::{Buffer, Lanes};
use crate::population::age::{
    AgeClass, AgeDynamics, AgeStock, Biology, Equilibrium, EstimatedHistory, EstimatedSchedules, LifeCycle,
    Prediction, Structure, fully_selected_f,
};
use crate::population::{Catchability, FittedErrors, Population, RecordedYear};
use crate::units::{Year, rounded};
use std::sync::Arc;

/// A high F is a spike if it is more than this many times the median over ages.
const SPIKE: f64 = 4.0;

/// The results of a model by age.
pub struct Estimates {
    pub history: EstimatedHistory,
    /// The recorded numbers caught, by year and age.
    pub caught: Vec<Vec<Lanes>>,
    pub m_multiplier: Lanes,
    /// What each source measures, where the model defines that itself.
    pub predictions: Vec<(String, Prediction)>,
}

pub struct Assessed<'a> {
    pub(super) biology: &'a Biology,
    pub(super) indicators: &'a Indicators,
    /// The estimates, with the numbers of the year after the last catch.
    pub(super) history: EstimatedHistory,
    pub(super) caught: Vec<Vec<Lanes>>,
    /// The biology by year and age, up to the year after the last catch.
    pub(super) classes: Vec<Buffer<AgeClass>>,
    /// The spawning biomass of each year that has an F.
    pub(super) ssb: Vec<Lanes>,
    /// The mean F at age over the last `RECENT` years of catch, scaled to a maximum of 1.
    pub selectivity: Vec<Lanes>,
    pub productivity: Productivity,
    /// The stock at the start of the year after the last catch.
    pub(super) stock: AgeStock,
}

impl<'a> Assessed<'a> {
    /// The estimates must have enough years for a stock–recruit curve.
    pub fn new(biology: &'a Arc<Biology>, indicators: &'a Indicators, estimates: Estimates) -> Self {
        let Estimates { mut history, caught, m_multiplier, predictions } = estimates;
        let (years, recruitment_age) = (history.f.len(), *biology.ages.start() as usize);
        let classes: Vec<_> =
            (history.first_year..).take(years + 1).map(|year| biology.classes(year, m_multiplier)).collect();

        // Earlier years get a tiny weight, which matters only if all the recent years were closed.
        let recent = |age: usize| {
            history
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

        let ssb: Vec<Lanes> = history
            .all_f()
            .enumerate()
            .map(|(year, f)| biology.ssb(&classes[year], &history.numbers[year], f))
            .collect();
        let pairs = ssb
            .iter()
            .zip(&history.numbers[recruitment_age..])
            .map(|(&ssb, numbers)| Pair { ssb, recruits: numbers[0] });
        let schedules =
            EstimatedSchedules { biology: biology.clone(), selectivity: Buffer::copy_of(&selectivity) };
        let structure =
            Structure { f_ages: indicators.f_ages.clone(), predictions, ..Structure::of(biology) };
        let cycle = LifeCycle::new(Arc::new(structure), Arc::new(schedules), m_multiplier);
        let first_recruits = history.first_year + recruitment_age as Year;
        let productivity =
            Productivity::new(indicators.assumptions, first_recruits, pairs.collect(), &cycle.equilibrium());
        let dynamics = AgeDynamics {
            msy_basis: indicators.assumptions.msy_basis,
            points: productivity.points,
            recruitment: productivity.recruitment(),
            cycle,
        };

        let pending_ssb = ssb[years - recruitment_age.max(1)..years - 1].to_vec();
        let last_year = history.first_year + years as Year - 1;
        let mut stock =
            AgeStock::new(Arc::new(dynamics), last_year, &history.numbers[years - 1], pending_ssb);
        stock.grow(&stock.year_at(history.f[years - 1].iter().copied()), None);
        match history.numbers.get(years) {
            Some(estimated) => (stock.numbers, stock.provisional_ssb) = (Buffer::copy_of(estimated), None),
            None => history.numbers.push(stock.numbers.to_vec()),
        }
        Self { biology, indicators, history, caught, classes, ssb, selectivity, productivity, stock }
    }

    pub(super) fn equilibrium(&self) -> Equilibrium<'_> {
        self.stock.dynamics.cycle.equilibrium()
    }

    /// Returns the fully selected F in each year of catch.
    pub(super) fn rates(&self) -> impl DoubleEndedIterator<Item = Lanes> + Clone {
        self.history.f.iter().map(|f| fully_selected_f(f, &self.selectivity))
    }

    pub fn caveats(&self) -> Vec<String> {
        self.selectivity_spike().into_iter().chain(self.productivity.caveats(&self.equilibrium())).collect()
    }

    /// Returns a warning if a recent F at one age is so high, and so far above the other ages, that it
    /// dominates the selectivity.
    fn selectivity_spike(&self) -> Option<String> {
        let years = (self.history.first_year..)
            .zip(&self.history.f)
            .skip(self.history.f.len().saturating_sub(RECENT));
        let spike_in = |(year, f): (Year, &Vec<Lanes>)| {
            let mut by_age: Vec<(Age, f64)> =
                self.biology.ages.clone().zip(f.iter().map(|f| f.first())).collect();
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
        let f: Buffer = self.rates().collect();
        let estimate = Estimate::new(self.stock.year, Box::new(self.stock), &f, HIGH_INSTANT_F);
        Estimate { history: Some(Arc::new(self.history)), ..estimate }
    }

    pub fn population(self, available: AvailableData, catchability: Vec<Option<Catchability>>) -> Population {
        let (first_year, numbers) = (self.history.first_year, self.history.numbers[0].clone());
        let stock = AgeStock::following(self.stock.dynamics, first_year, &numbers, Arc::new(self.history));
        let history = (first_year..available.next_year())
            .map(|year| RecordedYear::without_error(available.catch_in(year)));
        Population { first_year, stock: Box::new(stock), history: history.collect(), catchability }
    }

    /// Returns the errors that every assessment by age has, which are those of its recruitment.
    pub fn errors(&self) -> FittedErrors {
        let curve = self.productivity.recruitment();
        let residual = |pair: &Pair| (pair.recruits / curve.recruits(pair.ssb)).fast_ln();
        FittedErrors {
            recruitment: self.productivity.stock_recruit.pairs.iter().map(residual).collect(),
            ..FittedErrors::default()
        }
    }
}
