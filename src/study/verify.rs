//! Checks a result against its hashes, and against a rerun.

use super::observer::Observer;
use super::request::{Options, RunRequest};
use crate::error::{Error, ErrorKind, Result};
use crate::results::tables::{Bin, Search, Table, Warning};
use crate::results::{Command, Manifest, Results, VERSION, first_difference, scratch};
use crate::scenario::Package;
use crate::scenario::corrections::{restore_behaviour_of, unrestorable_since};
use crate::units::plural;

/// The relative difference that is allowed between the results of two versions. A change in the last
/// bit of an input moves some fitted values by 5e-5.
pub const TOLERANCE: f64 = 1e-3;

/// The tables that are not compared between versions. Warnings may be worded differently, and a tiny
/// change can move a value to the next bin of a histogram or change where a search ends.
const VERSION_DEPENDENT: [&str; 3] = [Warning::FILE, Bin::FILE, Search::FILE];

pub fn verify(
    stored: &Results,
    tolerance: f64,
    options: &Options,
    observer: &dyn Observer,
) -> Result<String> {
    let manifest = &stored.manifest;
    if matches!(manifest.command, Command::Advise | Command::Replay) {
        return Err(Error::input(
            "advice and replays cannot be rerun from their folders",
            stored.folder().display(),
            &format!("repeat the `mse {}` command that made this result", manifest.command.name()),
        ));
    }
    let mut failures: Vec<String> = manifest
        .hashes()
        .filter_map(|(name, _)| Some(format!("{name}: {}", stored.integrity_error(name)?)))
        .collect();
    let tolerance = (manifest.version != VERSION).then_some(tolerance);
    let how = tolerance.map_or("to the byte".into(), |share| {
        format!("within a relative tolerance of {share:e}, since mse {} made it and this is another version, {VERSION}", manifest.version)
    });
    let mut restored = String::new();
    match Package::read(stored) {
        Ok(package) => {
            let corrected = corrections_note(&package).filter(|_| tolerance.is_some());
            let (folder, options) = (scratch()?, Options { resume: false, ..options.clone() });
            let request =
                RunRequest { observer, ..RunRequest::new(manifest.command, folder.path(), &options) };
            let difference = match request.execute(&package.scenario()) {
                Ok(rerun) => difference(stored, &rerun, tolerance)?
                    .map(|difference| format!("{difference}; compared {how}")),
                Err(error) if error.kind() == ErrorKind::Input && corrected.is_some() => {
                    Some(format!("this version refuses the scenario: {}", error.without_place()))
                }
                Err(error) => return Err(error),
            };
            if let Some(difference) = difference {
                failures.extend([difference].into_iter().chain(corrected));
            }
            restored = restored_note(&package);
        }
        Err(error) if failures.is_empty() => return Err(error),
        Err(_) => failures
            .push("the result was not rerun, because its scenario or inputs are missing or changed".into()),
    }
    if !failures.is_empty() {
        return Err(Error::missed(format!("the result does not verify:\n  {}", failures.join("\n  "))));
    }
    Ok(format!(
        "Verified: the hashes of {} match, and a rerun reproduces the {} {how}.{restored}",
        plural(manifest.hashes().count(), "file"),
        plural(manifest.tables.len(), "table")
    ))
}

/// Names the corrections that no key undoes and that may explain a difference.
fn corrections_note(package: &Package) -> Option<String> {
    let version = package.conventions.as_ref()?;
    let names: Vec<String> = unrestorable_since(version, &package.settings())
        .iter()
        .map(|correction| format!("\"{}\"", correction.name))
        .collect();
    (!names.is_empty()).then(|| {
        format!(
            "the result is affected by a correction made since mse {version}, which no key undoes: {}. \
             See docs/upgrading.md, and run the scenario again for the corrected result",
            names.join(" or ")
        )
    })
}

/// Lists the keys that the rerun set to restore an earlier version's behaviour.
fn restored_note(package: &Package) -> String {
    let Some(version) = &package.conventions else { return String::new() };
    let keys: Vec<String> = restore_behaviour_of(version, &mut package.settings())
        .iter()
        .map(|setting| format!("{} = {}", setting.key, setting.value))
        .collect();
    if keys.is_empty() {
        return String::new();
    }
    format!(" The rerun restored the behaviour of {version} with {}. See docs/upgrading.md.", keys.join(", "))
}

/// Describes the first difference between the tables or manifests of a stored result and its rerun.
fn difference(stored: &Results, rerun: &Results, tolerance: Option<f64>) -> Result<Option<String>> {
    let (old, new) = (&stored.manifest, &rerun.manifest);
    let is_compared =
        |name: &&String| tolerance.is_none() || !VERSION_DEPENDENT.iter().any(|table| name.ends_with(table));
    for name in old.tables.keys().filter(is_compared) {
        let is_the_same =
            old.tables.get(name) == new.tables.get(name) && stored.integrity_error(name).is_none();
        if !is_the_same
            && stored.table_text(name).is_ok()
            && let Some(difference) = first_difference(name, stored, rerun, tolerance)?
        {
            return Ok(Some(difference));
        }
    }
    let fields = |manifest: &Manifest| {
        let mut fields = serde_json::json!(manifest);
        if let Some(fields) = fields.as_object_mut().filter(|_| tolerance.is_some()) {
            let version_dependent = ["version", "conventions", "fingerprint", "tables", "files"];
            fields.retain(|key, _| !version_dependent.contains(&key.as_str()));
        }
        fields
    };
    let (old, new) = (fields(old), fields(new));
    let differing =
        new.as_object().into_iter().flatten().find(|(key, value)| old[key] != **value).map(|(key, value)| {
            let entry =
                value.as_object().into_iter().flatten().find(|(name, inner)| old[key][name] != **inner);
            format!(
                "`{key}` of manifest.json differs from the rerun's{}",
                entry.map_or(String::new(), |(name, _)| format!(", at {name}"))
            )
        });
    Ok(differing)
}
