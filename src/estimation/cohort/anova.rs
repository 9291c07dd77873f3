//! The analysis of variance of simpler link models against the declared one (10.4). The whole model
//! is fitted again for each.

use super::Cohorts;
use super::likelihood::SumOfSquares;
use crate::data::AvailableData;
use crate::estimation::{Estimator, Freedom, Likelihood, Solution, search};
use crate::math::distributions::f_above;
use crate::math::{Lanes, Mask};

pub struct Rival {
    pub link: String,
    pub terms: Vec<String>,
    /// `None` for the declared terms themselves.
    pub model: Option<Cohorts>,
}

/// One link model's fit, and its test against the declared one.
pub struct Comparison {
    pub link: String,
    pub terms: String,
    pub fit: Option<Residual>,
    pub test: Option<Test>,
}

#[derive(Clone, Copy)]
pub struct Residual {
    pub squares: f64,
    pub degrees: usize,
}

pub struct Test {
    pub statistic: f64,
    pub degrees: usize,
    pub p_value: f64,
}

impl Residual {
    fn of(model: &Cohorts, available: AvailableData, at: &[Lanes]) -> Self {
        let mut likelihood = SumOfSquares::new(model, available, Freedom::Searched);
        likelihood.resume(
            &Solution {
                mean_nll: Lanes::NAN,
                at: at.to_vec(),
                guide: Lanes::ZERO,
                correction: Vec::new(),
                found: Mask::ALL,
                at_bound: Mask::NONE,
            },
            Mask::ALL,
        );
        Self {
            squares: likelihood.squares.first(),
            degrees: (likelihood.count.first() as usize).saturating_sub(likelihood.parameter_count()),
        }
    }

    fn against(self, full: Self) -> Option<Test> {
        let degrees = self.degrees.checked_sub(full.degrees).filter(|&degrees| degrees > 0)?;
        let statistic =
            (self.squares - full.squares).max(0.0) / degrees as f64 / (full.squares / full.degrees as f64);
        statistic.is_finite().then(|| Test {
            statistic,
            degrees,
            p_value: f_above(statistic, degrees, full.degrees),
        })
    }
}

pub fn compare(model: &Cohorts, available: AvailableData, at: &[Lanes]) -> Vec<Comparison> {
    let full = Residual::of(model, available, at);
    let compare = |rival: &Rival| {
        let fit = rival.model.as_ref().map_or(Some(full), |own| {
            let optima = search::survey(
                &mut SumOfSquares::new(own, available, Freedom::Searched),
                &own.capabilities(),
            );
            search::highest(&optima).map(|optimum| Residual::of(own, available, &optimum.solution.at))
        });
        let terms = if rival.terms.is_empty() { "1".into() } else { rival.terms.join(" + ") };
        Comparison { link: rival.link.clone(), terms, fit, test: fit.and_then(|fit| fit.against(full)) }
    };
    model.rivals.iter().map(compare).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_chapters_table_10_12_follows_from_its_sums_of_squares() {
        let full = Residual { squares: 22.442, degrees: 328 };
        for (squares, more, printed) in
            [(30.171, 21, 5.379), (30.164, 20, 5.643), (22.722, 11, 0.371), (22.721, 10, 0.407)]
        {
            assert!(
                (Residual { squares, degrees: 328 + more }.against(full).unwrap().statistic - printed).abs()
                    < 0.0015
            );
        }
    }
}
