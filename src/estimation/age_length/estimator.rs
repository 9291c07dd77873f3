//! The age–length model as an `Estimator`.

use super::likelihood::SumOfSquares;
use super::model::AgeLength;
use super::outputs::{self, Reconstruction};
use crate::data::{AvailableData, Data};
use crate::estimation::estimator::{
    Components, Diagnostics, Dynamics, Estimate, Estimator, FittedValues, HIGH_INSTANT_F, LengthSamples,
    implements,
};
use crate::estimation::gauss_newton::GaussNewton;
use crate::estimation::likelihood::{Likelihood, LikelihoodModel};
use crate::estimation::outputs::{Contradiction, FittedShare, Relation};
use crate::estimation::parameter::{Freedom, Parameter};
use crate::estimation::quantity::Quantities;
use crate::estimation::squares::Squares;
use crate::math::Lanes;
use crate::noise::Residuals;
use crate::population::{Population, Stock};
use crate::problem::Problem;

impl Estimator for AgeLength {
    fn parameters(&self) -> &[Parameter] {
        &self.parameters
    }

    fn indices(&self) -> Vec<usize> {
        self.indices.iter().map(|index| index.place).collect()
    }

    fn shortage(&self, data: &Data) -> Option<Problem> {
        let enough = data.catch.len() >= self.fewest_years() && data.catch.iter().any(|&catch| catch > 0.0);
        (!enough).then(|| {
            Problem::new(
                format!("the age-length model needs {} years of landings", self.fewest_years()),
                "give more years",
            )
        })
    }

    fn quantities(&self, available: AvailableData, at: &[Lanes]) -> Quantities {
        Reconstruction::new(self, available, at).quantities()
    }

    implements! {
        dynamics: Dynamics,
        likelihood_model: LikelihoodModel,
        fitted_values: FittedValues,
        length_samples: LengthSamples,
        diagnostics: Diagnostics,
        components: Components,
    }

    fn components_mut(&mut self) -> Option<&mut dyn Components> {
        Some(self)
    }
}

impl LikelihoodModel for AgeLength {
    fn likelihood<'a>(&'a self, available: AvailableData<'a>, freedom: Freedom) -> Box<dyn Likelihood + 'a> {
        Box::new(GaussNewton(SumOfSquares::new(self, available, freedom)))
    }
}

impl Components for AgeLength {
    fn squares(&self, available: AvailableData, at: &[Lanes]) -> Vec<Squares> {
        SumOfSquares::new(self, available, Freedom::Searched).squares(at)
    }

    fn parameters_mut(&mut self) -> &mut [Parameter] {
        &mut self.parameters
    }

    fn is_expensive(&self) -> bool {
        true
    }
}

impl FittedValues for AgeLength {
    fn residuals(&self, available: AvailableData, at: &[Lanes]) -> Vec<Residuals> {
        outputs::residuals(self, available, at)
    }
}

impl LengthSamples for AgeLength {
    fn compositions(&self, available: AvailableData, at: &[Lanes]) -> Vec<FittedShare> {
        outputs::compositions(self, available, at)
    }
}

impl Diagnostics for AgeLength {
    fn relations(&self, available: AvailableData, at: &[Lanes]) -> Vec<Relation> {
        Reconstruction::new(self, available, at).relations()
    }

    fn caveats(&self, available: AvailableData, at: &[Lanes]) -> Vec<String> {
        Reconstruction::new(self, available, at).caveats()
    }

    fn contradiction(&self, available: AvailableData, at: &[Lanes]) -> Option<Contradiction> {
        let has_fixed_curve = self.assumptions.fixes_the_shape();
        has_fixed_curve.then(|| Reconstruction::new(self, available, at).productivity.contradiction())?
    }
}

impl Dynamics for AgeLength {
    fn assess(&self, available: AvailableData, at: &[Lanes]) -> Estimate {
        Reconstruction::new(self, available, at).estimate()
    }

    fn population(&self, available: AvailableData, at: &[Lanes]) -> Population {
        Reconstruction::new(self, available, at).population()
    }

    fn process_residuals(&self, available: AvailableData, at: &[Lanes]) -> Option<Residuals> {
        Some(Reconstruction::new(self, available, at).productivity.residuals())
    }

    fn estimand(&self, truth: &dyn Stock) -> Lanes {
        truth.biomass()
    }

    fn high_f(&self) -> f64 {
        HIGH_INSTANT_F
    }
}
