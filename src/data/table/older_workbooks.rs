//! Reads the sheets of `.xls` and `.ods` workbooks, which are loaded whole.

use super::cells::MAX_CELLS;
use calamine::{Data, Dimensions, Ods, Range, Reader, Sheet, Xls, XlsOptions};
use std::error::Error;
use std::io::{Cursor, Read, Write};

pub(super) struct LoadedSheet {
    pub metadata: Sheet,
    pub cells: Range<Data>,
    pub merged: Vec<Dimensions>,
}

pub(super) type Sheets = Vec<LoadedSheet>;

pub(super) fn is_xls(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\xd0\xcf\x11\xe0")
}

fn is_ods(bytes: &[u8]) -> bool {
    zip::ZipArchive::new(Cursor::new(bytes)).is_ok_and(|mut archive| archive.by_name("content.xml").is_ok())
}

/// Returns the sheets, or the cause of a failure. Returns `None` if the workbook is in another format.
pub(super) fn read(bytes: &[u8]) -> Option<Result<Sheets, String>> {
    let load = match () {
        () if is_xls(bytes) => read_xls,
        () if is_ods(bytes) => read_ods,
        () => return None,
    };
    // The parser of these formats can panic on a damaged file.
    let loaded = std::panic::catch_unwind(|| load(bytes).map_err(|error| error.to_string()));
    Some(loaded.unwrap_or_else(|_| Err("the file is damaged".into())))
}

fn read_xls(bytes: &[u8]) -> Result<Sheets, Box<dyn Error>> {
    let mut options = XlsOptions::default();
    options.max_cells = MAX_CELLS;
    let mut workbook = Xls::new_with_options(Cursor::new(bytes), options)?;
    let sheets = workbook.sheets_metadata().to_vec();
    let load = |metadata: Sheet| {
        let merged = workbook.merge_cells_by_sheet_name(&metadata.name).unwrap_or_default();
        Ok(LoadedSheet { cells: workbook.worksheet_range(&metadata.name)?, merged, metadata })
    };
    sheets.into_iter().map(load).collect()
}

fn read_ods(bytes: &[u8]) -> Result<Sheets, Box<dyn Error>> {
    let mut workbook = Ods::new(Cursor::new(repaired_ods(bytes)?))?;
    let sheets = workbook.sheets_metadata().to_vec();
    let load = |metadata: Sheet| {
        Ok(LoadedSheet { cells: workbook.worksheet_range(&metadata.name)?, merged: Vec::new(), metadata })
    };
    sheets.into_iter().map(load).collect()
}

/// Returns the value of an attribute in the first tag of `element`.
fn attribute<'a>(element: &'a str, name: &str) -> Option<&'a str> {
    element.split('>').next()?.split_once(&format!(" {name}=\""))?.1.split('"').next()
}

/// Returns the number of cells from the corner of each sheet to its last value. The format can repeat a row or a
/// cell any number of times, so a small file may hold a huge table.
fn ods_size(content: &str) -> usize {
    let repeats = |element: &str, name: &str| {
        attribute(element, name).map_or(1, |count| count.parse().unwrap_or(usize::MAX))
    };
    let sheet_size = |sheet: &str| {
        let (mut rows, mut height, mut width) = (0_usize, 0, 0);
        for row in sheet.split("<table:table-row").skip(1) {
            rows = rows.saturating_add(repeats(row, "table:number-rows-repeated"));
            let mut columns = 0_usize;
            for cell in row.split("table-cell").skip(1).filter(|cell| !cell.starts_with('>')) {
                columns = columns.saturating_add(repeats(cell, "table:number-columns-repeated"));
                if cell.contains("value") || cell.contains("formula") {
                    (height, width) = (rows, columns.max(width));
                }
            }
        }
        height.saturating_mul(width)
    };
    content.split("<table:table ").map(sheet_size).fold(0, usize::saturating_add)
}

/// Checks the size of a workbook, and removes the `office:value` that pandas gives to cells of text, which the
/// parser would read as a number.
fn repaired_ods(bytes: &[u8]) -> Result<Vec<u8>, Box<dyn Error>> {
    let (mut archive, mut content) = (zip::ZipArchive::new(Cursor::new(bytes))?, String::new());
    archive.by_name("content.xml")?.read_to_string(&mut content)?;
    if ods_size(&content) > MAX_CELLS {
        return Err(format!("it has over {} cells", crate::units::counted(MAX_CELLS)).into());
    }
    let mut repaired = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for number in 0..archive.len() {
        let entry = archive.by_index_raw(number)?;
        if entry.name_raw() != b"content.xml" {
            repaired.raw_copy_file(entry)?;
        }
    }
    repaired.start_file(
        "content.xml",
        zip::write::SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored),
    )?;
    for element in content.split_inclusive('<') {
        let is_text = attribute(element, "office:value-type") == Some("string");
        repaired.write_all(
            if is_text { element.replacen(" office:value=", " office:ignored=", 1) } else { element.into() }
                .as_bytes(),
        )?;
    }
    Ok(repaired.finish()?.into_inner())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn repeated_rows_count_towards_the_size_only_up_to_the_last_value() {
        let row = |repeats: u32, cell: &str| {
            format!(
                r#"<table:table-row table:number-rows-repeated="{repeats}"><table:table-cell table:number-columns-repeated="1000"{cell}/></table:table-row>"#
            )
        };
        let filled = row(2, r#" office:value="1""#);
        assert_eq!(ods_size(&(filled.clone() + &row(1_000_000, ""))), 2000);
        assert_eq!(ods_size(&(row(1_000_000, "") + &filled)), 1_000_002_000);
    }
}
