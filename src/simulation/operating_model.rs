//! An operating model, checked against the data and ready to simulate.

use super::settings::{History, Horizon, Model, OperatingModelSettings, Source};
use crate::data::{Data, Index, Observations};
use crate::estimation::{Estimator, Fit};
use crate::management::Procedure;
use crate::math::{Batch, exp, ln};
use crate::noise::{Centre, ErrorSettings, Noise, Target};
use crate::population::{
    Catchability, DEFAULT_MAX_HARVEST_RATE, Population, ProductivityChange, RecordedYear,
};
use crate::problem::{Checked, Problem, Under};
use crate::uncertainty::Draws;
use crate::units::{Year, percent, rounded};
use std::sync::Arc;

pub struct OperatingModel {
    pub name: String,
    pub weight: f64,
    /// The stock with given parameters, or that of the best fit.
    base: Population,
    drawn: Option<(Arc<dyn Estimator>, Draws)>,
    pub(super) process: Option<Noise>,
    pub(super) implementation: Option<Noise>,
    pub(super) reporting: Option<Noise>,
    pub(super) surveys: Vec<Survey>,
    pub(super) productivity_change: Option<ProductivityChange>,
    pub(super) max_harvest_rate: f64,
    pub(super) history: History,
}

/// How one index is simulated.
pub(super) struct Survey {
    pub index: usize,
    pub first_year: Year,
    /// The weight of each year from the first, and `None` where the index has no value.
    pub weights: Vec<Option<f64>>,
    pub noise: Option<Noise>,
    pub creep: Option<f64>,
    pub power: Option<f64>,
}

/// What an operating model is built in.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub data: &'a Data,
    pub recorded: &'a Observations,
    pub horizon: &'a Horizon,
    pub procedures: &'a [Procedure],
}

impl Horizon {
    /// An error in the projected years of a series that was not fitted.
    pub fn noise(&self, settings: &ErrorSettings) -> Checked<Noise> {
        let weights = vec![Some(1.0); self.years.len()];
        settings.build(&Target {
            first_year: self.years.start,
            weights: &weights,
            residuals: None,
            default_centre: Centre::Mean,
        })
    }
}

impl OperatingModelSettings {
    /// `fit` is the one that `from` leads to.
    pub fn build(&self, name: &str, context: Context, fit: Option<&Fit>) -> Checked<OperatingModel> {
        let base = self.population(context, fit)?;
        check_survival(&base)?;
        self.check_index_keys(context, &base)?;
        let surveys = (0..context.data.indices.len()).filter(|&index| base.catchability[index].is_some());
        let noise = |settings: &Option<ErrorSettings>, key| {
            settings
                .as_ref()
                .map(|settings| context.horizon.noise(settings))
                .transpose()
                .under(&["errors", key])
        };
        if let Some(change) = &self.productivity_change {
            check_change(change, context.horizon).under(&["productivity_change"])?;
        }
        if self.history == History::Simulated
            && context.data.indices.iter().all(|index| index.records.is_empty())
        {
            return Err(Problem::no_effect("history", "no index has recorded years to simulate"));
        }
        Ok(OperatingModel {
            name: name.to_owned(),
            weight: self.weight.map_or(1.0, |weight| weight.0),
            process: noise(&self.errors.process, "process")?,
            implementation: noise(&self.errors.implementation, "implementation")?,
            reporting: noise(&self.errors.catch, "catch")?,
            surveys: surveys.map(|index| self.survey(index, context, fit)).collect::<Checked<_>>()?,
            productivity_change: self.productivity_change.clone(),
            max_harvest_rate: self.max_harvest_rate.unwrap_or(DEFAULT_MAX_HARVEST_RATE),
            history: self.history,
            base,
            drawn: None,
        })
    }

    fn population(&self, Context { data, recorded, .. }: Context, fit: Option<&Fit>) -> Checked<Population> {
        let mut population = match (&self.source, fit) {
            (_, Some(fit)) => fit.dynamics().under(&["from"])?.population(recorded.all(), &fit.solution.at),
            (Source::Given(Model::Production(settings)), None) => Population {
                first_year: data.first_year,
                stock: Box::new(settings.stock()),
                history: recorded.catch.iter().copied().map(RecordedYear::without_error).collect(),
                catchability: vec![None; data.indices.len()],
            },
            (Source::Fitted { from }, None) => {
                return Err(Problem::new(
                    format!("`{from}` has no fit"),
                    "name an estimator that is fitted to data",
                )
                .at("from"));
            }
        };
        for (name, q) in &self.q {
            let slot = &mut population.catchability[data.index(name).under(&["q", name])?];
            if slot.replace(Catchability::constant(q.0.into())).is_some() {
                return Err(Problem::no_effect(name, "the fit gives this index its catchability").at("q"));
            }
        }
        Ok(population)
    }

    /// Every index that is read must be simulated, and every index that is described too.
    fn check_index_keys(&self, Context { data, procedures, .. }: Context, base: &Population) -> Checked<()> {
        let lacks_q = |index: usize, reason: String| {
            let name = &data.indices[index].name;
            let hint = implied_q(&data.indices[index], base)
                .map_or(String::new(), |q| format!("; the recorded values imply about {}", rounded(q, 3)));
            Problem::new(
                format!("{reason} the index `{name}`, but the operating model has no catchability for it"),
                format!("add `q.{name}`{hint}"),
            )
        };
        let simulated = |index: usize| data.indices[index].projected || self.history == History::Simulated;
        for procedure in procedures {
            if let Some(index) = procedure
                .indices()
                .into_iter()
                .find(|&index| simulated(index) && base.catchability[index].is_none())
            {
                return Err(lacks_q(index, format!("the procedure `{}` reads", procedure.name)));
            }
        }
        let described = (self.errors.observation.keys().map(|name| (vec!["errors", "observation"], name)))
            .chain(self.catchability_creep.keys().map(|name| (vec!["catchability_creep"], name)))
            .chain(self.hyperstability.keys().map(|name| (vec!["hyperstability"], name)))
            .chain(self.q.keys().map(|name| (vec!["q"], name)));
        for (table, name) in described {
            let index = data.index(name).under(&[name]).under(&table)?;
            if !simulated(index) {
                return Err(Problem::no_effect(name, "this index is not projected").under(&table));
            }
            if base.catchability[index].is_none() {
                return Err(lacks_q(index, "this describes".into()).at(name).under(&table));
            }
        }
        Ok(())
    }

    fn survey(
        &self,
        place: usize,
        Context { data, horizon, .. }: Context,
        fit: Option<&Fit>,
    ) -> Checked<Survey> {
        let index = &data.indices[place];
        let past = if self.history == History::Simulated { &index.records[..] } else { &[] };
        let first_year = past.first().map_or(horizon.years.start, |record| record.year);
        let weight = |year: Year| match horizon.years.contains(&year) {
            true => index.projected.then_some(index.future_weight),
            false => past.iter().find(|record| record.year == year).map(|record| record.weight),
        };
        let weights: Vec<Option<f64>> = (first_year..horizon.years.end).map(weight).collect();
        let target = Target {
            first_year,
            weights: &weights,
            residuals: fit.and_then(|fit| fit.residuals_of(place)),
            default_centre: Centre::Median,
        };
        let noise = self.errors.observation.get(&index.name).map(|settings| settings.build(&target));
        let creep = self
            .catchability_creep
            .get(&index.name)
            .map(|creep| creep.as_creep())
            .transpose()
            .under(&["catchability_creep", &index.name])?;
        Ok(Survey {
            index: place,
            first_year,
            noise: noise.transpose().under(&["errors", "observation", &index.name])?,
            weights,
            creep,
            power: self.hyperstability.get(&index.name).map(|power| power.0),
        })
    }
}

fn check_change(change: &ProductivityChange, horizon: &Horizon) -> Checked<()> {
    horizon.check_year(change.year.0).under(&["year"])?;
    match (change.r_multiplier, change.k_multiplier) {
        (None, None) => Err(Problem::new(
            "the change in productivity has no size",
            "give `r_multiplier` or `k_multiplier`",
        )),
        _ => Ok(()),
    }
}

fn check_survival(population: &Population) -> Checked<()> {
    let mut population = population.clone();
    let harvests = population.replay();
    let ends =
        harvests.iter().skip(1).map(|harvest| harvest.start_biomass).chain([population.stock.biomass()]);
    match (population.first_year..)
        .zip(ends)
        .find(|(_, biomass)| !(biomass.above(0.0) & biomass.is_finite()).any())
    {
        Some((year, _)) => Err(Problem::new(
            format!("this stock cannot bear the recorded catches: it dies out in {year}"),
            "make it larger or more productive",
        )),
        None => Ok(()),
    }
}

/// The geometric mean, over an index's recorded values, of each over `expected(year, biomass)`.
fn mean_ratio(index: &Index, population: &Population, expected: impl Fn(Year, f64) -> f64) -> Option<f64> {
    let harvests = population.clone().replay();
    let ratio = |record: &crate::data::Record| {
        let harvest = harvests.get(usize::try_from(record.year - population.first_year).ok()?)?;
        Some(ln(record.value / expected(record.year, harvest.biomass(index.timing).first())))
    };
    let logarithms: Vec<f64> = index.records.iter().filter_map(ratio).collect();
    (!logarithms.is_empty()).then(|| exp(crate::math::mean(&logarithms)))
}

fn implied_q(index: &Index, population: &Population) -> Option<f64> {
    mean_ratio(index, population, |_, biomass| biomass)
}

impl OperatingModel {
    /// Gives each replicate its own parameters. There must be at least one draw.
    pub fn draw_from(&mut self, estimator: Arc<dyn Estimator>, draws: Draws) {
        self.drawn = Some((estimator, draws));
    }

    pub(super) fn population(&self, recorded: &Observations, batch: Batch) -> Population {
        let Some((Some(dynamics), draws)) =
            self.drawn.as_ref().map(|(estimator, draws)| (estimator.dynamics(), draws))
        else {
            return self.base.clone();
        };
        let mut population = dynamics.population(recorded.all(), &draws.for_batch(batch));
        for (drawn, given) in population.catchability.iter_mut().zip(&self.base.catchability) {
            *drawn = drawn.take().or_else(|| given.clone());
        }
        population
    }

    pub fn misreports_catch(&self) -> bool {
        self.reporting.is_some()
    }

    pub fn warnings(&self, Context { data, horizon, procedures, .. }: Context) -> Vec<String> {
        let mut warnings = Vec::new();
        for survey in self
            .surveys
            .iter()
            .filter(|survey| !procedures.is_empty() && survey.weights.iter().any(Option::is_some))
        {
            let index = &data.indices[survey.index];
            if horizon.replicates > 1 && survey.noise.as_ref().is_none_or(Noise::is_silent) {
                warnings.push(format!("the index `{0}` has no observation error, so procedures that read it will look better than they are. Add `errors.observation.{0}`.", index.name));
            }
            let expected = |year, biomass: f64| {
                self.base.catchability[survey.index]
                    .as_ref()
                    .map_or(f64::NAN, |q| q.in_year(year).first() * biomass)
            };
            let ratio = mean_ratio(index, &self.base, expected).filter(|_| self.history == History::Recorded);
            if let Some(ratio) = ratio.filter(|ratio| !(0.75..1.33).contains(ratio)) {
                warnings.push(format!(
                    "the recorded `{}` averages {} of what this model expects, so the index will jump where the simulation starts. Change its `q`, or set `history = \"simulated\"`.",
                    index.name,
                    percent(ratio)
                ));
            }
        }
        warnings
    }
}
