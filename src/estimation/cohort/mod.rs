//! Cohort analysis: VPA and separable VPA, tuned to any number of sources (Lassen and Medley 2001, chapter 10).

mod anova;
mod design;
mod grid;
mod likelihood;
mod links;
mod outputs;
mod reconstruction;
mod separable;
mod settings;
mod terms;
mod vpa;

pub use anova::Comparison;
pub use settings::{SeparableSettings, VpaSettings};

use super::productivity::FEWEST_PAIRS;
use super::{
    Capabilities, Contradiction, Dynamics, Estimate, Estimator, Freedom, Likelihood, Parameter, Quantities,
    Relation, SimulatedErrors, Squares,
};
use crate::data::{AvailableData, Data, Observations};
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::Population;
use crate::population::age::Biology;
use crate::population::age::baranov::CatchEquation;
use crate::problem::Problem;
use crate::units::Year;
use grid::{Grid, Solver};
use links::Link;
use reconstruction::Reconstruction;
use settings::Indicators;
use std::sync::Arc;

/// The slot of the common ln sigma.
const SIGMA: usize = 0;
/// The slot of the logarithm of the multiplier on M.
const M_MULTIPLIER: usize = 1;
/// The slot of the logarithm of the multiplier on the given terminal F.
const TERMINAL_F: usize = 2;

pub struct CohortModel {
    parameters: Vec<Parameter>,
    biology: Arc<Biology>,
    /// The position in `Data::indices` of the catch series for each age.
    catches: Vec<usize>,
    equation: CatchEquation,
    structure: Structure,
    /// The weight of the catches in the sum of squares, if they are fitted.
    catch_weight: Option<f64>,
    links: Vec<Link>,
    /// The slots of each source's ln sigma relative to the common sigma, followed by that of the catches if
    /// they are fitted. Only iterative reweighting sets them.
    sigmas: std::ops::Range<usize>,
    indicators: Indicators,
    /// The warnings raised while the model was built.
    notes: Vec<String>,
    /// The link models to compare with the declared ones in the analysis of variance.
    alternatives: Vec<anova::Alternative>,
}

enum Structure {
    Vpa(vpa::Vpa),
    OneCohort(vpa::OneCohort),
    Separable(separable::Separable),
}

impl Structure {
    fn has(&self, [year, age]: grid::Cell) -> bool {
        match self {
            Self::OneCohort(cohort) => age < cohort.ages && year == cohort.year + age,
            _ => true,
        }
    }
}

impl CohortModel {
    fn solve(&self, solver: &mut Solver) -> Grid {
        match &self.structure {
            Structure::Vpa(vpa) => vpa.solve(solver),
            Structure::OneCohort(cohort) => cohort.solve(solver),
            Structure::Separable(separable) => separable.solve(solver),
        }
    }

    fn fewest_years(&self) -> usize {
        FEWEST_PAIRS + *self.biology.ages.start() as usize
    }
}

impl Estimator for CohortModel {
    fn capabilities(&self) -> Capabilities {
        // Link models are compared in their own analysis of variance, and the other settings change which
        // data are fitted.
        Capabilities { fresh_starts: 2, takes_priors: false, ..Capabilities::of_ssb() }
    }

    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut self.parameters
    }

    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
        likelihood::SumOfSquares::new(self, available, Freedom::Searched).by_source(at)
    }

    fn indices(&self) -> Vec<usize> {
        let effort =
            if let Structure::Separable(separable) = &self.structure { separable.effort } else { None };
        self.catches
            .iter()
            .copied()
            .chain(effort)
            .chain(self.links.iter().flat_map(|link| &link.series).map(|series| series.index))
            .collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        let years = data.indices[self.catches[0]].records.len();
        if years < self.fewest_years() {
            return Some(Problem::new(
                format!(
                    "there are {years} years of catch at age, but the model needs {}",
                    self.fewest_years()
                ),
                "give `data.catch_at_age.file` more years",
            ));
        }
        let recorded = Observations::recorded(data);
        let enough = self.likelihood(recorded.all(), Freedom::Searched).can_fit().any();
        (!enough).then(|| {
            Problem::new(
                "the model has no catch, or no more observations than parameters",
                "add tuning data, or give `terminal_f`",
            )
        })
    }

    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(likelihood::SumOfSquares::new(self, available, freedom))
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        outputs::quantities(self, available, at)
    }

    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        likelihood::SumOfSquares::new(self, available, Freedom::All).residuals(at)
    }

    fn simulate(&self, available: AvailableData, at: &[Lanes], errors: &SimulatedErrors) -> Observations {
        errors.refill(self, available, at)
    }

    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        self.dynamics().map_or(Vec::new(), |_| outputs::relations(&Reconstruction::new(self, available, at)))
    }

    fn caveats(&self, available: AvailableData, at: &[Lanes]) -> Vec<String> {
        let mut caveats = self.notes.clone();
        if self.dynamics().is_some() {
            let reconstruction = Reconstruction::new(self, available, at);
            caveats.extend(reconstruction.selectivity_spike());
            caveats.extend(reconstruction.productivity.caveats(&reconstruction.equilibrium()));
        }
        caveats
    }

    fn contradiction(&self, available: AvailableData, at: &[Lanes]) -> Option<Contradiction> {
        let has_fixed_curve = self.indicators.assumptions.holds_the_shape();
        has_fixed_curve.then(|| Reconstruction::new(self, available, at).productivity.contradiction())?
    }

    fn comparisons(&self, available: AvailableData, at: &[Lanes]) -> Vec<Comparison> {
        anova::compare(self, available, at)
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        if matches!(self.structure, Structure::OneCohort(_)) { None } else { Some(self) }
    }
}

impl Dynamics for CohortModel {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        Reconstruction::new(self, available, at).estimate()
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        Reconstruction::new(self, available, at).population(available, at)
    }

    fn process_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<Residuals> {
        let reconstruction = Reconstruction::new(self, available, at);
        Some(
            reconstruction
                .productivity
                .residuals(reconstruction.estimates.first_year + *self.biology.ages.start() as Year),
        )
    }
}
