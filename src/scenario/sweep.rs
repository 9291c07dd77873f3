//! The `[sweep]` settings, and the cases that they generate.

use super::emit;
use super::overrides::{Override, dotted_key};
use super::plan::Plan;
use super::source::Scenario;
use super::sweep_settings::{Any, Design, MAX_CASES, SweepSettings};
use crate::math::Batch;
use crate::problem::{Checked, Key, Problem};
use crate::units::{counted, shortened};
use indexmap::{IndexMap, IndexSet};
use toml::Value;

/// The name of the case that changes nothing.
pub const BASE: &str = "base";
/// The tables that are the same for every case.
const SHARED_TABLES: [&str; 7] = ["sweep", "checks", "tuning", "output", "extends", "title", "format"];

pub struct Sweep {
    /// Every key that some case sets.
    pub keys: IndexSet<Key>,
    pub cases: Vec<Case>,
}

pub struct Case {
    pub name: String,
    changes: Vec<Override>,
}

/// One entry of `[sweep]`: the scenario key that it sets, its location in `[sweep]`, and its value.
struct Entry<'a> {
    key: Key,
    location: Key,
    value: &'a Value,
}

/// Returns the entries of a sweep table. TOML reads an unquoted dotted key as nested tables, so tables are
/// flattened unless `is_value` accepts them as a single value.
fn entries<'a>(
    table: &'a IndexMap<String, Any>,
    location: &Key,
    base: &Value,
    is_value: fn(&toml::Table) -> bool,
) -> Checked<Vec<Entry<'a>>> {
    fn flatten_entry<'a>(entry: Entry<'a>, is_value: fn(&toml::Table) -> bool) -> Vec<Entry<'a>> {
        let Some(table) = entry.value.as_table().filter(|table| !table.is_empty() && !is_value(table)) else {
            return vec![entry];
        };
        table
            .iter()
            .flat_map(|(name, value)| {
                flatten_entry(
                    Entry { key: entry.key.join(name), location: entry.location.join(name), value },
                    is_value,
                )
            })
            .collect()
    }
    let mut all: Vec<Entry> = Vec::new();
    for (name, Any(value)) in table {
        let whole =
            Entry { key: dotted_key(name).unwrap_or(Key::of(&[name])), location: location.join(name), value };
        for entry in flatten_entry(whole, is_value) {
            if SHARED_TABLES.contains(&entry.key.0[0].as_str()) {
                return entry.refuse(
                    &format!("`{}` is the same for every case", entry.key.0[0]),
                    "sweep another key",
                );
            }
            if let [table, name, _, ..] = &entry.key.0[..]
                && let Some(declared) = base.get(table).and_then(Value::as_table).filter(|declared| {
                    emit::TABLES_OF_NAMED_ENTRIES.contains(&table.as_str())
                        && !declared.contains_key(name)
                        && location.0.len() == 1
                })
            {
                return Err(Problem {
                    key: entry.location,
                    ..Problem::unknown(&format!("entry of `[{table}]`"), name, declared.keys())
                });
            }
            if all
                .iter()
                .any(|other| other.key.0.starts_with(&entry.key.0) || entry.key.0.starts_with(&other.key.0))
            {
                return entry.refuse("this key is swept twice, by itself or within a table", "give it once");
            }
            all.push(entry);
        }
    }
    Ok(all)
}

impl Entry<'_> {
    fn refuse<T>(&self, message: &str, fix: &str) -> Checked<T> {
        Err(Problem { key: self.location.clone(), ..Problem::new(message, fix) })
    }

    fn change(&self, value: Value) -> Override {
        Override::from_key(self.key.clone(), value, self.location.clone())
    }

    /// Returns the numbers of a range table, if it has exactly these keys and the first number is below the
    /// second.
    fn range<const N: usize>(&self, names: [&str; N]) -> Option<[f64; N]> {
        let table = self.value.as_table().filter(|table| table.len() == N)?;
        let numbers = names.map(|name| {
            table
                .get(name)
                .and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
                .unwrap_or(f64::NAN)
        });
        (numbers.iter().all(|number| number.is_finite()) && numbers[0] < numbers[1]).then_some(numbers)
    }

    /// Returns the listed values, or the values of a `{ from, to, step }` range.
    fn levels(&self) -> Checked<Vec<Value>> {
        match (self.value.as_array(), self.range(["from", "to", "step"])) {
            (Some(values), _) if values.iter().map(emit::cell).collect::<IndexSet<_>>().len() < values.len() => self.refuse("a value is listed twice", "list each value once"),
            (Some(values), _) if !values.is_empty() => Ok(values.clone()),
            (_, Some([from, to, step])) if step > 0.0 && (to - from) / step < MAX_CASES as f64 => {
                // Rounding at the size of the step makes −0.3 + 3 × 0.1 zero.
                let level = |i: usize| Some(shortened(from + i as f64 * step, 12)).filter(|level| level.abs() > 1e-9 * step).unwrap_or(0.0).into();
                Ok((0..=((to - from) / step + 1e-9) as usize).map(level).collect())
            }
            _ => self.refuse(
                "this is not a list of values, or a range with a step",
                &format!("write [0.6, 0.8], or {{ from = 0.6, to = 1, step = 0.1 }} for at most {} values. A Latin hypercube takes {{ from, to }}", counted(MAX_CASES)),
            ),
        }
    }

    /// Returns one column of a Latin hypercube sample (McKay, Beckman and Conover 1979): a value from each of
    /// `samples` equal strata of the range, in random order. Each key has a separate random stream, so its
    /// values do not depend on the other keys.
    fn stratified(&self, samples: usize, seed: u64) -> Checked<Vec<Value>> {
        let mut stream = Batch::nth(seed, 1, 0).streams(&format!("sweep {}", self.key));
        let mut strata: Vec<usize> = (0..samples).collect();
        (1..samples).rev().for_each(|i| strata.swap(i, stream.pick(0, i + 1)));
        if let Some([from, to]) = self.range(["from", "to"]) {
            let digits = 4 + libm::log10(samples as f64 * from.abs().max(to.abs()) / (to - from))
                .clamp(0.0, 13.0) as usize;
            let value = |stratum: usize| {
                shortened(
                    from + (to - from) * (stratum as f64 + stream.uniform().first()) / samples as f64,
                    digits,
                )
                .clamp(from, to)
                .into()
            };
            return Ok(strata.into_iter().map(value).collect());
        }
        match self.levels()? {
            levels if levels.len() > samples => self.refuse(
                "there are more values than `samples`",
                "raise `samples`, or give a range { from, to }",
            ),
            levels => Ok(strata
                .into_iter()
                .map(|stratum| levels[stratum * levels.len() / samples].clone())
                .collect()),
        }
    }
}

impl SweepSettings {
    pub fn build(&self, plan: &Plan) -> Checked<Sweep> {
        let location = Key::of(&["sweep"]);
        let swept = entries(&self.keys, &location, &plan.merged, |table| {
            table.values().all(|value| value.is_float() || value.is_integer()) && table.contains_key("from")
        })?;
        let design_cases = self.design_cases(&swept, plan.seed)?;
        let has_base = swept.is_empty() || self.design == Some(Design::OneAtATime);
        let base = has_base.then(|| Case { name: BASE.into(), changes: Vec::new() });
        let mut cases: Vec<Case> = base
            .into_iter()
            .chain(
                (1..)
                    .zip(design_cases)
                    .map(|(number, changes): (usize, _)| Case { name: number.to_string(), changes }),
            )
            .collect();
        for (name, changes) in &self.cases {
            let refuse =
                |message: &str, fix: &str| Err(Problem::new(message, fix).under(&["sweep", "cases", name]));
            match entries(changes, &location.join("cases").join(name), &plan.merged, |_| false)? {
                _ if !has_base => {
                    return refuse(
                        "named cases cannot be combined with a grid or a Latin hypercube",
                        "set `design = \"one-at-a-time\"`, or make two sweeps",
                    );
                }
                _ if name == BASE || name.parse::<usize>().is_ok() => {
                    return refuse(
                        "the name `base` and numeric names are reserved for the generated cases",
                        "choose another name",
                    );
                }
                changes if changes.is_empty() => {
                    return refuse("this case changes nothing", "give it a dotted key and a value");
                }
                changes => cases.push(Case {
                    name: name.clone(),
                    changes: changes.iter().map(|entry| entry.change(entry.value.clone())).collect(),
                }),
            }
        }
        let changes = || cases.iter().flat_map(|case| &case.changes);
        if let Some(key) = changes()
            .flat_map(|change| change.key.leaves(&change.value))
            .find(|key| plan.origins.is_overridden(key))
        {
            let problem = Problem::new(
                "this override has no effect, because the sweep sets the same key",
                "change the sweep's values instead",
            );
            return Err(Problem { key, ..problem });
        }
        Ok(Sweep { keys: changes().map(|change| change.key.clone()).collect(), cases })
    }

    /// Returns the overrides of each case that the design generates.
    fn design_cases(&self, swept: &[Entry], seed: u64) -> Checked<Vec<Vec<Override>>> {
        let refuse = |problem: Problem| Err(problem.at("sweep"));
        let too_many = || {
            refuse(Problem::new(
                format!("the sweep has over {} cases", counted(MAX_CASES)),
                "use fewer values, or a Latin hypercube",
            ))
        };
        let levels = || swept.iter().map(Entry::levels).collect::<Checked<Vec<_>>>();
        match (self.design.unwrap_or(Design::Grid), self.samples) {
            _ if swept.is_empty() && self.cases.is_empty() => refuse(Problem::new(
                "the sweep changes nothing",
                "add a line such as `\"simulation.years\" = [20, 30]`",
            )),
            (Design::Grid | Design::OneAtATime, Some(_)) => {
                refuse(Problem::no_effect("samples", "the design is not \"latin-hypercube\""))
            }
            _ if swept.is_empty() && self.design.is_some() => {
                refuse(Problem::no_effect("design", "there are only named cases"))
            }
            _ if swept.is_empty() => Ok(Vec::new()),
            (Design::LatinHypercube, None) => refuse(
                Problem::new("a Latin hypercube needs its number of cases", "add `samples`").at("design"),
            ),
            (Design::LatinHypercube, Some(samples)) => {
                let columns =
                    swept.iter().map(|entry| entry.stratified(samples, seed)).collect::<Checked<Vec<_>>>()?;
                Ok((0..samples)
                    .map(|i| {
                        swept
                            .iter()
                            .zip(&columns)
                            .map(|(entry, values)| entry.change(values[i].clone()))
                            .collect()
                    })
                    .collect())
            }
            (Design::OneAtATime, None) => match levels()? {
                levels if levels.iter().map(Vec::len).sum::<usize>() > MAX_CASES => too_many(),
                levels => Ok(swept
                    .iter()
                    .zip(levels)
                    .flat_map(|(entry, values)| values.into_iter().map(|value| vec![entry.change(value)]))
                    .collect()),
            },
            (Design::Grid, None) => match levels()? {
                levels if levels.iter().map(Vec::len).fold(1, usize::saturating_mul) > MAX_CASES => {
                    too_many()
                }
                levels => Ok(swept.iter().zip(levels).fold(vec![Vec::new()], |cases, (entry, values)| {
                    cases
                        .iter()
                        .flat_map(|earlier| {
                            values.iter().map(|value| [&earlier[..], &[entry.change(value.clone())]].concat())
                        })
                        .collect()
                })),
            },
        }
    }
}

impl Case {
    /// Returns the scenario with this case's overrides applied.
    pub fn of(&self, scenario: &Scenario) -> Scenario {
        scenario.varied(self.changes.iter().cloned())
    }

    /// Returns a key's value in this case, formatted as a CSV cell. `base` holds the unchanged settings.
    pub fn cell(&self, key: &Key, base: &Value) -> String {
        self.changes
            .iter()
            .find_map(|change| Key(key.0.strip_prefix(&change.key.0[..])?.to_vec()).find(&change.value))
            .or(key.find(base))
            .map_or(String::new(), emit::cell)
    }

    pub fn unchanged() -> Self {
        Self { name: String::new(), changes: Vec::new() }
    }
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let changes: Vec<String> = self
            .changes
            .iter()
            .map(|change| format!("{} = {}", change.key, emit::inline(&change.value)))
            .collect();
        write!(f, "case {} ({})", self.name, changes.join(", "))
    }
}
