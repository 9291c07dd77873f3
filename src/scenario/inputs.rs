//! Reads the files that a scenario names.

use super::settings::Settings;
use crate::data::{BiologyYears, Data, Gaps, Part, Reader};
use crate::error::Result;
use crate::estimation::EstimatorSettings;
use crate::population::Records;
use crate::problem::Problem;
use crate::simulation::expand_grids;
use crate::units::counted;
use std::sync::Arc;

/// The maximum number of recorded values, over all series. A cohort model needs about 2 kB for each.
const MAX_RECORDED_VALUES: usize = 500_000;

/// Reads the files of the imported operating models, or of the others. The imported ones come first, because they can
/// supply the data.
fn load_models(settings: &mut Settings, reader: &mut Reader, imported: bool) -> Result<()> {
    for (name, model) in
        settings.operating_models.iter_mut().filter(|(_, model)| model.is_imported() == imported)
    {
        let table = model.table_name(name).to_owned();
        let loaded = model.load(&["operating_models", &table], reader);
        loaded.map_err(|error| {
            if table == *name { error } else { error.within(format_args!("in the operating model `{name}`")) }
        })?;
    }
    Ok(())
}

/// Reads every file that the scenario names.
pub fn read_data(settings: &mut Settings, reader: &mut Reader) -> Result<Data> {
    settings.operating_models = reader.at(&["operating_models"], expand_grids(&settings.operating_models))?;
    load_models(settings, reader, true)?;
    let imported: Vec<Arc<Records>> =
        settings.operating_models.values().filter_map(|model| model.records()).collect();
    let needs_no_data = !settings.reference_points.is_empty()
        && settings.estimators.is_empty()
        && settings.operating_models.is_empty();
    let first_year = match (
        settings.data.has_history() || !imported.is_empty(),
        settings.simulation.as_ref().and_then(|simulation| simulation.first_year),
    ) {
        (true, Some(_)) => {
            Err(Problem::no_effect("first_year", "the loop starts in the year after the last catch"))
        }
        (false, None) if !needs_no_data => Err(Problem::new(
            "the scenario has no data, and no first year",
            "give `data.file`, or for a closed loop without data `simulation.first_year`; `mse advise` always needs `[data]`, and takes none from an imported model",
        )),
        (_, first_year) => Ok(first_year.map_or(0, |year| year.0)),
    };
    let mut start = Data { first_year: reader.at(&["simulation"], first_year)?, ..Data::default() };
    if let Some(records) = imported.first().filter(|_| !settings.data.has_history()) {
        (start.first_year, start.catch, start.has_imported_catch) =
            (records.first_year, records.catch.clone(), true);
    }
    // Without data, the indices are those for which an operating model gives a catchability `q`.
    if !settings.data.has_history() && settings.data.names().all(|[table, _]| table == "catch_lengths") {
        let names = settings.operating_models.values().flat_map(|model| model.q.keys());
        settings.data.indices.extend(names.map(|name| (name.clone(), Default::default())));
    }
    reader.keeps_next_recruits = settings.estimators.values().any(EstimatorSettings::fits_next_recruits);
    let allows_gaps = settings.operating_models.is_empty()
        && settings.procedures.is_empty()
        && settings.estimators.values().all(EstimatorSettings::ignores_time);
    let mut data =
        settings.data.read(reader, if allows_gaps { Gaps::Allowed } else { Gaps::Refused }, start)?;
    imported.iter().for_each(|records| records.add_indices_to(&mut data));
    for (name, index) in &settings.data.indices {
        let given =
            index.timing.map(|_| "timing").or((index.measures != Part::default()).then_some("measures"));
        if let Some(key) = given.filter(|_| imported.iter().any(|records| records.index(name).is_some())) {
            return reader.at(
                &["data", "indices", name],
                Err(Problem::no_effect(key, "the report defines this index")),
            );
        }
    }
    let values: usize = data.indices.iter().map(|series| series.records.len()).sum();
    if values > MAX_RECORDED_VALUES {
        let message = format!(
            "the data have {} recorded values, and the limit is {}",
            counted(values),
            counted(MAX_RECORDED_VALUES)
        );
        return reader.at(
            &["data"],
            Err(Problem::new(message, "use fewer surveys or indices, or fewer years or ages")),
        );
    }
    settings
        .estimators
        .iter_mut()
        .try_for_each(|(name, estimator)| estimator.load(&["estimators", name], reader))?;
    settings
        .reference_points
        .iter_mut()
        .try_for_each(|(name, points)| points.load(&["reference_points", name], reader))?;
    load_models(settings, reader, false)?;
    settings.procedures.iter_mut().try_for_each(|(name, procedure)| procedure.load(name, reader))?;
    if data.biology.biology_years.is_some() && !reader.has_read_biology_by_year {
        return reader.at(&["data", "biology"], Err(BiologyYears::no_effect()));
    }
    data.notes.append(&mut reader.notes);
    reader.check_scope_was_used().map(|()| data)
}
