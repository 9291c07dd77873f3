//! An operating model whose numbers, biology and selectivity come from tables, as another program exported them.

use super::age::{AgeDynamics, AgeStock, KnownHistory, LifeCycle, Structure};
use super::per_recruit::ProxySettings;
use super::records::{Records, Summarised, not_loaded};
use super::recruitment::{CurveSettings, Recruitment};
use super::reference_points::ReferencePoints;
use super::settings::PopulationSettings;
use super::stock::{Conditions, Stock};
use super::tabulated::{Columns, Tabulated};
use crate::data::{Data, Reader, Supplied};
use crate::error::Result;
use crate::math::{Batch, Lanes};
use crate::problem::{Checked, Problem, Under};
use crate::units::{percent, rounded};
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::PathBuf;
use std::sync::Arc;

/// A supplied reference point that differs from the stock's own by more than this share gets a warning.
const REFERENCE_TOLERANCE: f64 = 0.01;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// A table with a row for each `year` and `age`, and for each `replicate` if they differ. The history is the years that have an F. The last row of each quantity serves all later years.
    file: Option<PathBuf>,
    #[serde(flatten)]
    columns: Columns,
    /// Whether the last age is a plus group. By default it is.
    plus_group: Option<bool>,
    /// The stock-recruit curve.
    recruitment: RecruitmentSettings,
    /// Reference points to use in place of those of the stock's own equilibrium.
    reference_points: Option<SuppliedPoints>,
    #[serde(flatten)]
    proxy: ProxySettings,
    #[serde(skip)]
    tables: Option<Arc<Tabulated>>,
    #[serde(skip)]
    records: Option<Arc<Records>>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct RecruitmentSettings {
    #[serde(flatten)]
    curve: CurveSettings<Supplied>,
    /// The unfished recruitment.
    r0: Supplied,
    /// The unfished spawning biomass of the curve. By default it is r0 times the unfished spawning biomass per recruit in the first year.
    s0: Option<Supplied>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
struct SuppliedPoints {
    /// The maximum sustainable yield.
    msy: Supplied,
    /// The spawning biomass at MSY.
    b_msy: Supplied,
    /// The fully selected F at MSY.
    f_msy: Supplied,
    /// The unfished spawning biomass. By default that of the stock's own equilibrium.
    b_unfished: Option<Supplied>,
}

impl Settings {
    /// Returns each value that a table may supply, with its key.
    fn supplied(&mut self) -> Vec<([&'static str; 2], &mut Supplied)> {
        let RecruitmentSettings { curve, r0, s0 } = &mut self.recruitment;
        let of_curve =
            [("r0", r0)].into_iter().chain(s0.as_mut().map(|s0| ("s0", s0))).chain(curve.shape_mut());
        let points =
            self.reference_points.iter_mut().flat_map(|SuppliedPoints { msy, b_msy, f_msy, b_unfished }| {
                [("msy", msy), ("b_msy", b_msy), ("f_msy", f_msy)]
                    .into_iter()
                    .chain(b_unfished.as_mut().map(|value| ("b_unfished", value)))
            });
        of_curve
            .map(|(key, value)| (["recruitment", key], value))
            .chain(points.map(|(key, value)| (["reference_points", key], value)))
            .collect()
    }

    /// Returns the stock with the reference points of its own equilibrium.
    fn stock_with_computed_points(&self, tables: &Arc<Tabulated>, batch: Option<Batch>) -> Checked<AgeStock> {
        let (in_lanes, first_year) = (Arc::new(tables.in_lanes(batch)), tables.history.start);
        let structure = Structure::simple(tables.ages.clone(), self.plus_group.unwrap_or(true));
        let cycle = LifeCycle::new(Arc::new(structure), in_lanes.clone(), 1.0.into());
        let RecruitmentSettings { curve, r0, s0 } = &self.recruitment;
        let curve =
            curve.as_ref().given_curve(|_, value| Ok(value.in_lanes(batch))).under(&["recruitment"])?;
        let r0 = r0.in_lanes(batch);
        let unfished_spr = s0
            .as_ref()
            .map_or_else(|| cycle.unfished_ssb_per_recruit(first_year), |s0| s0.in_lanes(batch) / r0);
        let dynamics = AgeDynamics::new(
            cycle,
            Recruitment::new(curve, r0, unfished_spr),
            self.proxy.basis_of_given_stock()?,
        );
        let numbers = in_lanes.numbers(first_year).ok_or_else(not_loaded)?;
        Ok(AgeStock::following(Arc::new(dynamics), first_year, &numbers, in_lanes))
    }

    fn points(&self, computed: ReferencePoints, batch: Option<Batch>) -> ReferencePoints {
        self.reference_points.as_ref().map_or(computed, |SuppliedPoints { msy, b_msy, f_msy, b_unfished }| {
            ReferencePoints {
                msy: msy.in_lanes(batch),
                b_msy: b_msy.in_lanes(batch),
                f_msy: f_msy.in_lanes(batch),
                b_unfished: b_unfished.as_ref().map_or(computed.b_unfished, |value| value.in_lanes(batch)),
            }
        })
    }

    /// Returns the records of the first replicate.
    fn records_of(&self, tables: &Tabulated, mut stock: AgeStock) -> Records {
        let (computed, used) = (stock.reference_points(), self.points(stock.reference_points(), None));
        let catch = tables
            .history
            .clone()
            .map(|_| stock.advance(&Lanes::ZERO.into(), &Conditions::EXPECTED).catch.first())
            .collect();
        let points = [
            ("msy", used.msy, computed.msy),
            ("b_msy", used.b_msy, computed.b_msy),
            ("f_msy", used.f_msy, computed.f_msy),
        ];
        let points = points.map(|(quantity, used, computed)| (quantity, used.first(), computed.first()));
        let differ =
            points.iter().filter(|(_, used, computed)| (computed / used - 1.0).abs() > REFERENCE_TOLERANCE);
        let differences: Vec<String> = differ
            .map(|(name, used, computed)| {
                format!("{name} is {} against {}", rounded(*used, 4), rounded(*computed, 4))
            })
            .collect();
        let mut warnings = Vec::from_iter((!differences.is_empty()).then(|| {
            format!("the supplied reference points are used, but they differ from those of this stock's own equilibrium: {}.", differences.join("; "))
        }));
        warnings.extend(tables.largest_survival_error(self.plus_group.unwrap_or(true)).filter(|(_, error)| *error > REFERENCE_TOLERANCE).map(|(year, error)| {
            format!("the numbers of {year} differ by {} from the survivors of the year before. Check the columns, unless the source has process error in survival, which the projection lacks.", percent(error))
        }));
        let is_supplied = self.reference_points.is_some();
        let summary = points.map(|(quantity, used, _)| Summarised {
            quantity,
            series: String::new(),
            source: is_supplied.then_some(used),
            value: used,
        });
        Records {
            first_year: tables.history.start,
            catch,
            summary: summary.into(),
            warnings,
            ..Records::default()
        }
    }
}

impl PopulationSettings for Settings {
    fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        if let Some(proxy) = self.proxy.given().filter(|_| self.reference_points.is_some()) {
            return reader.at(key, Err(Problem::no_effect(proxy, "the reference points are supplied")));
        }
        let tables = Arc::new(self.columns.read(self.file.as_deref(), key, reader)?);
        self.supplied()
            .into_iter()
            .try_for_each(|(names, value)| value.load(&[key, &names].concat(), reader))?;
        let stock = reader.at(key, self.stock_with_computed_points(&tables, None))?;
        self.records = Some(Arc::new(self.records_of(&tables, stock)));
        self.tables = Some(tables);
        Ok(())
    }

    fn is_imported(&self) -> bool {
        true
    }

    fn records(&self) -> Option<Arc<Records>> {
        self.records.clone()
    }

    fn varies_by_replicate(&self) -> bool {
        self.tables.as_ref().is_some_and(|tables| tables.is_by_replicate())
            || self.clone().supplied().iter().any(|(_, value)| value.is_by_replicate())
    }

    fn has_supplied_reference_points(&self) -> bool {
        self.reference_points.is_some()
    }

    fn stock(&self, _: &Data, batch: Option<Batch>) -> Checked<Box<dyn Stock>> {
        let mut stock =
            self.stock_with_computed_points(self.tables.as_ref().ok_or_else(not_loaded)?, batch)?;
        Arc::make_mut(&mut stock.dynamics).points = self.points(stock.reference_points(), batch);
        Ok(Box::new(stock))
    }
}
