//! A management procedure as a scenario declares it.

use super::controls::{self, ControlSettings, Measure};
use super::functions::ExternalProcedures;
use super::limits::{LimitSettings, Limits};
use super::past::Past;
use super::rule::{Capabilities, Rule, RuleContext, TargetLevel};
use super::rules::RuleSettings;
use crate::data::{AvailableData, Data, Index, Observations, Reader};
use crate::error::Result;
use crate::estimation::{Declared, Estimator, NextYearUse, no_dynamics_problem};
use crate::math::Lanes;
use crate::population::{Control, Stock};
use crate::problem::{Checked, Problem, Under, listed};
use crate::units::{NonNegative, Year, rounded};
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::sync::Arc;

/// An imported index with no value in this many last years has probably been discontinued.
const RECENT_YEARS: Year = 5;

/// The name of the estimator that has perfect information about the true stock.
pub const PERFECT: &str = "perfect";

/// A management procedure: an estimator, a harvest control rule, a schedule and limits on the TAC.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct ProcedureSettings {
    /// The harvest control rule.
    rule: RuleSettings,
    /// The name of an estimator, or "perfect" for the true stock.
    pub estimator: Option<String>,
    /// The number of years between one TAC decision and the next. By default 1.
    #[schemars(range(min = 1, max = 1000))]
    interval: Option<Year>,
    /// The TAC for year y is set from data through y − data_lag. By default 1.
    data_lag: Option<Lag>,
    /// The lag of each series that is available earlier or later than the catch, as in { survey = 2 }.
    #[serde(default)]
    data_lags: IndexMap<String, Lag>,
    /// The previous TAC at the time of the first decision. By default the last catch.
    pub initial_tac: Option<NonNegative>,
    #[serde(flatten)]
    limits: LimitSettings,
    /// The measures besides the TAC, by name: allocations, effort limits, minimum lengths, closures, and banking and borrowing.
    #[serde(default)]
    controls: IndexMap<String, ControlSettings>,
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[schemars(inline, extend("minimum" = 1, "maximum" = 100))]
struct Lag(Year);

/// The parts of a scenario that are needed to build a procedure.
#[derive(Clone, Copy)]
pub struct ProcedureContext<'a> {
    /// The data, including any years after the conditioning period.
    pub data: &'a Data,
    pub past: &'a Past,
    pub estimators: &'a IndexMap<String, Declared>,
    pub external_procedures: &'a ExternalProcedures,
    /// If true, the procedure gives advice from all of the data. If false, it is tested in the closed loop.
    pub advises: bool,
}

#[derive(Clone)]
pub struct Procedure {
    pub name: String,
    pub(super) rule: Arc<dyn Rule>,
    pub(super) capabilities: Arc<Capabilities>,
    pub estimation_method: EstimationMethod,
    pub interval: Year,
    pub data_lag: Year,
    /// Each series' lag in addition to `data_lag`, in years. It is empty if the procedure has no
    /// `data_lags`.
    delays: Vec<Year>,
    pub initial_tac: f64,
    /// Whether `initial_tac` is the last recorded catch, which an operating model with records of its own replaces.
    pub starts_from_last_catch: bool,
    pub(super) limits: Limits,
    pub(super) measures: Arc<[Measure]>,
}

/// How a procedure learns the state of the stock.
#[derive(Clone)]
pub enum EstimationMethod {
    None,
    Model(Arc<dyn Estimator>),
    Perfect,
    /// The true stock at the end of the data, with the assessment error of the named shortcut estimator.
    Shortcut(String),
}

impl ProcedureSettings {
    /// Reads the files that the rule names.
    pub fn load(&mut self, name: &str, reader: &mut Reader) -> Result<()> {
        self.rule.load(&["procedures", name, "rule"], reader)
    }

    pub fn build(
        &self,
        name: &str,
        ProcedureContext { data, past, estimators, external_procedures, advises }: ProcedureContext,
    ) -> Checked<Procedure> {
        let data_lag = self.data_lag.map_or(1, |lag| lag.0);
        let delays = self.delays(data, data_lag).under(&["data_lags"])?;
        let last_data_year = if advises { data.next_year() - 1 } else { past.first_decision - data_lag };
        let context = RuleContext { data, last_data_year, data_lag, delays: &delays, external_procedures };
        let rule = self.rule.build(context).under(&["rule"])?;
        let last_agreed = past.agreed.get(&(past.first_decision - 1)).copied().filter(|_| !advises);
        if self.initial_tac.is_some() && last_agreed.is_some() {
            return Err(Problem::no_effect(
                "initial_tac",
                "the first TAC is measured from the last of `simulation.agreed_tacs`",
            ));
        }
        let mut capabilities = rule.capabilities();
        let measures =
            controls::build(&self.controls, context, &mut capabilities).under(&["controls"])?.into();
        if let Some(key) = self
            .limits
            .given()
            .or(self.initial_tac.map(|_| "initial_tac"))
            .filter(|_| capabilities.sets_no_tac)
        {
            return Err(Problem::no_effect(key, "the rule sets no TAC"));
        }
        let procedure = Procedure {
            name: name.to_owned(),
            estimation_method: self.estimation_method(estimators).under(&["estimator"])?,
            interval: self.interval.unwrap_or(1),
            initial_tac: self
                .initial_tac
                .map(|tac| tac.0)
                .or(last_agreed)
                .or(past.last_catch())
                .unwrap_or(0.0),
            limits: self.limits.build(&capabilities, self.estimator.is_some())?,
            starts_from_last_catch: self.initial_tac.is_none() && last_agreed.is_none(),
            capabilities: Arc::new(capabilities),
            measures,
            rule,
            data_lag,
            delays,
        };
        self.check(&procedure, data)
            .and_then(|()| self.check_lags(&procedure, data).under(&["data_lags"]))
            .map(|()| procedure)
    }

    fn check(&self, procedure: &Procedure, data: &Data) -> Checked<()> {
        let (capabilities, model) = (&procedure.capabilities, procedure.model());
        if capabilities.needs_estimate && self.estimator.is_none() {
            return Err(Problem::new(
                "this rule needs an estimate of the stock",
                "set `estimator` to the name of an estimator, or to \"perfect\"",
            ));
        }
        if capabilities.needs_continuous_time && model.is_none_or(|model| model.continuous_time().is_none()) {
            return Err(Problem::new(
                "this rule needs SPiCT's forecast of the catch and of its uncertainty",
                "name an estimator with `model = \"spict\"`, or use the rule \"ices-msy\"",
            )
            .at("estimator"));
        }
        if model
            .zip(capabilities.catchability)
            .is_some_and(|(model, index)| !model.indices().contains(&index))
        {
            return Err(Problem::new(
                "the estimator is not fitted to this rule's series, so it has no catchability for it",
                "name a series that the estimator is fitted to",
            )
            .under(&["rule", "index"]));
        }
        let reads_indices = !procedure.indices().is_empty();
        let reads_data = reads_indices || capabilities.is_user_defined;
        if self.data_lag.is_some() && !reads_data && self.estimator.is_none() {
            return Err(Problem::no_effect("data_lag", "the procedure reads no data"));
        }
        if self.limits.on_failure.is_some() && !reads_data {
            return Err(Problem::no_effect("on_failure", "nothing in this procedure can fail"));
        }
        let starts_closed = procedure.initial_tac == 0.0
            && !capabilities.sets_no_tac
            && self.limits.min_tac.is_none_or(|floor| floor.0 == 0.0);
        if starts_closed && (capabilities.scales_last_tac || (reads_indices && data.catch.is_empty())) {
            return Err(Problem::new(
                "there is no earlier TAC or catch to start from, so the fishery would stay closed",
                "give an `initial_tac` above zero",
            ));
        }
        Ok(())
    }

    fn delays(&self, data: &Data, data_lag: Year) -> Checked<Vec<Year>> {
        let mut delays = vec![0; if self.data_lags.is_empty() { 0 } else { data.indices.len() }];
        for (name, &Lag(lag)) in &self.data_lags {
            data.source(name).under(&[name])?.into_iter().for_each(|index| delays[index] = lag - data_lag);
        }
        Ok(delays)
    }

    fn check_lags(&self, procedure: &Procedure, data: &Data) -> Checked<()> {
        let read = procedure.indices();
        for name in self.data_lags.keys() {
            let Some(index) = data.source(name)?.into_iter().find(|index| read.contains(index)) else {
                return Err(Problem::no_effect(name, "the procedure does not read this series"));
            };
            let needs_series = |model: &dyn Estimator| {
                let accepts =
                    model.dynamics().is_some_and(|model| model.accepts_delays(data, &procedure.delays));
                model.indices().contains(&index) && !(accepts && data.indices[index].skips_zeros())
            };
            if procedure.delays[index] > 0 && procedure.model().is_some_and(needs_series) {
                return Err(Problem::new(
                    "the estimator needs this series in every year that it has a catch",
                    "lengthen `data_lag` instead",
                )
                .at(name));
            }
            let is_read_early = |index: &usize| {
                procedure.capabilities.indices.contains(index)
                    || procedure.next_year_use(*index) != NextYearUse::Ignored
            };
            if procedure.delays[index] < 0
                && !(data.indices[index].skips_zeros() && data.source(name)?.iter().any(is_read_early))
            {
                return Err(Problem::no_effect(
                    name,
                    "the procedure does not use this series after the last catch",
                ));
            }
        }
        let is_late = |&index: &usize| {
            procedure.next_year_use(index) == NextYearUse::Needed
                && procedure.delays.get(index).is_none_or(|&delay| delay >= 0)
        };
        read.into_iter().find(is_late).map_or(Ok(()), |index| {
            let name = &data.indices[index].name;
            Err(Problem::new(
                format!("the estimator needs `{name}` in the year after the last catch, because nothing else observes its youngest cohort"),
                format!("set `data_lag = 2` and `data_lags.{name} = 1`, or give the estimator a `terminal_f` for that age"),
            ))
        })
    }

    fn estimation_method(&self, estimators: &IndexMap<String, Declared>) -> Checked<EstimationMethod> {
        let Some(name) = &self.estimator else { return Ok(EstimationMethod::None) };
        match estimators.get(name) {
            Some(Declared::Model(model)) if model.dynamics().is_none() => Err(no_dynamics_problem()),
            Some(Declared::Model(model)) => Ok(EstimationMethod::Model(model.clone())),
            Some(Declared::Shortcut(_)) => Ok(EstimationMethod::Shortcut(name.clone())),
            None if name == PERFECT => Ok(EstimationMethod::Perfect),
            None => Err(Problem::unknown(
                "estimator",
                name,
                estimators.keys().map(String::as_str).chain([PERFECT]),
            )),
        }
    }
}

impl Procedure {
    /// Returns the estimation model that the procedure fits, if it fits one.
    pub fn model(&self) -> Option<&dyn Estimator> {
        if let EstimationMethod::Model(model) = &self.estimation_method { Some(&**model) } else { None }
    }

    fn next_year_use(&self, index: usize) -> NextYearUse {
        let dynamics = self.model().and_then(|model| model.dynamics());
        dynamics.map_or(NextYearUse::Ignored, |dynamics| dynamics.next_year_use(index))
    }

    /// Returns the observations that are available to the procedure when it sets the TAC of `year`.
    pub fn available_data<'a>(&'a self, observations: &'a Observations, year: Year) -> AvailableData<'a> {
        observations.through(year - self.data_lag).delayed(&self.delays)
    }

    /// Returns the biomass of the true stock that the procedure's estimator aims at.
    pub fn estimand(&self, truth: &dyn Stock) -> Lanes {
        let dynamics = self.model().and_then(|model| model.dynamics());
        dynamics.map_or_else(|| truth.biomass(), |dynamics| dynamics.estimand(truth))
    }

    /// Returns true if a closure is permanent, because each TAC is a multiple of the last.
    pub fn never_reopens(&self) -> bool {
        self.capabilities.scales_last_tac
    }

    /// Returns the controls that the procedure sets besides the TAC, at their initial values.
    pub fn controls(&self) -> impl Iterator<Item = Control> {
        self.measures.iter().filter_map(|measure| measure.control(measure.initial.into()))
    }

    /// Returns the name of each control, in the order of `Manager::control_values`.
    pub fn control_names(&self) -> impl Iterator<Item = &str> {
        self.measures.iter().map(|measure| measure.name.as_str())
    }

    pub fn sets_tac(&self) -> bool {
        !self.capabilities.sets_no_tac
    }

    /// Returns the series whose catchability the rule needs, if there is one.
    pub fn catchability(&self) -> Option<usize> {
        self.capabilities.catchability
    }

    /// Warns of a key of the rule that is so far from the recorded data that it is probably in another unit.
    pub fn unit_warning(&self, data: &Data) -> Option<String> {
        self.trigger_warning(data).or_else(|| self.target_warning(data))
    }

    fn target_warning(&self, data: &Data) -> Option<String> {
        let TargetLevel { level, is_relative } = self.capabilities.index_target?;
        let index = &data.indices[*self.capabilities.indices.first()?];
        let values = || index.records.iter().map(|record| record.value);
        let (lowest, highest) =
            if is_relative { (1.0, 1.0) } else { (values().reduce(f64::min)?, values().reduce(f64::max)?) };
        (!(0.1 * lowest..=10.0 * highest).contains(&level)).then(|| {
            let scale = match is_relative {
                true => "`relative_to` scales the index to a mean of 1".into(),
                false => format!("`{}` has ranged from {} to {}", index.name, rounded(lowest, 3), rounded(highest, 3)),
            };
            format!("the rule compares the index with a level of {level}, while {scale}. Check that they have the same unit.")
        })
    }

    /// A trigger of 1 or less is taken to mean that there is none.
    fn trigger_warning(&self, data: &Data) -> Option<String> {
        let (trigger, largest) =
            (self.capabilities.trigger_biomass?, data.catch.iter().copied().reduce(f64::max)?);
        (trigger > 1.0 && !(0.02 * largest..200.0 * largest).contains(&trigger))
            .then(|| format!("`b_trigger` is {trigger}, while the largest catch is {largest:.0}. Check that they have the same unit."))
    }

    pub fn warning(&self, data: &Data) -> Option<String> {
        let indices: Vec<&Index> = self.indices().into_iter().map(|index| &data.indices[index]).collect();
        if !indices.is_empty() && indices.iter().all(|index| !index.projected) {
            return Some(
                "none of its indices is projected, so it never learns how the stock responds.".into(),
            );
        }
        let has_ended = |index: &&&Index| {
            index.is_imported
                && index.projected
                && index.records.last().is_some_and(|last| last.year < data.next_year() - RECENT_YEARS)
        };
        let ended: Vec<&String> = indices.iter().filter(has_ended).map(|index| &index.name).collect();
        (!ended.is_empty()).then(|| {
            format!("it reads {}, which had no value in the report's last {RECENT_YEARS} years but resumes in the projection. If a series has ended, set `data.indices.NAME.projected = false`.", listed(&ended))
        })
    }

    /// Returns the names of the indices that the procedure reads and that may be fishery catch rates,
    /// because they measure exploitable biomass and the scenario does not set `fishery_dependent`.
    pub fn undeclared_catch_rates<'a>(&self, data: &'a Data) -> Vec<&'a str> {
        let may_be_a_catch_rate =
            |index: &&Index| index.is_exploitable() && index.projected && index.fishery_dependent.is_none();
        let indices = self.indices().into_iter().map(|position| &data.indices[position]);
        indices.filter(may_be_a_catch_rate).map(|index| index.name.as_str()).collect()
    }

    /// Returns the series that the rule or the estimator reads.
    pub fn indices(&self) -> Vec<usize> {
        let mut indices = self.capabilities.indices.clone();
        indices.extend(self.model().into_iter().flat_map(|model| model.indices()));
        indices.sort_unstable();
        indices.dedup();
        indices
    }
}
