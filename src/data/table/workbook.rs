//! Reads one sheet of an Excel workbook.

use super::cells::{Cell, Row, Source, check_size};
use crate::data::file::InputFile;
use crate::error::{Error, Result};
use crate::problem::{Problem, listed};
use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx};
use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

const MAX_UNPACKED_BYTES: u64 = 256 << 20;
/// If a sheet has at least this many formulas and all give zero, they are treated as never calculated.
const MIN_SUSPECT_ZEROS: usize = 3;
const LAST_ROW: usize = 1 << 20;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

pub fn recognises(bytes: &[u8]) -> bool {
    bytes.starts_with(b"PK\x03\x04")
}

fn unreadable(file: &InputFile, cause: impl std::fmt::Display) -> Error {
    let message = format!("cannot read this as an .xlsx workbook: {cause}");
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
pub(super) fn rows(file: &InputFile, sheet: Option<&str>) -> Result<(InputFile, Vec<Row>)> {
    check_unpacked_size(&file.bytes).map_err(|error| unreadable(file, error))?;
    let mut workbook = Xlsx::new(Cursor::new(&*file.bytes)).map_err(|error| unreadable(file, error))?;
    let name = choose_sheet(&mut workbook, file, sheet)?;
    let path = format!("{}#{name}", file.path.display()).into();
    let mut rendered = InputFile::from_text(path, "");
    let merged = workbook.merge_cells_by_sheet_name(&name).map_err(|error| unreadable(file, error))?;
    let mut reader = workbook.worksheet_cells_reader(&name).map_err(|error| unreadable(file, error))?;
    let (mut lines, mut width) = (BTreeMap::<usize, Vec<Cell>>::new(), 0);
    let (mut formulas, mut zero_formulas) = (0, Vec::new());
    while let Some(found) =
        reader.next_cell_with_formula_metadata().map_err(|error| unreadable(file, error))?
    {
        let (cell, (row, column)) = (cell_of(&found.value), found.pos);
        let (line, column) = (row as usize + 1, column as usize);
        if line > LAST_ROW {
            return Err(unreadable(file, "it has a cell past the last row of a sheet"));
        }
        if found.formula.is_some() && found.value == DataRef::Empty {
            let place = format!("{}, row {line}, column {}", rendered.path.display(), column + 1);
            let fix = "open the workbook in a spreadsheet program, and save it again";
            return Err(Error::input("this formula has no saved value", place, fix));
        }
        if found.formula.is_some() {
            formulas += 1;
            zero_formulas.extend((&*cell.text == "0").then_some((line, column)));
        }
        if !cell.text.is_empty() {
            width = width.max(column + 1);
            check_size(&rendered, line, (lines.len() + 1) * width, width)?;
            let cells = lines.entry(line).or_default();
            cells.resize(cells.len().max(column + 1), Cell::default());
            cells[column] = cell;
        }
    }
    // A program that saves the workbook again may drop the request for a calculation, but keep the zeros.
    let are_all_zero = zero_formulas.len() == formulas && formulas >= MIN_SUSPECT_ZEROS;
    if are_all_zero || awaits_calculation(&file.bytes) {
        for (line, column) in zero_formulas {
            lines.entry(line).or_default()[column].source = Source::Uncalculated;
        }
    }
    lines.values_mut().for_each(|cells| cells.resize(width, Cell::default()));
    for region in merged {
        let cells = lines.get_mut(&(region.start.0 as usize + 1)).into_iter().flatten();
        let covered = cells.take(region.end.1 as usize + 1).skip(region.start.1 as usize + 1);
        covered.filter(|cell| cell.text.is_empty()).for_each(|cell| cell.source = Source::Merged);
    }
    let row = |(line, cells): (usize, Vec<Cell>)| Row { line, cells };
    let (rows, mut text, mut line): (Vec<Row>, _, _) =
        (lines.into_iter().map(row).collect(), String::new(), 1);
    for row in &rows {
        text += &"\n".repeat(row.line - std::mem::replace(&mut line, row.line));
        text.extend(
            row.texts()
                .flat_map(|cell_text| cell_text.chars().chain(" | ".chars()))
                .filter(|&c| c != '\n')
                .take(120),
        );
    }
    rendered.text = text.into();
    Ok((rendered, rows))
}

/// Returns the name of the requested sheet, or by default of the only visible sheet that is not empty.
fn choose_sheet(workbook: &mut Workbook, file: &InputFile, sheet: Option<&str>) -> Result<String> {
    let sheets = workbook.sheets_metadata().to_vec();
    let names = || sheets.iter().filter(|worksheet| worksheet.typ == SheetType::WorkSheet);
    let refuse = |problem: Problem| problem.into_error(file.path.display());
    if let Some(sheet) = sheet {
        let found =
            names().find(|worksheet| worksheet.name.trim().to_lowercase() == sheet.trim().to_lowercase());
        let unknown = || refuse(Problem::unknown("sheet", sheet, names().map(|worksheet| &worksheet.name)));
        return found.map(|worksheet| worksheet.name.clone()).ok_or_else(unknown);
    }
    let mut used: Vec<&String> = names()
        .filter(|worksheet| worksheet.visible == SheetVisible::Visible)
        .map(|worksheet| &worksheet.name)
        .collect();
    used.retain(|name| {
        workbook.worksheet_cells_reader(name).is_ok_and(|mut cells| !matches!(cells.next_cell(), Ok(None)))
    });
    match used[..] {
        [] => Err(unreadable(file, "every visible sheet is empty")),
        [only] => Ok(only.clone()),
        [first, ..] => {
            let name = file.path.file_name().unwrap_or_default().to_string_lossy();
            Err(refuse(Problem::new(
                format!("the workbook has several sheets: {}", listed(&used)),
                format!("name one after the file, as in \"{name}#{first}\""),
            )))
        }
    }
}

fn cell_of(value: &DataRef) -> Cell {
    // Text is truncated, because one shared string may fill a million cells. No real name is this long.
    let truncated = |text: &str| Cell::text(&text.chars().take(100).collect::<String>());
    match value {
        DataRef::Int(number) => Cell::exact(*number as f64),
        DataRef::Float(number) => Cell::exact(*number),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => truncated(text),
        DataRef::SharedString(text) => truncated(text),
        DataRef::Bool(truth) => truncated(&truth.to_string()),
        DataRef::DateTime(_) => truncated("a date"),
        DataRef::Error(error) => truncated(&error.to_string()),
        DataRef::Empty => Cell::default(),
    }
}
