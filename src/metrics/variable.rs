//! What can be measured in a projected year.

use crate::management::Assessment;
use crate::math::{Lanes, Mask};
use crate::simulation::{YearRecord, is_overfished, is_overfishing};
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Variable {
    /// The true biomass at the start of the year.
    Biomass,
    /// B / B_MSY.
    BRatio,
    /// Biomass over unfished biomass.
    Depletion,
    /// The true fishing rate.
    F,
    /// F / F_MSY.
    FRatio,
    /// The true catch.
    Catch,
    /// The TAC in force.
    Tac,
    /// |new / old − 1| in a year in which a TAC is set, unless the old one was zero.
    TacChange,
    /// 1 in the Kobe green quadrant, and 0 outside it.
    Green,
    /// 1 where the stock could not give the catch that was sought.
    Shortfall,
    /// 1 where a TAC was due and the procedure failed to give one.
    Failed,
    /// 1 where a TAC was due and the fit ended on a bound.
    AtBound,
    /// 1 where a TAC was due and the fit has a year in which fishing takes over nine tenths of the fish.
    HighF,
    /// Estimated / true − 1, for biomass.
    BiomassError,
    /// Estimated / true − 1, for B / B_MSY.
    BRatioError,
    /// Estimated / true − 1, for F / F_MSY in the last year of data.
    FRatioError,
    /// 1 where an assessment puts the stock in another Kobe quadrant than the true one.
    WrongQuadrant,
    /// 1 where an index came out at zero or less, and so counted as missing.
    LostIndex,
}

impl Variable {
    /// Its value in each lane, and NaN where it has none.
    #[inline(always)]
    pub fn read(self, year: &YearRecord) -> Lanes {
        let (stock, none) = (&year.stock, Lanes::splat(f64::NAN));
        let error =
            |estimated: Lanes, truth: Lanes| truth.above(0.0).select(estimated / truth - 1.0, f64::NAN);
        match (self, &year.decision, assessed(year)) {
            (Self::Biomass, ..) => stock.biomass,
            (Self::BRatio, ..) => stock.b_ratio,
            (Self::Depletion, ..) => stock.depletion,
            (Self::F, ..) => stock.f,
            (Self::FRatio, ..) => stock.f_ratio,
            (Self::Catch, ..) => stock.catch,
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
            (Self::BiomassError, _, Some((seen, failed))) => {
                failed.select(none, error(seen.biomass, year.assessed_biomass))
            }
            (Self::BRatioError, _, Some((seen, failed))) => {
                failed.select(none, error(seen.b_ratio, stock.b_ratio))
            }
            (Self::FRatioError, _, Some((seen, failed))) => {
                failed.select(none, error(seen.f_ratio, year.assessed_f_ratio))
            }
            (Self::WrongQuadrant, _, Some((seen, failed))) => {
                let agree = |a: Mask, b: Mask| (a & b) | (!a & !b);
                let right = agree(is_overfished(seen.b_ratio), is_overfished(stock.b_ratio))
                    & agree(is_overfishing(seen.f_ratio), is_overfishing(year.assessed_f_ratio));
                (*failed | !(year.assessed_f_ratio + seen.b_ratio + seen.f_ratio).is_finite())
                    .select(none, (!right).count())
            }
            _ => none,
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

    /// Its name in a sentence.
    pub fn phrase(self) -> &'static str {
        match self {
            Self::Biomass => "biomass",
            Self::BRatio => "B/B_MSY",
            Self::Depletion => "biomass over unfished biomass",
            Self::F => "F",
            Self::FRatio => "F/F_MSY",
            Self::Catch => "catch",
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

/// The year's assessment, and the lanes in which it failed.
#[inline(always)]
fn assessed(year: &YearRecord) -> Option<(&Assessment, &Mask)> {
    let decision = year.decision.as_ref()?;
    Some((decision.assessment.as_ref()?, &decision.failed))
}
