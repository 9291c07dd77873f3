//! Reads text whose cells are separated by commas, semicolons, tabs, vertical bars or spaces.

use super::cells::{Cell, MAX_CELLS, Row, Separator, check_size};
use super::dialect::Dialect;
use super::{across, header};
use crate::data::file::InputFile;
use crate::error::{Result, line_of};
use std::ops::Range;

/// The candidate separators. Those least likely to occur in ordinary text come first, and win ties.
const SEPARATORS: [Separator; 5] = [
    Separator::Character(b'\t'),
    Separator::Character(b';'),
    Separator::Character(b'|'),
    Separator::Character(b','),
    Separator::Spaces,
];
const MAX_LINE_BYTES: usize = 1 << 20;

/// Returns the separator that best splits the text into a table, and the non-empty rows.
pub(super) fn rows(file: &InputFile, dialect: &Dialect) -> Result<(Separator, Vec<Row>)> {
    if let Some((line, _)) = (1..).zip(file.text.lines()).find(|(_, text)| text.len() > MAX_LINE_BYTES) {
        return Err(file.error(
            line,
            "",
            "this line is longer than 1 MB",
            "check that this is the right file",
        ));
    }
    let score = |&separator: &Separator| {
        let head = split(file, separator, header::SEARCHED_ROWS, dialect).unwrap_or_default();
        let found = header::find(&head, dialect);
        let is_even = found.is_some_and(|position| {
            let width = |row: &Row| row.cells.len();
            head[position + 1..]
                .iter()
                .all(|row| row.filled() == 1 || width(row) == width(&head[position + 1]))
        });
        let has_years_across = head.iter().any(|row| across::years(row).is_some());
        (
            header::find_by_key(&head, dialect).is_some(),
            found.is_some() || has_years_across,
            has_years_across,
            is_even,
        )
    };
    // If no separator gives a table, commas are assumed for the error message.
    let best = SEPARATORS.into_iter().rev().max_by_key(score).filter(|best| score(best).1);
    let separator = best.unwrap_or(Separator::Character(b','));
    Ok((separator, split(file, separator, usize::MAX, dialect)?))
}

fn split(file: &InputFile, separator: Separator, max_rows: usize, dialect: &Dialect) -> Result<Vec<Row>> {
    match separator {
        Separator::Character(byte) => by_character(file, byte, max_rows),
        _ => by_spaces(file, max_rows, dialect),
    }
}

pub(super) fn by_character(file: &InputFile, separator: u8, max_rows: usize) -> Result<Vec<Row>> {
    let reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .from_reader(file.text.as_bytes());
    let (mut rows, mut line, mut counted, mut cells) = (Vec::new(), 1, 0, 0);
    for record in reader.into_records() {
        let record =
            record.map_err(|error| file.error(line, "", &error.to_string(), "save the file as CSV"))?;
        // The position that the CSV reader reports is before any blank lines that precede the record.
        let start = record.position().map_or(counted, |position| position.byte() as usize);
        let start = file.text.len() - file.text[start..].trim_start_matches('\n').len();
        line += line_of(&file.text[counted..], start - counted) - 1;
        (counted, cells) = (start, cells + record.len());
        check_size(file, line, cells, record.len())?;
        let is_a_row = |text: &str| text.split(char::from(separator)).count() >= record.len().max(2);
        if record.iter().any(|cell| cell.lines().skip(1).any(is_a_row)) {
            let message = "a quote opens here, and encloses the rows after it";
            return Err(file.error(line, "", message, "close the quote, or remove it"));
        }
        rows.extend(
            Some(Row { line, cells: record.iter().map(Cell::text).collect() }).filter(|row| row.filled() > 0),
        );
        if rows.len() == max_rows {
            break;
        }
    }
    Ok(rows)
}

/// Returns the words of a line, each with its range of character positions. A quoted word may contain spaces.
fn words(line: &str) -> Vec<(Range<usize>, String)> {
    let (mut words, mut is_quoted, mut is_open) = (Vec::<(Range<usize>, String)>::new(), false, false);
    for (position, c) in line.chars().enumerate() {
        is_quoted ^= c == '"';
        let was_open = std::mem::replace(&mut is_open, is_quoted || !(c == ' ' || c == '\t'));
        match words.last_mut() {
            Some((span, word)) if was_open && is_open => {
                span.end = position + 1;
                word.push(c);
            }
            _ if is_open => words.push((position..position + 1, c.into())),
            _ => {}
        }
    }
    words
}

fn by_spaces(file: &InputFile, max_rows: usize, dialect: &Dialect) -> Result<Vec<Row>> {
    let (mut rows, mut lines, mut count) = (Vec::new(), Vec::new(), 0);
    for (line, text) in (1..).zip(file.text.lines()) {
        let cells: Vec<Cell> = words(text).iter().map(|(_, word)| Cell::text(word)).collect();
        count += cells.len();
        check_size(file, line, count, cells.len())?;
        let row = Row { line, cells };
        if row.filled() > 0 {
            rows.push(row);
            lines.push(text);
        }
        if rows.len() == max_rows {
            break;
        }
    }
    if let Some(position) = header::find(&rows, dialect) {
        align(&mut rows[position..], &lines[position..]);
    }
    Ok(rows)
}

/// Aligns the cells of short rows with their headings, if the table is padded into fixed-width columns that
/// do not touch.
fn align(rows: &mut [Row], lines: &[&str]) {
    let spans = |line: &str| words(line).into_iter().map(|(span, _)| span).collect::<Vec<_>>();
    let (mut columns, mut is_padded) = (spans(lines[0]), false);
    let width = columns.len();
    for (_, line) in rows.iter().zip(lines).filter(|(row, _)| row.cells.len() == width) {
        is_padded |= line.trim().contains("  ");
        for (column, span) in columns.iter_mut().zip(spans(line)) {
            *column = column.start.min(span.start)..column.end.max(span.end);
        }
    }
    let touch = columns.windows(2).any(|pair| pair[0].end >= pair[1].start);
    if !is_padded || touch || lines.iter().any(|line| line.contains('\t')) || rows.len() * width > MAX_CELLS {
        return;
    }
    let column_of = |span: &Range<usize>| {
        let first = columns.partition_point(|column| column.end <= span.start);
        (columns.partition_point(|column| column.start < span.end) == first + 1).then_some(first)
    };
    for (row, line) in rows.iter_mut().zip(lines).filter(|(row, _)| row.cells.len() < width) {
        let positions: Option<Vec<usize>> = spans(line).iter().map(column_of).collect();
        if let Some(positions) = positions.filter(|positions| positions.is_sorted_by(|a, b| a < b)) {
            let short = std::mem::replace(&mut row.cells, vec![Cell::default(); width]);
            positions.into_iter().zip(short).for_each(|(position, cell)| row.cells[position] = cell);
        }
    }
}
