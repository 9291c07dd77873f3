//! Faults in a user's input, named by the scenario key that holds them.

use crate::error::Error;
use std::fmt;

/// A path of keys into a scenario, such as `procedures.hockey.rule`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Key(pub Vec<String>);

impl Key {
    pub fn of(parts: &[&str]) -> Self {
        Self(parts.iter().map(|&part| part.to_owned()).collect())
    }

    /// The keys of all that is no table in a value that stands at this key.
    pub fn leaves(&self, value: &toml::Value) -> Vec<Self> {
        value.as_table().map_or(vec![self.clone()], |table| {
            table.iter().flat_map(|(name, own)| self.join(name).leaves(own)).collect()
        })
    }

    /// The value at this key.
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

/// Text as a TOML string on one line. JSON's escapes are TOML's, but for one.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string().replace('\u{7f}', "\\u007f")
}

/// What is wrong with a key, and how to mend it. Each caller adds its own part of the key.
#[derive(Clone, Debug)]
pub struct Problem {
    pub key: Key,
    pub message: String,
    pub fix: String,
    /// Whether it arose in the running, and is no fault of the input.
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

    /// A key that would be read and then ignored.
    pub fn no_effect(key: &str, because: &str) -> Self {
        Self::new(format!("`{key}` has no effect here: {because}"), "remove it").at(key)
    }

    /// A name that is not among the `known` ones of its `kind`.
    pub fn unknown<S: AsRef<str>>(kind: &str, name: &str, known: impl IntoIterator<Item = S>) -> Self {
        let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
        let fix = match nearest(name, &known) {
            Some(near) => format!("did you mean `{near}`?"),
            None if known.is_empty() => format!("no {kind} is declared: declare it, or remove this"),
            None => format!("use one of {}", listed(&known)),
        };
        Self::new(format!("unknown {kind} `{name}`"), fix)
    }

    /// The error for a problem that is at no key, such as one with a file or an option.
    pub fn into_error(self, place: impl fmt::Display) -> Error {
        Error::input(self.message, place, &self.fix)
    }

    /// Places the problem inside `key`.
    pub fn at(mut self, key: &str) -> Self {
        self.key.0.insert(0, key.to_owned());
        self
    }

    /// Places the problem inside a path of keys.
    pub fn under(self, path: &[&str]) -> Self {
        path.iter().rev().fold(self, |problem, key| problem.at(key))
    }
}

/// Places a result's problem inside a path of keys.
pub trait Under {
    fn under(self, path: &[&str]) -> Self;
}

impl<T> Under for Checked<T> {
    fn under(self, path: &[&str]) -> Self {
        self.map_err(|problem| problem.under(path))
    }
}

/// The known name that `name` is most likely a slip for.
pub fn nearest<'a>(name: &str, known: &'a [String]) -> Option<&'a str> {
    let plain = |text: &str| text.to_lowercase().replace(['-', ' '], "_");
    let name = plain(name);
    known
        .iter()
        .map(|other| (strsim::damerau_levenshtein(&name, &plain(other)), other))
        .filter(|(distance, other)| {
            let part = name.len() >= 3 && plain(other).contains(&name);
            part || *distance <= name.chars().count().div_ceil(3).min(other.len() / 2)
        })
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, other)| other.as_str())
}

/// Names in backticks, separated by commas.
pub fn listed<S: AsRef<str>>(names: &[S]) -> String {
    names.iter().map(|name| format!("`{}`", name.as_ref())).collect::<Vec<_>>().join(", ")
}
