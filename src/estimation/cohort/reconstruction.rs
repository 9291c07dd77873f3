//! The stock that a cohort model has found: its past, its stock–recruit curve and its reference points.

use super::grid::{Catches, Work};
use super::separable::Separable;
use super::{Cohorts, MORTALITY, Structure};
use crate::data::{Age, AvailableData, LONG_TERM, Measure, RECENT};
use crate::estimation::productivity::Productivity;
use crate::estimation::stock_recruit::Pair;
use crate::estimation::{Estimate, HIGH_INSTANT_F};
use crate::math::Lanes;
use crate::math::sparse::Tape;
use crate::population::age::{AgeStock, Equilibrium, Fishery, Life, Past, overall_rate};
use crate::population::{Catchability, Population, RecordedYear};
use crate::units::{Year, rounded};
use std::sync::Arc;

/// A high F is a spike if it is more than this many times the median over ages.
const SPIKE: f64 = 4.0;

/// The numbers at the start of each year of the catch, and the F in it.
pub fn solve(model: &Cohorts, available: AvailableData, at: &[Lanes]) -> (Catches, Past) {
    let catches = Catches::new(model, available, at[MORTALITY].fast_exp());
    let grid = model.solve(&mut Work {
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
    let past = Past { first_year: catches.first_year, numbers, f };
    (catches, past)
}

pub struct Reconstruction<'a> {
    pub model: &'a Cohorts,
    pub catches: Catches,
    pub past: Past,
    /// The mean F of the last few years, with its highest as 1.
    pub selectivity: Vec<Lanes>,
    pub productivity: Productivity,
    /// At the start of the year after the catches.
    pub stock: AgeStock,
}

impl<'a> Reconstruction<'a> {
    /// The data must be enough for a fit.
    pub fn new(model: &'a Cohorts, available: AvailableData, at: &[Lanes]) -> Self {
        let ((catches, mut past), biology) = (solve(model, available, at), &model.biology);
        let (years, delay) = (catches.years(), *biology.ages.start() as usize);
        // The trace of earlier years only tells after a long closure.
        let recent = |age: usize| {
            past.f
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
            .map(|year| biology.ssb(&catches.classes[year], &past.numbers[year], &past.f[year]))
            .collect();
        let pairs: Vec<Pair> = ssb
            .iter()
            .zip(&past.numbers[delay..])
            .map(|(&ssb, numbers)| Pair { ssb, recruits: numbers[0] })
            .collect();
        let (fishery, mortality, next_year) =
            (Fishery::Estimated(selectivity.clone()), at[MORTALITY].fast_exp(), available.next_year());
        let equilibrium = Equilibrium {
            biology,
            classes: biology.classes(LONG_TERM, mortality),
            fleets: fishery.in_year(LONG_TERM),
        };
        let productivity = Productivity::new(model.indicators.assumptions, pairs, &equilibrium);
        let life = Life {
            msy_basis: model.indicators.assumptions.msy_basis,
            points: productivity.points,
            biology: biology.clone(),
            mortality,
            fishery,
            recruitment: productivity.recruitment(),
        };
        let waiting = ssb[years - delay.max(1)..years - 1].to_vec();
        let mut stock = AgeStock {
            life: Arc::new(life),
            year: next_year - 1,
            numbers: past.numbers[years - 1].clone(),
            waiting,
            past: None,
        };
        stock.grow(&catches.classes[years - 1], &past.f[years - 1]);
        past.numbers.push(stock.numbers.clone());
        Self { model, catches, past, selectivity, productivity, stock }
    }

    pub fn equilibrium(&self) -> Equilibrium<'_> {
        self.stock.life.equilibrium(LONG_TERM)
    }

    /// The f of each year.
    pub fn rates(&self) -> impl DoubleEndedIterator<Item = Lanes> + Clone {
        self.past.f.iter().map(|f| overall_rate(f, &self.selectivity))
    }

    /// The warning for an F at one age that is so high, and so far above the others, that it sets the selectivity.
    pub fn selectivity_spike(&self) -> Option<String> {
        let years = (self.past.first_year..).zip(&self.past.f).skip(self.past.f.len().saturating_sub(RECENT));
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
        let last_f_ratio = self.rates().next_back().unwrap_or_default() / self.stock.life.points.f_msy;
        let has_high_f = self.rates().fold(Lanes::ZERO, Lanes::max).above(HIGH_INSTANT_F);
        Estimate { year: self.stock.year, stock: Box::new(self.stock), last_f_ratio, has_high_f }
    }

    pub fn population(self, available: AvailableData, at: &[Lanes]) -> Population {
        let mut catchability = vec![None; available.index_count()];
        for (link, feed) in
            self.model.links.iter().flat_map(|link| link.feeds.iter().map(move |feed| (link, feed)))
        {
            let rows = feed.rows(available.next_year());
            // An effort's q gives f, where the link's give the F of each age.
            let selected = |age| {
                if feed.measure == Measure::Effort {
                    self.selectivity[(age - self.model.biology.ages.start()) as usize].max(1e-6).fast_ln()
                } else {
                    Lanes::ZERO
                }
            };
            let ln_q = rows
                .iter()
                .map(|row| link.ln_q(&row.entries, at) - row.age.map_or(Lanes::ZERO, selected))
                .sum::<Lanes>()
                / rows.len() as f64;
            catchability[feed.index] = Some(Catchability {
                power: feed.power.map(|slot| at[slot].fast_exp()),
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
        let first_year = self.past.first_year;
        let stock = AgeStock {
            year: first_year,
            numbers: self.past.numbers[0].clone(),
            past: Some(Arc::new(self.past)),
            ..self.stock
        };
        let history = (first_year..available.next_year())
            .map(|year| RecordedYear::without_error(available.catch_in(year)));
        Population { first_year, stock: Box::new(stock), history: history.collect(), catchability }
    }
}
