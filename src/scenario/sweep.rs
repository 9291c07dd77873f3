//! What a scenario says of a sweep, and the cases that follow from it.

use super::layers::{Override, dotted_key};
use super::{Plan, Scenario, emit};
use crate::math::Batch;
use crate::problem::{Checked, Key, Problem};
use crate::units::{counted, shortened};
use indexmap::{IndexMap, IndexSet};
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

const MOST_CASES: usize = 100_000;
/// The name of the case that changes nothing.
pub const BASE: &str = "base";
/// The tables that are the same for every case.
const SHARED: [&str; 7] = ["sweep", "checks", "tuning", "output", "extends", "title", "format"];

/// A sensitivity sweep. Every other key is a dotted scenario key, with a list of values or a range.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SweepSettings {
    /// How the values are combined. By default a full "grid".
    design: Option<Design>,
    /// The number of cases of a Latin hypercube.
    #[schemars(range(min = 2, max = MOST_CASES))]
    samples: Option<usize>,
    /// Cases by name, each with the keys that it changes.
    #[serde(default)]
    cases: IndexMap<String, IndexMap<String, Any>>,
    #[serde(flatten)]
    keys: IndexMap<String, Any>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
enum Design {
    /// Every combination of the values.
    Grid,
    /// The scenario as it is, and then each value by itself.
    OneAtATime,
    /// Each key's range is cut into as many parts as there are cases, and each part is used once.
    LatinHypercube,
}

/// A value that is checked where it lands, in each case.
#[derive(Clone, Debug, Deserialize)]
struct Any(Value);

impl JsonSchema for Any {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Any".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "description": "What this scenario key is set to." })
    }
}

pub struct Sweep {
    /// Every key that some case sets.
    pub keys: IndexSet<Key>,
    pub cases: Vec<Case>,
}

pub struct Case {
    pub name: String,
    changes: Vec<Override>,
}

/// A value, the scenario key that it is for, and its own key in `[sweep]`.
struct Entry<'a> {
    key: Key,
    place: Key,
    value: &'a Value,
}

/// Opens out keys that were written with bare dots, which TOML reads as tables.
fn entries<'a>(
    table: &'a IndexMap<String, Any>,
    place: &Key,
    base: &Value,
    is_whole: fn(&toml::Table) -> bool,
) -> Checked<Vec<Entry<'a>>> {
    fn open<'a>(entry: Entry<'a>, is_whole: fn(&toml::Table) -> bool) -> Vec<Entry<'a>> {
        let Some(table) = entry.value.as_table().filter(|table| !table.is_empty() && !is_whole(table)) else {
            return vec![entry];
        };
        table
            .iter()
            .flat_map(|(name, value)| {
                open(Entry { key: entry.key.join(name), place: entry.place.join(name), value }, is_whole)
            })
            .collect()
    }
    let mut all: Vec<Entry> = Vec::new();
    for (name, Any(value)) in table {
        let whole =
            Entry { key: dotted_key(name).unwrap_or(Key::of(&[name])), place: place.join(name), value };
        for entry in open(whole, is_whole) {
            if SHARED.contains(&entry.key.0[0].as_str()) {
                return entry
                    .fault(&format!("`{}` is the same for every case", entry.key.0[0]), "sweep another key");
            }
            if let [table, name, _, ..] = &entry.key.0[..]
                && let Some(declared) = base.get(table).and_then(Value::as_table).filter(|own| {
                    emit::NAMED.contains(&table.as_str()) && !own.contains_key(name) && place.0.len() == 1
                })
            {
                return Err(Problem {
                    key: entry.place,
                    ..Problem::unknown(&format!("entry of `[{table}]`"), name, declared.keys())
                });
            }
            if all
                .iter()
                .any(|other| other.key.0.starts_with(&entry.key.0) || entry.key.0.starts_with(&other.key.0))
            {
                return entry.fault("this key is swept twice, by itself or within a table", "give it once");
            }
            all.push(entry);
        }
    }
    Ok(all)
}

impl Entry<'_> {
    fn fault<T>(&self, message: &str, fix: &str) -> Checked<T> {
        Err(Problem { key: self.place.clone(), ..Problem::new(message, fix) })
    }

    fn change(&self, value: Value) -> Override {
        Override::from_key(self.key.clone(), value, self.place.clone())
    }

    /// The numbers of a range that has exactly these keys, and rises.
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

    fn levels(&self) -> Checked<Vec<Value>> {
        match (self.value.as_array(), self.range(["from", "to", "step"])) {
            (Some(values), _) if values.iter().map(emit::cell).collect::<IndexSet<_>>().len() < values.len() => self.fault("a value is listed twice", "give each once"),
            (Some(values), _) if !values.is_empty() => Ok(values.clone()),
            (_, Some([from, to, step])) if step > 0.0 && (to - from) / step < MOST_CASES as f64 => {
                // Rounding at the size of the step makes −0.3 + 3 × 0.1 zero.
                let level = |i: usize| Some(shortened(from + i as f64 * step, 12)).filter(|level| level.abs() > 1e-9 * step).unwrap_or(0.0).into();
                Ok((0..=((to - from) / step + 1e-9) as usize).map(level).collect())
            }
            _ => self.fault(
                "this is not a list of values, or a range with a step",
                &format!("write [0.6, 0.8], or {{ from = 0.6, to = 1, step = 0.1 }} for at most {} values. A Latin hypercube takes {{ from, to }}", counted(MOST_CASES)),
            ),
        }
    }

    /// A value from each of so many equal parts of its range, in an order that other keys do not change.
    fn stratified(&self, samples: usize, seed: u64) -> Checked<Vec<Value>> {
        let mut stream = Batch::nth(seed, 1, 0).streams(&format!("sweep {}", self.key));
        let mut parts: Vec<usize> = (0..samples).collect();
        (1..samples).rev().for_each(|i| parts.swap(i, stream.pick(0, i + 1)));
        if let Some([from, to]) = self.range(["from", "to"]) {
            let digits = 4 + libm::log10(samples as f64 * from.abs().max(to.abs()) / (to - from))
                .clamp(0.0, 13.0) as usize;
            let value = |part: usize| {
                shortened(
                    from + (to - from) * (part as f64 + stream.uniform().first()) / samples as f64,
                    digits,
                )
                .clamp(from, to)
                .into()
            };
            return Ok(parts.into_iter().map(value).collect());
        }
        match self.levels()? {
            levels if levels.len() > samples => self.fault(
                "there are more values than `samples`",
                "raise `samples`, or give a range { from, to }",
            ),
            levels => {
                Ok(parts.into_iter().map(|part| levels[part * levels.len() / samples].clone()).collect())
            }
        }
    }
}

impl SweepSettings {
    pub fn build(&self, plan: &Plan) -> Checked<Sweep> {
        let place = Key::of(&["sweep"]);
        let swept = entries(&self.keys, &place, &plan.merged, |table| {
            table.values().all(|value| value.is_float() || value.is_integer()) && table.contains_key("from")
        })?;
        let designed = self.designed(&swept, plan.seed)?;
        let has_base = swept.is_empty() || self.design == Some(Design::OneAtATime);
        let base = has_base.then(|| Case { name: BASE.into(), changes: Vec::new() });
        let mut cases: Vec<Case> = base
            .into_iter()
            .chain(
                (1..)
                    .zip(designed)
                    .map(|(number, changes): (usize, _)| Case { name: number.to_string(), changes }),
            )
            .collect();
        for (name, changes) in &self.cases {
            let refuse =
                |message: &str, fix: &str| Err(Problem::new(message, fix).under(&["sweep", "cases", name]));
            match entries(changes, &place.join("cases").join(name), &plan.merged, |_| false)? {
                _ if !has_base => {
                    return refuse(
                        "named cases do not go with a grid or a hypercube",
                        "set `design = \"one-at-a-time\"`, or make two sweeps",
                    );
                }
                _ if name == BASE || name.parse::<usize>().is_ok() => {
                    return refuse("`base` and numbers are kept for the other cases", "choose another name");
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
                "this has no effect, since the sweep sets the same key",
                "change the sweep's values instead",
            );
            return Err(Problem { key, ..problem });
        }
        Ok(Sweep { keys: changes().map(|change| change.key.clone()).collect(), cases })
    }

    fn designed(&self, swept: &[Entry], seed: u64) -> Checked<Vec<Vec<Override>>> {
        let refuse = |problem: Problem| Err(problem.at("sweep"));
        let too_many = || {
            refuse(Problem::new(
                format!("the sweep has over {} cases", counted(MOST_CASES)),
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
                levels if levels.iter().map(Vec::len).sum::<usize>() > MOST_CASES => too_many(),
                levels => Ok(swept
                    .iter()
                    .zip(levels)
                    .flat_map(|(entry, values)| values.into_iter().map(|value| vec![entry.change(value)]))
                    .collect()),
            },
            (Design::Grid, None) => match levels()? {
                levels if levels.iter().map(Vec::len).fold(1, usize::saturating_mul) > MOST_CASES => {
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
    pub fn of(&self, scenario: &Scenario) -> Scenario {
        scenario.varied(self.changes.iter().cloned())
    }

    /// The value of a key in this case, as a cell. `base` is the scenario's own settings.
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
