//! ICES's advice rule for a SPiCT assessment (ICES 2025; Mildenberger et al. 2022).
//!
//! ```text
//! b   = the `b_fractile` of B/B_MSY at the start of the year
//! F   = F_MSY × min(1, b / b_trigger) × exp(−Φ⁻¹(1 − f_fractile) × se(ln F/F_MSY))
//! TAC = the `catch_fractile` of the catch at that F, or zero if b is below `b_limit`
//! ```

use crate::management::rule::{Capabilities, Rule};
use crate::management::situation::{Advice, Assessment, Fitted, Situation};
use crate::math::Lanes;
use crate::math::distributions::normal_quantile;
use crate::problem::{Checked, Problem};
use crate::units::{NonNegative, Positive, Probability};
use schemars::JsonSchema;
use serde::Deserialize;

const PRECAUTIONARY_FRACTILE: f64 = 0.35;

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// The version of the rule, which sets the defaults of the other keys. By default "ices-2025".
    #[serde(default)]
    version: Version,
    /// The fractile of the predicted catch that becomes the TAC. By default 0.35.
    catch_fractile: Option<Probability>,
    /// The fractile of B/B_MSY that is compared with `b_trigger` and `b_limit`.
    b_fractile: Option<Probability>,
    /// The probability that F is above its target.
    f_fractile: Option<Probability>,
    /// The biomass below which F is reduced, as a multiple of the estimated b_msy. By default 0.5.
    #[schemars(range(max = 10))]
    b_trigger: Option<Positive>,
    /// The biomass below which the TAC is zero, as a multiple of the estimated b_msy.
    b_limit: Option<NonNegative>,
    /// The fishing that is assumed between the last catch and the advice. By default the "last-f".
    #[serde(default)]
    intermediate_year: Intermediate,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema)]
#[schemars(inline)]
enum Version {
    /// `b_fractile` and `f_fractile` are 0.5, and `b_limit` is 0.3.
    #[default]
    #[serde(rename = "ices-2025")]
    Ices2025,
    /// `b_fractile` and `f_fractile` are 0.35, and there is no `b_limit`.
    #[serde(rename = "wklife-2019")]
    Wklife2019,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Intermediate {
    /// F continues its random walk from the last year of catch.
    #[default]
    LastF,
    /// The TAC, or the recorded catch if there is one, counts as an observed catch.
    Tac,
}

pub struct IcesSpict {
    /// The standard normal quantile of each fractile.
    catch_quantile: f64,
    b_quantile: f64,
    f_quantile: f64,
    trigger: f64,
    limit: f64,
    intermediate: Intermediate,
}

impl Settings {
    pub fn build(self) -> Checked<IcesSpict> {
        let (status_fractile, limit) = match self.version {
            Version::Ices2025 => (0.5, 0.3),
            Version::Wklife2019 => (PRECAUTIONARY_FRACTILE, 0.0),
        };
        let quantile = |given: Option<Probability>, default: f64| {
            normal_quantile(given.map_or(default, |fractile| fractile.0))
        };
        let (trigger, limit) =
            (self.b_trigger.map_or(0.5, |ratio| ratio.0), self.b_limit.map_or(limit, |ratio| ratio.0));
        if limit > trigger {
            return Err(Problem::new(
                format!("`b_limit` ({limit}) is above `b_trigger` ({trigger})"),
                "lower `b_limit`, or raise `b_trigger`",
            ));
        }
        Ok(IcesSpict {
            catch_quantile: quantile(self.catch_fractile, PRECAUTIONARY_FRACTILE),
            b_quantile: quantile(self.b_fractile, status_fractile),
            f_quantile: quantile(self.f_fractile, status_fractile),
            trigger,
            limit,
            intermediate: self.intermediate_year,
        })
    }
}

impl Rule for IcesSpict {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            makes_forecast: true,
            needs_continuous_time: true,
            has_trigger: true,
            ..Capabilities::on_estimate()
        }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let (Some(Fitted { estimator, solution }), Some(unprojected)) =
            (situation.fitted, &situation.unprojected)
        else {
            return Ok(Lanes::NAN.into());
        };
        let Some(model) = estimator.continuous_time() else { return Ok(Lanes::NAN.into()) };
        let catches = if self.intermediate == Intermediate::Tac { &unprojected.catches[..] } else { &[] };
        let mut forecast = model.forecast(situation.available, solution, situation.year, catches);
        let (ln_b_ratio, ln_f_ratio) = (forecast.ln_b_ratio, forecast.ln_f_ratio);
        situation.record("standard error of ln b_ratio", ln_b_ratio.standard_error);
        situation.record("standard error of ln f_ratio", ln_f_ratio.standard_error);

        let b_ratio = situation.record("fractile of b_ratio", ln_b_ratio.at(self.b_quantile).fast_exp());
        let ln_multiplier = (b_ratio / self.trigger).min(1.0).fast_ln() - ln_f_ratio.at(-self.f_quantile);
        situation.record("multiplier on F", ln_multiplier.fast_exp());
        let ln_catch = forecast.ln_catch(ln_multiplier);
        situation.record("median catch", ln_catch.value.fast_exp());
        situation.record("standard error of ln catch", ln_catch.standard_error);

        let assessment = Assessment {
            biomass: forecast.biomass,
            b_ratio: ln_b_ratio.value.fast_exp(),
            f_ratio: unprojected.estimate.last_f_ratio,
        };
        Ok(Advice {
            is_above_trigger: b_ratio.at_least(self.trigger),
            assessment: Some(Box::new(assessment)),
            ..b_ratio.below(self.limit).select(0.0, ln_catch.at(self.catch_quantile).fast_exp()).into()
        })
    }
}
