//! The operating models and procedures that the report shows. A large study shows only its first ones,
//! which keeps the page small enough to open. The result tables always hold all.

use crate::metrics::POOLED;
use crate::results::Results;
use crate::units::counted;
use indexmap::IndexSet;

/// The most procedures that get panels in a figure, and rows in a table.
const PROCEDURES_DRAWN: usize = 48;
pub const PROCEDURES_TABULATED: usize = 500;
/// The most pairs of an operating model and a procedure that get figures, and rows in the tables.
const CELLS_DRAWN: usize = 400;
const CELLS_TABULATED: usize = 3000;

/// Some of a study's operating models, led by their pool, and some of its procedures.
pub struct Selection {
    pub models: IndexSet<String>,
    pub procedures: IndexSet<String>,
}

impl Selection {
    fn first(results: &Results, procedures: &[String], most_procedures: usize, most_cells: usize) -> Self {
        let manifest = &results.manifest;
        let procedures: IndexSet<String> = procedures.iter().take(most_procedures).cloned().collect();
        // The pool summarises the reference set, so the robustness tests get the places first.
        let by_priority = manifest.robustness.iter().map(String::as_str).chain(manifest.reference_set());
        let chosen: IndexSet<&str> = by_priority.take(most_cells / procedures.len().max(1)).collect();
        let models = manifest.weights.keys().filter(|name| chosen.contains(name.as_str())).cloned();
        let pool = (manifest.weights.len() > 1).then(|| POOLED.to_owned());
        Self { models: pool.into_iter().chain(models).collect(), procedures }
    }

    pub fn drawn(results: &Results, procedures: &[String]) -> Self {
        Self::first(results, procedures, PROCEDURES_DRAWN, CELLS_DRAWN)
    }

    pub fn tabulated(results: &Results, procedures: &[String]) -> Self {
        Self::first(results, procedures, PROCEDURES_TABULATED, CELLS_TABULATED)
    }

    /// An empty procedure stands for the history.
    pub fn has(&self, model: &str, procedure: &str) -> bool {
        self.models.contains(model) && (procedure.is_empty() || self.procedures.contains(procedure))
    }

    pub fn procedure_names(&self) -> Vec<&str> {
        self.procedures.iter().map(String::as_str).collect()
    }

    /// Says what `subject` leaves out, if anything.
    pub fn omissions(&self, subject: &str, results: &Results, procedures: usize) -> Option<String> {
        let models = self.models.iter().filter(|name| *name != POOLED).count();
        let parts = [
            (self.procedures.len(), procedures, "procedures"),
            (models, results.manifest.weights.len(), "operating models"),
        ];
        let cut: Vec<String> = parts
            .into_iter()
            .filter(|(shown, all, _)| shown < all)
            .map(|(shown, all, noun)| format!("{} of the {} {noun}", counted(shown), counted(all)))
            .collect();
        (!cut.is_empty())
            .then(|| format!("{subject} show {}. The result's CSV tables have all.", cut.join(" and ")))
    }
}
