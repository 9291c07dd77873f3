//! Finding the header among titles and notes, and holding the rows to it.

use super::cells::{Cell, Group, Row, Separator, Source};
use super::dialect::Dialect;
use crate::data::file::InputFile;
use crate::error::Result;
use std::collections::HashSet;

/// The header is looked for in so many rows.
pub const SEARCHED: usize = 200;
/// A label from here on is a year, and one below it an age or the number of a row.
pub const EARLIEST_YEAR: u32 = 1000;
/// What R and pandas call the column of row names when they read it back.
const ROW_NAMES: [&str; 3] = ["x", "...1", "unnamed: 0"];

/// The number in a label such as `3`, `3.0`, `11+`, `age3` or `X1984`.
pub fn labelled(text: &str) -> Option<u32> {
    let text = text.trim_end_matches('+').trim_end().to_lowercase();
    let text = text.strip_suffix(".0").unwrap_or(&text);
    ["age", "year", "a", "x", "y"]
        .into_iter()
        .find_map(|prefix| text.strip_prefix(prefix)?.trim_start_matches(['_', ' ', '.']).parse().ok())
        .or(text.parse().ok())
}

/// A name without its letter case, its padding, or the sign that makes a header a comment.
pub fn folded(name: &str) -> String {
    name.trim_start_matches('#').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// The place of the column of years or ages, which every header has.
fn key_place(row: &Row, dialect: &Dialect) -> Option<usize> {
    let declared = dialect.year_column.as_deref().map(folded);
    let is_key = |name: String| name == "year" || name == "age" || Some(name) == declared;
    row.texts().map(folded).position(is_key).filter(|_| row.filled() > 1)
}

fn has_label(row: &Row, place: usize) -> bool {
    labelled(row.text(place)).is_some()
}

/// Whether a row under the header gives units or subheadings, and no data.
fn continues_header(row: &Row, header: &Row) -> bool {
    let has_a_number =
        row.texts().any(|text| text.starts_with(|c: char| c.is_ascii_digit()) || labelled(text).is_some());
    let gives_units = !has_a_number && row.filled() <= header.filled();
    // A subheading may be an area such as 4a, but a row of data has a year in its first filled cell.
    let is_a_word = |text: &str| text.contains(char::is_alphabetic) && labelled(text).is_none();
    let has_subheadings = row.texts().filter(|text| !text.is_empty()).all(is_a_word)
        && (1..header.cells.len()).any(|place| header.text(place).is_empty() && !row.text(place).is_empty());
    row.cells.len() == header.cells.len() && (gives_units || has_subheadings)
}

/// Finds the headings that span several columns, and names each such column after its heading and its
/// subheading. A column under a merged heading that has no subheading is numbered.
fn name_spanned_columns(header: &mut Row, subheadings: Option<&Row>, rows: &[Row]) -> Vec<Group> {
    let subheading = |place: usize| subheadings.map_or("", |row| row.text(place));
    let is_spanned = |place: &usize| {
        let is_merged = header.cells[*place].source == Source::Merged
            && rows.iter().any(|row| !row.text(*place).is_empty());
        header.text(*place).is_empty() && (is_merged || !subheading(*place).is_empty())
    };
    let group = |first: usize| {
        let spanned = (first + 1..header.cells.len()).take_while(is_spanned).count();
        (spanned > 0 && !header.text(first).is_empty())
            .then(|| Group { heading: header.text(first).into(), columns: first..first + 1 + spanned })
    };
    let mut groups: Vec<Group> = (0..header.cells.len()).filter_map(group).collect();
    groups.retain(|group| !["year", "age"].contains(&folded(&group.heading).as_str()));
    for Group { heading, columns } in &groups {
        for (number, place) in (1..).zip(columns.clone()) {
            let part =
                if subheading(place).is_empty() { number.to_string() } else { subheading(place).into() };
            header.cells[place] = Cell::text(&format!("{heading} {part}"));
        }
    }
    groups
}

/// The first row that names years or ages, and has them under it.
pub(super) fn keyed(rows: &[Row], dialect: &Dialect) -> Option<usize> {
    let is_a_header = |(line, header): (usize, &Row)| {
        let place = key_place(header, dialect)?;
        let first = rows.get(line + 1 + usize::from(continues_header(rows.get(line + 1)?, header)))?;
        let has_row_name = first.cells.len() == header.cells.len() + 1;
        let has_its_key = has_label(first, place) || (has_row_name && has_label(first, place + 1));
        (has_its_key && key_place(first, dialect).is_none()).then_some(line)
    };
    rows.iter().enumerate().take(SEARCHED).find_map(is_a_header)
}

/// Failing that, the first row that is about as full as any, so that a message can list its names.
pub(super) fn find(rows: &[Row], dialect: &Dialect) -> Option<usize> {
    let fullest = rows.iter().take(SEARCHED).map(Row::filled).max()?;
    keyed(rows, dialect).or_else(|| {
        rows.windows(2).take(SEARCHED).position(|pair| {
            pair[0].filled() >= (fullest - 1).max(2) && pair[1].texts().any(|text| labelled(text).is_some())
        })
    })
}

/// A name such as `#12` in the first column, or a spreadsheet's `#REF!`, is no comment.
fn is_a_comment(row: &Row, starts_with_its_key: bool) -> bool {
    let first = row.text(0);
    let is_an_error = first == "#N/A" || first.ends_with(['!', '?']) || first.ends_with("##");
    first.starts_with('#') && (row.filled() == 1 || first == "#" || (starts_with_its_key && !is_an_error))
}

/// Words under the table, such as its source.
fn is_a_note(row: &Row, separator: Separator) -> bool {
    let words = row.texts().take_while(|text| text.is_empty()).count();
    let starts_with_a_word = row.text(words).chars().take(2).filter(|c| c.is_alphabetic()).count() == 2;
    let is_prose = row.filled() == 1 || (separator == Separator::Spaces && row.text(0).ends_with(':'));
    starts_with_a_word && is_prose && !has_label(row, words)
}

/// A table's header, and its rows of data, each as wide as the header.
pub(super) struct Split {
    pub header: Row,
    pub groups: Vec<Group>,
    pub rows: Vec<Row>,
}

pub(super) fn split(
    file: &InputFile,
    mut above: Vec<Row>,
    separator: Separator,
    dialect: &Dialect,
) -> Result<Split> {
    let no_table = |line| {
        let fix = "give a header such as `year,catch,cpue`, and then a row for each year";
        file.error(line, "", "there is no header here with rows of data under it", fix)
    };
    let place = find(&above, dialect).ok_or_else(|| no_table(above.first().map_or(1, |row| row.line)))?;
    let mut rows = above.split_off(place);
    let mut header = rows.remove(0);
    if separator == Separator::Spaces && header.text(0) == "#" {
        header.cells.remove(0);
    }
    let subheadings = rows.first().is_some_and(|row| continues_header(row, &header)).then(|| rows.remove(0));
    rows.retain(|row| !is_a_comment(row, key_place(&header, dialect) == Some(0)));
    while rows.pop_if(|row| is_a_note(row, separator)).is_some() {}
    if rows.is_empty() {
        return Err(no_table(header.line));
    }
    let is_data = |row: &&Row| {
        let is_labelled = key_place(&header, dialect).is_some_and(|place| has_label(row, place));
        is_labelled
            && row.filled() > 1
            && row.cells.len() == rows[0].cells.len()
            && labelled(row.text(0)).is_some()
    };
    if let Some(row) = above.iter().find(is_data) {
        let message = format!("this row of data is above the header on line {}", header.line);
        return Err(file.error(row.line, "", &message, "move the header to the top of the table"));
    }
    if has_row_names(&header, &rows, dialect) {
        header.cells.insert(0, Cell::default());
    } else if ROW_NAMES.contains(&folded(header.text(0)).as_str()) && key_place(&header, dialect) > Some(0) {
        header.cells[0] = Cell::default();
    }
    let groups = name_spanned_columns(&mut header, subheadings.as_ref(), &rows);
    if separator != Separator::Walls {
        check_widths(file, &header, &rows, separator)?;
    }
    Ok(Split { header, groups, rows })
}

/// R's `write.table` gives each row a name, and the header no cell for it.
fn has_row_names(header: &Row, rows: &[Row], dialect: &Dialect) -> bool {
    let (width, mut names) = (header.cells.len(), HashSet::new());
    rows.iter().all(|row| {
        row.cells.len() == width + 1 && labelled(row.text(0)).is_some_and(|name| names.insert(name))
    }) && rows.iter().any(|row| !row.text(width).is_empty())
        && (key_place(header, dialect).is_none() || names.iter().any(|&name| name < EARLIEST_YEAR))
}

/// A row of another width would put its numbers in the wrong columns.
fn check_widths(file: &InputFile, header: &Row, rows: &[Row], separator: Separator) -> Result<()> {
    let width = header.cells.len();
    // Empty cells past the header are harmless only if every row has them: `1960,3,828,` is a catch of 3,828.
    let narrowest = rows.iter().map(|row| row.cells.len()).min().unwrap_or(0).max(width);
    let fits = |row: &&Row| row.cells.len() == narrowest && row.texts().skip(width).all(str::is_empty);
    if let Some(row) = rows.iter().find(|row| !fits(row)) {
        let message = format!("this row has {} cells, but the header has {width}", row.cells.len());
        let fix = match separator {
            Separator::Spaces => {
                "write NA for a missing value, and put quotes round any cell that holds a space"
            }
            _ => {
                "give every row a cell for each column, and put quotes round any cell that holds the separator"
            }
        };
        return Err(file.error(row.line, "", &message, fix));
    }
    let unnamed: Vec<usize> = (1..width).filter(|&place| header.text(place).is_empty()).collect();
    let is_astray =
        |row: &&Row| unnamed.iter().any(|&place| row.text(place).starts_with(|c: char| c.is_ascii_digit()));
    rows.iter().find(is_astray).map_or(Ok(()), |row| {
        let fix = "name the column in the header, or move the number to its own";
        Err(file.error(row.line, "", "this row has a number in a column with no name", fix))
    })
}

/// Gives the years, or a matrix's ages, their usual name. True if the years are the declared column.
pub(super) fn name_years(header: &mut Row, rows: &[Row], dialect: &Dialect) -> bool {
    let place = |header: &Row, name: &str| header.texts().position(|own| folded(own) == folded(name));
    if let Some(declared) = dialect.year_column.as_deref().and_then(|name| place(header, name)) {
        if let Some(other) = place(header, "year") {
            header.cells[other] = Cell::default();
        }
        header.cells[declared] = Cell::text("year");
        return true;
    }
    let corner = folded(header.text(0));
    let is_a_corner = corner.is_empty() || (corner.contains("age") && corner.contains("year"));
    let is_a_year = |text: &str| labelled(text).is_some_and(|year| year >= EARLIEST_YEAR);
    if is_a_corner && key_place(header, dialect).is_none() {
        if header.texts().skip(1).all(is_a_year) {
            header.cells[0] = Cell::text("age");
        } else if rows.iter().all(|row| is_a_year(row.text(0))) {
            header.cells[0] = Cell::text("year");
        }
    }
    false
}
