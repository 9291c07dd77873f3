//! Finds a table's header among titles and notes, and checks the rows against it.

use super::cells::{Cell, Group, Row, Separator, Source};
use super::dialect::Dialect;
use super::labels::{EARLIEST_YEAR, FOOTNOTE_MARKS, is_a_year, labelled, normalised};
use crate::data::file::InputFile;
use crate::error::Result;
use std::collections::HashSet;

/// The number of leading rows that are searched for the header.
pub const SEARCHED_ROWS: usize = 200;
/// The labels of a row that summarises the other rows.
const SUMMARIES: [&str; 7] = ["total", "totals", "grand total", "sum", "mean", "average", "all years"];
/// The names that R and pandas give a column of row names when they read it back.
const ROW_NAMES: [&str; 3] = ["x", "...1", "unnamed: 0"];

/// Returns the position of the year or age column, if the row could be a header.
pub(super) fn key_position(row: &Row, dialect: &Dialect) -> Option<usize> {
    let declared = dialect.year_column.as_deref().map(normalised);
    let is_key = |name: String| name == "year" || name == "age" || Some(name) == declared;
    let names = || row.texts().map(normalised);
    names().position(is_key).or_else(|| names().position(|name| name == "yr")).filter(|_| row.filled() > 1)
}

fn has_label(row: &Row, position: usize) -> bool {
    labelled(row.text(position)).is_some()
}

/// Returns whether a row under the header holds units or subheadings rather than data.
fn continues_header(row: &Row, header: &Row) -> bool {
    let has_a_number =
        row.texts().any(|text| text.starts_with(|c: char| c.is_ascii_digit()) || labelled(text).is_some());
    let gives_units = !has_a_number && row.filled() <= header.filled();
    // A subheading may be an area such as 4a, but a row of data has a year in its first filled cell.
    let is_a_word = |text: &str| text.contains(char::is_alphabetic) && labelled(text).is_none();
    let has_subheadings = row.texts().filter(|text| !text.is_empty()).all(is_a_word)
        && (1..header.cells.len())
            .any(|position| header.text(position).is_empty() && !row.text(position).is_empty());
    row.cells.len() == header.cells.len() && (gives_units || has_subheadings)
}

/// Finds the headings that span several columns, and names each such column after its heading and its
/// subheading. A column under a merged heading that has no subheading is numbered.
fn name_spanned_columns(header: &mut Row, subheadings: Option<&Row>, rows: &[Row]) -> Vec<Group> {
    let subheading = |position: usize| subheadings.map_or("", |row| row.text(position));
    let is_spanned = |position: &usize| {
        let is_merged = header.cells[*position].source == Source::Merged
            && rows.iter().any(|row| !row.text(*position).is_empty());
        header.text(*position).is_empty() && (is_merged || !subheading(*position).is_empty())
    };
    let group = |first: usize| {
        let spanned = (first + 1..header.cells.len()).take_while(is_spanned).count();
        (spanned > 0 && !header.text(first).is_empty())
            .then(|| Group { heading: header.text(first).into(), columns: first..first + 1 + spanned })
    };
    let mut groups: Vec<Group> = (0..header.cells.len()).filter_map(group).collect();
    groups.retain(|group| !["year", "age"].contains(&normalised(&group.heading).as_str()));
    for Group { heading, columns } in &groups {
        for (number, position) in (1..).zip(columns.clone()) {
            let part = if subheading(position).is_empty() {
                number.to_string()
            } else {
                subheading(position).into()
            };
            header.cells[position] = Cell::text(&format!("{heading} {part}"));
        }
    }
    groups
}

/// Returns the position of the first row that names a year or age column and has years or ages under it.
pub(super) fn find_by_key(rows: &[Row], dialect: &Dialect) -> Option<usize> {
    let is_a_header = |(line, header): (usize, &Row)| {
        let position = key_position(header, dialect)?;
        let first = rows.get(line + 1 + usize::from(continues_header(rows.get(line + 1)?, header)))?;
        let has_row_name = first.cells.len() == header.cells.len() + 1;
        let has_its_key = has_label(first, position) || (has_row_name && has_label(first, position + 1));
        (has_its_key && key_position(first, dialect).is_none()).then_some(line)
    };
    rows.iter().enumerate().take(SEARCHED_ROWS).find_map(is_a_header)
}

/// Returns the position of the header. If no row names a year or age column, falls back on the first row that
/// is about as full as any, so that an error message can list its names.
pub(super) fn find(rows: &[Row], dialect: &Dialect) -> Option<usize> {
    let fullest = rows.iter().take(SEARCHED_ROWS).map(Row::filled).max()?;
    find_by_key(rows, dialect).or_else(|| {
        rows.windows(2).take(SEARCHED_ROWS).position(|pair| {
            pair[0].filled() >= (fullest - 1).max(2) && pair[1].texts().any(|text| labelled(text).is_some())
        })
    })
}

/// Returns whether a row is a comment. A name such as `#12` in the first column is not a comment, and nor is
/// a spreadsheet error such as `#REF!`.
fn is_a_comment(row: &Row, starts_with_its_key: bool) -> bool {
    let first = row.text(0);
    let is_an_error = first == "#N/A" || first.ends_with(['!', '?']) || first.ends_with("##");
    first.starts_with('#') && (row.filled() == 1 || first == "#" || (starts_with_its_key && !is_an_error))
}

/// Returns whether a row is a footnote, such as the table's source.
fn is_a_note(row: &Row, separator: Separator) -> bool {
    let leading_blanks = row.texts().take_while(|text| text.is_empty()).count();
    let first = row.text(leading_blanks);
    let starts_with_a_word = first.chars().take(2).filter(|c| c.is_alphabetic()).count() == 2;
    let is_prose = row.filled() == 1 || (separator == Separator::Spaces && row.text(0).ends_with(':'));
    let is_marked = first.starts_with(FOOTNOTE_MARKS)
        || ["source:", "sources:", "note:", "notes:"].iter().any(|word| normalised(first).starts_with(word))
        || (row.filled() == 1 && first.split(' ').skip(1).any(|word| word.starts_with(char::is_alphabetic)));
    (is_marked || (starts_with_a_word && is_prose)) && !has_label(row, leading_blanks)
}

/// Returns whether a row holds the total or the mean of the other rows, and has no year or age of its own.
fn is_a_summary(row: &Row, key: Option<usize>) -> bool {
    let first = row.texts().find(|text| !text.is_empty()).unwrap_or_default();
    SUMMARIES.contains(&normalised(first).trim_end_matches(':'))
        && !key.is_some_and(|key| has_label(row, key))
}

/// Returns whether a row holds only numbers and missing values, and starts with a year.
fn is_headerless(row: &Row) -> bool {
    let is_a_name = |text: &str| text.starts_with(char::is_alphabetic) && !text.eq_ignore_ascii_case("NA");
    is_a_year(row.text(0)) && row.filled() > 1 && !row.texts().any(is_a_name) && !row.texts().all(is_a_year)
}

/// A table's header, and its rows of data, each as wide as the header.
pub(super) struct Split {
    pub header: Row,
    pub groups: Vec<Group>,
    pub rows: Vec<Row>,
    /// A sentence for each row of data that was left out.
    pub notes: Vec<String>,
    /// Whether the header is the one that `data.header` gives.
    pub has_declared_header: bool,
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
    let lacks_header = find_by_key(&above, dialect).is_none() && above.first().is_some_and(is_headerless);
    if lacks_header {
        let line = above[0].line;
        let Some(names) = &dialect.header else {
            let fix =
                "add a header, or name the columns with `data.header`, as in [\"year\", \"catch\", \"cpue\"]";
            return Err(file.error(line, "", "this table has no header, so its columns have no names", fix));
        };
        above.insert(0, Row { line, cells: names.iter().map(|name| Cell::text(name)).collect() });
    }
    let position = find(&above, dialect).ok_or_else(|| no_table(above.first().map_or(1, |row| row.line)))?;
    let mut rows = above.split_off(position);
    let mut header = rows.remove(0);
    if separator == Separator::Spaces && header.text(0) == "#" {
        header.cells.remove(0);
    }
    let subheadings = rows.first().is_some_and(|row| continues_header(row, &header)).then(|| rows.remove(0));
    rows.retain(|row| !is_a_comment(row, key_position(&header, dialect) == Some(0)));
    let (key, mut notes) = (key_position(&header, dialect), Vec::new());
    while let Some(row) = rows.pop_if(|row| is_a_note(row, separator) || is_a_summary(row, key)) {
        notes.extend(
            is_a_summary(&row, key)
                .then(|| format!("the row of totals or means on line {} is not used.", row.line)),
        );
    }
    if rows.is_empty() {
        return Err(no_table(header.line));
    }
    let is_data = |row: &&Row| {
        let is_labelled = key_position(&header, dialect).is_some_and(|position| has_label(row, position));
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
    } else if ROW_NAMES.contains(&normalised(header.text(0)).as_str())
        && key_position(&header, dialect) > Some(0)
    {
        header.cells[0] = Cell::default();
    }
    let groups = name_spanned_columns(&mut header, subheadings.as_ref(), &rows);
    if separator != Separator::Structured {
        check_widths(file, &header, &rows, separator)?;
    }
    Ok(Split { header, groups, rows, notes, has_declared_header: lacks_header })
}

/// Returns whether the rows start with row names that have no header cell, as R's `write.table` writes them.
fn has_row_names(header: &Row, rows: &[Row], dialect: &Dialect) -> bool {
    let (width, mut names) = (header.cells.len(), HashSet::new());
    rows.iter().all(|row| {
        row.cells.len() == width + 1 && labelled(row.text(0)).is_some_and(|name| names.insert(name))
    }) && rows.iter().any(|row| !row.text(width).is_empty())
        && (key_position(header, dialect).is_none() || names.iter().any(|&name| name < EARLIEST_YEAR))
}

/// Refuses rows that do not line up with the header, because their numbers would be read in the wrong
/// columns.
pub(super) fn check_widths(file: &InputFile, header: &Row, rows: &[Row], separator: Separator) -> Result<()> {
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
    // CMSY's files keep working notes in unnamed columns, which CMSY ignores.
    let is_cmsy = header.texts().take(4).eq(["Stock", "yr", "ct", "bt"]);
    let unnamed: Vec<usize> =
        (1..width).filter(|&position| header.text(position).is_empty() && !is_cmsy).collect();
    let has_unnamed_number = |row: &&Row| {
        unnamed.iter().any(|&position| row.text(position).starts_with(|c: char| c.is_ascii_digit()))
    };
    rows.iter().find(has_unnamed_number).map_or(Ok(()), |row| {
        let fix = "name the column in the header, or move the number to the correct column";
        Err(file.error(row.line, "", "this row has a number in a column with no name", fix))
    })
}
