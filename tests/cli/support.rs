//! Running the program in a scratch folder, and reading its tables.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::rc::Rc;
use tempfile::TempDir;

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(&path).unwrap_or_else(|error| panic!("{}: {error}", path.as_ref().display()))
}

/// A small stochastic evaluation, which tests add to or override.
pub const BASE: &str = r#"[data]
file = "swordfish.csv"
indices.cpue = {}

[estimators.schaefer]
model = "production"
priors.r = { kind = "lognormal", median = 0.42, sigma = 0.4 }

[operating_models.base]
from = "estimators.schaefer"
errors.process = { kind = "lognormal", sigma = 0.1 }
errors.observation.cpue = { kind = "lognormal", sigma = 0.2 }

[procedures.hockey]
estimator = "schaefer"
rule = { kind = "hockey-stick", f_target = 0.8, f_min = 0.1, b_trigger = 1.0, b_limit = 0.4 }

[simulation]
replicates = 40
years = 12
"#;

/// `BASE`, with a truth that is drawn from the bootstrap `boot`.
pub fn bootstrapped() -> String {
    BASE.replace("from = \"estimators.schaefer\"", "from = \"uncertainty.boot\"")
        + "[uncertainty.boot]\nestimator = 'schaefer'\nmethod = 'bootstrap'\nreplicates = 60\n"
}

pub fn sha256(bytes: impl AsRef<[u8]>) -> String {
    <sha2::Sha256 as sha2::Digest>::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Swordfish, with one estimator named `fit` and nothing else.
pub const FIT: &str =
    "data = { file = 'swordfish.csv', indices.cpue = {} }\n[estimators.fit]\nmodel = 'production'\n";

/// A working folder that holds the test data.
pub struct Desk(Rc<TempDir>);

pub struct Run {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
    pub out: PathBuf,
    _folder: Rc<TempDir>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Row(HashMap<String, String>);

impl Desk {
    pub fn new() -> Self {
        let desk = Self(TempDir::new().unwrap().into());
        for file in std::fs::read_dir(repository("tests/data")).unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), desk.0.path().join(file.file_name())).unwrap();
        }
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), text).unwrap();
    }

    /// Writes a file again with a change, which must find its place.
    pub fn edit(&self, name: &str, from: &str, to: &str) {
        let text = read(self.path(name));
        assert!(text.contains(from), "{from} is not in {name}");
        self.write(name, text.replacen(from, to, 1));
    }

    pub fn mse_with(&self, variables: &[(&str, &str)], arguments: &[&str]) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_mse"));
        let output = command
            .current_dir(self.0.path())
            .env_clear()
            .envs(variables.iter().copied())
            .args(arguments)
            .output()
            .unwrap();
        let out = arguments
            .iter()
            .position(|&argument| argument == "--out")
            .map_or("results/scenario", |i| arguments[i + 1]);
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Run {
            status: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
            out: self.path(out),
            _folder: self.0.clone(),
        }
    }

    pub fn mse(&self, arguments: &[&str]) -> Run {
        self.mse_with(&[], arguments)
    }

    /// Runs a scenario file into a folder of its own, with `--set` overrides.
    pub fn try_file(&self, path: &Path, sets: &[&str]) -> Run {
        let out = format!("out-{}", std::fs::read_dir(self.0.path()).unwrap().count());
        let sets = sets.iter().flat_map(|set| ["--set", set]);
        self.mse(&["run", path.to_str().unwrap(), "--out", &out].into_iter().chain(sets).collect::<Vec<_>>())
    }

    /// Gives a scenario to any command, with a folder of its own unless the options name one.
    pub fn command(&self, command: &str, scenario: &str, options: &[&str]) -> Run {
        self.write("scenario.toml", scenario);
        let out = ["--out", &format!("out-{}", std::fs::read_dir(self.0.path()).unwrap().count())];
        self.mse(
            &[
                &[command, "scenario.toml"][..],
                if options.contains(&"--out") { &[] } else { &out[..] },
                options,
            ]
            .concat(),
        )
    }

    pub fn try_run(&self, scenario: &str, sets: &[&str]) -> Run {
        self.write("scenario.toml", scenario);
        self.try_file(Path::new("scenario.toml"), sets)
    }

    #[track_caller]
    pub fn run(&self, scenario: &str, sets: &[&str]) -> Run {
        self.try_run(scenario, sets).succeeded()
    }

    #[track_caller]
    pub fn run_shipped(&self, path: &str, sets: &[&str]) -> Run {
        self.try_file(&repository(path), sets).succeeded()
    }
}

impl Run {
    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert_eq!(self.status, Some(0), "{}", self.stderr);
        self
    }

    /// Checks for exit status 2, no result, and a message with all these parts.
    #[track_caller]
    pub fn refused(&self, parts: &[&str]) {
        assert_eq!(self.status, Some(2), "{parts:?}: {}", self.stderr);
        assert!(!self.out.join("manifest.json").exists());
        self.says(parts);
    }

    #[track_caller]
    pub fn says(&self, parts: &[&str]) {
        for part in parts {
            assert!(self.stderr.contains(part), "`{part}` is not in:\n{}", self.stderr);
        }
    }

    pub fn text(&self, file: &str) -> String {
        read(self.out.join(file))
    }

    /// The rows of a table that match a filter such as `procedure=hockey year=1999`.
    pub fn rows(&self, table: &str, filter: &str) -> Vec<Row> {
        let wanted: Vec<(&str, &str)> =
            filter.split_whitespace().map(|pair| pair.split_once('=').unwrap()).collect();
        let mut rows = table_at(&self.out.join(format!("{table}.csv")));
        rows.retain(|row| wanted.iter().all(|(column, value)| row.text(column) == *value));
        rows
    }

    pub fn column(&self, table: &str, filter: &str, column: &str) -> Vec<f64> {
        self.rows(table, filter).iter().map(|row| row.number(column)).collect()
    }

    #[track_caller]
    pub fn row(&self, table: &str, filter: &str) -> Row {
        let mut rows = self.rows(table, filter);
        assert_eq!(rows.len(), 1, "{filter} in {table}");
        rows.remove(0)
    }

    #[track_caller]
    pub fn value(&self, table: &str, filter: &str) -> f64 {
        self.row(table, filter).number("value")
    }

    #[track_caller]
    pub fn estimate(&self, filter: &str) -> f64 {
        self.value("estimates", &format!("quantity={filter}"))
    }

    /// Checks estimates, each given by a filter that starts with its quantity.
    #[track_caller]
    pub fn estimates(&self, expected: &[(&str, f64)], tolerance: f64) {
        for (filter, expected) in expected {
            close(self.estimate(filter), *expected, tolerance);
        }
    }

    #[track_caller]
    pub fn ends(&self, filter: &str) -> [f64; 2] {
        let row = self.row("intervals", filter);
        [row.number("lower"), row.number("upper")]
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    /// The content of every file in the result folder, by its path there.
    pub fn files(&self) -> std::collections::BTreeMap<PathBuf, Vec<u8>> {
        let entries = |folder: &Path| {
            std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>()
        };
        let paths = entries(&self.out)
            .into_iter()
            .flat_map(|path| if path.is_dir() { entries(&path) } else { vec![path] });
        paths
            .map(|path| (path.strip_prefix(&self.out).unwrap().to_owned(), std::fs::read(path).unwrap()))
            .collect()
    }

    /// The manifest's hash of every table.
    pub fn hashes(&self) -> serde_json::Value {
        serde_json::from_str::<serde_json::Value>(&self.text("manifest.json")).unwrap()["tables"].clone()
    }

    /// Checks that nothing shown or written is NaN or infinite.
    #[track_caller]
    pub fn is_finite(&self) {
        let files = self
            .files()
            .into_iter()
            .filter(|(name, _)| !name.starts_with("inputs"))
            .map(|(_, bytes)| String::from_utf8(bytes).unwrap());
        for text in files.chain([self.stdout.clone(), self.stderr.clone()]) {
            let stray = text
                .split(|c: char| !c.is_ascii_alphabetic() && c != '_')
                .find(|word| ["NaN", "inf"].contains(word) || word.ends_with("NaN"));
            assert_eq!(stray, None, "in {}", &text[..text.len().min(60)]);
        }
    }
}

pub fn table_at(path: &Path) -> Vec<Row> {
    csv::Reader::from_path(path).unwrap().into_deserialize().map(|row| Row(row.unwrap())).collect()
}

impl Row {
    pub fn text(&self, column: &str) -> &str {
        &self.0[column]
    }

    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        self.text(column).parse().unwrap_or_else(|_| panic!("{column} in {self:?}"))
    }
}

/// Checks a value to a relative tolerance.
#[track_caller]
pub fn close(value: f64, expected: f64, tolerance: f64) {
    assert!(
        (value - expected).abs() <= tolerance * expected.abs() + 1e-13,
        "{value} is not within {tolerance} of {expected}"
    );
}

/// Checks that two lists have the same length, which is not zero, and agree to a relative tolerance.
#[track_caller]
pub fn all_close(values: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        !values.is_empty() && values.len() == expected.len(),
        "{} and {} values",
        values.len(),
        expected.len()
    );
    for (&value, &expected) in values.iter().zip(expected) {
        close(value, expected, tolerance);
    }
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

pub fn sd(values: &[f64]) -> f64 {
    let centre = mean(values);
    (values.iter().map(|value| (value - centre) * (value - centre)).sum::<f64>() / (values.len() - 1) as f64)
        .sqrt()
}

pub fn standard_error(values: &[f64]) -> f64 {
    sd(values) / (values.len() as f64).sqrt()
}

/// Returns the overrides that make a drafted scenario quick to run.
pub fn few_replicates(scenario: &str) -> Vec<&'static str> {
    let sets = [
        ("[simulation]", "simulation.replicates=8"),
        ("[simulation]", "simulation.years=4"),
        ("[uncertainty.bootstrap", "uncertainty.bootstrap.replicates=8"),
    ];
    sets.into_iter().filter(|(table, _)| scenario.contains(table)).map(|(_, set)| set).collect()
}
