//! The negative log-likelihood of the age–length model. Each composition and each log index is a normal
//! component with its own sigma, and contributes n (ln σ + ½ ln 2π) + Σ e² / (2σ²) for its residuals e.
//!
//! Derivatives are forward finite differences. For each free parameter, a perturbed copy of the stock is run
//! alongside the base stock, so that each time step's Jacobian is used at once and never stored.

use super::components::{Observed, observed};
use super::model::{AgeLength, TimeStep, slots};
use super::state::ModelState;
use super::sums::{JacobianColumn, Sums};
use crate::data::AvailableData;
use crate::estimation::gauss_newton::{LeastSquares, levenberg_marquardt};
use crate::estimation::likelihood::Spread;
use crate::estimation::parameter::{Freedom, Searched};
use crate::estimation::squares::{Squares, ln_sigma, precision};
use crate::math::least_squares::Point;
use crate::math::{Free, Goal, Lanes, Mask, keep_lanes, vectorised};
use crate::population::PerRecruitModel;
use crate::population::length::{Equilibrium, StepCatch};

/// The finite-difference step in the logarithm of a parameter.
const DIFFERENCE_STEP: f64 = 1e-6;

/// Landings that the stock cannot supply are penalised as a residual with this standard deviation, as a share
/// of the largest catch.
const SHORTFALL_SIGMA: f64 = 1e-3;

/// The dimensions of the multi-start design: the equilibrium F, and then each leading parameter.
const F_DIMENSION: usize = 0;
const FIRST_LEADING_DIMENSION: usize = 1;

pub struct SumOfSquares<'a> {
    model: &'a AgeLength,
    available: AvailableData<'a>,
    searched: Searched<'a>,
    observed: Vec<Observed>,
    largest_catch: Lanes,
}

/// The base stock, and a perturbed copy for each free parameter that has affected the stock so far.
struct FiniteDifferences {
    base: ModelState,
    perturbed: Vec<ModelState>,
    /// One column of the Jacobian for each perturbed copy.
    jacobian: Vec<JacobianColumn>,
    expected: Vec<Lanes>,
}

impl FiniteDifferences {
    fn add_perturbed(&mut self, place: usize, copy: ModelState) {
        self.perturbed.push(copy);
        self.jacobian.push(JacobianColumn { place, values: Vec::new() });
    }

    /// Computes expected values and their Jacobian. The first argument of `expect` is 0 for the base stock,
    /// and counts from 1 for the perturbed copies.
    fn expect(&mut self, present: &[Mask], expect: impl Fn(usize, &ModelState, &mut Vec<Lanes>)) {
        expect(0, &self.base, &mut self.expected);
        for (i, (copy, column)) in self.perturbed.iter().zip(&mut self.jacobian).enumerate() {
            expect(i + 1, copy, &mut column.values);
            vectorised(
                #[inline(always)]
                || {
                    for ((value, &base), present) in column.values.iter_mut().zip(&self.expected).zip(present)
                    {
                        keep_lanes();
                        *value = present.select((*value - base) * (1.0 / DIFFERENCE_STEP), 0.0);
                    }
                },
            );
        }
    }
}

impl<'a> SumOfSquares<'a> {
    pub fn new(model: &'a AgeLength, available: AvailableData<'a>, freedom: Freedom) -> Self {
        let (ln_catch, weights) = (available.ln_largest_catch(), &model.structure.weights);
        // The bounds on numbers are relative to the largest catch, converted to fish with the weight at the
        // middle of the immature length bins.
        let ln_scale = ln_catch - crate::math::ln(weights[weights.len() / 4]);
        Self {
            searched: Searched::new(&model.parameters, freedom, available, ln_scale),
            observed: observed(&model.compositions, &model.structure.frame, available),
            largest_catch: ln_catch.fast_exp(),
            model,
            available,
        }
    }

    /// Returns the sums for each composition, each index and the catch shortfall, with derivatives with
    /// respect to `free`. Also returns the lanes in which growth is within `max_jump`.
    fn sums(&self, at: &[Lanes], free: &[Free]) -> (Vec<Sums>, Mask) {
        let (model, size) = (self.model, free.len());
        let place = |slot: usize| free.iter().position(|free| free.slot == slot);
        let perturbed_parameters = |slot: usize| {
            at.iter().enumerate().map(|(i, &at)| if i == slot { at + DIFFERENCE_STEP } else { at }).collect()
        };
        let mut differences = FiniteDifferences {
            base: ModelState::new(model, at.to_vec()),
            perturbed: Vec::new(),
            jacobian: Vec::new(),
            expected: Vec::new(),
        };
        for slot in 0..model.initial_numbers + model.structure.frame.age_count() - 1 {
            place(slot).into_iter().for_each(|place| {
                differences.add_perturbed(place, ModelState::new(model, perturbed_parameters(slot)))
            });
        }
        let mut sums = vec![Sums::new(size); model.compositions.len() + model.indices.len() + 1];
        for time in model.time_steps(self.available) {
            let slot = model.recruits_slot(time.year);
            if let Some(place) = place(slot).filter(|_| time.step == 0) {
                let mut copy = differences.base.clone();
                copy.at = perturbed_parameters(slot);
                differences.add_perturbed(place, copy);
            }
            let step_catches: Vec<StepCatch> = [&mut differences.base]
                .into_iter()
                .chain(&mut differences.perturbed)
                .map(|state| state.begin_step(model, self.available, time))
                .collect();
            let (composition_sums, rest) = sums.split_at_mut(model.compositions.len());
            self.add_compositions(time, &mut differences, composition_sums);
            self.add_indices(time, &mut differences, rest, &place);
            if step_catches[0].shortfall.above(0.0).any() {
                let scale = 1.0 / (SHORTFALL_SIGMA * self.largest_catch);
                differences.expect(&[step_catches[0].shortfall.above(0.0)], |copy, _, values| {
                    *values = vec![step_catches[copy].shortfall * scale]
                });
                rest[model.indices.len()].add(
                    &[-differences.expected[0]],
                    Lanes::ZERO,
                    &differences.jacobian,
                    &[],
                );
            }
            [&mut differences.base]
                .into_iter()
                .chain(&mut differences.perturbed)
                .zip(&step_catches)
                .for_each(|(state, step_catch)| state.end_step(time, step_catch));
        }
        (sums, differences.base.dynamics.growth_is_feasible())
    }

    fn add_compositions(&self, time: TimeStep, differences: &mut FiniteDifferences, sums: &mut [Sums]) {
        for Observed { composition, values, present, .. } in
            self.observed.iter().filter(|sample| sample.time == time)
        {
            differences.expect(present, |_, state, values| {
                self.model.compositions[*composition].expect(state, values)
            });
            let residuals: Vec<Lanes> = values
                .iter()
                .zip(&differences.expected)
                .zip(present)
                .map(|((&observed, &expected), present)| present.select(observed - expected, 0.0))
                .collect();
            sums[*composition].add(
                &residuals,
                values.iter().map(|value| value.above(0.0).count()).sum(),
                &differences.jacobian,
                &differences.expected,
            );
        }
    }

    fn add_indices(
        &self,
        time: TimeStep,
        differences: &mut FiniteDifferences,
        sums: &mut [Sums],
        place: &dyn Fn(usize) -> Option<usize>,
    ) {
        for (index, sums) in self.model.indices.iter().zip(sums).filter(|(index, _)| index.step == time.step)
        {
            let Some(point) =
                self.available.index(index.place).between(time.year, time.year + 1).iter().next()
            else {
                continue;
            };
            let present = point.weight.above(0.0);
            differences.expect(&[present], |_, state, values| {
                *values = vec![index.ln_expected(&state.at, index.ln_numbers(state))]
            });
            let analytic_derivatives = [
                (index.q, Lanes::ONE),
                (index.power, differences.expected[0] - differences.base.at[index.q]),
            ];
            differences.jacobian.extend(analytic_derivatives.into_iter().filter_map(|(slot, slope)| {
                Some(JacobianColumn { place: place(slot)?, values: vec![present.select(slope, 0.0)] })
            }));
            sums.add(
                &[present.select(point.value.fast_ln() - differences.expected[0], 0.0)],
                present.count(),
                &differences.jacobian,
                &[],
            );
            differences.jacobian.truncate(differences.perturbed.len());
        }
    }

    pub fn squares(&self, at: &[Lanes]) -> Vec<Squares> {
        let mut squares: Vec<Squares> = self.sums(at, &[]).0.into_iter().map(|sums| sums.squares).collect();
        squares.pop();
        squares
    }

    /// Sets each index's ln q to its least-squares estimate, given the stock.
    fn scale_indices(&self, at: &mut [Lanes]) {
        let mut residual_sums = vec![[Lanes::ZERO; 2]; self.model.indices.len()];
        self.model.run_forward(self.available, at, |time, state, _| {
            for (index, [residual_sum, count]) in
                self.model.indices.iter().zip(&mut residual_sums).filter(|(index, _)| index.step == time.step)
            {
                for point in self.available.index(index.place).between(time.year, time.year + 1).iter() {
                    *residual_sum += point.weight
                        * (point.value.fast_ln() - index.ln_expected(&state.at, index.ln_numbers(state)));
                    *count += point.weight;
                }
            }
        });
        self.model
            .indices
            .iter()
            .zip(residual_sums)
            .for_each(|(index, [residual_sum, count])| at[index.q] += residual_sum / count.max(1.0));
    }
}

impl LeastSquares for SumOfSquares<'_> {
    fn searched(&self) -> &Searched<'_> {
        &self.searched
    }

    fn free_mut(&mut self) -> &mut [Free] {
        &mut self.searched.free
    }

    fn evaluate(&mut self, point: &mut Point) {
        let (sums, growth_is_feasible) = self.sums(&point.at, &self.searched.free);
        self.searched.start_from_priors(point);
        let sigmas = self
            .model
            .compositions
            .iter()
            .map(|composition| composition.sigma)
            .chain(self.model.indices.iter().map(|index| index.sigma));
        for (slot, sums) in sigmas.zip(&sums) {
            let squares = sums.squares;
            if self.searched.is_closed_form(slot) {
                point.at[slot] = ln_sigma(squares.sum / squares.count.max(1.0));
            }
            let precision = precision(point.at[slot]);
            sums.add_to(point, precision);
            point.value += squares.normaliser(point.at[slot]);
            squares.add_sigma_derivatives(point, self.searched.place[slot], precision);
        }
        sums[sums.len() - 1].add_to(point, Lanes::ONE);
        point.value = growth_is_feasible.select(point.value, f64::INFINITY);
    }

    fn can_fit(&self) -> Mask {
        let sampled = self
            .observed
            .iter()
            .flat_map(|sample| &sample.present)
            .fold(Mask::NONE, |any, &present| any | present);
        if self.available.catch().len() >= self.model.fewest_years() {
            sampled & self.largest_catch.above(0.0)
        } else {
            Mask::NONE
        }
    }

    /// Returns a starting point: an equilibrium stock whose yield is the largest catch, with leading
    /// parameters near the values derived from the samples.
    fn guess(&mut self, spread: Spread, _: Mask) -> Point {
        let model = self.model;
        let mut at = vec![Lanes::ZERO; model.parameters.len()];
        for (slot, &guess) in model.starting_values.iter().enumerate() {
            at[slot] = guess
                + if slot < slots::SUITABILITY { 0.2 } else { 0.4 }
                    * (spread(FIRST_LEADING_DIMENSION + slot) - 0.5);
        }
        self.searched.confine(&mut at);
        let (dynamics, f) = (model.length_dynamics(&at), 0.1 + 0.3 * spread(F_DIMENSION));
        let equilibrium = Equilibrium(&dynamics, self.available.first_year());
        let recruits = self.largest_catch / equilibrium.per_recruit(f).catch;
        for (slot, cohort) in
            (model.initial_numbers..).zip(equilibrium.numbers(f).chunks(dynamics.cohort_size()).skip(1))
        {
            at[slot] = (recruits * cohort.iter().copied().sum::<Lanes>()).fast_ln();
        }
        at[model.recruits..].fill(recruits.fast_ln());
        self.scale_indices(&mut at);
        self.start_at(at)
    }

    /// A fit is too expensive to repeat once it has converged.
    fn fresh_starts(&self) -> usize {
        0
    }

    fn minimise(&mut self, point: &mut Point, goal: Goal) -> Mask {
        // Finite-difference derivatives cannot locate the optimum more precisely than this.
        levenberg_marquardt(self, point, goal.no_finer_than(1e-5))
    }
}
