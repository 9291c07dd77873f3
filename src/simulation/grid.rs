//! Expands the declaration of a grid into one operating model for each of its members.

use super::settings::{OperatingModelSettings, Role, Source};
use crate::data::Wanted;
use crate::problem::{Checked, Problem, Under};
use crate::units::Positive;
use indexmap::IndexMap;

/// The most operating models that one grid may declare.
const MAX_MEMBERS: usize = 10_000;

/// An operating model of a grid, with the parts of its name that follow the grid's.
#[derive(Clone)]
struct Member {
    labels: Vec<String>,
    settings: OperatingModelSettings,
}

/// Returns the members that a population model declares itself, such as one for each report.
fn members_of_model(settings: &OperatingModelSettings) -> Vec<Member> {
    let members = if let Source::Given(model) = &settings.source { model.members() } else { None };
    let Some(members) = members else {
        return vec![Member { labels: Vec::new(), settings: settings.clone() }];
    };
    let member = |member: crate::population::Member| {
        let mut settings = OperatingModelSettings { source: Source::Given(member.model), ..settings.clone() };
        settings.factors.extend(member.factors);
        Member { labels: vec![member.name], settings }
    };
    members.into_iter().map(member).collect()
}

fn members(settings: &OperatingModelSettings) -> Checked<Vec<Member>> {
    let mut members = members_of_model(settings);
    for (column, levels) in &settings.for_each {
        if settings.selection.names(column) {
            return Err(Problem::no_effect(column, "`for_each` selects the rows by this column").at("where"));
        }
        if !(1..=MAX_MEMBERS).contains(&(members.len() * levels.len())) {
            return Err(Problem::new(
                format!("a grid must have from 1 to {MAX_MEMBERS} members"),
                "change the list of values",
            )
            .under(&["for_each", column]));
        }
        let at_each_level = |member: Member| {
            levels.iter().map(move |level| {
                let mut member = member.clone();
                member.labels.push(level.to_string());
                member.settings.selection.0.insert(column.clone(), Wanted::One(level.clone()));
                // With a single column, the levels would only repeat the operating models.
                if settings.for_each.len() > 1
                    || member.labels.len() > 1
                    || settings.factor_weights.contains_key(column)
                {
                    member.settings.factors.insert(column.clone(), level.clone());
                }
                member
            })
        };
        members = members.into_iter().flat_map(at_each_level).collect();
    }
    Ok(members)
}

/// Multiplies each member's weight by the weights of its levels.
fn apply_weights(settings: &OperatingModelSettings, members: &mut [Member]) -> Checked<()> {
    for (factor, weights) in &settings.factor_weights {
        if settings.role == Role::Robustness {
            return Err(Problem::no_effect(factor, "a robustness test is not pooled"));
        }
        let mut levels = Vec::new();
        for Member { settings, .. } in members.iter_mut() {
            let level = settings
                .factors
                .get(factor)
                .ok_or_else(|| Problem::unknown("factor", factor, settings.factors.keys()).at(factor))?
                .to_string();
            let missing = || {
                Problem::new(format!("the level `{level}` has no weight"), "give a weight for every level")
                    .at(factor)
            };
            settings.weight = Some(Positive(
                settings.weight.map_or(1.0, |weight| weight.0) * weights.get(&level).ok_or_else(missing)?.0,
            ));
            levels.push(level);
        }
        if let Some(unknown) = weights.keys().find(|level| !levels.contains(level)) {
            return Err(Problem::unknown("level", unknown, indexmap::IndexSet::<String>::from_iter(levels))
                .under(&[factor, unknown]));
        }
    }
    Ok(())
}

/// Replaces each grid by its members. The members of the grid `base` have names such as `base.low`.
pub fn expand_grids(
    declared: &IndexMap<String, OperatingModelSettings>,
) -> Checked<IndexMap<String, OperatingModelSettings>> {
    let mut models = IndexMap::new();
    for (name, settings) in declared {
        let mut members = members(settings).under(&[name])?;
        apply_weights(settings, &mut members).under(&[name, "factor_weights"])?;
        for Member { labels, mut settings } in members {
            settings.grid = (!labels.is_empty()).then(|| name.clone());
            let full_name =
                if labels.is_empty() { name.clone() } else { format!("{name}.{}", labels.join("-")) };
            if models.insert(full_name.clone(), settings).is_some() {
                return Err(Problem::new(
                    format!("two operating models have the name `{full_name}`"),
                    "rename one, or remove the repeated value",
                )
                .at(name));
            }
        }
    }
    Ok(models)
}
