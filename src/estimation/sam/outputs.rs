//! What follows from SAM's parameters and states: the stock, the residuals and the errors for an operating model.

use super::density::Density;
use super::model::Sam;
use super::start::Rough;
use crate::data::{Age, AvailableData, Observation};
use crate::estimation::assessed::{Assessed, Estimates};
use crate::estimation::estimator::StateSpace;
use crate::estimation::observed::Predictions;
use crate::estimation::quantity::Quantities;
use crate::math::Lanes;
use crate::math::laplace::{Laplace, NodeId, Recorder};
use crate::population::age::{EstimatedHistory, Prediction};
use crate::population::{Catchability, CorrelatedErrors, FittedErrors, Population};
use crate::units::Year;

impl Sam {
    fn recorder(&self, available: AvailableData) -> Recorder {
        Recorder::new(self.years(available).len() * self.states_in_a_year(), self.parameters.len())
    }

    /// Returns the joint density of these data, whose search for the mode starts from the rough states.
    pub(super) fn laplace_from(&self, available: AvailableData, rough: &Rough) -> Laplace {
        let recorder = self.recorder(available);
        Density::new(self, &recorder).record(available);
        Laplace::new(recorder.finish(), rough.states(self))
    }

    pub(super) fn assessed(&self, available: AvailableData, at: &[Lanes]) -> Assessed<'_> {
        let (states, ages) = (self.states(available, at), self.n_sigmas.len());
        let years = states.chunks(self.states_in_a_year());
        let f = |year: &[Lanes]| {
            self.f_states
                .iter()
                .map(|state| state.map_or(Lanes::ZERO, |state| year[ages + state].fast_exp()))
                .collect()
        };
        let mut history = EstimatedHistory {
            first_year: self.first_year,
            numbers: years
                .clone()
                .map(|year| year[..ages].iter().map(|state| state.fast_exp()).collect())
                .collect(),
            f: years.map(f).collect(),
            next_f: None,
        };
        for (year, f) in (self.first_year..).zip(&mut history.f) {
            if let Some(multiplier) = self.closure_multiplier(available, year) {
                f.iter_mut().for_each(|f| *f *= multiplier);
            }
        }
        history.next_f =
            (self.years(available).end > available.next_year()).then(|| history.f.pop()).flatten();
        let catch = |year: Year, index: usize| {
            available.index(index).between(year, year + 1).iter().map(Observation::or_zero).sum()
        };
        let caught = (self.first_year..available.next_year())
            .map(|year| self.fleets[0].series.iter().map(|series| catch(year, series.index)).collect());
        let predictions =
            self.fleets.iter().filter_map(|fleet| Some((fleet.name.clone(), fleet.prediction?)));
        Assessed::new(
            &self.biology,
            &self.indicators,
            Estimates {
                history,
                caught: caught.collect(),
                m_multiplier: Lanes::ONE,
                predictions: predictions.collect(),
            },
        )
    }

    pub(super) fn all_quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        let mut out = Quantities::default();
        for (parameter, &at) in
            self.parameters.iter().zip(at).filter(|(parameter, _)| parameter.is_active(available))
        {
            out.push(parameter.quantity.clone(), parameter.transform.to_natural(at));
        }
        self.assessed(available, at).push_quantities(&mut out);
        out
    }

    pub(super) fn operating_population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        let mut catchability = vec![None; available.index_count()];
        for series in self.fleets[1..].iter().flat_map(|fleet| &fleet.series) {
            let q =
                Catchability::constant(series.catchability.map_or(Lanes::ONE, |slot| at[slot].fast_exp()));
            catchability[series.index] =
                Some(Catchability { power: series.power.map(|slot| at[slot].fast_exp()), ..q });
        }
        self.assessed(available, at).population(available, catchability)
    }

    pub(super) fn errors(&self, available: AvailableData, at: &[Lanes]) -> FittedErrors {
        let recorder = Recorder::new(0, self.parameters.len());
        let density = Density::new(self, &recorder);
        let nodes = |fleet| {
            density
                .error_root(fleet)
                .rows
                .iter()
                .map(|row| row.iter().map(|entry| entry.node()).collect())
                .collect()
        };
        let roots: Vec<Vec<Vec<NodeId>>> = self.fleets.iter().map(nodes).collect();
        let mut tape = recorder.finish();
        tape.evaluate(&[], &at[..self.parameters.len()]);
        let observation = self.fleets.iter().zip(roots).map(|(fleet, root)| CorrelatedErrors {
            series: fleet.series.iter().map(|series| series.index).collect(),
            root: root.iter().map(|row| row.iter().map(|&node| tape.value(node)).collect()).collect(),
            adds_known_variance: false,
        });
        FittedErrors {
            survival: self.n_sigmas[1..].iter().map(|&slot| at[slot].fast_exp()).collect(),
            survival_from: self.years(available).end,
            observation: observation.collect(),
            ..self.assessed(available, at).errors()
        }
    }

    /// Returns the density at the mode of the states, with the observations of the first lane.
    pub(super) fn predictions(&self, available: AvailableData, at: &[Lanes]) -> (Laplace, Predictions) {
        let recorder = self.recorder(available);
        let series = self.all_series().map(|series| (series.index, self.age_of_series(series.index)));
        let predictions = Predictions::new(&Density::new(self, &recorder).record(available), series);
        let mut laplace = Laplace::new(recorder.finish(), Rough::new(self, available).states(self));
        laplace.find_mode(&at[..self.parameters.len()]);
        (laplace, predictions)
    }

    fn age_of_series(&self, index: usize) -> Option<Age> {
        let by_age = self
            .fleets
            .iter()
            .filter(|fleet| matches!(fleet.prediction, None | Some(Prediction::AtAge { .. })));
        let series = by_age.flat_map(|fleet| &fleet.series).find(|series| series.index == index)?;
        Some(self.biology.ages.start() + series.age as Age)
    }
}
