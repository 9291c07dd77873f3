//! A likelihood with a stiff spring on each of some quantities.
//!
//! Wherever the springs and the likelihood come to rest, no other point with those values of the
//! quantities is higher. So each resting place is exactly on the profile, for parameters and
//! derived quantities alike, and no model has to be rewritten in terms of the quantity.

use crate::estimation::search::scattered;
use crate::estimation::{Fit, Freedom, Likelihood, Solution};
use crate::math::least_squares::{Aim, Free, Goal, Objective, Point, minimise};
use crate::math::{LANES, Lanes, Mask, ln};
use crate::uncertainty::Subject;

/// The stretch of a spring that costs half a unit of log-likelihood.
const SLACK: f64 = 0.003;
const STEP: f64 = 1e-6;

pub struct Constrained<'a> {
    subject: Subject<'a>,
    likelihood: Box<dyn Likelihood + 'a>,
    /// Places in the fit's estimates.
    quantities: Vec<usize>,
    anchors: Vec<f64>,
    /// The depth of the top.
    optimum: f64,
}

/// A point, the same in every lane.
#[derive(Clone)]
pub struct Spot {
    point: Solution,
    /// The tethered quantities, as they are and on the scale of the springs.
    pub values: Vec<f64>,
    pub levels: Vec<f64>,
    /// Where the springs are fixed.
    pub anchors: Vec<f64>,
    /// How far the log-likelihood is below the top.
    pub drop: f64,
    pub converged: bool,
}

impl Spot {
    /// The last tethered quantity, which is the one that a walk moves.
    pub fn value(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    pub fn level(&self) -> f64 {
        self.levels[self.levels.len() - 1]
    }

    pub fn anchor(&self) -> f64 {
        self.anchors[self.anchors.len() - 1]
    }
}

impl<'a> Constrained<'a> {
    /// `None` if a quantity is undefined, or does not vary with the parameters.
    pub fn new(subject: Subject<'a>, quantities: &[usize]) -> Option<Self> {
        let mut likelihood = subject.fit.estimator.likelihood(subject.recorded.all(), Freedom::All);
        let mut point = Point::new(subject.fit.solution.at.clone(), likelihood.free().len());
        likelihood.evaluate(&mut point, Aim::NONE);
        let tethered = Self {
            subject,
            likelihood,
            quantities: quantities.to_vec(),
            anchors: Vec::new(),
            optimum: point.value.first(),
        };
        tethered
            .slopes(&point)
            .iter()
            .all(|slopes| slopes.iter().any(|slope| slope.abs() > 1e-7))
            .then_some(tethered)
    }

    fn values(&self, at: &[Lanes]) -> Vec<Lanes> {
        let Fit { estimator, estimates, .. } = self.subject.fit;
        // A parameter can be read off, which spares working out every other quantity.
        let read = |&i: &usize| {
            estimator
                .parameters()
                .iter()
                .position(|own| {
                    own.quantity == estimates[i].0 && own.is_fitted() && own.quantity.is_positive()
                })
                .map(|slot| estimator.parameters()[slot].transform.to_natural(at[slot]))
        };
        if let Some(values) = self.quantities.iter().map(read).collect() {
            return values;
        }
        let all = estimator.quantities(self.subject.recorded.all(), at).values;
        self.quantities.iter().map(|&i| all[i]).collect()
    }

    /// The logarithm, or for a quantity of either sign one that is straight near zero.
    fn level(&self, constraint: usize, value: f64) -> f64 {
        match &self.subject.fit.estimates[self.quantities[constraint]] {
            (quantity, _) if quantity.is_positive() => ln(value),
            (_, estimate) => libm::asinh(value / estimate.abs()),
        }
    }

    /// Each level's derivatives, by differences in pairs of lanes.
    fn slopes(&self, point: &Point) -> Vec<Vec<f64>> {
        let (free, mut slopes) = (self.likelihood.free(), vec![Vec::new(); self.quantities.len()]);
        for first in (0..free.len()).step_by(LANES / 2) {
            let steps: Vec<Lanes> = (0..free.len())
                .map(|i| {
                    Lanes::from_fn(|lane| if first + lane / 2 == i { [STEP, -STEP][lane % 2] } else { 0.0 })
                })
                .collect();
            let mut at = point.at.clone();
            for (i, free) in free.iter().enumerate() {
                at[free.slot] += point.movement(i, &steps);
            }
            for (constraint, values) in self.values(&at).iter().enumerate() {
                let slope = |pair: &[f64]| {
                    (self.level(constraint, pair[0]) - self.level(constraint, pair[1])) / (2.0 * STEP)
                };
                slopes[constraint].extend(values.0.chunks(2).take(free.len() - first).map(slope));
            }
        }
        slopes
    }

    fn spot(&mut self, mut point: Point, anchors: Option<Vec<f64>>, converged: bool) -> Spot {
        self.likelihood.evaluate(&mut point, Aim::NONE);
        let values: Vec<f64> = self.values(&point.at).iter().map(|value| value.first()).collect();
        let levels: Vec<f64> =
            values.iter().enumerate().map(|(constraint, &value)| self.level(constraint, value)).collect();
        Spot {
            drop: point.value.first() - self.optimum,
            point: point.into(),
            anchors: anchors.unwrap_or_else(|| levels.clone()),
            values,
            levels,
            converged,
        }
    }

    /// A point with the springs fixed where it is.
    fn rest_on(&mut self, solution: &Solution) -> Spot {
        self.spot(Point::new(solution.at.clone(), self.likelihood.free().len()), None, true)
    }

    /// The same for a spot with other tethers.
    pub fn rest_at(&mut self, spot: &Spot) -> Spot {
        self.rest_on(&spot.point)
    }

    /// Every top that the fit's search found, the best first.
    pub fn optima(&mut self) -> Vec<Spot> {
        let fit = self.subject.fit;
        let mut others: Vec<_> =
            fit.optima.iter().filter(|optimum| optimum.reached() && optimum.nll > fit.nll + 1e-4).collect();
        others.sort_by(|a, b| a.nll.total_cmp(&b.nll));
        others.dedup_by(|a, b| a.nll - b.nll < 1e-4);
        [&fit.solution]
            .into_iter()
            .chain(others.iter().map(|optimum| &optimum.solution))
            .map(|solution| self.rest_on(solution))
            .collect()
    }

    /// Starts far from the profile: some scattered, and the corners of the range of starts.
    pub fn fresh_starts(&mut self) -> Vec<Spot> {
        let start = |number: usize| {
            let spread = |dimension: usize| {
                if number < 8 {
                    ((number >> (dimension % 3)) & 1) as f64
                } else {
                    scattered(number - 8, dimension)
                }
            };
            let point = self.likelihood.guess(&|dimension| spread(dimension).into(), Mask::ALL);
            self.spot(point, None, false)
        };
        (0..14).map(start).collect()
    }

    fn settle(&mut self, from: &Spot, anchors: Vec<f64>) -> Option<Spot> {
        self.anchors.clone_from(&anchors);
        let mut point = Point::new(from.point.at.clone(), self.likelihood.free().len());
        self.evaluate(&mut point, Aim::NONE);
        let converged = minimise(self, &mut point, Goal::ALL).any();
        Some(self.spot(point, Some(anchors), converged))
            .filter(|spot| spot.drop.is_finite() && spot.level().is_finite())
    }

    /// Fixes the last spring at `anchor`, and holds the other quantities where they are.
    pub fn pull(&mut self, from: &Spot, anchor: f64) -> Option<Spot> {
        let held = from.levels.len() - 1;
        self.settle_holding(from, [&from.anchors[..held], &[anchor]].concat(), &from.levels[..held])
    }

    /// Brings the only tethered quantity to exactly `level`.
    pub fn hold(&mut self, from: &Spot, level: f64) -> Option<Spot> {
        self.settle_holding(from, vec![level], &[level])
    }

    /// Moves the first anchors until their quantities rest at `levels`.
    fn settle_holding(&mut self, from: &Spot, mut anchors: Vec<f64>, levels: &[f64]) -> Option<Spot> {
        let mut spot = self.settle(from, anchors.clone())?;
        for _ in 0..30 {
            if levels.iter().zip(&spot.levels).all(|(wanted, level)| (wanted - level).abs() < 1e-7) {
                break;
            }
            anchors
                .iter_mut()
                .zip(levels.iter().zip(&spot.levels))
                .for_each(|(anchor, (wanted, level))| *anchor += wanted - level);
            spot = self.settle(&spot, anchors.clone())?;
        }
        Some(spot)
    }

    /// How much higher the likelihood would be at this value, if the bounds that it rests on were wider.
    pub fn gain_from_wider_bounds(&mut self, spot: &Spot) -> f64 {
        let (bounds, optimum) = (self.free().to_vec(), &self.subject.fit.solution.at);
        // A harmless bound that the best fit rests on, such as a sigma's floor, is part of the model.
        let parameters = self.subject.fit.estimator.parameters();
        let met = |free: &Free| {
            free.at_bound(&spot.point.at).any()
                && (parameters[free.slot].is_a_trap_at_bounds() || !free.at_bound(optimum).any())
        };
        if !bounds.iter().any(met) {
            return 0.0;
        }
        for free in self.free_mut().iter_mut().filter(|free| met(free)) {
            free.lower -= 0.5;
            free.upper += 0.5;
        }
        let freed = self.settle_holding(spot, spot.anchors.clone(), &spot.levels);
        self.free_mut().clone_from_slice(&bounds);
        freed.map_or(0.0, |freed| spot.drop - freed.drop)
    }
}

impl Objective for Constrained<'_> {
    fn free(&self) -> &[Free] {
        self.likelihood.free()
    }

    fn free_mut(&mut self) -> &mut [Free] {
        self.likelihood.free_mut()
    }

    fn evaluate(&mut self, point: &mut Point, aim: Aim) {
        self.likelihood.evaluate(point, aim);
        for (constraint, (value, slopes)) in
            self.values(&point.at).into_iter().zip(self.slopes(point)).enumerate()
        {
            let stretch = self.level(constraint, value.first()) - self.anchors[constraint];
            // Without a slope the search cannot go on from here.
            let stretch = if slopes.iter().all(|slope| slope.is_finite()) { stretch } else { f64::NAN };
            point.add_square((stretch / SLACK).into(), |_, i| (slopes[i] / SLACK).into());
        }
    }
}
