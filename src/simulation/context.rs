//! What all the operating models of a scenario share.

use super::settings::Horizon;
use crate::data::{Data, Observations};
use crate::management::{Past, Procedure};

/// The data, horizon, procedures and seed that all of a scenario's operating models share.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub data: &'a Data,
    pub recorded: &'a Observations,
    pub horizon: &'a Horizon,
    pub past: &'a Past,
    pub procedures: &'a [Procedure],
    pub seed: u64,
}
