//! The named outputs of a fit.

use crate::math::Lanes;
use crate::population::ReferencePoints;
use crate::units::Year;
use std::fmt;

/// The yearly quantities whose last value describes the current stock status.
pub const STATUS: [&str; 3] = ["biomass", "b_ratio", "f_ratio"];

#[derive(Clone, Debug, PartialEq)]
pub struct Quantity {
    pub name: &'static str,
    pub series: Option<String>,
    pub year: Option<Year>,
    pub age: Option<u32>,
}

impl Quantity {
    pub fn named(name: &'static str) -> Self {
        Self { name, series: None, year: None, age: None }
    }

    pub fn of(self, series: &str) -> Self {
        Self { series: Some(series.to_owned()), ..self }
    }

    pub fn at_age(self, age: u32) -> Self {
        Self { age: Some(age), ..self }
    }

    pub fn in_year(self, year: Year) -> Self {
        Self { year: Some(year), ..self }
    }

    /// Returns whether the quantity is of a kind that cannot be negative.
    pub fn is_positive(&self) -> bool {
        !["q_add", "replacement_yield", "a", "atanh_f_correlation", "cholesky", "process_deviation"]
            .contains(&self.name)
    }

    pub fn is_leading<'a>(&self, all: impl Iterator<Item = &'a Self>) -> bool {
        let same_series = all.filter(|other| other.name == self.name && other.series == self.series);
        self.age.is_none() && is_leading(self.name, self.year, same_series.filter_map(|other| other.year))
    }
}

/// Returns whether a summary shows the value in `year` of a quantity that has values in `years`. A summary
/// shows every value of a series of up to five years, but of a longer series only the last value of a status
/// quantity or of `older_biomass`.
pub fn is_leading(name: &str, year: Option<Year>, years: impl Iterator<Item = Year>) -> bool {
    let years: Vec<Year> = years.collect();
    years.len() <= 5
        || ((STATUS.contains(&name) || name == "older_biomass") && year == years.into_iter().max())
}

impl From<&'static str> for Quantity {
    fn from(name: &'static str) -> Self {
        Self::named(name)
    }
}

/// Formats the quantity as a scenario names it: `r`, `q.cpue` or `biomass.1999`.
impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name)?;
        self.series.iter().try_for_each(|series| write!(f, ".{series}"))?;
        self.year.iter().try_for_each(|year| write!(f, ".{year}"))?;
        self.age.iter().try_for_each(|age| write!(f, ".{age}"))
    }
}

/// Quantities with their value in each lane. An undefined value is NaN.
#[derive(Clone, Default)]
pub struct Quantities {
    pub labels: Vec<Quantity>,
    pub values: Vec<Lanes>,
}

impl Quantities {
    pub fn push(&mut self, label: impl Into<Quantity>, value: Lanes) {
        self.labels.push(label.into());
        self.values.push(value);
    }

    pub fn push_years(
        &mut self,
        name: &'static str,
        first_year: Year,
        values: impl IntoIterator<Item = Lanes>,
    ) {
        for (year, value) in (first_year..).zip(values) {
            self.push(Quantity::named(name).in_year(year), value);
        }
    }

    /// Adds each year's biomass and f, both as absolute values and relative to the reference points.
    pub fn push_status(&mut self, points: ReferencePoints, first_year: Year, biomass: &[Lanes], f: &[Lanes]) {
        let ReferencePoints { b_msy, b_unfished, f_msy, .. } = points;
        for (name, values, unit) in [
            ("biomass", biomass, Lanes::ONE),
            ("b_ratio", biomass, b_msy),
            ("depletion", biomass, b_unfished),
            ("f", f, Lanes::ONE),
            ("f_ratio", f, f_msy),
        ] {
            self.push_years(name, first_year, values.iter().map(|&value| value / unit));
        }
    }
}
