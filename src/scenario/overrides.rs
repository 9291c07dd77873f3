//! The values that are set from outside the scenario files: by `--set`, an environment variable, a sweep or a
//! tuning.

use crate::error::{Error, Result};
use crate::problem::{Key, nearest};
use figment::providers::Env;

pub(super) const PREFIX: &str = "MSE_";

/// A key and value that are set from outside the scenario files.
#[derive(Clone, Debug)]
pub struct Override {
    pub(super) source: Source,
    pub(super) key: Key,
    pub(super) value: toml::Value,
}

#[derive(Clone, Debug)]
pub enum Source {
    /// An environment variable or a `--set` option, as the user typed it.
    Typed(String),
    /// The key of `[sweep]` or `[tuning]` that gives the value.
    Key(Key),
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Typed(text) => text.fmt(f),
            Self::Key(key) => key.fmt(f),
        }
    }
}

/// Parses text as a TOML value. A date, or text that does not parse, is taken as a string.
pub fn parse_value(text: &str) -> toml::Value {
    text.trim().parse().ok().filter(|value: &toml::Value| !value.is_datetime()).unwrap_or_else(|| text.into())
}

impl Override {
    pub fn from_key(key: Key, value: toml::Value, source: Key) -> Self {
        Self { source: Source::Key(source), key, value }
    }

    /// Returns true if the value came from a sweep or a tuning, and not from the user.
    pub fn is_from_sweep_or_tuning(&self) -> bool {
        matches!(self.source, Source::Key(_))
    }

    pub fn from_assignment(assignment: &str) -> Result<Self> {
        let label = format!("--set {assignment}");
        // A quoted key may itself hold an equals sign.
        let split = |(at, _): (usize, &str)| Some((dotted_key(&assignment[..at])?, &assignment[at + 1..]));
        match assignment.match_indices('=').find_map(split) {
            Some((key, value)) => Ok(Self { source: Source::Typed(label), key, value: parse_value(value) }),
            None => Err(Error::input(
                "this is not a dotted key and a value",
                label,
                "write it as in `simulation.replicates=100`",
            )),
        }
    }

    pub fn from_environment() -> Vec<Self> {
        let mut overrides = Vec::new();
        for (name, value) in Env::prefixed(PREFIX).iter() {
            let key = Key(name.as_str().split("__").map(str::to_owned).collect());
            overrides.push(Self {
                source: Source::Typed(format!("{PREFIX}{}={value}", name.as_str().to_uppercase())),
                key,
                value: parse_value(&value),
            });
        }
        overrides.sort_by_key(|variable| variable.source.to_string());
        overrides
    }

    /// Returns true if an environment variable looks like a scenario key. Other programs use the prefix too.
    pub(super) fn resembles_scenario_key(&self, tables: &[String]) -> bool {
        self.key.0.len() > 1 || nearest(&self.key.0[0], tables).is_some()
    }
}

/// Parses a dotted TOML key, such as `simulation.replicates`.
pub fn dotted_key(text: &str) -> Option<Key> {
    let mut value = toml::Value::Table(format!("{text} = 0").parse().ok().filter(|_| !text.contains('\n'))?);
    let mut key = Key::default();
    while let toml::Value::Table(table) = value {
        let (name, inner) = table.into_iter().next()?;
        (key, value) = (key.join(&name), inner);
    }
    Some(key)
}
