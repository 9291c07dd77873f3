//! Finds the role of each table by year and age.

use super::choices::{Answer, Choices, Drafted, ask};
use super::draft::Draft;
use super::names::{SURVEYS, is_one_of, mentions, words};
use super::roles::{AGE_INPUTS, AgeInput, Role};
use super::sources::{Source, Sources};
use crate::data::{AgeTable, Contents, SLOTS, Table};
use crate::problem::listed;
use indexmap::IndexMap;

/// The names of the tables that an assessment writes.
const RESULTS: &str = "f n fatage natage stock_n harvest residuals res";
/// The type codes of Lowestoft files that hold totals, starting values or results.
const OTHER_CODES: [u32; 10] = [1, 9, 10, 11, 12, 13, 21, 24, 27, 28];

/// What shows a table's role, from the weakest evidence to the strongest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Evidence {
    Code,
    PartOfName,
    WholeName,
    /// An FLR slot, or the code of a file that a Lowestoft index file lists.
    Format,
    Given,
}

pub struct Found<'a> {
    pub source: &'a Source,
    /// The path for the scenario, which may name one index of an FLR table.
    pub path: String,
    /// The FLR slot or the column of a long table.
    pub quantity: Option<String>,
    /// Whether the scenario must name that column.
    pub names_its_column: bool,
    pub table: AgeTable,
    pub evidence: Evidence,
}

#[derive(Default)]
pub struct AgeTables<'a> {
    pub inputs: IndexMap<Role, Found<'a>>,
    pub surveys: Vec<Found<'a>>,
}

impl Found<'_> {
    pub fn record(&self, role: &str, draft: &mut Draft) {
        draft.record(&self.source.name, self.quantity.as_deref().unwrap_or_default(), role);
    }
}

/// Returns the role of a file of one quantity, with the evidence for it.
fn role_of(source: &Source, code: Option<u32>, is_timed: bool) -> Option<(Role, Evidence)> {
    let stem = source.stem.as_str();
    let input = |matches: &dyn Fn(&AgeInput) -> bool| {
        AGE_INPUTS.iter().find(|input| matches(input)).map(|input| input.role)
    };
    let coded = code.and_then(|code| {
        if OTHER_CODES.contains(&code) {
            Some(Role::Unused)
        } else {
            input(&|input| input.codes.contains(&code))
        }
    });
    let ends_as_usual = |input: &AgeInput| {
        code.is_some()
            && input
                .names
                .split(' ')
                .take(3)
                .any(|name| name.len() > 1 && stem.to_lowercase().ends_with(name))
    };
    let is_a_survey = code.is_none()
        && (is_timed || mentions(stem, SURVEYS) || words(stem).iter().any(|word| word.ends_with("bts")));
    let is_a_total =
        code.is_some() && (mentions(stem, "la caton laton diston") || stem.to_lowercase().ends_with("la"));
    let readings = [
        (
            input(&|input| is_one_of(stem, input.names))
                .filter(|_| !source.is_listed || coded != Some(Role::Unused)),
            Evidence::WholeName,
        ),
        (coded.filter(|_| source.is_listed), Evidence::Format),
        ((is_one_of(stem, RESULTS) || is_a_total).then_some(Role::Unused), Evidence::WholeName),
        (is_a_survey.then_some(Role::Survey), Evidence::PartOfName),
        (input(&|input| mentions(stem, input.names)).or(input(&ends_as_usual)), Evidence::PartOfName),
        (coded, Evidence::Code),
    ];
    let (role, evidence) = readings.into_iter().find_map(|(role, evidence)| Some((role?, evidence)))?;
    Some((role, if source.is_listed { Evidence::Format } else { evidence }))
}

impl<'a> AgeTables<'a> {
    pub fn of(sources: &'a Sources, choices: &Choices, draft: &mut Draft) -> Drafted<Self> {
        let (mut candidates, mut unknown) = (Vec::<(Role, Found)>::new(), Vec::new());
        for source in &sources.tables {
            match &source.contents {
                Contents::ByAge { code, table } => {
                    let is_timed = sources
                        .survey_times
                        .as_ref()
                        .is_some_and(|times| !times.column(&source.stem).is_empty());
                    let is_unpooled = source
                        .stem
                        .strip_suffix("_full")
                        .is_some_and(|plain| sources.tables.iter().any(|other| other.stem == plain));
                    let given = choices.role_of(&source.path, None).map(|role| (role, Evidence::Given));
                    match given.or_else(|| role_of(source, *code, is_timed)) {
                        _ if is_unpooled && given.is_none() => draft.record(
                            &source.name,
                            "",
                            "not used: the file without `_full` has the plus group",
                        ),
                        Some((Role::Unused, _)) => draft.record(
                            &source.name,
                            "",
                            "not used: it holds totals or an assessment's results",
                        ),
                        Some((role, evidence)) => {
                            candidates.push((
                                role,
                                Found {
                                    source,
                                    path: source.path.clone(),
                                    quantity: None,
                                    names_its_column: false,
                                    table: table.clone(),
                                    evidence,
                                },
                            ));
                        }
                        None => unknown.push(source),
                    }
                }
                Contents::Long(table) if table.has_ages() => {
                    candidates.extend(quantities(source, table, choices, draft)?)
                }
                _ => {}
            }
        }
        let mut tables = Self::default();
        candidates
            .sort_by(|a, b| b.1.evidence.partial_cmp(&a.1.evidence).unwrap_or(std::cmp::Ordering::Equal));
        candidates.into_iter().try_for_each(|(role, found)| tables.add(role, found, draft))?;
        let Some(source) = unknown.first() else { return Ok(tables) };
        let open =
            AGE_INPUTS.iter().rev().map(|input| input.role).filter(|role| !tables.inputs.contains_key(role));
        let roles = [Role::Survey, Role::Unused].into_iter().chain(open);
        let message = "this table is by year and age, but its name does not say what it holds".into();
        ask(&source.path, message, roles.map(|role| Answer::role(&source.name, role)))
    }

    /// Adds a table, unless one with stronger evidence has its role.
    fn add(&mut self, role: Role, found: Found<'a>, draft: &mut Draft) -> Drafted<()> {
        match self.inputs.get(&role) {
            _ if role == Role::Survey => self.surveys.push(found),
            _ if AGE_INPUTS.iter().all(|input| input.role != role) => {
                let message = format!("this table is by year and age, so it cannot have the role `{role}`");
                return ask(
                    &found.path,
                    message,
                    [Role::CatchAtAge, Role::Survey].map(|role| Answer::role(&found.source.name, role)),
                );
            }
            None => drop(self.inputs.insert(role, found)),
            Some(chosen) if chosen.evidence > found.evidence => {
                found.record(&format!("not used: {} is the {role}", chosen.source.name), draft)
            }
            Some(chosen) => {
                let targets = [chosen, &found].map(|table| {
                    table.source.name.clone()
                        + &table.quantity.as_ref().map_or(String::new(), |name| format!(":{name}"))
                });
                let message = format!("two tables could be the {role}: {}", listed(&targets));
                return ask(
                    &found.path,
                    message,
                    targets.iter().map(|target| Answer::role(target, Role::Unused)),
                );
            }
        }
        Ok(())
    }
}

/// Returns the quantities of an FLR table or another long table that have a role.
fn quantities<'a>(
    source: &'a Source,
    table: &Table,
    choices: &Choices,
    draft: &mut Draft,
) -> Drafted<Vec<(Role, Found<'a>)>> {
    let mut found = Vec::new();
    for (path, part) in source.components(table)? {
        let slots = part.slots();
        let columns = part.columns().map(|(_, name)| name).filter(|name| !is_one_of(name, "year age"));
        for name in if slots.is_empty() { columns.collect() } else { slots.clone() } {
            let of_slot = SLOTS
                .iter()
                .find(|(_, slot)| *slot == name)
                .and_then(|(key, _)| AGE_INPUTS.iter().find(|input| input.key == *key));
            let named = match (slots.is_empty(), slots.contains(&"index")) {
                (true, _) => {
                    AGE_INPUTS.iter().find(|input| is_one_of(name, input.names)).map(|input| input.role)
                }
                // An FLIndex also has a slot `catch.n`, which holds the survey's catches and not the fishery's.
                (false, true) => (name == "index").then_some(Role::Survey),
                (false, false) => of_slot.map(|input| input.role),
            };
            let given = choices.role_of(&source.path, Some(name));
            let Some(role) = given.or(named).filter(|&role| role != Role::Unused) else {
                draft.record(&source.name, name, "not used");
                continue;
            };
            let table = Contents::quantity(&part, name)?;
            if table.cells.values().all(|cell| cell.value.is_none()) {
                draft.record(&source.name, name, "not used: it has no values");
                continue;
            }
            let evidence = if given.is_some() { Evidence::Given } else { Evidence::Format };
            found.push((
                role,
                Found {
                    source,
                    path: path.clone(),
                    quantity: Some(name.into()),
                    names_its_column: slots.is_empty() || given.is_some(),
                    table,
                    evidence,
                },
            ));
        }
    }
    Ok(found)
}
