//! The history that a production model with process error estimates, and the stock and quantities that follow from it.

use super::estimator::Estimate;
use super::outputs::Relation;
use super::quantity::Quantities;
use super::surplus::yield_curve;
use crate::math::Lanes;
use crate::noise::Deviation;
use crate::population::production::Curve;
use crate::population::{Catchability, Conditions, Population, RecordedYear, Stock};
use crate::units::Year;

/// The lowest biomass, as a share of K, from which a process deviation is measured.
pub const LOWEST_DEPLETION: f64 = 0.001;

pub struct BiomassHistory {
    pub first_year: Year,
    /// The biomass at the start of each year of catch, and of the year after the last.
    pub biomass: Vec<Lanes>,
    /// The estimated true catch and the fishing rate of each year.
    pub catch: Vec<Lanes>,
    pub f: Vec<Lanes>,
    pub curve: Curve,
    /// Returns the model's stock at a given biomass.
    pub stock: Box<dyn Fn(Lanes) -> Box<dyn Stock>>,
}

impl BiomassHistory {
    /// Returns the biomass that each year's catch would leave without process error.
    fn undisturbed(&self) -> impl Iterator<Item = Lanes> {
        self.biomass.iter().zip(&self.catch).map(|(&biomass, &catch)| {
            let mut stock = (self.stock)(biomass);
            stock.advance(&catch.into(), &Conditions::Recorded { process: &Deviation::NONE });
            stock.biomass()
        })
    }

    /// Returns the process error of each year, which is the log ratio of the next biomass to the undisturbed one.
    pub fn process_deviations(&self) -> Vec<Lanes> {
        let floor = LOWEST_DEPLETION * self.curve.k;
        self.undisturbed()
            .zip(&self.biomass[1..])
            .map(|(undisturbed, &next)| (next / undisturbed.max(floor)).fast_ln())
            .collect()
    }

    /// `high_f` is the f above which the catch takes nearly all of the stock.
    pub fn estimate(&self, high_f: f64) -> Estimate {
        let stock = (self.stock)(self.biomass[self.catch.len()]);
        Estimate::new(self.first_year + self.catch.len() as Year, stock, &self.f, high_f)
    }

    /// Returns a population that passes through every estimated biomass. `q` holds the position in the data and the
    /// catchability of each fitted index, out of `series` in all.
    pub fn population(&self, series: usize, q: impl Iterator<Item = (usize, Lanes)>) -> Population {
        let mut catchability = vec![None; series];
        q.for_each(|(index, q)| catchability[index] = Some(Catchability::constant(q)));
        let year = |((undisturbed, &next), &catch): ((Lanes, &Lanes), &Lanes)| RecordedYear {
            catch,
            process: Deviation::adding(next - undisturbed),
        };
        Population {
            first_year: self.first_year,
            stock: (self.stock)(self.biomass[0]),
            history: self.undisturbed().zip(&self.biomass[1..]).zip(&self.catch).map(year).collect(),
            catchability,
        }
    }

    /// Adds the reference points and the yearly quantities.
    pub fn push_quantities(&self, out: &mut Quantities) {
        let points = (self.stock)(self.biomass[0]).reference_points();
        out.push("msy", points.msy);
        out.push("b_msy", points.b_msy);
        out.push("f_msy", points.f_msy);
        out.push_status(points, self.first_year, &self.biomass, &self.f);
        out.push_years("catch", self.first_year, self.catch.iter().copied());
        out.push_years("process_deviation", self.first_year, self.process_deviations());
    }

    pub fn relations(&self) -> Vec<Relation> {
        yield_curve(
            &self.curve,
            self.biomass.iter().zip(&self.catch).map(|(&biomass, &catch)| [biomass, catch]),
        )
    }
}
