//! The analysis of variance of reduced link models against the declared model (Lassen and Medley 2001, 10.4).
//! The whole assessment is refitted for each reduced model.

use super::likelihood::SumOfSquares;
use super::model::{Alternative, CohortModel};
use crate::data::AvailableData;
use crate::estimation::gauss_newton::{GaussNewton, LeastSquares};
use crate::estimation::outputs::{Comparison, FTest, ResidualSumOfSquares};
use crate::estimation::parameter::Freedom;
use crate::estimation::search;
use crate::math::Lanes;
use crate::math::distributions::f_upper_tail;

impl ResidualSumOfSquares {
    fn of(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> Self {
        let mut likelihood = SumOfSquares::new(model, available, Freedom::Searched);
        likelihood.start_at(at.to_vec());
        Self {
            squares: likelihood.squares.first(),
            degrees: (likelihood.count.first() as usize).saturating_sub(likelihood.parameter_count()),
        }
    }

    /// Returns the F-test of this reduced model against the `full` model:
    /// F = ((SS − SS_full) / (df − df_full)) / (SS_full / df_full).
    fn against(self, full: Self) -> Option<FTest> {
        let degrees = self.degrees.checked_sub(full.degrees).filter(|&degrees| degrees > 0)?;
        let statistic =
            (self.squares - full.squares).max(0.0) / degrees as f64 / (full.squares / full.degrees as f64);
        statistic.is_finite().then(|| FTest {
            statistic,
            degrees,
            p_value: f_upper_tail(statistic, degrees, full.degrees),
        })
    }
}

pub fn compare(model: &CohortModel, available: AvailableData, at: &[Lanes]) -> Vec<Comparison> {
    let full = ResidualSumOfSquares::of(model, available, at);
    let compare = |alternative: &Alternative| {
        let fit = alternative.model.as_ref().map_or(Some(full), |reduced| {
            let likelihood = SumOfSquares::new(reduced, available, Freedom::Searched);
            let optima = search::multi_start(&mut GaussNewton(likelihood));
            search::best_optimum(&optima)
                .map(|optimum| ResidualSumOfSquares::of(reduced, available, &optimum.at))
        });
        let terms = if alternative.terms.is_empty() { "1".into() } else { alternative.terms.join(" + ") };
        Comparison { link: alternative.link.clone(), terms, fit, test: fit.and_then(|fit| fit.against(full)) }
    };
    model.alternatives.iter().map(compare).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn f_statistics_match_lassen_and_medley_table_10_12() {
        let full = ResidualSumOfSquares { squares: 22.442, degrees: 328 };
        for (squares, more, printed) in
            [(30.171, 21, 5.379), (30.164, 20, 5.643), (22.722, 11, 0.371), (22.721, 10, 0.407)]
        {
            assert!(
                (ResidualSumOfSquares { squares, degrees: 328 + more }.against(full).unwrap().statistic
                    - printed)
                    .abs()
                    < 0.0015
            );
        }
    }
}
