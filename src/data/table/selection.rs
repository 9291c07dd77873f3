//! The scenario's `where`, which selects rows by the values in some columns.

use super::labels::normalised;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

/// The rows to keep. Each key names a column, and its value is the text or number that the column must hold, or a list of them.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
pub struct Selection(pub IndexMap<String, Wanted>);

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
pub enum Wanted {
    One(Literal),
    AnyOf(#[schemars(length(min = 1))] Vec<Literal>),
}

/// A value that a scenario compares with the cells of a table.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline, description = "")]
pub enum Literal {
    Number(f64),
    Text(String),
}

impl Selection {
    pub fn of(column: &str, level: &str) -> Self {
        Self([(column.to_owned(), Wanted::One(Literal::Text(level.into())))].into())
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self, column: &str) -> bool {
        self.0.keys().any(|name| normalised(name) == normalised(column))
    }
}

impl std::fmt::Display for Literal {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Number(number) => number.fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}
