//! The operating models that are summarised together.

use crate::metrics::POOLED;
use crate::simulation::{OperatingModel, Role};

/// One operating model, or several that are pooled by weight.
pub(super) struct Pool<'a> {
    pub(super) name: &'a str,
    /// The weight and the index of each operating model in the pool.
    pub(super) members: Vec<(f64, usize)>,
}

impl<'a> Pool<'a> {
    /// Returns the pool of the reference set, or `None` if there is only one operating model.
    pub(super) fn of_all(models: &[OperatingModel]) -> Option<Self> {
        let reference = models.iter().enumerate().filter(|(_, model)| model.role == Role::Reference);
        let members = reference.map(|(index, model)| (model.weight, index));
        (models.len() > 1).then(|| Self { name: POOLED, members: members.collect() })
    }

    /// Returns each operating model as a pool of one, followed by the pooled reference set.
    pub(super) fn each(models: &'a [OperatingModel]) -> impl Iterator<Item = Self> {
        let alone = models
            .iter()
            .enumerate()
            .map(|(index, model)| Self { name: &model.name, members: vec![(1.0, index)] });
        alone.chain(Self::of_all(models))
    }
}
