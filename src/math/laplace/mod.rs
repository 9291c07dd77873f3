//! The Laplace approximation to the marginal likelihood of a state-space model (Skaug and Fournier 2006).
//!
//! A model writes its joint negative log-density g(x, θ) of the states x and the parameters θ as an [`Expr`]. This
//! module records that formula once, and then computes every derivative from the record:
//!
//! ```text
//! nll(θ) = g(x̂, θ) + ½ ln det H − (n/2) ln 2π
//! ```
//!
//! x̂ minimises g over the n states, and H is the Hessian of g with respect to x at x̂. The states must be in order of
//! time, so that H is banded.

mod delta_method;
mod envelope;
mod expression;
mod function;
mod hessian;
mod innovations;
mod marginal;
mod normal;
mod tape;
#[cfg(test)]
mod tests;
mod third_order;

pub use delta_method::{NormalEstimate, ParameterHessian};
pub use expression::{Expr, Recorder};
pub use hessian::CovarianceFactor;
pub use marginal::Laplace;
pub use normal::CovarianceRoot;
pub use tape::{NodeId, Tape};
