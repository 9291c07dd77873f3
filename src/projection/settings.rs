//! The settings of a projection.

use crate::data::{Measure, Part};
use crate::noise::{ErrorSettings, Noise, Residuals};
use crate::population::{Cap, CapSettings, check_reference_points};
use crate::problem::{Checked, Problem, Under, listed};
use crate::simulation::{Horizon, OMITTED_PROCESS_ERROR, ProcessError, Recruits, WrittenErrors};
use crate::uncertainty::FitContext;
use crate::units::{CalendarYear, Change, NonNegative, Positive, Probability, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::Range;

const MAX_OPTIONS: usize = 1000;
/// The warning for a projection of SAM, which cannot take `errors = "fitted"`.
const OMITTED_RECRUITMENT_ERROR: &str = "the fit estimates process error, but none is simulated, so the risks will look smaller than they are. Add `errors.process = { kind = \"lognormal\" }`, which takes its sigma from the recruitment residuals.";

/// A projection of a fit under fixed management options.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ProjectionSettings {
    /// "uncertainty.NAME" for the draws of a bootstrap, a Hessian or MCMC, or "estimators.NAME" for the best fit.
    pub from: String,
    /// The number of years to project, from the year after the last catch. By default 10.
    #[schemars(range(min = 1, max = 500))]
    years: Option<Year>,
    /// Yearly catches to try.
    catch: Option<Options>,
    /// Fishing rates to try, as multiples of each draw's f_msy.
    f: Option<Options>,
    /// Efforts to try, in units of catch divided by the index.
    effort: Option<Options>,
    /// The index or effort series whose catchability converts effort to catch. It may be left out if only
    /// one is fitted.
    index: Option<String>,
    /// Yearly increases in catchability to try with each effort: 0.02 is 2%. By default the fitted trend
    /// continues.
    catchability_creep: Option<Creeps>,
    /// The year whose biomass the projected biomass is compared with. By default the year of the last catch.
    reference_year: Option<CalendarYear>,
    /// The multiple of b_msy below which the stock counts as collapsed. By default 0.1.
    collapse: Option<Positive>,
    /// Finds the largest constant catch that rebuilds the stock to b_msy.
    rebuild: Option<Rebuild>,
    /// The process error and implementation error. An error that is left out is not simulated.
    #[serde(default)]
    #[schemars(with = "WrittenErrors<Errors>")]
    errors: Errors,
    #[serde(flatten)]
    cap: CapSettings,
    /// The number of replicates, for a projection with errors. By default one for each draw, or 1000 for the
    /// best fit.
    #[schemars(range(min = 1, max = 200_000))]
    replicates: Option<usize>,
}

/// One number, a list of options, or an evenly spaced grid. An option that is itself a list gives a value
/// for each year, and its last value applies to all later years.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
enum Options {
    One(NonNegative),
    List(#[schemars(length(min = 1))] Vec<Schedule>),
    Grid {
        /// The lowest value.
        from: NonNegative,
        /// The highest value.
        to: NonNegative,
        /// The spacing of the values.
        step: Positive,
    },
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Schedule {
    Constant(NonNegative),
    ByYear(#[schemars(length(min = 1))] Vec<NonNegative>),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Creeps {
    One(Change),
    List(#[schemars(length(min = 1))] Vec<Change>),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub(super) struct Rebuild {
    /// The year at whose start the stock must be at or above b_msy.
    pub year: CalendarYear,
    /// The required probability that the stock is at or above b_msy in that year.
    pub probability: Probability,
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
struct Errors {
    /// Whether the process error is the one that SPiCT or JABBA estimated. `errors = "fitted"` is short for this.
    #[serde(default)]
    fitted: bool,
    /// The process error in next year's biomass, or in recruitment if the stock is age-structured.
    process: Option<ErrorSettings>,
    /// The implementation error, between the planned and the true catch.
    implementation: Option<ErrorSettings>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    Catch,
    F,
    Effort,
}

impl Control {
    pub fn name(self) -> &'static str {
        match self {
            Self::Catch => "catch",
            Self::F => "f",
            Self::Effort => "effort",
        }
    }
}

/// One management option.
#[derive(Clone, PartialEq)]
pub struct Choice {
    pub control: Control,
    /// The control's value in each year. The last value applies to all later years.
    pub levels: Vec<f64>,
    pub creep: Option<f64>,
}

impl Choice {
    /// Returns the levels as the tables show them.
    pub fn option(&self) -> String {
        self.levels.iter().map(f64::to_string).collect::<Vec<_>>().join(" ")
    }
}

pub struct Projection {
    pub choices: Vec<Choice>,
    pub years: Range<Year>,
    pub reference_year: Year,
    pub collapse: f64,
    pub(super) rebuild: Option<Rebuild>,
    pub(super) index: Option<usize>,
    pub(super) process: ProcessError,
    pub warning: Option<String>,
    pub(super) implementation: Option<Noise>,
    pub(super) cap: Cap,
    pub replicates: Option<usize>,
}

impl Projection {
    /// Checks that the projection has the year and the option that a check names.
    pub fn check_contains(&self, year: Option<Year>, option: Option<&String>) -> Checked<()> {
        if let Some(year) = year.filter(|year| !self.years.contains(year)) {
            let fix = format!("give a year from {} to {}", self.years.start, self.years.end - 1);
            return Err(Problem::new(format!("{year} is not a year of the projection"), fix).at("year"));
        }
        let options: Vec<String> = self.choices.iter().map(Choice::option).collect();
        option
            .filter(|option| !options.contains(option))
            .map_or(Ok(()), |option| Err(Problem::unknown("option", option, &options).at("option")))
    }
}

impl Errors {
    /// `is_estimated` says whether the fit estimates a process error in biomass.
    fn process_error(
        &self,
        horizon: &Horizon,
        recruitment: Option<&Residuals>,
        is_estimated: bool,
    ) -> Checked<ProcessError> {
        match self.fitted {
            false => ProcessError::new(&self.process, horizon, recruitment.map(Recruits::fitted)),
            true if self.process.is_some() => {
                Err(Problem::no_effect("fitted", "`process` takes its place").at("errors"))
            }
            true if is_estimated => Ok(ProcessError::fitted_biomass(horizon)),
            true => Err(Problem::new(
                "a projection takes a fitted process error only from SPiCT or JABBA",
                "give the error, as in `errors.process = { kind = \"lognormal\", sigma = 0.2 }`",
            )
            .at("errors")),
        }
    }
}

impl Options {
    fn schedules(&self, years: usize) -> Checked<Vec<Vec<f64>>> {
        let levels = |schedule: &Schedule| match schedule {
            Schedule::Constant(level) => Ok(vec![level.0]),
            Schedule::ByYear(levels) if levels.len() <= years => {
                Ok(levels.iter().map(|level| level.0).collect())
            }
            Schedule::ByYear(levels) => Err(Problem::new(
                format!("an option has {} values for {years} years", levels.len()),
                "shorten it, or raise `years`",
            )),
        };
        match *self {
            Self::One(level) => Ok(vec![vec![level.0]]),
            Self::List(ref schedules) => schedules.iter().map(levels).collect(),
            Self::Grid { from, to, step } => {
                let steps = ((to.0 - from.0) / step.0 + 1e-9).floor();
                if !(0.0..MAX_OPTIONS as f64).contains(&steps) {
                    return Err(Problem::new(
                        format!("this grid is empty, or has over {MAX_OPTIONS} values"),
                        "give `from` below `to`, and a larger `step`",
                    ));
                }
                // Rounding to twelve digits turns 0.30000000000000004 back into 0.3.
                Ok((0..=steps as usize)
                    .map(|i| vec![crate::units::shortened(from.0 + i as f64 * step.0, 12)])
                    .collect())
            }
        }
    }
}

impl ProjectionSettings {
    /// Checks the settings, and builds the projection. `from_best_fit` is true if it starts from the best
    /// fit, and not from a set of draws.
    pub fn build(&self, subject: FitContext, from_best_fit: bool) -> Checked<Projection> {
        let FitContext { fit, data, recorded, .. } = subject;
        let dynamics = fit.dynamics().under(&["from"])?;
        let (population, recruitment) = (
            dynamics.population(recorded.all(), &fit.solution.at),
            dynamics.process_residuals(recorded.all(), &fit.solution.at),
        );
        check_reference_points(&*population.stock).under(&["from"])?;
        let first_year = population.first_year;
        let horizon =
            Horizon { replicates: 1, years: data.next_year()..data.next_year() + self.years.unwrap_or(10) };
        let reference_year = self.reference_year.map_or(data.next_year() - 1, |year| year.0);
        if !(first_year..=data.next_year()).contains(&reference_year) {
            return Err(Problem::new(
                format!("the fit has no biomass for {reference_year}"),
                format!("use a year from {first_year} to {}", data.next_year()),
            )
            .at("reference_year"));
        }
        if let Some(rebuild) = self
            .rebuild
            .filter(|rebuild| !(horizon.years.start + 1..horizon.years.end).contains(&rebuild.year.0))
        {
            let fix = format!(
                "use a calendar year after {} and before {}, or raise `years`",
                horizon.years.start, horizon.years.end
            );
            return Err(Problem::new(
                format!(
                    "the biomass of {} is outside the years that the projected catches affect",
                    rebuild.year.0
                ),
                fix,
            )
            .under(&["rebuild", "year"]));
        }
        let fitted_errors = dynamics.fitted_errors(recorded.all(), &fit.solution.at);
        let estimates_process_error = fitted_errors.as_ref().is_some_and(|errors| !errors.are_by_age());
        let process = self.errors.process_error(&horizon, recruitment.as_ref(), estimates_process_error)?;
        let omitted = fitted_errors.filter(|errors| errors.has_process_error() && process.is_absent());
        let omission =
            omitted.map(
                |errors| if errors.are_by_age() { OMITTED_RECRUITMENT_ERROR } else { OMITTED_PROCESS_ERROR },
            );
        let has_errors = !process.is_absent() || self.errors.implementation.is_some();
        if self.replicates.is_some() && !has_errors {
            return Err(Problem::no_effect("replicates", "without errors, each draw gives one projection"));
        }
        Ok(Projection {
            choices: self.choices(horizon.years.len())?,
            index: self.effort_index(subject)?,
            warning: process.warning().or(omission.map(String::from)),
            process,
            implementation: horizon.error("implementation", &self.errors.implementation, None)?,
            reference_year,
            collapse: self.collapse.map_or(0.1, |level| level.0),
            rebuild: self.rebuild,
            cap: self.cap.build(population.stock.ages().is_some())?,
            replicates: self.replicates.or((from_best_fit && has_errors).then_some(1000)),
            years: horizon.years,
        })
    }

    fn choices(&self, years: usize) -> Checked<Vec<Choice>> {
        let creeps: Vec<Option<f64>> = match &self.catchability_creep {
            None => vec![None],
            Some(_) if self.effort.is_none() => {
                return Err(Problem::no_effect(
                    "catchability_creep",
                    "catchability matters only under `effort`",
                ));
            }
            Some(Creeps::One(creep)) => vec![Some(creep.0)],
            Some(Creeps::List(creeps)) => creeps.iter().map(|creep| Some(creep.0)).collect(),
        };
        creeps
            .iter()
            .flatten()
            .try_for_each(|&creep| Change(creep).as_creep().map(drop))
            .under(&["catchability_creep"])?;
        let mut choices = Vec::new();
        for (control, options) in
            [(Control::Catch, &self.catch), (Control::F, &self.f), (Control::Effort, &self.effort)]
        {
            for levels in options
                .as_ref()
                .map_or(Ok(Vec::new()), |options| options.schedules(years))
                .under(&[control.name()])?
            {
                for &creep in if control == Control::Effort { &creeps[..] } else { &[None] } {
                    let choice = Choice { control, levels: levels.clone(), creep };
                    if choices.contains(&choice) || choices.len() == MAX_OPTIONS {
                        return Err(Problem::new(
                            format!("an option is given twice, or there are over {MAX_OPTIONS}"),
                            "remove any duplicate, or give fewer options",
                        )
                        .at(control.name()));
                    }
                    choices.push(choice);
                }
            }
        }
        if choices.is_empty() && self.rebuild.is_none() {
            return Err(Problem::new(
                "the projection has nothing to try",
                "give `catch`, `f`, `effort` or `rebuild`",
            ));
        }
        Ok(choices)
    }

    fn effort_index(&self, FitContext { fit, data, .. }: FitContext) -> Checked<Option<usize>> {
        let per_effort = |&index: &usize| {
            matches!(data.indices[index].measure, Measure::Effort | Measure::Biomass(Part::Exploitable))
        };
        let fitted: Vec<usize> = fit.estimator.indices().into_iter().filter(per_effort).collect();
        match (&self.effort, &self.index, &fitted[..]) {
            (None, None, _) => Ok(None),
            (None, Some(_), _) => Err(Problem::no_effect("index", "it is needed only under `effort`")),
            (Some(_), None, &[only]) => Ok(Some(only)),
            (Some(_), name, _) => {
                let names: Vec<&str> =
                    fitted.iter().map(|&index| data.indices[index].name.as_str()).collect();
                let unknown = Problem::new(
                    "a projection by effort needs the catchability of a fitted effort, or index of catch per effort",
                    format!("set `index` to one of the fitted series: {}", listed(&names)),
                );
                names
                    .iter()
                    .position(|candidate| Some(*candidate) == name.as_deref())
                    .map(|position| Some(fitted[position]))
                    .ok_or(unknown.at("index"))
            }
        }
    }
}
