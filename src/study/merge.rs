//! Merges shards. A merge is a run that loads its slow stages from the shards instead of computing them.

use super::observer::Observer;
use super::request::{Options, RunRequest};
use super::shards::check_is_kept;
use super::validated::Study;
use crate::error::{Error, Result};
use crate::management::Commands;
use crate::results::{Command, Results, Shard, VERSION};
use crate::scenario::Package;
use std::path::{Path, PathBuf};

pub fn merge(folders: &[PathBuf], out: &Path, options: &Options, observer: &dyn Observer) -> Result<Results> {
    let mut shards = folders.iter().map(|folder| Results::open_part(folder)).collect::<Result<Vec<_>>>()?;
    let is_common = |shard: &Results| shard.manifest.shard == Some(Shard::COMMON);
    let common = shards.iter().position(is_common).map(|position| shards.remove(position));
    if let Some(second) = shards.iter().find(|shard| is_common(shard)) {
        return Err(Error::input("the common shard is repeated", second.folder().display(), "name it once"));
    }
    check(&shards)?;
    shards.iter().try_for_each(|shard| check_is_kept(shard, out))?;
    shards.sort_by_key(|shard| shard.manifest.shard.map(|shard| shard.number));
    shards.iter().try_for_each(Results::check_intact)?;
    let (first, scenario) = (&shards[0], Package::read(&shards[0])?.scenario());
    let request = RunRequest {
        observer,
        shards: &shards,
        common: common.as_ref(),
        ..RunRequest::new(first.manifest.command, out, options)
    };
    // Only the merge of a tuning runs closed loops of its own.
    let commands = if request.command == Command::Tune { options.commands() } else { Commands::Idle };
    options.on_threads(|| match Study::new(&scenario, request.command, commands, observer)? {
        study if study.manifest.fingerprint == first.manifest.fingerprint => study.execute(&request),
        _ => Err(Error::input(
            "this shard's scenario is not the one that it was run with",
            first.folder().display(),
            "run the shards again",
        )),
    })
}

/// Checks that the shards come from the same run, and that each is present exactly once.
fn check(shards: &[Results]) -> Result<()> {
    let mut seen = std::collections::HashMap::new();
    let first = shards.first().ok_or_else(|| {
        Error::usage("there is no numbered shard to merge: name the folders that `--shard I/N` wrote".into())
    })?;
    let count = first.manifest.shard.map_or(0, |shard| shard.of);
    for results in shards {
        let (manifest, other) = (&results.manifest, first.folder().display());
        let refuse = |message: String, fix: &str| Err(Error::input(message, results.folder().display(), fix));
        let Some(shard) = manifest.shard else {
            return refuse(
                "this is a whole result, not a shard".into(),
                "name the folders that --shard wrote",
            );
        };
        if manifest.version != VERSION {
            return refuse(
                format!("mse {} made this shard, and this is {VERSION}", manifest.version),
                "run and merge the shards with one version",
            );
        }
        if manifest.fingerprint != first.manifest.fingerprint {
            return refuse(
                format!(
                    "this shard is from another run: its scenario, data or command differs from that of {other}"
                ),
                "run every shard with the same settings",
            );
        }
        if shard.of != count {
            return refuse(
                format!("this shard is from another run: it is {shard}, and {other} is one of {count}"),
                "run every shard with the same N",
            );
        }
        if let Some(earlier) = seen.insert(shard.number, results.folder()) {
            return refuse(
                format!("{shard} is repeated: it is also in {}", earlier.display()),
                "name each shard once",
            );
        }
    }
    let missing: Vec<String> = (1..=count)
        .filter(|number| !seen.contains_key(number))
        .map(|number| format!("{number}/{count}"))
        .collect();
    match &missing[..missing.len().min(20)] {
        [] => Ok(()),
        shown => Err(Error::input(
            format!("shards are missing ({} of {count}): {}", missing.len(), shown.join(", ")),
            first.folder().display(),
            "run them with --shard, and name their folders too",
        )),
    }
}
