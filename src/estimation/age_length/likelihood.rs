//! The sums of squares of all components, each with its own sigma.
//!
//! Derivatives are by differences: a twin of the stock for each parameter, nudged a little, lives
//! beside it. Each step's slopes are so used at once, and never stored.

use super::components::{Observed, observed};
use super::run::{Moment, Run};
use super::sums::{Slopes, Sums};
use super::{AgeLength, FLEETS};
use crate::data::AvailableData;
use crate::estimation::parameter::Searched;
use crate::estimation::squares::{ln_sigma, precision};
use crate::estimation::{Freedom, Likelihood, Solution, Squares};
use crate::math::least_squares::{Aim, Free, Goal, Objective, Point, minimise};
use crate::math::{Lanes, Mask, keep_lanes, vectorised};
use crate::population::LifeCycle;
use crate::population::length::{Equilibrium, Haul};

const NUDGE: f64 = 1e-6;

/// Landings that are not taken count as a residual with this sd, as a share of the largest catch.
const SHORTFALL_SIGMA: f64 = 1e-3;

pub struct SumOfSquares<'a> {
    model: &'a AgeLength,
    available: AvailableData<'a>,
    searched: Searched<'a>,
    observed: Vec<Observed>,
    largest_catch: Lanes,
}

/// The stock, and a twin for each free parameter that has had an effect so far.
struct Family {
    base: Run,
    twins: Vec<Run>,
    /// For each twin.
    slopes: Vec<Slopes>,
    expected: Vec<Lanes>,
}

impl Family {
    fn add_twin(&mut self, place: usize, twin: Run) {
        self.twins.push(twin);
        self.slopes.push(Slopes { place, values: Vec::new() });
    }

    /// Finds some expected values and their slopes. `expect` is told which run it has, 0 being the stock itself.
    fn expect(&mut self, present: &[Mask], expect: impl Fn(usize, &Run, &mut Vec<Lanes>)) {
        expect(0, &self.base, &mut self.expected);
        for (i, (twin, slopes)) in self.twins.iter().zip(&mut self.slopes).enumerate() {
            expect(i + 1, twin, &mut slopes.values);
            vectorised(
                #[inline(always)]
                || {
                    for ((value, &base), present) in slopes.values.iter_mut().zip(&self.expected).zip(present)
                    {
                        keep_lanes();
                        *value = present.select((*value - base) * (1.0 / NUDGE), 0.0);
                    }
                },
            );
        }
    }
}

impl<'a> SumOfSquares<'a> {
    pub fn new(model: &'a AgeLength, available: AvailableData<'a>, freedom: Freedom) -> Self {
        let (ln_catch, weights) = (available.ln_largest_catch(), &model.structure.weights);
        // Numbers are bounded by the largest catch, as fish a quarter of the way up the lengths.
        let ln_scale = ln_catch - crate::math::ln(weights[weights.len() / 4]);
        Self {
            searched: Searched::new(&model.parameters, freedom, available, ln_scale),
            observed: observed(&model.compositions, &model.structure.frame, available),
            largest_catch: ln_catch.fast_exp(),
            model,
            available,
        }
    }

    /// The sums of each composition, of each index, and of the shortfall. `free` are those to take slopes by.
    fn sums(&self, at: &[Lanes], free: &[Free]) -> (Vec<Sums>, Mask) {
        let (model, size) = (self.model, free.len());
        let place = |slot: usize| free.iter().position(|free| free.slot == slot);
        let nudged = |slot: usize| {
            at.iter().enumerate().map(|(own, &at)| if own == slot { at + NUDGE } else { at }).collect()
        };
        let mut family = Family {
            base: Run::new(model, at.to_vec()),
            twins: Vec::new(),
            slopes: Vec::new(),
            expected: Vec::new(),
        };
        for slot in 0..model.initial + model.structure.frame.age_count() - 1 {
            place(slot).into_iter().for_each(|place| family.add_twin(place, Run::new(model, nudged(slot))));
        }
        let mut sums = vec![Sums::new(size); model.compositions.len() + model.indices.len() + 1];
        for moment in model.moments(self.available) {
            let slot = model.recruits_slot(moment.year);
            if let Some(place) = place(slot).filter(|_| moment.step == 0) {
                let mut twin = family.base.clone();
                twin.at = nudged(slot);
                family.add_twin(place, twin);
            }
            let hauls: Vec<Haul> = [&mut family.base]
                .into_iter()
                .chain(&mut family.twins)
                .map(|run| run.begin(model, self.available, moment))
                .collect();
            let (of_compositions, rest) = sums.split_at_mut(model.compositions.len());
            self.add_compositions(moment, &mut family, of_compositions);
            self.add_indices(moment, &mut family, rest, &place);
            if hauls[0].shortfall.above(0.0).any() {
                let scale = 1.0 / (SHORTFALL_SIGMA * self.largest_catch);
                family.expect(&[hauls[0].shortfall.above(0.0)], |run, _, values| {
                    *values = vec![hauls[run].shortfall * scale]
                });
                rest[model.indices.len()].add(&[-family.expected[0]], Lanes::ZERO, &family.slopes, &[]);
            }
            [&mut family.base]
                .into_iter()
                .chain(&mut family.twins)
                .zip(&hauls)
                .for_each(|(run, haul)| run.end(moment, haul));
        }
        (sums, family.base.life.is_possible())
    }

    fn add_compositions(&self, moment: Moment, family: &mut Family, sums: &mut [Sums]) {
        for Observed { composition, values, present, .. } in
            self.observed.iter().filter(|own| own.moment == moment)
        {
            family
                .expect(present, |_, run, values| self.model.compositions[*composition].expect(run, values));
            let residuals: Vec<Lanes> = values
                .iter()
                .zip(&family.expected)
                .zip(present)
                .map(|((&available, &expected), present)| present.select(available - expected, 0.0))
                .collect();
            sums[*composition].add(
                &residuals,
                values.iter().map(|value| value.above(0.0).count()).sum(),
                &family.slopes,
                &family.expected,
            );
        }
    }

    fn add_indices(
        &self,
        moment: Moment,
        family: &mut Family,
        sums: &mut [Sums],
        place: &dyn Fn(usize) -> Option<usize>,
    ) {
        for (index, sums) in
            self.model.indices.iter().zip(sums).filter(|(index, _)| index.step == moment.step)
        {
            let Some(point) =
                self.available.index(index.place).between(moment.year, moment.year + 1).iter().next()
            else {
                continue;
            };
            let present = point.weight.above(0.0);
            family.expect(&[present], |_, run, values| {
                *values = vec![index.ln_expected(&run.at, index.ln_numbers(run))]
            });
            let own = [(index.q, Lanes::ONE), (index.power, family.expected[0] - family.base.at[index.q])];
            family.slopes.extend(own.into_iter().filter_map(|(slot, slope)| {
                Some(Slopes { place: place(slot)?, values: vec![present.select(slope, 0.0)] })
            }));
            sums.add(
                &[present.select(point.value.fast_ln() - family.expected[0], 0.0)],
                present.count(),
                &family.slopes,
                &[],
            );
            family.slopes.truncate(family.twins.len());
        }
    }

    pub fn squares(&self, at: &[Lanes]) -> Vec<Squares> {
        let mut squares: Vec<Squares> = self.sums(at, &[]).0.into_iter().map(|sums| sums.squares).collect();
        squares.pop();
        squares
    }

    fn start_at(&mut self, at: Vec<Lanes>) -> Point {
        let mut point = self.searched.point(at);
        self.evaluate(&mut point, Aim::NONE);
        point
    }

    /// Gives each index the q that best fits the stock.
    fn scale_indices(&self, at: &mut [Lanes]) {
        let mut gaps = vec![[Lanes::ZERO; 2]; self.model.indices.len()];
        self.model.follow(self.available, at, |moment, run, _| {
            for (index, [gap, count]) in
                self.model.indices.iter().zip(&mut gaps).filter(|(index, _)| index.step == moment.step)
            {
                for point in self.available.index(index.place).between(moment.year, moment.year + 1).iter() {
                    *gap += point.weight
                        * (point.value.fast_ln() - index.ln_expected(&run.at, index.ln_numbers(run)));
                    *count += point.weight;
                }
            }
        });
        self.model
            .indices
            .iter()
            .zip(gaps)
            .for_each(|(index, [gap, count])| at[index.q] += gap / count.max(1.0));
    }
}

impl Objective for SumOfSquares<'_> {
    fn free(&self) -> &[Free] {
        &self.searched.free
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn evaluate(&mut self, point: &mut Point, _: Aim) {
        let (sums, is_possible) = self.sums(&point.at, &self.searched.free);
        self.searched.start_from_priors(point);
        let sigmas = self
            .model
            .compositions
            .iter()
            .map(|own| own.sigma)
            .chain(self.model.indices.iter().map(|own| own.sigma));
        for (slot, sums) in sigmas.zip(&sums) {
            let squares = sums.squares;
            if self.searched.is_closed_form(slot) {
                point.at[slot] = ln_sigma(squares.sum / squares.count.max(1.0));
            }
            let precision = precision(point.at[slot]);
            sums.add_to(point, precision);
            point.value += squares.normaliser(point.at[slot]);
            squares.add_sigma_slopes(point, self.searched.place[slot], precision);
        }
        sums[sums.len() - 1].add_to(point, Lanes::ONE);
        point.value = is_possible.select(point.value, f64::INFINITY);
    }
}

impl Likelihood for SumOfSquares<'_> {
    fn can_fit(&self) -> Mask {
        let sampled =
            self.observed.iter().flat_map(|own| &own.present).fold(Mask::NONE, |any, &present| any | present);
        if self.available.catch().len() >= self.model.fewest_years() {
            sampled & self.largest_catch.above(0.0)
        } else {
            Mask::NONE
        }
    }

    /// Starts are steady stocks that can bear the largest catch, with traits near those that the data suggest.
    fn guess(&mut self, spread: &dyn Fn(usize) -> Lanes, _: Mask) -> Point {
        let model = self.model;
        let mut at = vec![Lanes::ZERO; model.parameters.len()];
        for (slot, &rough) in model.rough.iter().enumerate() {
            at[slot] = rough + if slot < FLEETS { 0.2 } else { 0.4 } * (spread(slot + 1) - 0.5);
        }
        self.searched.confine(&mut at);
        let (life, f) = (model.life(&at), 0.1 + 0.3 * spread(0));
        let steady = Equilibrium(&life, self.available.first_year());
        let recruits = self.largest_catch / steady.per_recruit(f).catch;
        for (slot, cohort) in (model.initial..).zip(steady.numbers(f).chunks(life.cohort_size()).skip(1)) {
            at[slot] = (recruits * cohort.iter().copied().sum::<Lanes>()).fast_ln();
        }
        at[model.recruits..].fill(recruits.fast_ln());
        self.scale_indices(&mut at);
        self.start_at(at)
    }

    fn resume(&mut self, earlier: &Solution, _: Mask) -> Point {
        self.start_at(earlier.at.clone())
    }

    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask {
        // Slopes by differences cannot place a top more finely.
        minimise(self, point, goal.no_finer_than(1e-5))
    }
}
