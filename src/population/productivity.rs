//! A lasting change in a stock's productivity.

use super::Stock;
use super::age::Recruitment;
use super::production::Curve;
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
    /// What the growth rate r is multiplied by.
    r_multiplier: Option<Positive>,
    /// What the carrying capacity K is multiplied by.
    k_multiplier: Option<Positive>,
    /// What an age-structured stock's recruits are multiplied by, from any spawners.
    recruitment_multiplier: Option<Positive>,
    /// What its natural mortality is multiplied by.
    natural_mortality_multiplier: Option<Positive>,
}

fn factor(multiplier: Option<Positive>) -> f64 {
    multiplier.map_or(1.0, |multiplier| multiplier.0)
}

impl ProductivityChange {
    pub(super) fn apply_to_curve(&self, curve: &mut Curve) {
        *curve =
            Curve::new(curve.r * factor(self.r_multiplier), curve.k * factor(self.k_multiplier), curve.shape);
    }

    /// `mortality` is what M is multiplied by. The caller must find the reference points again.
    pub(super) fn apply_to_life(&self, recruitment: &mut Recruitment, mortality: &mut Lanes) {
        *recruitment = recruitment.times(factor(self.recruitment_multiplier));
        *mortality *= factor(self.natural_mortality_multiplier);
    }

    pub fn check(&self, stock: &dyn Stock) -> Checked<()> {
        let of_biomass = [("r_multiplier", self.r_multiplier), ("k_multiplier", self.k_multiplier)];
        let of_ages = [
            ("recruitment_multiplier", self.recruitment_multiplier),
            ("natural_mortality_multiplier", self.natural_mortality_multiplier),
        ];
        let (own, other) = if stock.ages().is_some() { (of_ages, of_biomass) } else { (of_biomass, of_ages) };
        let fix = format!("give `{}` or `{}`", own[0].0, own[1].0);
        if let Some((key, _)) = other.iter().find(|(_, given)| given.is_some()) {
            return Err(Problem::new(format!("`{key}` has no effect on this kind of stock"), fix).at(key));
        }
        if own.iter().all(|(_, given)| given.is_none()) {
            return Err(Problem::new("the change in productivity has no size", fix));
        }
        let mut changed = stock.boxed();
        changed.change_productivity(self);
        match changed.reference_points().are_defined().holds(0) {
            true => Ok(()),
            false => Err(Problem::new(
                "after this change the stock cannot replace itself at f_msy, so it has no reference points",
                "make the change smaller",
            )),
        }
    }
}
