//! Writes a result folder so that it appears either complete or not at all.
//!
//! Files are written to a staging folder and moved in at the end, the manifest last. Only files that
//! an earlier manifest lists are ever replaced or deleted.

use super::chunks::Chunks;
use super::contained::hex;
use super::manifest::{self, Manifest, sha256};
use super::names::{FIGURES, INPUTS, OTHER_FILES, SCENARIO};
use super::staging::{self, Staging};
use super::stored::Results;
use super::table_set::{CaseColumns, Reread, TableSet};
use super::tables::{CaseTable, Ending, Estimate, Interval, Objective, Performance, Reversal, Risk, Warning};
use super::whole_file::create_parent_folder;
use super::{chunks, contained, parquet, replicates, tables};
use crate::error::{Error, Result};
use indexmap::IndexMap;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};
use std::fs::{self, File};
use std::io::{self, BufRead, Read, Write};
use std::path::{Path, PathBuf};

/// A file that lists the result's files while there is no manifest, in case a replacement is interrupted.
const REPLACEMENT_LIST: &str = ".mse-replacing";
const SUBFOLDERS: [&str; 3] = [INPUTS, FIGURES, chunks::FOLDER];

pub struct Folder {
    target: PathBuf,
    staging: Staging,
    tables: IndexMap<String, OpenTable>,
    pub manifest: Manifest,
}

/// A table that is being written, with the hash and the length of its content so far.
struct OpenTable {
    file: File,
    hash: Sha256,
    length: u64,
}

/// A checkpoint of a table: its length and hash at some point in the run.
#[derive(Serialize, Deserialize)]
pub struct Mark {
    table: String,
    length: u64,
    sha256: String,
}

impl OpenTable {
    fn sha256(&self) -> String {
        hex(&self.hash.clone().finalize())
    }
}

impl Folder {
    /// Returns an error if the result that `manifest` describes cannot be written to `target`.
    pub fn check_room(target: &Path, manifest: &Manifest) -> Result<()> {
        if target.exists() && !target.is_dir() {
            let message = "a file already has the name of the result folder";
            return Err(Error::input(message, target.display(), "choose another folder with --out"));
        }
        if let Ok(existing) = Results::open_part(target) {
            check_nothing_is_lost(&existing, manifest)?;
        }
        check_no_clash(target, fixed_names().chain(manifest.inputs.keys().map(String::as_str)))
    }

    pub fn create(target: &Path, manifest: Manifest, resume: bool) -> Result<Self> {
        Self::check_room(target, &manifest)?;
        let staging =
            Staging::claim(target, &format!("{} {:?}", manifest.fingerprint, manifest.shard), resume)?;
        Ok(Self { target: target.to_owned(), staging, tables: IndexMap::new(), manifest })
    }

    /// Returns the result in `target` if it is complete and intact, so that a resumed run has nothing to do.
    pub fn finished(target: &Path, wanted: &Manifest) -> Result<Option<Results>> {
        match Results::open_part(target) {
            Ok(_) if staging::is_unfinished(target) => Ok(None),
            Ok(done)
                if (&done.manifest.fingerprint, done.manifest.shard)
                    != (&wanted.fingerprint, wanted.shard) =>
            {
                Err(staging::changed(&target.join(SCENARIO)))
            }
            done => Ok(done.ok().filter(|done| done.check_intact().is_ok())),
        }
    }

    /// Returns an error if a Parquet table would replace a file that mse did not write.
    pub fn check_room_for_parquet(target: &Path) -> Result<()> {
        check_no_clash(target, tables::BY_REPLICATE.map(parquet::parquet_name).iter().map(String::as_str))
    }

    pub fn had_work(&self) -> bool {
        self.staging.had_work
    }

    /// Returns the store of finished work, which also searches `shards`.
    pub fn chunks<'a>(&self, shards: impl IntoIterator<Item = &'a Results>) -> Chunks {
        Chunks::new(&self.staging.path, shards)
    }

    /// Appends rows to a table. If the table is new, `header` is written first.
    pub fn append(&mut self, name: &str, header: &str, rows: &[u8]) -> Result<()> {
        self.append_bytes(name, header, rows).map_err(|error| Error::writing(&self.target.join(name), error))
    }

    fn append_bytes(&mut self, name: &str, header: &str, rows: &[u8]) -> io::Result<()> {
        if !self.tables.contains_key(name) {
            let file = File::create(self.staging.path.join(name))?;
            self.tables.insert(name.to_owned(), OpenTable { file, hash: Sha256::new(), length: 0 });
            self.append_bytes(name, "", header.as_bytes())?;
        }
        let table = &mut self.tables[name];
        table.hash.update(rows);
        table.length += rows.len() as u64;
        table.file.write_all(rows)
    }

    /// Adds rows to a table that is too large to be held in memory.
    pub fn table<T: tables::Table>(&mut self, rows: impl IntoIterator<Item = T>) -> Result<()> {
        let mut table_set = TableSet::default();
        table_set.table(rows)?;
        self.add(table_set)
    }

    pub fn add(&mut self, table_set: TableSet) -> Result<()> {
        let encoded = table_set.into_encoded()?;
        encoded.parts().try_for_each(|(name, header, rows)| self.append(name, header, rows.as_bytes()))
    }

    /// Adds one case's rows to the tables that combine the cases of a sweep.
    pub fn add_case(&mut self, case: &CaseColumns, table_set: &TableSet) -> Result<()> {
        self.add_case_rows::<Performance>(case, table_set)?;
        self.add_case_rows::<Objective>(case, table_set)?;
        self.add_case_rows::<Estimate>(case, table_set)?;
        self.add_case_rows::<Interval>(case, table_set)?;
        self.add_case_rows::<Risk>(case, table_set)?;
        self.add_case_rows::<Warning>(case, table_set)?;
        self.add_case_rows::<Ending>(case, table_set)?;
        self.add_case_rows::<Reversal>(case, table_set)
    }

    fn add_case_rows<T: Reread + CaseTable>(
        &mut self,
        case: &CaseColumns,
        table_set: &TableSet,
    ) -> Result<()> {
        if table_set.rows::<T>().is_empty() {
            return Ok(());
        }
        let labelled = case.label(table_set.rows::<T>())?;
        self.append(T::SWEEP_FILE, &labelled.header, labelled.rows.as_bytes())
    }

    /// Adds the rows of a shard's tables by replicate.
    pub fn append_shard(&mut self, shard: &Results) -> Result<()> {
        for (name, header) in
            replicates::TABLES.into_iter().filter(|(name, _)| shard.manifest.tables.contains_key(*name))
        {
            let mut source = io::BufReader::new(shard.file(name)?);
            source
                .skip_until(b'\n')
                .and_then(|_| self.append_bytes(name, header, &[]))
                .and_then(|()| {
                    contained::for_each_block(source, |rows| self.append_bytes(name, header, rows))
                })
                .map_err(|error| Error::writing(&self.target.join(name), error))?;
        }
        Ok(())
    }

    pub fn marks(&self) -> Vec<Mark> {
        let mark = |(name, table): (&String, &OpenTable)| Mark {
            table: name.clone(),
            length: table.length,
            sha256: table.sha256(),
        };
        self.tables.iter().map(mark).collect()
    }

    /// Reopens the tables of an interrupted run, truncated to these checkpoints. Returns false if any table
    /// is damaged.
    pub fn rewind(&mut self, marks: &[Mark]) -> bool {
        let reopen = |mark: &Mark| {
            let hash =
                contained::hashed(contained::open(&self.staging.path, &mark.table).ok()?.take(mark.length))
                    .ok()?;
            let file = File::options().append(true).open(self.staging.path.join(&mark.table)).ok()?;
            let table = OpenTable { file, hash, length: mark.length };
            (table.sha256() == mark.sha256 && table.file.set_len(mark.length).is_ok())
                .then(|| (mark.table.clone(), table))
        };
        marks
            .iter()
            .map(reopen)
            .collect::<Option<Vec<_>>>()
            .map(|tables| self.tables.extend(tables))
            .is_some()
    }

    /// Writes a file that is not a table.
    pub fn file(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        if !self.manifest.inputs.contains_key(name) {
            self.manifest.files.insert(name.to_owned(), sha256(&bytes));
        }
        let path = self.staging.path.join(name);
        create_parent_folder(&path)
            .and_then(|()| fs::write(path, bytes))
            .map_err(|error| Error::writing(&self.target.join(name), error))
    }

    /// Adds the chunks whose names start with `prefix` to the result's files, as a shard requires.
    pub fn keep_chunks(&mut self, prefix: &str) -> Result<()> {
        let staging_path = &self.staging.path;
        let mut keep = || -> io::Result<()> {
            for entry in fs::read_dir(staging_path.join(chunks::FOLDER))? {
                let name = entry?.file_name().to_string_lossy().into_owned();
                if name.starts_with(prefix) {
                    self.manifest
                        .files
                        .insert(chunks::file(&name), contained::hash_of(staging_path, &chunks::file(&name))?);
                }
            }
            Ok(())
        };
        keep().map_err(|error| Error::writing(&self.target, error))
    }

    /// Replaces the finished tables by replicate with Parquet files. The CSV files stay in the staging folder,
    /// so that an interrupted run can still resume.
    pub fn convert_to_parquet(&mut self) -> Result<()> {
        let staging_path = &self.staging.path;
        let convert = |name: &str, converted: &str| -> io::Result<String> {
            let file = File::create(staging_path.join(converted))?;
            parquet::write(File::open(staging_path.join(name))?, &tables::columns(name), &file)?;
            contained::hash_of(staging_path, converted)
        };
        let names: Vec<&str> = tables::BY_REPLICATE
            .into_iter()
            .filter(|name| self.tables.shift_remove(*name).is_some())
            .collect();
        let hashes = names.into_par_iter().map(|name| {
            let converted = parquet::parquet_name(name);
            let hash = convert(name, &converted)
                .map_err(|error| Error::writing(&self.target.join(&converted), error))?;
            Ok((converted, hash))
        });
        self.manifest.tables.extend(hashes.collect::<Result<Vec<_>>>()?);
        Ok(())
    }

    /// Returns the results written so far, from which the report is generated.
    pub fn so_far(&self) -> Results {
        let mut manifest = self.manifest.clone();
        manifest.tables.extend(self.tables.iter().map(|(name, table)| (name.clone(), table.sha256())));
        manifest.tables.sort_keys();
        manifest.files.sort_keys();
        Results { folder: self.staging.path.clone(), manifest, unpacked: None }
    }

    pub fn commit(mut self) -> Result<Results> {
        let manifest = self.so_far().manifest;
        self.tables.clear();
        check_no_clash(&self.target, manifest.all_files().iter().map(String::as_str))?;
        self.move_in(&manifest).map_err(|error| Error::writing(&self.target, error))?;
        self.staging.remove();
        Ok(Results { folder: self.target, manifest, unpacked: None })
    }

    fn move_in(&self, manifest: &Manifest) -> io::Result<()> {
        fs::write(self.staging.path.join(manifest::FILE), manifest.text())?;
        let (old, new) = (our_files(&self.target), manifest.all_files());
        fs::write(self.staging.path.join(REPLACEMENT_LIST), [&new[..], &old[..]].concat().join("\n"))?;
        let move_in = |name: &str| {
            create_parent_folder(&self.target.join(name))
                .and_then(|()| fs::rename(self.staging.path.join(name), self.target.join(name)))
        };
        move_in(REPLACEMENT_LIST)?;
        for name in [manifest::FILE].into_iter().chain(old.iter().map(String::as_str)) {
            fs::remove_file(self.target.join(name))
                .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })?;
        }
        // `remove_dir` deletes a subfolder only if it is empty.
        SUBFOLDERS.into_iter().for_each(|name| drop(fs::remove_dir(self.target.join(name))));
        new.iter().try_for_each(|name| move_in(name))?;
        fs::remove_file(self.target.join(REPLACEMENT_LIST))
    }
}

/// Returns an error if the run would overwrite a user's edits, or replace a complete result with a shard.
/// Tables may be replaced, because they can be computed again.
fn check_nothing_is_lost(existing: &Results, new: &Manifest) -> Result<()> {
    let fix = "move it, or choose another folder with --out";
    if new.shard.is_some() && existing.manifest.shard.is_none() {
        return Err(Error::input("a shard would replace this whole result", existing.folder.display(), fix));
    }
    let is_lost = |name: &&String| {
        let current_hash = contained::hash_of(&existing.folder, name).ok();
        current_hash.is_some_and(|current_hash| {
            existing.integrity_error(name).is_some() && !new.inputs.values().any(|kept| *kept == current_hash)
        })
    };
    match existing
        .manifest
        .inputs
        .keys()
        .chain(existing.manifest.files.keys().filter(|name| name.ends_with(".toml")))
        .find(is_lost)
    {
        Some(name) => Err(Error::input(
            "this file has been edited, and the run would replace it",
            existing.folder.join(name).display(),
            fix,
        )),
        None => Ok(()),
    }
}

fn fixed_names<'a>() -> impl Iterator<Item = &'a str> {
    tables::FILES.iter().chain(tables::BY_CASE).copied().chain(OTHER_FILES).chain([manifest::FILE])
}

/// Returns the files in `folder` that an earlier run wrote. Names that no run writes are ignored, even if the
/// manifest lists them.
fn our_files(folder: &Path) -> Vec<String> {
    let mut listed = Manifest::read(folder).map(|manifest| manifest.all_files()).unwrap_or_default();
    listed.extend(
        String::from_utf8_lossy(&contained::read(folder, REPLACEMENT_LIST).unwrap_or_default())
            .lines()
            .map(str::to_owned),
    );
    let parquet_names = tables::BY_REPLICATE.map(parquet::parquet_name);
    listed.retain(|name| match name.split_once('/') {
        Some((subfolder, rest)) => {
            SUBFOLDERS.contains(&subfolder) && contained::is_inside(rest) && !rest.contains('/')
        }
        None => fixed_names().chain(parquet_names.iter().map(String::as_str)).any(|known| known == name),
    });
    listed
}

fn check_no_clash<'a>(folder: &Path, mut names: impl Iterator<Item = &'a str>) -> Result<()> {
    let ours: std::collections::HashSet<String> = our_files(folder).into_iter().collect();
    let is_not_a_folder =
        |name: &&str| folder.join(name).symlink_metadata().is_ok_and(|found| !found.is_dir());
    let foreign = names.find(|&name| folder.join(name).symlink_metadata().is_ok() && !ours.contains(name));
    match SUBFOLDERS.into_iter().find(is_not_a_folder).or(foreign) {
        Some(name) => Err(Error::input(
            "this file is in the way: either mse did not write it, or the folder's manifest.json no longer \
             lists it",
            folder.join(name).display(),
            "move that file, or choose another folder with --out",
        )),
        None => Ok(()),
    }
}
