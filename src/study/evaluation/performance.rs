//! Writes the performance metrics, their paired differences between procedures, and the counts of events such
//! as closures and failed fits.

use super::pool::Pool;
use super::store::Store;
use crate::error::Result;
use crate::management::Procedure;
use crate::metrics::{Event, Frequency, HEADLINE, Measured, Performance, frequencies};
use crate::problem::listed;
use crate::results::TableSet;
use crate::results::tables::{self, Warning};
use crate::scenario::{Differences, Plan};
use crate::simulation::{OperatingModel, Role};
use crate::study::journal::Journal;
use crate::units::{counted, percent};

type Frequencies = [Frequency; Event::ALL.len()];

pub(super) fn write(
    plan: &Plan,
    models: &[OperatingModel],
    store: &Store,
    journal: &mut Journal,
) -> Result<()> {
    let Plan { procedures, metrics, .. } = plan;
    if procedures.is_empty() {
        return Ok(());
    }
    journal.tables.table(metrics.iter().map(|metric| tables::Metric {
        metric: metric.name.clone(),
        declared: plan.settings.metrics.contains_key(&metric.name),
        is_a_share: metric.is_a_share(),
        better: metric.better,
        caption: metric.caption.clone(),
        dimension: metric.dimension(),
    }))?;
    let pool = Pool::of_all(models);
    let mut pooled: Vec<Performance> = procedures.iter().map(|_| Performance::pool(metrics)).collect();
    let mut totals = vec![[Frequencies::default(); 2]; procedures.len()];
    for (model_index, model) in models.iter().enumerate() {
        let mut writer = Writer::new(plan, &model.name);
        for (number, procedure) in procedures.iter().enumerate() {
            let scores = store.scores(model_index, number)?;
            let found = frequencies(metrics, &scores);
            journal.tables.table(count_rows(model, procedure, found))?;
            for (total, more) in
                totals[number][usize::from(model.role == Role::Robustness)].iter_mut().zip(found)
            {
                *total = Frequency { count: total.count + more.count, out_of: total.out_of + more.out_of };
            }
            let performance = Performance::of_model(metrics, scores);
            writer.add(procedure, performance.measure(), &mut journal.tables)?;
            if pool.is_some() && model.role == Role::Reference {
                pooled[number].include(model.weight, performance);
            }
        }
    }
    if let Some(pool) = pool {
        let mut writer = Writer::new(plan, pool.name);
        for (procedure, performance) in procedures.iter().zip(pooled) {
            writer.add(procedure, performance.measure(), &mut journal.tables)?;
        }
    }
    let scope = match (models.len(), plan.settings.robustness_set().count()) {
        (1, _) => "",
        (_, 0) => "over all operating models, unweighted, ",
        _ => "over the reference set, unweighted, ",
    };
    for (procedure, [reference, robustness]) in procedures.iter().zip(totals) {
        let sentences = [(scope, reference), ("over the robustness set, ", robustness)];
        event_warning(plan, procedure, sentences)
            .into_iter()
            .for_each(|warning| journal.warn_of_events(warning));
    }
    Ok(())
}

/// Writes the rows of one operating model or pool, one procedure at a time.
struct Writer<'a> {
    plan: &'a Plan,
    model: &'a str,
    /// The procedures that later ones are compared with, and their metrics.
    earlier: Vec<(&'a Procedure, Vec<Option<Measured>>)>,
}

impl<'a> Writer<'a> {
    fn new(plan: &'a Plan, model: &'a str) -> Self {
        Self { plan, model, earlier: Vec::new() }
    }

    fn add(
        &mut self,
        procedure: &'a Procedure,
        measured: Vec<Option<Measured>>,
        tables: &mut TableSet,
    ) -> Result<()> {
        let Plan { metrics, settings, .. } = self.plan;
        let is_always_listed =
            |name: &String| HEADLINE.contains(&name.as_str()) || settings.metrics.contains_key(name);
        let listed = metrics
            .iter()
            .zip(&measured)
            .filter(|(metric, found)| found.is_some() || is_always_listed(&metric.name));
        tables.table(listed.map(|(metric, found)| tables::Performance {
            operating_model: self.model.into(),
            procedure: procedure.name.clone(),
            metric: metric.name.clone(),
            value: found.as_ref().map(|found| found.value),
            mc_se: found.as_ref().and_then(Measured::standard_error),
        }))?;
        tables.table(self.earlier.iter().flat_map(|(other, theirs)| {
            metrics.iter().zip(&measured).zip(theirs).filter_map(|((metric, ours), theirs)| {
                let (ours, theirs) = (ours.as_ref()?, theirs.as_ref()?);
                Some(tables::Difference {
                    operating_model: self.model.into(),
                    procedure: procedure.name.clone(),
                    minus: other.name.clone(),
                    metric: metric.name.clone(),
                    value: ours.value - theirs.value,
                    mc_se: ours.error_of_difference(theirs),
                })
            })
        }))?;
        if self.earlier.is_empty() || settings.differences() == Differences::All {
            self.earlier.push((procedure, measured));
        }
        Ok(())
    }
}

fn count_rows(
    model: &OperatingModel,
    procedure: &Procedure,
    found: Frequencies,
) -> impl Iterator<Item = tables::Count> {
    Event::ALL.into_iter().zip(found).map(|(event, Frequency { count, out_of })| tables::Count {
        operating_model: model.name.clone(),
        procedure: procedure.name.clone(),
        event: event.name().into(),
        count,
        out_of,
    })
}

/// Returns one warning that lists the events that occurred under a procedure, or `None` if there were none.
/// `sets` holds an introductory phrase and the totals for the reference set and for the robustness set.
fn event_warning(plan: &Plan, procedure: &Procedure, sets: [(&str, Frequencies); 2]) -> Option<Warning> {
    let happened =
        |totals: Frequencies| Event::ALL.into_iter().zip(totals).filter(|(_, frequency)| frequency.count > 0);
    let clause = |(event, Frequency { count, out_of }): (Event, Frequency)| {
        let [what, opportunities] = event.phrase();
        let what = if event == Event::Closure && procedure.never_reopens() {
            "the fishery was closed, which this rule never undoes without a `min_tac`,"
        } else {
            what
        };
        format!(
            "{what} in {} of {} {opportunities} ({})",
            counted(count),
            counted(out_of),
            percent(count as f64 / out_of as f64)
        )
    };
    let sentence = |(scope, totals): (&str, Frequencies)| {
        let clauses: Vec<String> = happened(totals).map(clause).collect();
        (!clauses.is_empty()).then(|| format!("{scope}{}.", clauses.join("; ")))
    };
    let mut message =
        sets.into_iter().filter_map(sentence).reduce(|first, second| format!("{first} And {second}"))?;
    let was_closed =
        sets.into_iter().flat_map(|(_, totals)| happened(totals)).any(|(event, _)| event == Event::Closure);
    let undeclared = procedure.undeclared_catch_rates(&plan.data);
    if !undeclared.is_empty() && was_closed {
        message += &format!(
            " During the closures the procedure still observed {}. Set `fishery_dependent` for each index: true for a catch \
             rate of the fishery, or false for a survey.",
            listed(&undeclared)
        );
    }
    Some(Warning::new("procedures", &procedure.name, message))
}
