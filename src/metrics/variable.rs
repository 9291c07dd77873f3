//! The variables that a metric can measure in a projected year.

use crate::management::Assessment;
use crate::math::{Lanes, Mask};
use crate::population::FleetYear;
use crate::simulation::{YearRecord, is_overfished, is_overfishing};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Variable {
    /// The true biomass at the start of the year.
    Biomass,
    /// The true spawning biomass at the time of spawning. It is `biomass` for a stock without ages.
    SpawningBiomass,
    /// The true mean F over the `f_ages` of the fit that the operating model comes from. Other operating models have none.
    FBar,
    /// The true biomass relative to the biomass at MSY, B / B_MSY.
    BRatio,
    /// The true biomass divided by the unfished biomass.
    Depletion,
    /// The true fishing rate.
    F,
    /// The true fishing rate relative to the rate at MSY, F / F_MSY.
    FRatio,
    /// The true catch, including any discards that die.
    Catch,
    /// The part of the true catch that is landed.
    Landings,
    /// The TAC in force.
    Tac,
    /// The relative change in the TAC, |new / old − 1|, in a year in which a TAC is set. It is missing if the
    /// old TAC was zero.
    TacChange,
    /// 1 if the stock is in the green Kobe quadrant (neither overfished nor overfishing), and 0 otherwise.
    Green,
    /// 1 if the intended catch could not be taken from the stock, and 0 otherwise.
    Shortfall,
    /// In a year in which a TAC is due, 1 if the procedure failed to give one, and 0 otherwise.
    Failed,
    /// In a year in which a TAC is due, 1 if the fit ended on a parameter bound, and 0 otherwise.
    AtBound,
    /// In a year in which a TAC is due, 1 if the fit has a harvest rate above 0.9 in any year, and 0
    /// otherwise.
    HighF,
    /// The relative error of the estimated biomass: estimated / true − 1.
    BiomassError,
    /// The relative error of the estimated B / B_MSY: estimated / true − 1.
    BRatioError,
    /// The relative error of the estimated F / F_MSY in the last year of data: estimated / true − 1.
    FRatioError,
    /// 1 if the assessment puts the stock in the wrong Kobe quadrant, and 0 otherwise.
    WrongQuadrant,
    /// 1 if a simulated index was zero or negative, and so was treated as missing, and 0 otherwise.
    LostIndex,
}

impl Variable {
    /// Returns the variable's value in each lane, or NaN where it has none.
    #[inline(always)]
    pub fn read(self, year: &YearRecord) -> Lanes {
        let (stock, missing) = (&year.stock, Lanes::splat(f64::NAN));
        let error =
            |estimated: Lanes, truth: Lanes| truth.above(0.0).select(estimated / truth - 1.0, f64::NAN);
        match (self, &year.decision, assessed(year)) {
            (Self::Biomass, ..) => stock.biomass,
            (Self::SpawningBiomass, ..) => year.spawning_biomass,
            (Self::FBar, ..) => year.f_bar,
            (Self::BRatio, ..) => stock.b_ratio,
            (Self::Depletion, ..) => stock.depletion,
            (Self::F, ..) => stock.f,
            (Self::FRatio, ..) => stock.f_ratio,
            (Self::Catch, ..) => stock.catch,
            (Self::Landings, ..) if year.fleets.is_empty() => stock.catch,
            (Self::Landings, ..) => year.fleets.iter().map(|fleet| fleet.landings).sum(),
            (Self::Tac, ..) => year.tac,
            (Self::Green, ..) => (!is_overfished(stock.b_ratio) & !is_overfishing(stock.f_ratio)).count(),
            (Self::Shortfall, ..) => year.shortfall.count(),
            (Self::LostIndex, ..) => {
                year.indices.iter().fold(Mask::NONE, |lost, index| lost | index.lost).count()
            }
            (Self::TacChange, Some(decision), _) => error(year.tac, decision.last_tac).abs(),
            (Self::Failed, Some(decision), _) => decision.failed.count(),
            (Self::AtBound, Some(decision), _) => decision.at_bound.count(),
            (Self::HighF, Some(decision), _) => decision.has_high_f.count(),
            (Self::BiomassError, _, Some((estimate, failed))) => {
                failed.select(missing, error(estimate.biomass, year.assessed_biomass))
            }
            (Self::BRatioError, _, Some((estimate, failed))) => {
                failed.select(missing, error(estimate.b_ratio, stock.b_ratio))
            }
            (Self::FRatioError, _, Some((estimate, failed))) => {
                failed.select(missing, error(estimate.f_ratio, year.assessed_f_ratio))
            }
            (Self::WrongQuadrant, _, Some((estimate, failed))) => {
                let agree = |a: Mask, b: Mask| (a & b) | (!a & !b);
                let right = agree(is_overfished(estimate.b_ratio), is_overfished(stock.b_ratio))
                    & agree(is_overfishing(estimate.f_ratio), is_overfishing(year.assessed_f_ratio));
                (*failed | !(year.assessed_f_ratio + estimate.b_ratio + estimate.f_ratio).is_finite())
                    .select(missing, (!right).count())
            }
            _ => missing,
        }
    }

    pub fn read_fleet(self, fleet: &FleetYear) -> Lanes {
        match self {
            Self::Catch => fleet.catch,
            Self::Landings => fleet.landings,
            Self::F => fleet.f,
            _ => Lanes::NAN,
        }
    }

    pub fn is_an_event(self) -> bool {
        matches!(
            self,
            Self::Green
                | Self::Shortfall
                | Self::Failed
                | Self::AtBound
                | Self::HighF
                | Self::WrongQuadrant
                | Self::LostIndex
        )
    }

    /// Returns the words for the variable in a metric's caption.
    pub fn phrase(self) -> &'static str {
        match self {
            Self::Biomass => "biomass",
            Self::SpawningBiomass => "spawning biomass",
            Self::FBar => "mean F",
            Self::BRatio => "B/B_MSY",
            Self::Depletion => "biomass over unfished biomass",
            Self::F => "F",
            Self::FRatio => "F/F_MSY",
            Self::Catch => "catch",
            Self::Landings => "landings",
            Self::Tac => "TAC",
            Self::TacChange => "relative change in TAC",
            Self::Green => "the stock in the Kobe green quadrant",
            Self::Shortfall => "less catch than was sought",
            Self::Failed => "a failed fit",
            Self::AtBound => "a fit on a bound",
            Self::HighF => "a fitted harvest rate above 0.9",
            Self::BiomassError => "relative error in biomass",
            Self::BRatioError => "relative error in B/B_MSY",
            Self::FRatioError => "relative error in F/F_MSY",
            Self::WrongQuadrant => "an assessment in the wrong Kobe quadrant",
            Self::LostIndex => "an index of zero or less",
        }
    }
}

/// Returns the year's assessment, and the lanes in which it failed.
#[inline(always)]
fn assessed(year: &YearRecord) -> Option<(&Assessment, &Mask)> {
    let decision = year.decision.as_ref()?;
    Some((decision.assessment.as_ref()?, &decision.failed))
}
