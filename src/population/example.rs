//! An example of a population model, which is compiled only for the tests: two areas, each with a Schaefer stock
//! of its own and no movement between them.

use super::control::{Control, Controlled, Controls};
use super::harvest::Harvest;
use super::production::{Curve, ProductionStock, Shape};
use super::productivity::ProductivityChange;
use super::reference_points::ReferencePoints;
use super::settings::PopulationSettings;
use super::stock::{Conditions, Stock};
use crate::data::Data;
use crate::math::{Batch, Lanes};
use crate::noise::{DrawnParameter, Uncertain};
use crate::problem::{Checked, Problem};
use crate::units::Positive;
use schemars::JsonSchema;
use serde::Deserialize;

const AREAS: [&str; 2] = ["north", "south"];

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The intrinsic growth rate.
    r: Uncertain,
    /// The carrying capacity of each area.
    capacities: [Positive; 2],
}

impl PopulationSettings for Settings {
    fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        DrawnParameter::among([("r", Some(self.r))])
    }

    fn stock(&self, _: &Data, batch: Option<Batch>) -> Checked<Box<dyn Stock>> {
        let r = self.r.draw("r", batch)?;
        let unfished = |k: Positive| ProductionStock {
            curve: Curve::new(r, k.0.into(), Shape::Schaefer),
            biomass: k.0.into(),
        };
        Ok(Box::new(TwoAreas(self.capacities.map(unfished))))
    }
}

#[derive(Clone)]
struct TwoAreas([ProductionStock; 2]);

/// Returns whether a control opens or closes the given area.
fn is_closure_of(control: &Control, area: &str) -> bool {
    let scope = &control.scope;
    control.quantity == Controlled::Closed
        && scope.area.as_deref() == Some(area)
        && scope.fleet.is_none()
        && scope.season.is_none()
}

impl Stock for TwoAreas {
    fn biomass(&self) -> Lanes {
        self.0.iter().map(Stock::biomass).sum()
    }

    fn reference_points(&self) -> ReferencePoints {
        let [north, south] = &self.0;
        Curve::new(north.curve.r, north.curve.k + south.curve.k, Shape::Schaefer).reference_points()
    }

    fn f_01(&self) -> Lanes {
        self.0[0].f_01()
    }

    fn catch_at(&self, f: Lanes) -> Lanes {
        f * self.biomass()
    }

    fn check_control(&self, control: &Control) -> Checked<()> {
        match control.limits_total_catch() || AREAS.iter().any(|area| is_closure_of(control, area)) {
            true => Ok(()),
            false => Err(Problem::new("it can only close an area", "close `north` or `south`")),
        }
    }

    /// Divides the catch among the open areas in proportion to their biomass.
    fn advance(&mut self, controls: &Controls, conditions: &Conditions) -> Harvest {
        let (start, allowed) = (self.biomass(), self.allowed_catch(controls));
        let open_biomass = |(stock, area): (&ProductionStock, &str)| {
            let closures = controls.others.iter().filter(|control| is_closure_of(control, area));
            closures.fold(stock.biomass, |biomass, closed| biomass * (1.0 - closed.value))
        };
        let open: Vec<Lanes> = self.0.iter().zip(AREAS).map(open_biomass).collect();
        let rate = allowed / open.iter().copied().sum::<Lanes>().max(f64::MIN_POSITIVE);
        let fish = |(stock, open): (&mut ProductionStock, Lanes)| {
            stock.advance(&open.above(0.0).select(rate * open, 0.0).into(), conditions).catch
        };
        let taken: Lanes = self.0.iter_mut().zip(open).map(fish).sum();
        // Rounding in the sum must not count as a shortfall.
        let catch = taken.above(allowed * (1.0 - 1e-12)).select(allowed, taken);
        Harvest::of_biomass(catch, catch / start, start, 0.5 * (start + self.biomass()), self.biomass())
    }

    fn scale(&mut self, factor: Lanes) {
        self.0.iter_mut().for_each(|stock| stock.scale(factor));
    }

    fn change_productivity(&mut self, change: &ProductivityChange) {
        self.0.iter_mut().for_each(|stock| stock.change_productivity(change));
    }
}
