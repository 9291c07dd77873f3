//! The operating models and procedures that the report shows. The report of a large study shows only the
//! first ones, which keeps the page small enough to open. The result tables always contain them all.

use crate::metrics::POOLED;
use crate::results::Results;
use crate::units::counted;
use indexmap::IndexSet;

/// The maximum numbers of procedures that get panels in a figure, and rows in a table.
const PROCEDURES_DRAWN: usize = 48;
pub const PROCEDURES_TABULATED: usize = 500;
/// The maximum numbers of pairs of an operating model and a procedure that are drawn, and that are tabulated.
const PAIRS_DRAWN: usize = 400;
const PAIRS_TABULATED: usize = 3000;

/// A subset of a study's operating models and procedures. The pool, if there is one, is the first model.
pub struct Selection {
    pub models: IndexSet<String>,
    pub procedures: IndexSet<String>,
}

impl Selection {
    fn first(results: &Results, procedures: &[String], max_procedures: usize, max_pairs: usize) -> Self {
        let manifest = &results.manifest;
        let procedures: IndexSet<String> = procedures.iter().take(max_procedures).cloned().collect();
        // The pool already summarises the reference set, so the robustness tests have priority.
        let by_priority = manifest.robustness.iter().map(String::as_str).chain(manifest.reference_set());
        let chosen: IndexSet<&str> = by_priority.take(max_pairs / procedures.len().max(1)).collect();
        let models = manifest.weights.keys().filter(|name| chosen.contains(name.as_str())).cloned();
        let pool = (manifest.weights.len() > 1).then(|| POOLED.to_owned());
        Self { models: pool.into_iter().chain(models).collect(), procedures }
    }

    pub fn drawn(results: &Results, procedures: &[String]) -> Self {
        Self::first(results, procedures, PROCEDURES_DRAWN, PAIRS_DRAWN)
    }

    pub fn tabulated(results: &Results, procedures: &[String]) -> Self {
        Self::first(results, procedures, PROCEDURES_TABULATED, PAIRS_TABULATED)
    }

    /// Returns whether the pair is selected. An empty procedure name stands for the historical years.
    pub fn has(&self, model: &str, procedure: &str) -> bool {
        self.models.contains(model) && (procedure.is_empty() || self.procedures.contains(procedure))
    }

    pub fn procedure_names(&self) -> Vec<&str> {
        self.procedures.iter().map(String::as_str).collect()
    }

    /// Returns a sentence on what `subject` leaves out, or `None` if it shows everything.
    pub fn omissions(&self, subject: &str, results: &Results, procedures: usize) -> Option<String> {
        let models = self.models.iter().filter(|name| *name != POOLED).count();
        let parts = [
            (self.procedures.len(), procedures, "procedures"),
            (models, results.manifest.weights.len(), "operating models"),
        ];
        let omitted: Vec<String> = parts
            .into_iter()
            .filter(|(shown, all, _)| shown < all)
            .map(|(shown, all, noun)| format!("{} of the {} {noun}", counted(shown), counted(all)))
            .collect();
        (!omitted.is_empty())
            .then(|| format!("{subject} show {}. The CSV tables contain them all.", omitted.join(" and ")))
    }
}
