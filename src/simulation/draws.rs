//! The process error, implementation error and observation error that act on one batch of replicates.

use super::context::Context;
use super::operating_model::OperatingModel;
use super::past_years::PastYears;
use super::record::StockYear;
use super::series::SimulatedSeries;
use super::true_state::{FishingYear, TrueState};
use super::variability::{lognormal_errors, observation_errors};
use crate::data::{Index, Timing};
use crate::math::{Batch, Lanes, Streams};
use crate::noise::{Deviation, Noise};
use crate::population::{
    Catchability, Conditions, Controlled, Controls, HIGHEST_RATE, Population, ReferencePoints, YearVariation,
};
use crate::units::Year;

/// The random draws of one batch. They are made before any procedure runs, so that all procedures are
/// compared under common random numbers.
pub struct RandomDraws<'a> {
    pub(super) model: &'a OperatingModel,
    pub(super) context: Context<'a>,
    pub(super) batch: Batch,
    process: Vec<Deviation>,
    variation: Vec<YearVariation>,
    implementation: Vec<Deviation>,
    pub(super) reporting: Vec<Deviation>,
    /// The observation error of each of the model's simulated series, by year.
    pub(super) observation: Vec<Vec<Deviation>>,
    pub(super) catchability: Vec<Option<Catchability>>,
    /// The hyperstability of each of the model's simulated series.
    pub(super) hyperstability: Vec<Option<Hyperstability>>,
    /// The uniform random numbers for sampling the catch at age, by year from the first year of data, and by
    /// age.
    pub(super) sampling: Vec<Vec<Lanes>>,
}

#[derive(Clone, Copy)]
pub(super) struct Hyperstability {
    pub(super) power: Lanes,
    /// The abundance that the series measures at the start of the projection. Hyperstability leaves the index
    /// unchanged at this abundance, so the series does not jump.
    pub(super) reference: Lanes,
}

impl<'a> RandomDraws<'a> {
    /// Makes a batch's random draws, and advances its stock through the historical years.
    ///
    /// Returns the draws, the true state at the start of the first projected year, and the historical
    /// trajectory. The state keeps the stock of `years_kept` earlier years, for shortcut estimators.
    pub fn initialise(
        model: &'a OperatingModel,
        mut population: Population,
        context: Context<'a>,
        batch: Batch,
        years_kept: usize,
    ) -> (Self, TrueState, Vec<StockYear>) {
        let errors = model.fitted_errors(context, batch);
        let process = model.process.draw(batch, &mut population, errors.as_ref());
        let Population { first_year, stock, history, catchability } = population;
        let start = TrueState::new(first_year, stock, years_kept, context.recorded.clone());
        let PastYears { mut true_state, fishing_years } =
            PastYears::replay(start, &history, model.shared_history());
        let draw = |noise: &Option<Noise>, purpose: &str| {
            noise.as_ref().map_or(Vec::new(), |noise| noise.draw(batch.streams(purpose)))
        };
        let observe =
            |simulated: &SimulatedSeries| match errors.as_ref().filter(|_| simulated.has_fitted_error) {
                Some(errors) => observation_errors(errors, simulated, context, batch),
                None => draw(&simulated.noise, &context.data.purpose("observation", simulated.index)),
            };
        let hyperstability = |simulated: &SimulatedSeries| {
            let power = simulated.power.as_ref()?.in_lanes(Some(batch));
            let index = Index { timing: Timing::Start, ..context.data.indices[simulated.index].clone() };
            let unfished_year = true_state.stock.clone().advance(&Lanes::ZERO.into(), &Conditions::EXPECTED);
            Some(Hyperstability { power, reference: unfished_year.expected(&index) })
        };
        let sample = |mut streams: Streams| {
            (context.data.first_year..context.horizon.years.end)
                .map(|_| context.data.ages.clone().into_iter().flatten().map(|_| streams.uniform()).collect())
                .collect()
        };
        let random_draws = Self {
            model,
            context,
            batch,
            process,
            variation: errors
                .as_ref()
                .map_or(Vec::new(), |errors| model.variability.draw(errors, context, batch)),
            implementation: draw(&model.implementation, "implementation"),
            reporting: match errors
                .as_ref()
                .and_then(|errors| errors.biomass.as_ref()?.catch_sigma)
                .filter(|_| model.has_fitted_catch_error)
            {
                Some(sigma) => {
                    lognormal_errors(Lanes::ZERO, sigma, context.horizon.years.len(), batch.streams("catch"))
                }
                None => draw(&model.reporting, "catch"),
            },
            observation: model.simulated_series.iter().map(observe).collect(),
            catchability,

            hyperstability: model.simulated_series.iter().map(hyperstability).collect(),
            sampling: model.sample_size.map_or(Vec::new(), |_| sample(batch.streams("age sample"))),
        };
        random_draws.simulate_history(&mut true_state, &fishing_years);
        (random_draws, true_state, fishing_years.iter().map(|fishing_year| fishing_year.stock).collect())
    }

    fn in_year<'b>(&self, deviations: &'b [Deviation], year: Year) -> &'b Deviation {
        deviations.get((year - self.context.horizon.years.start) as usize).unwrap_or(&Deviation::NONE)
    }

    /// Applies the year's random variation, and the change in productivity if it starts in this year.
    pub fn start_year(&self, true_state: &mut TrueState) {
        if let Some(variation) =
            self.variation.get((true_state.year - self.context.horizon.years.start) as usize)
        {
            true_state.stock.vary(variation);
        }
        if let Some(change) =
            self.model.productivity_change.as_ref().filter(|change| change.year.0 == true_state.year)
        {
            true_state.stock.change_productivity(change);
        }
    }

    /// Returns the year of the change in productivity and the reference points after it, if there is a
    /// change.
    pub fn changed_reference_points(&self, true_state: &TrueState) -> Option<(Year, ReferencePoints)> {
        let (change, mut stock) = (self.model.productivity_change.as_ref()?, true_state.stock.clone());
        stock.change_productivity(change);
        Some((change.year.0, stock.reference_points()))
    }

    /// Returns the true catchability of series `index` in `year`, or NaN if no simulated series is named.
    pub fn catchability(&self, index: Option<usize>, year: Year) -> Lanes {
        let of_series = |simulated: &SimulatedSeries| {
            Some(self.catchability[simulated.index].as_ref()?.with_creep(
                year,
                self.context.horizon.years.start - 1,
                simulated.creep,
            ))
        };
        self.model
            .simulated_series
            .iter()
            .find(|simulated| Some(simulated.index) == index)
            .and_then(of_series)
            .unwrap_or(Lanes::NAN)
    }

    /// Fishes under the controls in force, and advances the stock to the next year with process error.
    ///
    /// Implementation error applies to the TAC, or to the effort if there is no TAC. A year with a recorded catch
    /// takes that catch instead. The cap on the fishing rate may make the realised catch smaller.
    pub fn fish(&self, true_state: &mut TrueState, mut controls: Controls) -> FishingYear {
        let conditions = Conditions::Projected {
            cap: self.model.cap,
            process: self.in_year(&self.process, true_state.year),
        };
        if let Some(catch) = self.context.past.catch_in(true_state.year) {
            let year = true_state.advance(&catch.into(), &conditions);
            true_state.record_effort(&year);
            return year;
        }
        let (error, has_tac) =
            (self.in_year(&self.implementation, true_state.year), controls.tac.is_finite());
        controls.tac = has_tac.select(error.apply_to_catch(controls.tac), controls.tac);
        let closures = controls.others.iter().filter(|control| control.quantity == Controlled::Closed);
        let open_share = closures.fold(Lanes::ONE, |open, closure| open * (1.0 - closure.value));
        for control in controls.others.iter_mut().filter(|control| control.quantity == Controlled::Effort) {
            control.value = has_tac.select(control.value, error.apply_to_catch(control.value));
            if !true_state.stock.has_fleets() {
                let f = (control.value * open_share * true_state.recorded_f).min(HIGHEST_RATE);
                (control.quantity, control.value) =
                    (Controlled::F, control.value.is_finite().select(f, HIGHEST_RATE));
            }
        }
        true_state.advance(&controls, &conditions)
    }
}
