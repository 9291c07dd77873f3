//! Reads tables whose rows name a sampling unit.

use super::history::{Data, Index, Measure, Record};
use super::table::{Column, Row, Table, labelled};
use super::units::{SUBDIVISION, Unit, UnitValue, yearly_means};
use crate::error::Result;
use crate::math::Lanes;
use crate::units::Year;

impl Data {
    /// Returns the position of a row's sampling unit in `units`, adding the unit if it is new.
    pub(super) fn unit_of(
        &mut self,
        table: &Table,
        row: &Row,
        [subdivision, area]: [Option<Column>; 2],
    ) -> Result<usize> {
        let named = |column: Option<Column>| match column.map(|column| (column, table.given(row, column))) {
            Some((column, None)) => Err(table.error(
                row,
                column,
                "this row has no subdivision or area name",
                "name the sampling unit in every row",
            )),
            cell => Ok(cell.and_then(|(_, text)| text).map(str::to_owned)),
        };
        let (name, row_area) = (named(subdivision)?.unwrap_or_default(), named(area)?);
        let position = self.units.iter().position(|unit| unit.name == name).unwrap_or(self.units.len());
        if position == self.units.len() {
            self.units.push(Unit { name, area: None });
        }
        match (area.zip(row_area), &mut self.units[position]) {
            (Some((column, area_name)), Unit { name, area: Some(known) }) if area_name != *known => {
                let message = format!("the subdivision `{name}` is also in the area `{known}`");
                return Err(table.error(
                    row,
                    column,
                    &message,
                    "give each subdivision one area, and a name of its own",
                ));
            }
            (Some((_, area_name)), unit) => unit.area = Some(area_name),
            (None, _) => {}
        }
        Ok(position)
    }

    /// Reads a row's year, which must be within the years of the catch.
    pub(super) fn year_of(&self, table: &Table, row: &Row, column: Column) -> Result<Year> {
        let fix =
            || format!("use a year from {} to {}, or remove the row", self.first_year, self.next_year() - 1);
        let year = labelled(table.text(row, column)).map(|year| year as Year);
        year.filter(|year| self.years().contains(year))
            .ok_or_else(|| table.error(row, column, "this is not a year of the catch", &fix()))
    }

    /// Reads the values of `rows` with their years and sampling units. Empty cells are left out.
    pub(super) fn unit_values<'a>(
        &mut self,
        table: &Table,
        rows: impl Iterator<Item = &'a Row>,
        [year, value]: [Column; 2],
    ) -> Result<Vec<UnitValue>> {
        let (columns, mut values) = (unit_columns(table), Vec::new());
        for row in rows {
            match table.number(row, value)? {
                Some(number) if number < 0.0 => {
                    return Err(table.error(
                        row,
                        value,
                        "the value is negative",
                        "give 0 or more, or leave it empty",
                    ));
                }
                Some(value) => values.push(UnitValue {
                    year: self.year_of(table, row, year)?,
                    unit: self.unit_of(table, row, columns)?,
                    value,
                }),
                None => {}
            }
        }
        Ok(values)
    }

    /// Returns a series of the yearly means over sampling units. A mean of zero counts as missing.
    pub(super) fn averaged(&mut self, name: &str, measure: Measure, mut values: Vec<UnitValue>) -> Index {
        values.sort_by_key(|value| value.year);
        let means = yearly_means(&values, &|_| Lanes::ONE).map(|(year, mean)| Record {
            year,
            value: mean.first(),
            weight: 1.0,
        });
        let (records, zeros): (Vec<_>, Vec<_>) = means.partition(|record| record.value > 0.0);
        self.note(name, zeros.len(), "yearly means of zero, which count as missing");
        values.retain(|value| zeros.iter().all(|zero| zero.year != value.year));
        Index { by_unit: values, ..Index::new(name, measure, records) }
    }
}

/// Returns the `subdivision` and `area` columns, where the table has them.
pub(super) fn unit_columns(table: &Table) -> [Option<Column>; 2] {
    [SUBDIVISION, "area"].map(|name| table.column(name).ok())
}
