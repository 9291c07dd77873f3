//! Merges the layers of settings. From lowest to highest precedence, they are the files named by `extends`,
//! the scenario file, the environment variables and `--set`.

use super::corrections::restore_behaviour_of;
use super::origins::{Layer, Origins};
use super::overrides::{Override, PREFIX};
use super::patterns::expand_reports;
use super::schema::schema;
use super::settings::Settings;
use super::source::Scenario;
use super::validate::Validator;
use crate::data::InputFile;
use crate::error::{Error, Result, line_of};
use crate::problem::{Key, Problem};
use crate::results::tables::Warning;
use figment::Figment;
use figment::providers::Format;
use toml::de::{DeTable, DeValue};

const MAX_FILES: usize = 16;
const MAX_SCENARIO_BYTES: usize = 2 << 20;

/// A TOML format for figment, whose built-in provider is tied to an older version of the parser.
struct Toml;

impl Format for Toml {
    type Error = toml::de::Error;
    const NAME: &str = "TOML";

    fn from_str<T: serde::de::DeserializeOwned>(text: &str) -> Result<T, Self::Error> {
        toml::from_str(text)
    }
}

/// The merged settings, after validation against the schema.
pub struct Layered {
    pub settings: Settings,
    pub merged: toml::Value,
    pub origins: Origins,
    /// Warnings about the environment and about restored keys. They are shown, but not stored in the result.
    pub notes: Vec<Warning>,
}

#[derive(Default)]
struct Stack {
    figment: Figment,
    origins: Origins,
}

impl Scenario {
    pub(super) fn layered(&self) -> Result<Layered> {
        let (schema, mut stack, mut notes) = (schema(), Stack::default(), Vec::new());
        stack.origins.package = self.package.clone();
        stack.add_file(self.file.clone(), 1)?;
        let tables: Vec<String> =
            schema["properties"].as_object().into_iter().flat_map(|tables| tables.keys().cloned()).collect();
        for variable in &self.environment {
            if let [name] = &variable.key.0[..]
                && let Some(key) = name.strip_prefix("simulation_")
            {
                let fix =
                    format!("use two underscores for a dot: {PREFIX}SIMULATION__{}", key.to_uppercase());
                return Err(Error::input(format!("unknown key `{name}`"), &variable.source, &fix));
            }
            if variable.resembles_scenario_key(&tables) {
                // figment lower-cases variable names, but the name of an index may contain capitals.
                let key = variable
                    .key
                    .0
                    .iter()
                    .fold(Key::default(), |parent, name| stack.origins.match_case(&parent, name));
                stack.add_override(&Override { key, ..variable.clone() })?;
            } else {
                let name = format!("{PREFIX}{}", variable.key.0[0].to_uppercase());
                notes.push(Warning::new(
                    "environment",
                    &name,
                    "this variable names no scenario key, and was not used.".into(),
                ));
            }
        }
        self.overrides.iter().try_for_each(|set| stack.add_override(set))?;
        let Stack { figment, origins } = stack;
        let unreadable = |error: &dyn std::fmt::Display| {
            origins.locate(Problem::new(error.to_string(), "check the scenario against `mse schema`"))
        };
        let mut merged: toml::Value = figment.extract().map_err(|error| unreadable(&error))?;
        origins.order(&mut merged, &Key::default());
        let superseded = superseded(&merged, &origins);
        for (name, parent) in
            self.dropped.iter().chain(&superseded).filter_map(|key| key.0.last().zip(key.parent()))
        {
            parent
                .find_mut(&mut merged)
                .and_then(toml::Value::as_table_mut)
                .into_iter()
                .for_each(|table| table.retain(|key, _| key != name));
        }
        Validator { root: schema, origins: &origins }
            .check(schema, &mut merged, &Key::default())
            .map_err(|problem| origins.locate(problem))?;
        if let Some(version) = self.package.as_ref().and_then(|package| package.conventions.as_ref()) {
            let restored = restore_behaviour_of(version, &mut merged);
            notes.extend(restored.iter().map(|setting| setting.warning(version)));
        }
        notes.extend(unreplaced_indices(&merged, &origins));
        expand_reports(&mut merged, &origins).map_err(|problem| origins.locate(problem))?;
        let settings = merged.clone().try_into().map_err(|error| unreadable(&error))?;
        Ok(Layered { settings, merged, origins, notes })
    }
}

/// Warns if a later layer gives `data.file` while some indices keep files of their own, since new values of those
/// indices in the new table would not be read.
fn unreplaced_indices(merged: &toml::Value, origins: &Origins) -> Option<Warning> {
    let data_layer = origins.layer(&Key::of(&["data", "file"]))?;
    let is_kept = |name: &&String| {
        let layer = origins.layer(&Key::of(&["data", "indices", name, "file"]));
        layer.is_some_and(|layer| layer < data_layer && matches!(origins.layers[layer], Layer::File(_)))
    };
    let kept: Vec<&String> = merged.get("data")?.get("indices")?.as_table()?.keys().filter(is_kept).collect();
    (!kept.is_empty()).then(|| {
        let message = format!(
            "this new table is not read for an index that has its own `file`: {}. To replace such an index \
             too, set `data.indices.NAME.file`.",
            crate::problem::listed(&kept)
        );
        Warning::new("data", "file", message)
    })
}

/// Returns the inherited keys that have no effect because of a setting in a later layer. A layer cannot
/// remove a key, so these keys are dropped instead of being refused.
fn superseded(merged: &toml::Value, origins: &Origins) -> Vec<Key> {
    let in_table = |table: Key, (choice, word): (&str, &str), unused: &str| {
        let (choice, unused) = (table.join(choice), table.join(unused));
        let is_chosen = choice.find(merged).and_then(toml::Value::as_str) == Some(word);
        (is_chosen && origins.layer(&unused) < origins.layer(&choice)).then_some(unused)
    };
    let models = merged.get("operating_models").and_then(toml::Value::as_table).into_iter().flatten();
    models
        .filter_map(|(name, _)| {
            in_table(Key::of(&["operating_models", name]), ("role", "robustness"), "weight")
        })
        .chain(in_table(Key::of(&["output"]), ("detail", "summary"), "replicates"))
        .chain(in_table(Key::of(&["output"]), ("detail", "summary"), "format"))
        .collect()
}

impl Stack {
    /// Adds the chain of files that `file` extends, and then `file` itself.
    fn add_file(&mut self, file: InputFile, depth: usize) -> Result<()> {
        let malformed = |error: toml::de::Error| {
            let line = line_of(&file.text, error.span().map_or(0, |span| span.start));
            let fix = match file.text.lines().nth(line - 1) {
                Some(text) if !text.is_ascii() => {
                    "retype this line's spaces and quotes as plain ones, separate the folders in a path with `/`, and save the file as UTF-8"
                }
                Some(text) if text.contains('\\') => {
                    "separate the folders in a path with `/`: in double quotes, `\\` starts an escape"
                }
                Some(text)
                    if text.trim_start().starts_with("errors.")
                        && file.text.contains("errors = \"fitted\"") =>
                {
                    "each key can be given only once: beside other errors, write `errors.fitted = true` in place of `errors = \"fitted\"`"
                }
                _ => {
                    "correct this line: text needs straight quotes, decimals need a point, and each key can be given only once"
                }
            };
            file.error(line, "", &format!("this is not valid TOML: {}", error.message()), fix)
        };
        file.check_is_text()?;
        if file.bytes.len() > MAX_SCENARIO_BYTES {
            return Err(Error::input(
                "a scenario can be at most 2 MB",
                file.path.display(),
                "move the data to CSV files",
            ));
        }
        toml::from_str::<toml::Table>(&file.text).map_err(malformed)?;
        let table = DeTable::parse(&file.text).map_err(malformed)?.into_inner();
        if let Some(base) = table.get("extends")
            && let DeValue::String(path) = base.get_ref()
        {
            let refuse = |problem: Problem| {
                file.error(
                    line_of(&file.text, base.span().start),
                    "key `extends`",
                    &problem.message,
                    &problem.fix,
                )
            };
            if depth == MAX_FILES {
                return Err(refuse(Problem::new(
                    format!("the chain of `extends` is circular, or has more than {MAX_FILES} files"),
                    "end the chain at a file without `extends`",
                )));
            }
            self.add_file(
                self.origins.read(file.folder(), std::path::Path::new(&**path)).map_err(refuse)?,
                depth + 1,
            )?;
        }
        self.add(Layer::File(file.clone()), &file.text, &table);
        Ok(())
    }

    fn add_override(&mut self, Override { source: label, key, value }: &Override) -> Result<()> {
        if key.0[0] == "extends" {
            return Err(Error::input("`extends` can only be set in a file", label, "put it in the scenario"));
        }
        let text = format!("{key} = {}", super::emit::inline(value));
        let table = DeTable::parse(&text).map_err(|error| {
            Error::input(error.message(), label, "write it as in `simulation.replicates=100`")
        })?;
        self.add(Layer::Override(label.clone()), &text, table.get_ref());
        Ok(())
    }

    fn add(&mut self, layer: Layer, text: &str, table: &DeTable) {
        self.figment = std::mem::take(&mut self.figment).merge(Toml::string(text));
        // `errors = "fitted"` becomes a table at once, so that a later layer adds to it and does not replace it.
        let settings = text.parse::<toml::Table>().unwrap_or_default();
        for kind in ["operating_models", "projections"] {
            for (name, entry) in settings.get(kind).and_then(toml::Value::as_table).into_iter().flatten() {
                if entry.get("errors").and_then(toml::Value::as_str) == Some("fitted") {
                    let fitted = format!("{} = true", Key::of(&[kind, name, "errors", "fitted"]));
                    self.figment = std::mem::take(&mut self.figment).merge(Toml::string(&fitted));
                }
            }
        }
        self.origins.add(layer, table);
    }
}
