//! Corrections to the results of earlier versions. `docs/upgrading.md` lists them under the same names.
//!
//! Where a scenario key restores the earlier behaviour, a stored result is rerun with that key set.
//! Where no key can, `mse verify` names the correction.

use super::overrides::dotted_key;
use super::settings::MAX_PROCEDURES_IN_ALL_PAIRS;
use crate::problem::Key;
use crate::results::tables::Warning;
use toml::{Table, Value};

/// A change that makes some scenarios give different results than they did before.
pub struct Correction {
    /// The heading of its section in `docs/upgrading.md`.
    pub name: &'static str,
    /// The first version that has the correction.
    since: Version,
    remedy: Remedy,
}

enum Remedy {
    /// Returns the settings that restore the earlier behaviour of a scenario.
    Restore(fn(&Value) -> Vec<Setting>),
    /// No key restores the earlier behaviour. The function says whether a scenario may be affected.
    NameOnly(fn(&Declarations) -> bool),
}

/// A key and its value. A restoring setting is applied only if the scenario does not set the key.
struct Setting {
    key: Key,
    value: Value,
}

/// A setting that was added to a stored scenario, and the correction that it undoes.
#[derive(Clone, Debug)]
pub struct Restored {
    pub correction: &'static str,
    pub key: Key,
    pub value: Value,
}

impl Restored {
    pub fn warning(&self, version: &str) -> Warning {
        let Self { correction, key, value } = self;
        let message = format!(
            "mse {version} made this result, so the key is set to {value} to restore that version's behaviour. \
             To apply the correction \"{correction}\", run the original scenario file."
        );
        Warning { subject: key.to_string(), message }
    }
}

#[derive(Clone, Copy, PartialEq, PartialOrd)]
struct Version([u32; 3]);

impl Version {
    /// Reads `major.minor.patch`. A part that is not a number counts as zero.
    fn parse(text: &str) -> Self {
        let mut parts = text.split(['.', '-', '+']).map(|part| part.parse().unwrap_or(0));
        Self(std::array::from_fn(|_| parts.next().unwrap_or(0)))
    }
}

const V0_2: Version = Version([0, 2, 0]);

const CORRECTIONS: &[Correction] = &[
    Correction { name: "ICES 2-over-3 rule", since: V0_2, remedy: Remedy::Restore(wider_two_over_three_cut) },
    Correction { name: "40-10 rule", since: V0_2, remedy: Remedy::Restore(forty_ten_on_the_rate) },
    Correction {
        name: "Biology of the reference points",
        since: V0_2,
        remedy: Remedy::NameOnly(has_biology_by_year),
    },
    Correction { name: "Held steepness", since: V0_2, remedy: Remedy::NameOnly(holds_a_fitted_curve) },
    Correction { name: "Proxy for f_msy", since: V0_2, remedy: Remedy::NameOnly(uses_a_proxy) },
    Correction {
        name: "First projected recruits",
        since: V0_2,
        remedy: Remedy::NameOnly(projects_a_fit_with_recruitment_error),
    },
    Correction {
        name: "Terminal F of unsurveyed ages",
        since: V0_2,
        remedy: Remedy::Restore(estimated_unsurveyed_f),
    },
    Correction {
        name: "Catch rates during a closure",
        since: V0_2,
        remedy: Remedy::Restore(catch_rates_without_catch),
    },
    Correction { name: "Workbooks", since: V0_2, remedy: Remedy::NameOnly(reads_a_workbook) },
    Correction {
        name: "Differences among many procedures",
        since: V0_2,
        remedy: Remedy::Restore(all_pairs_of_procedures),
    },
    Correction {
        name: "Mean of resampled errors",
        since: V0_2,
        remedy: Remedy::NameOnly(centres_resampled_errors),
    },
    Correction {
        name: "Survey after the last catch",
        since: V0_2,
        remedy: Remedy::Restore(no_survey_after_the_last_catch),
    },
    Correction {
        name: "Starts of a repeated reweighting",
        since: V0_2,
        remedy: Remedy::Restore(last_fits_from_the_groups),
    },
];

/// Returns the procedures whose rule is of this kind.
fn procedures_with<'a>(scenario: &'a Value, kind: &'a str) -> impl Iterator<Item = (Key, &'a Value)> {
    let rule_kind = Key::of(&["rule", "kind"]);
    entries(scenario, &["procedures"])
        .filter(move |(_, procedure)| rule_kind.find(procedure).and_then(Value::as_str) == Some(kind))
}

fn wider_two_over_three_cut(scenario: &Value) -> Vec<Setting> {
    procedures_with(scenario, "ices-2-over-3")
        .filter(|(_, procedure)| procedure.get("max_change").is_none())
        .map(|(key, _)| Setting { key: key.join("max_decrease"), value: 0.3.into() })
        .collect()
}

fn forty_ten_on_the_rate(scenario: &Value) -> Vec<Setting> {
    procedures_with(scenario, "forty-ten")
        .map(|(key, _)| Setting { key: key.join("rule").join("ramp"), value: "rate".into() })
        .collect()
}

fn has_biology_by_year(scenario: &Declarations) -> bool {
    ["natural_mortality", "weight_at_age", "catch_weight_at_age", "maturity", "selectivity"]
        .iter()
        .any(|key| scenario.has(&[key, "file"]))
}

fn fits_ages(scenario: &Declarations) -> bool {
    scenario.has(&["estimators"])
        && scenario.has_text(|text| ["vpa", "separable", "age-length"].contains(&text))
}

fn holds_a_fitted_curve(scenario: &Declarations) -> bool {
    fits_ages(scenario)
        && (scenario.has(&["recruitment", "steepness"]) || scenario.has(&["recruitment", "breakpoint"]))
}

fn uses_a_proxy(scenario: &Declarations) -> bool {
    scenario.has(&["proxy"]) && scenario.has(&["from"])
}

fn projects_a_fit_with_recruitment_error(scenario: &Declarations) -> bool {
    fits_ages(scenario) && scenario.has(&["from"]) && scenario.has(&["errors", "process"])
}

fn estimated_unsurveyed_f(scenario: &Value) -> Vec<Setting> {
    let is_a_tuned_vpa = |estimator: &Value| {
        estimator.get("model").and_then(Value::as_str) == Some("vpa")
            && estimator.get("cohort").is_none()
            && estimator.get("terminal_f").is_none_or(Value::is_table)
    };
    entries(scenario, &["estimators"])
        .filter(|(_, estimator)| is_a_tuned_vpa(estimator))
        .map(|(key, _)| Setting { key: key.join("unsurveyed_f"), value: "estimate".into() })
        .collect()
}

fn catch_rates_without_catch(scenario: &Value) -> Vec<Setting> {
    entries(scenario, &["data", "indices"])
        .filter(|(_, index)| index.get("effort").is_some() && scenario.get("operating_models").is_some())
        .map(|(key, _)| Setting { key: key.join("fishery_dependent"), value: false.into() })
        .collect()
}

fn reads_a_workbook(scenario: &Declarations) -> bool {
    scenario.has_text(|text| text.to_lowercase().contains(".xls"))
}

fn last_fits_from_the_groups(scenario: &Value) -> Vec<Setting> {
    let says = |table: &Value, key: &str, word: &str| table.get(key).and_then(Value::as_str) == Some(word);
    let is_affected = |analysis: &Value| {
        let name = analysis.get("estimator").and_then(Value::as_str);
        let estimator = name.and_then(|name| scenario.get("estimators")?.get(name));
        says(analysis, "method", "block-bootstrap")
            && !says(analysis, "weights", "fixed")
            && estimator
                .is_some_and(|table| says(table, "model", "age-length") && table.get("reweighting").is_some())
    };
    entries(scenario, &["uncertainty"])
        .filter(|(_, analysis)| is_affected(analysis))
        .map(|(key, _)| Setting { key: key.join("last_start"), value: "groups".into() })
        .collect()
}

fn all_pairs_of_procedures(scenario: &Value) -> Vec<Setting> {
    let are_many = entries(scenario, &["procedures"]).count() > MAX_PROCEDURES_IN_ALL_PAIRS;
    Vec::from_iter(
        are_many.then(|| Setting { key: Key::of(&["output", "differences"]), value: "all".into() }),
    )
}

fn centres_resampled_errors(scenario: &Declarations) -> bool {
    scenario.has_text(|text| ["residuals", "pearson"].contains(&text))
        && (scenario.has(&["centre"]) || (fits_ages(scenario) && scenario.has(&["from"])))
}

fn no_survey_after_the_last_catch(scenario: &Value) -> Vec<Setting> {
    let has_a_survey =
        entries(scenario, &["data", "surveys"]).any(|(_, survey)| survey.get("file").is_some());
    Vec::from_iter(
        has_a_survey
            .then(|| Setting { key: Key::of(&["data", "survey_after_last_catch"]), value: false.into() }),
    )
}

fn made_after(version: &str) -> impl Iterator<Item = &'static Correction> {
    let version = Version::parse(version);
    CORRECTIONS.iter().filter(move |correction| version < correction.since)
}

/// Returns true if any correction has been made since `version`.
pub fn has_corrections_since(version: &str) -> bool {
    made_after(version).next().is_some()
}

/// Adds the keys that make a scenario behave as it did in `version`, and returns those that it added.
pub fn restore_behaviour_of(version: &str, scenario: &mut Value) -> Vec<Restored> {
    let mut restored = Vec::new();
    for correction in made_after(version) {
        let Remedy::Restore(settings) = correction.remedy else { continue };
        for Setting { key, value } in settings(scenario) {
            if insert_if_absent(scenario, &key, &value).is_some() {
                restored.push(Restored { correction: correction.name, key, value });
            }
        }
    }
    restored
}

/// Returns `None` if the key already has a value.
fn insert_if_absent(scenario: &mut Value, key: &Key, value: &Value) -> Option<()> {
    let (name, parents) = key.0.split_last()?;
    let table = parents.iter().try_fold(scenario.as_table_mut()?, |table, part| {
        table.entry(part).or_insert(Table::new().into()).as_table_mut()
    })?;
    (!table.contains_key(name)).then(|| drop(table.insert(name.clone(), value.clone())))
}

/// Returns the corrections since `version` that may affect this scenario and that no key can undo.
pub fn unrestorable_since(version: &str, scenario: &Value) -> Vec<&'static Correction> {
    let declarations = Declarations::of(scenario);
    made_after(version)
        .filter(|correction| matches!(correction.remedy, Remedy::NameOnly(affects) if affects(&declarations)))
        .collect()
}

/// Every key that a scenario sets, with its value, including those that only a case of its sweep sets.
struct Declarations(Vec<Setting>);

impl Declarations {
    fn of(scenario: &Value) -> Self {
        let mut all = Self(Vec::new());
        all.add(&Key::default(), scenario);
        let sweep = scenario.get("sweep");
        let cases = entries(scenario, &["sweep", "cases"]).map(|(_, case)| case);
        for (text, value) in sweep.into_iter().chain(cases).filter_map(Value::as_table).flatten() {
            dotted_key(text).iter().for_each(|key| all.add(key, value));
        }
        all
    }

    fn add(&mut self, key: &Key, value: &Value) {
        match value {
            Value::Table(table) => table.iter().for_each(|(name, inner)| self.add(&key.join(name), inner)),
            Value::Array(items) => items.iter().for_each(|item| self.add(key, item)),
            _ => self.0.push(Setting { key: key.clone(), value: value.clone() }),
        }
    }

    /// Returns true if any key contains these consecutive parts.
    fn has(&self, parts: &[&str]) -> bool {
        self.0.iter().any(|setting| setting.key.0.windows(parts.len()).any(|window| window == parts))
    }

    /// Returns true if any value is a string that passes `test`.
    fn has_text(&self, test: impl Fn(&str) -> bool) -> bool {
        self.0.iter().filter_map(|setting| setting.value.as_str()).any(test)
    }
}

/// Returns the named entries of a table such as `[procedures]`, each with its full key.
fn entries<'a>(scenario: &'a Value, table: &[&str]) -> impl Iterator<Item = (Key, &'a Value)> + use<'a> {
    let key = Key::of(table);
    let entries = key.find(scenario).and_then(Value::as_table).into_iter().flatten();
    entries.map(move |(name, entry)| (key.join(name), entry))
}
