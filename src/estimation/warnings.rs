//! Warnings that a fit may be unreliable.

use super::diagnostics::{Runs, outliers};
use super::fit::Fit;
use super::parameter::{Freedom, Parameter};
use super::search::OPTIMUM_TOLERANCE;
use crate::data::{AvailableData, Data};
use crate::math::{Lanes, exp, ln, mean};
use crate::noise::{FittedPoint, Residuals};
use crate::units::{Year, rounded};
use std::collections::BTreeMap;

/// A second optimum this close in log-likelihood cannot be rejected. The value is half the 95% quantile of
/// the chi-squared distribution with one degree of freedom.
const SECOND_OPTIMUM_MARGIN: f64 = 1.92;

/// The largest rise and the largest fall of a series, as shares of its highest value.
struct Contrast {
    rise: f64,
    fall: f64,
}

impl Contrast {
    fn of(series: impl IntoIterator<Item = f64>) -> Self {
        let (mut lowest, mut highest, mut rise, mut fall) = (f64::INFINITY, 0.0_f64, 0.0_f64, 0.0_f64);
        for value in series {
            (lowest, highest) = (lowest.min(value), highest.max(value));
            (rise, fall) = (rise.max(value - lowest), fall.max(highest - value));
        }
        Self { rise: rise / highest, fall: fall / highest }
    }

    /// Returns the smaller of the rise and the fall, as a share of the larger.
    fn reversal(&self) -> f64 {
        self.rise.min(self.fall) / self.rise.max(self.fall).max(f64::MIN_POSITIVE)
    }

    fn is_rising(&self) -> bool {
        self.rise > self.fall
    }

    fn direction(&self) -> &'static str {
        if self.is_rising() { "rises and never falls back" } else { "falls and never recovers" }
    }
}

impl Fit {
    pub fn warnings(&self, data: &Data, available: AvailableData) -> Vec<String> {
        let diagnostics = self.estimator.diagnostics();
        let mut warnings =
            diagnostics.map_or(Vec::new(), |model| model.caveats(available, &self.solution.at));
        warnings.extend(
            self.bounds_reached(available)
                .into_iter()
                .chain(self.undetermined(available))
                .chain(self.searches_missed()),
        );
        warnings.extend(
            [
                self.one_way_trip(),
                self.second_optimum(available),
                self.high_initial_biomass(),
                self.high_f(),
                self.high_r(),
                self.repeated_index(data),
            ]
            .into_iter()
            .flatten(),
        );
        for (name, residuals) in self.independent_residuals(data) {
            warnings.extend(residual_warnings(name, &residuals));
        }
        warnings
    }

    /// Warns of two indices with the same values in all the years that they share, which count those data twice.
    fn repeated_index(&self, data: &Data) -> Option<String> {
        let sources = self.sources(data);
        let is_repeated = |first: &Residuals, second: &Residuals| {
            let same_year = |point: &FittedPoint| {
                let other =
                    second.points.iter().find(|other| (other.year, other.age) == (point.year, point.age))?;
                Some([point.observed, other.observed])
            };
            let shared: Vec<[f64; 2]> = first.points.iter().filter_map(same_year).collect();
            shared.len() >= 3
                && shared.iter().all(|[a, b]| a == b)
                && shared.iter().any(|pair| *pair != shared[0])
        };
        sources.iter().enumerate().find_map(|(position, (name, first))| {
            let (other, _) = sources[position + 1..].iter().find(|(_, second)| is_repeated(first, second))?;
            Some(format!("`{name}` and `{other}` have the same value in every year that they share, so the fit counts those data twice. Leave one of them out of `indices`."))
        })
    }

    fn bounds_reached(&self, available: AvailableData) -> Vec<String> {
        let Ok(likelihood) = self.likelihood(available, Freedom::Searched) else { return Vec::new() };
        let reached = likelihood.searched().free.iter().filter(|free| free.at_bound(&self.solution.at).any());
        let message = |slot: usize| {
            let parameter = &self.estimator.parameters()[slot];
            let value = rounded(parameter.transform.to_natural(self.solution.at[slot]).first(), 3);
            format!(
                "`{}` ended on its bound of {value}, so the result depends on the bound and not on the data. {}{}, or simplify the model.",
                parameter.quantity,
                remedy(parameter),
                if parameter.bound_suggests_missed_optimum() {
                    "; check that the stock started at the stated depletion"
                } else {
                    ""
                }
            )
        };
        reached.map(|free| message(free.slot)).collect()
    }

    /// Warns of a one-way trip (Hilborn and Walters 1992). Without both a decline and a recovery, the data
    /// cannot distinguish a large, unproductive stock from a small, productive one.
    fn one_way_trip(&self) -> Option<String> {
        self.value("r")?;
        let first = self.residuals.iter().map(Residuals::first_year).min()?;
        let biomass = self.all("biomass").filter(|(quantity, _)| quantity.year >= Some(first));
        let fitted = Contrast::of(biomass.map(|&(_, value)| value));
        if fitted.reversal() >= 0.25 {
            return None;
        }
        let observed = Contrast::of(self.smoothed_index());
        let finding = match () {
            () if observed.rise.max(observed.fall) < 0.1 => {
                "the data have little contrast: the index hardly changes, so the fit cannot distinguish"
                    .to_owned()
            }
            () if observed.reversal() >= 0.5 => format!(
                "the index both falls and rises, but the fitted stock is a one-way trip that {}, so the fit cannot distinguish",
                fitted.direction()
            ),
            () => format!(
                "the data are a one-way trip: the index {}, so the fit cannot distinguish",
                observed.direction()
            ),
        };
        let has_prior = self.estimator.parameters().iter().any(|parameter| parameter.prior.is_some())
            || self
                .estimator
                .joint_priors()
                .is_some_and(|model| model.priors().iter().any(|(quantity, _)| quantity.name == "r"));
        let advice = match () {
            () if observed.is_rising() && !fitted.is_rising() && self.estimator.joint_priors().is_none() => {
                "The fitted stock falls instead. The stock was probably already fished when the data begin: \
                 set `initial_depletion` to a lower value, or to \"estimate\"."
            }
            () if has_prior => "The results depend on the priors, so test their sensitivity to other priors.",
            () => "Use a prior on r, and report it as an assumption.",
        };
        Some(format!("{finding} a large, slow-growing stock from a small, productive one. {advice}"))
    }

    /// Returns the biomass that the indices imply, as a running geometric mean of up to five years.
    fn smoothed_index(&self) -> Vec<f64> {
        let mut by_year = BTreeMap::<Year, Vec<f64>>::new();
        for point in self.residuals.iter().flat_map(|residuals| &residuals.points) {
            let implied =
                self.in_year("biomass", point.year).map(|biomass| biomass * point.observed / point.expected);
            by_year.entry(point.year).or_default().extend(implied.map(ln).filter(|value| value.is_finite()));
        }
        let logarithms: Vec<f64> =
            by_year.values().filter(|year| !year.is_empty()).map(|year| mean(year)).collect();
        logarithms.windows((logarithms.len() / 3).clamp(1, 5)).map(|years| exp(mean(years))).collect()
    }

    fn second_optimum(&self, available: AvailableData) -> Option<String> {
        let apart = |a: &[Lanes], b: &[Lanes]| {
            self.estimator.parameters().iter().zip(a.iter().zip(b)).any(|(parameter, (a, b))| {
                parameter.is_active(available) && (a.first() - b.first()).abs() > 0.1
            })
        };
        let alternatives = self.optima.iter().filter(|optimum| {
            optimum.found.any()
                && optimum.nll.first() < self.nll + SECOND_OPTIMUM_MARGIN
                && apart(&optimum.at, &self.solution.at)
        });
        let solution = alternatives.min_by(|a, b| a.compare_nll(b))?;
        let gain = self.nll - solution.nll.first();
        if gain > OPTIMUM_TOLERANCE {
            return Some(format!(
                "the reported fit is not the best optimum. One search ended {gain:.2} log-likelihood units better, but at a second mode of the states, which an outlier can cause. Do not give advice from either fit: lower the weight of any outliers, or add priors."
            ));
        }
        let other = self.estimator.quantities(available, &solution.at);
        let compared = ["msy", "b_ratio"].into_iter().filter_map(|name| {
            let i = other.labels.iter().rposition(|label| label.name == name)?;
            Some(format!(
                "{} is {} instead of {}",
                other.labels[i],
                rounded(other.values[i].first(), 3),
                rounded(self.estimates[i].1, 3)
            ))
        });
        Some(format!(
            "the likelihood has a second optimum only {:.2} log-likelihood units worse, where {}. The data cannot distinguish the two optima.",
            (-gain).max(0.0),
            compared.collect::<Vec<_>>().join(" and ")
        ))
    }

    fn searches_missed(&self) -> impl Iterator<Item = String> {
        let missed = self.searches.iter().skip(1).filter(|search| search.reached(self.nll) == 0);
        missed.map(|search| format!("the search `{}` did not reach the optimum by itself. The reported fit is the better optimum that another search found.", search.name))
    }

    /// Warns of each parameter that the likelihood hardly depends on, since it stays near its starting value.
    fn undetermined(&self, available: AvailableData) -> Vec<String> {
        let Ok(mut likelihood) = self.likelihood(available, Freedom::Searched) else { return Vec::new() };
        let (mut coordinates, mut warnings) = (likelihood.coordinates(&self.solution.at), Vec::new());
        for (i, free) in coordinates.free().to_vec().into_iter().enumerate() {
            let parameter = &self.estimator.parameters()[free.slot];
            if coordinates.information(i) < 1e-3 && !free.at_bound(&self.solution.at).any() {
                warnings.push(format!(
                    "the data have almost no information about `{}`, so its estimate is arbitrary. {}.",
                    parameter.quantity,
                    remedy(parameter)
                ));
            }
        }
        warnings
    }

    fn high_initial_biomass(&self) -> Option<String> {
        let ratio = self.value("b_initial")? / self.value("k")?;
        (ratio > 1.5).then(|| format!("the initial biomass is {ratio:.1} times K, which is rare in a real stock. The estimate may be absorbing high early index values: check those values, or constrain the initial biomass to be nearer to K."))
    }

    fn high_f(&self) -> Option<String> {
        let limit = self.estimator.dynamics()?.high_f();
        let (quantity, f) = self.all("f").max_by(|a, b| a.1.total_cmp(&b.1))?;
        (*f > limit).then(|| {
            format!(
                "the fitted f is {f:.2} in {}, above {limit}: the catch takes nearly all of the stock, or more.",
                quantity.year.unwrap_or_default()
            )
        })
    }

    fn high_r(&self) -> Option<String> {
        let r = self.value("r").filter(|_| self.estimator.continuous_time().is_none())?;
        (r > 1.7).then(|| format!("r is {r:.2}, which is higher than for almost any real stock, and near the value at which a discrete-time model starts to cycle. Such a fit often follows noise."))
    }
}

fn remedy(parameter: &Parameter) -> &'static str {
    if parameter.takes_constraints {
        "Give the parameter a prior or a fixed value"
    } else {
        "Check the data that inform the parameter"
    }
}

fn residual_warnings(name: &str, residuals: &Residuals) -> Vec<String> {
    let mean_relative_error = mean(
        &residuals
            .points
            .iter()
            .map(|point| (point.observed / point.expected - 1.0).abs())
            .collect::<Vec<_>>(),
    );
    if mean_relative_error < 1e-4 {
        return vec![format!(
            "the model fits `{name}` exactly, so this index dominates the likelihood and gives no measure of uncertainty. If the index is real data, the model has too many parameters for it."
        )];
    }
    let outliers_found = outliers(residuals);
    let describe = |(point, z): &(&FittedPoint, f64)| {
        let (age, side) = (
            point.age.map_or(String::new(), |age| format!(" at age {age}")),
            if *z > 0.0 { "above" } else { "below" },
        );
        format!("in {}{age} is an outlier, {:.1} sigma {side} the fit", point.year, z.abs())
    };
    let more = if outliers_found.len() > 3 {
        format!(" Further outliers: {}.", outliers_found.len() - 3)
    } else {
        String::new()
    };
    let listed = outliers_found.iter().take(3).map(describe).collect::<Vec<_>>().join("; the value ");
    let outlying = (!outliers_found.is_empty())
        .then(|| format!("`{name}` {listed}.{more} Check the data, or give such values less weight."));
    let runs = Runs::of(residuals);
    let pattern = (runs.p_value < 0.05).then(|| format!("the residuals of `{name}` have only {} runs of one sign (runs test, p = {}), so intervals that assume independent residuals are too narrow.", runs.runs, rounded(runs.p_value, 2)));
    outlying.into_iter().chain(pattern).collect()
}
