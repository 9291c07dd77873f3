//! Reads tables whose rows name a sampling unit.

use super::history::{Data, Index, Measure, Record};
use super::table::{Column, Row, Table, labelled};
use super::units::{SUBDIVISION, Unit, UnitValue, yearly_means};
use crate::error::Result;
use crate::math::Lanes;
use crate::units::Year;

impl Data {
    /// The place of a row's unit.
    pub(super) fn unit_of(
        &mut self,
        table: &Table,
        row: &Row,
        [subdivision, area]: [Option<Column>; 2],
    ) -> Result<usize> {
        let named = |column: Option<Column>| match column.map(|column| (column, table.given(row, column))) {
            Some((column, None)) => {
                Err(table.error(row, column, "this row has no name here", "give every row its unit"))
            }
            cell => Ok(cell.and_then(|(_, text)| text).map(str::to_owned)),
        };
        let (name, own_area) = (named(subdivision)?.unwrap_or_default(), named(area)?);
        let place = self.units.iter().position(|unit| unit.name == name).unwrap_or(self.units.len());
        if place == self.units.len() {
            self.units.push(Unit { name, area: None });
        }
        match (area.zip(own_area), &mut self.units[place]) {
            (Some((column, own)), Unit { name, area: Some(known) }) if own != *known => {
                let message = format!("the subdivision `{name}` is also in the area `{known}`");
                return Err(table.error(
                    row,
                    column,
                    &message,
                    "give each subdivision one area, and a name of its own",
                ));
            }
            (Some((_, own)), unit) => unit.area = Some(own),
            (None, _) => {}
        }
        Ok(place)
    }

    pub(super) fn year_of(&self, table: &Table, row: &Row, column: Column) -> Result<Year> {
        let fix =
            || format!("use a year from {} to {}, or remove the row", self.first_year, self.next_year() - 1);
        let year = labelled(table.text(row, column)).map(|year| year as Year);
        year.filter(|year| self.years().contains(year))
            .ok_or_else(|| table.error(row, column, "this is not a year of the catch", &fix()))
    }

    /// The values of some rows of a table by unit. Empty cells are left out.
    pub(super) fn unit_values<'a>(
        &mut self,
        table: &Table,
        rows: impl Iterator<Item = &'a Row>,
        [year, value]: [Column; 2],
    ) -> Result<Vec<UnitValue>> {
        let (place, mut values) = (unit_columns(table), Vec::new());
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
                    unit: self.unit_of(table, row, place)?,
                    value,
                }),
                None => {}
            }
        }
        Ok(values)
    }

    /// A series of yearly means over units.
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

/// The columns of the subdivision and the area, where a table has them.
pub(super) fn unit_columns(table: &Table) -> [Option<Column>; 2] {
    [SUBDIVISION, "area"].map(|name| table.column(name).ok())
}
