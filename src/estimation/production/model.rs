//! The structure of a production estimator: its dynamics, its parameters and the link to each index.

use crate::estimation::parameter::Parameter;
use crate::math::Lanes;
use crate::population::continuous::ContinuousStock;
use crate::population::production::{Curve, ProductionStock, Shape};
use crate::population::{Catchability, Period, Stock, Trend};
use crate::units::Year;
use schemars::JsonSchema;
use serde::Deserialize;

/// The minimum number of values from which an index's q and sigma can be estimated.
pub const MIN_VALUES: usize = 3;

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Driver {
    /// Yearly steps, driven by the catch.
    #[default]
    Discrete,
    /// The logistic (Schaefer) model in continuous time, driven by the catch, as in ASPIC.
    Continuous,
    /// Yearly steps, driven by the effort, after Kizner.
    EffortDriven,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum ErrorModel {
    /// Least squares on the logarithms.
    #[default]
    Lognormal,
    /// Least squares on the values.
    Normal,
    /// Least absolute deviations on the logarithms, which is less sensitive to outliers.
    LeastAbsolute,
}

/// The slots of the parameters of the biomass dynamics. The parameters of the indices follow them.
pub const R: usize = 0;
pub const K: usize = 1;
pub const INITIAL: usize = 2;
pub const SHAPE: usize = 3;

pub struct Production {
    pub parameters: Vec<Parameter>,
    pub dynamics: Driver,
    /// The fixed shape, or `None` if the shape is estimated.
    pub shape: Option<Shape>,
    /// Whether the `INITIAL` slot holds a share of K, as opposed to an absolute biomass.
    pub initial_is_share: bool,
    pub errors: ErrorModel,
    pub links: Vec<Link>,
    /// The number of years in Kizner's forecast at the effort of F_0.1.
    pub forecast_years: Year,
}

/// The observation model of one index: its catchability and its sigma.
pub struct Link {
    pub index: usize,
    pub name: String,
    /// The blocks of years that each have a separate q.
    pub blocks: Vec<Block>,
    pub creep: Creep,
    pub sigma: usize,
}

#[derive(Clone, Copy)]
pub struct Block {
    pub from: Year,
    pub q: usize,
}

/// The trend in catchability, with the slot of its rate.
#[derive(Clone, Copy, PartialEq)]
pub enum Creep {
    None,
    Proportional(usize),
    /// The rate is q_add/q, so that q keeps its closed form.
    AdditiveShare(usize),
    /// The rate is q_add itself, so that the scenario can constrain it.
    Additive(usize),
}

impl Production {
    /// Returns whether the closed loop calculates the last years of a collapsed stock backwards. A fit by
    /// least absolute deviations cannot, because it re-evaluates its points without a target final biomass.
    pub fn traces_collapse_backwards(&self) -> bool {
        self.dynamics == Driver::Discrete && self.errors != ErrorModel::LeastAbsolute
    }

    #[inline(always)]
    pub fn curve(&self, at: &[Lanes]) -> Curve {
        let shape = match self.shape {
            Some(shape) => shape,
            None => Shape::power(at[SHAPE].exp_m1()),
        };
        Curve::new(at[R].exp(), at[K].exp(), shape)
    }

    pub fn stock(&self, at: &[Lanes], biomass: Lanes) -> Box<dyn Stock> {
        let curve = crate::math::vectorised(
            #[inline(always)]
            || self.curve(at),
        );
        match self.dynamics {
            Driver::Continuous => Box::new(ContinuousStock { curve, biomass }),
            Driver::Discrete | Driver::EffortDriven => Box::new(ProductionStock { curve, biomass }),
        }
    }

    #[inline(always)]
    pub fn trend(&self, link: &Link, at: &[Lanes]) -> Trend {
        match link.creep {
            Creep::None => Trend::Constant,
            Creep::Proportional(slot) => Trend::Proportional(at[slot]),
            Creep::AdditiveShare(slot) => Trend::Additive(at[slot]),
            Creep::Additive(slot) => Trend::Additive(
                self.parameters[slot].transform.to_natural(at[slot]) / at[link.blocks[0].q].exp(),
            ),
        }
    }

    pub fn catchability(&self, link: &Link, at: &[Lanes]) -> Catchability {
        let periods = link.blocks.iter().map(|block| Period { from: block.from, q: at[block.q].exp() });
        Catchability { periods: periods.collect(), trend: self.trend(link, at), power: None }
    }
}
