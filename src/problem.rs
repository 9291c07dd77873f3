//! Problems in a user's input, identified by the scenario key at which they occur.

use crate::error::Error;
use std::fmt;

/// A path of keys into a scenario, such as `procedures.hockey.rule`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(pub Vec<String>);

impl Key {
    pub fn of(parts: &[&str]) -> Self {
        Self(parts.iter().map(|&part| part.to_owned()).collect())
    }

    /// Returns the full key of every non-table value within `value`, which is the value at this key.
    pub fn leaves(&self, value: &toml::Value) -> Vec<Self> {
        value.as_table().map_or(vec![self.clone()], |table| {
            table.iter().flat_map(|(name, child)| self.join(name).leaves(child)).collect()
        })
    }

    /// Returns the value at this key.
    pub fn find<'a>(&self, root: &'a toml::Value) -> Option<&'a toml::Value> {
        self.0.iter().try_fold(root, |value, part| value.get(part))
    }

    pub fn find_mut<'a>(&self, root: &'a mut toml::Value) -> Option<&'a mut toml::Value> {
        self.0.iter().try_fold(root, |value, part| value.get_mut(part))
    }

    pub fn join(&self, part: &str) -> Self {
        Self([&self.0[..], &[part.to_owned()]].concat())
    }

    pub fn parent(&self) -> Option<Self> {
        self.0.split_last().map(|(_, rest)| Self(rest.to_vec()))
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let bare = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-';
        let written = |part: &String| match !part.is_empty() && part.chars().all(bare) {
            true => part.clone(),
            false => quoted(part),
        };
        f.write_str(&self.0.iter().map(written).collect::<Vec<_>>().join("."))
    }
}

/// Returns text as a one-line TOML string. JSON's escapes are valid TOML, which also requires DEL to be
/// escaped.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// What is wrong with a key, and how to fix it. Each caller prepends its part of the key path.
#[derive(Clone, Debug)]
pub struct Problem {
    pub key: Key,
    pub message: String,
    pub fix: String,
    /// True if the problem is a failure at run time rather than an error in the input.
    pub is_a_failure: bool,
}

pub type Checked<T> = Result<T, Problem>;

impl Problem {
    pub fn new(message: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { key: Key::default(), message: message.into(), fix: fix.into(), is_a_failure: false }
    }

    pub fn into_failure(self) -> Self {
        Self { is_a_failure: true, ..self }
    }

    /// Returns the problem for a key that would be read and then ignored.
    pub fn no_effect(key: &str, because: &str) -> Self {
        Self::new(format!("`{key}` has no effect here: {because}"), "remove it").at(key)
    }

    /// Returns the problem for a name that is not among the `known` names of its `kind`.
    pub fn unknown<S: AsRef<str>>(kind: &str, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
        Self::unknown_among(kind, name, &known)
    }

    fn unknown_among(kind: &str, name: &str, known: &[String]) -> Self {
        let fix = match nearest(name, known) {
            Some(near) => format!("did you mean `{near}`?"),
            None if known.is_empty() => format!("no {kind} is declared: declare it, or remove this"),
            None => format!("use one of {}", listed(known)),
        };
        Self::new(format!("unknown {kind} `{name}`"), fix)
    }

    /// Converts a problem that has no scenario key, such as one with a file or an option, to an error at
    /// `place`.
    pub fn into_error(self, place: impl fmt::Display) -> Error {
        Error::input(self.message, place, &self.fix)
    }

    /// Prepends `key` to the problem's key path.
    pub fn at(mut self, key: &str) -> Self {
        self.key.0.insert(0, key.to_owned());
        self
    }

    /// Prepends `path` to the problem's key path.
    pub fn under(self, path: &[&str]) -> Self {
        path.iter().rev().fold(self, |problem, key| problem.at(key))
    }
}

/// Refuses the first of `keys` that the scenario gives, because none of them has an effect. Each key comes
/// with whether it is given.
pub fn refuse_given(keys: &[(&str, bool)], because: &str) -> Checked<()> {
    keys.iter()
        .find(|(_, is_given)| *is_given)
        .map_or(Ok(()), |(key, _)| Err(Problem::no_effect(key, because)))
}

/// Prepends a path to the key of a result's problem.
pub trait Under {
    fn under(self, path: &[&str]) -> Self;
}

impl<T> Under for Checked<T> {
    fn under(self, path: &[&str]) -> Self {
        self.map_err(|problem| problem.under(path))
    }
}

/// Returns the known name that `name` most likely misspells or abbreviates, by Damerau–Levenshtein distance.
pub fn nearest<'a>(name: &str, known: &'a [String]) -> Option<&'a str> {
    let normalised = |text: &str| text.to_lowercase().replace(['-', ' '], "_");
    let name = normalised(name);
    known
        .iter()
        .map(|other| (strsim::damerau_levenshtein(&name, &normalised(other)), other))
        .filter(|(distance, other)| {
            let part = name.len() >= 3 && normalised(other).contains(&name);
            part || *distance <= name.chars().count().div_ceil(3).min(other.len() / 2)
        })
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, other)| other.as_str())
}

/// Returns the names in backticks, separated by commas.
pub fn listed<S: AsRef<str>>(names: &[S]) -> String {
    names.iter().map(|name| format!("`{}`", name.as_ref())).collect::<Vec<_>>().join(", ")
}
