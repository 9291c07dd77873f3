//! A scenario that is ready to run.

use super::prepare::Prepared;
use crate::results::Manifest;
use crate::scenario::{Package, Plan, Setup};

/// A validated scenario with its estimators fitted, ready for the slow stages of a run.
pub struct Study {
    pub plan: Plan,
    pub prepared: Prepared,
    pub(super) setup: Setup,
    pub(super) package: Package,
    pub manifest: Manifest,
    /// The number of cases in the sweep, or zero if no sweep was validated.
    pub cases: usize,
}
