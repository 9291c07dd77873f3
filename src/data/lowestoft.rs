//! Reads the Lowestoft files of ICES assessments (Darby and Flatman 1994). A file holds one table, several
//! survey fleets, or the names of the other files.

use super::at_age::{AgeTable, Cell};
use super::file::InputFile;
use super::ranges::OLDEST;
use super::table::{Dialect, EARLIEST_YEAR, ParsedPoint, ParsedSeries, Table, check_size};
use crate::error::Result;
use crate::problem::{Problem, listed};
use std::ops::RangeInclusive;

/// Returns the lines after the title that are not blank or comments, with their line numbers.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = (1..)
        .zip(text.lines())
        .skip(1)
        .map(|(line, text)| (line, text.trim_matches(|c: char| c.is_whitespace() || c == '\u{1a}')));
    lines.filter(|(_, text)| !text.is_empty() && !text.starts_with('#'))
}

/// Returns the words of a line before any `#`. Commas separate words as spaces do.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let data = line.split('#').next().unwrap_or_default();
    data.split(|c: char| c.is_whitespace() || c == ',')
        .filter(|word| !word.is_empty())
        .map(|word| word.trim_matches('"'))
}

fn whole_numbers(line: &str) -> Vec<u32> {
    words(line).map_while(|word| word.parse().ok()).collect()
}

fn is_a_year_range(line: &str) -> bool {
    matches!(whole_numbers(line)[..], [first, last] if EARLIEST_YEAR <= first && first <= last && last <= 9999)
}

/// Returns whether the text has the header of a Lowestoft table or survey file.
pub fn recognises(text: &str) -> bool {
    let lines: Vec<&str> = content(text).take(4).map(|(_, text)| text).collect();
    let [codes, second, third, _] = lines[..] else { return false };
    let has_codes = matches!(whole_numbers(codes)[..], [code, ..] if code < EARLIEST_YEAR);
    let is_a_table =
        is_a_year_range(second) && matches!(whole_numbers(third)[..], [first, _] if first <= OLDEST);
    has_codes && (is_a_table || (whole_numbers(codes).len() == 1 && is_a_year_range(third)))
}

/// Returns whether the title is followed by one or two codes, as it also is if the rest of the header is damaged.
pub fn has_codes(text: &str) -> bool {
    let codes: Vec<&str> =
        content(text).next().map_or(Vec::new(), |(_, text)| text.split_whitespace().collect());
    (1..=2).contains(&codes.len())
        && codes.iter().all(|code| code.parse::<u32>().is_ok_and(|code| code < EARLIEST_YEAR))
}

/// Returns the file names in a Lowestoft index file, which lists a stock's input files and is not an index of
/// abundance. Returns `None` for any other file.
pub fn listed_files(text: &str) -> Option<Vec<String>> {
    let names: Vec<String> =
        content(text).skip(1).map(|(_, name)| name.trim_matches(['"', '\'']).to_owned()).collect();
    let is_a_file = |name: &&String| {
        name.rsplit_once('.').is_some_and(|(_, ending)| ending.chars().all(char::is_alphabetic))
    };
    (has_codes(text) && names.iter().take(4).filter(is_a_file).count() == 4).then_some(names)
}

type Numbered<'a> = Box<dyn Iterator<Item = (usize, &'a str)> + 'a>;

/// A cursor over the lines of `content`.
struct Lines<'a> {
    file: &'a InputFile,
    dialect: &'a Dialect,
    rest: std::iter::Peekable<Numbered<'a>>,
    line: usize,
    /// The number of values in the first row of the current table.
    row_length: Option<usize>,
    cells: usize,
}

impl<'a> Lines<'a> {
    fn error<T>(&self, message: &str) -> Result<T> {
        let fix = "check the file against the Lowestoft layout, and the years and ages in its header";
        Err(self.file.error(self.line, "", message, fix))
    }

    fn text(&mut self, what: &str) -> Result<&'a str> {
        let Some((line, text)) = self.rest.next() else {
            return self.error(&format!("the file ends before {what}"));
        };
        self.line = line;
        Ok(text)
    }

    /// Reads the numbers at the start of a line. Any words after them are a comment.
    fn numbers(&mut self, what: &str) -> Result<Vec<Option<f64>>> {
        let dialect = self.dialect;
        let number = |word: &str| match word.replace(['d', 'D'], "e").parse::<f64>() {
            _ if dialect.is_missing_text(word) => Some(None),
            Ok(value) if value.abs() < 1e30 => Some(Some(value)),
            _ => None,
        };
        Ok(words(self.text(what)?).map_while(number).collect())
    }

    /// Reads a row of `count` values, of which the negative ones are missing. Further columns are ignored if
    /// every row has as many, as in FLR and SAM.
    fn values(&mut self, count: usize, year: u32, what: &str) -> Result<Vec<Option<f64>>> {
        let has_decimal_commas = self.rest.peek().is_some_and(|(_, text)| {
            let spaced: Vec<&str> = text.split('#').next().unwrap_or_default().split_whitespace().collect();
            spaced.len() >= count && spaced.iter().any(|word| word.trim_matches(',').contains(','))
        });
        let numbers = self.numbers(what)?;
        if numbers.len() < count
            || *self.row_length.get_or_insert(numbers.len()) != numbers.len()
            || (has_decimal_commas && numbers.len() > count)
        {
            return self.error(&format!("this line should be {count} numbers: {what}"));
        }
        let starts_with_its_year = numbers.len() > count && numbers[0] == Some(year.into());
        let is_given = |&value: &f64| value >= 0.0 && !self.dialect.is_missing_number(value);
        Ok(numbers[usize::from(starts_with_its_year)..][..count]
            .iter()
            .map(|number| number.filter(is_given))
            .collect())
    }

    fn checked_range(
        &self,
        numbers: &[Option<f64>],
        maximum: u32,
        what: &str,
    ) -> Result<RangeInclusive<u32>> {
        match *numbers {
            [Some(first), Some(last), ..]
                if 0.0 <= first
                    && first <= last
                    && last <= maximum.into()
                    && first.fract() + last.fract() == 0.0 =>
            {
                Ok(first as u32..=last as u32)
            }
            _ => self.error(&format!("this line should be {what}")),
        }
    }

    fn range(&mut self, maximum: u32, what: &str) -> Result<RangeInclusive<u32>> {
        let numbers = self.numbers(what)?;
        self.checked_range(&numbers, maximum, what)
    }

    fn table(&mut self, code: u32) -> Result<LowestoftFile> {
        let (years, ages) =
            (self.range(9999, "the first and last year")?, self.range(OLDEST, "the first and last age")?);
        let (by_year, by_age) = match whole_numbers(self.text("the layout code")?)[..] {
            [1] => (true, true),
            [2] => (false, true),
            [3] => (false, false),
            [5] => (true, false),
            _ => return self.error("the layout code should be 1, 2, 3 or 5"),
        };
        let (mut table, mut row) = (AgeTable::empty(self.file), Vec::new());
        for year in years {
            if by_year || row.is_empty() {
                row = self.values(
                    if by_age { ages.clone().count() } else { 1 },
                    year,
                    &format!("the values of {year}"),
                )?;
            }
            ages.clone()
                .zip(row.iter().cycle())
                .try_for_each(|(age, &value)| table.insert(year, age, Cell { value, line: self.line }))?;
        }
        // SAM refuses further rows, and FLR ignores them. They are harmless only if no row differs from another.
        let is_of_sam = self
            .file
            .path
            .file_name()
            .is_some_and(|name| name.len() == 6 && name.to_string_lossy().ends_with(".dat"));
        let is_constant =
            table.cells.values().zip(row.iter().cycle()).all(|(cell, value)| cell.value == *value);
        while let Ok(numbers @ [_, ..]) = self.numbers("").as_deref() {
            if is_of_sam || !is_constant || numbers != row {
                return self.error(&format!(
                    "there are more rows than the header has years: it ends in {}, so this row has no year",
                    table.years().end()
                ));
            }
        }
        Ok(LowestoftFile::Table { code, table, is_by_year_only: by_year && !by_age })
    }

    /// Reads one fleet's values, and divides them by its effort.
    fn fleet(&mut self) -> Result<Fleet> {
        let name = self.text("a fleet's name")?.to_owned();
        let years = self.range(9999, "the fleet's first and last year")?;
        let mut table = AgeTable::empty(self.file);
        table.window = match self.numbers("the timing of the fleet")?[..] {
            [_, _, Some(start), Some(end)] if 0.0 <= start && start <= end && end <= 1.0 => {
                Some([start, end])
            }
            _ => return self.error(
                "this line should be two codes, and the start and end of the survey as fractions of the year",
            ),
        };
        let ages = self.numbers("the fleet's ages")?;
        let is_biomass = matches!(ages[..], [Some(first), ..] if first < 0.0);
        let ages = if is_biomass {
            0..=0
        } else {
            self.checked_range(&ages, OLDEST, "the fleet's first and last age")?
        };
        self.row_length = None;
        let mut efforts_are_years = true;
        for year in years {
            let row = self.values(
                1 + ages.clone().count(),
                year,
                &format!("the effort and the numbers of {year}"),
            )?;
            efforts_are_years &= row[0] == Some(year.into());
            let per_effort = |number: Option<f64>| Some(number? / row[0].filter(|&effort| effort > 1e-30)?);
            ages.clone().zip(&row[1..]).try_for_each(|(age, &number)| {
                table.insert(year, age, Cell { value: per_effort(number), line: self.line })
            })?;
        }
        if efforts_are_years {
            return self.error("each row of this fleet starts with its year, where the format has the effort, which may be 1");
        }
        self.cells += table.cells.len() + 10;
        check_size(self.file, self.line, self.cells, 1)?;
        Ok(Fleet { name, table, is_biomass })
    }
}

/// A fleet of a survey file. A biomass fleet's values are stored under age 0.
pub struct Fleet {
    pub name: String,
    pub table: AgeTable,
    pub is_biomass: bool,
}

/// The contents of a Lowestoft file.
pub enum LowestoftFile {
    /// One table, with the code for the quantity that it holds.
    Table {
        code: u32,
        table: AgeTable,
        is_by_year_only: bool,
    },
    Fleets(Vec<Fleet>),
}

pub fn read(file: &InputFile, dialect: &Dialect) -> Result<LowestoftFile> {
    let rest = (Box::new(content(&file.text)) as Numbered).peekable();
    let mut lines = Lines { file, dialect, rest, line: 1, row_length: None, cells: 0 };
    let codes = whole_numbers(lines.text("its codes")?);
    if codes.len() > 1 || lines.rest.peek().is_some_and(|(_, text)| is_a_year_range(text)) {
        return lines.table(codes.get(1).copied().unwrap_or(0));
    }
    // The stated number of fleets is often wrong, so the file is read to its end. Only a note may follow the
    // stated number.
    let (mut fleets, stated) =
        (Vec::<Fleet>::new(), codes.first().map_or(0, |code| code.saturating_sub(100)));
    let last_header =
        content(&file.text).filter(|(_, text)| is_a_year_range(text)).last().map_or(0, |(line, _)| line);
    while let Some(&(line, text)) = lines.rest.peek() {
        if fleets.len() >= stated.max(1) as usize && line > last_header && whole_numbers(text).is_empty() {
            break;
        }
        let mut fleet = lines.fleet()?;
        if fleets.iter().any(|other| other.name == fleet.name) {
            fleet.name = format!("{} {}", fleet.name, fleets.len() + 1);
        }
        fleets.push(fleet);
    }
    Ok(LowestoftFile::Fleets(fleets))
}

/// Returns the file's single table, or the table of the chosen survey fleet.
pub fn parse(file: InputFile, fleet: Option<&str>, dialect: &Dialect) -> Result<AgeTable> {
    let refuse = |Problem { message, fix, .. }| Err(file.error(1, "", &message, &fix));
    let mut fleets = match (read(&file, dialect)?, fleet) {
        (LowestoftFile::Fleets(fleets), _) => fleets,
        (LowestoftFile::Table { table, .. }, None) => return Ok(table),
        (LowestoftFile::Table { .. }, Some(_)) => {
            return refuse(Problem::new(
                "this file holds one table, so there is no column or fleet to choose",
                "remove that key",
            ));
        }
    };
    let names: Vec<&str> = fleets.iter().map(|fleet| fleet.name.as_str()).collect();
    let position =
        fleet.map_or((names.len() == 1).then_some(0), |fleet| names.iter().position(|&name| name == fleet));
    match (fleet, position) {
        (_, Some(position)) if fleets[position].is_biomass => refuse(Problem::new(
            format!("the fleet `{}` is an index of biomass, and has no ages", names[position]),
            "declare it under `data.indices`, with this `file` and the fleet's name as its `column`",
        )),
        (_, Some(position)) => Ok(fleets.swap_remove(position).table),
        (Some(fleet), None) => refuse(Problem::unknown("fleet", fleet, &names)),
        (None, None) => refuse(Problem::new(
            "the file has several fleets",
            format!("set `fleet` to one of {}", listed(&names)),
        )),
    }
}

/// Reads a file as a table by year. A file of totals gives the column `catch`, and a survey file gives a column
/// for each biomass fleet.
pub fn yearly(file: InputFile, dialect: &Dialect) -> Result<Table> {
    let series = |name: &str, table: &AgeTable| {
        let first_age = *table.ages().start();
        let cells = table.cells.iter().filter(|((_, age), _)| *age == first_age);
        let points =
            cells.map(|(&(year, _), &Cell { value, line })| ParsedPoint { year: year as u32, value, line });
        ParsedSeries { name: name.into(), points: points.collect() }
    };
    let columns: Vec<ParsedSeries> = match read(&file, dialect)? {
        LowestoftFile::Table { table, is_by_year_only, .. } => (is_by_year_only || table.ages().count() == 1)
            .then(|| series("catch", &table))
            .into_iter()
            .collect(),
        LowestoftFile::Fleets(fleets) => fleets
            .iter()
            .filter(|fleet| fleet.is_biomass)
            .map(|fleet| series(&fleet.name, &fleet.table))
            .collect(),
    };
    if columns.is_empty() {
        let fix = "name it in `data.catch_at_age`, `data.biology` or `data.surveys`";
        return Err(file.error(
            1,
            "",
            "this Lowestoft file has values by age, and no series by year alone",
            fix,
        ));
    }
    Table::from_series(file, 1, &columns, dialect)
}
