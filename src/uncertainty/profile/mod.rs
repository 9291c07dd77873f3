//! Likelihood profiles of any quantity, and joint regions of two (Haddon 2011, 11.6.1).

mod constraint;
mod region;
mod walk;

pub use region::Region;

use super::intervals::End;
use super::{Interval, Method, Outcome, Request, Subject, select};
use crate::estimation::{Fit, Quantity};
use crate::math::distributions::normal_quantile;
use crate::math::ln;
use crate::problem::{Checked, Problem, Under};
use crate::units::{percent, rounded};
use constraint::{Constrained, Spot};
use rayon::prelude::*;
use region::SLICES;
use schemars::JsonSchema;
use serde::Deserialize;
use walk::Walk;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Settings {
    /// Two quantities whose joint region is also traced, such as ["r", "k"].
    joint: Option<[String; 2]>,
}

pub struct Profile {
    count: usize,
    joint: Option<[usize; 2]>,
}

/// Values of a quantity, in order, each with how far the log-likelihood there is below its top.
pub struct Curve {
    pub quantity: Quantity,
    pub points: Vec<[f64; 2]>,
}

/// The places of the fitted parameters among the estimates.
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

/// One quantity's profile, down and up from the top.
struct Sides {
    quantity: usize,
    walks: [Walk; 2],
}

impl Sides {
    /// `None` for a quantity that the model holds at one value.
    fn new(subject: Subject, quantity: usize, threshold: f64) -> Option<Self> {
        let mut tethered = Constrained::new(subject, &[quantity])?;
        Some(Self {
            quantity,
            walks: [-1.0, 1.0].map(|direction| walk::to_the_end(&mut tethered, direction, threshold)),
        })
    }

    fn ends(&self) -> [Option<f64>; 2] {
        self.walks.each_ref().map(|walk| walk.end.as_ref().map(Spot::value))
    }

    fn spots(&self) -> impl Iterator<Item = &Spot> {
        self.walks.iter().flat_map(|walk| &walk.trail)
    }

    /// The last points within the threshold, whether the interval closes there or not.
    fn extremes(&self, threshold: f64) -> impl Iterator<Item = &Spot> {
        self.walks.iter().filter_map(move |walk| {
            walk.end.as_ref().or(walk.trail.iter().rfind(|spot| spot.drop < threshold))
        })
    }

    fn curve(&self, fit: &Fit) -> Curve {
        let mut points: Vec<[f64; 2]> = self.spots().map(|spot| [spot.value(), spot.drop.max(0.0)]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        points.dedup_by(|a, b| (a[0] - b[0]).abs() <= 1e-9 * b[0].abs());
        Curve { quantity: fit.estimates[self.quantity].0.clone(), points }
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

    fn run(&self, subject: Subject, request: &Request, done: &(dyn Fn(usize) + Sync)) -> Outcome {
        let (fit, z) = (subject.fit, normal_quantile(0.5 + 0.5 * request.level));
        let profile = |&quantity: &usize| {
            let sides = Sides::new(subject, quantity, 0.5 * z * z);
            done(1);
            sides
        };
        let profiles: Vec<Option<Sides>> = request.quantities.par_iter().map(profile).collect();
        let named = |quantities: Vec<usize>| {
            quantities.iter().map(|&i| format!("`{}`", fit.estimates[i].0)).collect::<Vec<_>>().join(", ")
        };
        let held = request
            .quantities
            .iter()
            .zip(&profiles)
            .filter(|(_, sides)| sides.is_none())
            .map(|(&quantity, _)| quantity)
            .collect();
        let profiles: Vec<Sides> = profiles.into_iter().flatten().collect();
        let those = |test: fn(&Sides) -> bool| {
            named(profiles.iter().filter(|sides| test(sides)).map(|sides| sides.quantity).collect())
        };
        let notes = [
            (named(held), "there is no profile of what cannot vary in this model:".to_owned()),
            (
                those(|sides| sides.ends().contains(&None)),
                format!(
                    "the data do not rule out values as far as the model's bounds, so the {} interval is open for",
                    percent(request.level)
                ),
            ),
            (
                those(|sides| {
                    sides.walks.iter().any(|walk| walk.end.as_ref().is_some_and(|end| !end.converged))
                }),
                "the search did not converge at an end, so the interval may be too narrow for".into(),
            ),
        ];
        let mut warnings: Vec<String> = notes
            .into_iter()
            .filter(|(names, _)| !names.is_empty())
            .map(|(names, note)| format!("{note} {names}."))
            .collect();
        let highest = profiles.iter().flat_map(Sides::spots).map(|spot| -spot.drop).fold(0.0, f64::max);
        warnings.extend((highest > 0.02).then(|| format!("a profile found a log-likelihood {} above the best fit's, so that fit is not the top. Give the estimator a `start` there.", rounded(highest, 2))));
        let interval = |sides: &Sides| {
            Interval::new(
                "profile",
                &fit.estimates[sides.quantity],
                request.level,
                sides.ends().map(|end| end.map_or(End::Open(None), End::At)),
            )
        };
        let region = self.joint.and_then(|pair| Region::trace(subject, pair, -ln(1.0 - request.level), done));
        warnings.extend(
            (self.joint.is_some() && region.is_none())
                .then(|| "a quantity of `joint` cannot vary in this model, so there is no region.".into()),
        );
        Outcome {
            intervals: profiles.iter().map(interval).collect(),
            profiles: profiles.iter().map(|sides| sides.curve(fit)).collect(),
            region,
            warnings,
            ..Outcome::default()
        }
    }
}
