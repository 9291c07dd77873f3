//! The scenario's settings for table formats that cannot be inferred from the tables.

use super::numbers::Mark;
use schemars::JsonSchema;
use serde::Deserialize;

const MISSING: [&str; 10] = ["", "NA", "N/A", "#N/A", "NaN", "NULL", ".", "-", "–", "—"];

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct Dialect {
    /// The decimal mark for tables in which it is ambiguous, such as a table whose numbers all look like 1,234.
    pub(super) decimal: Option<Mark>,
    /// Additional codes for a missing value in any table, such as [-99, "no data"].
    #[serde(default)]
    missing: Vec<Code>,
    /// The name of the year column, in tables that have a column of this name. By default "year".
    pub year_column: Option<String>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Code {
    Number(f64),
    Text(String),
}

impl Dialect {
    /// Returns the first of these keys that the scenario sets.
    pub fn given(&self) -> Option<&'static str> {
        let keys = [
            ("decimal", self.decimal.is_some()),
            ("missing", !self.missing.is_empty()),
            ("year_column", self.year_column.is_some()),
        ];
        keys.into_iter().find_map(|(key, is_given)| is_given.then_some(key))
    }

    pub fn is_missing_text(&self, text: &str) -> bool {
        let is_code =
            |code: &Code| matches!(code, Code::Text(code) if code.trim().eq_ignore_ascii_case(text));
        MISSING.iter().any(|code| code.eq_ignore_ascii_case(text)) || self.missing.iter().any(is_code)
    }

    pub fn is_missing_number(&self, number: f64) -> bool {
        self.missing.iter().any(|code| matches!(code, Code::Number(code) if *code == number))
    }
}
