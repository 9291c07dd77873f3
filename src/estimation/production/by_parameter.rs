//! A table of priors, bounds, fixed values or starting values, with a key for each of the model's parameters.

use crate::data::Data;
use crate::estimation::quantity::Quantity;
use crate::problem::{Checked, Problem, listed};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(default, bound(deserialize = "T: Deserialize<'de>"))]
#[schemars(inline, bound = "T: JsonSchema")]
pub struct ByParameter<T> {
    /// The intrinsic growth rate.
    r: Option<T>,
    /// The carrying capacity.
    k: Option<T>,
    /// The Pella-Tomlinson shape parameter, if it is estimated.
    p: Option<T>,
    /// The initial biomass as a share of K, if it is estimated.
    initial_depletion: Option<T>,
    /// The initial biomass, if it is estimated.
    b_initial: Option<T>,
    /// Each index's catchability, in its first year.
    q: IndexMap<String, T>,
    /// Each index's yearly multiplier of catchability.
    q_inc: IndexMap<String, T>,
    /// Each index's yearly increase in catchability.
    q_add: IndexMap<String, T>,
    /// Each index's standard deviation, at a weight of 1.
    sigma: IndexMap<String, T>,
}

impl<T> Default for ByParameter<T> {
    fn default() -> Self {
        let none = IndexMap::new;
        Self {
            r: None,
            k: None,
            p: None,
            initial_depletion: None,
            b_initial: None,
            q: none(),
            q_inc: none(),
            q_add: none(),
            sigma: none(),
        }
    }
}

impl<T: Copy> ByParameter<T> {
    fn entries(&self) -> Vec<(Quantity, T)> {
        let single = [
            ("r", self.r),
            ("k", self.k),
            ("p", self.p),
            ("initial_depletion", self.initial_depletion),
            ("b_initial", self.b_initial),
        ];
        let by_index =
            [("q", &self.q), ("q_inc", &self.q_inc), ("q_add", &self.q_add), ("sigma", &self.sigma)];
        let single = single.into_iter().filter_map(|(name, value)| Some((name.into(), value?)));
        let by_index = by_index.into_iter().flat_map(|(name, values)| {
            values.iter().map(move |(index, &value)| (Quantity::named(name).of(index), value))
        });
        single.chain(by_index).collect()
    }

    pub fn get(&self, quantity: &Quantity) -> Option<T> {
        self.entries().into_iter().find(|(named, _)| named == quantity).map(|(_, value)| value)
    }

    /// Returns an error for an entry that names a parameter which the model does not estimate.
    pub fn check(&self, fitted: &[Quantity], data: &Data) -> Checked<()> {
        let Some((unestimated, _)) =
            self.entries().into_iter().find(|(quantity, _)| !fitted.contains(quantity))
        else {
            return Ok(());
        };
        let names: Vec<String> =
            fitted.iter().filter(|quantity| quantity.year.is_none()).map(Quantity::to_string).collect();
        let unused = Problem::new(
            format!("this has no effect: the model does not estimate `{unestimated}`"),
            format!("remove it; the model estimates {}", listed(&names)),
        );
        Err(match &unestimated.series {
            Some(index) => data.index(index).err().unwrap_or(unused).at(index),
            None => unused,
        }
        .at(unestimated.name))
    }
}
