//! What is kept of the closed loop's replicates, and the tables that it gives.

use super::Journal;
use crate::error::Result;
use crate::metrics::{
    ByYear, Event, Fans, HEADLINE, Measured, POOLED, Performance, Pool, QUADRANTS, Scores, error_of_share,
};
use crate::results::tables::{self, Warning};
use crate::scenario::Plan;
use crate::simulation::OperatingModel;
use crate::units::{counted, percent};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// All that is kept of the replicates.
pub struct Summary<'a> {
    pub plan: &'a Plan,
    pub models: &'a [OperatingModel],
    weights: Vec<f64>,
    performance: Performance<'a>,
    by_year: ByYear,
    fans: Fans,
}

/// What some batches add.
#[derive(Default, Serialize, Deserialize)]
pub struct Sums {
    pub scores: Scores,
    pub by_year: ByYear,
    pub fans: Fans,
}

impl Sums {
    pub fn add(&mut self, batch: Self) {
        self.scores.add(batch.scores);
        self.by_year.add(batch.by_year);
        self.fans.add(batch.fans);
    }
}

impl<'a> Summary<'a> {
    pub fn new(plan: &'a Plan, models: &'a [OperatingModel]) -> Self {
        let weights: Vec<f64> = models.iter().map(|model| model.weight).collect();
        let performance = Performance::new(&plan.metrics, weights.clone(), plan.procedures.len());
        Self { plan, models, weights, performance, by_year: ByYear::default(), fans: Fans::default() }
    }

    pub fn add(&mut self, chunk: Sums) {
        self.performance.add(chunk.scores);
        self.by_year.add(chunk.by_year);
        self.fans.add(chunk.fans);
    }

    pub fn write(&mut self, with_years: bool, journal: &mut Journal) -> Result<()> {
        let plan = self.plan;
        if with_years {
            self.fans.sort();
            journal.tables.table(self.fan_rows())?;
            journal.tables.table(self.quadrant_rows())?;
            journal.tables.table(self.error_rows())?;
        }
        if plan.procedures.is_empty() {
            return Ok(());
        }
        journal.tables.table(plan.metrics.iter().map(|metric| tables::Metric {
            metric: metric.name.clone(),
            declared: plan.settings.metrics.contains_key(&metric.name),
            is_a_share: metric.is_a_share(),
            better: metric.better,
            caption: metric.caption.clone(),
        }))?;
        let (performance, differences): (Vec<_>, Vec<_>) =
            self.pools().into_par_iter().map(|pool| self.performance_rows(pool)).unzip();
        journal.tables.table(performance.into_iter().flatten())?;
        journal.tables.table(differences.into_iter().flatten())?;
        let counts = self.count_rows();
        self.warnings().into_iter().for_each(|warning| journal.warn(warning));
        journal.tables.table(counts)
    }

    fn pools(&self) -> Vec<Pool> {
        Pool::each(self.models.len()).collect()
    }

    fn name(&self, pool: Pool) -> String {
        match pool {
            Pool::One(model) => self.models[model].name.clone(),
            Pool::All => POOLED.into(),
        }
    }

    /// Each pool with each procedure's place and name.
    fn cells(&self) -> impl Iterator<Item = (Pool, usize, &String)> {
        let procedures = |pool| {
            self.plan
                .procedures
                .iter()
                .enumerate()
                .map(move |(place, procedure)| (pool, place, &procedure.name))
        };
        self.pools().into_iter().flat_map(procedures)
    }

    fn performance_rows(&self, pool: Pool) -> (Vec<tables::Performance>, Vec<tables::Difference>) {
        let Plan { procedures, metrics, settings, .. } = self.plan;
        let measure = |procedure| {
            (0..metrics.len()).map(|metric| self.performance.measure(pool, procedure, metric)).collect()
        };
        let measured: Vec<Vec<Option<Measured>>> = (0..procedures.len()).map(measure).collect();
        let (mut rows, mut differences) = (Vec::new(), Vec::new());
        for (i, (procedure, own)) in procedures.iter().zip(&measured).enumerate() {
            let promised =
                |name: &String| HEADLINE.contains(&name.as_str()) || settings.metrics.contains_key(name);
            rows.extend(
                metrics.iter().zip(own).filter(|(metric, own)| own.is_some() || promised(&metric.name)).map(
                    |(metric, own)| tables::Performance {
                        operating_model: self.name(pool),
                        procedure: procedure.name.clone(),
                        metric: metric.name.clone(),
                        value: own.as_ref().map(|own| own.value),
                        mc_se: own.as_ref().and_then(Measured::standard_error),
                    },
                ),
            );
            for (other, theirs) in procedures.iter().zip(&measured).take(i) {
                differences.extend(metrics.iter().zip(own).zip(theirs).filter_map(
                    |((metric, own), theirs)| {
                        let difference = own.as_ref()?.minus(theirs.as_ref()?);
                        Some(tables::Difference {
                            operating_model: self.name(pool),
                            procedure: procedure.name.clone(),
                            minus: other.name.clone(),
                            metric: metric.name.clone(),
                            value: difference.value,
                            mc_se: difference.standard_error(),
                        })
                    },
                ));
            }
        }
        (rows, differences)
    }

    fn fan_rows(&self) -> Vec<tables::Fan> {
        let history = self.pools().into_iter().map(|pool| (pool, None, String::new()));
        let cells: Vec<_> = history
            .chain(self.cells().map(|(pool, place, name)| (pool, Some(place), name.clone())))
            .collect();
        let rows = |(pool, place, name): (Pool, Option<usize>, String)| {
            self.fans.quantiles(pool, &self.weights, place).into_iter().map(move |fan| {
                let [q05, q25, median, q75, q95] = fan.quantiles;
                tables::Fan {
                    operating_model: self.name(pool),
                    procedure: name.clone(),
                    variable: fan.variable.into(),
                    year: fan.year,
                    q05,
                    q25,
                    median,
                    q75,
                    q95,
                    replicates: fan.replicates,
                }
            })
        };
        cells.into_par_iter().flat_map_iter(rows).collect()
    }

    fn quadrant_rows(&self) -> Vec<tables::Quadrant> {
        let mut rows = Vec::new();
        for (pool, place, name) in self.cells() {
            for (elapsed, year) in self.plan.horizon.years.clone().enumerate() {
                let (shares, replicates) = self.by_year.quadrants(pool, &self.weights, place, elapsed);
                rows.extend(QUADRANTS.into_iter().zip(shares).map(|(quadrant, share)| tables::Quadrant {
                    operating_model: self.name(pool),
                    procedure: name.clone(),
                    year,
                    quadrant: quadrant.into(),
                    share,
                    mc_se: error_of_share(share, replicates),
                }));
            }
        }
        rows
    }

    fn error_rows(&self) -> Vec<tables::EstimationError> {
        let mut rows = Vec::new();
        for (pool, place, name) in self.cells() {
            for (elapsed, year) in self.plan.horizon.years.clone().enumerate() {
                rows.extend(self.by_year.comparisons(pool, &self.weights, place, elapsed).into_iter().map(
                    |comparison| tables::EstimationError {
                        operating_model: self.name(pool),
                        procedure: name.clone(),
                        year,
                        quantity: comparison.quantity.into(),
                        statistic: comparison.statistic.into(),
                        value: comparison.value,
                        mc_se: comparison.standard_error,
                        assessments: comparison.assessments,
                    },
                ));
            }
        }
        rows
    }

    fn count_rows(&self) -> Vec<tables::Count> {
        let row = |pool, place, name: &String, event: Event| {
            let [count, out_of] = self.performance.count(pool, place, event);
            tables::Count {
                operating_model: self.name(pool),
                procedure: name.clone(),
                event: event.name().into(),
                count,
                out_of,
            }
        };
        self.cells()
            .filter(|&(pool, ..)| pool != Pool::All)
            .flat_map(|(pool, place, name)| Event::ALL.map(|event| row(pool, place, name, event)))
            .collect()
    }

    /// One warning for each procedure that met with any mishap, over all operating models.
    fn warnings(&self) -> Vec<Warning> {
        let scope = if self.models.len() > 1 { "over all operating models, unweighted, " } else { "" };
        let of_procedure = |(place, procedure): (usize, &crate::management::Procedure)| {
            let sentence = |event: Event| {
                let [count, out_of] = self.performance.count(Pool::All, place, event);
                let [what, chances] = event.phrase();
                let what = if event == Event::Closure && procedure.never_reopens() {
                    "the fishery was closed, which this rule never undoes without a `min_tac`,"
                } else {
                    what
                };
                (count > 0).then(|| {
                    format!(
                        "{what} in {} of {} {chances} ({})",
                        counted(count),
                        counted(out_of),
                        percent(count as f64 / out_of as f64)
                    )
                })
            };
            let sentences: Vec<String> = Event::ALL.into_iter().filter_map(sentence).collect();
            let undeclared = procedure.undeclared_catch_rates(&self.plan.data);
            let advice = if undeclared.is_empty()
                || self.performance.count(Pool::All, place, Event::Closure)[0] == 0
            {
                String::new()
            } else {
                format!(
                    " During the closures it still observed {}. Set `fishery_dependent` for each index: true for a catch \
                     rate of the fishery, or false for a survey.",
                    crate::problem::listed(&undeclared)
                )
            };
            (!sentences.is_empty()).then(|| {
                Warning::new(
                    "procedures",
                    &procedure.name,
                    format!("{scope}{}.{advice}", sentences.join("; ")),
                )
            })
        };
        self.plan.procedures.iter().enumerate().filter_map(of_procedure).collect()
    }
}
