//! The outcome of one year of fishing, from which the observation model requests the series that it needs.

use crate::data::{Index, Measure, Timing};
use crate::math::Lanes;
use std::any::Any;

pub struct Harvest {
    pub catch: Lanes,
    pub f: Lanes,
    /// The `biomass` of the year, which is normally the value of `Stock::biomass` at its start.
    pub start_biomass: Lanes,
    /// The spawning biomass at the time of spawning. It is `start_biomass` for a stock without ages.
    pub spawning_biomass: Lanes,
    /// The mean F over the ages that an assessment chose, or NaN if the stock does not come from one.
    pub f_bar: Lanes,
    pub abundance: Abundance,
    /// The outcome for each fleet, if the stock reports its fleets.
    pub fleets: Vec<FleetYear>,
}

/// One fleet's fishing in one year.
#[derive(Clone, Copy)]
pub struct FleetYear {
    /// The weight of the fish that the fleet killed: its landings and its dead discards.
    pub catch: Lanes,
    pub landings: Lanes,
    /// The mean F over the year, on fish of selectivity 1.
    pub f: Lanes,
}

/// The abundance of the stock during the year.
#[allow(clippy::large_enum_variant, reason = "the large case is the one that must not allocate")]
pub enum Abundance {
    /// A stock that is one biomass. This case needs no allocation, which keeps the production model fast.
    Pooled {
        mean_biomass: Lanes,
        end_biomass: Lanes,
    },
    Structured(Box<dyn Observable>),
}

/// A year of a stock with structure, such as ages or lengths. Each such population model has its own type.
pub trait Observable: Any + Send + Sync {
    /// Returns the quantity that a series measures, before catchability is applied, or NaN if the model does
    /// not have that quantity. It is never asked for an effort.
    fn expected(&self, index: &Index) -> Lanes;

    /// Returns the numbers landed between each pair of length `edges`, by one fleet or by all. The result is `None`
    /// if the model has no lengths, or no such fleet.
    fn landed_at_length(&self, _fleet: Option<&str>, _edges: &[f64]) -> Option<Vec<Lanes>> {
        None
    }
}

/// Interpolates on the log scale, giving `from` at a share of 0 and `to` at 1.
fn between(from: Lanes, to: Lanes, share: f64) -> Lanes {
    from * (share * (to / from).fast_ln()).fast_exp()
}

impl Harvest {
    #[inline]
    fn new(catch: Lanes, f: Lanes, start_biomass: Lanes, abundance: Abundance) -> Self {
        Self {
            catch,
            f,
            start_biomass,
            spawning_biomass: start_biomass,
            f_bar: Lanes::NAN,
            abundance,
            fleets: Vec::new(),
        }
    }

    pub(super) fn of_biomass(
        catch: Lanes,
        f: Lanes,
        start_biomass: Lanes,
        mean_biomass: Lanes,
        end_biomass: Lanes,
    ) -> Self {
        Self::new(catch, f, start_biomass, Abundance::Pooled { mean_biomass, end_biomass })
    }

    pub(super) fn of_structured(catch: Lanes, f: Lanes, start_biomass: Lanes, year: impl Observable) -> Self {
        Self::new(catch, f, start_biomass, Abundance::Structured(Box::new(year)))
    }

    /// Returns the quantity that a series measures, before catchability is applied. If the series is for one
    /// age, the stock must have that age.
    pub fn expected(&self, index: &Index) -> Lanes {
        match (&self.abundance, index.measure) {
            (_, Measure::Effort) => self.f,
            (Abundance::Structured(year), _) => year.expected(index),
            (&Abundance::Pooled { mean_biomass, end_biomass }, Measure::Biomass(_)) => match index.timing {
                Timing::Start => self.start_biomass,
                Timing::Mid => mean_biomass,
                // The biomass passes its mean in the middle of the year, and changes at a constant relative rate in
                // each half.
                Timing::At(share) if share <= 0.5 => between(self.start_biomass, mean_biomass, 2.0 * share),
                Timing::At(share) => between(mean_biomass, end_biomass, 2.0 * share - 1.0),
            },
            (Abundance::Pooled { .. }, _) => Lanes::NAN,
        }
    }

    /// Returns the mean biomass over the year, for a stock that is one biomass.
    pub fn mean_biomass(&self) -> Option<Lanes> {
        match self.abundance {
            Abundance::Pooled { mean_biomass, .. } => Some(mean_biomass),
            Abundance::Structured(_) => None,
        }
    }

    pub fn structure(&self) -> Option<&dyn Observable> {
        if let Abundance::Structured(year) = &self.abundance { Some(&**year) } else { None }
    }

    /// Returns the year in the population model's own type, if that type is `T`.
    pub fn structure_as<T: Observable>(&self) -> Option<&T> {
        (self.structure()? as &dyn Any).downcast_ref()
    }
}
