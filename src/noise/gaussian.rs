//! An ARIMA process in state-space form (Harvey 1989). One Kalman filter gives its likelihood
//! across gaps, its state after the last residual, and its variance in each later year.

use super::process::{Process, Target};
use super::residuals::{Residuals, Scale};
use crate::math::{Lanes, Streams, cholesky, ln, product};
use crate::units::{NonNegative, Year};
use ndarray::{Array1, Array2, Axis, s};

/// The variance of the diffuse prior on a differenced series' initial levels, relative to the innovation
/// variance.
const DIFFUSE_VARIANCE: f64 = 1e7;

/// An ARIMA process x = trend + u, with the signs of R's `arima`. For w, which is u differenced `d` times:
///
/// ```text
/// w(t) = Σ ar(i) w(t − i) + e(t) + Σ ma(j) e(t − j),  e ~ N(0, sigma²)
/// ```
#[derive(Clone, Debug, Default)]
pub struct Arima {
    pub ar: Vec<f64>,
    pub d: usize,
    pub ma: Vec<f64>,
    pub drift: f64,
    /// The standard deviation of the innovations.
    pub sigma: f64,
}

/// Whether an error's standard deviation depends on the weights of its series.
#[derive(Clone, Copy, PartialEq)]
pub enum Weighting {
    /// A given `sigma` applies to every year.
    Unweighted,
    /// A `sigma` estimated from a weighted fit applies at a weight of 1, and is divided by sqrt(weight)
    /// otherwise.
    Weighted,
}

impl Weighting {
    pub fn of(sigma: Option<NonNegative>) -> Self {
        if sigma.is_some() { Self::Unweighted } else { Self::Weighted }
    }

    /// Returns the residuals by year, standardised to a weight of 1 if the error is weighted.
    pub fn series(self, residuals: &Residuals, scale: Scale) -> Vec<Option<f64>> {
        residuals.by_year(|point| point.residual(scale) / self.relative_sd(point.weight))
    }

    fn relative_sd(self, weight: f64) -> f64 {
        if self == Self::Weighted { 1.0 / weight.sqrt() } else { 1.0 }
    }
}

/// The state-space form of an ARIMA process. The state holds the ARMA part, then u differenced d − 1 times,
/// and so on down to u itself.
struct StateSpace {
    transition: Array2<f64>,
    /// The loading of an innovation on each element of the state.
    loading: Array1<f64>,
    /// The position of u in the state.
    output: usize,
    /// The length of the ARMA part.
    arma_size: usize,
}

/// A normal distribution of the state, for innovations of variance 1.
#[derive(Clone)]
struct StateDistribution {
    mean: Array2<f64>,
    covariance: Array2<f64>,
}

/// The result of the Kalman filter over a series.
pub struct Filtered {
    last: StateDistribution,
    /// The maximum likelihood estimate of the innovations' standard deviation.
    pub sigma: f64,
    /// The negative log-likelihood at that `sigma`, less a constant.
    pub nll: f64,
}

impl StateSpace {
    fn new(model: &Arima) -> Self {
        let arma_size = model.ar.len().max(model.ma.len() + 1);
        let size = arma_size + model.d;
        let (mut transition, mut loading) = (Array2::zeros((size, size)), Array1::zeros(size));
        for i in 0..arma_size {
            transition[[i, 0]] = model.ar.get(i).copied().unwrap_or(0.0);
            loading[i] = if i == 0 { 1.0 } else { model.ma.get(i - 1).copied().unwrap_or(0.0) };
            if i + 1 < arma_size {
                transition[[i, i + 1]] = 1.0;
            }
        }
        let mut output = 0;
        for level in arma_size..size {
            let summed = transition.row(output).to_owned();
            transition.row_mut(level).assign(&summed);
            transition[[level, level]] = 1.0;
            loading[level] = 1.0;
            output = level;
        }
        Self { transition, loading, output, arma_size }
    }

    fn innovation(&self) -> Array2<f64> {
        let column = self.loading.view().insert_axis(Axis(1));
        product(column, column.t())
    }

    /// Returns the distribution of the state before the first year. The ARMA part is stationary, and the
    /// levels have mean zero and variance `level_variance`.
    fn start(&self, level_variance: f64) -> StateDistribution {
        let arma = s![..self.arma_size, ..self.arma_size];
        let (mut power, mut stationary) =
            (self.transition.slice(arma).to_owned(), self.innovation().slice(arma).to_owned());
        // Each round doubles the number of past innovations in the sum.
        for _ in 0..40 {
            stationary = &stationary + &propagate_covariance(&power, &stationary);
            power = product(power.view(), power.view());
            if power.iter().all(|entry| entry.abs() < 1e-12) {
                break;
            }
        }
        let mut covariance = Array2::eye(self.loading.len()) * level_variance;
        covariance.slice_mut(arma).assign(&stationary);
        StateDistribution { mean: Array2::zeros((self.loading.len(), 1)), covariance }
    }

    fn predict(&self, state: &StateDistribution) -> StateDistribution {
        StateDistribution {
            mean: product(self.transition.view(), state.mean.view()),
            covariance: propagate_covariance(&self.transition, &state.covariance) + self.innovation(),
        }
    }
}

/// Returns A P Aᵀ, the covariance of A x when x has covariance P.
fn propagate_covariance(matrix: &Array2<f64>, covariance: &Array2<f64>) -> Array2<f64> {
    product(product(matrix.view(), covariance.view()).view(), matrix.t())
}

impl Arima {
    /// Returns the trend that the drift gives x in year `year`, counted from 1. It is linear for a `d` of 0
    /// or 1, and quadratic for a `d` of 2.
    fn trend(&self, year: usize) -> f64 {
        (0..self.d.max(1)).fold(self.drift, |trend, level| trend * (year + level) as f64 / (level + 1) as f64)
    }

    /// Runs the Kalman filter over a series with missing years. With n prediction errors v of relative
    /// variance F:
    ///
    /// ```text
    /// sigma² = Σ (v² / F) / n
    /// nll = (n ln sigma² + Σ ln F) / 2
    /// ```
    pub fn filter(&self, series: &[Option<f64>]) -> Filtered {
        let space = StateSpace::new(self);
        let mut state = space.start(DIFFUSE_VARIANCE);
        let (mut observed, mut squares, mut log_variances) = (0, 0.0, 0.0);
        for (year, x) in (1..).zip(series) {
            state = space.predict(&state);
            let Some(x) = x else { continue };
            // Without differencing, the trend starts in the first simulated year, so it does not apply to
            // the residuals.
            let trend = if self.d > 0 { self.trend(year) } else { 0.0 };
            let prediction_error = x - trend - state.mean[[space.output, 0]];
            let variance = state.covariance[[space.output, space.output]];
            let cross_covariance = state.covariance.column(space.output).to_owned().insert_axis(Axis(1));
            state.mean = state.mean + &cross_covariance * (prediction_error / variance);
            state.covariance =
                state.covariance - product(cross_covariance.view(), cross_covariance.t()) / variance;
            observed += 1;
            // The first d values only determine the initial levels, and do not enter the likelihood.
            if observed > self.d {
                squares += prediction_error * prediction_error / variance;
                log_variances += ln(variance);
            }
        }
        let count = observed.saturating_sub(self.d).max(1) as f64;
        let variance = (squares / count).max(1e-300);
        Filtered { last: state, sigma: variance.sqrt(), nll: 0.5 * (count * ln(variance) + log_variances) }
    }
}

/// An ARIMA process over the years of a target.
pub struct Gaussian {
    space: StateSpace,
    sigma: f64,
    /// The Cholesky factor of the state's covariance before the first year.
    start: Array2<f64>,
    years: Vec<Moments>,
    /// The error of the first year, if that year has a residual. A survey in the year after the last catch has one, and
    /// so do the recruits that SAM estimates from it.
    recorded: Option<f64>,
}

struct Moments {
    mean: f64,
    variance: f64,
    /// The factor on the standard deviation that the year's weight gives.
    relative_sd: f64,
}

impl Gaussian {
    pub(super) fn new(model: Arima, target: &Target, scale: Scale, weighting: Weighting) -> Self {
        let space = StateSpace::new(&model);
        let (mut state, mut elapsed, mut level, mut carried) = (space.start(0.0), 0, 0.0, None);
        let last_residual = target.residuals.and_then(|residuals| residuals.points.last());
        let continues_history =
            target.residuals.is_some_and(|residuals| residuals.first_year() < target.first_year);
        let recorded = last_residual
            .filter(|point| continues_history && point.year == target.first_year)
            .map(|point| point.residual(scale));
        let skipped = usize::from(recorded.is_some());
        if let Some(residuals) = target.residuals {
            let (mut series, first_simulated_year) =
                (weighting.series(residuals, scale), target.first_year + skipped as Year);
            if first_simulated_year > residuals.last_year() {
                series.resize((first_simulated_year - residuals.first_year()) as usize, None);
                state = model.filter(&series).last;
                elapsed = if model.d > 0 { series.len() } else { 0 };
                // The forecast from the residuals keeps the scale of the last one. Only new innovations are
                // scaled by the new weights.
                carried = last_residual.map(|point| weighting.relative_sd(point.weight));
            } else if model.d > 0 {
                // A differenced series has no mean level, so it starts from the first residual.
                level = series[0].unwrap_or(0.0) - model.trend(1);
            }
        }
        let start = cholesky(&state.covariance) * model.sigma;
        let mut years = Vec::new();
        for (year, weight) in (elapsed + 1..).zip(target.weights.iter().skip(skipped)) {
            state = space.predict(&state);
            let relative_sd = weighting.relative_sd(weight.unwrap_or(1.0));
            years.push(Moments {
                mean: (level + model.trend(year) + state.mean[[space.output, 0]])
                    * carried.unwrap_or(relative_sd),
                variance: state.covariance[[space.output, space.output]] * model.sigma * model.sigma,
                relative_sd,
            });
        }
        Self { space, sigma: model.sigma, start, years, recorded }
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
        // The initial state uses separate random streams, so that processes of any order share the same
        // innovations.
        let mut start_streams = streams.fork();
        let mut previous: Vec<Lanes> = self.space.loading.iter().map(|_| start_streams.normal()).collect();
        let mut state = previous.clone();
        transform(&self.start, &previous, &mut state);
        // A recorded year discards its random number, so that each later year gets the same one in every series.
        let recorded = self.recorded.inspect(|_| {
            streams.normal();
        });
        let next = |year: &Moments| {
            std::mem::swap(&mut state, &mut previous);
            transform(&self.space.transition, &previous, &mut state);
            let innovation = streams.normal() * self.sigma;
            for (entry, &loading) in state.iter_mut().zip(&self.space.loading) {
                *entry += loading * innovation;
            }
            year.mean + state[self.space.output] * year.relative_sd
        };
        recorded.map(Lanes::splat).into_iter().chain(self.years.iter().map(next)).collect()
    }

    fn variances(&self) -> Vec<f64> {
        let simulated = self.years.iter().map(|year| year.variance * year.relative_sd * year.relative_sd);
        self.recorded.map(|_| 0.0).into_iter().chain(simulated).collect()
    }
}
