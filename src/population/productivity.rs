//! A lasting change in a stock's productivity.

use super::recruitment::Recruitment;
use crate::math::Lanes;
use crate::problem::{Checked, Problem};
use crate::units::{CalendarYear, Positive};
use schemars::JsonSchema;
use serde::Deserialize;

/// A lasting change in the stock's productivity. Its reference points change with it.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ProductivityChange {
    /// The first year of the new productivity.
    pub year: CalendarYear,
    /// The multiplier on the intrinsic growth rate r.
    r_multiplier: Option<Positive>,
    /// The multiplier on the carrying capacity K.
    k_multiplier: Option<Positive>,
    /// The multiplier on an age-structured stock's recruitment, at every spawning biomass.
    recruitment_multiplier: Option<Positive>,
    /// The multiplier on an age-structured stock's natural mortality.
    natural_mortality_multiplier: Option<Positive>,
}

fn factor(multiplier: Option<Positive>) -> f64 {
    multiplier.map_or(1.0, |multiplier| multiplier.0)
}

impl ProductivityChange {
    pub(super) fn r_factor(&self) -> f64 {
        factor(self.r_multiplier)
    }

    pub(super) fn k_factor(&self) -> f64 {
        factor(self.k_multiplier)
    }

    /// Scales the recruitment and the multiplier on M. The caller must then recompute the reference points.
    pub(super) fn apply_to_age_structured(&self, recruitment: &mut Recruitment, m_multiplier: &mut Lanes) {
        *recruitment = recruitment.multiplied_by(factor(self.recruitment_multiplier));
        *m_multiplier *= factor(self.natural_mortality_multiplier);
    }

    /// Checks that the change has a multiplier, and only multipliers that suit the kind of stock.
    pub(super) fn check_keys(&self, has_ages: bool) -> Checked<()> {
        let production_keys = [("r_multiplier", self.r_multiplier), ("k_multiplier", self.k_multiplier)];
        let age_keys = [
            ("recruitment_multiplier", self.recruitment_multiplier),
            ("natural_mortality_multiplier", self.natural_mortality_multiplier),
        ];
        let (applicable, inapplicable) =
            if has_ages { (age_keys, production_keys) } else { (production_keys, age_keys) };
        let fix = format!("give `{}` or `{}`", applicable[0].0, applicable[1].0);
        if let Some((key, _)) = inapplicable.iter().find(|(_, given)| given.is_some()) {
            return Err(Problem::new(format!("`{key}` has no effect on this kind of stock"), fix).at(key));
        }
        if applicable.iter().all(|(_, given)| given.is_none()) {
            return Err(Problem::new("the change in productivity has no multiplier", fix));
        }
        Ok(())
    }
}
