//! The summaries of a posterior sample: intervals, convergence diagnostics, traces, priors and stock status.

use crate::estimation::{Fit, PriorDensity, Quantity};
use crate::math::hamiltonian::{Chains, Convergence, NormalScores};
use crate::math::{LANES, Lanes, mean, quantile, standard_deviation};
use crate::uncertainty::intervals::{End, Interval};
use crate::uncertainty::outcome::{Curve, PosteriorSummary, Sample, StatusSample, Trace};
use crate::uncertainty::request::{FitContext, Request};
use rayon::prelude::*;

/// The limits on the size of the traces and of the sample of the stock's status.
const TRACED_QUANTITIES: usize = 9;
const TRACED_CHAINS: usize = 4;
const TRACED_ITERATIONS: usize = 200;
const STATUS_ITERATIONS: usize = 125;
const PRIOR_POINTS: usize = 80;

/// The draws of each of a fit's quantities, by iteration.
pub struct Values<'a> {
    fit: &'a Fit,
    by_quantity: Vec<Vec<Lanes>>,
}

fn thinned(length: usize, most: usize) -> impl Iterator<Item = usize> + Clone {
    (0..length).step_by(length.div_ceil(most))
}

impl<'a> Values<'a> {
    pub fn new(FitContext { fit, recorded, .. }: FitContext<'a>, chains: &Chains) -> Self {
        let mut by_quantity = vec![Vec::with_capacity(chains.draws.len()); fit.estimates.len()];
        for draws in chains.draws.chunks(64) {
            let found: Vec<Vec<Lanes>> =
                draws.par_iter().map(|draw| fit.estimator.quantities(recorded.all(), draw).values).collect();
            for (position, series) in by_quantity.iter_mut().enumerate() {
                series.extend(found.iter().map(|values| values[position]));
            }
        }
        Self { fit, by_quantity }
    }

    fn label(&self, position: usize) -> &'a Quantity {
        &self.fit.estimates[position].0
    }

    fn position(&self, quantity: &Quantity) -> Option<usize> {
        self.fit.estimates.iter().position(|(label, _)| label == quantity)
    }

    fn is_leading(&self, position: usize) -> bool {
        self.label(position).is_leading(self.fit.estimates.iter().map(|(label, _)| label))
    }

    /// Returns the draws in which a quantity is defined.
    fn defined(&self, position: usize) -> Vec<f64> {
        self.by_quantity[position]
            .iter()
            .flat_map(|lanes| lanes.0)
            .filter(|value| value.is_finite())
            .collect()
    }

    /// Returns the share of the draws in which a quantity is undefined.
    fn undefined_share(&self, position: usize) -> f64 {
        1.0 - self.defined(position).len() as f64 / (LANES * self.by_quantity[position].len()) as f64
    }

    /// Returns the equal-tailed credible interval of each requested quantity. A quantity gets none if it is undefined in
    /// more draws than lie beyond an end.
    pub fn intervals(&self, request: &Request) -> Vec<Interval> {
        let tail = 0.5 - 0.5 * request.level;
        let interval = |&position: &usize| {
            let mut values = Some(self.defined(position)).filter(|values| {
                values.len() as f64 > (1.0 - tail) * (LANES * self.by_quantity[position].len()) as f64
            })?;
            let (centre, sd) = (
                values[0] + mean(&values.iter().map(|value| value - values[0]).collect::<Vec<_>>()),
                standard_deviation(&values),
            );
            let [lower, median, upper] =
                [tail, 0.5, 1.0 - tail].map(|probability| unsorted_quantile(&mut values, probability));
            let ends = [End::At(lower), End::At(upper)];
            Some(Interval {
                mean: Some(centre).filter(|mean| mean.is_finite()),
                sd: sd.filter(|sd| sd.is_finite()),
                ..Interval::new("credible", &(self.label(position).clone(), median), request.level, ends)
            })
        };
        request.quantities.par_iter().filter_map(interval).collect()
    }

    /// Returns the draws of the requested leading quantities, with the iterations in the given order.
    pub fn samples(&self, request: &Request, order: &[usize]) -> Vec<Sample> {
        let sample = |&position: &usize| Sample {
            quantity: self.label(position).clone(),
            values: order.iter().flat_map(|&iteration| self.by_quantity[position][iteration].0).collect(),
        };
        request.quantities.iter().filter(|&&position| self.is_leading(position)).map(sample).collect()
    }

    pub fn summary(&self, chains: &Chains, warmup: usize) -> PosteriorSummary {
        let draws = LANES * chains.draws.len();
        let is_a_parameter = |position: usize| {
            self.fit
                .estimator
                .parameters()
                .iter()
                .any(|parameter| parameter.quantity == *self.label(position))
        };
        let monitored: Vec<usize> = (0..self.by_quantity.len())
            .filter(|&position| is_a_parameter(position) || self.is_leading(position))
            .collect();
        let scores = NormalScores::new(draws);
        let diagnose = |&position: &usize| {
            Some((self.label(position).clone(), Convergence::of(&self.by_quantity[position], &scores)?))
        };
        let convergence: Vec<(Quantity, Convergence)> = monitored.par_iter().filter_map(diagnose).collect();
        PosteriorSummary {
            warmup,
            draws,
            divergences: chains.divergences,
            acceptance: chains.acceptance,
            step_size: chains.step_size,
            steps: chains.steps,
            traces: self.traces(&convergence),
            priors: self.fit.prior_densities().iter().filter_map(|prior| self.prior_curve(prior)).collect(),
            status: self.status(),
            convergence,
        }
    }

    /// Returns the traces of the first parameters, and of the quantity that has converged least.
    fn traces(&self, convergence: &[(Quantity, Convergence)]) -> Vec<Trace> {
        let worst =
            convergence.iter().max_by(|a, b| a.1.r_hat.total_cmp(&b.1.r_hat)).map(|(quantity, _)| quantity);
        let others =
            convergence.iter().map(|(quantity, _)| quantity).filter(|&quantity| Some(quantity) != worst);
        let trace = |position: usize, chain: usize| {
            let iterations = thinned(self.by_quantity[position].len(), TRACED_ITERATIONS);
            Trace {
                quantity: self.label(position).clone(),
                chain: chain + 1,
                values: iterations
                    .clone()
                    .map(|iteration| self.by_quantity[position][iteration][chain])
                    .collect(),
                iterations: iterations.map(|iteration| iteration + 1).collect(),
            }
        };
        let traced =
            others.take(TRACED_QUANTITIES - 1).chain(worst).filter_map(|quantity| self.position(quantity));
        traced.flat_map(|position| (0..TRACED_CHAINS).map(move |chain| trace(position, chain))).collect()
    }

    fn prior_curve(&self, PriorDensity { quantity, density }: &PriorDensity) -> Option<Curve> {
        let mut values = Some(self.defined(self.position(quantity)?)).filter(|values| !values.is_empty())?;
        let [low, high] = [0.005, 0.995].map(|probability| unsorted_quantile(&mut values, probability));
        let margin = 0.6 * (high - low);
        let from = if quantity.is_positive() { (low - margin).max(0.01 * low) } else { low - margin };
        let point = |step: usize| {
            let value = from + (high + margin - from) * step as f64 / PRIOR_POINTS as f64;
            [value, density(value)]
        };
        (margin > 0.0)
            .then(|| Curve { quantity: quantity.clone(), points: (0..=PRIOR_POINTS).map(point).collect() })
    }

    fn status(&self) -> Option<StatusSample> {
        let year = self.fit.all("f_ratio").last()?.0.year?;
        let [b_ratio, f_ratio] =
            ["b_ratio", "f_ratio"].map(|name| self.position(&Quantity::named(name).in_year(year)));
        let (b_ratios, f_ratios) = (&self.by_quantity[b_ratio?], &self.by_quantity[f_ratio?]);
        let points_of = |iterations: &mut dyn Iterator<Item = usize>| -> Vec<[f64; 2]> {
            let points = iterations.flat_map(|iteration| {
                (0..LANES).map(move |chain| [b_ratios[iteration][chain], f_ratios[iteration][chain]])
            });
            points.filter(|point| point.iter().all(|ratio| ratio.is_finite())).collect()
        };
        let (all, mut quadrants) = (points_of(&mut (0..b_ratios.len())), [0.0; 4]);
        for &[b_ratio, f_ratio] in &all {
            quadrants[2 * usize::from(b_ratio < 1.0) + usize::from(f_ratio > 1.0)] += 1.0;
        }
        (!all.is_empty()).then(|| StatusSample {
            year,
            quadrants: quadrants.map(|count| count / all.len() as f64),
            points: points_of(&mut thinned(b_ratios.len(), STATUS_ITERATIONS)),
        })
    }

    /// Returns the share of the draws that have no B_MSY, which is zero if the model never has one.
    pub fn share_without_reference_points(&self) -> f64 {
        self.position(&"b_msy".into()).map_or(0.0, |position| self.undefined_share(position))
    }
}

/// Returns the same value as `quantile` does for the sorted values, but only partly sorts them.
fn unsorted_quantile(values: &mut [f64], probability: f64) -> f64 {
    let position = probability * (values.len() - 1) as f64;
    let (_, &mut below, later) = values.select_nth_unstable_by(position as usize, f64::total_cmp);
    quantile(&[below, later.iter().copied().reduce(f64::min).unwrap_or(below)], position.fract())
}
