//! A management procedure as a scenario declares it.

use super::limits::Limits;
use super::rules::{Rule, RuleSettings};
use crate::data::Data;
use crate::estimation::{Declared, Estimator, timeless};
use crate::problem::{Checked, Problem, Under};
use crate::units::{NonNegative, Year};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// The name of the estimator that sees the truth.
pub const PERFECT: &str = "perfect";

/// A management procedure: an estimator, a rule, a timetable and limits.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ProcedureSettings {
    /// The harvest control rule.
    rule: RuleSettings,
    /// The name of an estimator, or "perfect" for the true stock.
    pub estimator: Option<String>,
    /// The years between one TAC and the next. By default 1.
    #[schemars(range(min = 1, max = 1000))]
    interval: Option<Year>,
    /// The TAC for year y is set from data through y − data_lag. By default 1.
    #[schemars(range(min = 1, max = 100))]
    data_lag: Option<Year>,
    /// The TAC that the first one is measured from. By default the last catch.
    initial_tac: Option<NonNegative>,
    #[serde(flatten)]
    limits: Limits,
}

#[derive(Clone)]
pub struct Procedure {
    pub name: String,
    pub(super) rule: Arc<dyn Rule>,
    pub knowledge: Knowledge,
    pub interval: Year,
    pub data_lag: Year,
    pub(super) initial_tac: f64,
    pub(super) limits: Limits,
}

/// How a procedure learns the state of the stock.
#[derive(Clone)]
pub enum Knowledge {
    None,
    Model(Arc<dyn Estimator>),
    Perfect,
    /// The truth at the end of the data, with the error of the estimator of this name.
    Shortcut(String),
}

impl ProcedureSettings {
    pub fn build(
        &self,
        name: &str,
        data: &Data,
        estimators: &IndexMap<String, Declared>,
    ) -> Checked<Procedure> {
        let procedure = Procedure {
            name: name.to_owned(),
            rule: self.rule.build(data).under(&["rule"])?,
            knowledge: self.knowledge(estimators).under(&["estimator"])?,
            interval: self.interval.unwrap_or(1),
            data_lag: self.data_lag.unwrap_or(1),
            initial_tac: self.initial_tac.map(|tac| tac.0).or(data.catch.last().copied()).unwrap_or(0.0),
            limits: self.limits.checked()?,
        };
        let (needs, reads_data) = (procedure.rule.needs(), !procedure.indices().is_empty());
        if needs.estimate && self.estimator.is_none() {
            return Err(Problem::new(
                "this rule needs an estimate of the stock",
                "set `estimator` to the name of one, or to \"perfect\"",
            ));
        }
        if self.data_lag.is_some() && !reads_data && self.estimator.is_none() {
            return Err(Problem::no_effect("data_lag", "the procedure reads no data"));
        }
        if self.limits.on_failure.is_some() && !reads_data {
            return Err(Problem::no_effect("on_failure", "nothing in this procedure can fail"));
        }
        let starts_closed =
            procedure.initial_tac == 0.0 && self.limits.min_tac.is_none_or(|floor| floor.0 == 0.0);
        if starts_closed && (needs.last_tac || (reads_data && data.catch.is_empty())) {
            return Err(Problem::new(
                "there is no earlier TAC or catch to start from, so the fishery would stay closed",
                "give an `initial_tac` above zero",
            ));
        }
        Ok(procedure)
    }

    fn knowledge(&self, estimators: &IndexMap<String, Declared>) -> Checked<Knowledge> {
        let Some(name) = &self.estimator else { return Ok(Knowledge::None) };
        match estimators.get(name) {
            Some(Declared::Model(model)) if model.dynamics().is_none() => Err(timeless()),
            Some(Declared::Model(model)) => Ok(Knowledge::Model(model.clone())),
            Some(Declared::Shortcut(_)) => Ok(Knowledge::Shortcut(name.clone())),
            None if name == PERFECT => Ok(Knowledge::Perfect),
            None => Err(Problem::unknown(
                "estimator",
                name,
                estimators.keys().map(String::as_str).chain([PERFECT]),
            )),
        }
    }
}

impl Procedure {
    /// Whether its estimator aims at the exploitable biomass, and not at that of the spawners.
    pub fn sees_exploitable(&self) -> bool {
        matches!(&self.knowledge, Knowledge::Model(estimator) if !estimator.nature().spawning)
    }

    /// Whether a TAC of zero is for good, because each TAC is a multiple of the last.
    pub fn never_reopens(&self) -> bool {
        self.rule.needs().last_tac
    }

    pub fn warning(&self, data: &Data) -> Option<String> {
        let indices = self.indices();
        (!indices.is_empty() && indices.iter().all(|&index| !data.indices[index].projected))
            .then(|| "none of its indices is projected, so it never learns how the stock responds.".into())
    }

    /// The indices that its rule or its estimator reads.
    pub fn indices(&self) -> Vec<usize> {
        let mut indices = self.rule.needs().indices;
        if let Knowledge::Model(estimator) = &self.knowledge {
            indices.extend(estimator.indices());
        }
        indices
    }
}
