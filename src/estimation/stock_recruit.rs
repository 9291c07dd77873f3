//! The fit of a stock–recruit curve to an assessment's own spawning biomass and recruitment.

use crate::math::{Lanes, Mask, bisect, falling_root, vectorised};
use crate::population::recruitment::{Curve, Kind, Recruitment};

/// The bounds on the compensation ratio when the curve's shape is estimated.
const COMPENSATION_BOUNDS: [f64; 2] = [1.2, 400.0];

/// A year's spawning biomass, and the recruits that it produced.
#[derive(Clone, Copy)]
pub struct Pair {
    pub ssb: Lanes,
    pub recruits: Lanes,
}

pub struct StockRecruitFit {
    pub pairs: Vec<Pair>,
    /// The curve of mean recruitment: the recruits divided by it average 1.
    pub mean: Recruitment,
    /// The lanes whose fitted shape is on one of its bounds.
    pub at_bound: Mask,
}

fn average(pairs: &[Pair], value: impl Fn(&Pair) -> Lanes) -> Lanes {
    pairs.iter().map(value).sum::<Lanes>() / pairs.len() as f64
}

/// Returns the mean ratio of the recruits to the curve's predictions.
fn mean_ratio(pairs: &[Pair], curve: &Recruitment) -> Lanes {
    average(pairs, |pair| pair.recruits / curve.recruits(pair.ssb))
}

impl StockRecruitFit {
    /// Fits the shape and the size of the curve by least squares on the log scale, which estimates the
    /// median recruitment, and then scales the curve to the mean recruitment.
    pub fn with_free_shape(kind: Kind, pairs: Vec<Pair>, unfished_spr: Lanes) -> Self {
        if kind == Kind::Mean {
            let mean = Recruitment::new(Curve::Mean, average(&pairs, |pair| pair.recruits), unfished_spr);
            return Self { pairs, mean, at_bound: Mask::NONE };
        }
        let LeastSquares { ln_slope, ln_scale, .. } = LeastSquares::best(kind, &pairs, unfished_spr);
        // The compensation ratio is the slope at the origin times the unfished spawning biomass per recruit. The
        // unfished spawning biomass S0 solves compensation × g(S0 / scale) = 1, with the g of `LeastSquares`.
        let compensation = ln_slope.fast_exp() * unfished_spr;
        let s0 = ln_scale.fast_exp()
            * match kind {
                Kind::BevertonHolt => compensation - 1.0,
                Kind::Ricker => compensation.fast_ln(),
                Kind::HockeyStick | Kind::Mean => compensation,
            };
        let median = Recruitment::new(kind.with_compensation(compensation), s0 / unfished_spr, unfished_spr);
        let [lower, upper] = COMPENSATION_BOUNDS;
        Self {
            mean: median.multiplied_by(mean_ratio(&pairs, &median)),
            at_bound: compensation.below(1.001 * lower) | compensation.above(0.999 * upper),
            pairs,
        }
    }

    /// Fixes the shape of the curve, and finds the R0 at which the curve passes through the mean recruitment.
    ///
    /// The shape determines the slope at the origin. If the recruits lie above that slope on average, no R0
    /// fits them, and the curve is NaN in that lane.
    pub fn with_fixed_shape(curve: Curve, pairs: Vec<Pair>, unfished_spr: Lanes) -> Self {
        let with_r0 = |r0: Lanes| Recruitment::new(curve, r0, unfished_spr);
        let centre = average(&pairs, |pair| pair.recruits).fast_ln();
        let ln_r0 = falling_root(centre - 20.0, centre + 20.0, 50, |ln_r0| {
            mean_ratio(&pairs, &with_r0(ln_r0.fast_exp())).min(f64::MAX).max(f64::MIN_POSITIVE).fast_ln()
        });
        let is_reachable = least_compensation(&pairs, unfished_spr).below(curve.compensation());
        Self { mean: with_r0(is_reachable.select(ln_r0.fast_exp(), f64::NAN)), pairs, at_bound: Mask::NONE }
    }

    /// Returns the curve of median recruitment, about which the log residuals average zero.
    pub fn median(&self) -> Recruitment {
        let mean_log_ratio =
            average(&self.pairs, |pair| (pair.recruits / self.mean.recruits(pair.ssb)).fast_ln());
        self.mean.multiplied_by(mean_log_ratio.fast_exp())
    }
}

/// Returns the compensation ratio that a curve must exceed to pass through the mean recruitment.
pub fn least_compensation(pairs: &[Pair], unfished_spr: Lanes) -> Lanes {
    average(pairs, |pair| pair.recruits / pair.ssb) * unfished_spr
}

/// Returns ln g(x), and its derivative with respect to ln x.
#[inline(always)]
fn density_dependence(kind: Kind, x: Lanes) -> (Lanes, Lanes) {
    match kind {
        Kind::BevertonHolt => (-(1.0 + x).ln(), -x / (1.0 + x)),
        Kind::Ricker => (-x, -x),
        Kind::HockeyStick | Kind::Mean => (-x.max(1.0).ln(), -x.above(1.0).count()),
    }
}

/// A curve of median recruitment with lognormal error, whose shape has no bounds and needs no biology.
#[derive(Clone, Copy)]
pub struct MedianCurve {
    pub kind: Kind,
    ln_slope: Lanes,
    ln_scale: Lanes,
    /// The maximum likelihood estimate of the standard deviation on the log scale.
    pub sigma: Lanes,
}

impl MedianCurve {
    /// Fits the curve with the best of the given scales. The first of several equally good ones is kept.
    pub fn fit(kind: Kind, pairs: &[Pair], ln_scales: &[f64]) -> Self {
        let ln_recruits_per_ssb: Vec<Lanes> =
            pairs.iter().map(|pair| (pair.recruits / pair.ssb).fast_ln()).collect();
        let mut best = Self { kind, ln_slope: Lanes::NAN, ln_scale: Lanes::NAN, sigma: f64::INFINITY.into() };
        for &ln_scale in ln_scales {
            let trial = LeastSquares::at_scale(
                kind,
                pairs,
                &ln_recruits_per_ssb,
                [f64::MIN.into(), f64::MAX.into()],
                ln_scale.into(),
            );
            let sigma = (trial.sum_of_squares.max(0.0) / pairs.len() as f64).sqrt();
            let is_better = sigma.below(best.sigma - 1e-9);
            is_better.assign(&mut best.ln_slope, trial.ln_slope);
            is_better.assign(&mut best.ln_scale, ln_scale);
            is_better.assign(&mut best.sigma, sigma);
        }
        best
    }

    /// Returns one lane's curve in every lane.
    pub fn lane(&self, lane: usize) -> Self {
        Self {
            kind: self.kind,
            ln_slope: self.ln_slope[lane].into(),
            ln_scale: self.ln_scale[lane].into(),
            sigma: self.sigma[lane].into(),
        }
    }

    #[inline(always)]
    pub fn recruits(&self, ssb: Lanes) -> Lanes {
        ssb * (self.ln_slope + density_dependence(self.kind, ssb * (-self.ln_scale).exp()).0).exp()
    }
}

/// A least-squares fit on the log scale of R = slope × S × g(S / scale). The density dependence g(x) is
/// 1/(1 + x) for Beverton and Holt (1957), exp(−x) for Ricker (1954), and min(1, 1/x) for the hockey stick
/// (Barrowman and Myers 2000).
struct LeastSquares {
    ln_slope: Lanes,
    ln_scale: Lanes,
    sum_of_squares: Lanes,
    /// The lanes in which the sum of squares falls as the scale grows.
    improves_with_scale: Mask,
}

impl LeastSquares {
    fn best(kind: Kind, pairs: &[Pair], unfished_spr: Lanes) -> Self {
        let ln_recruits_per_ssb: Vec<Lanes> =
            pairs.iter().map(|pair| (pair.recruits / pair.ssb).fast_ln()).collect();
        let slope_bounds = COMPENSATION_BOUNDS.map(|bound| (bound / unfished_spr).fast_ln());
        let at_scale =
            |ln_scale: Lanes| Self::at_scale(kind, pairs, &ln_recruits_per_ssb, slope_bounds, ln_scale);
        // A coarse grid comes first, because a hockey stick has several local minima.
        let centre = average(pairs, |pair| pair.ssb).fast_ln();
        let (mut best, mut lowest) = (centre, Lanes::splat(f64::INFINITY));
        for step in -18..=8 {
            let trial = at_scale(centre + 0.5 * f64::from(step));
            trial.sum_of_squares.below(lowest - 1e-9).assign(&mut best, trial.ln_scale);
            lowest = lowest.min(trial.sum_of_squares);
        }
        at_scale(bisect(best - 0.5, best + 0.5, 38, |ln_scale| at_scale(ln_scale).improves_with_scale))
    }

    /// Returns the fit at a given scale, where the best slope has a closed form.
    fn at_scale(
        kind: Kind,
        pairs: &[Pair],
        ln_recruits_per_ssb: &[Lanes],
        [lower, upper]: [Lanes; 2],
        ln_scale: Lanes,
    ) -> Self {
        vectorised(
            #[inline(always)]
            || {
                let (count, inverse_scale) = (pairs.len() as f64, (-ln_scale).exp());
                let [mut sum, mut squares, mut elasticities, mut products] = [Lanes::ZERO; 4];
                for (pair, &ln_recruits_per_ssb) in pairs.iter().zip(ln_recruits_per_ssb) {
                    let x = pair.ssb * inverse_scale;
                    let (ln_g, elasticity) = density_dependence(kind, x);
                    let implied_ln_slope = ln_recruits_per_ssb - ln_g;
                    sum += implied_ln_slope;
                    squares += implied_ln_slope.squared();
                    elasticities += elasticity;
                    products += implied_ln_slope * elasticity;
                }
                let ln_slope = (sum / count).clamp(lower, upper);
                Self {
                    ln_slope,
                    ln_scale,
                    sum_of_squares: squares - ln_slope * (2.0 * sum - count * ln_slope),
                    improves_with_scale: (products - ln_slope * elasticities).below(0.0),
                }
            },
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const KINDS: [Kind; 4] = [Kind::BevertonHolt, Kind::Ricker, Kind::HockeyStick, Kind::Mean];
    const SPR: Lanes = Lanes::splat(3.0);

    fn pairs(curve: Curve, error: impl Fn(f64) -> f64) -> Vec<Pair> {
        let truth = Recruitment::new(curve, 1e6.into(), SPR);
        let pair = |i: f64| Pair {
            ssb: (1.5e5 * i).into(),
            recruits: truth.recruits((1.5e5 * i).into()) * error(i),
        };
        (1..20).map(f64::from).map(pair).collect()
    }

    #[test]
    fn both_fits_recover_each_curve_from_exact_data() {
        for kind in KINDS {
            let curve = kind.with_compensation(2.5.into());
            let exact = pairs(curve, |_| 1.0);
            for fit in [
                StockRecruitFit::with_free_shape(kind, exact.clone(), SPR),
                StockRecruitFit::with_fixed_shape(curve, exact.clone(), SPR),
            ] {
                assert!((fit.mean.equilibrium(SPR).first() / 1e6 - 1.0).abs() < 1e-8, "{kind:?}");
                assert!(((fit.mean.recruits(exact[2].ssb) / exact[2].recruits).first() - 1.0).abs() < 1e-8);
            }
        }
    }

    #[test]
    fn a_wrong_fixed_shape_passes_through_the_data_or_has_no_curve() {
        for kind in KINDS {
            let noisy = pairs(kind.with_compensation(9.0.into()), |i| libm::exp(0.6 * libm::sin(7.0 * i)));
            let least = least_compensation(&noisy, SPR);
            for ratio in [1.01 * least, 30.0.into()] {
                let fit =
                    StockRecruitFit::with_fixed_shape(kind.with_compensation(ratio), noisy.clone(), SPR);
                let residual = |pair: &Pair| (pair.recruits / fit.median().recruits(pair.ssb)).ln();
                assert!((mean_ratio(&noisy, &fit.mean).first() - 1.0).abs() < 1e-10, "{kind:?}");
                assert!(average(&noisy, residual).first().abs() < 1e-10, "{kind:?}");
            }
            let too_low = StockRecruitFit::with_fixed_shape(kind.with_compensation(0.99 * least), noisy, SPR);
            assert_eq!(too_low.mean.equilibrium(SPR).first().is_nan(), kind != Kind::Mean);
        }
    }
}
