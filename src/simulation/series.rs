//! The observation model: the catchability, weights and observation error with which an operating model
//! simulates each series.

use super::context::Context;
use super::errors::CatchAtAgeError;
use super::settings::{Catchabilities, History, OperatingModelSettings};
use crate::data::{CATCH_AT_AGE, Index, Measure, Record, Supplied};
use crate::estimation::{ErrorSource, Fit};
use crate::math::{Lanes, exp, ln, mean};
use crate::noise::{Centre, ErrorSettings, Noise, Residuals, Target};
use crate::population::{Catchability, Conditions, FittedErrors, Harvest, Population};
use crate::problem::{Checked, Problem, Under};
use crate::units::{Year, rounded};

pub(super) struct SimulatedSeries {
    pub index: usize,
    pub first_year: Year,
    /// The weight of each year from `first_year`, or `None` for a year in which the series has no value.
    pub weights: Vec<Option<f64>>,
    /// The observation error.
    pub noise: Option<Noise>,
    /// Whether the error is that of each replicate's own parameters, in place of `noise`.
    pub has_fitted_error: bool,
    /// The yearly proportional increase in catchability.
    pub creep: Option<f64>,
    /// The hyperstability exponent.
    pub power: Option<Supplied>,
}

impl OperatingModelSettings {
    /// Sets the catchabilities that the scenario gives, and returns a `SimulatedSeries` for every series that
    /// has a catchability.
    pub(super) fn simulated_series(
        &self,
        context: Context,
        base: &mut Population,
        fit: Option<&Fit>,
        errors: Option<&FittedErrors>,
    ) -> Checked<Vec<SimulatedSeries>> {
        let data = context.data;
        for (name, q) in &self.q {
            self.set_catchability(context, base, name, q).under(&["q", name])?;
        }
        for (index, q) in data.indices.iter().zip(&mut base.catchability) {
            if index.name == CATCH_AT_AGE && base.stock.ages().is_some() {
                *q = Some(Catchability::constant(Lanes::ONE));
            }
        }
        self.check_series(context, base)?;
        check_observable(context, base)?;
        let pooled = fit
            .filter(|fit| fit.error_source == ErrorSource::Observation)
            .map_or(Vec::new(), |fit| fit.sources(data));
        let records = self.records();
        let simulated = |position: usize| {
            let pooled = pooled
                .iter()
                .find(|(name, _)| *name == data.indices[position].name)
                .map(|(_, pooled)| pooled);
            let imported = records
                .as_ref()
                .and_then(|records| records.index(&data.indices[position].name))
                .map(|index| &index.error);
            let imported_residuals = imported.and_then(|error| error.residuals.as_ref());
            let (residuals, pooled) = (
                fit.and_then(|fit| fit.residuals_of(position)).or(imported_residuals),
                pooled.or(imported_residuals),
            );
            let is_modelled = self.errors.fitted
                && errors
                    .iter()
                    .flat_map(|errors| &errors.observation)
                    .any(|source| source.series.contains(&position));
            let is_fitted = self.errors.fitted && !is_modelled && (imported.is_some() || pooled.is_some());
            let fitted =
                is_fitted.then(|| ErrorSettings::fitted(imported.map(|error| error.sigma), residuals));
            let simulated = self.build_series(position, context, residuals, pooled, fitted.as_ref())?;
            let is_sampled =
                data.indices[position].name == CATCH_AT_AGE && self.errors.catch_at_age.is_some();
            Ok(SimulatedSeries {
                has_fitted_error: is_modelled && simulated.noise.is_none() && !is_sampled,
                ..simulated
            })
        };
        (0..data.indices.len())
            .filter(|&position| base.catchability[position].is_some())
            .map(simulated)
            .collect()
    }

    fn set_catchability(
        &self,
        Context { data, .. }: Context,
        base: &mut Population,
        name: &str,
        q: &Catchabilities,
    ) -> Checked<()> {
        let positions = data.source(name)?;
        let values = match q {
            _ if name == CATCH_AT_AGE => {
                return Err(Problem::new("the catch has no catchability", "remove it"));
            }
            _ if data.indices[positions[0]].is_of_catch_lengths() => {
                return Err(Problem::new("a length composition has no catchability", "remove it"));
            }
            _ if data.indices[positions[0]].age().is_some() && base.stock.ages().is_none() => {
                return Err(Problem::new(
                    "a stock without ages cannot be surveyed by age",
                    "use `model = \"age\"`",
                ));
            }
            _ if matches!(data.indices[positions[0]].measure, Measure::Lengths { .. })
                && !base.stock.has_lengths() =>
            {
                return Err(Problem::new(
                    "a stock without lengths cannot be surveyed by length",
                    "use `model = \"age-length\"`",
                ));
            }
            _ if positions.iter().all(|&position| base.catchability[position].is_some()) => {
                return Err(Problem::new(
                    "this has no effect: the fit or the report gives this series its catchability",
                    "remove it",
                ));
            }
            Catchabilities::Even(q) => vec![q.0; positions.len()],
            Catchabilities::ByAge(values) if values.len() == positions.len() => {
                values.iter().map(|q| q.0).collect()
            }
            Catchabilities::ByAge(values) => {
                return Err(Problem::new(
                    format!("this has {} values, but `{name}` has {} series", values.len(), positions.len()),
                    "give one catchability for each age, or a single one for all ages",
                ));
            }
        };
        for (position, q) in positions.into_iter().zip(values) {
            base.catchability[position].get_or_insert(Catchability::constant(q.into()));
        }
        Ok(())
    }

    /// Checks that the operating model can simulate every series that a procedure reads or that its own
    /// settings name.
    fn check_series(&self, Context { data, procedures, .. }: Context, base: &Population) -> Checked<()> {
        let lacks_q = |position: usize, reason: String| {
            let index @ Index { name, .. } = &data.indices[position];
            if index.age().is_some() && base.stock.ages().is_none() {
                return Problem::new(
                    format!("{reason} `{name}`, but this stock has no ages"),
                    "use an age-structured operating model",
                );
            }
            let implied =
                mean_ratio(index, base, &base.clone().replay(), &Catchability::constant(Lanes::ONE));
            let hint = implied.map_or(String::new(), |ratio| {
                format!(
                    "; the recorded values imply about {}",
                    rounded(if index.measure == Measure::Effort { 1.0 / ratio } else { ratio }, 3)
                )
            });
            Problem::new(
                format!("{reason} the index `{name}`, but the operating model has no catchability for it"),
                format!("add `q.{name}`{hint}"),
            )
        };
        let simulated =
            |position: usize| data.indices[position].projected || self.history == History::Simulated;
        for procedure in procedures {
            if let Some(position) = procedure
                .indices()
                .into_iter()
                .filter(|&position| simulated(position) && !data.indices[position].is_of_catch_lengths())
                .chain(procedure.catchability().filter(|_| procedure.model().is_none()))
                .find(|&position| base.catchability[position].is_none())
            {
                return Err(lacks_q(position, format!("the procedure `{}` reads", procedure.name)));
            }
        }
        let described =
            (self.errors.observation.keys().map(|name| (vec!["errors", "observation"], name.as_str())))
                .chain(self.catchability_creep.keys().map(|name| (vec!["catchability_creep"], name.as_str())))
                .chain(self.hyperstability.keys().map(|name| (vec!["hyperstability"], name.as_str())))
                .chain(self.q.keys().map(|name| (vec!["q"], name.as_str())))
                .chain(self.errors.catch_at_age.iter().map(|_| (vec!["errors"], CATCH_AT_AGE)));
        for (table, name) in described {
            let positions = data.source(name).under(&[name]).under(&table)?;
            let refusal = match data.indices[positions[0]].measure {
                Measure::Catch { .. } if table != ["errors"] => {
                    Problem::no_effect(name, "the catch at age has only `errors.catch_at_age`")
                }
                Measure::LengthClass { .. } | Measure::MeanLength { .. } => {
                    Problem::no_effect(name, "a length composition has only `errors.lengths`")
                }
                Measure::Effort if table == ["hyperstability"] => {
                    Problem::no_effect(name, "an effort series is not an index of abundance")
                }
                _ if !simulated(positions[0]) => Problem::no_effect(name, "this series is not projected"),
                _ if positions.iter().all(|&position| base.catchability[position].is_none()) => {
                    lacks_q(positions[0], "this key refers to".into()).at(name)
                }
                _ => continue,
            };
            return Err(refusal.under(&table));
        }
        Ok(())
    }

    fn build_series(
        &self,
        position: usize,
        Context { data, horizon, .. }: Context,
        residuals: Option<&Residuals>,
        pooled: Option<&Residuals>,
        fitted: Option<&ErrorSettings>,
    ) -> Checked<SimulatedSeries> {
        let index @ Index { name, .. } = &data.indices[position];
        let weight = |year: Year| match (horizon.years.contains(&year), self.history) {
            (true, _) => index.projected.then_some(index.future_weight),
            (false, History::Simulated) if index.records.is_empty() => Some(index.future_weight),
            (false, History::Simulated) => {
                index.records.iter().find(|record| record.year == year).map(|record| record.weight)
            }
            (false, History::Recorded) => None,
        };
        let first_year = data.years().find(|&year| weight(year).is_some()).unwrap_or(horizon.years.start);
        let weights: Vec<Option<f64>> = (first_year..horizon.years.end).map(weight).collect();
        let (errors, key, default_centre) = match &self.errors.catch_at_age {
            Some(CatchAtAgeError::ByAge(errors)) if name == CATCH_AT_AGE => {
                (Some(errors), &["errors", CATCH_AT_AGE][..], Centre::Mean)
            }
            _ => (self.errors.observation.get(name), &["errors", "observation", name][..], Centre::Median),
        };
        let target =
            Target { first_year, age: index.age(), weights: &weights, residuals, pooled, default_centre };
        Ok(SimulatedSeries {
            index: position,
            first_year,
            noise: errors.or(fitted).map(|errors| errors.build(&target)).transpose().under(key)?,
            has_fitted_error: false,
            creep: self
                .catchability_creep
                .get(name)
                .map(|creep| creep.as_creep())
                .transpose()
                .under(&["catchability_creep", name])?,
            power: self.hyperstability.get(name).cloned(),
            weights,
        })
    }
}

/// Checks that the stock has the quantity that each of its series measures.
fn check_observable(Context { data, .. }: Context, base: &Population) -> Checked<()> {
    let year = base.stock.clone().advance(&Lanes::ZERO.into(), &Conditions::EXPECTED);
    let mut series = data.indices.iter().zip(&base.catchability);
    match series.find(|(index, q)| q.is_some() && index.is_biomass() && year.expected(index).first().is_nan())
    {
        Some((index, _)) => Err(Problem::new(
            format!("this operating model has no stock weights, so it cannot simulate `{}`", index.name),
            "let the index measure exploitable or spawning biomass",
        )),
        None => Ok(()),
    }
}

/// Returns the geometric mean of the ratios of a series' recorded values to the values expected from
/// `history` at catchability `q`.
pub(super) fn mean_ratio(
    index: &Index,
    population: &Population,
    history: &[Harvest],
    q: &Catchability,
) -> Option<f64> {
    let ratio = |record: &Record| {
        let harvest = history.get(usize::try_from(record.year - population.first_year).ok()?)?;
        Some(ln(record.value / q.expect(index, q.in_year(record.year), harvest.expected(index)).first()))
            .filter(|ratio| ratio.is_finite())
    };
    let logarithms: Vec<f64> = index.records.iter().filter_map(ratio).collect();
    (!logarithms.is_empty()).then(|| exp(mean(&logarithms)))
}
