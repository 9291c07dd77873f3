//! The sums, over one catchability block of an index, that give its likelihood, gradient and Hessian.

use super::log_biomass::LogBiomass;
use super::model::ErrorModel;
use super::path::{BIOMASS, Path};
use crate::data::Values;
use crate::math::buffer::pooled;
use crate::math::{LANES, Lanes, Simd, keep_lanes, vectorised};
use crate::population::Trend;
use crate::units::Year;

/// The columns of the Jacobian: ln q, the derivatives of a `State`, and the trend's rate.
pub const LN_Q: usize = 0;
pub const RATE: usize = 5;
pub const COLUMNS: usize = 6;

/// With residuals e, weights w and the Jacobian J of the expected index, these are Σ w e², Σ w e J and Σ w J
/// Jᵀ, or their equivalents for least absolute deviations.
#[derive(Clone, Copy)]
pub struct Sums {
    pub loss: Lanes,
    pub score: [Lanes; COLUMNS],
    /// The lower triangle of Σ w J Jᵀ.
    products: [Lanes; PRODUCTS],
}

pooled!(Sums);

const PRODUCTS: usize = COLUMNS * (COLUMNS + 1) / 2;

#[inline(always)]
fn place(j: usize, k: usize) -> usize {
    j.max(k) * (j.max(k) + 1) / 2 + j.min(k)
}

/// The number of observations that are prepared at a time.
const CHUNK: usize = 12;

#[derive(Clone, Copy)]
struct Prepared {
    /// 1/(2 B), where B is the biomass that the index measures.
    inverse: Lanes,
    /// Observed/expected for normal errors, and otherwise the logarithm of that ratio.
    ratio: Lanes,
}

impl Prepared {
    const ZERO: Self = Self { inverse: Lanes::ZERO, ratio: Lanes::ZERO };
}

/// The observation model of one catchability block.
#[derive(Clone, Copy)]
pub struct Expectation {
    pub q: Lanes,
    pub trend: Trend,
    /// The year from which the trend runs.
    pub from: Year,
    pub errors: ErrorModel,
    /// The s in √(e² + s²), the differentiable approximation to |e| for least absolute deviations.
    pub smoothing: f64,
}

impl Sums {
    pub const ZERO: Self =
        Self { loss: Lanes::ZERO, score: [Lanes::ZERO; COLUMNS], products: [Lanes::ZERO; PRODUCTS] };

    /// Computes the sums for a constant q and lognormal errors, which is the usual case and the fastest.
    pub fn gather_logarithms(&mut self, biomass: &LogBiomass, width: usize, values: Values, ln_q: Lanes) {
        // The sums of one group of lanes fit in the registers.
        match (width, Simd::in_use() == Simd::Avx512) {
            (3, true) => self.gather_groups::<3, 8>(biomass, values, ln_q),
            (4, true) => self.gather_groups::<4, 8>(biomass, values, ln_q),
            (_, true) => self.gather_groups::<5, 8>(biomass, values, ln_q),
            (3, false) => self.gather_groups::<3, 4>(biomass, values, ln_q),
            (4, false) => self.gather_groups::<4, 4>(biomass, values, ln_q),
            (_, false) => self.gather_groups::<5, 4>(biomass, values, ln_q),
        }
    }

    #[allow(clippy::needless_range_loop, reason = "loops of a fixed length unroll into registers")]
    fn gather_groups<const W: usize, const N: usize>(
        &mut self,
        biomass: &LogBiomass,
        values: Values,
        ln_q: Lanes,
    ) {
        let (states, first_year) = (biomass.states.as_chunks::<W>().0, *biomass.years.start());
        let Values { years, logarithms, weights, .. } = values;
        vectorised(
            #[inline(always)]
            move || {
                for group in 0..LANES / N {
                    let (mut loss, mut score, mut products) = ([0.0; N], [[0.0; N]; W], [[[0.0; N]; W]; W]);
                    let level = (ln_q - LogBiomass::OFFSET).group::<N>(group);
                    for ((&year, ln_observed), weight) in years.iter().zip(logarithms).zip(weights) {
                        keep_lanes();
                        let (state, mut row) = (&states[(year - first_year) as usize], [[1.0; N]; W]);
                        for j in 1..W {
                            row[j] = state[j].group(group);
                        }
                        let (ln_biomass, ln_observed, weight) = (
                            state[BIOMASS].group::<N>(group),
                            ln_observed.group::<N>(group),
                            weight.group::<N>(group),
                        );
                        for lane in 0..N {
                            let residual = ln_observed[lane] - level[lane] - ln_biomass[lane];
                            let weighted_residual = weight[lane] * residual;
                            loss[lane] = weighted_residual.mul_add(residual, loss[lane]);
                            for j in 0..W {
                                score[j][lane] = weighted_residual.mul_add(row[j][lane], score[j][lane]);
                                let weighted = weight[lane] * row[j][lane];
                                for k in 0..W {
                                    if k <= j {
                                        products[j][k][lane] =
                                            weighted.mul_add(row[k][lane], products[j][k][lane]);
                                    }
                                }
                            }
                        }
                    }
                    self.loss.set_group(group, loss);
                    for j in 0..W {
                        self.score[j].set_group(group, score[j]);
                        for k in 0..W {
                            if k <= j {
                                self.products[place(j, k)].set_group(group, products[j][k]);
                            }
                        }
                    }
                }
            },
        );
    }

    /// Computes the sums for any trend in q and any error model.
    pub fn gather(&mut self, path: &Path, values: Values, expectation: &Expectation) {
        match path.width {
            3 => self.gather_as::<3>(path, values, expectation),
            4 => self.gather_as::<4>(path, values, expectation),
            _ => self.gather_as::<5>(path, values, expectation),
        }
    }

    #[allow(clippy::needless_range_loop, reason = "loops of a fixed length unroll into registers")]
    fn gather_as<const W: usize>(&mut self, path: &Path, values: Values, expectation: &Expectation) {
        vectorised(
            #[inline(always)]
            || {
                let Expectation { errors, trend, .. } = *expectation;
                let [before, after] = path.states_at(values.timing).map(|states| states.as_chunks::<W>().0);
                let two_over_q = 2.0 / expectation.q;
                let states = |year: Year| {
                    (&before[(year - path.first_year) as usize], &after[(year - path.first_year) as usize])
                };
                let (mut sums, mut points) = (Self::ZERO, [Prepared::ZERO; CHUNK]);
                // Three short loops pipeline better than one long loop, which would wait on its divisions.
                for first in (0..values.years.len()).step_by(CHUNK) {
                    let points = &mut points[..CHUNK.min(values.years.len() - first)];
                    for (i, prepared) in points.iter_mut().enumerate() {
                        keep_lanes();
                        let point = values.get(first + i);
                        let (before, after) = states(point.year);
                        prepared.inverse = 1.0 / (before[BIOMASS] + after[BIOMASS]);
                        prepared.ratio = point.value * two_over_q * prepared.inverse
                            / trend.after(f64::from(point.year - expectation.from));
                    }
                    if errors != ErrorModel::Normal {
                        for prepared in points.iter_mut() {
                            keep_lanes();
                            prepared.ratio = prepared.ratio.ln();
                        }
                    }
                    for (i, prepared) in points.iter().enumerate() {
                        let point = values.get(first + i);
                        let ((before, after), elapsed) =
                            (states(point.year), f64::from(point.year - expectation.from));
                        let mut row = [Lanes::ONE; COLUMNS];
                        for j in 1..W {
                            row[j] = (before[j] + after[j]) * prepared.inverse;
                        }
                        row[RATE] = if let Trend::Additive(_) = trend {
                            elapsed / trend.after(elapsed)
                        } else {
                            elapsed.into()
                        };
                        sums.add::<W>(
                            &row,
                            Term::new(
                                errors,
                                point.value,
                                prepared.ratio,
                                point.weight,
                                expectation.smoothing,
                            ),
                        );
                    }
                }
                *self = sums;
            },
        );
    }

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "loops of a fixed length unroll into registers")]
    fn add<const W: usize>(&mut self, row: &[Lanes; COLUMNS], term: Term) {
        self.loss += term.loss;
        for j in 0..COLUMNS {
            if j < W || j == RATE {
                self.score[j] += term.score * row[j];
                let weighted = term.hessian * row[j];
                for k in 0..COLUMNS {
                    if k <= j && (k < W || k == RATE) {
                        self.products[place(j, k)] += weighted * row[k];
                    }
                }
            }
        }
    }

    #[inline(always)]
    pub fn product(&self, j: usize, k: usize) -> Lanes {
        self.products[place(j, k)]
    }

    /// Changes coordinates so that a step in `target` also moves `source`, by `rate` times as much.
    #[inline(always)]
    pub fn couple(&mut self, target: usize, source: usize, rate: Lanes, columns: &[usize]) {
        self.score[target] += rate * self.score[source];
        let square = self.product(target, target)
            + rate * (2.0 * self.product(target, source) + rate * self.product(source, source));
        for &other in columns {
            self.products[place(target, other)] = match other == target {
                true => square,
                false => self.product(target, other) + rate * self.product(source, other),
            };
        }
    }

    /// Multiplies a column of the Jacobian by `factor`.
    #[inline(always)]
    pub fn rescale(&mut self, column: usize, factor: Lanes) {
        self.score[column] *= factor;
        self.products[place(column, column)] *= factor;
        for other in 0..COLUMNS {
            self.products[place(column, other)] *= factor;
        }
    }

    /// Concentrates ln q out of the likelihood, and returns the change in ln q that reaches its optimum.
    #[inline(always)]
    pub fn concentrate(&mut self, columns: &[usize]) -> Lanes {
        let inverse = 1.0 / self.products[place(LN_Q, LN_Q)].max(1e-300);
        let shift = self.score[LN_Q] * inverse;
        self.loss -= shift * self.score[LN_Q];
        for (i, &j) in columns.iter().enumerate().skip(1) {
            self.score[j] -= self.products[place(j, LN_Q)] * shift;
            let rate = self.products[place(j, LN_Q)] * inverse;
            for &k in &columns[1..=i] {
                self.products[place(j, k)] -= rate * self.products[place(k, LN_Q)];
            }
        }
        shift
    }
}

/// One observation's loss, with its score (the negative gradient) and Gauss–Newton Hessian with respect to
/// the logarithm of the expected index. For squared errors both derivatives are halved.
struct Term {
    loss: Lanes,
    score: Lanes,
    hessian: Lanes,
}

impl Term {
    /// `ratio` has the meaning of `Prepared::ratio`.
    #[inline(always)]
    fn new(errors: ErrorModel, observed: Lanes, ratio: Lanes, weight: Lanes, smoothing: f64) -> Self {
        match errors {
            ErrorModel::Lognormal => {
                let residual = ratio;
                let score = weight * residual;
                Self { loss: score * residual, score, hessian: weight }
            }
            ErrorModel::Normal => {
                let expected = observed / ratio;
                let score = weight * (observed - expected);
                Self {
                    loss: score * (observed - expected),
                    score: score * expected,
                    hessian: weight * expected.squared(),
                }
            }
            ErrorModel::LeastAbsolute => {
                let residual = ratio;
                let size = (residual.squared() + smoothing * smoothing).sqrt();
                let slope = weight.sqrt() / size;
                Self {
                    loss: weight.sqrt() * size,
                    score: slope * residual,
                    hessian: slope * (smoothing / size).squared(),
                }
            }
        }
    }
}
