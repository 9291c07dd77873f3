//! Finds the tables of a report by their titles, and their cells by the names of their columns.

use crate::data::InputFile;
use crate::error::{Error, Result};
use flate2::read::MultiGzDecoder;
use std::collections::HashMap;
use std::io::Read;

/// The largest report, once it is decompressed.
const MAX_BYTES: u64 = 256 << 20;
/// The most lines of notes between a title and its header.
const MAX_NOTES: usize = 200;
const GZIP_SIGNATURE: [u8; 2] = [0x1f, 0x8b];

pub const UNCHANGED: &str = "use the whole Report.sso, unchanged, as Stock Synthesis wrote it";

pub struct Report<'a> {
    pub file: &'a InputFile,
    lines: Vec<&'a str>,
    /// The position of the first line that starts with each word.
    first_lines: HashMap<&'a str, usize>,
}

/// A line of the report, split at white space.
pub struct Row<'a> {
    file: &'a InputFile,
    line: usize,
    pub cells: Vec<&'a str>,
}

pub struct Table<'a> {
    title: &'static str,
    pub header: Row<'a>,
    pub rows: Vec<Row<'a>>,
    /// A further row that follows the line at which the table seems to end.
    resumes: Option<Row<'a>>,
}

/// Returns at most `limit` bytes of a file's contents, decompressed if they are gzipped.
fn unpacked(bytes: &[u8], limit: u64) -> std::io::Result<Vec<u8>> {
    let mut contents = Vec::new();
    match bytes.starts_with(&GZIP_SIGNATURE) {
        true => MultiGzDecoder::new(bytes).take(limit).read_to_end(&mut contents)?,
        false => bytes.take(limit).read_to_end(&mut contents)?,
    };
    Ok(contents)
}

/// Returns whether a file starts as the reports of Stock Synthesis do.
pub fn is_a_report(file: &InputFile) -> bool {
    unpacked(&file.bytes, 4).is_ok_and(|start| start.starts_with(b"#V3.") || start.starts_with(b"SS-V"))
}

/// Returns the file with its text, decompressed if it is gzipped.
pub fn decompressed(file: InputFile) -> Result<InputFile> {
    if !file.bytes.starts_with(&GZIP_SIGNATURE) {
        return Ok(file);
    }
    let refuse = |message: String, fix: &str| Error::input(message, file.path.display(), fix);
    let bytes = unpacked(&file.bytes, MAX_BYTES + 1)
        .map_err(|error| refuse(format!("this gzip file is damaged or cut short: {error}"), UNCHANGED))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(refuse(
            format!("this report is larger than {} MB when it is decompressed", MAX_BYTES >> 20),
            "switch off the large tables that the import does not read",
        ));
    }
    Ok(InputFile::from_bytes(&file.path, &bytes))
}

pub fn parse_number(text: &str) -> Option<f64> {
    text.parse().ok().filter(|number: &f64| number.abs() < 1e100)
}

impl<'a> Report<'a> {
    pub fn new(file: &'a InputFile) -> Result<Self> {
        let (lines, mut first_lines): (Vec<&str>, _) = (file.text.lines().collect(), HashMap::new());
        for (position, line) in lines.iter().enumerate() {
            if let Some(word) = line
                .split_ascii_whitespace()
                .next()
                .filter(|word| !word.starts_with(|c: char| c.is_ascii_digit()))
            {
                first_lines.entry(word).or_insert(position);
            }
        }
        let report = Self { file, lines, first_lines };
        let version =
            report.lines.first().and_then(|line| line.strip_prefix("#V").or(line.strip_prefix("SS-V")));
        match version {
            None => Err(Error::input(
                "this is not a Stock Synthesis report, which starts with its version, as in `#V3.30`",
                file.path.display(),
                "name the Report.sso of a run",
            )),
            Some(version) if !version.starts_with("3.24") && !version.starts_with("3.30") => {
                Err(report.row(0).error(
                    "only versions 3.24 and 3.30 of Stock Synthesis can be imported",
                    "rerun the model in version 3.30",
                ))
            }
            Some(_) if !file.text.trim_end_matches(' ').ends_with('\n') => Err(report
                .row(report.lines.len() - 1)
                .error("the report ends in the middle of a line, so it is cut short", UNCHANGED)),
            Some(_) => Ok(report),
        }
    }

    fn row(&self, position: usize) -> Row<'a> {
        Row {
            file: self.file,
            line: position + 1,
            cells: self.lines[position].split_ascii_whitespace().collect(),
        }
    }

    /// Returns the first line that starts with one of these words.
    pub fn line(&self, words: &[&str]) -> Option<Row<'a>> {
        words.iter().find_map(|word| self.first_lines.get(word)).map(|&position| self.row(position))
    }

    /// Returns the number that follows one of these words at the start of a line.
    pub fn value(&self, words: &[&str]) -> Option<f64> {
        self.line(words)?.value(1)
    }

    /// Returns the lines from a title to the end of the report.
    pub fn from(&self, title: &str) -> impl Iterator<Item = Row<'a>> {
        (self.first_lines.get(title).copied().unwrap_or(self.lines.len())..self.lines.len())
            .map(|position| self.row(position))
    }

    /// Returns a table, if it is printed. Its header is the first line with one of the names in `column`, and its rows
    /// are the following lines with a number or `NA` in one of their first two cells.
    pub fn optional_table(&self, title: &'static str, column: &[&str]) -> Option<Table<'a>> {
        let mut lines = self.from(title).skip(1);
        let header = lines
            .by_ref()
            .take(MAX_NOTES)
            .take_while(|row| !row.is_a_title())
            .find(|row| row.position(column).is_some())?;
        let is_a_row =
            |row: &Row| row.cells.iter().take(2).any(|&cell| cell == "NA" || parse_number(cell).is_some());
        let rows: Vec<Row> =
            lines.by_ref().take_while(|row| is_a_row(row) && !row.cells[0].starts_with('#')).collect();
        let resumes = lines.next().filter(|next| {
            is_a_row(next) && rows.last().is_some_and(|last| last.cells.len() == next.cells.len())
        });
        Some(Table { title, header, rows, resumes })
    }

    pub fn table(&self, title: &'static str, column: &[&str]) -> Result<Table<'a>> {
        self.optional_table(title, column)
            .filter(|table| !table.rows.is_empty())
            .ok_or_else(|| self.missing(&format!("the table {title}")))
    }

    pub fn missing(&self, what: &str) -> Error {
        let fix = "check that the file is whole, and rerun Stock Synthesis with detailed output switched on in starter.ss";
        Error::input(format!("the report lacks {what}"), self.file.path.display(), fix)
    }
}

impl<'a> Row<'a> {
    /// Returns whether the line is the title of a table in a recent version, which numbers its tables.
    fn is_a_title(&self) -> bool {
        self.cells.get(1).is_some_and(|cell| cell.starts_with("report:"))
    }

    /// Returns the position of the first cell that holds one of these names, in any letter case.
    pub fn position(&self, names: &[&str]) -> Option<usize> {
        self.cells.iter().position(|cell| names.iter().any(|name| cell.eq_ignore_ascii_case(name)))
    }

    pub fn text(&self, column: usize) -> &'a str {
        self.cells.get(column).copied().unwrap_or_default()
    }

    /// Returns the number in a cell, or `None` for anything else, such as `_`, `NA` or `nan`.
    pub fn value(&self, column: usize) -> Option<f64> {
        parse_number(self.text(column))
    }

    /// Returns the number that follows a label in the same line.
    pub fn value_after(&self, label: &str) -> Option<f64> {
        self.value(self.position(&[label])? + 1)
    }

    fn bad_cell(&self, column: usize, expected: &str) -> Error {
        match self.text(column) {
            "" => self.error(&format!("this line ends before its cell {}", column + 1), UNCHANGED),
            text => self.error(
                &format!("cell {} of this line is `{text}`, and must be {expected}", column + 1),
                UNCHANGED,
            ),
        }
    }

    /// Returns a number that is zero or more.
    pub fn amount(&self, column: usize) -> Result<f64> {
        self.value(column)
            .filter(|&value| value >= 0.0)
            .ok_or_else(|| self.bad_cell(column, "a number of 0 or more"))
    }

    /// Returns `count` amounts, starting from the column `first`.
    pub fn amounts(&self, first: usize, count: usize) -> Result<Vec<f64>> {
        (first..first + count).map(|column| self.amount(column)).collect()
    }

    pub fn year(&self, column: usize) -> Result<i32> {
        self.text(column)
            .parse()
            .ok()
            .filter(|year: &i32| (-100..=9999).contains(year))
            .ok_or_else(|| self.bad_cell(column, "a year"))
    }

    /// Reads a number that the report counts from 1 up to `count`, and returns it counted from 0.
    pub fn ordinal(&self, column: usize, count: usize) -> Result<usize> {
        let number = self.text(column).parse::<usize>().ok().filter(|number| (1..=count).contains(number));
        number
            .map(|number| number - 1)
            .ok_or_else(|| self.bad_cell(column, &format!("a whole number from 1 to {count}")))
    }

    pub fn error(&self, message: &str, fix: &str) -> Error {
        self.file.error(self.line, "", message, fix)
    }

    /// Returns the error for a feature that the operating model does not have.
    pub fn unsupported(&self, feature: &str) -> Error {
        self.error(
            &format!("this model has {feature}, which cannot be imported"),
            "rerun the assessment without it, or export its numbers and biology for `model = \"tables\"`",
        )
    }
}

impl Table<'_> {
    /// Returns the position of a column. `names` holds its names in different versions.
    pub fn column(&self, names: &[&str]) -> Result<usize> {
        self.header.position(names).ok_or_else(|| {
            self.header.error(&format!("the table {} has no column `{}`", self.title, names[0]), UNCHANGED)
        })
    }

    /// Returns the positions of columns that have the same name in every version.
    pub fn columns<const N: usize>(&self, names: [&str; N]) -> Result<[usize; N]> {
        let mut columns = [0; N];
        for (column, name) in columns.iter_mut().zip(names) {
            *column = self.column(&[name])?;
        }
        Ok(columns)
    }

    /// Checks that no damaged line has cut the table in two.
    pub fn check_whole(&self) -> Result<()> {
        let message = format!("the line before this one interrupts the table {}", self.title);
        self.resumes.as_ref().map_or(Ok(()), |row| Err(row.error(&message, UNCHANGED)))
    }

    /// Returns the error for a row that the table should have.
    pub fn lacks(&self, what: &str) -> Error {
        self.header.error(&format!("the table {} has no row for {what}", self.title), UNCHANGED)
    }
}
