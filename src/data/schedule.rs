//! A value for each age, which may change by year: mortality, weight, maturity or selectivity.

use super::ranges::Age;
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

/// One number for all ages, a list with one for each, a curve, or a table by year and age.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
pub enum AtAge {
    Even(NonNegative),
    List(Vec<NonNegative>),
    Curve(Curve),
    Table {
        /// A wide or long table, or a Lowestoft file.
        file: PathBuf,
        /// The column of a long table.
        column: Option<String>,
        #[serde(skip)]
        loaded: Option<(RangeInclusive<Age>, Schedule)>,
    },
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Curve {
    /// Rises from 0 to 1.
    Logistic {
        /// The age at which it is a half.
        a50: f64,
        /// The age at which it is 0.95.
        a95: f64,
    },
    /// Is 1 at a peak, and falls away as a normal curve on each side.
    Dome {
        /// The age of the peak.
        peak: f64,
        /// The standard deviation of the younger side, in years.
        left: Positive,
        /// That of the older side.
        right: Positive,
    },
    /// A weight of w_inf (1 − exp(−k (age − t0)))^b.
    VonBertalanffy {
        /// The weight that fish grow toward.
        w_inf: Positive,
        /// The growth rate.
        k: Positive,
        /// The age at no length. By default 0.
        t0: Option<f64>,
        /// The power of length in weight. By default 3.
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
    /// The refusal for a model in which nothing varies by year.
    pub fn no_effect() -> Problem {
        Problem::no_effect("biology_years", "no biology or selectivity is given as a table by year")
    }
}

/// The mean of each age over some years.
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

    pub fn varies_by_year(&self) -> bool {
        !self.rows.is_empty()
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

    /// Resolves a key of the biology that must be given, and whose rows must pass a test.
    pub fn required(
        key: &str,
        setting: Option<&AtAge>,
        coverage: Coverage,
        holds: impl Fn(&[f64]) -> bool,
        rule: &str,
    ) -> Checked<Self> {
        let missing =
            || Problem::new(format!("the key `{key}` is missing"), "add it here, or under `[data.biology]`");
        setting
            .ok_or_else(missing)?
            .resolve(coverage)
            .and_then(|schedule| schedule.checked(holds, rule))
            .under(&[key])
    }

    pub fn mortality(setting: Option<&AtAge>, coverage: Coverage) -> Checked<Self> {
        let holds = |row: &[f64]| row.iter().all(|m| (1e-4..=10.0).contains(m));
        Self::required(
            "natural_mortality",
            setting,
            coverage,
            holds,
            "a yearly rate from 0.0001 to 10 at every age",
        )
    }

    /// Refuses a schedule with any year's row that fails a test.
    pub fn checked(self, holds: impl Fn(&[f64]) -> bool, rule: &str) -> Checked<Self> {
        if self.rows.iter().chain([&self.long_term]).all(|row| holds(row)) {
            Ok(self)
        } else {
            Err(Problem::new(format!("this must be {rule}"), "correct its values"))
        }
    }
}

impl AtAge {
    /// Returns its values for the ages and years that a model needs.
    pub fn resolve(&self, Coverage { ages, first_year, biology_years }: Coverage) -> Checked<Schedule> {
        let (count, span) = (ages.clone().count(), format!("{} to {}", ages.start(), ages.end()));
        let row = match self {
            Self::Even(value) => vec![value.0; count],
            Self::List(values) if values.len() == count => values.iter().map(|value| value.0).collect(),
            Self::List(values) => {
                return Err(Problem::new(
                    format!("this has {} values, but the ages {span} are {count}", values.len()),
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
            Self::Table { loaded: Some((own, schedule)), .. }
                if own == ages && schedule.first_year <= first_year =>
            {
                return schedule.clone().averaged_over(biology_years);
            }
            Self::Table { loaded, .. } => {
                let has = loaded.as_ref().map_or(String::new(), |(own, schedule)| {
                    format!(
                        " has the ages {} to {} from {}, and",
                        own.start(),
                        own.end(),
                        schedule.first_year
                    )
                });
                return Err(Problem::new(
                    format!("this table{has} needs the ages {span} from {first_year}"),
                    "give it the same ages and years as the catch",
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
    /// The weight of a fish in the stock. Numbers times this must be in the unit of catch.
    pub weight_at_age: Option<AtAge>,
    /// The weight of a fish in the catch. By default that in the stock.
    pub catch_weight_at_age: Option<AtAge>,
    /// The share that is mature.
    pub maturity: Option<AtAge>,
    /// The share of the year that passes before spawning. By default 0.
    #[schemars(extend("minimum" = 0, "exclusiveMaximum" = 1))]
    pub spawning_time: Option<f64>,
    /// [first, last] year. Their mean applies after the end of each table by year, and in the reference points. By default the table's last three years.
    pub biology_years: Option<BiologyYears>,
}

impl BiologySettings {
    /// These settings, with `defaults` for what they leave out.
    pub fn or(&self, defaults: &Self) -> Self {
        let either = |own: &Option<AtAge>, default: &Option<AtAge>| own.clone().or_else(|| default.clone());
        Self {
            natural_mortality: either(&self.natural_mortality, &defaults.natural_mortality),
            weight_at_age: either(&self.weight_at_age, &defaults.weight_at_age),
            catch_weight_at_age: either(&self.catch_weight_at_age, &defaults.catch_weight_at_age),
            maturity: either(&self.maturity, &defaults.maturity),
            spawning_time: self.spawning_time.or(defaults.spawning_time),
            biology_years: self.biology_years.or(defaults.biology_years),
        }
    }
}
