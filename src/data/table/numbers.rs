//! Numbers with either decimal mark, and their thousands grouped in any way.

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
    Is(f64),
    /// It depends on the decimal mark, which is not known.
    Either {
        point: f64,
        comma: f64,
    },
    NoNumber,
}

fn parse(text: &str, mark: Mark) -> Option<f64> {
    let (decimal, other) = if mark == Mark::Point { ('.', ',') } else { (',', '.') };
    let (sign, size) = text
        .strip_prefix(['-', '−'])
        .map_or(("", text.strip_prefix('+').unwrap_or(text)), |size| ("-", size));
    let (whole, rest) = size.split_at(size.find([decimal, 'e', 'E']).unwrap_or(size.len()));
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
        _ if cell.is_exact() || !cell.text.contains(['.', ',']) => [Some(Mark::Point), None],
        Some(mark) => [Some(mark), None],
        None => [Some(Mark::Point), Some(Mark::Comma)],
    };
    match marks.map(|mark| parse(&cell.text, mark?)) {
        [Some(point), Some(comma)] => Reading::Either { point, comma },
        [Some(value), None] | [None, Some(value)] => Reading::Is(value),
        [None, None] => Reading::NoNumber,
    }
}

/// The cells that are numbers under one mark alone.
#[derive(Default)]
struct Evidence {
    point: usize,
    comma: usize,
}

/// Each column's mark: that which its own cells show, or else the table's, or else the declared one.
pub(super) fn marks(
    rows: &[Row],
    width: usize,
    separator: Separator,
    declared: Option<Mark>,
) -> Vec<Option<Mark>> {
    let texts = |place: usize| {
        rows.iter().map(move |row| &row.cells[place]).filter(|cell| !cell.is_exact()).map(|cell| &*cell.text)
    };
    let weigh = |place: usize| {
        let mut evidence = Evidence::default();
        for text in texts(place).filter(|text| text.contains(['.', ','])) {
            let [point, comma] = [Mark::Point, Mark::Comma].map(|mark| parse(text, mark).is_some());
            evidence.point += usize::from(point && !comma);
            evidence.comma += usize::from(comma && !point);
        }
        evidence
    };
    let columns: Vec<Evidence> = (0..width).map(weigh).collect();
    let (has_points, has_commas) =
        (columns.iter().any(|own| own.point > 0), columns.iter().any(|own| own.comma > 0));
    let is_comma_separated = separator == Separator::Character(b',');
    // 1.036 beside 842 may be in thousands, whatever the other columns have.
    let may_be_grouped = |place, sign: char| {
        texts(place).any(|text| text.contains(sign))
            && texts(place).any(|text| text.len() == 3 && text.parse::<u32>().is_ok())
    };
    let settle = |(place, own): (usize, &Evidence)| {
        let is_plain = is_comma_separated && !texts(place).any(|text| text.contains(','));
        match () {
            () if own.comma > own.point => Some(Mark::Comma),
            () if own.point > 0 => Some(Mark::Point),
            () if (has_points || is_plain) && !has_commas && !may_be_grouped(place, '.') => Some(Mark::Point),
            () if has_commas && !has_points && !is_comma_separated && !may_be_grouped(place, ',') => {
                Some(Mark::Comma)
            }
            () => declared,
        }
    };
    columns.iter().enumerate().map(settle).collect()
}
