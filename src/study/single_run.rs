//! The stages of one run that write to a result folder: its tables, its checks and its report.

use super::evaluation::Destination;
use super::journal::Journal;
use super::prepare::Prepared;
use super::request::RunRequest;
use super::stages;
use crate::checks;
use crate::error::Result;
use crate::results::{Folder, Results, TableSet};
use crate::scenario::{Case, Output, Package, Plan, dotted_key};

pub(super) fn finish(mut folder: Folder, journal: Journal, output: &Output) -> Result<Results> {
    folder.add(journal.close()?)?;
    for (name, text) in crate::report::draw(&folder.so_far(), output.report.unwrap_or(true))? {
        folder.file(&name, text)?;
    }
    if output.is_parquet() {
        folder.convert_to_parquet()?;
    }
    folder.commit()
}

pub(super) fn run(
    plan: &Plan,
    prepared: Prepared,
    package: &Package,
    request: &RunRequest,
    folder: &mut Folder,
    journal: &mut Journal,
) -> Result<()> {
    request.shards.iter().try_for_each(|shard| folder.append_shard(shard))?;
    stages::run(
        plan,
        prepared,
        Some(Destination { folder, shard: request.shard, is_merged: !request.shards.is_empty() }),
        journal,
    )?;
    journal.tables.table(package.candidates(plan))?;
    let judged = judge(plan, &Case::unchanged(), &package.settings(), &journal.tables)?;
    journal.tables.extend(judged);
    Ok(())
}

/// Applies the checks to a run or to one case of a sweep, and returns their table. `base` holds the unchanged
/// settings.
pub(super) fn judge(plan: &Plan, case: &Case, base: &toml::Value, tables: &TableSet) -> Result<TableSet> {
    let setting = |key: &str| dotted_key(key).map_or(String::new(), |key| case.cell(&key, base));
    let (case, mut judged) =
        (checks::Case { name: &case.name, tables, setting: &setting }, TableSet::default());
    plan.checks.iter().try_for_each(|check| judged.table(check.judge(&case))).map(|()| judged)
}
