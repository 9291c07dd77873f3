//! A rule that sends each replicate's data to a script or a library function.

use crate::data::check_unique;
use crate::management::exchange::{Answer, Request, Series};
use crate::management::functions::RuleFunction;
use crate::management::rule::{Capabilities, Rule, RuleContext};
use crate::management::situation::{Advice, Assessment, Situation};
use crate::math::Lanes;
use crate::problem::{Checked, Problem, Under};
use schemars::JsonSchema;
use serde::Deserialize;
use std::collections::BTreeMap;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub(super) struct Common {
    /// The parameters that are passed to the rule, which a sweep or a tuning can change.
    #[serde(default)]
    parameters: BTreeMap<String, f64>,
    /// The series that are passed to the rule in addition to the catch. By default every index of biomass.
    series: Option<Vec<String>>,
    /// Whether the rule sets a TAC. If false, it returns only `controls`, and its `tac` is null. By default true.
    sets_tac: Option<bool>,
}

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct LibrarySettings {
    /// The name under which the function was registered with `Scenario::with_rule`.
    name: String,
    #[serde(flatten)]
    common: Common,
}

pub struct External {
    function: RuleFunction,
    parameters: BTreeMap<String, f64>,
    series: Vec<SuppliedSeries>,
    sets_no_tac: bool,
}

pub(super) struct SuppliedSeries {
    label: String,
    index: usize,
    skips_zeros: bool,
}

impl LibrarySettings {
    pub fn build(&self, context: RuleContext) -> Checked<External> {
        let unknown = || {
            let fix =
                "run the scenario from the Rust program that registers this rule with `Scenario::with_rule`";
            Problem::new(format!("this program has no rule named `{}`", self.name), fix).at("name")
        };
        self.common.build(
            context,
            context.external_procedures.functions.get(&self.name).ok_or_else(unknown)?.clone(),
        )
    }
}

impl Common {
    pub(super) fn build(
        &self,
        RuleContext { data, .. }: RuleContext,
        function: RuleFunction,
    ) -> Checked<External> {
        let positions = match &self.series {
            Some(names) => check_unique(names)
                .and_then(|()| names.iter().map(|name| data.source(name)).collect::<Checked<Vec<_>>>())
                .under(&["series"])?
                .concat(),
            None => data.chosen_indices(None).unwrap_or_default(),
        };
        let series: Vec<SuppliedSeries> = positions
            .into_iter()
            .map(|index| SuppliedSeries {
                label: data.indices[index].label(),
                index,
                skips_zeros: data.indices[index].skips_zeros(),
            })
            .collect();
        check_unique(&series.iter().map(|supplied| supplied.label.clone()).collect::<Vec<_>>()).map_err(
            |_| {
                Problem::new(
                    "observers' records of several gears cannot be passed to a rule",
                    "leave them out of `series`",
                )
                .at("series")
            },
        )?;
        Ok(External {
            function,
            parameters: self.parameters.clone(),
            series,
            sets_no_tac: self.sets_tac == Some(false),
        })
    }
}

impl External {
    fn request(&self, situation: &Situation, lane: usize, memory: Vec<f64>, seed: u32) -> Request {
        let available = situation.available;
        let series = |supplied: &SuppliedSeries| {
            let mut series = Series::default();
            for point in available
                .whole_index(supplied.index)
                .iter()
                .filter(|point| point.weight[lane] > 0.0 || !supplied.skips_zeros)
            {
                series.years.push(point.year);
                series.values.push(point.or_zero()[lane]);
                series.weights.push(point.weight[lane]);
            }
            (supplied.label.clone(), series)
        };
        let estimates =
            situation.stock.zip(situation.assessment).into_iter().flat_map(|(stock, assessed)| {
                let points = stock.reference_points();
                [
                    ("biomass", assessed.biomass),
                    ("b_ratio", assessed.b_ratio),
                    ("f_ratio", assessed.f_ratio),
                    ("f_msy", points.f_msy),
                    ("b_msy", points.b_msy),
                    ("msy", points.msy),
                    ("b_unfished", points.b_unfished),
                ]
            });
        Request {
            year: situation.year,
            last_data_year: available.next_year() - 1,
            last_tac: situation.last_tac[lane],
            parameters: self.parameters.clone(),
            catch: Series {
                years: (available.first_year()..available.next_year()).collect(),
                values: available.catch().iter().map(|catch| catch[lane]).collect(),
                weights: vec![1.0; available.catch().len()],
            },
            indices: self.series.iter().map(series).collect(),
            estimates: estimates
                .map(|(name, value)| (name.to_owned(), value[lane]))
                .filter(|(_, value)| value.is_finite())
                .collect(),
            memory,
            seed,
        }
    }
}

impl Answer {
    fn checked(self, sets_no_tac: bool) -> Result<Self, String> {
        if sets_no_tac && self.tac.is_some() {
            return Err("it returned a `tac`, although `sets_tac` is false".into());
        }
        let numbers = [
            ("tac", self.tac),
            ("biomass", self.biomass),
            ("b_ratio", self.b_ratio),
            ("f_ratio", self.f_ratio),
        ];
        match numbers
            .into_iter()
            .find_map(|(name, value)| Some((name, value.filter(|value| !(0.0..1e30).contains(value))?)))
        {
            Some((name, value)) => {
                Err(format!("its `{name}` is {value:?}, and must be 0 or more, and below 1e30"))
            }
            None => Ok(self),
        }
    }
}

impl Rule for External {
    fn capabilities(&self) -> Capabilities {
        Capabilities {
            indices: self.series.iter().map(|supplied| supplied.index).collect(),
            is_user_defined: true,
            sets_no_tac: self.sets_no_tac,
            ..Capabilities::default()
        }
    }

    fn advise(&self, situation: &Situation) -> Checked<Advice> {
        let (mut memory, batch) = (situation.memory.borrow_mut(), situation.batch);
        let (mut tac, mut assessed, mut seeds) =
            (Lanes::NAN, Assessment::UNKNOWN, batch.streams(&format!("rule {}", situation.year)));
        let mut controls = BTreeMap::new();
        memory.resize(batch.size, Vec::new());
        for lane in (0..batch.size).filter(|&lane| !situation.failed.holds(lane)) {
            let request = self.request(
                situation,
                lane,
                std::mem::take(&mut memory[lane]),
                seeds.pick(lane, i32::MAX as usize) as u32,
            );
            let answer = (self.function)(&request).and_then(|answer| answer.checked(self.sets_no_tac)).map_err(|cause| {
                let message = format!(
                    "the rule failed in replicate {}, for the TAC of {}: {cause}",
                    batch.replicate(lane) + 1,
                    situation.year
                );
                Problem::new(message, "correct the rule; where it has no advice, it can return a `tac` of null to apply `on_failure`")
                    .into_failure()
            })?;
            for (field, value) in [
                (&mut tac, answer.tac),
                (&mut assessed.biomass, answer.biomass),
                (&mut assessed.b_ratio, answer.b_ratio),
                (&mut assessed.f_ratio, answer.f_ratio),
            ] {
                field.0[lane] = value.unwrap_or(f64::NAN);
            }
            for (name, value) in answer.controls {
                controls.entry(name).or_insert(Lanes::NAN).0[lane] = value;
            }
            memory[lane] = answer.memory;
        }
        Ok(Advice { controls, assessment: Some(Box::new(assessed)), ..tac.into() })
    }
}
