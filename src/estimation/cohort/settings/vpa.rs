//! The scenario settings of a VPA.

use super::common::{Common, undetermined};
use super::layout::{Layout, correction};
use super::links::LinkSettings;
use crate::data::{Age, Data, Reader};
use crate::error::Result;
use crate::estimation::assessed::IndicatorSettings;
use crate::estimation::cohort::model::{CohortModel, TERMINAL_F};
use crate::estimation::cohort::structure::{
    BoundaryCondition, OldestAgeF, OneCohort, PlusGroup, Structure, Vpa,
};
use crate::estimation::cohort::vpa::NEIGHBOURS;
use crate::estimation::estimator::{Estimator, ModelSettings};
use crate::estimation::parameter::{Parameter, Role};
use crate::population::age::baranov::CatchEquation;
use crate::problem::{Checked, Problem};
use crate::units::{CalendarYear, GivenOrEstimated, Positive, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct VpaSettings {
    #[serde(flatten)]
    common: Common,
    /// The F in the last year: one number for all ages, or a table such as { 1 = 0.1 } for some ages. The other ages are tuned.
    terminal_f: Option<TerminalF>,
    /// How to set the last year's F at an age that no source covers, when a source covers a younger age. By default "neighbours".
    unsurveyed_f: Option<UnsurveyedF>,
    /// How to set the last year's F of a young cohort that no source has observed yet. By default that is an error.
    unobserved_f: Option<UnobservedF>,
    /// The F of the oldest true age: a ratio to the mean F of the next younger ages, or "estimate" to estimate it in every year. By default the mean of three ages.
    oldest_f: Option<GivenOrEstimated<Tie>>,
    /// How the numbers in the plus group are computed. By default "from-catch".
    plus_group: Option<PlusGroup>,
    /// Whether to use Pope's approximation in place of the Baranov catch equation. By default false.
    pope: Option<bool>,
    /// Restricts the analysis to the year class that is at the first age in this year.
    cohort: Option<CalendarYear>,
    /// The numbers of `cohort` at the first age, from which it is projected forward.
    recruits: Option<Positive>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum TerminalF {
    Even(Positive),
    ByAge(IndexMap<String, Positive>),
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum UnsurveyedF {
    /// F is the mean F of the three next younger ages.
    Neighbours,
    /// F is estimated from the observations of the same cohort at younger ages.
    Estimate,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum UnobservedF {
    /// F is the mean F of the same age in the three years before.
    RecentMean,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Tie {
    /// The number of younger ages in the mean. By default 3.
    #[schemars(range(min = 1))]
    ages: Option<usize>,
    /// The ratio of the oldest true age's F to that mean. By default 1.
    ratio: Option<Positive>,
}

impl ModelSettings for VpaSettings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        self.common.biology.load(key, reader)
    }

    fn estimator(&self, data: &Data, until: Year) -> Checked<Box<dyn Estimator>> {
        Ok(Box::new(self.common.with_alternatives(|links| self.build_with(links, data, until))?))
    }
}

impl VpaSettings {
    /// Builds the model. `until` is the year after the last that it may be fitted to.
    fn build_with(
        &self,
        links: &IndexMap<String, LinkSettings>,
        data: &Data,
        until: Year,
    ) -> Checked<CohortModel> {
        let (mut layout, sources) = (Layout::new(data, until)?, self.common.sources(data, None)?);
        layout.check_missing_catches("a VPA needs every catch", |_, _| false)?;
        let structure = match self.cohort {
            Some(year) => Structure::OneCohort(self.one_cohort(&mut layout, year.0, &sources)?),
            None if self.recruits.is_some() => {
                return Err(Problem::no_effect("recruits", "it applies only to a single `cohort`"));
            }
            None => Structure::Vpa(self.all_cohorts(&mut layout, &sources)?),
        };
        if self.terminal_f.is_none() {
            layout.parameters[TERMINAL_F].role = Role::Tied;
        }
        let equation = if self.pope == Some(true) { CatchEquation::Pope } else { CatchEquation::Baranov };
        self.common.finish(
            layout,
            structure,
            equation,
            &sources,
            links,
            self.common.catch_weight.map(|weight| weight.0),
        )
    }

    fn all_cohorts(&self, layout: &mut Layout, sources: &[String]) -> Checked<Vpa> {
        let true_ages = layout.ages[..=layout.oldest].to_vec();
        if let Some(TerminalF::ByAge(given)) = &self.terminal_f
            && let Some(unknown_age) =
                given.keys().find(|key| !true_ages.iter().any(|age| age.to_string() == **key))
        {
            return Err(Problem::unknown("age", unknown_age, true_ages.iter().map(Age::to_string))
                .under(&["terminal_f", unknown_age]));
        }
        if self.plus_group.is_some() && !layout.data.plus_group {
            return Err(Problem::no_effect("plus_group", "the catch at age has no plus group"));
        }
        if self.unsurveyed_f.is_some() && matches!(self.terminal_f, Some(TerminalF::Even(_))) {
            return Err(Problem::no_effect("unsurveyed_f", "`terminal_f` gives the F of every age"));
        }
        if self.unobserved_f.is_some() && matches!(self.terminal_f, Some(TerminalF::Even(_))) {
            return Err(Problem::no_effect("unobserved_f", "`terminal_f` gives the F of every age"));
        }
        let fitted_ages = self.common.fitted_ages(layout.data, sources);
        let follows_neighbours = |age: Age| {
            self.unsurveyed_f != Some(UnsurveyedF::Estimate)
                && !fitted_ages.contains(&age)
                && fitted_ages.iter().any(|&fitted| fitted < age)
        };
        let mut last_year = Vec::new();
        for (place, &age) in true_ages.iter().enumerate() {
            let given = match &self.terminal_f {
                Some(TerminalF::Even(f)) => Some(f),
                Some(TerminalF::ByAge(given)) => given.get(&age.to_string()),
                None => None,
            };
            last_year.push(match given {
                Some(f) => BoundaryCondition::F(f.0),
                None if place == layout.oldest => BoundaryCondition::OldestAgeF,
                None if follows_neighbours(age) => BoundaryCondition::Neighbours,
                None if self.common.observes(layout.data, sources, age) => layout.survivors(age),
                None => self.unobserved(layout, sources, age)?,
            });
        }
        let oldest = match self.oldest_f.unwrap_or(GivenOrEstimated::Given(Tie::default())) {
            GivenOrEstimated::Estimated(_) if sources.is_empty() => {
                return Err(undetermined("the F of the oldest age").at("oldest_f"));
            }
            GivenOrEstimated::Estimated(_) => OldestAgeF::Free(
                layout.yearly("oldest_f", matches!(last_year[layout.oldest], BoundaryCondition::F(_)).into()),
            ),
            GivenOrEstimated::Given(Tie { ages: Some(ages), .. }) if ages > layout.oldest => {
                return Err(Problem::new(
                    format!("there are only {} ages before the oldest", layout.oldest),
                    "reduce `oldest_f.ages`",
                )
                .under(&["oldest_f", "ages"]));
            }
            GivenOrEstimated::Given(tie) => OldestAgeF::Tied {
                ages: tie.ages.unwrap_or(layout.oldest.min(NEIGHBOURS)),
                ratio: tie.ratio.map_or(1.0, |ratio| ratio.0),
            },
        };
        let corrections: Vec<Parameter> = layout
            .years
            .clone()
            .flat_map(|year| layout.ages.iter().map(move |&age| correction(year, age)))
            .collect();
        Ok(Vpa {
            last_year,
            oldest,
            plus_group: self.plus_group.unwrap_or_default(),
            corrections: self.common.catch_weight.map(|_| layout.add(corrections)),
        })
    }

    /// Returns the condition for a cohort that no source observes in the years of the catch.
    fn unobserved(&self, layout: &mut Layout, sources: &[String], age: Age) -> Checked<BoundaryCondition> {
        if let Some(index) = self.common.observer_next_year(layout.data, sources, age) {
            layout.needed_next_year.push(index);
            return Ok(layout.survivors(age));
        }
        let problem =
            undetermined(&format!("the F of age {age} in the last year, whose cohort no source observes"));
        if sources.is_empty() {
            return Err(problem);
        }
        if self.unobserved_f.is_none() {
            return Err(Problem {
                fix: format!("{}, or set `unobserved_f = \"recent-mean\"`", problem.fix),
                ..problem
            });
        }
        layout.notes.push(format!("no source observes the cohort of age {age} in the last year, so its F is the mean of the three years before, and its size rests on its catches."));
        Ok(BoundaryCondition::RecentMean)
    }

    fn one_cohort(&self, layout: &mut Layout, year: Year, sources: &[String]) -> Checked<OneCohort> {
        let IndicatorSettings { productivity, f_ages, forecast_years, forecast_multiplier } =
            &self.common.indicators;
        let stock_keys = [
            ("oldest_f", self.oldest_f.is_some()),
            ("unsurveyed_f", self.unsurveyed_f.is_some()),
            ("unobserved_f", self.unobserved_f.is_some()),
            ("plus_group", self.plus_group.is_some()),
            ("biology_years", self.common.biology.biology_years.is_some()),
            ("f_ages", f_ages.is_some()),
            ("forecast_years", forecast_years.is_some()),
            ("forecast_multiplier", forecast_multiplier.is_some()),
        ];
        if let Some(key) =
            stock_keys.into_iter().find_map(|(key, given)| given.then_some(key)).or(productivity.given())
        {
            return Err(Problem::no_effect(key, "a single cohort is not a whole stock"));
        }
        let (first, last) = (layout.years.start, layout.data.next_year() - 2);
        if !(first..=last).contains(&year) {
            return Err(Problem::new(
                format!("the catch at age does not have two years of the cohort of {year}"),
                format!("use a year from {first} to {last}"),
            )
            .at("cohort"));
        }
        let ages = (layout.oldest + 1).min((layout.data.next_year() - year) as usize);
        let end = match (&self.terminal_f, self.recruits) {
            (None, Some(recruits)) => BoundaryCondition::Recruits(recruits.0),
            (Some(TerminalF::Even(f)), None) => BoundaryCondition::F(f.0),
            (None, None) if sources.is_empty() => return Err(undetermined("the size of this cohort")),
            (None, None) => layout.survivors(layout.ages[ages - 1]),
            (Some(_), _) => {
                return Err(Problem::new(
                    "a single cohort takes exactly one value to determine its size",
                    "give either `recruits` or a single `terminal_f`",
                )
                .at("terminal_f"));
            }
        };
        let corrections: Vec<Parameter> =
            (year..).zip(&layout.ages[..ages]).map(|(year, &age)| correction(year, age)).collect();
        Ok(OneCohort {
            year: (year - first) as usize,
            ages,
            end,
            corrections: self.common.catch_weight.map(|_| layout.add(corrections)),
        })
    }
}
