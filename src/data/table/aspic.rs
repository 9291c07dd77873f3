//! Reads an ASPIC 5 input file as a table of `year`, `catch`, `index_1`, `index_2` and so on.

use super::cells::{Cell, MAX_COLUMNS, Row, Separator, check_size};
use super::dialect::Dialect;
use super::parsed::{Column, Table};
use crate::data::file::InputFile;
use crate::data::history::Timing;
use crate::error::{Error, Result};

/// The non-blank lines, counted from 1, that give the number of series and the number of years. The latter is
/// the last line of the header.
const SERIES_LINE: usize = 12;
const YEARS_LINE: usize = 22;

pub fn recognises(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty()).map(first_word);
    lines.next().is_some_and(|mode| ["FIT", "BOT", "IRF"].contains(&mode.as_str()))
        && lines
            .nth(1)
            .is_some_and(|shape| ["LOGISTIC", "FOX", "GENFIT", "GENGRID"].contains(&shape.as_str()))
}

fn first_word(line: &str) -> String {
    line.split([' ', '\t', ','])
        .find(|word| !word.is_empty())
        .unwrap_or("")
        .trim_matches(['\'', '"'])
        .to_uppercase()
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    CpueAndCatch,
    EffortAndCatch,
    Index(Timing),
}

/// The values of one series in one year. A negative number in the file marks a missing value.
struct Entry {
    line: usize,
    year: f64,
    index: Option<f64>,
    /// The catch, which is zero for an index-only series.
    catch: Option<f64>,
}

struct Lines<'a, I> {
    file: &'a InputFile,
    rest: I,
    line: usize,
}

impl<'a, I: Iterator<Item = (usize, &'a str)>> Lines<'a, I> {
    fn error(&self, message: &str) -> Error {
        self.file.error(
            self.line,
            "",
            message,
            "check the file against the layout of ASPIC 5, and its counts of series and years",
        )
    }

    /// Skips `skipped` lines and returns the next. `what` describes that line for the error message.
    fn after(&mut self, skipped: usize, what: &str) -> Result<&'a str> {
        let (line, text) =
            self.rest.nth(skipped).ok_or_else(|| self.error(&format!("the file ends before {what}")))?;
        self.line = line;
        Ok(text)
    }

    fn count(&mut self, skipped: usize, what: &str) -> Result<usize> {
        let count = first_word(self.after(skipped, what)?).parse().ok();
        count
            .filter(|count| (1..MAX_COLUMNS).contains(count))
            .ok_or_else(|| self.error(&format!("this line should be {what}")))
    }

    fn kind(&mut self) -> Result<Kind> {
        match first_word(self.after(1, "the title and the type of a series")?).as_str() {
            "CC" => Ok(Kind::CpueAndCatch),
            "CE" => Ok(Kind::EffortAndCatch),
            "I0" | "B0" => Ok(Kind::Index(Timing::Start)),
            "I1" | "B1" => Ok(Kind::Index(Timing::Mid)),
            "I2" | "B2" => Err(self.file.error(
                self.line,
                "",
                "this series is measured at the end of the year, but an index must be measured at the start or the middle",
                "move each value to the next year, and make the type I0",
            )),
            _ => Err(self.error("this line should be the type of a series: CC, CE, I0, I1, B0 or B1")),
        }
    }

    fn entry(&mut self, kind: Kind) -> Result<Entry> {
        let text = self.after(0, "the last year of a series")?.split('#').next().unwrap_or_default();
        let words = text.split([' ', '\t', ',']).filter(|word| !word.is_empty());
        // Fortran writes its exponents with a D.
        let number =
            |word: &str| word.replace(['d', 'D'], "e").parse().ok().filter(|value: &f64| value.is_finite());
        let given = |value: f64| (value >= 0.0).then_some(value);
        let (year, index, catch) = match (kind, words.map(number).collect::<Option<Vec<f64>>>().as_deref()) {
            (Kind::CpueAndCatch, Some(&[year, cpue, catch])) => {
                // A year without fishing has a CPUE of zero.
                (year, given(cpue).filter(|&cpue| cpue > 0.0 || catch > 0.0), given(catch))
            }
            (Kind::EffortAndCatch, Some(&[year, effort, catch])) => {
                (year, given(catch).filter(|_| effort > 0.0).map(|catch| catch / effort), given(catch))
            }
            (Kind::Index(_), Some(&[year, index])) => (year, given(index), Some(0.0)),
            (Kind::Index(_), _) => return Err(self.error("this line should be a year and an index")),
            _ => return Err(self.error("this line should be a year, a CPUE or an effort, and a catch")),
        };
        Ok(Entry { line: self.line, year, index, catch })
    }
}

pub(super) fn parse(file: InputFile, dialect: &Dialect) -> Result<Table> {
    let rest = (1..).zip(file.text.lines()).filter(|(_, text)| !text.trim().is_empty());
    let mut lines = Lines { file: &file, rest, line: 1 };
    let count = lines.count(SERIES_LINE - 1, "the number of series")?;
    let years = lines.count(YEARS_LINE - SERIES_LINE - 1, "the number of years")?;
    let header_line = lines.line;
    check_size(&file, header_line, count * years, count)?;
    let (mut series, mut timings) = (Vec::<Vec<Entry>>::new(), Vec::new());
    for position in 0..count {
        let kind = lines.kind()?;
        let entries: Vec<Entry> = (0..years).map(|_| lines.entry(kind)).collect::<Result<_>>()?;
        if let Some((mismatched, _)) =
            entries.iter().zip(series.first().into_iter().flatten()).find(|(a, b)| a.year != b.year)
        {
            lines.line = mismatched.line;
            return Err(lines.error("this series has different years from the first series"));
        }
        series.push(entries);
        timings
            .push((Column(2 + position), if let Kind::Index(timing) = kind { timing } else { Timing::Mid }));
    }
    let is_extra_data = |text: &str| {
        ["CC", "CE", "I0", "I1", "I2", "B0", "B1", "B2"].contains(&first_word(text).as_str())
            || first_word(text).parse::<f64>().is_ok()
    };
    if let Some((line, _)) = lines.rest.by_ref().take(2).find(|(_, text)| is_extra_data(text)) {
        lines.line = line;
        return Err(lines.error("there are more years or series here than the header says"));
    }
    let names = ["year".into(), "catch".into()]
        .into_iter()
        .chain((1..=count).map(|number| format!("index_{number}")));
    let row = |position: usize| {
        let (first, entries) =
            (&series[0][position], || series.iter().map(move |entries| &entries[position]));
        let numbers = [Some(first.year), entries().map(|entry| entry.catch).sum()]
            .into_iter()
            .chain(entries().map(|entry| entry.index));
        Row {
            line: first.line,
            cells: numbers.map(|number| number.map_or(Cell::default(), Cell::exact)).collect(),
        }
    };
    let header = Row { line: header_line, cells: names.map(|name: String| Cell::text(&name)).collect() };
    let rows = [header].into_iter().chain((0..years).map(row)).collect();
    let mut table = Table::from_rows(file, rows, Separator::Structured, dialect)?;
    table.timings = timings;
    Ok(table)
}
