//! Drafts the settings of a production model from the data, and from what other tools' files state.

use super::catch::Catches;
use super::choices::Model;
use super::draft::Draft;
use super::sources::{SideTable, Sources};
use crate::data::{AspicSettings, Contents, Origin};
use crate::math::{ln, mean};
use crate::units::shortened;

/// A stock is taken as already fished if its first catches are above this share of the largest.
const LARGE_FIRST_CATCH: f64 = 0.25;
/// A production model needs at least this many index values in the years of the catch.
const FEWEST_FITTED_VALUES: usize = 6;

fn lognormal(median: f64, sigma: f64) -> toml::Table {
    let numbers = [("median", median), ("sigma", sigma)]
        .map(|(key, value)| (key.to_owned(), shortened(value, 3).into()));
    [("kind".to_owned(), "lognormal".into())].into_iter().chain(numbers).collect()
}

/// Returns a lognormal prior that has about 95% of its mass between `low` and `high`.
fn within(low: f64, high: f64) -> toml::Table {
    lognormal((low * high).sqrt(), ln(high / low) / 4.0)
}

/// The row of CMSY's ID file that describes the chosen stock.
pub struct CmsyStock<'a> {
    table: &'a SideTable,
    row: usize,
}

impl<'a> CmsyStock<'a> {
    pub fn find(sources: &'a Sources) -> Option<Self> {
        let table = sources.cmsy_stocks.as_ref()?;
        let stock = sources.tables.iter().find_map(|source| {
            let Contents::Yearly(catches) = &source.contents else { return None };
            Some(catches.levels(catches.column("stock").ok()?)).filter(|stocks| stocks.len() == 1)
        })?;
        Some(Self { table, row: table.column("Stock").iter().position(|name| *name == stock[0])? })
    }

    fn text(&self, heading: &str) -> Option<&str> {
        self.table.column(heading).get(self.row).copied()
    }

    fn range(&self, low: &str, high: &str) -> Option<[f64; 2]> {
        let [low, high] = [low, high].map(|heading| self.text(heading)?.parse().ok());
        Some([low?, high?]).filter(|&[low, high]| 0.0 < low && low < high && high < 1e4)
    }

    /// Sets `data.years` to the years that CMSY analyses, unless the user has chosen them.
    pub fn select_years(&self, draft: &mut Draft) {
        draft.record(&self.table.name, "", "CMSY's years, and its priors on r and on the initial depletion");
        if let Some(years) = self.range("StartYear", "EndYear").filter(|_| !draft.data.contains_key("years"))
        {
            draft.set("years", years.map(|year| year as i64).to_vec());
        }
    }

    /// Returns the range of r, or else the range for the stock's resilience (Froese et al. 2017).
    fn r_range(&self) -> Option<[f64; 2]> {
        self.range("r.low", "r.hi").or(match self.text("Resilience")?.to_lowercase().as_str() {
            "high" => Some([0.6, 1.5]),
            "medium" => Some([0.2, 0.8]),
            "low" => Some([0.05, 0.5]),
            "very low" => Some([0.015, 0.1]),
            _ => None,
        })
    }
}

fn follow_aspic(settings: &AspicSettings, draft: &mut Draft) {
    match settings.shape.as_str() {
        "FOX" => draft.set_estimator("shape", "fox"),
        "GENFIT" | "GENGRID" => draft.set_estimator("shape", "estimate"),
        _ => draft.set_estimator("dynamics", "continuous"),
    }
    if settings.objective == "LAV" {
        draft.set_estimator("likelihood", "least-absolute");
    }
    draft.set_estimator(
        "initial_depletion",
        settings.fixed_depletion.map_or("estimate".into(), toml::Value::from),
    );
    settings.k_bounds.into_iter().for_each(|bounds| draft.set_estimator("bounds.k", bounds.to_vec()));
    for index in draft.indices.clone() {
        index.fixed_q.into_iter().for_each(|q| draft.set_estimator(&format!("fixed.q.{}", index.name), q));
        index
            .fixed_sigma
            .into_iter()
            .for_each(|sigma| draft.set_estimator(&format!("fixed.sigma.{}", index.name), sigma));
    }
    draft.assume("estimator", "The model follows the ASPIC file's shape, objective, B1/K, series weights and bounds on K. It is conditioned on the catch, and does not use the file's starting values or other bounds.");
}

/// Records the defaults that a draft takes from SPiCT or JABBA.
fn assume_original_defaults(draft: &mut Draft) {
    draft.indices.iter_mut().for_each(|index| index.set("timing", "start"));
    draft.assume("indices.timing", "Each index is assumed to measure the biomass at the start of its year, as the original program takes it. Give its real time as a share of the year, such as 0.5 for a fishery's catch rate.");
    draft.assume("priors", "Every prior that is not listed is the original program's default, and was not chosen for this stock.");
}

fn set_initial_depletion(catches: &Catches, cmsy: Option<&CmsyStock>, draft: &mut Draft) {
    let first = mean(&catches.values().copied().take(3).collect::<Vec<_>>());
    let is_fished = first > LARGE_FIRST_CATCH * catches.values().copied().fold(0.0, f64::max);
    let stated = cmsy.and_then(|stock| stock.range("stb.low", "stb.hi"));
    if stated.is_none() && !is_fished && draft.model != Model::Production {
        draft.set_estimator("priors.initial_depletion", lognormal(0.9, 0.25));
        return draft.assume("priors.initial_depletion", "The stock is assumed to be nearly unfished in the first year, because the first catches are small.");
    }
    if stated.is_none() && !is_fished {
        draft.set_estimator("initial_depletion", 1.0);
        return draft.assume(
            "initial_depletion",
            "The stock is assumed to be unfished in the first year, because the first catches are small.",
        );
    }
    if draft.model == Model::Production {
        draft.set_estimator("initial_depletion", "estimate");
    }
    draft.set_estimator(
        "priors.initial_depletion",
        stated.map_or(lognormal(0.5, 0.5), |[low, high]| within(low, high)),
    );
    if stated.is_none() {
        draft.assume("priors.initial_depletion", "The first catches are large, so the initial depletion is estimated. Its prior is assumed, with a median of 0.5.");
    }
}

/// Sets the estimator's keys. If the data are too short for a fit, the draft gets an assumed operating model.
pub fn add_model(sources: &Sources, catches: &Catches, draft: &mut Draft) {
    let origins = sources.tables.iter().filter_map(|source| {
        if let Contents::Yearly(table) = &source.contents { Some(&table.origin) } else { None }
    });
    let (cmsy, origin) =
        (CmsyStock::find(sources), origins.into_iter().find(|origin| !matches!(origin, Origin::Plain)));
    if draft.indices.iter().all(|index| index.fitted_values < FEWEST_FITTED_VALUES) {
        // A Schaefer stock with r = 0.3 is at B_MSY = K/2 under a catch of MSY = r K / 4.
        draft.assumed_k =
            Some(shortened(4.0 * mean(&catches.values().copied().collect::<Vec<_>>()) / 0.3, 4));
        return draft.assume("operating_model", "The catch and the indices overlap in too few years to fit a model. The whole operating model is assumed: a stock at B_MSY, whose MSY is the mean catch. Its results do not describe your stock.");
    }
    let fitted: Vec<&str> =
        draft.indices.iter().filter(|index| index.is_fitted()).map(|index| index.name.as_str()).collect();
    if fitted.len() < draft.indices.len() {
        draft.set_estimator("indices", toml::Value::from(fitted));
    }
    let natural_mortality = match origin {
        Some(Origin::Aspic(settings)) if draft.model == Model::Production => {
            return follow_aspic(settings, draft);
        }
        Some(Origin::OpenMse(settings)) => {
            if let Some(unit) = &settings.unit {
                draft.data.entry("unit").or_insert(unit.as_str().into());
            }
            settings.natural_mortality
        }
        _ => None,
    };
    if draft.model != Model::Spict {
        draft.set_estimator("shape", "schaefer");
        draft.assume("shape", "The production curve is assumed to be Schaefer's.");
    }
    // SPiCT can estimate the initial depletion without a prior, and ICES starts from that default.
    if draft.model != Model::Spict || cmsy.is_some() {
        set_initial_depletion(catches, cmsy.as_ref(), draft);
    }
    let prior = match (cmsy.and_then(|stock| stock.r_range()), natural_mortality) {
        (Some([low, high]), _) => Some(within(low, high)),
        (_, Some(m)) => {
            draft.assume(
                "priors.r",
                format!(
                    "The prior on r assumes that F_MSY is near the file's M of {m}, so that r is near 2 M."
                ),
            );
            Some(lognormal(2.0 * m, 0.6))
        }
        (None, None) if draft.model != Model::Production => None,
        (None, None) => {
            draft.assume("priors.r", "A vague prior on r is assumed, with a median of 0.3.");
            Some(lognormal(0.3, 0.8))
        }
    };
    prior.into_iter().for_each(|prior| draft.set_estimator("priors.r", prior));
    if draft.model != Model::Production {
        assume_original_defaults(draft);
    }
}
