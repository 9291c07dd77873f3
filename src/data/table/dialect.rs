//! The scenario's settings for table formats that cannot be inferred from the tables.

use super::numbers::Mark;
use super::selection::Literal;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

const MISSING: [&str; 10] = ["", "NA", "N/A", "#N/A", "NaN", "NULL", ".", "-", "–", "—"];

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct Dialect {
    /// The decimal mark for tables in which it is ambiguous, such as a table whose numbers all look like 1,234.
    pub(super) decimal: Option<Mark>,
    /// Additional codes for a missing value in any table, such as [-99, "no data"].
    #[serde(default)]
    pub missing: Vec<Literal>,
    /// The name of the year column, in tables that have a column of this name. By default "year".
    pub year_column: Option<String>,
    /// The names of the columns, for a table that has no header.
    #[schemars(length(min = 2))]
    pub(super) header: Option<Vec<String>>,
    /// The number to use for each text that stands in place of one, such as { "<1" = 0.5 }.
    #[serde(default)]
    substitutes: IndexMap<String, f64>,
}

impl Dialect {
    /// Returns the first of these keys that the scenario sets.
    pub fn given(&self) -> Option<&'static str> {
        let keys = [
            ("decimal", self.decimal.is_some()),
            ("missing", !self.missing.is_empty()),
            ("year_column", self.year_column.is_some()),
            ("header", self.header.is_some()),
            ("substitutes", !self.substitutes.is_empty()),
        ];
        keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
    }

    pub(super) fn substitute(&self, text: &str) -> Option<f64> {
        self.substitutes
            .iter()
            .find(|(code, _)| code.trim().eq_ignore_ascii_case(text))
            .map(|(_, &number)| number)
    }

    pub fn declares_a_header(&self) -> bool {
        self.header.is_some()
    }

    pub fn is_missing_text(&self, text: &str) -> bool {
        let is_code =
            |code: &Literal| matches!(code, Literal::Text(code) if code.trim().eq_ignore_ascii_case(text));
        MISSING.iter().any(|code| code.eq_ignore_ascii_case(text)) || self.missing.iter().any(is_code)
    }

    pub fn is_missing_number(&self, number: f64) -> bool {
        self.missing.iter().any(|code| matches!(code, Literal::Number(code) if *code == number))
    }
}
