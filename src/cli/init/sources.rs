//! Finds and reads the data files that a draft can use.

use super::choices::{Choices, Drafted, scope};
use super::draft::Draft;
use super::names::{Meaning, is_one_of, meaning_of_file, mentions};
use super::roles::{AGE_INPUTS, Role};
use crate::data::{Contents, InputFile, comma_separated, listed_files, sheets_with_tables, without_part};
use crate::error::Result;
use std::path::{Path, PathBuf};

const TABLE_EXTENSIONS: &str = "csv tsv txt dat inp a7inp xlsx xlsm xls ods prn tun idx";
/// The folders of a TAF repository that hold its data, from the most processed.
const TAF_FOLDERS: [&str; 5] =
    ["data", "boot/data", "bootstrap/data", "boot/initial/data", "bootstrap/initial/data"];
/// The negative numbers that commonly mark a missing value.
const MISSING_CODES: [i64; 5] = [-1, -9, -99, -999, -9999];

const HOW_TO_SET: &str =
    "With `mse init`, give a key as `--set data.KEY=VALUE`, and leave a file out with `--role FILE=unused`.";

/// A data file or a sheet.
pub struct Source {
    /// The path that the scenario uses.
    pub path: String,
    /// The file's name, with its sheet.
    pub name: String,
    /// The sheet's name, or else the file's name without its extension.
    pub stem: String,
    pub contents: Contents,
    /// Whether a Lowestoft index file lists this file, so that its type code can be trusted.
    pub is_listed: bool,
}

/// A table that describes the other files, such as TAF's `surveytime.csv` or CMSY's ID file.
pub struct SideTable {
    pub name: String,
    pub rows: Vec<Vec<String>>,
}

#[derive(Default)]
pub struct Sources {
    pub tables: Vec<Source>,
    pub survey_times: Option<SideTable>,
    pub cmsy_stocks: Option<SideTable>,
}

struct Found {
    path: PathBuf,
    /// Whether the file must be read, because the user or an index file names it.
    is_named: bool,
    is_listed: bool,
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    paths.retain(|path| path.is_file() && !name_of(path).starts_with(['.', '~']));
    paths.sort();
    paths
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into()
}

/// Returns the data files in a folder or in its TAF data folder, or the path itself if it is not a folder.
fn find(given: &Path) -> Vec<Found> {
    if !given.is_dir() {
        return vec![Found { path: given.into(), is_named: true, is_listed: false }];
    }
    let is_a_table = |path: &PathBuf| {
        path.extension().is_some_and(|ending| is_one_of(&ending.to_string_lossy(), TABLE_EXTENSIONS))
    };
    let has_a_known_format = |path: &PathBuf| {
        InputFile::read(path)
            .is_ok_and(|file| Contents::has_a_known_format(&file) || listed_files(&file.text).is_some())
    };
    let folders = [given.to_owned()].into_iter().chain(TAF_FOLDERS.map(|name| given.join(name)));
    let mut tables = folders.map(|folder| {
        files_in(&folder)
            .into_iter()
            .filter(|path| is_a_table(path) || has_a_known_format(path))
            .collect::<Vec<_>>()
    });
    let paths = tables.find(|paths| !paths.is_empty()).unwrap_or_default();
    paths.into_iter().map(|path| Found { path, is_named: false, is_listed: false }).collect()
}

/// Replaces each Lowestoft index file with the files that it lists. Their names may differ in letter case.
fn follow_index_files(mut found: Vec<Found>, draft: &mut Draft) -> Vec<Found> {
    for index in found.iter().map(|file| file.path.clone()).collect::<Vec<_>>() {
        let Some(names) = InputFile::read(&index).ok().and_then(|file| listed_files(&file.text)) else {
            continue;
        };
        let beside =
            files_in(index.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new(".")));
        found.retain(|file| file.path != index);
        draft.record(&name_of(&index), "", "the list of Lowestoft files");
        for name in names.iter().map(|name| name.rsplit(['/', '\\']).next().unwrap_or(name)) {
            match beside.iter().map(|path| name_of(path)).find(|other| other.eq_ignore_ascii_case(name)) {
                Some(actual) => {
                    let path = index.with_file_name(actual);
                    found.retain(|file| file.path != path);
                    found.push(Found { path, is_named: true, is_listed: true });
                }
                None if name.contains('.') => {
                    draft.record(name, "", "not used: the index file lists it, but it is not there")
                }
                None => {}
            }
        }
    }
    found
}

/// Returns whether a file's name or first lines show that it is an input, so that a failure to read it matters.
fn is_recognised(file: &InputFile, stem: &str) -> bool {
    let is_a_year =
        |word: &str| word.len() == 4 && word.parse().is_ok_and(|year: u32| (1800..2200).contains(&year));
    let has_years = file.text.split(|c: char| !c.is_ascii_digit() && c != '.').any(is_a_year);
    let has_a_role = meaning_of_file(stem) != Meaning::Unknown
        || AGE_INPUTS.iter().any(|input| mentions(stem, input.names));
    let has_an_exact_name = AGE_INPUTS.iter().any(|input| is_one_of(stem, input.names))
        || is_one_of(stem, "survey cpue index se");
    Contents::has_a_known_format(file)
        || has_an_exact_name
        || (has_a_role && has_years)
        || file.check_is_text().is_err()
}

/// Reads a table. If a usual negative code is all that prevents that, the code becomes a missing value.
fn read(file: &InputFile, part: Option<&str>, draft: &mut Draft) -> Result<Contents> {
    Contents::of(file, part, &scope(&draft.data)?).or_else(|error| {
        for code in MISSING_CODES
            .into_iter()
            .filter(|code| error.without_place().contains(&format!("negative ({code})")))
        {
            draft.assume_missing(code as f64);
            if let Ok(contents) = Contents::of(file, part, &scope(&draft.data)?) {
                return Ok(contents);
            }
        }
        Err(error)
    })
}

impl Sources {
    /// Reads the given files and folders. `scenario_folder` is where the scenario will be written.
    pub fn read(
        paths: &[PathBuf],
        scenario_folder: &Path,
        choices: &Choices,
        draft: &mut Draft,
    ) -> Drafted<Self> {
        let (mut sources, mut first_error) = (Self::default(), None);
        let found = follow_index_files(paths.iter().flat_map(|given| find(given)).collect(), draft);
        for Found { path, is_named, is_listed } in found {
            let (whole, part) = without_part(&path);
            let file_path = path_in_scenario(whole, scenario_folder);
            if choices.role_of(&file_path, None) == Some(Role::Unused) {
                draft.record(&name_of(whole), "", "not used, as --role says");
                continue;
            }
            let file = InputFile::given(whole)?;
            let file_stem = whole.file_stem().unwrap_or_default().to_string_lossy();
            if sources.take_side_table(&file, &file_stem) {
                continue;
            }
            let sheets = sheets_with_tables(&file, &scope(&draft.data)?.dialect).unwrap_or_default();
            let has_sheets = part.is_none() && sheets.len() > 1;
            for part in if has_sheets {
                sheets.iter().map(|sheet| Some(sheet.as_str())).collect()
            } else {
                vec![part]
            } {
                let (suffix, stem) =
                    (part.map_or(String::new(), |part| format!("#{part}")), part.unwrap_or(&file_stem));
                let (path, name) = (format!("{file_path}{suffix}"), name_of(whole) + &suffix);
                let role = choices.role_of(&path, None);
                match read(&file, part, draft) {
                    _ if role == Some(Role::Unused) => draft.record(&name, "", "not used, as --role says"),
                    Ok(contents) => {
                        sources.tables.push(Source { path, name, stem: stem.into(), contents, is_listed })
                    }
                    Err(error)
                        if (is_named && !has_sheets) || role.is_some() || is_recognised(&file, stem) =>
                    {
                        return Err(error.with_note(HOW_TO_SET).into());
                    }
                    Err(error) => {
                        first_error.get_or_insert(error);
                        draft.record(&name, "", "not used: it is not a table by year");
                    }
                }
            }
        }
        first_error
            .filter(|_| sources.tables.is_empty())
            .map_or(Ok(sources), |error| Err(error.with_note(HOW_TO_SET).into()))
    }

    fn take_side_table(&mut self, file: &InputFile, stem: &str) -> bool {
        let header = file.text.lines().next().unwrap_or_default();
        let place = match () {
            () if is_one_of(stem, "surveytime surveytimes survey_time") => &mut self.survey_times,
            () if ["Stock", "Resilience"].iter().all(|column| header.contains(column)) => {
                &mut self.cmsy_stocks
            }
            () => return false,
        };
        *place = comma_separated(file).ok().map(|rows| SideTable { name: name_of(&file.path), rows });
        place.is_some()
    }
}

impl SideTable {
    /// Returns the cells under a heading.
    pub fn column(&self, heading: &str) -> Vec<&str> {
        let position = self
            .rows
            .first()
            .and_then(|header| header.iter().position(|name| name.eq_ignore_ascii_case(heading)));
        position.map_or(Vec::new(), |position| {
            self.rows[1..].iter().map(|row| row.get(position).map_or("", String::as_str)).collect()
        })
    }
}

/// Returns a file's path as a scenario in `scenario_folder` writes it: relative if the file lies within that folder.
pub fn path_in_scenario(file: &Path, scenario_folder: &Path) -> String {
    let relative = file.strip_prefix(scenario_folder).map(Path::to_owned).or(std::path::absolute(file));
    relative.unwrap_or(file.into()).to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
