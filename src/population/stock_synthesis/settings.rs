//! The scenario's keys for an operating model that is imported from Stock Synthesis.

use super::import::{Imported, TOLERANCE};
use super::report::decompressed;
use crate::data::{Data, InputFile, Literal, Reader};
use crate::error::{Error, Result};
use crate::math::Batch;
use crate::population::age::{Division, Structure};
use crate::population::per_recruit::ProxySettings;
use crate::population::records::{Records, not_loaded};
use crate::population::settings::PopulationSettings;
use crate::population::stock::Stock;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Probability, Share, percent, rounded};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;
use std::sync::Arc;

/// The names under which a folder holds its report.
pub const REPORT_FILES: [&str; 2] = ["Report.sso", "Report.sso.gz"];

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// A Report.sso, plain or gzipped, or its folder. A pattern such as "grid/*/Report.sso" declares one operating model for each match, and a wildcard written as {name} also gives the level of that factor.
    report: Reports,
    /// Each fleet's share of the TAC, relative to the other shares. A fleet that is left out does not fish. By default the fleets keep the proportions of their benchmark F.
    allocation: Option<IndexMap<String, NonNegative>>,
    /// The largest relative difference that is accepted between the replayed and the printed biomass and catches. By default 0.0001.
    tolerance: Option<Probability>,
    /// The share of the fish that die when a procedure's minimum length makes a fleet release them.
    discard_mortality: Option<Share>,
    #[serde(flatten)]
    proxy: ProxySettings,
    #[serde(skip)]
    loaded: Option<Loaded>,
}

/// The operating model, once its report is read.
#[derive(Clone)]
struct Loaded {
    /// The stock at the start of its history.
    stock: Arc<dyn Stock>,
    records: Arc<Records>,
    fleets: Vec<String>,
}

impl std::fmt::Debug for Loaded {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_struct("Loaded").finish_non_exhaustive()
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(untagged)]
#[schemars(inline)]
enum Reports {
    One(PathBuf),
    /// The reports of a grid by name, which is the form that a pattern is expanded to.
    Named(#[schemars(extend("minProperties" = 1))] IndexMap<String, NamedReport>),
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct NamedReport {
    /// The report, or its folder.
    file: PathBuf,
    /// The report's level of each factor.
    #[serde(default)]
    factors: IndexMap<String, Literal>,
}

impl Settings {
    /// Returns the name, the factors and the settings of each report in a grid.
    pub fn members(&self) -> Option<impl Iterator<Item = (String, IndexMap<String, Literal>, Self)>> {
        let Reports::Named(reports) = &self.report else { return None };
        let member = |(name, report): (&String, &NamedReport)| {
            let settings =
                Self { report: Reports::Named([(name.clone(), report.clone())].into()), ..self.clone() };
            (name.clone(), report.factors.clone(), settings)
        };
        (!reports.is_empty()).then(|| reports.iter().map(member))
    }

    fn open(&self, key: &[&str], reader: &mut Reader) -> Result<InputFile> {
        let (parts, path) = match &self.report {
            Reports::One(path) => (vec!["report"], path),
            Reports::Named(reports) => {
                let (name, report) = reader.at(
                    key,
                    reports.first().ok_or_else(|| {
                        Problem::new("this names no report", "give the path of a Report.sso").at("report")
                    }),
                )?;
                (vec!["report", name, "file"], &report.file)
            }
        };
        decompressed(reader.open_within(&[key, &parts].concat(), path, &REPORT_FILES)?)
    }

    fn apply_to(&self, structure: &mut Structure) -> Checked<()> {
        structure
            .fleets
            .iter_mut()
            .for_each(|fleet| fleet.discard_mortality = self.discard_mortality.map(|share| share.0));
        let Some(shares) = &self.allocation else { return Ok(()) };
        let names = || structure.fleets.iter().map(|fleet| &*fleet.name);
        if let Some(unknown) = shares.keys().find(|name| !names().any(|known| known == *name)) {
            return Err(Problem::unknown("fishing fleet", unknown, names()).under(&["allocation", unknown]));
        }
        if shares.values().all(|share| share.0 == 0.0) {
            return Err(Problem::new(
                "no fleet has a share of the TAC",
                "give at least one fleet a share above zero",
            )
            .at("allocation"));
        }
        structure.division = Division::Catch;
        structure
            .fleets
            .iter_mut()
            .for_each(|fleet| fleet.share = shares.get(&*fleet.name).map_or(0.0, |share| share.0));
        Ok(())
    }

    /// Refuses a replay that is further from the report than `tolerance`, and warns of one that only `tolerance` allows.
    fn check_replay(&self, records: &mut Records, file: &InputFile) -> Result<()> {
        let Some(worst) =
            records.replay.iter().max_by(|a, b| a.relative_difference().total_cmp(&b.relative_difference()))
        else {
            return Ok(());
        };
        let (difference, fleet) = (
            worst.relative_difference(),
            if worst.series.is_empty() { String::new() } else { format!(" of `{}`", worst.series) },
        );
        if difference <= TOLERANCE.min(self.tolerance.map_or(1.0, |tolerance| tolerance.0)) {
            return Ok(());
        }
        let (value, gap) = if difference.is_finite() {
            (rounded(worst.value, 6), percent(difference))
        } else {
            ("no number".into(), "100%".into())
        };
        let cause = match worst.quantity {
            "landings" => " The printed age-length key may describe the forecast, and not the history.",
            _ => " The report may have been edited, or the model may use a feature that is not imported.",
        };
        let finding = format!(
            "replaying the history gives {value} for the {}{fleet} in {}, but the report has {}, a difference of {gap}.{cause}",
            worst.quantity,
            worst.year,
            rounded(worst.source, 6)
        );
        if self.tolerance.is_some_and(|tolerance| difference <= tolerance.0) {
            records.warnings.push(format!("{finding} `tolerance` allows this."));
            return Ok(());
        }
        Err(Error::input(
            finding.trim_end_matches('.'),
            file.path.display(),
            match difference < 1.0 {
                true => "use the report unchanged, or set `tolerance` above the difference if you accept it",
                false => "check that the report prints the fecundity, weights and selectivity of every year",
            },
        ))
    }
}

impl PopulationSettings for Settings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let (basis, file) = (reader.at(key, self.proxy.basis_of_given_stock())?, self.open(key, reader)?);
        let mut imported = Imported::read(&file)?;
        self.check_replay(&mut imported.records, &file)?;
        reader.at(key, self.apply_to(&mut imported.structure))?;
        let fleets = imported.structure.fleets.iter().map(|fleet| fleet.name.to_string()).collect();
        let (stock, records) = imported.finish(basis);
        self.loaded = Some(Loaded { stock: Arc::new(stock), records: Arc::new(records), fleets });
        Ok(())
    }

    fn fleets(&self) -> Vec<String> {
        self.loaded.as_ref().map_or(Vec::new(), |loaded| loaded.fleets.clone())
    }

    fn is_imported(&self) -> bool {
        true
    }

    fn records(&self) -> Option<Arc<Records>> {
        self.loaded.as_ref().map(|loaded| loaded.records.clone())
    }

    fn stock(&self, _: &Data, _: Option<Batch>) -> Checked<Box<dyn Stock>> {
        self.loaded.as_ref().map(|loaded| loaded.stock.boxed()).ok_or_else(not_loaded)
    }
}
