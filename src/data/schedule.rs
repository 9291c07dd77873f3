//! Schedules of mortality, weight, maturity or selectivity by age, which may vary by year.

use super::ranges::Age;
use super::table::Selection;
use crate::math::{exp, ln, mean, pow};
use crate::problem::{Checked, Problem, Under};
use crate::units::{CalendarYear, NonNegative, Positive, Year};
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::RangeInclusive;
use std::path::PathBuf;

/// By default, the years after the end of a table take the mean of this many of its last years.
pub const RECENT: usize = 3;

/// A year after the end of every table. Reference points use its biology, because that is the biology
/// under which a projected stock reaches equilibrium.
pub const LONG_TERM: Year = 1_000_000;

/// One number for all ages, a list with one number per age, a curve, or a table by year and age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum AtAge {
    Even(NonNegative),
    List(Vec<NonNegative>),
    Curve(Curve),
    Table {
        /// A wide or long table, or a Lowestoft file.
        file: PathBuf,
        /// The column that holds the values in a long table.
        column: Option<String>,
        /// The rows of the table to use.
        #[serde(default, rename = "where")]
        selection: Selection,
        /// The table at the ages of the catch, and then at its own ages if they differ.
        #[serde(skip)]
        loaded: Vec<(RangeInclusive<Age>, Schedule)>,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Curve {
    /// The logistic curve 1 / (1 + exp(−ln(19) (age − a50) / (a95 − a50))), which rises from 0 to 1.
    Logistic {
        /// The age at which the curve is 0.5.
        a50: f64,
        /// The age at which the curve is 0.95.
        a95: f64,
    },
    /// The double-normal curve exp(−(age − peak)² / (2 sd²)), where sd is `left` below the peak and `right` above it.
    Dome {
        /// The age of the peak.
        peak: f64,
        /// The standard deviation of the ascending limb, in years.
        left: Positive,
        /// The standard deviation of the descending limb, in years.
        right: Positive,
    },
    /// The von Bertalanffy (1938) growth curve in weight: w_inf (1 − exp(−k (age − t0)))^b.
    VonBertalanffy {
        /// The asymptotic weight.
        w_inf: Positive,
        /// The growth coefficient, per year.
        k: Positive,
        /// The theoretical age at zero length. By default 0.
        t0: Option<f64>,
        /// The exponent of the length–weight relationship. By default 3.
        b: Option<Positive>,
    },
}

impl Curve {
    fn at(self, age: f64) -> f64 {
        match self {
            Self::Logistic { a50, a95 } => 1.0 / (1.0 + exp(-ln(19.0) * (age - a50) / (a95 - a50))),
            Self::Dome { peak, left, right } => {
                exp(-0.5 * pow((age - peak) / if age < peak { left.0 } else { right.0 }, 2.0))
            }
            Self::VonBertalanffy { w_inf, k, t0, b } => {
                w_inf.0 * pow((1.0 - exp(-k.0 * (age - t0.unwrap_or(0.0)))).max(0.0), b.map_or(3.0, |b| b.0))
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Schedule {
    first_year: Year,
    /// The values by age of each year that a table gives. A schedule without a table has none.
    rows: Vec<Vec<f64>>,
    /// The values by age of all later years.
    long_term: Vec<f64>,
}

/// The first and the last of the years whose mean biology applies after the end of a table.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct BiologyYears([CalendarYear; 2]);

/// The ages and years for which a model needs its schedules.
#[derive(Clone, Copy)]
pub struct Coverage<'a> {
    pub ages: &'a RangeInclusive<Age>,
    pub first_year: Year,
    pub biology_years: Option<BiologyYears>,
}

impl BiologyYears {
    pub fn end_before(self, year: Year) -> bool {
        self.0[1].0 < year
    }

    /// Returns the problem to report when `biology_years` is set but nothing varies by year.
    pub fn no_effect() -> Problem {
        Problem::no_effect("biology_years", "no biology or selectivity is given as a table by year")
    }
}

/// Returns the mean at each age over the years in `rows`.
fn mean_by_age(rows: &[Vec<f64>]) -> Vec<f64> {
    (0..rows[0].len()).map(|age| mean(&rows.iter().rev().map(|row| row[age]).collect::<Vec<_>>())).collect()
}

impl Schedule {
    /// Builds a schedule from one row per year. Later years take the mean of the last `RECENT` rows.
    pub(super) fn from_rows(first_year: Year, rows: Vec<Vec<f64>>) -> Self {
        let long_term = mean_by_age(&rows[rows.len().saturating_sub(RECENT)..]);
        Self { first_year, rows, long_term }
    }

    pub fn in_year(&self, year: Year) -> &[f64] {
        self.rows.get((year - self.first_year).max(0) as usize).unwrap_or(&self.long_term)
    }

    pub fn is_zero(&self) -> bool {
        self.rows.iter().flatten().chain(&self.long_term).all(|&value| value == 0.0)
    }

    pub fn varies_by_year(&self) -> bool {
        !self.rows.is_empty()
    }

    /// Returns the first year from which the values no longer change.
    pub fn constant_from(&self) -> Year {
        if self.varies_by_year() { self.first_year + self.rows.len() as Year } else { Year::MIN }
    }

    /// Takes the long-term values from the mean of `years`, if they are given.
    fn averaged_over(self, years: Option<BiologyYears>) -> Checked<Self> {
        let Some(BiologyYears([first, last])) = years.filter(|_| self.varies_by_year()) else {
            return Ok(self);
        };
        let given = self.first_year..=self.first_year + self.rows.len() as Year - 1;
        if first.0 > last.0 || !given.contains(&first.0) || !given.contains(&last.0) {
            return Err(Problem::new(
                format!(
                    "`biology_years` is {} to {}, but this table has the years {} to {}",
                    first.0,
                    last.0,
                    given.start(),
                    given.end()
                ),
                "set `biology_years` to [first, last], within the years of every table",
            ));
        }
        let row = |year: CalendarYear| (year.0 - self.first_year) as usize;
        Ok(Self { long_term: mean_by_age(&self.rows[row(first)..=row(last)]), ..self })
    }

    /// Resolves a required biology key, and checks each year's row with `is_valid`. `requirement` describes a
    /// valid row for the message.
    pub fn required(
        key: &str,
        setting: Option<&AtAge>,
        coverage: Coverage,
        is_valid: impl Fn(&[f64]) -> bool,
        requirement: &str,
    ) -> Checked<Self> {
        let missing =
            || Problem::new(format!("the key `{key}` is missing"), "add it here, or under `[data.biology]`");
        setting
            .ok_or_else(missing)?
            .resolve(coverage)
            .and_then(|schedule| schedule.checked(is_valid, requirement))
            .under(&[key])
    }

    pub fn mortality(setting: Option<&AtAge>, coverage: Coverage) -> Checked<Self> {
        let is_valid = |row: &[f64]| row.iter().all(|m| (1e-4..=10.0).contains(m));
        Self::required(
            "natural_mortality",
            setting,
            coverage,
            is_valid,
            "a yearly rate from 0.0001 to 10 at every age",
        )
    }

    /// Returns the schedule if `is_valid` accepts every year's row.
    pub fn checked(self, is_valid: impl Fn(&[f64]) -> bool, requirement: &str) -> Checked<Self> {
        if self.rows.iter().chain([&self.long_term]).all(|row| is_valid(row)) {
            Ok(self)
        } else {
            Err(Problem::new(format!("this must be {requirement}"), "correct its values"))
        }
    }
}

impl AtAge {
    /// Returns the schedule for the ages and years that a model needs.
    pub fn resolve(&self, Coverage { ages, first_year, biology_years }: Coverage) -> Checked<Schedule> {
        let (count, span) = (ages.clone().count(), format!("{} to {}", ages.start(), ages.end()));
        let row = match self {
            Self::Even(value) => vec![value.0; count],
            Self::List(values) if values.len() == count => values.iter().map(|value| value.0).collect(),
            Self::List(values) => {
                return Err(Problem::new(
                    format!("this list has {} values, but the ages {span} need {count}", values.len()),
                    "give one value for each age",
                ));
            }
            Self::Curve(Curve::Logistic { a50, a95 }) if a95 <= a50 => {
                return Err(Problem::new(
                    "`a95` is not above `a50`",
                    "give the age at 95% after the age at 50%",
                )
                .at("a95"));
            }
            Self::Curve(curve) => ages.clone().map(|age| curve.at(age.into())).collect(),
            Self::Table { loaded, .. } => {
                let covers = |(table_ages, schedule): &&(RangeInclusive<Age>, Schedule)| {
                    table_ages == ages && schedule.first_year <= first_year
                };
                if let Some((_, schedule)) = loaded.iter().find(covers) {
                    return schedule.clone().averaged_over(biology_years);
                }
                let has = loaded.last().map_or(String::new(), |(table_ages, schedule)| {
                    format!(
                        " has the ages {} to {} from {}, and",
                        table_ages.start(),
                        table_ages.end(),
                        schedule.first_year
                    )
                });
                return Err(Problem::new(
                    format!("this table{has} needs the ages {span} from {first_year}"),
                    "give it the ages and years of the catch, or narrow them with `data.ages` or `data.years`",
                ));
            }
        };
        Ok(Schedule { first_year, rows: Vec::new(), long_term: row })
    }
}

/// The life history of an age-structured stock.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct BiologySettings {
    /// The natural mortality M at each age.
    pub natural_mortality: Option<AtAge>,
    /// The mean weight at age in the stock. Numbers times weight must be in the unit of catch.
    pub weight_at_age: Option<AtAge>,
    /// The mean weight at age in the catch. By default `weight_at_age`.
    pub catch_weight_at_age: Option<AtAge>,
    /// The proportion mature at each age.
    pub maturity: Option<AtAge>,
    /// The fraction of the year that passes before spawning. By default 0.
    #[schemars(extend("minimum" = 0, "exclusiveMaximum" = 1))]
    pub spawning_time: Option<f64>,
    /// The share of the year's fishing mortality that acts before spawning. By default `spawning_time`.
    pub f_before_spawning: Option<AtAge>,
    /// The share of the year's natural mortality that acts before spawning. By default `spawning_time`.
    pub m_before_spawning: Option<AtAge>,
    /// [first, last] year. The mean biology of these years applies after the end of each table by year, and in the reference points. By default the table's last three years.
    pub biology_years: Option<BiologyYears>,
}

impl BiologySettings {
    /// Returns these settings, with any key that is left out taken from `defaults`.
    pub fn or(&self, defaults: &Self) -> Self {
        let either =
            |setting: &Option<AtAge>, default: &Option<AtAge>| setting.clone().or_else(|| default.clone());
        Self {
            natural_mortality: either(&self.natural_mortality, &defaults.natural_mortality),
            weight_at_age: either(&self.weight_at_age, &defaults.weight_at_age),
            catch_weight_at_age: either(&self.catch_weight_at_age, &defaults.catch_weight_at_age),
            maturity: either(&self.maturity, &defaults.maturity),
            spawning_time: self.spawning_time.or(defaults.spawning_time),
            // A model's own `spawning_time` replaces the shares that it would otherwise inherit.
            f_before_spawning: either(
                &self.f_before_spawning,
                &defaults.f_before_spawning.clone().filter(|_| self.spawning_time.is_none()),
            ),
            m_before_spawning: either(
                &self.m_before_spawning,
                &defaults.m_before_spawning.clone().filter(|_| self.spawning_time.is_none()),
            ),
            biology_years: self.biology_years.or(defaults.biology_years),
        }
    }
}
