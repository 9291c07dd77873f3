//! The tables by year, age and replicate of an operating model with `model = "tables"`.

use super::age::{KnownFishing, KnownHistory, Schedules, Selected, Spawner, YearSchedule};
use crate::data::{Age, ColumnSettings, Position, Reader, Selection, SuppliedValues, Table, in_lanes};
use crate::error::Result;
use crate::math::{Batch, Buffer, Lanes, exp};
use crate::problem::{Checked, Problem};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;
use std::ops::{Range, RangeInclusive};
use std::path::Path;
use std::sync::Arc;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct Columns {
    /// The numbers at the start of each year. By default the column "numbers".
    numbers: Option<Source>,
    /// The F at age in each historical year. By default the column "f".
    f: Option<Source>,
    /// The natural mortality. By default the column "natural_mortality" or "m".
    natural_mortality: Option<Source>,
    /// The weight in the stock. By default the column "weight_at_age" or "stock_weight".
    weight_at_age: Option<Source>,
    /// The weight in the catch. By default the column "catch_weight_at_age" or "catch_weight", or else the weight in the stock.
    catch_weight_at_age: Option<Source>,
    /// The spawning output of one fish, maturity included. By default the column "fecundity", or else maturity times the weight in the stock.
    fecundity: Option<Source>,
    /// The proportion mature, if there is no fecundity. By default the column "maturity".
    maturity: Option<Source>,
    /// The selectivity in projected years. By default the column "selectivity".
    selectivity: Option<Source>,
}

/// The name of a column of `file`, or a column of another table.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(rename = "TableSource")]
enum Source {
    Name(String),
    Other(ColumnSettings),
}

/// One quantity by year and age. Each cell holds a value for each replicate, or one for them all.
#[derive(Debug)]
struct ByYear {
    first_year: Year,
    rows: Vec<Vec<Vec<f64>>>,
}

#[derive(Debug)]
pub struct Tabulated {
    pub ages: RangeInclusive<Age>,
    /// The years that have an F.
    pub history: Range<Year>,
    numbers: ByYear,
    f: ByYear,
    m: ByYear,
    weight: ByYear,
    catch_weight: Option<ByYear>,
    /// The fecundity, or the maturity if `is_maturity` is true.
    fecundity: ByYear,
    is_maturity: bool,
    selectivity: ByYear,
}

impl ByYear {
    /// Arranges the values. They must have every age in every year, and cover the years that are `needed`.
    fn new(values: &SuppliedValues, ages: &RangeInclusive<Age>, needed: Range<Year>) -> Checked<Self> {
        let end = values.years().last().map_or(needed.end, |last| needed.end.max(last + 1));
        let row = |year| {
            ages.clone()
                .map(|age| values.at(Position { year: Some(year), age: Some(age) }).map(<[f64]>::to_vec))
                .collect()
        };
        Ok(Self { first_year: needed.start, rows: (needed.start..end).map(row).collect::<Checked<_>>()? })
    }

    fn end(&self) -> Year {
        self.first_year + self.rows.len() as Year
    }

    fn row(&self, year: Year) -> &[Vec<f64>] {
        &self.rows[((year - self.first_year).max(0) as usize).min(self.rows.len() - 1)]
    }

    fn cells(&self) -> impl Iterator<Item = &Vec<f64>> {
        self.rows.iter().flatten()
    }

    /// Returns the quantity if `holds` is true of every value.
    fn checked(self, holds: impl Fn(f64) -> bool, requirement: &str) -> Checked<Self> {
        let invalid = self.cells().flatten().copied().find(|&value| !holds(value));
        match invalid {
            Some(value) => Err(Problem::new(
                format!("this has the value {value}, and must be {requirement}"),
                "correct its values",
            )),
            None => Ok(self),
        }
    }
}

/// Finds each quantity's values in the main table or in its own.
struct Finder<'a, 'b> {
    main: Option<Table>,
    key: &'a [&'a str],
    reader: &'a mut Reader<'b>,
}

impl Finder<'_, '_> {
    /// Reads one quantity, such as natural mortality, from the column that the scenario names. If it names none, this
    /// uses the first of `names` that is a column of the table. The first name is also the scenario's key.
    fn optional(
        &mut self,
        source: &mut Option<Source>,
        names: &[&str],
    ) -> Result<Option<Arc<SuppliedValues>>> {
        let key = [self.key, &names[..1]].concat();
        let name = match source {
            Some(Source::Other(column)) => return column.load(&key, self.reader).map(Some),
            Some(Source::Name(name)) => name.as_str(),
            None => match names
                .iter()
                .find(|name| self.main.as_ref().is_some_and(|table| table.column(name).is_ok()))
            {
                Some(name) => name,
                None => return Ok(None),
            },
        };
        let table = self.reader.at(
            &key,
            self.main
                .as_ref()
                .ok_or_else(|| Problem::new("there is no `file` that holds this column", "add `file`")),
        )?;
        let column = self.reader.at(&key, table.column(name))?;
        SuppliedValues::read(table, column, name, self.reader.replicates).map(|values| Some(Arc::new(values)))
    }

    fn required(&mut self, source: &mut Option<Source>, names: &[&str]) -> Result<Arc<SuppliedValues>> {
        let missing = || {
            Problem::new(
                format!("there is no column `{}`", names[0]),
                format!(
                    "name the column with `{0} = \"COLUMN\"`, or another table with `{0} = {{ file, column }}`",
                    names[0]
                ),
            )
        };
        let values = self.optional(source, names)?;
        self.reader.at(self.key, values.ok_or_else(missing))
    }

    fn at<T>(&self, name: &str, checked: Checked<T>) -> Result<T> {
        self.reader.at(&[self.key, &[name]].concat(), checked)
    }
}

impl Columns {
    pub fn read(&mut self, file: Option<&Path>, key: &[&str], reader: &mut Reader) -> Result<Tabulated> {
        let main = file.map(|file| reader.long_table(key, file, &Selection::default())).transpose()?;
        let mut finder = Finder { main, key, reader };
        let (f, numbers) =
            (finder.required(&mut self.f, &["f"])?, finder.required(&mut self.numbers, &["numbers"])?);
        let (years, ages) = (f.years(), f.ages());
        let span =
            years.first().zip(years.last()).zip(ages.first().zip(ages.last())).filter(|_| ages.len() > 1);
        let no_history = || {
            Problem::new(
                "the F is not given by year for two ages or more",
                "give a table with the columns `year` and `age`",
            )
        };
        let ((&first, &last), (&youngest, &oldest)) = finder.at("f", span.ok_or_else(no_history))?;
        let (history, ages) = (first..last + 1, youngest..=oldest);
        let by_year = |values: &SuppliedValues| ByYear::new(values, &ages, history.clone());
        if self.fecundity.is_some() && self.maturity.is_some() {
            return finder.reader.at(key, Err(Problem::no_effect("maturity", "`fecundity` includes it")));
        }
        let fecundity = if self.maturity.is_some() {
            None
        } else {
            finder.optional(&mut self.fecundity, &["fecundity"])?
        };
        let is_maturity = fecundity.is_none();
        let fecundity = match fecundity {
            Some(values) => finder.at("fecundity", by_year(&values))?,
            None => {
                let values = finder.required(&mut self.maturity, &["maturity"])?;
                finder.at(
                    "maturity",
                    by_year(&values)
                        .and_then(|table| table.checked(|share| share <= 1.0, "a share from 0 to 1")),
                )?
            }
        };
        let m = finder.required(&mut self.natural_mortality, &["natural_mortality", "m"])?;
        let weight = finder.required(&mut self.weight_at_age, &["weight_at_age", "stock_weight"])?;
        let catch_weight =
            finder.optional(&mut self.catch_weight_at_age, &["catch_weight_at_age", "catch_weight"])?;
        let selectivity = finder.required(&mut self.selectivity, &["selectivity"])?;
        // The selectivity is needed from the first projected year, or from its own last year if that is earlier.
        let from = selectivity.years().last().map_or(history.end, |&last| last.min(history.end));
        Ok(Tabulated {
            numbers: finder.at("numbers", by_year(&numbers))?,
            f: finder.at("f", by_year(&f).and_then(|table| table.checked(|f| f <= 20.0, "at most 20")))?,
            m: finder.at(
                "natural_mortality",
                by_year(&m).and_then(|table| {
                    table.checked(|m| (1e-4..=10.0).contains(&m), "a yearly rate from 0.0001 to 10")
                }),
            )?,
            weight: finder.at("weight_at_age", by_year(&weight))?,
            catch_weight: finder
                .at("catch_weight_at_age", catch_weight.as_deref().map(by_year).transpose())?,
            selectivity: finder.at(
                "selectivity",
                ByYear::new(&selectivity, &ages, from..from + 1).and_then(ByYear::with_a_positive_age),
            )?,
            fecundity,
            is_maturity,
            ages,
            history,
        })
    }
}

impl Tabulated {
    fn schedules(&self) -> impl Iterator<Item = &ByYear> {
        [&self.f, &self.m, &self.weight, &self.fecundity, &self.selectivity]
            .into_iter()
            .chain(&self.catch_weight)
    }

    pub fn is_by_replicate(&self) -> bool {
        self.schedules().chain([&self.numbers]).flat_map(ByYear::cells).any(|cell| cell.len() > 1)
    }

    pub fn in_lanes(self: &Arc<Self>, batch: Option<Batch>) -> InLanes {
        InLanes { tables: self.clone(), batch }
    }

    /// Returns the year in which any replicate's numbers differ most from the survivors of the year before, with that
    /// difference as a share of the numbers.
    pub fn largest_survival_error(&self, plus_group: bool) -> Option<(Year, f64)> {
        let error = |year: Year, replicate: usize| {
            let value =
                |table: &ByYear, year: Year, age: usize| of_replicate(&table.row(year)[age], replicate);
            let survivors = |age: usize| {
                value(&self.numbers, year - 1, age)
                    * exp(-value(&self.f, year - 1, age) - value(&self.m, year - 1, age))
            };
            let last = self.ages.clone().count() - 1;
            let expected = |age: usize| {
                survivors(age - 1) + if plus_group && age == last { survivors(age) } else { 0.0 }
            };
            let difference: f64 =
                (1..=last).map(|age| (value(&self.numbers, year, age) - expected(age)).abs()).sum();
            (year, difference / (1..=last).map(expected).sum::<f64>().max(f64::MIN_POSITIVE))
        };
        let replicates = [&self.numbers, &self.f, &self.m]
            .into_iter()
            .flat_map(ByYear::cells)
            .map(|cell| cell.len())
            .max()?;
        let years = self.history.start + 1..self.numbers.end().min(self.history.end + 1);
        years
            .flat_map(|year| (0..replicates).map(move |replicate| error(year, replicate)))
            .max_by(|a, b| a.1.total_cmp(&b.1))
    }
}

/// Returns one replicate's value of a cell, which may hold a single value for all replicates.
fn of_replicate(cell: &[f64], replicate: usize) -> f64 {
    cell[replicate.min(cell.len() - 1)]
}

impl ByYear {
    /// Checks that every year and replicate has a value above zero at some age.
    fn with_a_positive_age(self) -> Checked<Self> {
        let replicates = self.cells().map(|cell| cell.len()).max().unwrap_or(1);
        let is_positive = |year: Year| {
            (0..replicates)
                .all(|replicate| self.row(year).iter().any(|cell| of_replicate(cell, replicate) > 0.0))
        };
        match (self.first_year..self.end()).find(|&year| !is_positive(year)) {
            Some(year) => Err(Problem::new(
                format!("this is zero at every age in {year}"),
                "give a value above zero at some age",
            )),
            None => Ok(self),
        }
    }
}

/// The tables as one batch of replicates sees them.
pub struct InLanes {
    tables: Arc<Tabulated>,
    batch: Option<Batch>,
}

impl InLanes {
    fn row(&self, quantity: &ByYear, year: Year) -> Buffer {
        quantity.row(year).iter().map(|values| in_lanes(values, self.batch)).collect()
    }

    /// Returns the F of the most selected age in a historical year.
    fn apical_f(&self, year: Year) -> Lanes {
        self.row(&self.tables.f, year).iter().copied().fold(Lanes::ZERO, Lanes::max)
    }

    /// Returns the selectivity relative to its highest value. In a fished historical year it follows the F at age.
    fn selectivity(&self, year: Year) -> Buffer {
        let given = self.row(&self.tables.selectivity, year);
        let highest = given.iter().copied().fold(Lanes::ZERO, Lanes::max);
        let given: Buffer = given.iter().map(|&value| value / highest).collect();
        if !self.tables.history.contains(&year) {
            return given;
        }
        let apical = self.apical_f(year);
        self.row(&self.tables.f, year)
            .iter()
            .zip(&given)
            .map(|(&f, &given)| apical.above(0.0).select(f / apical, given))
            .collect()
    }
}

impl Schedules for InLanes {
    fn in_year(&self, year: Year) -> YearSchedule {
        let tables = &*self.tables;
        let (weight, fecundity) = (self.row(&tables.weight, year), self.row(&tables.fecundity, year));
        // Fish of age 0 are the offspring of this year's spawning, so they take no part in it.
        let spawner = |(position, age): (usize, Age)| {
            let factor = if age == 0 {
                Lanes::ZERO
            } else if tables.is_maturity {
                weight[position]
            } else {
                Lanes::ONE
            };
            Spawner {
                fecundity: fecundity[position] * factor,
                f_before_spawning: 0.0,
                m_before_spawning: 0.0,
            }
        };
        let catch_weight = self.row(tables.catch_weight.as_ref().unwrap_or(&tables.weight), year);
        let selected = self
            .selectivity(year)
            .iter()
            .zip(&catch_weight)
            .map(|(&selectivity, &weight)| Selected::all_landed(selectivity, weight))
            .collect();
        YearSchedule::simple(
            self.row(&tables.m, year),
            weight.clone(),
            tables.ages.clone().enumerate().map(spawner).collect(),
            selected,
        )
    }

    fn constant_from(&self) -> Year {
        self.tables.schedules().map(|quantity| quantity.end() - 1).fold(self.tables.history.end, Year::max)
    }
}

impl KnownHistory for InLanes {
    fn numbers(&self, year: Year) -> Option<Buffer> {
        (year < self.tables.numbers.end() && year <= self.tables.history.end)
            .then(|| self.row(&self.tables.numbers, year))
    }

    fn fishing(&self, year: Year) -> Option<KnownFishing> {
        self.tables
            .history
            .contains(&year)
            .then(|| KnownFishing::ByFleet(Buffer::copy_of(&[self.apical_f(year)])))
    }
}
