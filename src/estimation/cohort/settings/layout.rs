//! The dimensions and parameters of a cohort model under construction.

use crate::data::{Age, CATCH_AT_AGE, Data};
use crate::estimation::cohort::structure::BoundaryCondition;
use crate::estimation::parameter::{Parameter, Role, UNBOUNDED};
use crate::estimation::quantity::Quantity;
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::ops::Range;

pub const F_BOUNDS: [f64; 2] = [1e-4, 10.0];

pub struct Layout<'a> {
    pub data: &'a Data,
    /// The years from the first with catch at age to the last that the model may be fitted to.
    pub years: Range<Year>,
    pub ages: Vec<Age>,
    /// The index of the oldest true age, which excludes the plus group.
    pub oldest: usize,
    pub parameters: Vec<Parameter>,
    pub needed_next_year: Vec<usize>,
    pub notes: Vec<String>,
}

impl<'a> Layout<'a> {
    pub fn new(data: &'a Data, until: Year) -> Checked<Self> {
        let ages: Vec<Age> = data.ages_within_catch(None)?.collect();
        let first_year = data.indices[data.source(CATCH_AT_AGE)?[0]]
            .records
            .first()
            .map_or(data.first_year, |record| record.year);
        let parameters = vec![
            Parameter::new("sigma", UNBOUNDED).with_role(Role::ClosedForm),
            Parameter::multiplier("natural_mortality_multiplier"),
            Parameter::multiplier("terminal_f_multiplier"),
        ];
        Ok(Self {
            data,
            years: first_year..until,
            oldest: ages.len() - 1 - usize::from(data.plus_group),
            ages,
            parameters,
            needed_next_year: Vec::new(),
            notes: Vec::new(),
        })
    }

    /// Refuses a missing catch at age, unless `is_allowed` accepts its year and the index of its age. `reason`
    /// says which catches the model needs.
    pub fn check_missing_catches(
        &self,
        reason: &str,
        is_allowed: impl Fn(Year, usize) -> bool,
    ) -> Checked<()> {
        let cells = self.data.missing_catches.iter().filter(|cell| cell.year < self.data.next_year());
        let Some(cell) =
            cells.into_iter().find(|cell| !is_allowed(cell.year, (cell.age - self.ages[0]) as usize))
        else {
            return Ok(());
        };
        Err(Problem::new(
            format!(
                "there is no value for age {} in {} in the catch at age ({}), but {reason}",
                cell.age, cell.year, cell.place
            ),
            "give the catch, which may be 0, or leave the gap out with `data.years` or `data.ages`",
        ))
    }

    /// Adds parameters, and returns the slot of the first.
    pub fn add(&mut self, parameters: impl IntoIterator<Item = Parameter>) -> usize {
        let first = self.parameters.len();
        self.parameters.extend(parameters);
        first
    }

    pub fn survivors(&mut self, age: Age) -> BoundaryCondition {
        BoundaryCondition::Survivors(
            self.add([Parameter::new(Quantity::named("survivors").at_age(age), [1e-9, 1e4]).relative()]),
        )
    }

    /// Adds a parameter for each year, and returns the slot of the first. Each parameter becomes active once
    /// the data extend `lag` years past its year.
    pub fn yearly(&mut self, name: &'static str, lag: Year) -> usize {
        let closures = closures(self.data);
        self.add(self.years.clone().map(|year| {
            let parameter =
                Parameter::new(Quantity::named(name).in_year(year), F_BOUNDS).counting_from(year + lag);
            if closures.contains(&year) { parameter.with_role(Role::Tied) } else { parameter }
        }))
    }
}

/// Returns the recorded years in which the catch is zero at every age.
pub fn closures(data: &Data) -> Vec<Year> {
    let records =
        || data.indices.iter().filter(|index| index.name == CATCH_AT_AGE).flat_map(|index| &index.records);
    let is_closed = |&year: &Year| {
        records().filter(|record| record.year == year).map(|record| record.value).reduce(f64::max)
            == Some(0.0)
    };
    data.years().filter(is_closed).collect()
}

pub fn correction(year: Year, age: Age) -> Parameter {
    Parameter::new(Quantity::named("catch_correction").in_year(year).at_age(age), [1e-3, 1e3])
        .counting_from(year)
}
