//! Reads the labels of columns, years and ages, as people and spreadsheets write them.

use std::ops::RangeInclusive;

/// A label of at least this value is a year. A smaller label is an age or a row number.
pub const EARLIEST_YEAR: u32 = 1000;
/// The years that are recognised inside a date, a season or an unnamed column.
pub const USUAL_YEARS: RangeInclusive<u32> = 1500..=2200;
/// The symbols that refer to a footnote.
pub(super) const FOOTNOTE_MARKS: [char; 7] = ['*', '†', '‡', '§', '¹', '²', '³'];

/// Returns the number in a label such as `3`, `3.0`, `11+`, `age3` or `X1984`, or the year in a label such as
/// `2019*`, `1998/99` or `1998-01-01`.
pub fn labelled(text: &str) -> Option<u32> {
    let plain = text.trim_end_matches('+').trim_end().to_lowercase();
    let plain = plain.strip_suffix(".0").unwrap_or(&plain);
    ["age", "year", "a", "x", "y"]
        .into_iter()
        .find_map(|prefix| plain.strip_prefix(prefix)?.trim_start_matches(['_', ' ', '.']).parse().ok())
        .or(plain.parse().ok())
        .or_else(|| plain.contains("e+").then(|| plain.parse::<f64>().ok()?.to_string().parse().ok())?)
        .or_else(|| spelled_year(text).map(SpelledYear::year))
}

/// Returns a name in lower case, without extra white space or a leading `#`.
pub fn normalised(name: &str) -> String {
    name.trim_start_matches('#').split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

pub(super) fn is_a_year(text: &str) -> bool {
    labelled(text).is_some_and(|year| USUAL_YEARS.contains(&year))
}

/// A year that is written as more than its four digits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum SpelledYear {
    /// A date, or a year with a footnote or a thousands separator.
    Calendar(u32),
    /// A season that starts in this year and ends in the next.
    Season(u32),
}

impl SpelledYear {
    pub(super) fn year(self) -> u32 {
        let (Self::Calendar(year) | Self::Season(year)) = self;
        year
    }
}

pub(super) fn spelled_year(text: &str) -> Option<SpelledYear> {
    let has_a_remark = text.ends_with([')', ']']);
    let text = text.split(|c| has_a_remark && (c == '(' || c == '[')).next()?;
    let text = text.trim_end_matches(|c: char| c.is_whitespace() || FOOTNOTE_MARKS.contains(&c));
    // A time of day says nothing about the year.
    let text =
        text.rsplit_once([' ', 'T']).filter(|(_, time)| time.contains(':')).map_or(text, |(date, _)| date);
    let digits =
        |part: &str| part.bytes().all(|byte| byte.is_ascii_digit()).then(|| part.parse::<u32>().ok())?;
    let year = |part: &str| digits(part).filter(|year| part.len() == 4 && USUAL_YEARS.contains(year));
    let is_a_day_or_month = |part: &str| {
        (part.len() <= 2 && digits(part).is_some_and(|number| (1..=31).contains(&number)))
            || (part.len() == 3 && part.chars().all(char::is_alphabetic))
    };
    let calendar = match text.split(['/', '-', '–', '.']).collect::<Vec<_>>()[..] {
        [first, month, last] if is_a_day_or_month(month) && is_a_day_or_month(last) => year(first),
        [first, month, last] if is_a_day_or_month(first) && is_a_day_or_month(month) => year(last),
        [first, second] if !text.contains('.') => {
            let (first, second) = (year(first)?, digits(second).filter(|_| second.len() > 1)?);
            return [first + 1, (first + 1) % 100].contains(&second).then_some(SpelledYear::Season(first));
        }
        _ => match text.split([',', '.', ' ', '\u{a0}', '\u{202f}', '\'']).collect::<Vec<_>>()[..] {
            [thousands, rest] if thousands.len() == 1 => year(&format!("{thousands}{rest}")),
            [whole] => year(whole),
            _ => None,
        },
    };
    calendar.map(SpelledYear::Calendar)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_year_is_read_from_each_usual_spelling() {
        let spellings = "1999|1999*|1999 (prelim.)|1999[a]|1999¹|1,999|1 999|1999/00|1999-2000|1999–00|1999-07-01|\
                         1999-07-01T00:00:00|31/12/1999|12/31/1999 00:00|1.7.1999|01-Jul-1999|X1999|1.999E+03";
        spellings.split('|').for_each(|text| assert_eq!(labelled(text), Some(1999), "{text}"));
        for text in ["1999-2003", "1999.5", "1/7/99", "1999a", "Total", "1999: estimated", ""] {
            assert_eq!(labelled(text), None, "{text}");
        }
    }
}
