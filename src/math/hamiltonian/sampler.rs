//! The transitions of the chains, and the adaptation during their warm-up.

use super::metric::Metric;
use crate::math::{CentralDifferences, LANES, Lanes, Mask, Streams, dot, exp, mean, vectorised};
use ndarray::Array2;

/// A trajectory whose energy rises by more than this has diverged (Betancourt 2017).
const DIVERGENCE: f64 = 1000.0;
const FIRST_STEP_SIZE: f64 = 0.25;
/// The step of the central differences that give the first mass matrix, and the largest standard deviation in it.
const HESSIAN_STEP: f64 = 1e-4;
const WIDEST_FIRST_SIGMA: f64 = 1.5;
/// The warm-up's stages end at these shares of its length. All but the first and the last update the mass matrix.
const STAGES: [f64; 5] = [0.1, 0.25, 0.5, 0.85, 1.0];

/// A density to sample from.
pub trait Target {
    /// Returns a position near the mode.
    fn centre(&self) -> Vec<f64>;

    /// Computes the other fields of `point` from its position. The value is not finite outside the density's support.
    fn evaluate(&mut self, point: &mut Point);
}

#[derive(Clone, Default)]
pub struct Point {
    pub position: Vec<Lanes>,
    /// The negative log-density, and its gradient.
    pub value: Lanes,
    pub gradient: Vec<Lanes>,
    /// The values that a draw at this position consists of.
    pub draw: Vec<Lanes>,
}

impl Point {
    fn at(position: Vec<Lanes>, target: &mut dyn Target) -> Self {
        let mut point = Self { position, ..Self::default() };
        target.evaluate(&mut point);
        point
    }

    fn adopt(&mut self, other: &Self, lanes: Mask) {
        vectorised(
            #[inline(always)]
            || {
                lanes.assign_all(&mut self.position, &other.position);
                lanes.assign(&mut self.value, other.value);
                lanes.assign_all(&mut self.gradient, &other.gradient);
                lanes.assign_all(&mut self.draw, &other.draw);
            },
        );
    }
}

#[derive(Clone, Copy)]
pub struct Tuning {
    /// The numbers of iterations of each chain that are discarded, and that are kept.
    pub warmup: usize,
    pub iterations: usize,
    /// The mean probability of acceptance that the step size is adapted to.
    pub target_acceptance: f64,
    /// The mean length of a trajectory, in standard deviations of the target.
    pub trajectory_length: f64,
    pub max_steps: usize,
}

pub struct Chains {
    /// The draw of each kept iteration.
    pub draws: Vec<Vec<Lanes>>,
    pub divergences: usize,
    pub acceptance: f64,
    pub step_size: f64,
    /// The number of leapfrog steps in each iteration.
    pub steps: usize,
}

struct Sampler<'a> {
    target: &'a mut dyn Target,
    streams: Streams,
    tuning: Tuning,
    metric: Metric,
    step_size: f64,
    point: Point,
}

/// The outcome of one iteration of all the chains.
struct Transition {
    acceptance: f64,
    divergences: usize,
}

/// Returns the chains, or `None` if the density is zero at the target's centre. `done` is called after each iteration.
pub fn sample(target: &mut dyn Target, tuning: Tuning, streams: Streams, done: &dyn Fn()) -> Option<Chains> {
    let centre: Vec<Lanes> = target.centre().into_iter().map(Lanes::from).collect();
    let point = Some(Point::at(centre, target)).filter(|point| point.value.is_finite() == Mask::ALL)?;
    let metric = Metric::of_hessian(&hessian(target, &point.position), WIDEST_FIRST_SIGMA);
    let mut sampler = Sampler { target, streams, tuning, metric, step_size: FIRST_STEP_SIZE, point };
    sampler.disperse();
    sampler.warm_up(done);

    let (mut draws, mut acceptances, mut divergences) = (Vec::new(), Vec::new(), 0);
    for _ in 0..tuning.iterations {
        let transition = sampler.transition();
        acceptances.push(transition.acceptance);
        divergences += transition.divergences;
        draws.push(sampler.point.draw.clone());
        done();
    }
    Some(Chains {
        draws,
        divergences,
        acceptance: mean(&acceptances),
        step_size: sampler.step_size,
        steps: sampler.steps(),
    })
}

/// Returns the Hessian by central differences of the gradient, in pairs of lanes.
fn hessian(target: &mut dyn Target, centre: &[Lanes]) -> Array2<f64> {
    let size = centre.len();
    let mut matrix = Array2::zeros((size, size));
    for differences in CentralDifferences::cover(size, HESSIAN_STEP) {
        let point = Point::at((0..size).map(|i| centre[i] + differences.shift(i)).collect(), target);
        for (i, &slopes) in point.gradient.iter().enumerate() {
            for (j, entry) in differences.derivatives(slopes) {
                matrix[[i, j]] = if entry.is_finite() { entry } else { 0.0 };
            }
        }
    }
    (&matrix + &matrix.t()) / 2.0
}

impl Sampler<'_> {
    fn normals(&mut self) -> Vec<Lanes> {
        self.point.position.iter().map(|_| self.streams.normal()).collect()
    }

    /// Moves each chain to its own draw from the normal approximation, unless the density there is negligible. Such a
    /// draw is moved towards the centre.
    fn disperse(&mut self) {
        let (centre, normals, mut waiting) = (self.point.clone(), self.normals(), Mask::ALL);
        for scale in [1.0, 0.5, 0.2, 0.05] {
            let mut position = centre.position.clone();
            self.metric.root.add_product(&normals, scale.into(), &mut position);
            let trial = Point::at(position, self.target);
            let is_plausible = (trial.value - centre.value).below(10.0 + 2.0 * normals.len() as f64);
            self.point.adopt(&trial, waiting & is_plausible);
            waiting &= !is_plausible;
        }
    }

    fn steps(&self) -> usize {
        ((self.tuning.trajectory_length / self.step_size).ceil() as usize).min(self.tuning.max_steps)
    }

    /// Runs the stages of the warm-up. The step size follows the stochastic approximation of Robbins and Monro (1951).
    fn warm_up(&mut self, done: &dyn Fn()) {
        let mut elapsed = 0;
        for (stage, share) in STAGES.into_iter().enumerate() {
            let (length, mut positions) =
                ((share * self.tuning.warmup as f64) as usize - elapsed, Vec::new());
            for iteration in 0..length {
                let excess = self.transition().acceptance - self.tuning.target_acceptance;
                self.step_size = (self.step_size * exp(excess / (1.0 + 0.25 * iteration as f64)))
                    .min(self.tuning.trajectory_length / 2.0);
                positions.push(self.point.position.clone());
                done();
            }
            elapsed += length;
            if (1..STAGES.len() - 1).contains(&stage) {
                self.metric = self.metric.updated(&positions);
            }
        }
    }

    /// Integrates one trajectory of each chain by the leapfrog method, and accepts its end by the Metropolis rule. The
    /// momentum is that of the coordinates in which the mass matrix is the identity.
    fn transition(&mut self) -> Transition {
        let (mut momentum, mut trial, steps) = (self.normals(), self.point.clone(), self.steps());
        let step = self.step_size * (0.5 + self.streams.uniform());
        let energy = |point: &Point, momentum: &[Lanes]| point.value + 0.5 * dot(momentum, momentum);
        let (first_energy, mut stayed_inside) = (energy(&trial, &momentum), Mask::ALL);
        for number in 0..steps {
            self.metric.transposed_root.add_product(
                &trial.gradient,
                step * if number == 0 { -0.5 } else { -1.0 },
                &mut momentum,
            );
            self.metric.root.add_product(&momentum, step, &mut trial.position);
            self.target.evaluate(&mut trial);
            stayed_inside &= trial.value.is_finite();
        }
        self.metric.transposed_root.add_product(&trial.gradient, -0.5 * step, &mut momentum);

        let rise = energy(&trial, &momentum) - first_energy;
        let is_regular = stayed_inside & rise.below(DIVERGENCE);
        let probability = is_regular.select((-rise).fast_exp().min(1.0), 0.0);
        let accepted = self.streams.uniform().below(probability);
        self.point.adopt(&trial, accepted);
        Transition {
            acceptance: mean(&probability.0),
            divergences: (0..LANES).filter(|&lane| !is_regular.holds(lane)).count(),
        }
    }
}
