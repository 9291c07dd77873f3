//! The observation-error estimator of a surplus production model (Polacheck, Hilborn and Punt 1993): the
//! dynamics are deterministic, and all the error is in the indices.

mod by_parameter;
mod collapse;
mod likelihood;
mod outputs;
mod path;
mod settings;
mod sums;
#[cfg(test)]
mod tests;
mod valley;

pub use settings::Settings;

use super::parameter::Role;
use super::resample::keep_effort;
use super::surplus::yield_curve;
use super::{
    Capabilities, Dynamics, Estimate, Estimator, Freedom, HIGH_F, Likelihood, Parameter, Quantities,
    Relation, SimulatedErrors, Solution, Squares,
};
use crate::data::{AvailableData, Data, Observations};
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::continuous::ContinuousStock;
use crate::population::production::{Curve, ProductionStock, Shape};
use crate::population::{Catchability, Period, Population, RecordedYear, Stock, Trend};
use crate::problem::Problem;
use crate::units::Year;
use path::Path;
use settings::{Driver, ErrorModel, MIN_VALUES};

/// The slots of the parameters of the biomass dynamics. The parameters of the indices follow them.
const R: usize = 0;
const K: usize = 1;
const INITIAL: usize = 2;
const SHAPE: usize = 3;

pub struct Production {
    parameters: Vec<Parameter>,
    dynamics: Driver,
    /// The fixed shape, or `None` if the shape is estimated.
    shape: Option<Shape>,
    /// Whether the `INITIAL` slot holds a share of K, as opposed to an absolute biomass.
    initial_is_share: bool,
    errors: ErrorModel,
    links: Vec<Link>,
    /// The number of years in Kizner's forecast at the effort of F_0.1.
    forecast_years: Year,
}

/// The observation model of one index: its catchability and its sigma.
struct Link {
    index: usize,
    name: String,
    /// The blocks of years that each have a separate q.
    blocks: Vec<Block>,
    creep: Creep,
    sigma: usize,
}

#[derive(Clone, Copy)]
struct Block {
    from: Year,
    q: usize,
}

/// The trend in catchability, with the slot of its rate.
#[derive(Clone, Copy, PartialEq)]
enum Creep {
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
    fn traces_collapse_backwards(&self) -> bool {
        self.dynamics == Driver::Discrete && self.errors != ErrorModel::LeastAbsolute
    }

    fn estimate(&self, path: &Path, available: AvailableData, at: &[Lanes]) -> Estimate {
        let last = path.years().saturating_sub(1);
        let last_f = match path.years() {
            0 => Lanes::splat(f64::NAN),
            _ => path.f(last, at),
        };
        let stock = self.stock(at, path.biomass(path.years()));
        Estimate {
            has_high_f: path.exceeds(HIGH_F, at),
            year: available.next_year(),
            last_f_ratio: last_f / stock.reference_points().f_msy,
            stock,
        }
    }

    #[inline(always)]
    fn curve(&self, at: &[Lanes]) -> Curve {
        let shape = match self.shape {
            Some(shape) => shape,
            None => Shape::power(at[SHAPE].exp_m1()),
        };
        Curve::new(at[R].exp(), at[K].exp(), shape)
    }

    fn stock(&self, at: &[Lanes], biomass: Lanes) -> Box<dyn Stock> {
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
    fn trend(&self, link: &Link, at: &[Lanes]) -> Trend {
        match link.creep {
            Creep::None => Trend::Constant,
            Creep::Proportional(slot) => Trend::Proportional(at[slot]),
            Creep::AdditiveShare(slot) => Trend::Additive(at[slot]),
            Creep::Additive(slot) => Trend::Additive(
                self.parameters[slot].transform.to_natural(at[slot]) / at[link.blocks[0].q].exp(),
            ),
        }
    }

    fn catchability(&self, link: &Link, at: &[Lanes]) -> Catchability {
        let periods = link.blocks.iter().map(|block| Period { from: block.from, q: at[block.q].exp() });
        Catchability { periods: periods.collect(), trend: self.trend(link, at), power: None }
    }
}

impl Estimator for Production {
    fn capabilities(&self) -> Capabilities {
        let anchored = self.parameters.iter().any(|parameter| parameter.role == Role::Tied);
        Capabilities {
            smooth: self.errors != ErrorModel::LeastAbsolute,
            needs_every_year: self.dynamics == Driver::EffortDriven,
            ..Capabilities::of_biomass(format!("{:?} {:?} {anchored}", self.dynamics, self.errors))
        }
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut self.parameters
    }

    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
        outputs::squares(self, available, at)
    }

    fn indices(&self) -> Vec<usize> {
        self.links.iter().map(|link| link.index).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        let skipped = usize::from(self.dynamics == Driver::EffortDriven);
        let count = |link: &Link| data.indices[link.index].records.len().saturating_sub(skipped);
        if !data.catch.iter().any(|&catch| catch > 0.0) {
            return Some(Problem::new(
                "there are no catches, so the size of the stock cannot be estimated",
                "give `data.file` with catches",
            ));
        }
        if let Some(link) = self.links.iter().find(|link| count(link) < MIN_VALUES) {
            let message = format!(
                "the index `{}` has {} values, but needs at least {MIN_VALUES}",
                link.name,
                count(link)
            );
            return Some(Problem::new(message, "add values, or name the other indices in `indices`"));
        }
        let values: usize = self.links.iter().map(count).sum();
        let parameters = self
            .parameters
            .iter()
            .filter(|parameter| parameter.is_fitted() && parameter.quantity.name != "sigma")
            .count();
        (values <= parameters).then(|| {
            Problem::new(
                format!("{values} index values are too few for {parameters} parameters"),
                "add values, or fix parameters",
            )
        })
    }

    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(likelihood::IndexLikelihood::new(self, available, freedom))
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        outputs::quantities(self, available, at)
    }

    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        outputs::residuals(self, available, at)
    }

    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        let simulated = errors.refill(self, available, at);
        if self.dynamics == Driver::EffortDriven {
            keep_effort(available, simulated, self.links[0].index)
        } else {
            simulated
        }
    }

    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        let path = Path::of_biomass(self, available, at);
        yield_curve(
            &self.curve(at),
            (0..path.years())
                .map(|year| [path.biomass(year), available.catch_in(path.first_year + year as Year)]),
        )
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        Some(self)
    }
}

impl Dynamics for Production {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        self.estimate(&Path::of_biomass(self, available, at), available, at)
    }

    fn assess_refit(&self, available: AvailableData, solution: &Solution) -> Estimate {
        let mut path = Path::of_biomass(self, available, &solution.at);
        if self.traces_collapse_backwards() {
            collapse::restore_low_years(&mut path, &solution.at, solution.guide);
        }
        self.estimate(&path, available, &solution.at)
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        let path = Path::of_biomass(self, available, at);
        let mut catchability = vec![None; available.index_count()];
        for link in &self.links {
            catchability[link.index] = Some(self.catchability(link, at));
        }
        Population {
            first_year: path.first_year,
            stock: self.stock(at, path.biomass(0)),
            history: (0..path.years())
                .map(|year| RecordedYear::without_error(path.catch(year, at)))
                .collect(),
            catchability,
        }
    }
}
