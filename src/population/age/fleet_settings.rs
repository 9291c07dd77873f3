//! The scenario's keys for one fleet of an age-structured stock.

use super::declared::DeclaredFleet;
use crate::data::{AtAge, Coverage, Reader, Schedule};
use crate::error::Result;
use crate::problem::{Checked, Problem, Under};
use crate::units::{NonNegative, Positive, Share};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct FleetSettings {
    /// The fleet's selectivity at age.
    #[schemars(required)]
    pub selectivity: Option<AtAge>,
    /// The selectivity at age for males. By default `selectivity`.
    pub male_selectivity: Option<AtAge>,
    /// The fleet's share of the catch, relative to the shares of the other fleets.
    pub share: Option<Positive>,
    /// The fleet's F relative to that of the other fleets, in place of `share`.
    pub effort: Option<Positive>,
    /// The area in which the fleet fishes. It is needed if there are several.
    pub area: Option<String>,
    /// The fleet's relative F in each season. By default it is the same in all.
    pub seasons: Option<Vec<NonNegative>>,
    /// The mean weight at age in this fleet's catch. By default the stock's `catch_weight_at_age`.
    pub catch_weight_at_age: Option<AtAge>,
    /// The share of the caught fish at each age that is landed. By default 1.
    pub retention: Option<AtAge>,
    /// The share of the discarded fish that die.
    pub discard_mortality: Option<Share>,
}

pub fn load_all<'a>(
    key: &[&str],
    settings: impl IntoIterator<Item = (&'a str, Option<&'a mut AtAge>)>,
    reader: &mut Reader,
) -> Result<()> {
    settings.into_iter().try_for_each(|(name, setting)| {
        setting.map_or(Ok(()), |setting| setting.load(&[key, &[name]].concat(), reader))
    })
}

pub fn resolve(
    key: &str,
    setting: &AtAge,
    coverage: Coverage,
    highest: f64,
    requirement: &str,
) -> Checked<Schedule> {
    let in_range =
        |row: &[f64]| row.iter().any(|&value| value > 0.0) && row.iter().all(|&value| value <= highest);
    setting.resolve(coverage).and_then(|schedule| schedule.checked(in_range, requirement)).under(&[key])
}

pub fn missing(key: &str, fix: &str) -> Problem {
    Problem::new(format!("the key `{key}` is missing"), fix)
}

impl FleetSettings {
    pub fn schedules(
        &self,
        sexes: usize,
        discard_mortality: Option<f64>,
        coverage: Coverage,
    ) -> Checked<DeclaredFleet> {
        let optional = |key, setting: &Option<AtAge>, highest, requirement| {
            setting.as_ref().map(|setting| resolve(key, setting, coverage, highest, requirement)).transpose()
        };
        let selectivity =
            |key, setting| optional(key, setting, 1.5, "about 1 at its highest, and above 0 at some age");
        let females = selectivity("selectivity", &self.selectivity)?
            .ok_or_else(|| missing("selectivity", "add `selectivity` or `fleets`"))?;
        let males = selectivity("male_selectivity", &self.male_selectivity)?;
        if males.is_some() && sexes == 1 {
            return Err(Problem::no_effect("male_selectivity", "the stock has no `males`"));
        }
        if self.retention.is_some() && discard_mortality.is_none() {
            return Err(missing(
                "discard_mortality",
                "add the share of the discarded fish that die, from 0 to 1",
            ));
        }
        Ok(DeclaredFleet {
            selectivity: [females.clone(), males.unwrap_or(females)][..sexes].to_vec(),
            catch_weight: optional(
                "catch_weight_at_age",
                &self.catch_weight_at_age,
                f64::MAX,
                "above zero at some age",
            )?,
            retention: optional(
                "retention",
                &self.retention,
                1.0,
                "a share from 0 to 1, and above 0 at some age",
            )?,
            discard_mortality: discard_mortality.unwrap_or(1.0),
        })
    }

    pub fn seasonal_pattern(&self, seasons: usize) -> Checked<Vec<f64>> {
        let Some(given) = &self.seasons else { return Ok(vec![1.0; seasons]) };
        let mean = given.iter().map(|value| value.0).sum::<f64>() / seasons as f64;
        if given.len() != seasons || mean == 0.0 {
            let fix = "give one value for each of the stock's `seasons`, with at least one above zero";
            return Err(Problem::new(
                format!(
                    "this has {} values with a mean of {mean}, and the year has {seasons} seasons",
                    given.len()
                ),
                fix,
            )
            .at("seasons"));
        }
        Ok(given.iter().map(|value| value.0 / mean).collect())
    }
}
