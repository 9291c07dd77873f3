//! The user's answers about the data, and the questions that a draft can raise.

use super::roles::Role;
use crate::data::Scope;
use crate::error::{Error, Result};
use crate::problem::{Problem, quoted};
use crate::scenario::{dotted_key, parse_value};
use clap::ValueEnum;
use std::io::{BufRead, Write};

/// The keys under `[data]` that `--set` accepts.
const SETTABLE: [&str; 8] =
    ["decimal", "missing", "missing_catch", "substitutes", "header", "year_column", "sum_over", "unit"];
/// The most answers that a question lists.
const MOST_LISTED: usize = 8;

#[derive(Clone, Copy, Default, PartialEq, ValueEnum, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Model {
    #[default]
    Production,
    Vpa,
    Sam,
    Spict,
    Jabba,
}

impl Model {
    pub fn has_ages(self) -> bool {
        matches!(self, Self::Vpa | Self::Sam)
    }
}

#[derive(Clone, clap::Args)]
#[group(conflicts_with = "example")]
pub struct Choices {
    /// The estimator to draft [default: vpa if there is a catch at age]
    #[arg(long, value_name = "NAME")]
    pub model: Option<Model>,
    /// The role of a FILE, a COLUMN or a FILE:COLUMN, such as "LL=index" or "old.csv=unused"
    #[arg(long = "role", value_name = "WHAT=ROLE", value_parser = GivenRole::parse)]
    pub roles: Vec<GivenRole>,
    /// Keep only the rows with this value in this column
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = RowFilter::parse)]
    filters: Vec<RowFilter>,
    /// The years to use
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse)]
    years: Option<Span>,
    /// The ages to use; older fish are summed into the last
    #[arg(long, value_name = "FIRST-LAST", value_parser = Span::parse)]
    ages: Option<Span>,
    /// A key that says how to read the tables, such as data.decimal=comma or "data.missing=[-99]"
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,
}

#[derive(Clone)]
pub struct GivenRole {
    pub target: String,
    pub role: Role,
}

#[derive(Clone)]
pub struct RowFilter {
    pub column: String,
    pub value: String,
}

#[derive(Clone, Copy)]
struct Span([u16; 2]);

impl GivenRole {
    fn parse(text: &str) -> Result<Self, String> {
        let (target, role) = text.rsplit_once('=').ok_or("write it as WHAT=ROLE")?;
        let names: Vec<String> = Role::value_variants().iter().map(Role::to_string).collect();
        let role = Role::from_str(&role.replace('_', "-"), true)
            .map_err(|_| format!("the roles are {}", names.join(", ")))?;
        Ok(Self { target: target.into(), role })
    }
}

impl RowFilter {
    fn parse(text: &str) -> Result<Self, String> {
        let (column, value) = text.split_once('=').ok_or("write it as COLUMN=VALUE")?;
        Ok(Self { column: column.trim().into(), value: value.trim().into() })
    }
}

impl Span {
    fn parse(text: &str) -> Result<Self, String> {
        let ends: Option<Vec<u16>> = text.split(['-', ':', ',']).map(|end| end.trim().parse().ok()).collect();
        match ends.as_deref() {
            Some(&[first, last]) if first <= last && last <= 9999 => Ok(Self([first, last])),
            _ => Err("write the first and then the last, as in 1990-2020".into()),
        }
    }
}

impl Choices {
    /// Returns whether any option selects or describes the user's tables.
    pub fn select_data(&self) -> bool {
        !(self.roles.is_empty() && self.filters.is_empty() && self.settings.is_empty())
            || self.years.or(self.ages).is_some()
    }

    /// Returns the keys of `[data]` that the options set.
    pub fn data_keys(&self) -> Result<toml::Table> {
        let mut keys = toml::Table::new();
        for setting in &self.settings {
            let (key, value) = setting.split_once('=').unwrap_or((setting, ""));
            let name = dotted_key(key)
                .and_then(|key| key.0.last().cloned().filter(|_| key.0.len() == 2 && key.0[0] == "data"));
            let unknown = || {
                Problem::unknown("key", key, SETTABLE.map(|name| format!("data.{name}")))
                    .into_error(format!("--set {setting}"))
            };
            keys.insert(
                name.filter(|name| SETTABLE.contains(&name.as_str())).ok_or_else(unknown)?,
                parse_value(value),
            );
        }
        let filters: toml::Table =
            self.filters.iter().map(|filter| (filter.column.clone(), filter.value.as_str().into())).collect();
        keys.extend((!filters.is_empty()).then(|| ("where".into(), filters.into())));
        for (name, span) in [("years", self.years), ("ages", self.ages)] {
            keys.extend(span.map(|Span(ends)| (name.into(), ends.map(i64::from).to_vec().into())));
        }
        Ok(keys)
    }

    /// Returns the role that the user gave to a file, or to one of its columns.
    pub fn role_of(&self, path: &str, column: Option<&str>) -> Option<Role> {
        self.roles.iter().rev().find(|given| given.names(path, column)).map(|given| given.role)
    }

    pub fn add(&mut self, answer: Answer) {
        match answer {
            Answer::Role(role) => self.roles.push(role),
            Answer::Rows(filter) => self.filters.push(filter),
        }
    }
}

impl GivenRole {
    pub fn names(&self, path: &str, column: Option<&str>) -> bool {
        let (target, path) =
            (self.target.to_lowercase().replace('\\', "/"), format!("/{}", path.to_lowercase()));
        let ends_with_target = |whole: &str| {
            whole.ends_with(&format!("/{}", target.trim_start_matches("./").trim_start_matches('/')))
        };
        match column.map(str::to_lowercase) {
            Some(column) => target == column || ends_with_target(&format!("{path}:{column}")),
            None => ends_with_target(&path),
        }
    }
}

/// Reads the keys of `[data]` that say how to read every table.
pub fn scope(data_keys: &toml::Table) -> Result<Scope> {
    let fix = "see the keys of `[data]` in the manual, or in `mse schema`";
    data_keys.clone().try_into().map_err(|error: toml::de::Error| Error::input(error.message(), "--set", fix))
}

/// An option that settles a question.
#[derive(Clone)]
pub enum Answer {
    Role(GivenRole),
    Rows(RowFilter),
}

impl Answer {
    pub fn role(target: &str, role: Role) -> Self {
        Self::Role(GivenRole { target: target.into(), role })
    }

    fn flag(&self) -> String {
        let (name, value) = match self {
            Self::Role(GivenRole { target, role }) => ("role", format!("{target}={role}")),
            Self::Rows(RowFilter { column, value }) => ("where", format!("{column}={value}")),
        };
        let is_plain = value.chars().all(|c| c.is_ascii_alphanumeric() || "=_-./:+".contains(c));
        let in_single_quotes = || format!("'{}'", value.replace('\'', "'\\''"));
        format!(
            "--{name} {}",
            if is_plain {
                value.clone()
            } else if value.contains(['$', '`', '!']) {
                in_single_quotes()
            } else {
                quoted(&value)
            }
        )
    }
}

/// A choice between several sensible readings of the data.
pub struct Question {
    pub message: String,
    pub place: String,
    pub answers: Vec<Answer>,
}

impl Question {
    pub fn into_error(self) -> Error {
        let flags: Vec<String> = self.answers.iter().take(MOST_LISTED).map(Answer::flag).collect();
        let more = if self.answers.len() > MOST_LISTED { ", or the like" } else { "" };
        Error::input(self.message, self.place, &format!("say which with {}{more}", flags.join(" or ")))
    }

    /// Asks until the user picks an answer by its number or its value. Returns `None` at the end of the input.
    pub fn ask(&self, input: &mut dyn BufRead, output: &mut dyn Write) -> Option<Answer> {
        writeln!(output, "{}: {}.", self.place, self.message).ok()?;
        for (number, answer) in (1..).zip(&self.answers).take(5 * MOST_LISTED) {
            writeln!(output, "  {number}. {}", answer.flag()).ok()?;
        }
        loop {
            write!(output, "Type a number, or the value after the equals sign: ")
                .and_then(|()| output.flush())
                .ok()?;
            let mut line = String::new();
            input.read_line(&mut line).ok().filter(|&length| length > 0)?;
            let mut named = self
                .answers
                .iter()
                .filter(|answer| answer.flag().trim_end_matches('"').ends_with(&format!("={}", line.trim())));
            let numbered =
                line.trim().parse::<usize>().ok().and_then(|number| self.answers.get(number.checked_sub(1)?));
            if let Some(answer) = numbered.or(named.next().filter(|_| named.next().is_none())) {
                return Some(answer.clone());
            }
        }
    }
}

/// The reason why no draft was made.
pub enum Stop {
    Question(Question),
    Error(Error),
}

pub type Drafted<T> = Result<T, Stop>;

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub fn ask<T>(place: &str, message: String, answers: impl IntoIterator<Item = Answer>) -> Drafted<T> {
    Err(Stop::Question(Question { message, place: place.into(), answers: answers.into_iter().collect() }))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_question_is_repeated_until_it_is_answered() {
        let answers = vec![Answer::role("se", Role::SeLog), Answer::role("se", Role::SeNatural)];
        let question = Question { message: "the scale is unknown".into(), place: "a.csv".into(), answers };
        let answer =
            |typed: &str| question.ask(&mut typed.as_bytes(), &mut Vec::new()).map(|answer| answer.flag());
        assert_eq!(answer("\n7\n2\n").as_deref(), Some("--role se=se-natural"));
        assert_eq!(answer("se-log\n").as_deref(), Some("--role se=se-log"));
        assert_eq!(answer("0\n"), None);
    }
}
