//! The interface through which a scenario declares a population model.

use super::records::Records;
use super::stock::Stock;
use crate::data::{Data, Reader};
use crate::error::Result;
use crate::math::Batch;
use crate::noise::DrawnParameter;
use crate::problem::Checked;
use std::sync::Arc;

/// The keys of a population model with given parameters.
pub trait PopulationSettings: Send + Sync {
    /// Reads the tables that the settings name. `key` is the path of the settings in the scenario.
    fn load(&mut self, _key: &[&str], _reader: &mut Reader) -> Result<()> {
        Ok(())
    }

    /// Returns the names of the fleets whose catches are reported, in the order of `Harvest::fleets`.
    fn fleets(&self) -> Vec<String> {
        Vec::new()
    }

    /// Returns whether the model brings its own history, so that the scenario needs no `[data]`.
    fn is_imported(&self) -> bool {
        false
    }

    /// Returns the history of an imported model, once it is loaded.
    fn records(&self) -> Option<Arc<Records>> {
        None
    }

    /// Returns whether the stock differs between replicates.
    fn varies_by_replicate(&self) -> bool {
        !self.drawn_parameters().is_empty()
    }

    /// Returns whether the reference points are supplied, and so cannot follow a change in productivity.
    fn has_supplied_reference_points(&self) -> bool {
        false
    }

    /// Returns the parameters that are drawn from a distribution in each replicate.
    fn drawn_parameters(&self) -> Vec<DrawnParameter> {
        Vec::new()
    }

    /// Returns the stock in the first year. Uncertain parameters are drawn for each lane of `batch`, or set
    /// to their medians if there is no batch.
    fn stock(&self, data: &Data, batch: Option<Batch>) -> Checked<Box<dyn Stock>>;
}
