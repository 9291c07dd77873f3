//! A cohort model as an `Estimator`.

use super::anova;
use super::likelihood::SumOfSquares;
use super::model::CohortModel;
use super::reconstruction::{self, assessed};
use super::structure::Structure;
use crate::data::{AvailableData, Data, Observations};
use crate::estimation::assessment_table::AssessmentTable;
use crate::estimation::estimator::{
    Components, Diagnostics, Dynamics, Estimate, Estimator, FittedValues, HIGH_INSTANT_F, NextYearUse,
    Simulator, implements,
};
use crate::estimation::gauss_newton::GaussNewton;
use crate::estimation::likelihood::{Likelihood, LikelihoodModel};
use crate::estimation::outputs::{Comparison, Contradiction, Relation};
use crate::estimation::parameter::{Freedom, Parameter};
use crate::estimation::quantity::Quantities;
use crate::estimation::squares::Squares;
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::{FittedErrors, Population, Stock};
use crate::problem::Problem;
use crate::units::Year;

impl Estimator for CohortModel {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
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

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        reconstruction::quantities(self, available, at)
    }

    fn dynamics(&self) -> Option<&dyn Dynamics> {
        if matches!(self.structure, Structure::OneCohort(_)) { None } else { Some(self) }
    }

    implements! {
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        simulator: Simulator,
        diagnostics: Diagnostics,
        components: Components,
    }

    fn components_mut(&mut self) -> Option<&mut dyn Components> {
        Some(self)
    }
}

/// The likelihood has no `family`. Link models are compared in their own analysis of variance, and the other
/// settings change which data are fitted.
impl LikelihoodModel for CohortModel {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(GaussNewton(SumOfSquares::new(self, available, freedom)))
    }
}

impl Components for CohortModel {
    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
        SumOfSquares::new(self, available, Freedom::Searched).by_source(at)
    }

    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut self.parameters
    }
}

impl FittedValues for CohortModel {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        SumOfSquares::new(self, available, Freedom::All).residuals(at)
    }
}

impl Simulator for CohortModel {}

impl Diagnostics for CohortModel {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        self.dynamics().map_or(Vec::new(), |_| assessed(self, available, at).relations())
    }

    fn caveats(&self, available: AvailableData, at: &[Lanes]) -> Vec<String> {
        let mut caveats = self.notes.clone();
        if self.dynamics().is_some() {
            caveats.extend(assessed(self, available, at).caveats());
        }
        caveats
    }

    fn contradiction(&self, available: AvailableData, at: &[Lanes]) -> Option<Contradiction> {
        let has_fixed_curve = self.indicators.assumptions.fixes_the_shape();
        has_fixed_curve.then(|| assessed(self, available, at).productivity.contradiction())?
    }

    fn comparisons(&self, available: AvailableData, at: &[Lanes]) -> Vec<Comparison> {
        anova::compare(self, available, at)
    }
}

impl Dynamics for CohortModel {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        assessed(self, available, at).estimate()
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        reconstruction::population(self, available, at)
    }

    fn process_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<Residuals> {
        Some(assessed(self, available, at).productivity.residuals())
    }

    fn fitted_errors(&self, available: AvailableData, at: &[Lanes]) -> Option<FittedErrors> {
        Some(assessed(self, available, at).errors())
    }

    fn assessment_table(&self, available: AvailableData, at: &[Lanes]) -> Option<AssessmentTable> {
        Some(assessed(self, available, at).table())
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.biomass()
    }

    fn high_f(&self) -> f64 {
        HIGH_INSTANT_F
    }

    /// Without an index in its last year, a cohort model has no information on the youngest ages.
    fn accepts_delays(&self, data: &Data, delays: &[Year]) -> bool {
        self.indices().into_iter().any(|index| delays[index] <= 0 && data.indices[index].skips_zeros())
    }

    fn next_year_use(&self, index: usize) -> NextYearUse {
        let mut series = self.links.iter().flat_map(|link| &link.series);
        match series.any(|series| series.index == index && series.fits_next_year(&self.biology)) {
            true if self.needed_next_year.contains(&index) => NextYearUse::Needed,
            true => NextYearUse::Fitted,
            false => NextYearUse::Ignored,
        }
    }
}
