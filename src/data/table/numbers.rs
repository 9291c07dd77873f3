//! Parses numbers with a decimal point or comma, and with any common thousands separator.

use super::cells::{Cell, Row, Separator};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Mark {
    /// As in 1,234.5.
    Point,
    /// As in 1.234,5.
    Comma,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Reading {
    Number(f64),
    /// The value depends on the decimal mark, which is not known.
    Ambiguous {
        point: f64,
        comma: f64,
    },
    NotANumber,
}

fn parse(text: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (sign, magnitude) = text
        .strip_prefix(['-', '−'])
        .map_or(("", text.strip_prefix('+').unwrap_or(text)), |magnitude| ("-", magnitude));
    let (whole, rest) = magnitude.split_at(magnitude.find([decimal, 'e', 'E']).unwrap_or(magnitude.len()));
    let groups: Vec<&str> = whole.split([other, ' ', '\u{a0}', '\u{2009}', '\u{202f}', '\'', '’']).collect();
    let is_in_threes = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
        && !rest.contains(['e', 'E']);
    let digits = groups.concat();
    ((groups.len() == 1 || is_in_threes) && digits.bytes().all(|byte| byte.is_ascii_digit()))
        .then(|| format!("{sign}{digits}{}", rest.replacen(decimal, ".", 1)).parse().ok())?
}

pub(super) fn reading(cell: &Cell, mark: Option<Mark>) -> Reading {
    let marks = match mark {
        _ if cell.is_stored_number() || !cell.text.contains(['.', ',']) => [Some(Mark::Point), None],
        Some(mark) => [Some(mark), None],
        None => [Some(Mark::Point), Some(Mark::Comma)],
    };
    match marks.map(|mark| parse(&cell.text, mark?)) {
        [Some(point), Some(comma)] => Reading::Ambiguous { point, comma },
        [Some(value), None] | [None, Some(value)] => Reading::Number(value),
        [None, None] => Reading::NotANumber,
    }
}

/// The counts of a column's cells that parse with only one of the two decimal marks.
#[derive(Default)]
struct Evidence {
    point: usize,
    comma: usize,
}

/// Returns each column's decimal mark. It is inferred from the column's cells, or else from the other
/// columns, or else taken from `declared`.
pub(super) fn marks(
    rows: &[Row],
    width: usize,
    separator: Separator,
    declared: Option<Mark>,
) -> Vec<Option<Mark>> {
    let texts = |position: usize| {
        rows.iter()
            .map(move |row| &row.cells[position])
            .filter(|cell| !cell.is_stored_number())
            .map(|cell| &*cell.text)
    };
    let count_evidence = |position: usize| {
        let mut evidence = Evidence::default();
        for text in texts(position).filter(|text| text.contains(['.', ','])) {
            let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| parse(text, mark).is_some());
            evidence.point += usize::from(point && !comma);
            evidence.comma += usize::from(comma && !point);
        }
        evidence
    };
    let columns: Vec<Evidence> = (0..width).map(count_evidence).collect();
    let (has_points, has_commas) = (
        columns.iter().any(|evidence| evidence.point > 0),
        columns.iter().any(|evidence| evidence.comma > 0),
    );
    let is_comma_separated = separator == Separator::Character(b',');
    // In a column that also holds 842, 1.036 may mean 1036, whatever mark the other columns use.
    let may_be_grouped = |position, sign: char| {
        texts(position).any(|text| text.contains(sign))
            && texts(position).any(|text| text.len() == 3 && text.parse::<u32>().is_ok())
    };
    let infer_mark = |(position, evidence): (usize, &Evidence)| {
        let is_plain = is_comma_separated && !texts(position).any(|text| text.contains(','));
        match () {
            () if evidence.comma > evidence.point => Some(Mark::Comma),
            () if evidence.point > 0 => Some(Mark::Point),
            () if (has_points || is_plain) && !has_commas && !may_be_grouped(position, '.') => {
                Some(Mark::Point)
            }
            () if has_commas && !has_points && !is_comma_separated && !may_be_grouped(position, ',') => {
                Some(Mark::Comma)
            }
            () => declared,
        }
    };
    columns.iter().enumerate().map(infer_mark).collect()
}
