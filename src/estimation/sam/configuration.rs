//! Reads a `model.cfg` of the R package stockassessment, and translates it to the scenario's keys.

use super::options::{ErrorCorrelation, FleetOptions, Key, Options, Predicts, StepCorrelation, StockRecruit};
use crate::data::{Age, InputFile};
use crate::error::Result;
use crate::estimation::assessment_table::age_positions;
use crate::problem::{Checked, Problem};
use indexmap::IndexMap;
use std::ops::{Range, RangeInclusive};

const READ: [&str; 20] = [
    "minAge",
    "maxAge",
    "maxAgePlusGroup",
    "fbarRange",
    "keyLogFsta",
    "keyLogFpar",
    "keyQpow",
    "keyVarF",
    "keyVarLogN",
    "keyVarObs",
    "obsCorStruct",
    "keyCorObs",
    "noScaledYears",
    "keyScaledYears",
    "keyParScaledYA",
    "fixVarToWeight",
    "corFlag",
    "stockRecruitmentModelCode",
    "keyBiomassTreat",
    "obsLikelihoodFlag",
];

/// The keys that matter only to options that are refused.
const IGNORED: [&str; 8] = [
    "keyStockWeightMean",
    "keyStockWeightObsVar",
    "keyCatchWeightMean",
    "keyCatchWeightObsVar",
    "keyMatureMean",
    "keyMortalityMean",
    "keyMortalityObsVar",
    "constRecBreaks",
];

/// The keys with values that are not supported, each with the values that are, and with what the others ask for.
const LIMITED: [(&str, &[&str], &str); 16] = [
    ("corFlag", &["0", "1", "2"], "a separable F or a fixed correlation"),
    (
        "stockRecruitmentModelCode",
        &["0", "1", "2"],
        "recruitment other than a random walk, Ricker or Beverton-Holt",
    ),
    ("keyBiomassTreat", &["-1", "NA", "0", "1", "2", "5", "6", "10"], "total catch or landings as an index"),
    ("obsLikelihoodFlag", &["LN"], "an additive logistic normal likelihood"),
    ("fracMixF", &["0"], "heavy-tailed errors"),
    ("fracMixN", &["0"], "heavy-tailed errors"),
    ("fracMixObs", &["0"], "heavy-tailed errors"),
    ("predVarObsLink", &["-1", "NA"], "a variance that depends on the prediction"),
    ("stockWeightModel", &["0"], "a model for the stock weights"),
    ("catchWeightModel", &["0"], "a model for the catch weights"),
    ("matureModel", &["0"], "a model for the maturity"),
    ("mortalityModel", &["0"], "a model for the natural mortality"),
    ("keyVarLogP", &[], "a survey of components"),
    ("keyXtraSd", &[], "extra variances"),
    ("logNMeanAssumption", &["0"], "a bias correction of the numbers"),
    ("initState", &["0"], "estimated first states"),
];

#[derive(Clone, Debug)]
pub struct Configuration {
    name: String,
    entries: IndexMap<String, Entry>,
}

#[derive(Clone, Debug)]
struct Entry {
    line: usize,
    rows: Vec<Vec<String>>,
}

/// A source of data, with the positions of its ages among the model's. An aggregate index has no ages.
#[derive(Clone)]
pub struct Source<'a> {
    pub name: &'a str,
    pub ages: Option<Range<usize>>,
}

impl Configuration {
    pub fn parse(file: &InputFile) -> Result<Self> {
        let mut entries = IndexMap::<String, Entry>::new();
        for (line, text) in (1..).zip(file.text.lines()) {
            let mut words = text.split('#').next().unwrap_or_default().split_whitespace().peekable();
            let refuse = |key: &str, Problem { message, fix, .. }| Err(file.error(line, key, &message, &fix));
            if let Some(key) = words.next_if(|word| word.starts_with('$')).map(|word| &word[1..]) {
                let known = || READ.into_iter().chain(IGNORED).chain(LIMITED.map(|(key, ..)| key));
                if !known().any(|name| name == key) {
                    return refuse("", Problem::unknown("SAM setting", key, known()));
                }
                if entries.insert(key.into(), Entry { line, rows: Vec::new() }).is_some() {
                    return refuse(
                        "",
                        Problem::new(format!("`${key}` is given twice"), "remove one of the two"),
                    );
                }
            }
            let row: Vec<String> = words.map(|word| word.trim_matches('"').to_owned()).collect();
            let Some((key, entry)) = entries.last_mut().filter(|_| !row.is_empty()) else {
                match row.is_empty() {
                    true => continue,
                    false => {
                        return refuse(
                            "",
                            Problem::new(
                                "this line comes before the first `$` key",
                                "name a model.cfg that saveConf wrote",
                            ),
                        );
                    }
                }
            };
            if let Some((_, allowed, feature)) = LIMITED.iter().find(|(name, ..)| name == key)
                && let Some(value) = row.iter().find(|value| !allowed.contains(&value.as_str()))
            {
                let fix = allowed
                    .first()
                    .map_or("leave it empty".to_owned(), |_| format!("set it to {}", allowed.join(" or ")));
                let message = format!("`${key}` is {value}, which is not supported; it asks for {feature}");
                return refuse("", Problem::new(message, format!("{fix}, or fit this model in SAM itself")));
            }
            entry.rows.push(row);
        }
        if entries.is_empty() {
            return Err(file.error(
                1,
                "",
                "this file has no `$` key",
                "name a model.cfg that saveConf wrote",
            ));
        }
        Ok(Self { name: file.path.file_name().unwrap_or_default().display().to_string(), entries })
    }

    fn problem(&self, key: &str, message: &str, fix: &str) -> Problem {
        let line = self.entries.get(key).map_or(1, |entry| entry.line);
        Problem::new(format!("`${key}` in {}:{line} {message}", self.name), fix).at("configuration")
    }

    /// Returns a key's values, unless it has none, after checking that they are as many as one of `counts`.
    fn words(&self, key: &str, counts: &[usize]) -> Checked<Option<Vec<&str>>> {
        let words: Vec<&str> = self
            .entries
            .get(key)
            .iter()
            .flat_map(|entry| entry.rows.iter().flatten())
            .map(String::as_str)
            .collect();
        if !words.is_empty() && !counts.contains(&words.len()) {
            let message = format!("has {} values, but the data need {}", words.len(), counts[0]);
            return Err(self.problem(
                key,
                &message,
                "declare the same fleets and ages as the configuration has, or name them in `indices`",
            ));
        }
        Ok(Some(words).filter(|words| !words.is_empty()))
    }

    /// Returns a key's whole numbers, with -1 for `NA`.
    fn numbers(&self, key: &str, counts: &[usize]) -> Checked<Option<Vec<i32>>> {
        let number = |word: &str| match word.parse::<i32>() {
            _ if word == "NA" => Ok(-1),
            Ok(number @ -1..=9999) => Ok(number),
            _ => Err(self.problem(
                key,
                &format!("has the value `{word}`"),
                "give whole numbers from -1, or NA",
            )),
        };
        self.words(key, counts)?.map(|words| words.into_iter().map(number).collect()).transpose()
    }

    fn number(&self, key: &str) -> Checked<Option<i32>> {
        Ok(self.numbers(key, &[1])?.map(|numbers| numbers[0]))
    }

    /// Returns a matrix with the given numbers of rows and columns.
    fn matrix(&self, key: &str, rows: usize, columns: usize) -> Checked<Option<Vec<Vec<i32>>>> {
        Ok(self
            .numbers(key, &[rows * columns])?
            .map(|values| values.chunks(columns).map(<[i32]>::to_vec).collect()))
    }

    /// Returns the positions among `ages` of the ages of the mean F, if the file gives them.
    pub fn f_ages(&self, ages: &RangeInclusive<Age>) -> Checked<Option<Range<usize>>> {
        let Some(ends) = self.numbers("fbarRange", &[2])? else { return Ok(None) };
        let outside = || {
            self.problem("fbarRange", "is not a range of the model's ages", "give the first and the last age")
        };
        age_positions(ends[0] as Age..=ends[1] as Age, ages).ok_or_else(outside).map(Some)
    }

    /// Returns the sources in the order of the file's rows. The aggregate indices take the rows that
    /// `$keyBiomassTreat` marks, and the other sources take the remaining rows.
    fn in_row_order<'a>(&self, sources: &[Source<'a>]) -> Checked<Vec<Source<'a>>> {
        let Some(treatments) = self.numbers("keyBiomassTreat", &[sources.len()])? else {
            return Ok(sources.to_vec());
        };
        let mut kinds = [true, false]
            .map(|has_ages| sources.iter().filter(move |source| source.ages.is_some() == has_ages));
        let ordered = treatments.iter().map(|&treatment| kinds[usize::from(treatment >= 0)].next().cloned());
        let fix =
            "declare each survey by age under `data.surveys`, and each aggregate index under `data.indices`";
        ordered.collect::<Option<_>>().ok_or_else(|| {
            self.problem(
                "keyBiomassTreat",
                "marks another number of aggregate indices than the data have",
                fix,
            )
        })
    }

    /// Translates the file. The first of `sources` is the catch.
    pub fn options(
        &self,
        ages: &RangeInclusive<Age>,
        plus_group: bool,
        sources: &[Source],
    ) -> Checked<Options> {
        for (key, age) in [("minAge", ages.start()), ("maxAge", ages.end())] {
            if self.number(key)?.is_some_and(|given| given != *age as i32) {
                return Err(self.problem(
                    key,
                    &format!("differs from the catch at age, which has {age}"),
                    "choose the model's ages with `data.ages`",
                ));
            }
        }
        let (sources, count) = (self.in_row_order(sources)?, ages.clone().count());
        let plus_groups = self.numbers("maxAgePlusGroup", &[sources.len(), 1])?.unwrap_or_default();
        if plus_groups.first().is_some_and(|&flag| (flag == 1) != plus_group) {
            return Err(self.problem(
                "maxAgePlusGroup",
                "differs from the catch at age",
                &format!("set `data.catch_at_age.plus_group = {}`", !plus_group),
            ));
        }
        let f_states = self.matrix("keyLogFsta", sources.len(), count)?;
        if f_states.iter().any(|rows| rows[1..].iter().flatten().any(|&key| key >= 0)) {
            return Err(self.problem(
                "keyLogFsta",
                "has several catch fleets, which are not supported",
                "sum the fleets, and keep one row of keys",
            ));
        }
        let fleet = |(row, source): (usize, &Source)| {
            let plus_group =
                plus_groups.get(row).filter(|_| row > 0 && source.ages.is_some()).map(|&flag| flag == 1);
            Ok((
                source.name.to_owned(),
                FleetOptions { plus_group, ..self.fleet(row, source, [sources.len(), count])? },
            ))
        };
        let years = self.number("noScaledYears")?.unwrap_or(0).max(0) as usize;
        let multipliers =
            self.numbers("keyScaledYears", &[years])?.zip(self.matrix("keyParScaledYA", years, count)?);
        if years > 0 && multipliers.is_none() {
            return Err(self.problem(
                "noScaledYears",
                "is above 0, but the years or their keys are missing",
                "give `$keyScaledYears` and `$keyParScaledYA`",
            ));
        }
        let correlations =
            [StepCorrelation::Independent, StepCorrelation::Equal, StepCorrelation::Autoregressive];
        let curves = [StockRecruit::RandomWalk, StockRecruit::Ricker, StockRecruit::BevertonHolt];
        Ok(Options {
            f_states: f_states.map(|rows| rows[0].clone()),
            f_correlation: self.number("corFlag")?.map(|flag| correlations[flag as usize]),
            // Older files have only the catch's row of these keys.
            f_sigmas: self
                .numbers("keyVarF", &[sources.len() * count, count])?
                .map(|values| keys(&values[..count])),
            n_sigmas: self.numbers("keyVarLogN", &[count])?.map(|values| keys(&values)),
            stock_recruit: self.number("stockRecruitmentModelCode")?.map(|code| curves[code as usize]),
            catch_multipliers: multipliers.map(|(years, rows)| {
                years.iter().zip(rows).map(|(year, row)| (year.to_string(), keys(&row))).collect()
            }),
            fleets: sources.iter().enumerate().map(fleet).collect::<Checked<_>>()?,
        })
    }

    fn fleet(&self, row: usize, source: &Source, [rows, ages]: [usize; 2]) -> Checked<FleetOptions> {
        let columns = source.ages.clone().unwrap_or(0..1);
        let of_fleet = |key: &str| {
            Ok::<_, Problem>(self.matrix(key, rows, ages)?.map(|matrix| keys(&matrix[row][columns.clone()])))
        };
        let has_other_ages =
            |matrix: Vec<Vec<i32>>| (0..ages).any(|age| (matrix[row][age] >= 0) != columns.contains(&age));
        if row > 0 && self.matrix("keyVarObs", rows, ages)?.is_some_and(has_other_ages) {
            let message = format!("has other ages in its row {} than `{}` has", row + 1, source.name);
            return Err(self.problem(
                "keyVarObs",
                &message,
                "declare the surveys in the order of the rows, with the same ages",
            ));
        }
        let gaps = self
            .matrix("keyCorObs", rows, ages - 1)?
            .map(|matrix| matrix[row][columns.start..columns.end - 1].to_vec());
        let has_gaps = gaps.iter().flatten().any(|&key| key >= 0);
        let structure = self.words("obsCorStruct", &[rows])?.map(|words| words[row]);
        let correlation = match structure {
            None | Some("ID") => None,
            Some("AR") => has_gaps.then_some(ErrorCorrelation::Autoregressive),
            Some("US") => (columns.len() > 1).then_some(ErrorCorrelation::Unstructured),
            Some(other) => {
                return Err(self.problem(
                    "obsCorStruct",
                    &format!("has the value `{other}`"),
                    "give \"ID\", \"AR\" or \"US\"",
                ));
            }
        };
        let predicts = match self.numbers("keyBiomassTreat", &[rows])?.map(|codes| codes[row]) {
            Some(0) => Some(Predicts::SpawningBiomass),
            Some(1) => Some(Predicts::Catch),
            Some(2) => Some(Predicts::SelectedBiomass),
            Some(5) => Some(Predicts::TotalBiomass),
            Some(6) => Some(Predicts::TotalNumbers),
            Some(10) => Some(Predicts::MeanF),
            _ => None,
        };
        let has_power =
            row > 0 && matches!(predicts, None | Some(Predicts::SpawningBiomass | Predicts::SelectedBiomass));
        let variances =
            self.numbers("fixVarToWeight", &[rows, 1])?.map(|flags| flags[row.min(flags.len() - 1)] == 1);
        Ok(FleetOptions {
            catchabilities: of_fleet("keyLogFpar")?.filter(|_| row > 0),
            powers: of_fleet("keyQpow")?
                .filter(|keys| has_power && keys.iter().any(|key| *key != Key::Number(-1))),
            sigmas: of_fleet("keyVarObs")?,
            distances: gaps
                .filter(|_| correlation == Some(ErrorCorrelation::Autoregressive))
                .map(|gaps| keys(&gaps)),
            weights_are_variances: variances.filter(|&flag| flag),
            lacks_distances: structure == Some("AR") && !has_gaps && columns.len() > 1,
            correlation,
            predicts,
            ..FleetOptions::default()
        })
    }
}

/// Returns the file's keys as names, because they hold across fleets.
fn keys(numbers: &[i32]) -> Vec<Key> {
    numbers
        .iter()
        .map(|&number| if number < 0 { Key::Number(-1) } else { Key::Name(number.to_string()) })
        .collect()
}
