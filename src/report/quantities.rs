//! The field's words and the unit for each quantity, metric and setting that an axis can show.

use crate::metrics::Dimension;
use crate::results::Results;
use crate::results::tables::{Candidate, Conditioning, Metric, Table};

pub const B_RATIO: &str = "Biomass relative to B_MSY";
pub const F_RATIO: &str = "Fishing mortality relative to F_MSY";

/// In a unit, this text stands for the scenario's unit of catch. Biomass is in the same unit.
const CATCH: &str = "{catch}";
const PER_YEAR: &str = "per year";
/// Numbers at age are often in thousands, and a result does not record their unit.
const NUMBERS: &str = "numbers, in the data's unit";
const LENGTH: &str = "unit of the length data";
const INDEX: &str = "unit of its data";
const EFFORT: &str = "catch / index";
const LOG_UNITS: &str = "log units";

/// The name of each quantity in the result tables, its description and its unit. A description that needs no unit
/// says what the quantity is relative to.
const QUANTITIES: &[(&str, &str, &str)] = &[
    ("a", "Intercept of the regression", "transformed index"),
    ("age", "Age", "years"),
    ("age_distance", "Correlation distance between ages", "no unit"),
    ("atanh_f_correlation", "Correlation of F among ages", "atanh units"),
    ("b", "Slope of the regression", "per unit of effort"),
    ("b_01", "Biomass at F_0.1", CATCH),
    ("b_initial", "Initial biomass", CATCH),
    ("b_msy", "Biomass at MSY", CATCH),
    ("b_ratio", B_RATIO, ""),
    ("b_unfished", "Unfished biomass", CATCH),
    ("beta", "Beta-binomial growth parameter β", "no unit"),
    ("biomass", "Biomass", CATCH),
    ("catch", "Catch", CATCH),
    ("catch_correction", "Catch correction", "multiplier"),
    ("catch_multiplier", "Catch multiplier", "no unit"),
    ("catch_sigma", "SD of the catch error", LOG_UNITS),
    ("cholesky", "Cholesky parameter", "no unit"),
    ("density_dependence", "Density dependence of recruitment", "per {catch}"),
    ("depletion", "Biomass relative to unfished", ""),
    ("deterministic_b_msy", "Deterministic B_MSY", CATCH),
    ("deterministic_f_msy", "Deterministic F_MSY", PER_YEAR),
    ("deterministic_msy", "Deterministic MSY", CATCH),
    ("discards", "Discards", CATCH),
    ("e_01", "Effort at F_0.1", "the series' unit of effort"),
    ("e_msy", "Effort at MSY", "the series' unit of effort"),
    ("effect", "Effect on catchability", "multiplier"),
    ("effort", "Effort", EFFORT),
    ("extra_sigma", "Additional SD of the index", LOG_UNITS),
    ("f", "Fishing mortality", PER_YEAR),
    ("f_01", "Fishing mortality F_0.1", PER_YEAR),
    ("f_at_age", "Fishing mortality at age", PER_YEAR),
    ("f_bar", "Mean F", PER_YEAR),
    ("f_bar_01", "Mean F at F_0.1", PER_YEAR),
    ("f_bar_crash", "Mean F at F_crash", PER_YEAR),
    ("f_bar_max", "Mean F at F_max", PER_YEAR),
    ("f_bar_msy", "Mean F at MSY", PER_YEAR),
    ("f_bar_spr", "Mean F at the target SPR", PER_YEAR),
    ("f_crash", "Fishing mortality F_crash", PER_YEAR),
    ("f_factor", "Age effect on F", "multiplier"),
    ("f_level", "Year effect on F", PER_YEAR),
    ("f_max", "Fishing mortality F_max", PER_YEAR),
    ("f_msy", "Fishing mortality at MSY", PER_YEAR),
    ("f_ratio", F_RATIO, ""),
    ("f_sigma", "SD of the changes in F", LOG_UNITS),
    ("f_spr", "F at the target SPR", PER_YEAR),
    ("final_b_ratio", "Final biomass relative to B_MSY", ""),
    ("final_biomass", "Final biomass", CATCH),
    ("final_f", "Final fishing mortality", PER_YEAR),
    ("final_f_ratio", "Final F relative to F_MSY", ""),
    ("forecast_biomass", "Forecast biomass", CATCH),
    ("forecast_catch", "Forecast catch", CATCH),
    ("forecast_discards", "Forecast discards", CATCH),
    ("forecast_index", "Forecast index", INDEX),
    ("forecast_landings", "Forecast landings", CATCH),
    ("forecast_tac", "Forecast TAC", CATCH),
    ("growth_rate", "Von Bertalanffy growth rate", PER_YEAR),
    ("harvest_rate", "Harvest rate", "catch / mid-year biomass"),
    ("index", "Abundance index", INDEX),
    ("index_01", "Index at F_0.1", INDEX),
    ("index_msy", "Index at MSY", INDEX),
    ("index_unfished", "Unfished index", INDEX),
    ("initial_depletion", "Initial biomass relative to K", ""),
    ("initial_f", "Initial fishing mortality", PER_YEAR),
    ("initial_numbers", "Initial abundance", NUMBERS),
    ("instantaneous_f", "Instantaneous F", PER_YEAR),
    ("k", "Carrying capacity K", CATCH),
    ("l50", "Length at 50% selection", LENGTH),
    ("l_inf", "Asymptotic length", LENGTH),
    ("landings", "Landings", CATCH),
    ("length", "Length", LENGTH),
    ("m", "Production curve shape m", "no unit"),
    ("maturation_l50", "Length at 50% maturation", LENGTH),
    ("maturation_slope", "Slope of maturation", "per unit of length"),
    ("mean_length", "Mean length", LENGTH),
    ("msy", "Maximum sustainable yield", CATCH),
    ("n", "Production curve shape n", "no unit"),
    ("n_sigma", "SD of the process error in numbers", LOG_UNITS),
    ("numbers", "Abundance", NUMBERS),
    ("older_biomass", "Biomass of older fish", CATCH),
    ("oldest_f", "F at the oldest age", PER_YEAR),
    ("p", "Production curve shape p", "no unit"),
    ("power", "Power of abundance in the index", "no unit"),
    ("process_deviation", "Process deviation in biomass", LOG_UNITS),
    ("process_sigma", "SD of the process error", LOG_UNITS),
    ("q", "Catchability q", "index per unit of stock"),
    ("q_add", "Change in catchability", "unit of q, per year"),
    ("q_inc", "Catchability creep", "multiplier per year"),
    ("r", "Intrinsic growth rate r", PER_YEAR),
    ("r0", "Unfished recruitment", NUMBERS),
    ("recruit_length", "Mean length of recruits", LENGTH),
    ("recruit_sd", "SD of the recruits' length", LENGTH),
    ("recruitment_slope", "Stock–recruit slope", "recruits per {catch}"),
    ("recruits", "Recruitment", NUMBERS),
    ("replacement_yield", "Replacement yield", CATCH),
    ("selectivity", "Selectivity", "relative F"),
    ("sigma", "SD of the observation error", "scale of the residuals"),
    ("slope", "Slope of selection", "per unit of length"),
    ("spawners", "Spawning biomass", CATCH),
    ("spawners_per_recruit", "Spawning biomass per recruit", "unit of the weights at age"),
    ("spawning_biomass", "Spawning biomass", CATCH),
    ("spawning_biomass_msy", "Spawning biomass at MSY", CATCH),
    ("spr", "Spawning potential ratio", "share of unfished"),
    ("steepness", "Steepness h", "share of unfished recruitment"),
    ("suitability", "Selectivity", "share of full selection"),
    ("survivors", "Survivors", NUMBERS),
    ("total_biomass", "Total biomass", CATCH),
    ("yield_01", "Yield at F_0.1", CATCH),
    ("yield_per_recruit", "Yield per recruit", "unit of the weights at age"),
];

/// Returns a description followed by its unit, if it has one.
fn labelled(results: &Results, description: &str, unit: &str) -> String {
    let catch = results.manifest.unit.as_deref().unwrap_or("unit of the catch data");
    if unit.is_empty() {
        description.into()
    } else {
        format!("{description} ({})", unit.replace(CATCH, catch))
    }
}

/// Returns a description followed by the unit of catch.
pub fn in_catch_unit(results: &Results, description: &str) -> String {
    labelled(results, description, CATCH)
}

/// Returns the description, the unit and the qualifier of a dotted name, such as `q.cpue` or `biomass.1999`. A
/// quantity that is not listed keeps its name.
fn look_up(name: &str) -> [&str; 3] {
    let (stem, qualifier) = name.split_once('.').unwrap_or((name, ""));
    let found = QUANTITIES.iter().find(|entry| entry.0 == stem);
    found.map_or([stem, "", qualifier], |&(_, description, unit)| [description, unit, qualifier])
}

/// Returns the panel title of a quantity: its description, with any series and year.
pub fn title(name: &str) -> String {
    match look_up(name) {
        [description, _, ""] => description.into(),
        [description, _, qualifier] => format!("{description}, {qualifier}"),
    }
}

/// Returns the axis title of a quantity: its description and its unit.
pub fn label(results: &Results, name: &str) -> String {
    let [description, unit, _] = look_up(name);
    labelled(results, description, unit)
}

/// Returns the axis title of a quantity for a panel whose title does not name the series or the year.
pub fn full_label(results: &Results, name: &str) -> String {
    labelled(results, &title(name), look_up(name)[1])
}

/// Returns the axis title of a data series. The tables do not record what a series other than the catch measures.
pub fn series_label(results: &Results, series: &str) -> String {
    if series == "catch" { label(results, series) } else { labelled(results, "Value of the series", INDEX) }
}

/// Returns the unit of a metric, unless its caption already ends with one in brackets.
fn metric_unit(results: &Results, metric: &Metric) -> &'static str {
    match metric.dimension {
        _ if metric.caption.ends_with(')') => "",
        Some(Dimension::Biomass) if results.manifest.tables.contains_key(Conditioning::FILE) => {
            "the operating model's unit"
        }
        Some(Dimension::Catch | Dimension::Biomass) => CATCH,
        Some(Dimension::Rate) => PER_YEAR,
        // The results of version 0.1.0 record no dimension.
        None if metric.metric == "mean_catch" && !metric.declared => CATCH,
        None => "",
    }
}

/// Returns the caption of a metric, followed by its unit.
pub fn metric_definition(results: &Results, metric: &Metric) -> String {
    labelled(results, &metric.caption, metric_unit(results, metric))
}

/// Returns the axis title of a metric, which is a shorter form of its definition.
pub fn metric_label(results: &Results, metric: &Metric) -> String {
    match metric.metric.as_str() {
        "p_green" => "Share of years in the Kobe green quadrant".into(),
        "tac_variability" if !metric.declared => "TAC changes relative to the total TAC".into(),
        _ if metric.is_a_share && !metric.caption.to_lowercase().contains("share") => {
            format!("{} (probability)", metric.caption)
        }
        _ => metric_definition(results, metric)
            .replace("replicate-years", "years")
            .replace("with the stock in", "in"),
    }
}

/// Returns the axis title of the metric called `name`.
pub fn metric_label_by_name(results: &Results, metrics: &[Metric], name: &str) -> String {
    metrics
        .iter()
        .find(|metric| metric.metric == name)
        .map_or(name.into(), |metric| metric_label(results, metric))
}

/// Returns the axis title of a scenario's dotted key. The unit of a rule's setting depends on the kind of rule.
pub fn setting_label(results: &Results, procedures: &[Candidate], key: &str) -> String {
    let of_procedure = |row: &Candidate| {
        let setting = key.strip_prefix("procedures.")?.strip_prefix(&row.procedure)?.strip_prefix('.')?;
        let (description, unit) = match (setting, row.rule.as_str()) {
            ("rule.f_target", "ices-advice") => ("Target mean F", PER_YEAR),
            ("rule.b_trigger", "ices-advice") => ("Trigger spawning biomass", CATCH),
            ("rule.b_lim", _) => ("Limit spawning biomass", CATCH),
            ("rule.f_target" | "rule.f", _) => ("Target F relative to F_MSY", ""),
            ("rule.f_min", _) => ("Lowest F relative to F_MSY", ""),
            ("rule.b_trigger", _) => ("Trigger biomass relative to B_MSY", ""),
            ("rule.b_limit", _) => ("Limit biomass relative to B_MSY", ""),
            ("rule.catch", _) => ("Catch set in the rule", CATCH),
            ("rule.target", _) => ("Target index", "as the rule measures it"),
            ("rule.effort", _) => ("Effort", "the series' unit of effort"),
            ("rule.multiplier", _) => ("Multiplier of the rule", "no unit"),
            ("min_tac", _) => ("Lowest TAC allowed", CATCH),
            ("max_tac", _) => ("Highest TAC allowed", CATCH),
            ("max_change", _) => ("Largest TAC change", "share of the last TAC"),
            _ => return Some(format!("Value of the setting {}", setting.trim_start_matches("rule."))),
        };
        Some(labelled(results, description, unit))
    };
    procedures.iter().find_map(of_procedure).unwrap_or_else(|| format!("Value of the setting {key}"))
}
