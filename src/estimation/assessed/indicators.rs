//! The settings for the reference points, the mean F and the forecast of an assessment by age.

use crate::data::{Ages, AtAge, BiologyYears, Coverage, Data, Schedule};
use crate::estimation::assessment_table::age_positions;
use crate::estimation::productivity::{Assumptions, ProductivitySettings};
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct IndicatorSettings {
    #[serde(flatten)]
    pub productivity: ProductivitySettings,
    /// The [first, last] age over which F is averaged to give `f_bar`.
    pub f_ages: Option<Ages>,
    /// The number of years in the short-term forecast. By default 2.
    #[schemars(range(min = 1, max = 5))]
    pub forecast_years: Option<Year>,
    /// The F in the forecast, as a multiple of the last year's F. By default 1.
    pub forecast_multiplier: Option<NonNegative>,
}

pub struct Indicators {
    pub assumptions: Assumptions,
    /// The ages of the mean F, counted from the first age.
    pub f_ages: Option<Range<usize>>,
    /// The landed and the discarded weight for each fish caught, if the data divide the catch.
    pub catch_parts: Option<[Schedule; 2]>,
    pub forecast_years: Year,
    pub forecast_multiplier: f64,
}

impl IndicatorSettings {
    pub fn build(
        &self,
        data: &Data,
        first_year: Year,
        biology_years: Option<BiologyYears>,
    ) -> Checked<Indicators> {
        let ages = data.ages_within_catch(None)?;
        let (first_age, biology_years) = (*ages.start(), biology_years.or(data.biology.biology_years));
        let resolve = |weights: &AtAge| {
            weights.resolve(Coverage {
                ages: &ages,
                first_year,
                biology_years: biology_years.filter(|years| years.end_before(data.next_year())),
            })
        };
        let catch_parts =
            data.landings.as_ref().map(|parts| Ok([resolve(&parts.landed)?, resolve(&parts.discarded)?]));
        let f_ages =
            self.f_ages.map(|ages| data.ages_within_catch(Some(ages.range()?))).transpose().map_err(
                |problem| Problem::new(problem.message, "use ages that the catch at age has").at("f_ages"),
            )?;
        Ok(Indicators {
            assumptions: self.productivity.build(data, first_year + first_age as Year)?,
            f_ages: f_ages.and_then(|chosen| age_positions(chosen, &ages)),
            catch_parts: catch_parts.transpose()?,
            forecast_years: self.forecast_years.unwrap_or(2),
            forecast_multiplier: self.forecast_multiplier.map_or(1.0, |multiplier| multiplier.0),
        })
    }
}
