//! The structure of a cohort model: its parameters, its catch equation and its links to the tuning series.

use super::links::Link;
use super::structure::Structure;
use crate::estimation::assessed::Indicators;
use crate::estimation::parameter::Parameter;
use crate::estimation::productivity::FEWEST_PAIRS;
use crate::population::age::Biology;
use crate::population::age::baranov::CatchEquation;
use std::ops::Range;
use std::sync::Arc;

/// The slot of the common ln sigma.
pub const SIGMA: usize = 0;
/// The slot of the logarithm of the multiplier on M.
pub const M_MULTIPLIER: usize = 1;
/// The slot of the logarithm of the multiplier on the given terminal F.
pub const TERMINAL_F: usize = 2;

pub struct CohortModel {
    pub parameters: Vec<Parameter>,
    pub biology: Arc<Biology>,
    /// The position in `Data::indices` of the catch series for each age.
    pub catches: Vec<usize>,
    pub equation: CatchEquation,
    pub structure: Structure,
    /// The weight of the catches in the sum of squares, if they are fitted.
    pub catch_weight: Option<f64>,
    pub links: Vec<Link>,
    /// The slots of each source's ln sigma relative to the common sigma, followed by that of the catches if
    /// they are fitted. Only iterative reweighting sets them.
    pub sigmas: Range<usize>,
    /// The series whose value in the year after the last catch is the only observation of a cohort.
    pub needed_next_year: Vec<usize>,
    pub indicators: Arc<Indicators>,
    /// The warnings raised while the model was built.
    pub notes: Vec<String>,
    /// The link models to compare with the declared ones in the analysis of variance.
    pub alternatives: Vec<Alternative>,
}

/// An alternative list of terms for one link.
pub struct Alternative {
    pub link: String,
    pub terms: Vec<String>,
    /// The model with these terms, or `None` if they are the declared terms.
    pub model: Option<CohortModel>,
}

impl CohortModel {
    pub fn fewest_years(&self) -> usize {
        FEWEST_PAIRS + *self.biology.ages.start() as usize
    }
}
