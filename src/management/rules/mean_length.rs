//! ICES's indicator of fishing pressure: the mean length of the catch, relative to its value when F equals M.

use crate::data::Measure;
use crate::management::rule::RuleContext;
use crate::management::situation::Situation;
use crate::math::Lanes;
use crate::problem::{Checked, Problem, Under};
use crate::units::{Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct LengthSettings {
    /// The series of mean lengths, such as "landings_mean". It may be left out if there is only one.
    mean_length: Option<String>,
    /// The asymptotic length. The reference length is 0.75 times the length at first capture plus 0.25 times this.
    l_inf: Option<Positive>,
    /// The reference length, in place of `l_inf`.
    reference_length: Option<Positive>,
}

pub struct LengthIndicator {
    pub index: usize,
    reference: f64,
}

impl LengthSettings {
    /// Returns the first key that is set, if any.
    pub fn given(&self) -> Option<&'static str> {
        self.mean_length
            .as_ref()
            .map(|_| "mean_length")
            .or(self.l_inf.map(|_| "l_inf"))
            .or(self.reference_length.map(|_| "reference_length"))
    }

    pub fn build(&self, RuleContext { data, .. }: RuleContext) -> Checked<LengthIndicator> {
        let of_series = |(index, series): (usize, &crate::data::Index)| {
            if let Measure::MeanLength { first_capture } = series.measure {
                Some((index, first_capture))
            } else {
                None
            }
        };
        let means: Vec<(usize, f64)> = data.indices.iter().enumerate().filter_map(of_series).collect();
        let names = || means.iter().map(|&(index, _)| &data.indices[index].name);
        let (index, first_capture) = match (&self.mean_length, &means[..]) {
            (_, []) => {
                return Err(Problem::new(
                    "this rule needs a mean length, and none is declared",
                    "add a `[data.catch_lengths.NAME]` table",
                ));
            }
            (None, &[only]) => only,
            (None, _) => {
                return Err(Problem::new("there are several mean lengths", "name one in `mean_length`"));
            }
            (Some(name), _) => {
                means[names()
                    .position(|known| known == name)
                    .ok_or_else(|| Problem::unknown("mean length", name, names()))
                    .under(&["mean_length"])?]
            }
        };
        let (key, reference) = match (self.l_inf, self.reference_length) {
            (Some(_), Some(_)) => return Err(Problem::no_effect("l_inf", "`reference_length` is given")),
            (Some(l_inf), None) => ("l_inf", 0.75 * first_capture + 0.25 * l_inf.0),
            (None, Some(reference)) => ("reference_length", reference.0),
            (None, None) => {
                return Err(Problem::new(
                    "the key `l_inf` is missing",
                    "add the asymptotic length, or a `reference_length`",
                ));
            }
        };
        if reference <= first_capture {
            return Err(Problem::new(
                format!("`{key}` is not above the length at first capture, {first_capture}"),
                "give it in the unit of the length classes",
            )
            .at(key));
        }
        Ok(LengthIndicator { index, reference })
    }
}

impl LengthIndicator {
    fn mean_in(&self, situation: &Situation, year: Year) -> Lanes {
        situation.available.whole_index(self.index).between(year, year + 1).mean()
    }

    /// Returns the mean length of a year divided by the reference length, or NaN if that year has none.
    pub fn ratio_in(&self, situation: &Situation, year: Year) -> Lanes {
        self.mean_in(situation, year) / self.reference
    }

    pub fn last_ratio(&self, situation: &Situation) -> Lanes {
        let year = situation.available.end_of(self.index) - 1;
        situation.record(format_args!("mean length in {year}"), self.mean_in(situation, year));
        situation.record("reference length", self.reference.into());
        situation.record("length ratio", self.ratio_in(situation, year))
    }
}
