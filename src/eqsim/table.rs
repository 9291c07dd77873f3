//! Reads an assessment's results from a long table.

use crate::data::{Age, Position, Reader, Selection, SuppliedValues};
use crate::error::Result;
use crate::estimation::{AgeInYear, AssessmentTable};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use std::path::Path;

/// The columns that divide the catch. Either all or none must be there.
const LANDINGS: [&str; 3] = ["landings_weight", "landings_numbers", "catch_numbers"];

/// Reads the table. Its oldest age is a plus group, and its years are those that have an F.
pub fn read_table(
    key: &[&str],
    file: &Path,
    selection: &Selection,
    reader: &mut Reader,
) -> Result<AssessmentTable> {
    let (table, file_key) = (reader.long_table(key, file, selection)?, [key, &["file"]].concat());
    let required =
        |name: &str| SuppliedValues::read(&table, reader.at(&file_key, table.column(name))?, name, 1);
    let optional = |name: &str| table.column(name).is_ok().then(|| required(name)).transpose();
    let [numbers, f, m, maturity, stock_weight, catch_weight] =
        ["numbers", "f", "m", "maturity", "stock_weight", "catch_weight"].map(required);
    let (numbers, f, m, maturity, stock_weight, catch_weight) =
        (numbers?, f?, m?, maturity?, stock_weight?, catch_weight?);
    let (f_before_spawning, m_before_spawning) =
        (optional("f_before_spawning")?, optional("m_before_spawning")?);
    let is_divided = LANDINGS[..2].iter().any(|name| table.column(name).is_ok());
    let landings: Vec<SuppliedValues> =
        LANDINGS.into_iter().filter(|_| is_divided).map(required).collect::<Result<_>>()?;

    let cell = |year: Year, age: Age| -> Checked<AgeInYear> {
        let position = Position { year: Some(year), age: Some(age) };
        let value = |column: &SuppliedValues| column.at(position).map(|values| values[0]);
        let up_to = |name: &str, column: Option<&SuppliedValues>, highest: f64| match column
            .map_or(Ok(0.0), value)?
        {
            value if value <= highest => Ok(value),
            value => Err(Problem::new(
                format!("`{name}` is {value}{position}"),
                format!("give a value from 0 to {highest}"),
            )),
        };
        let landed_weight = match &landings[..] {
            [weight, landed, caught] if value(caught)? > 0.0 => {
                value(weight)? * value(landed)? / value(caught)?
            }
            _ => value(&catch_weight)?,
        };
        Ok(AgeInYear {
            numbers: value(&numbers)?,
            f: up_to("f", Some(&f), 20.0)?,
            m: up_to("m", Some(&m), 10.0)?,
            fecundity: value(&stock_weight)? * up_to("maturity", Some(&maturity), 1.0)?,
            catch_weight: value(&catch_weight)?,
            f_before_spawning: up_to("f_before_spawning", f_before_spawning.as_ref(), 1.0)?,
            m_before_spawning: up_to("m_before_spawning", m_before_spawning.as_ref(), 1.0)?,
            landed_weight,
        })
    };
    let (years, ages) = (f.years(), f.ages());
    let span = years.first().zip(years.last()).zip(ages.first().zip(ages.last())).filter(|_| ages.len() > 1);
    let no_span = || {
        Problem::new(
            "the F is not given by year for two ages or more",
            "give a table with the columns `year` and `age`",
        )
    };
    let ((&first, &last), (&youngest, &oldest)) = reader.at(&file_key, span.ok_or_else(no_span))?;
    let years = (first..=last).map(|year| (youngest..=oldest).map(|age| cell(year, age)).collect()).collect();
    Ok(AssessmentTable {
        first_year: first,
        ages: youngest..=oldest,
        plus_group: true,
        f_ages: None,
        years: reader.at(&file_key, years)?,
    })
}
