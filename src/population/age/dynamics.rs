//! The parameters of an age-structured stock's dynamics.

use super::biology::{Biology, Fleet};
use super::equilibrium::Equilibrium;
use crate::data::{LONG_TERM, Schedule};
use crate::math::{Buffer, Lanes};
use crate::population::per_recruit::{MsyBasis, PerRecruitModel};
use crate::population::recruitment::Recruitment;
use crate::population::reference_points::ReferencePoints;
use crate::units::Year;
use std::sync::Arc;

/// The parameters of an age-structured stock's dynamics, which fishing does not change.
#[derive(Clone)]
pub struct AgeDynamics {
    pub biology: Arc<Biology>,
    /// The multiplier on natural mortality.
    pub m_multiplier: Lanes,
    pub fishery: Fishery,
    pub recruitment: Recruitment,
    pub msy_basis: MsyBasis,
    pub points: ReferencePoints,
}

#[derive(Clone)]
pub enum Fishery {
    /// The selectivity and the share of the catch of each fleet.
    Given(Vec<(Schedule, f64)>),
    /// The selectivity at age of a single fleet, as an assessment estimated it.
    Estimated(Vec<Lanes>),
}

impl Fishery {
    pub(super) fn varies_by_year(&self) -> bool {
        matches!(self, Self::Given(fleets) if fleets.iter().any(|(selectivity, _)| selectivity.varies_by_year()))
    }

    pub fn in_year(&self, year: Year) -> Vec<Fleet> {
        match self {
            Self::Given(fleets) => fleets
                .iter()
                .map(|(schedule, share)| Fleet {
                    selectivity: schedule.in_year(year).iter().map(|&value| value.into()).collect(),
                    share: *share,
                })
                .collect(),
            Self::Estimated(selectivity) => {
                vec![Fleet { selectivity: Buffer::copy_of(selectivity), share: 1.0 }]
            }
        }
    }
}

impl AgeDynamics {
    pub fn equilibrium(&self, year: Year) -> Equilibrium<'_> {
        Equilibrium {
            biology: &self.biology,
            classes: self.biology.classes(year, self.m_multiplier),
            fleets: self.fishery.in_year(year),
        }
    }

    pub(super) fn find_reference_points(&mut self) {
        self.points = self.equilibrium(LONG_TERM).reference_points(self.msy_basis, &self.recruitment);
    }
}
