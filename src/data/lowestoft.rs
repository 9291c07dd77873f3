//! Reads the Lowestoft files of ICES assessments. A file holds either one table or several survey fleets.

use super::at_age::{AgeTable, Cell};
use super::file::InputFile;
use super::ranges::OLDEST;
use super::table::{Dialect, check_size};
use crate::error::Result;
use crate::problem::{Problem, listed};
use std::ops::RangeInclusive;

/// Returns whether the text looks like a Lowestoft file, whose title is followed by a line of one or two
/// whole numbers.
pub fn recognises(text: &str) -> bool {
    let mut lines = text.lines().skip(1).filter(|line| !line.trim().is_empty());
    let codes: Vec<&str> = lines.next().unwrap_or_default().split_whitespace().collect();
    (1..=2).contains(&codes.len()) && codes.iter().all(|code| code.parse::<u32>().is_ok())
}

type Numbered<'a> = Box<dyn Iterator<Item = (usize, &'a str)> + 'a>;

/// A cursor over the non-blank lines after the title, with their line numbers.
struct Lines<'a> {
    file: &'a InputFile,
    dialect: &'a Dialect,
    rest: std::iter::Peekable<Numbered<'a>>,
    line: usize,
}

impl<'a> Lines<'a> {
    fn error<T>(&self, message: &str) -> Result<T> {
        Err(self.file.error(
            self.line,
            "",
            message,
            "check the file against the Lowestoft layout, and the years and ages in its header",
        ))
    }

    fn text(&mut self, what: &str) -> Result<&'a str> {
        let Some((line, text)) = self.rest.next() else {
            return self.error(&format!("the file ends before {what}"));
        };
        self.line = line;
        Ok(text.trim())
    }

    /// Reads a line of exactly `count` numbers. Negative numbers and text codes for missing values give
    /// `None`.
    fn numbers(&mut self, count: usize, what: &str) -> Result<Vec<Option<f64>>> {
        let dialect = self.dialect;
        let number = |word: &str| {
            if dialect.is_missing_text(word) {
                Some(None)
            } else {
                word.parse()
                    .ok()
                    .filter(|value: &f64| value.abs() < 1e30)
                    .map(|value| (value >= 0.0).then_some(value))
            }
        };
        match self.text(what)?.split_whitespace().map(number).collect::<Option<Vec<_>>>() {
            Some(numbers) if numbers.len() == count => Ok(numbers),
            _ => self.error(&format!("this line should be {count} numbers: {what}")),
        }
    }

    /// Reads a line of data, in which the numeric codes in `data.missing` also give `None`. Header lines use
    /// `numbers`, so that a 0 or 1 there is never taken as missing.
    fn values(&mut self, count: usize, what: &str) -> Result<Vec<Option<f64>>> {
        let numbers = self.numbers(count, what)?.into_iter();
        Ok(numbers.map(|number| number.filter(|&value| !self.dialect.is_missing_number(value))).collect())
    }

    fn range(&mut self, maximum: u32, what: &str) -> Result<RangeInclusive<u32>> {
        match self.numbers(2, what)?[..] {
            [Some(first), Some(last)]
                if first <= last && last <= maximum.into() && first.fract() + last.fract() == 0.0 =>
            {
                Ok(first as u32..=last as u32)
            }
            _ => self.error(&format!("this line should be {what}")),
        }
    }

    fn table(&mut self, table: &mut AgeTable) -> Result<()> {
        let (years, ages) =
            (self.range(9999, "the first and last year")?, self.range(OLDEST, "the first and last age")?);
        let (by_year, by_age) = match self.text("the layout code")? {
            "1" => (true, true),
            "2" => (false, true),
            "3" => (false, false),
            "5" => (true, false),
            _ => return self.error("the layout code should be 1, 2, 3 or 5"),
        };
        let mut row = Vec::new();
        for year in years {
            if by_year || row.is_empty() {
                row = self.values(
                    if by_age { ages.clone().count() } else { 1 },
                    &format!("the values of {year}"),
                )?;
            }
            ages.clone()
                .zip(row.iter().cycle())
                .try_for_each(|(age, &value)| table.insert(year, age, Cell { value, line: self.line }))?;
        }
        if self.text("").is_ok() {
            self.error("there are more rows than the header has years")
        } else {
            Ok(())
        }
    }

    /// Reads one fleet's numbers at age, and divides them by its effort.
    fn fleet(&mut self, table: &mut AgeTable) -> Result<()> {
        let years = self.range(9999, "the fleet's first and last year")?;
        table.window = match self.numbers(4, "two codes, and the start and end of the survey")?[2..] {
            [Some(start), Some(end)] if start <= end && end <= 1.0 => Some([start, end]),
            _ => return self.error("the start and end of the survey should be fractions of the year"),
        };
        let ages =
            self.range(OLDEST, "the fleet's first and last age (a biomass index goes in `data.indices`)")?;
        for year in years {
            let row =
                self.values(1 + ages.clone().count(), &format!("the effort and the numbers of {year}"))?;
            let per_effort = |number: Option<f64>| Some(number? / row[0].filter(|&effort| effort > 0.0)?);
            ages.clone().zip(&row[1..]).try_for_each(|(age, &number)| {
                table.insert(year, age, Cell { value: per_effort(number), line: self.line })
            })?;
        }
        Ok(())
    }
}

/// The contents of a Lowestoft file.
pub enum LowestoftFile {
    /// One table, with the code for the quantity that it holds.
    Table(u32, AgeTable),
    Fleets(Vec<(String, AgeTable)>),
}

pub fn read(file: &InputFile, dialect: &Dialect) -> Result<LowestoftFile> {
    let empty = || AgeTable { plus: None, file: file.clone(), cells: Default::default(), window: None };
    let rest = (1_usize..).zip(file.text.lines()).skip(1).filter(|(_, text)| !text.trim().is_empty());
    let mut lines = Lines { file, dialect, rest: (Box::new(rest) as Numbered).peekable(), line: 1 };
    if let Some(code) = lines.text("its codes")?.split_whitespace().nth(1) {
        let mut table = empty();
        lines.table(&mut table)?;
        return Ok(LowestoftFile::Table(code.parse().unwrap_or(0), table));
    }
    // The stated number of fleets is often wrong, so the file is read to its end.
    let (mut fleets, mut cells) = (Vec::new(), 0);
    while lines.rest.peek().is_some() {
        let (name, mut table) = (lines.text("a fleet's name")?, empty());
        lines.fleet(&mut table)?;
        cells += table.cells.len() + 10;
        check_size(file, lines.line, cells, 1)?;
        fleets.push((name.to_owned(), table));
    }
    Ok(LowestoftFile::Fleets(fleets))
}

/// Returns the file's single table, or the table of the chosen survey fleet.
pub fn parse(file: InputFile, fleet: Option<&str>, dialect: &Dialect) -> Result<AgeTable> {
    let refuse = |Problem { message, fix, .. }| Err(file.error(1, "", &message, &fix));
    let mut fleets = match (read(&file, dialect)?, fleet) {
        (LowestoftFile::Fleets(fleets), _) => fleets,
        (LowestoftFile::Table(_, table), None) => return Ok(table),
        (LowestoftFile::Table(..), Some(_)) => {
            return refuse(Problem::new(
                "this file holds one table, so there is no column or fleet to choose",
                "remove that key",
            ));
        }
    };
    let names: Vec<&str> = fleets.iter().map(|(name, _)| name.as_str()).collect();
    match (
        fleet,
        fleet.map_or((names.len() == 1).then_some(0), |fleet| names.iter().position(|&name| name == fleet)),
    ) {
        (_, Some(position)) => Ok(fleets.swap_remove(position).1),
        (Some(fleet), None) => refuse(Problem::unknown("fleet", fleet, &names)),
        (None, None) => refuse(Problem::new(
            "the file has several fleets",
            format!("set `fleet` to one of {}", listed(&names)),
        )),
    }
}
