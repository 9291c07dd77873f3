//! What follows from JABBA's parameters and states: the stock, the quantities and the residuals.

use super::density::{Density, Variables};
use super::model::{CatchError, Jabba, K, Link, PROCESS_SIGMA, R, SHAPE};
use crate::data::AvailableData;
use crate::estimation::biomass_history::BiomassHistory;
use crate::estimation::estimator::StateSpace;
use crate::estimation::observed::Predictions;
use crate::estimation::quantity::Quantities;
use crate::math::Lanes;
use crate::math::laplace::{Laplace, NodeId, Recorder};
use crate::population::depensation::DepensatoryStock;
use crate::population::production::{Curve, ProductionStock, Shape};
use crate::population::{BiomassErrors, CorrelatedErrors, FittedErrors, Stock};

/// The logarithm of the depletion from which the search for the states starts in every year.
pub const STARTING_LN_DEPLETION: f64 = -0.3;

/// The density at the mode of the states, with the first lane's observations.
pub struct Evaluated {
    pub laplace: Laplace,
    pub indices: Predictions,
    pub priors: NodeId,
}

impl Jabba {
    pub(super) fn rough_states(&self, available: AvailableData) -> Vec<Lanes> {
        let state = |position: usize| {
            if position.is_multiple_of(self.states_in_a_year()) { STARTING_LN_DEPLETION } else { 0.0 }
        };
        (0..self.state_count(available)).map(|position| state(position).into()).collect()
    }

    pub(super) fn evaluated(&self, available: AvailableData, at: &[Lanes]) -> Evaluated {
        let recorder = Recorder::new(self.state_count(available), self.parameters.len());
        let terms = Density::new(self, &recorder, Variables::States).record(available);
        let (indices, priors) = (
            Predictions::new(&terms.indices, self.links.iter().map(|link| (link.index, None))),
            terms.priors.node(),
        );
        let mut laplace = Laplace::new(recorder.finish(), self.rough_states(available));
        laplace.find_mode(&at[..self.parameters.len()]);
        Evaluated { laplace, indices, priors }
    }

    pub(super) fn history(&self, available: AvailableData, at: &[Lanes]) -> BiomassHistory {
        let states = self.states(available, at);
        let curve = Curve::new(at[R].fast_exp(), at[K].fast_exp(), Shape::power(at[SHAPE].fast_exp() - 1.0));
        let years = || states.chunks(self.states_in_a_year());
        let true_catch = |(year, &reported): (&[Lanes], &Lanes)| match self.catch_error {
            CatchError::None => reported,
            CatchError::Lognormal => reported * (self.catch_sigma * year[1]).fast_exp(),
            CatchError::UnderReported => reported * (self.catch_sigma * year[1].fast_exp()).fast_exp(),
        };
        let biomass: Vec<Lanes> = years().map(|year| curve.k * year[0].fast_exp()).collect();
        let (catch, limit): (Vec<Lanes>, _) =
            (years().zip(available.catch()).map(true_catch).collect(), self.depletion_limit);
        let stock = move |biomass: Lanes| -> Box<dyn Stock> {
            let stock = ProductionStock { curve, biomass };
            match limit {
                Some(limit) => Box::new(DepensatoryStock { stock, limit }),
                None => Box::new(stock),
            }
        };
        let f = catch.iter().zip(&biomass).map(|(&catch, &biomass)| catch / biomass).collect();
        BiomassHistory {
            first_year: available.first_year(),
            biomass,
            catch,
            f,
            curve,
            stock: Box::new(stock),
        }
    }

    pub(super) fn all_quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        let mut out = Quantities::default();
        for (parameter, &at) in self.parameters.iter().zip(at) {
            out.push(parameter.quantity.clone(), parameter.transform.to_natural(at));
        }
        self.history(available, at).push_quantities(&mut out);
        out
    }

    /// As in JABBA, the errors have a median of 1.
    pub(super) fn errors(&self, at: &[Lanes]) -> FittedErrors {
        let of_link = |link: &Link| {
            let variance = link.fixed_variance
                + link.extra_sigma.map_or(Lanes::ZERO, |slot| (2.0 * at[slot]).fast_exp());
            CorrelatedErrors {
                adds_known_variance: link.has_standard_errors,
                ..CorrelatedErrors::of_one(link.index, variance.sqrt().max(1e-9))
            }
        };
        let catch_sigma = (self.catch_error == CatchError::Lognormal).then_some(self.catch_sigma.into());
        FittedErrors {
            observation: self.links.iter().map(of_link).collect(),
            biomass: Some(BiomassErrors {
                process_mean: Lanes::ZERO,
                process_sigma: at[PROCESS_SIGMA].fast_exp(),
                catch_sigma,
            }),
            ..FittedErrors::default()
        }
    }
}
