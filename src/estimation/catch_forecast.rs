//! SPiCT's forecast of the stock and the catch in a management year, with their standard errors.

use crate::math::Lanes;
use crate::math::laplace::{Laplace, NodeId, NormalEstimate, ParameterHessian};

/// The nodes of the forecast in the joint density. All are logarithms.
#[derive(Clone, Copy)]
pub struct ForecastNodes {
    /// B, B/B_MSY and F/F_MSY at the start of the year.
    pub biomass: NodeId,
    pub b_ratio: NodeId,
    pub f_ratio: NodeId,
    pub catch: NodeId,
    /// The multiplier that management applies to F at the start of the year.
    pub f_multiplier: NodeId,
}

pub struct CatchForecast {
    pub biomass: Lanes,
    /// The status at the start of the year, before management changes F.
    pub ln_b_ratio: NormalEstimate,
    pub ln_f_ratio: NormalEstimate,
    laplace: Laplace,
    parameters: Vec<Lanes>,
    hessian: ParameterHessian,
    nodes: ForecastNodes,
}

impl CatchForecast {
    pub(super) fn new(
        mut laplace: Laplace,
        parameters: Vec<Lanes>,
        hessian: ParameterHessian,
        nodes: ForecastNodes,
    ) -> Self {
        laplace.find_mode(&parameters);
        Self {
            biomass: laplace.tape().value(nodes.biomass).fast_exp(),
            ln_b_ratio: laplace.estimate(nodes.b_ratio, &hessian),
            ln_f_ratio: laplace.estimate(nodes.f_ratio, &hessian),
            laplace,
            parameters,
            hessian,
            nodes,
        }
    }

    /// Returns the logarithm of the year's catch if F is multiplied by a known factor at its start.
    pub fn ln_catch(&mut self, ln_multiplier: Lanes) -> NormalEstimate {
        self.laplace.set_data(self.nodes.f_multiplier, ln_multiplier);
        self.laplace.find_mode(&self.parameters);
        self.laplace.estimate(self.nodes.catch, &self.hessian)
    }
}
