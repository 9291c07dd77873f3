//! Reads one sheet of a workbook. `older_workbooks` supplies the cells of `.xls` and `.ods` files.

use super::cells::{Cell, Row, Source, check_size};
use super::dialect::Dialect;
use super::{across, header, older_workbooks};
use crate::data::file::InputFile;
use crate::error::{Error, Result};
use crate::problem::{Problem, listed};
use calamine::{Data, DataRef, Dimensions, Range, Reader, Sheet, SheetType, SheetVisible, Xlsx};
use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// If a sheet has at least this many formulas and all give zero, they are treated as never calculated.
const MIN_SUSPECT_ZEROS: usize = 3;
/// The smallest serial number of a date that is read.
const MIN_DATE: f64 = 2200.0;
const LAST_ROW: usize = 1 << 20;

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Cursor<&'a [u8]>>>),
    Older(older_workbooks::Sheets),
}

/// The cells of each non-empty line of a sheet.
#[derive(Default)]
struct Lines {
    cells: BTreeMap<usize, Vec<Cell>>,
    width: usize,
}

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04") || older_workbooks::is_xls(bytes)
}

fn unreadable(file: &InputFile, cause: impl std::fmt::Display) -> Error {
    let message = format!("cannot read this as a workbook: {cause}");
    Error::input(message, file.path.display(), "save the sheet again as .xlsx, or as CSV")
}

/// Checks the unpacked size by decompressing the archive, because the sizes that a zip file states may be
/// false.
fn check_unpacked_size(bytes: &[u8]) -> io::Result<()> {
    let (mut archive, mut size) = (zip::ZipArchive::new(Cursor::new(bytes))?, 0);
    for number in 0..archive.len() {
        size += io::copy(&mut archive.by_index(number)?.take(MAX_UNPACKED_BYTES), &mut io::sink())?;
        if size >= MAX_UNPACKED_BYTES {
            return Err(io::Error::other("it unpacks to more than 256 MB"));
        }
    }
    Ok(())
}

/// Returns whether the workbook requests recalculation on opening, as it does if the program that wrote it
/// cannot calculate formulas.
fn awaits_calculation(bytes: &[u8]) -> bool {
    let read = || {
        let mut text = String::new();
        zip::ZipArchive::new(Cursor::new(bytes))
            .ok()?
            .by_name("xl/workbook.xml")
            .ok()?
            .read_to_string(&mut text)
            .ok()?;
        Some(text.replace('\'', "\""))
    };
    read().is_some_and(|text| {
        ["1", "true"].iter().any(|yes| text.contains(&format!("fullCalcOnLoad=\"{yes}\"")))
    })
}

/// Returns a text rendering of the sheet for messages to quote, and the sheet's non-empty rows.
pub(super) fn rows(
    file: &InputFile,
    sheet: Option<&str>,
    dialect: &Dialect,
) -> Result<(InputFile, Vec<Row>)> {
    let mut workbook = Workbook::open(file)?;
    let name = workbook.choose_sheet(file, sheet, dialect)?;
    let rows = workbook.rows(file, &name)?;
    let (mut text, mut line) = (String::new(), 1);
    for row in &rows {
        text += &"\n".repeat(row.line - std::mem::replace(&mut line, row.line));
        text.extend(
            row.texts()
                .flat_map(|cell_text| cell_text.chars().chain(" | ".chars()))
                .filter(|&c| c != '\n')
                .take(120),
        );
    }
    Ok((InputFile::from_text(sheet_path(file, &name), &text), rows))
}

/// Returns the names of the visible sheets that hold a table. The list is empty if the file is not a workbook.
pub fn sheets_with_tables(file: &InputFile, dialect: &Dialect) -> Result<Vec<String>> {
    if recognises(&file.bytes) {
        Ok(Workbook::open(file)?.sheets_with_tables(file, dialect))
    } else {
        Ok(Vec::new())
    }
}

fn sheet_path(file: &InputFile, name: &str) -> std::path::PathBuf {
    format!("{}#{name}", file.path.display()).into()
}

impl Lines {
    fn insert(&mut self, sheet: &InputFile, line: usize, column: usize, cell: Cell) -> Result<()> {
        if line > LAST_ROW {
            return Err(unreadable(sheet, "it has a cell past the last row of a sheet"));
        }
        if !cell.text.is_empty() {
            self.width = self.width.max(column + 1);
            check_size(sheet, line, (self.cells.len() + 1) * self.width, self.width)?;
            let cells = self.cells.entry(line).or_default();
            cells.resize(cells.len().max(column + 1), Cell::default());
            cells[column] = cell;
        }
        Ok(())
    }

    fn into_rows(mut self, merged: &[Dimensions]) -> Vec<Row> {
        self.cells.values_mut().for_each(|cells| cells.resize(self.width, Cell::default()));
        for region in merged {
            let cells = self.cells.get_mut(&(region.start.0 as usize + 1)).into_iter().flatten();
            let covered = cells.take(region.end.1 as usize + 1).skip(region.start.1 as usize + 1);
            covered.filter(|cell| cell.text.is_empty()).for_each(|cell| cell.source = Source::Merged);
        }
        self.cells.into_iter().map(|(line, cells)| Row { line, cells }).collect()
    }

    fn of_range(sheet: &InputFile, range: &Range<Data>) -> Result<Self> {
        let ((top, left), mut lines) = (range.start().unwrap_or_default(), Self::default());
        for (row, column, value) in range.used_cells() {
            lines.insert(sheet, top as usize + row + 1, left as usize + column, cell_of(value))?;
        }
        Ok(lines)
    }

    fn of_xlsx(
        workbook: &mut Xlsx<Cursor<&[u8]>>,
        file: &InputFile,
        sheet: &InputFile,
        name: &str,
    ) -> Result<Self> {
        let mut reader = workbook.worksheet_cells_reader(name).map_err(|error| unreadable(file, error))?;
        let (mut lines, mut formulas, mut zero_formulas) = (Self::default(), 0, Vec::new());
        while let Some(found) =
            reader.next_cell_with_formula_metadata().map_err(|error| unreadable(file, error))?
        {
            let (line, column) = (found.pos.0 as usize + 1, found.pos.1 as usize);
            if found.formula.is_some() && found.value == DataRef::Empty {
                let place = format!("{}, row {line}, column {}", sheet.path.display(), column + 1);
                let fix = "open the workbook in a spreadsheet program, and save it again";
                return Err(Error::input("this formula has no saved value", place, fix));
            }
            let cell = match found.value {
                DataRef::SharedString(text) => truncated(text),
                value => cell_of(&value.into()),
            };
            if found.formula.is_some() {
                formulas += 1;
                zero_formulas.extend((&*cell.text == "0").then_some((line, column)));
            }
            lines.insert(sheet, line, column, cell)?;
        }
        // A program that saves the workbook again may drop the request for a calculation, but keep the zeros.
        let are_all_zero = zero_formulas.len() == formulas && formulas >= MIN_SUSPECT_ZEROS;
        if are_all_zero || awaits_calculation(&file.bytes) {
            for (line, column) in zero_formulas {
                lines.cells.entry(line).or_default()[column].source = Source::Uncalculated;
            }
        }
        Ok(lines)
    }
}

impl<'a> Workbook<'a> {
    fn open(file: &'a InputFile) -> Result<Self> {
        if !older_workbooks::is_xls(&file.bytes) {
            check_unpacked_size(&file.bytes).map_err(|error| unreadable(file, error))?;
        }
        match older_workbooks::read(&file.bytes) {
            Some(sheets) => sheets.map(Self::Older).map_err(|error| unreadable(file, error)),
            None => match Xlsx::new(Cursor::new(&*file.bytes)) {
                Ok(workbook) => Ok(Self::Xlsx(Box::new(workbook))),
                Err(error) => Err(unreadable(file, error)),
            },
        }
    }

    fn worksheets(&self) -> Vec<Sheet> {
        let sheets = match self {
            Self::Xlsx(workbook) => workbook.sheets_metadata().to_vec(),
            Self::Older(sheets) => sheets.iter().map(|sheet| sheet.metadata.clone()).collect(),
        };
        sheets.into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect()
    }

    fn rows(&mut self, file: &InputFile, name: &str) -> Result<Vec<Row>> {
        let sheet = InputFile::from_text(sheet_path(file, name), "");
        match self {
            Self::Xlsx(workbook) => {
                let merged =
                    workbook.merge_cells_by_sheet_name(name).map_err(|error| unreadable(file, error))?;
                Ok(Lines::of_xlsx(workbook, file, &sheet, name)?.into_rows(&merged))
            }
            Self::Older(sheets) => {
                let found = sheets.iter().find(|found| found.metadata.name == name);
                found.map_or(Ok(Vec::new()), |found| {
                    Ok(Lines::of_range(&sheet, &found.cells)?.into_rows(&found.merged))
                })
            }
        }
    }

    /// Returns the visible sheets that hold a table. A sheet that cannot be read is included, so that its error
    /// is reported.
    fn sheets_with_tables(&mut self, file: &InputFile, dialect: &Dialect) -> Vec<String> {
        let holds_a_table = |rows: Vec<Row>| header::find(&rows, dialect).or(across::find(&rows)).is_some();
        let visible = self.worksheets().into_iter().filter(|sheet| sheet.visible == SheetVisible::Visible);
        visible
            .map(|sheet| sheet.name)
            .filter(|name| self.rows(file, name).map_or(true, holds_a_table))
            .collect()
    }

    /// Returns the name of the requested sheet, or by default of the only visible sheet that holds a table.
    fn choose_sheet(&mut self, file: &InputFile, sheet: Option<&str>, dialect: &Dialect) -> Result<String> {
        let refuse = |problem: Problem| problem.into_error(file.path.display());
        if let Some(sheet) = sheet {
            let names: Vec<String> = self.worksheets().into_iter().map(|worksheet| worksheet.name).collect();
            let found = names.iter().find(|name| name.trim().to_lowercase() == sheet.trim().to_lowercase());
            return found.cloned().ok_or_else(|| refuse(Problem::unknown("sheet", sheet, &names)));
        }
        match &self.sheets_with_tables(file, dialect)[..] {
            [] => Err(unreadable(file, "no visible sheet holds a table")),
            [only] => Ok(only.clone()),
            used @ [first, ..] => {
                let name = file.path.file_name().unwrap_or_default().to_string_lossy();
                Err(refuse(Problem::new(
                    format!("the workbook has several sheets: {}", listed(used)),
                    format!("name one after the file, as in \"{name}#{first}\""),
                )))
            }
        }
    }
}

/// Text is truncated, because one shared string may fill a million cells. No real name is this long.
fn truncated(text: &str) -> Cell {
    Cell::text(&text.chars().take(100).collect::<String>())
}

fn cell_of(value: &Data) -> Cell {
    match value {
        Data::Int(number) => Cell::exact(*number as f64),
        Data::Float(number) => Cell::exact(*number),
        Data::String(text) | Data::DateTimeIso(text) | Data::DurationIso(text) => truncated(text),
        Data::Bool(truth) => truncated(&truth.to_string()),
        // A year that was typed into a cell with a date format is stored as a day in 1904 to 1906.
        Data::DateTime(date) if date.is_datetime() && (MIN_DATE..1e6).contains(&date.as_f64()) => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            truncated(&format!("{year}-{month:02}-{day:02}"))
        }
        Data::DateTime(_) => truncated("a date"),
        Data::Error(error) => truncated(&error.to_string()),
        Data::Empty => Cell::default(),
    }
}
