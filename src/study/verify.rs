//! Checks a result against its hashes, and against a rerun.

use super::{Observer, Options, Order};
use crate::error::{Error, Result};
use crate::results::{Manifest, Results, VERSION, first_difference, scratch};
use crate::scenario::Package;
use crate::units::plural;

/// How far a number from another version may be from the stored one, as a share of it.
pub const TOLERANCE: f64 = 1e-6;

impl Results {
    /// Checks every hash, runs the stored scenario again, and compares the tables. It returns what it
    /// found in words, or [`Error::Missed`] with the first table and row that differ.
    pub fn verify(&self, options: &Options) -> Result<String> {
        verify(self, TOLERANCE, options, &super::Silent)
    }
}

pub fn verify(
    stored: &Results,
    tolerance: f64,
    options: &Options,
    observer: &dyn Observer,
) -> Result<String> {
    let manifest = &stored.manifest;
    let mut faults: Vec<String> =
        manifest.hashes().filter_map(|(name, _)| Some(format!("{name}: {}", stored.flaw(name)?))).collect();
    let tolerance = (manifest.version != VERSION).then_some(tolerance);
    let how = tolerance.map_or("to the byte".into(), |share| {
        format!("within a relative tolerance of {share:e}, since mse {} made it and this is another version, {VERSION}", manifest.version)
    });
    match Package::read(stored) {
        Ok(package) => {
            let (folder, options) = (scratch()?, Options { resume: false, ..options.clone() });
            let fresh = Order { observer, ..Order::new(manifest.command, folder.path(), &options) }
                .carry_out(&package.scenario())?;
            faults.extend(
                difference(stored, &fresh, tolerance)?
                    .map(|difference| format!("{difference}; compared {how}")),
            );
        }
        Err(error) if faults.is_empty() => return Err(error),
        Err(_) => faults.push("it was not rerun, since its scenario and inputs are not whole".into()),
    }
    if !faults.is_empty() {
        return Err(Error::Missed(format!("the result does not verify:\n  {}", faults.join("\n  "))));
    }
    Ok(format!(
        "Verified: the hashes of {} hold, and a rerun gives its {} {how}.",
        plural(manifest.hashes().count(), "file"),
        plural(manifest.tables.len(), "table")
    ))
}

fn difference(stored: &Results, fresh: &Results, tolerance: Option<f64>) -> Result<Option<String>> {
    let (old, new) = (&stored.manifest, &fresh.manifest);
    // Another version may warn of other things.
    for name in old.tables.keys().filter(|name| tolerance.is_none() || !name.ends_with("warnings.csv")) {
        let is_the_same = old.tables.get(name) == new.tables.get(name) && stored.flaw(name).is_none();
        if !is_the_same
            && stored.has(name)
            && let Some(difference) = first_difference(name, stored, fresh, tolerance)?
        {
            return Ok(Some(difference));
        }
    }
    let facts = |own: &Manifest| {
        let mut facts = serde_json::json!(own);
        if let Some(facts) = facts.as_object_mut().filter(|_| tolerance.is_some()) {
            facts.retain(|key, _| !["version", "fingerprint", "tables", "files"].contains(&key.as_str()));
        }
        facts
    };
    let (old, new) = (facts(old), facts(new));
    let differing =
        new.as_object().into_iter().flatten().find(|(key, value)| old[key] != **value).map(|(key, value)| {
            let entry = value.as_object().into_iter().flatten().find(|(name, own)| old[key][name] != **own);
            format!(
                "`{key}` of manifest.json is not the rerun's{}",
                entry.map_or(String::new(), |(name, _)| format!(", at {name}"))
            )
        });
    Ok(differing)
}
