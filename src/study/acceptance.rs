//! ICES's criteria for accepting a SPiCT assessment (Mildenberger, Kokkalis and Berg, Guidelines for SPiCT).

use crate::checks::Bounds;
use crate::estimation::Status;
use crate::estimation::diagnostics::Retrospective;
use crate::math::residual_tests::{self, FEWEST_RESIDUALS};
use crate::results::tables::Criterion;
use crate::uncertainty::{FitContext, Interval, normal_intervals};

const RELATIVE_STATUS: [&str; 2] = ["b_ratio", "f_ratio"];
const SIGNIFICANCE: f64 = 0.05;
/// The largest size of Mohn's rho that ICES accepts without further examination.
const LARGEST_RHO: f64 = 0.2;

/// The criteria of one estimator, as they are judged.
struct Criteria<'a> {
    estimator: &'a str,
    rows: Vec<Criterion>,
}

impl Criteria<'_> {
    /// Adds a criterion, which fails if it has no value.
    fn add(&mut self, criterion: &str, of: &str, value: Option<f64>, [at_least, at_most]: [Option<f64>; 2]) {
        let value = value.filter(|value| value.is_finite());
        let passed = Bounds { at_least, at_most }.slack(value) >= 0.0;
        self.rows.push(Criterion {
            estimator: self.estimator.into(),
            criterion: criterion.into(),
            of: of.into(),
            value,
            at_least,
            at_most,
            passed,
        });
    }

    fn require(&mut self, criterion: &str, holds: bool) {
        self.add(criterion, "", Some(f64::from(holds)), [Some(1.0), None]);
    }

    fn test_residuals(&mut self, FitContext { fit, data, .. }: FitContext) {
        let sources = fit.independent_residuals(data);
        // Nothing predicts the first catch or the first of all the index values, so SPiCT gives them no residuals.
        let first_index = sources
            .iter()
            .filter(|(name, _)| *name != "catch")
            .min_by_key(|(_, residuals)| residuals.first_year());
        for (series, residuals) in &sources {
            let unpredicted =
                usize::from(*series == "catch" || first_index.is_some_and(|(first, _)| first == series));
            let values: Vec<f64> =
                residuals.points[unpredicted..].iter().map(|point| point.residual(residuals.scale)).collect();
            if values.len() >= FEWEST_RESIDUALS {
                self.add(
                    "bias_p_value",
                    series,
                    Some(residual_tests::bias(&values)),
                    [Some(SIGNIFICANCE), None],
                );
                self.add(
                    "autocorrelation_p_value",
                    series,
                    Some(residual_tests::autocorrelation(&values)),
                    [Some(SIGNIFICANCE), None],
                );
                self.add(
                    "normality_p_value",
                    series,
                    Some(residual_tests::normality(&values)),
                    [Some(SIGNIFICANCE), None],
                );
            }
        }
    }

    fn test_retrospective(&mut self, retrospective: &Retrospective, intervals: &[Interval]) {
        let peels = &retrospective.peels;
        self.add(
            "failed_peels",
            "",
            Some(peels.iter().filter(|peel| peel.fit.is_none()).count() as f64),
            [None, Some(0.0)],
        );
        for name in RELATIVE_STATUS {
            self.add(
                "mohns_rho",
                name,
                retrospective.mohns_rho(name),
                [Some(-LARGEST_RHO), Some(LARGEST_RHO)],
            );
            let is_outside = |(quantity, value): &(_, f64)| {
                let ends =
                    intervals.iter().find(|interval| interval.quantity == *quantity).map(Interval::values);
                !matches!(ends, Some([Some(lower), Some(upper)]) if (lower..=upper).contains(value))
            };
            let outside =
                peels.iter().filter_map(|peel| peel.fit.as_ref()).filter(|fit| fit.all(name).any(is_outside));
            self.add("peels_outside_interval", name, Some(outside.count() as f64), [None, Some(0.0)]);
        }
    }
}

/// Returns a row for each criterion, or none for a model other than SPiCT.
pub fn criteria(estimator: &str, subject: FitContext, retrospective: &Retrospective) -> Vec<Criterion> {
    let (fit, mut criteria) = (subject.fit, Criteria { estimator, rows: Vec::new() });
    if fit.estimator.continuous_time().is_none() {
        return criteria.rows;
    }
    let intervals = normal_intervals(subject);
    criteria.require("converged", fit.status() == Status::Converged);
    criteria.require("finite_variances", intervals.len() == fit.estimates.len());
    criteria.test_residuals(subject);
    if !retrospective.peels.is_empty() {
        criteria.test_retrospective(retrospective, &intervals);
    }
    let b_msy_over_k = fit.value("deterministic_b_msy").zip(fit.value("k")).map(|(b_msy, k)| b_msy / k);
    criteria.add("b_msy_over_k", "", b_msy_over_k, [Some(0.1), Some(0.9)]);
    for name in ["final_b_ratio", "final_f_ratio"] {
        // As in SPiCT, this counts the powers of ten that lie within the interval.
        let ends = intervals
            .iter()
            .find(|interval| interval.quantity.name == name)
            .map_or([None; 2], Interval::values);
        let [lower, upper] = ends.map(|end| Some(libm::log10(end?).floor()));
        criteria.add(
            "orders_of_magnitude",
            name,
            upper.zip(lower).map(|(upper, lower)| upper - lower),
            [None, Some(1.0)],
        );
    }
    let search = &fit.searches[0];
    let converged = search.final_nlls.iter().filter(|nll| nll.is_finite()).count();
    criteria.add(
        "starts_at_other_optima",
        "",
        Some((converged - search.reached(fit.nll)) as f64),
        [None, Some(0.0)],
    );
    criteria.rows
}

/// Returns a warning that lists the criteria that failed, if any did.
pub fn warning(criteria: &[Criterion]) -> Option<String> {
    let failed: Vec<String> =
        criteria.iter().filter(|row| !row.passed).map(|row| format!("`{}`", row.label())).collect();
    (!failed.is_empty()).then(|| {
        format!("the fit misses ICES's criteria for accepting a SPiCT assessment: {}. A slight miss need not invalidate it, but examine the diagnostics before giving advice.", failed.join(", "))
    })
}
