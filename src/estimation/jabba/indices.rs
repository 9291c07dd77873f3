//! The scenario's keys for JABBA's indices, and the construction of their observation models.

use super::model::Link;
use super::priors::Priors;
use crate::data::{Data, check_unique};
use crate::estimation::parameter::{Parameter, UNBOUNDED};
use crate::estimation::priors::Distribution;
use crate::estimation::quantity::Quantity;
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::NonNegative;
use schemars::JsonSchema;
use serde::Deserialize;

/// The default fixed sigma of an index with standard errors, and of one without.
const FIXED_SIGMA_WITH_ERRORS: f64 = 0.001;
const FIXED_SIGMA_WITHOUT_ERRORS: f64 = 0.1;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline)]
pub struct IndexSettings {
    /// The indices to fit. By default all.
    #[schemars(length(min = 1))]
    indices: Option<Vec<String>>,
    /// A standard deviation that is added in quadrature to every index's. By default 0.001 for an index with standard errors, and otherwise 0.1.
    fixed_sigma: Option<NonNegative>,
    /// Whether each index also has an estimated `extra_sigma`. By default it does.
    extra_sigma: Option<bool>,
    /// Groups of indices that share one catchability, as in [["early", "late"]].
    shared_q: Vec<Vec<String>>,
    /// Groups of indices that share one `extra_sigma`.
    shared_sigma: Vec<Vec<String>>,
}

/// A parameter with its prior.
pub struct Declared {
    pub parameter: Parameter,
    pub prior: Option<Distribution>,
}

/// Returns the name of the index whose parameter the index `name` uses.
fn owner<'a>(groups: &'a [Vec<String>], name: &'a String) -> &'a String {
    groups.iter().find(|group| group.contains(name)).map_or(name, |group| &group[0])
}

/// Returns the slot of a parameter, which is appended if it is new.
fn slot_of(declared: &mut Vec<Declared>, quantity: Quantity, prior: Option<Distribution>) -> usize {
    declared.iter().position(|known| known.parameter.quantity == quantity).unwrap_or_else(|| {
        declared.push(Declared { parameter: Parameter::new(quantity, UNBOUNDED), prior });
        declared.len() - 1
    })
}

impl IndexSettings {
    /// Appends the indices' parameters to `declared`, and returns the observation models.
    pub fn links(&self, data: &Data, priors: &Priors, declared: &mut Vec<Declared>) -> Checked<Vec<Link>> {
        let chosen = data.chosen_indices(self.indices.as_deref())?;
        self.check(&chosen.iter().map(|&index| &data.indices[index].name).collect::<Vec<_>>(), priors)?;
        let link = |position: usize| {
            let index = &data.indices[position];
            let (q_owner, sigma_owner) =
                (owner(&self.shared_q, &index.name), owner(&self.shared_sigma, &index.name));
            let q_prior = priors
                .q
                .get(q_owner)
                .map(|prior| prior.lognormal())
                .transpose()
                .under(&["priors", "q", q_owner])?;
            let q = slot_of(declared, Quantity::named("q").of(q_owner), q_prior);
            let extra_sigma = (self.extra_sigma != Some(false)).then(|| {
                slot_of(declared, Quantity::named("extra_sigma").of(sigma_owner), Some(priors.extra_sigma()))
            });
            let default =
                if index.has_standard_errors { FIXED_SIGMA_WITH_ERRORS } else { FIXED_SIGMA_WITHOUT_ERRORS };
            let fixed_sigma = self.fixed_sigma.map_or(default, |sigma| sigma.0);
            if fixed_sigma == 0.0 && extra_sigma.is_none() && !index.has_standard_errors {
                let message = format!("`{}` would have no observation error at all", index.name);
                return Err(Problem::new(
                    message,
                    "give a value above zero, or remove `extra_sigma = false`",
                )
                .at("fixed_sigma"));
            }
            Ok(Link {
                index: position,
                name: index.name.clone(),
                q,
                extra_sigma,
                fixed_variance: fixed_sigma * fixed_sigma,
                has_standard_errors: index.has_standard_errors,
                time: if index.has_stated_timing { index.timing.share() } else { 0.0 },
            })
        };
        chosen.into_iter().map(link).collect()
    }

    fn check(&self, fitted: &[&String], priors: &Priors) -> Checked<()> {
        let known = |name: &String| {
            if fitted.contains(&name) { Ok(()) } else { Err(Problem::unknown("fitted index", name, fitted)) }
        };
        for (key, groups) in [("shared_q", &self.shared_q), ("shared_sigma", &self.shared_sigma)] {
            let names = groups.concat();
            names.iter().try_for_each(known).and_then(|()| check_unique(&names)).under(&[key])?;
        }
        for name in priors.q.keys() {
            known(name).under(&["priors", "q", name])?;
            if owner(&self.shared_q, name) != name {
                let because =
                    format!("this index uses the catchability of `{}`", owner(&self.shared_q, name));
                return Err(Problem::no_effect(name, &because).under(&["priors", "q"]));
            }
        }
        match self.extra_sigma {
            Some(false) if !self.shared_sigma.is_empty() => {
                Err(Problem::no_effect("shared_sigma", "`extra_sigma` is false"))
            }
            Some(false) if priors.extra_precision.is_some() => {
                Err(Problem::no_effect("extra_precision", "`extra_sigma` is false").at("priors"))
            }
            _ => Ok(()),
        }
    }
}

/// Warns of indices that JABBA and an operating model would place at different times of the year.
pub fn timing_note(data: &Data, links: &[Link]) -> Option<String> {
    let untimed: Vec<&String> = links
        .iter()
        .filter(|link| !data.indices[link.index].has_stated_timing)
        .map(|link| &link.name)
        .collect();
    (!untimed.is_empty()).then(|| {
        format!("no `timing` is given for {}. JABBA then relates an index to the biomass at the start of the year, while an operating model simulates it in the middle. Set `timing` to make them agree.", listed(&untimed))
    })
}
