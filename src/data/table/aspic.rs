//! Reads an input file of ASPIC 5 or 7 (Prager 1994) as a table of `year`, `catch`, `index_1`, `index_2` and so
//! on. Yearly weights are in the columns `weight_1`, `weight_2` and so on.

use super::cells::{MAX_COLUMNS, check_size};
use super::dialect::Dialect;
use super::origin::{AspicSeries, AspicSettings, Origin};
use super::parsed::{ParsedPoint, ParsedSeries, Table};
use crate::data::file::InputFile;
use crate::data::ranges::Timing;
use crate::error::{Error, Result};

const SHAPES: [&str; 5] = ["LOGISTIC", "FOX", "GENFIT", "GENGRID", "LOGGRID"];
const TYPES: [&str; 8] = ["CC", "CE", "I0", "I1", "I2", "B0", "B1", "B2"];
const VERSION_7: &str = "ASPIC-V7";

pub fn recognises(text: &str) -> bool {
    let mut lines = text.lines().filter(|line| !line.trim().is_empty()).map(first_word);
    let mode = lines.next().unwrap_or_default();
    mode == VERSION_7
        || (["FIT", "BOT", "IRF"].contains(&mode.as_str())
            && lines.nth(1).is_some_and(|shape| SHAPES.contains(&shape.as_str())))
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split([' ', '\t', ',']).filter(|word| !word.is_empty()).map(|word| word.trim_matches(['\'', '"']))
}

fn first_word(line: &str) -> String {
    words(line).next().unwrap_or("").to_uppercase()
}

/// Returns the numbers at the start of a line. ASPIC ignores the rest of the line, and Fortran may write an
/// exponent with a D.
fn numbers<'a>(words: impl Iterator<Item = &'a str>) -> Vec<f64> {
    let number = |word: &str| word.split('#').next()?.replace(['d', 'D'], "e").parse().ok();
    words.map_while(|word| number(word).filter(|value: &f64| value.is_finite())).collect()
}

/// The settings of the header, and the size of the data.
struct Header {
    settings: AspicSettings,
    weights: Vec<f64>,
    years: usize,
}

/// The values of one series in one year. A negative number in the file marks a missing value.
struct Entry {
    line: usize,
    year: u32,
    index: Option<f64>,
    /// The catch, which is zero for an index-only series.
    catch: Option<f64>,
    weight: Option<f64>,
}

struct Lines<'a, I> {
    file: &'a InputFile,
    rest: I,
    line: usize,
}

impl<'a, I: Iterator<Item = (usize, &'a str)>> Lines<'a, I> {
    fn error(&self, message: &str) -> Error {
        let fix = "check the file against ASPIC's layout, and its counts of series and years";
        self.file.error(self.line, "", message, fix)
    }

    /// Skips `skipped` lines and returns the next. `what` describes that line for the error message.
    fn after(&mut self, skipped: usize, what: &str) -> Result<&'a str> {
        let (line, text) =
            self.rest.nth(skipped).ok_or_else(|| self.error(&format!("the file ends before {what}")))?;
        self.line = line;
        Ok(text)
    }

    fn counts<const N: usize>(&mut self, skipped: usize, what: &str) -> Result<[usize; N]> {
        let found: Vec<f64> = numbers(words(self.after(skipped, what)?)).into_iter().take(N).collect();
        match found.len() == N
            && found.iter().all(|count| count.fract() == 0.0 && (1.0..MAX_COLUMNS as f64).contains(count))
        {
            true => Ok(std::array::from_fn(|i| found[i] as usize)),
            false => Err(self.error(&format!("this line should be {what}"))),
        }
    }

    fn model(&mut self, skipped: usize) -> Result<AspicSettings> {
        let mut options = words(self.after(skipped, "the model's options")?).map(str::to_uppercase);
        let (shape, objective) = (options.next().unwrap_or_default(), options.nth(1).unwrap_or_default());
        if !SHAPES.contains(&shape.as_str()) {
            return Err(self.error("this line should start with the shape of the model, such as LOGISTIC"));
        }
        Ok(AspicSettings { shape, objective, fixed_depletion: None, k_bounds: None, series: Vec::new() })
    }

    /// Reads the 22 lines of a version 5 header, after the first.
    fn header_5(&mut self) -> Result<Header> {
        let mut settings = self.model(1)?;
        let [count] = self.counts(8, "the number of series")?;
        let given = numbers(words(self.after(0, "the weights of the series")?));
        // The weights are equal unless the file gives one for each series.
        let weights = given
            .get(..count)
            .filter(|weights| weights.iter().all(|&weight| weight >= 0.0))
            .map_or(vec![1.0; count], <[f64]>::to_vec);
        let depletion = numbers(words(self.after(0, "B1/K")?)).first().copied();
        let flags = numbers(words(self.after(3, "the estimation flags")?));
        settings.fixed_depletion = depletion.filter(|&share| share > 0.0 && flags.first() == Some(&0.0));
        if let [lower, upper, ..] = numbers(words(self.after(1, "the bounds on K")?))[..] {
            settings.k_bounds = (0.0 < lower && lower < upper).then_some([lower, upper]);
        }
        let [years] = self.counts(1, "the number of years")?;
        Ok(Header { settings, weights, years })
    }

    /// Reads a version 7 header after its first line. The lines of the parameters start with a keyword.
    fn header_7(&mut self) -> Result<Header> {
        let (mut settings, mut weights) = (self.model(2)?, Vec::new());
        let [years, count] = self.counts(0, "the numbers of years and of series")?;
        loop {
            let line = self.after(0, "the line `DATA`")?;
            match (first_word(line).as_str(), &numbers(words(line).skip(1))[..]) {
                ("DATA", _) if weights.len() == count => return Ok(Header { settings, weights, years }),
                ("DATA", _) => return Err(self.error("the header needs one line `q` for each series")),
                ("B1K", &[share, 0.0, ..]) if share > 0.0 => settings.fixed_depletion = Some(share),
                ("Q", &[_, _, weight, ..]) if weight >= 0.0 => weights.push(weight),
                ("Q", _) => return Err(self.error("this line should give a starting q, a flag and a weight")),
                _ => {}
            }
        }
    }

    fn entry(&mut self, kind: &str, objective: &str) -> Result<Entry> {
        let found = numbers(words(self.after(0, "the last year of a series")?));
        let given = |value: f64| (value >= 0.0).then_some(value);
        let (year, index, catch, rest) = match (kind, &found[..]) {
            // A year without fishing has a CPUE of zero.
            ("CC", &[year, cpue, catch, ref rest @ ..]) => {
                (year, given(cpue).filter(|&cpue| cpue > 0.0 || catch > 0.0), given(catch), rest)
            }
            ("CE", &[year, effort, catch, ref rest @ ..]) => {
                (year, given(catch).filter(|_| effort > 0.0).map(|catch| catch / effort), given(catch), rest)
            }
            ("CC" | "CE", _) => {
                return Err(self.error("this line should be a year, a CPUE or an effort, and a catch"));
            }
            (_, &[year, index, ref rest @ ..]) => (year, given(index), Some(0.0), rest),
            _ => return Err(self.error("this line should be a year and an index")),
        };
        if year.fract() != 0.0 || !(0.0..9999.0).contains(&year) {
            return Err(self.error("this line should start with a year"));
        }
        let weight = match (objective, rest.first()) {
            ("WTDSSE", Some(&weight)) if weight >= 0.0 => Some(weight),
            ("MLE" | "MAP", Some(&cv)) if cv > 0.0 => Some(1.0 / crate::math::ln(1.0 + cv * cv)),
            ("WTDSSE" | "MLE" | "MAP", _) if index.is_some() => {
                return Err(
                    self.error(&format!("with {objective}, this line should end with a weight or a CV"))
                );
            }
            _ => None,
        };
        Ok(Entry {
            line: self.line,
            year: year as u32,
            index: index.filter(|_| weight != Some(0.0)),
            catch,
            weight,
        })
    }
}

pub(super) fn parse(file: InputFile, dialect: &Dialect) -> Result<Table> {
    let mut rest = (1..).zip(file.text.lines()).filter(|(_, text)| !text.trim().is_empty());
    let is_version_7 = rest.next().is_some_and(|(_, text)| first_word(text) == VERSION_7);
    let rest = rest.filter(|(_, text)| !(is_version_7 && text.trim_start().starts_with('#')));
    let mut lines = Lines { file: &file, rest, line: 1 };
    let Header { mut settings, weights, years } =
        if is_version_7 { lines.header_7() } else { lines.header_5() }?;
    let header_line = lines.line;
    check_size(&file, header_line, weights.len() * years, weights.len())?;
    let mut columns = vec![ParsedSeries { name: "catch".into(), points: Vec::new() }];
    for (number, weight) in (1..).zip(weights) {
        let kind: String =
            first_word(lines.after(1, "the title and the type of a series")?).chars().take(2).collect();
        if !TYPES.contains(&kind.as_str()) {
            return Err(
                lines.error(&format!("this line should be the type of a series: {}", TYPES.join(", ")))
            );
        }
        let entries: Vec<Entry> =
            (0..years).map(|_| lines.entry(&kind, &settings.objective)).collect::<Result<_>>()?;
        let first_year = columns[0].points.first().map_or(entries[0].year, |point| point.year);
        if let Some((_, entry)) = (first_year..).zip(&entries).find(|(year, entry)| entry.year != *year) {
            lines.line = entry.line;
            return Err(lines
                .error("every series needs the same consecutive years, but this row has a different year"));
        }
        let points = |shift: u32, value: fn(&Entry) -> Option<f64>| {
            entries
                .iter()
                .map(|entry| ParsedPoint { year: entry.year + shift, value: value(entry), line: entry.line })
                .collect()
        };
        let mut catches: Vec<ParsedPoint> = points(0, |entry| entry.catch);
        for (catch, earlier) in catches.iter_mut().zip(&columns[0].points) {
            *catch = ParsedPoint { value: earlier.value.zip(catch.value).map(|(a, b)| a + b), ..*earlier };
        }
        columns[0].points = catches;
        // The end of one year is the start of the next.
        let (shift, column) = (u32::from(kind.ends_with('2')), format!("index_{number}"));
        columns.push(ParsedSeries { name: column.clone(), points: points(shift, |entry| entry.index) });
        let weight_column =
            entries.iter().any(|entry| entry.weight.is_some()).then(|| format!("weight_{number}"));
        columns.extend(
            weight_column
                .clone()
                .map(|name| ParsedSeries { name, points: points(shift, |entry| entry.weight) }),
        );
        let timing = if kind.ends_with(['0', '2']) { Timing::Start } else { Timing::Mid };
        settings.series.push(AspicSeries {
            column,
            timing,
            weight,
            is_absolute: kind.starts_with('B'),
            weight_column,
        });
    }
    let is_extra_data =
        |text: &str| TYPES.contains(&first_word(text).as_str()) || first_word(text).parse::<f64>().is_ok();
    if let Some((line, _)) = lines.rest.by_ref().take(2).find(|(_, text)| is_extra_data(text)) {
        lines.line = line;
        return Err(lines.error("there are more years or series here than the header says"));
    }
    let mut table = Table::from_series(file, header_line, &columns, dialect)?;
    table.origin = Origin::Aspic(settings);
    Ok(table)
}
