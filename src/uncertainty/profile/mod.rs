//! Profile likelihood intervals for any quantity, and joint confidence regions for two (Haddon 2011,
//! 11.6.1).
//!
//! The profile of a quantity is the minimum negative log-likelihood (nll) at each fixed value of it. An
//! interval or region holds the values for which
//!
//! ```text
//! profile nll − minimum nll ≤ χ²(level) / 2
//! ```
//!
//! The χ² quantile has one degree of freedom for an interval, which gives z² / 2, and two for a region,
//! which gives −ln(1 − level).

mod constraint;
mod quantity;
mod region;
mod walk;

use super::intervals::{End, Interval};
use super::outcome::{Method, Outcome, Region};
use super::profile::quantity::QuantityProfile;
use super::request::{FitContext, Request, select};
use crate::estimation::{Fit, Quantity};
use crate::math::distributions::normal_quantile;
use crate::math::ln;
use crate::problem::{Checked, Problem, Under};
use crate::units::{percent, rounded};
use rayon::prelude::*;
use region::SLICES;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// Two quantities whose joint confidence region is also calculated, such as ["r", "k"].
    joint: Option<[String; 2]>,
}

pub struct Profile {
    count: usize,
    joint: Option<[usize; 2]>,
}

/// Returns the positions of the fitted parameters in the fit's estimates.
pub(super) fn fitted_parameters(fit: &Fit) -> Vec<usize> {
    let fitted = |quantity: &Quantity| {
        fit.estimator
            .parameters()
            .iter()
            .any(|parameter| parameter.is_fitted() && parameter.quantity == *quantity)
    };
    let wanted = |quantity: &Quantity| {
        fitted(quantity) || (quantity.name == "b_initial" && fitted(&"initial_depletion".into()))
    };
    (0..fit.estimates.len()).filter(|&i| wanted(&fit.estimates[i].0)).collect()
}

impl Settings {
    pub(super) fn build(&self, labels: &[&Quantity], request: &Request) -> Checked<Profile> {
        let one = |name: &String| match select(labels, std::slice::from_ref(name))?[..] {
            [only] => Ok(only),
            ref several => Err(Problem::new(
                format!("`{name}` stands for {} quantities", several.len()),
                format!("name one, such as `{}`", labels[several[several.len() - 1]]),
            )),
        };
        let joint = self
            .joint
            .as_ref()
            .map(|[first, second]| Ok([one(first)?, one(second)?]))
            .transpose()
            .under(&["joint"])?;
        if joint.is_some_and(|[first, second]| first == second) {
            return Err(Problem::new(
                "a joint region needs two different quantities",
                "name two, such as [\"r\", \"k\"]",
            )
            .at("joint"));
        }
        Ok(Profile { count: request.quantities.len(), joint })
    }
}

impl Method for Profile {
    fn work(&self) -> usize {
        self.count + if self.joint.is_some() { SLICES } else { 0 }
    }

    fn describe(&self) -> String {
        format!(
            "profiles of {} quantities{}",
            self.count,
            if self.joint.is_some() { ", and a joint region" } else { "" }
        )
    }

    fn run(&self, subject: FitContext, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome {
        let (fit, z) = (subject.fit, normal_quantile(0.5 + 0.5 * request.level));
        let profile_of = |&quantity: &usize| {
            let profile = QuantityProfile::new(subject, quantity, 0.5 * z * z);
            done(1);
            profile
        };
        let profiles: Vec<Option<QuantityProfile>> = request.quantities.par_iter().map(profile_of).collect();
        let named = |quantities: Vec<usize>| {
            quantities.iter().map(|&i| format!("`{}`", fit.estimates[i].0)).collect::<Vec<_>>().join(", ")
        };
        let held = request
            .quantities
            .iter()
            .zip(&profiles)
            .filter(|(_, profile)| profile.is_none())
            .map(|(&quantity, _)| quantity)
            .collect();
        let profiles: Vec<QuantityProfile> = profiles.into_iter().flatten().collect();
        let names_where = |test: fn(&QuantityProfile) -> bool| {
            named(profiles.iter().filter(|profile| test(profile)).map(|profile| profile.quantity).collect())
        };
        let notes = [
            (
                named(held),
                "these quantities have no profile, because they cannot vary in this model:".to_owned(),
            ),
            (
                names_where(|profile| profile.ends().contains(&None)),
                format!(
                    "the data do not rule out values as far as the model's bounds, so the {} interval is open for",
                    percent(request.level)
                ),
            ),
            (
                names_where(|profile| {
                    profile.walks.iter().any(|walk| walk.end.as_ref().is_some_and(|end| !end.converged))
                }),
                "the optimiser did not converge at a confidence limit, so the interval may be too narrow for"
                    .into(),
            ),
        ];
        let mut warnings: Vec<String> = notes
            .into_iter()
            .filter(|(names, _)| !names.is_empty())
            .map(|(names, note)| format!("{note} {names}."))
            .collect();
        let largest_gain = profiles
            .iter()
            .flat_map(QuantityProfile::profile_points)
            .map(|point| -point.delta_nll)
            .fold(0.0, f64::max);
        warnings.extend((largest_gain > 0.02).then(|| format!("a profile found a log-likelihood {} above the best fit's, so that fit is not the global optimum. Give the estimator a `start` at the better point.", rounded(largest_gain, 2))));
        let interval = |profile: &QuantityProfile| {
            Interval::new(
                "profile",
                &fit.estimates[profile.quantity],
                request.level,
                profile.ends().map(|end| end.map_or(End::Open(None), End::At)),
            )
        };
        let region = self.joint.and_then(|pair| Region::trace(subject, pair, -ln(1.0 - request.level), done));
        warnings.extend(
            (self.joint.is_some() && region.is_none())
                .then(|| "a quantity of `joint` cannot vary in this model, so there is no region.".into()),
        );
        Outcome {
            intervals: profiles.iter().map(interval).collect(),
            profiles: profiles.iter().map(|profile| profile.curve(fit)).collect(),
            region,
            warnings,
            ..Outcome::default()
        }
    }
}
