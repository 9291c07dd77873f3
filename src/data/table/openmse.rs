//! Reads the catch, effort and indices in the `Data` file of openMSE and DLMtool. The file has a row for each
//! quantity, and its series line up with the row `Year`.

use super::across;
use super::cells::Row;
use super::labels::normalised;
use super::origin::OpenMseSettings;

const SERIES: [&str; 6] = [
    "catch",
    "effort",
    "abundance index",
    "spawning abundance index",
    "vulnerable abundance index",
    "recruitment index",
];

fn row<'a>(rows: &'a [Row], label: &str) -> Option<&'a Row> {
    rows.iter().find(|row| normalised(row.text(0)) == label)
}

/// Returns the row of years, if these are the rows of a `Data` file.
pub(super) fn year_row(rows: &[Row]) -> Option<&Row> {
    row(rows, "name")
        .and(row(rows, "catch"))
        .and(row(rows, "year"))
        .filter(|row| across::years(row).is_some())
}

/// Returns the rows of series and of their CVs. A CV with one value applies to every year.
pub(super) fn series(rows: &[Row]) -> Vec<Row> {
    let is_a_series = |label: &str| {
        SERIES.contains(&label)
            || label.strip_prefix("index ").is_some_and(|number| number.parse::<u8>().is_ok())
    };
    let width = year_row(rows).map_or(0, |row| row.cells.len());
    let read = |row: &Row| {
        let (label, mut row) = (normalised(row.text(0)), row.clone());
        let has_one_value =
            !row.text(1).is_empty() && row.texts().skip(2).all(|text| ["", "NA"].contains(&text));
        if label.starts_with("cv ") && has_one_value {
            row.cells.truncate(2);
            row.cells.resize(width, row.cells[1].clone());
        }
        is_a_series(label.trim_start_matches("cv ")).then_some(row)
    };
    rows.iter().filter_map(read).collect()
}

pub(super) fn settings(rows: &[Row]) -> OpenMseSettings {
    let text =
        |label: &str| row(rows, label).map(|row| row.text(1)).filter(|text| !["", "NA"].contains(text));
    OpenMseSettings {
        natural_mortality: text("m")
            .and_then(|m| m.replace(',', ".").parse().ok())
            .filter(|m| (1e-4..10.0).contains(m)),
        unit: text("units").map(str::to_owned),
    }
}
