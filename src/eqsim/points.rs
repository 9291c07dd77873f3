//! The reference points that are read from the long-term outcomes (ICES 2021).

use super::settings::Eqsim;
use super::simulation::{LongTerm, Management};
use crate::population::recruitment::Kind;
use crate::units::rounded;

/// The range of F_MSY gives at least this share of the highest median yield.
const RANGE_SHARE: f64 = 0.95;
const PRECAUTIONARY_RISK: f64 = 0.05;

pub struct Outcome {
    /// The name and the value of each result that exists.
    pub estimates: Vec<(&'static str, f64)>,
    /// The name and the outcomes of each simulation.
    pub runs: Vec<(&'static str, Vec<LongTerm>)>,
    pub warnings: Vec<String>,
}

/// Returns the F at which `excess` first rises through zero along `outcomes`, by linear interpolation.
fn crossing<'a>(
    outcomes: impl Iterator<Item = &'a LongTerm> + Clone,
    excess: impl Fn(&LongTerm) -> f64,
) -> Option<f64> {
    let (before, after) = outcomes
        .clone()
        .zip(outcomes.skip(1))
        .find(|(_, after)| excess(after) >= 0.0)
        .filter(|(before, _)| excess(before) < 0.0)?;
    Some(before.f_bar + (after.f_bar - before.f_bar) * excess(before) / (excess(before) - excess(after)))
}

/// Returns F_MSY and what goes with it, unless the yield is highest at the last F. The maximum is that of a parabola
/// through the highest median yield and its two neighbours.
fn maximum_yield(outcomes: &[LongTerm]) -> Option<Vec<(&'static str, Option<f64>)>> {
    let best =
        (0..outcomes.len()).max_by(|&a, &b| outcomes[a].harvest[1].total_cmp(&outcomes[b].harvest[1]))?;
    let [before, at, after] = outcomes.get(best.checked_sub(1)?..best + 2)? else { return None };
    let parabola = |value: fn(&LongTerm) -> f64| {
        [value(at), 0.5 * (value(after) - value(before)), 0.5 * (value(after) + value(before)) - value(at)]
    };
    let [_, slope, curvature] = parabola(|outcome| outcome.harvest[1]);
    let shift = if curvature < 0.0 { -0.5 * slope / curvature } else { 0.0 };
    let at_maximum =
        |value| parabola(value).iter().rev().fold(0.0, |total, coefficient| total * shift + coefficient);
    let msy = at_maximum(|outcome| outcome.harvest[1]);
    let shortfall = |outcome: &LongTerm| RANGE_SHARE * msy - outcome.harvest[1];
    Some(vec![
        ("f_msy", Some(at_maximum(|outcome| outcome.f_bar))),
        ("f_msy_lower", crossing(outcomes[..=best].iter().rev(), shortfall)),
        ("f_msy_upper", crossing(outcomes[best..].iter(), shortfall)),
        ("msy", Some(msy)),
        ("spawning_biomass_msy", Some(at_maximum(|outcome| outcome.spawning_biomass[1]))),
    ])
}

pub fn estimate(eqsim: &Eqsim, seed: u64) -> Outcome {
    let (curves, with_error) =
        (eqsim.draw_curves(seed, None), Management { has_advice_error: true, b_trigger: None });
    let constant = eqsim.long_term(seed, &curves, with_error);
    let by_rule = eqsim
        .b_trigger
        .map(|trigger| eqsim.long_term(seed, &curves, Management { b_trigger: Some(trigger), ..with_error }));
    let exact = eqsim.long_term(
        seed,
        &eqsim.draw_curves(seed, Some(eqsim.b_lim)),
        Management { has_advice_error: false, b_trigger: None },
    );

    let mut found = maximum_yield(&constant).unwrap_or(vec![("f_msy", None)]);
    let f_p05 =
        crossing(by_rule.as_ref().unwrap_or(&constant).iter(), |outcome| outcome.risk - PRECAUTIONARY_RISK);
    found.extend([("f_p05", f_p05), ("f_lim", crossing(exact.iter(), |outcome| outcome.risk - 0.5))]);
    let missing = |name: &str| match name {
        "f_p05" if constant[0].risk >= PRECAUTIONARY_RISK => {
            "there is no `f_p05`, because the risk is above 5% even without fishing. Check `b_lim`.".into()
        }
        name => format!(
            "`{name}` was not found between a mean F of 0 and {}. Raise `highest_f`, or check `b_lim`.",
            eqsim.highest_f
        ),
    };
    let mut warnings: Vec<String> =
        found.iter().filter(|(_, value)| value.is_none()).map(|(name, _)| missing(name)).collect();
    let mut estimates: Vec<(&str, f64)> =
        found.into_iter().filter_map(|(name, value)| Some((name, value?))).collect();
    let is_capped = |&&(name, value): &&(&str, f64)| {
        ["f_msy", "f_msy_upper"].contains(&name) && f_p05.is_some_and(|limit| value > limit)
    };
    warnings.extend(estimates.iter().filter(is_capped).map(|(name, value)| {
        format!("`{name}` is {}, which is above `f_p05` and so is not precautionary. ICES would use `f_p05` in its place.", rounded(*value, 3))
    }));
    let shares = [
        (Kind::Ricker, "share_ricker"),
        (Kind::BevertonHolt, "share_beverton_holt"),
        (Kind::HockeyStick, "share_hockey_stick"),
    ];
    for (kind, name) in shares.into_iter().filter(|(kind, _)| eqsim.kinds.contains(kind)) {
        estimates.push((
            name,
            curves.iter().filter(|drawn| drawn.curve.kind == kind).count() as f64 / curves.len() as f64,
        ));
    }
    let runs = [("constant-f", Some(constant)), ("advice-rule", by_rule), ("no-error", Some(exact))];
    Outcome {
        estimates,
        runs: runs.into_iter().filter_map(|(name, run)| Some((name, run?))).collect(),
        warnings,
    }
}
