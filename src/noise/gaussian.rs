//! An ARIMA process in state-space form (Harvey 1989). One Kalman filter gives its likelihood
//! across gaps, its state after the last residual, and its variance in each later year.

use super::{Process, Residuals, Scale, Target};
use crate::math::{Lanes, Streams, cholesky, ln, product};
use crate::units::NonNegative;
use ndarray::{Array1, Array2, Axis, s};

/// The variance of a differenced series' unknown first levels, over that of an innovation.
const UNKNOWN_LEVEL: f64 = 1e7;

/// x = trend + u, where u differenced `d` times is ARMA with R's signs.
#[derive(Clone, Debug, Default)]
pub struct Arima {
    pub ar: Vec<f64>,
    pub d: usize,
    pub ma: Vec<f64>,
    pub drift: f64,
    /// The standard deviation of the innovations.
    pub sigma: f64,
}

/// Whether an error's size follows the weights of its series.
#[derive(Clone, Copy, PartialEq)]
pub enum Spread {
    /// A given `sigma` holds for every year.
    Even,
    /// A `sigma` that comes from a weighted fit is that of a point of weight 1.
    Weighted,
}

impl Spread {
    pub fn of(sigma: Option<NonNegative>) -> Self {
        if sigma.is_some() { Self::Even } else { Self::Weighted }
    }

    /// The residuals by year, on the scale of x before any weight is applied.
    pub fn series(self, residuals: &Residuals, scale: Scale) -> Vec<Option<f64>> {
        residuals.by_year(|point| point.residual(scale) / self.at(point.weight))
    }

    fn at(self, weight: f64) -> f64 {
        if self == Self::Weighted { 1.0 / weight.sqrt() } else { 1.0 }
    }
}

/// The state holds the ARMA part, then u differenced d − 1 times, and so on down to u itself.
struct StateSpace {
    transition: Array2<f64>,
    /// How an innovation enters the state.
    loading: Array1<f64>,
    /// The place of u in the state.
    output: usize,
    /// The length of the ARMA part.
    memory: usize,
}

/// A normal distribution of the state, for innovations of variance 1.
#[derive(Clone)]
struct Belief {
    mean: Array2<f64>,
    covariance: Array2<f64>,
}

/// What the filter makes of a series.
pub struct Filtered {
    last: Belief,
    /// The innovations' standard deviation that fits the series best.
    pub sigma: f64,
    /// The negative log-likelihood at that `sigma`, less a constant.
    pub misfit: f64,
}

impl StateSpace {
    fn new(model: &Arima) -> Self {
        let memory = model.ar.len().max(model.ma.len() + 1);
        let size = memory + model.d;
        let (mut transition, mut loading) = (Array2::zeros((size, size)), Array1::zeros(size));
        for i in 0..memory {
            transition[[i, 0]] = model.ar.get(i).copied().unwrap_or(0.0);
            loading[i] = if i == 0 { 1.0 } else { model.ma.get(i - 1).copied().unwrap_or(0.0) };
            if i + 1 < memory {
                transition[[i, i + 1]] = 1.0;
            }
        }
        let mut output = 0;
        for level in memory..size {
            let summed = transition.row(output).to_owned();
            transition.row_mut(level).assign(&summed);
            transition[[level, level]] = 1.0;
            loading[level] = 1.0;
            output = level;
        }
        Self { transition, loading, output, memory }
    }

    fn innovation(&self) -> Array2<f64> {
        let column = self.loading.view().insert_axis(Axis(1));
        product(column, column.t())
    }

    /// The state before the first year: the ARMA part stationary, and the levels at zero.
    fn start(&self, level_variance: f64) -> Belief {
        let arma = s![..self.memory, ..self.memory];
        let (mut power, mut stationary) =
            (self.transition.slice(arma).to_owned(), self.innovation().slice(arma).to_owned());
        // Each round doubles the number of past innovations in the sum.
        for _ in 0..40 {
            stationary = &stationary + &sandwich(&power, &stationary);
            power = product(power.view(), power.view());
            if power.iter().all(|entry| entry.abs() < 1e-12) {
                break;
            }
        }
        let mut covariance = Array2::eye(self.loading.len()) * level_variance;
        covariance.slice_mut(arma).assign(&stationary);
        Belief { mean: Array2::zeros((self.loading.len(), 1)), covariance }
    }

    fn predict(&self, belief: &Belief) -> Belief {
        Belief {
            mean: product(self.transition.view(), belief.mean.view()),
            covariance: sandwich(&self.transition, &belief.covariance) + self.innovation(),
        }
    }
}

fn sandwich(bread: &Array2<f64>, filling: &Array2<f64>) -> Array2<f64> {
    product(product(bread.view(), filling.view()).view(), bread.t())
}

impl Arima {
    /// The drift's part of x in the `year`th year, from 1. Undifferenced, it is a straight line too.
    fn trend(&self, year: usize) -> f64 {
        (0..self.d.max(1)).fold(self.drift, |trend, level| trend * (year + level) as f64 / (level + 1) as f64)
    }

    pub fn filter(&self, series: &[Option<f64>]) -> Filtered {
        let space = StateSpace::new(self);
        let mut belief = space.start(UNKNOWN_LEVEL);
        let (mut seen, mut squares, mut log_variances) = (0, 0.0, 0.0);
        for (year, x) in (1..).zip(series) {
            belief = space.predict(&belief);
            let Some(x) = x else { continue };
            // Undifferenced, a drift is no part of the past: it sets out from where the errors do.
            let trend = if self.d > 0 { self.trend(year) } else { 0.0 };
            let surprise = x - trend - belief.mean[[space.output, 0]];
            let variance = belief.covariance[[space.output, space.output]];
            let link = belief.covariance.column(space.output).to_owned().insert_axis(Axis(1));
            belief.mean = belief.mean + &link * (surprise / variance);
            belief.covariance = belief.covariance - product(link.view(), link.t()) / variance;
            seen += 1;
            // The first d values only fix the levels.
            if seen > self.d {
                squares += surprise * surprise / variance;
                log_variances += ln(variance);
            }
        }
        let count = seen.saturating_sub(self.d).max(1) as f64;
        let variance = (squares / count).max(1e-300);
        Filtered {
            last: belief,
            sigma: variance.sqrt(),
            misfit: 0.5 * (count * ln(variance) + log_variances),
        }
    }
}

/// An ARIMA process over the years of a target.
pub struct Gaussian {
    space: StateSpace,
    sigma: f64,
    /// The Cholesky factor of the state's covariance before the first year.
    start: Array2<f64>,
    years: Vec<Moments>,
}

struct Moments {
    mean: f64,
    variance: f64,
    spread: f64,
}

impl Gaussian {
    pub(super) fn new(model: Arima, target: &Target, scale: Scale, spread: Spread) -> Self {
        let space = StateSpace::new(&model);
        let (mut belief, mut elapsed, mut level, mut carried) = (space.start(0.0), 0, 0.0, None);
        if let Some(residuals) = target.residuals {
            let mut series = spread.series(residuals, scale);
            if target.first_year > residuals.last_year() {
                series.resize((target.first_year - residuals.first_year()) as usize, None);
                belief = model.filter(&series).last;
                elapsed = if model.d > 0 { series.len() } else { 0 };
                // What is carried on keeps the size that it had; only new errors follow the new weights.
                carried = residuals.points.last().map(|point| spread.at(point.weight));
            } else if model.d > 0 {
                // A differenced series has no level of its own, so it sets out from the first residual.
                level = series[0].unwrap_or(0.0) - model.trend(1);
            }
        }
        let start = cholesky(&belief.covariance) * model.sigma;
        let mut years = Vec::new();
        for (year, weight) in (elapsed + 1..).zip(target.weights) {
            belief = space.predict(&belief);
            let own = spread.at(weight.unwrap_or(1.0));
            years.push(Moments {
                mean: (level + model.trend(year) + belief.mean[[space.output, 0]]) * carried.unwrap_or(own),
                variance: belief.covariance[[space.output, space.output]] * model.sigma * model.sigma,
                spread: own,
            });
        }
        Self { space, sigma: model.sigma, start, years }
    }
}

/// Puts `matrix` times `vector` in `result`.
fn transform(matrix: &Array2<f64>, vector: &[Lanes], result: &mut [Lanes]) {
    for (entry, row) in result.iter_mut().zip(matrix.rows()) {
        *entry = row.iter().zip(vector).map(|(&factor, &value)| factor * value).sum();
    }
}

impl Process for Gaussian {
    fn draw(&self, streams: &mut Streams) -> Vec<Lanes> {
        // The start has streams of its own, so that processes of any order share their innovations.
        let mut start_streams = streams.fork();
        let mut previous: Vec<Lanes> = self.space.loading.iter().map(|_| start_streams.normal()).collect();
        let mut state = previous.clone();
        transform(&self.start, &previous, &mut state);
        let next = |year: &Moments| {
            std::mem::swap(&mut state, &mut previous);
            transform(&self.space.transition, &previous, &mut state);
            let innovation = streams.normal() * self.sigma;
            for (entry, &loading) in state.iter_mut().zip(&self.space.loading) {
                *entry += loading * innovation;
            }
            year.mean + state[self.space.output] * year.spread
        };
        self.years.iter().map(next).collect()
    }

    fn variances(&self) -> Vec<f64> {
        self.years.iter().map(|year| year.variance * year.spread * year.spread).collect()
    }
}
