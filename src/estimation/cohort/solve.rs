//! Solves for the numbers and F at age, whichever kind of cohort model it is.

use super::grid::{Grid, Solver};
use super::model::CohortModel;
use super::structure::Structure;

impl CohortModel {
    pub fn solve(&self, solver: &mut Solver) -> Grid {
        match &self.structure {
            Structure::Vpa(vpa) => vpa.solve(solver),
            Structure::OneCohort(cohort) => cohort.solve(solver),
            Structure::Separable(separable) => separable.solve(solver),
        }
    }
}
