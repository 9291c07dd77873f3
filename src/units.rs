//! Numeric types for scenario values, whose ranges the schema enforces, and number formatting for display.

use crate::problem::{Checked, Problem};
use schemars::JsonSchema;
use serde::Deserialize;

/// A calendar year.
pub type Year = i32;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, extend("exclusiveMinimum" = 0))]
pub struct Positive(pub f64);

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, extend("minimum" = 0))]
pub struct NonNegative(pub f64);

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, extend("exclusiveMinimum" = 0, "exclusiveMaximum" = 1))]
pub struct Probability(pub f64);

/// A share from 0 to 1, both included.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "", extend("minimum" = 0, "maximum" = 1))]
pub struct Share(pub f64);

/// A relative change, such as 0.1 for an increase of 10%.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, description = "", extend("exclusiveMinimum" = -1))]
pub struct Change(pub f64);

impl Change {
    /// Returns the change as a yearly rate of catchability creep, which may not exceed 50%.
    pub fn as_creep(self) -> Checked<f64> {
        match self.0 {
            ..=0.5 => Ok(self.0),
            _ => Err(Problem::new(
                "this creep is over 50% a year",
                "give the yearly increase as a proportion: 0.02 for 2%",
            )),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, extend("minimum" = 0, "maximum" = 9999))]
pub struct CalendarYear(pub Year);

/// A number, or the word `"estimate"`.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline, description = "")]
pub enum GivenOrEstimated<T> {
    Given(T),
    Estimated(Estimate),
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub enum Estimate {
    Estimate,
}

/// Formats a number to `digits` significant digits, with thousands separators. Whole digits are never rounded
/// away, and very large or small numbers use scientific notation.
pub fn rounded(value: f64, digits: i32) -> String {
    if value == 0.0 {
        return "0".into();
    }
    if !(1e-4..1e12).contains(&value.abs()) {
        return format!("{value:.*e}", digits as usize - 1);
    }
    let whole_digits = libm::log10(value.abs()).floor() as i32 + 1;
    with_decimals(value, (digits - whole_digits).max(0) as usize)
}

/// Formats a number to `decimals` decimal places, with thousands separators.
pub fn with_decimals(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let mut comma = text.find('.').unwrap_or(text.len());
    while comma > 3 {
        comma -= 3;
        text.insert(comma, ',');
    }
    let negative = value < 0.0 && text.chars().any(|digit| ('1'..='9').contains(&digit));
    if negative { format!("-{text}") } else { text }
}

/// Formats a count with thousands separators.
pub fn counted(count: usize) -> String {
    with_decimals(count as f64, 0)
}

/// Formats a size to two significant digits, as in "1.5 GB".
pub fn in_bytes(bytes: f64) -> String {
    let units = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")];
    let (size, unit) = units.into_iter().find(|&(size, _)| bytes >= size).unwrap_or((1e3, "kB"));
    format!("{} {unit}", trimmed(shortened(bytes / size, 2), 3))
}

/// Formats a duration to two significant digits, as in "1.5 hours".
pub fn in_seconds(seconds: f64) -> String {
    let units = [(86_400.0, "days"), (3600.0, "hours"), (60.0, "minutes")];
    let (size, unit) = units.into_iter().find(|&(size, _)| seconds >= 1.5 * size).unwrap_or((1.0, "s"));
    format!("{} {unit}", trimmed(shortened((seconds / size).max(0.1), 2), 3))
}

/// Formats a count with its noun, adding `s` for the plural.
pub fn plural(count: usize, noun: &str) -> String {
    format!("{} {noun}{}", counted(count), if count == 1 { "" } else { "s" })
}

/// Describes a pair of limits in words. Returns an empty string if there are none.
pub fn limits(at_least: Option<f64>, at_most: Option<f64>, digits: i32) -> String {
    match (at_least.map(|low| trimmed(low, digits)), at_most.map(|high| trimmed(high, digits))) {
        (Some(low), Some(high)) => format!("from {low} to {high}"),
        (Some(low), None) => format!("at least {low}"),
        (None, Some(high)) => format!("at most {high}"),
        (None, None) => String::new(),
    }
}

/// Formats a number as `rounded` does, but without trailing zeros after the decimal point.
pub fn trimmed(value: f64, digits: i32) -> String {
    match rounded(value, digits) {
        text if text.contains('.') && !text.contains('e') => {
            text.trim_end_matches('0').trim_end_matches('.').into()
        }
        text => text,
    }
}

/// Rounds a number to `digits` significant digits, so that a scenario can hold it exactly.
pub fn shortened(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// Formats a proportion as a percentage. A small proportion is never rounded to 0%.
pub fn percent(share: f64) -> String {
    let text = rounded(100.0 * share, if share > 0.99 && share < 1.0 { 4 } else { 2 });
    let text = if text.contains('.') && share > 0.99 {
        text.trim_end_matches('0').trim_end_matches('.')
    } else {
        &text
    };
    format!("{}%", text.strip_suffix(".0").unwrap_or(text))
}

/// Returns the text as lower-case ASCII words joined by `separator`, for use in a file name or a key.
pub fn slug(text: &str, separator: char) -> String {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join(&separator.to_string()).to_lowercase().chars().take(90).collect()
}

/// Wraps text at spaces to `width` characters, and indents the lines after the first.
pub fn wrapped(text: &str, width: usize) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(|c: char| c.is_whitespace() || c.is_control()).filter(|word| !word.is_empty()) {
        match lines.last_mut() {
            Some(line) if line.chars().count() + 1 + word.chars().count() <= width => {
                *line += &format!(" {word}")
            }
            Some(_) => lines.push(format!("  {word}")),
            None => lines.push(word.to_owned()),
        }
    }
    lines.join("\n") + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_rounded_and_grouped() {
        assert_eq!(rounded(119_435.2, 4), "119,435");
        assert_eq!(rounded(-0.003_932_58, 4), "-0.003933");
        assert_eq!(rounded(4.965e-6, 3), "4.96e-6");
        assert_eq!(with_decimals(-0.0001, 2), "0.00");
        assert_eq!([0.0004, 0.999, 1.0].map(percent), ["0.040%", "99.9%", "100%"]);
    }
}
