//! What the words in the name of a column or a file say about its contents.

use crate::units::slug;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Meaning {
    Catch,
    Landings,
    Discards,
    /// A bare `total`.
    Total,
    Index,
    Effort,
    Error,
    Weight,
    /// A name such as `value`, which leaves the meaning to the file's name or to another column.
    Value,
    /// Information about a series, such as its confidence interval.
    Ancillary,
    /// A quantity that is never a catch or an index, such as a price or a quota.
    Unrelated,
    Unknown,
}

const ANCILLARY: &str = "lower upper low high lo hi lci uci lcl ucl ci lwr upr min max var variance n log ln";
const ERRORS: &str = "se cv sd stderr error sigma std stdev";
/// The usual abbreviations of surveys at ICES.
pub const SURVEYS: &str =
    "survey surveys index indices cpue lpue tun tuning fleet ibts bts bits sns smb smh yfs acoustic";

/// The keywords of each meaning, in English, Spanish and French. A name takes the first meaning that matches.
const MEANINGS: [(Meaning, &str); 11] = [
    (
        Meaning::Unrelated,
        "year yr month seas season quarter limit tac quota advice price cost revenue sst temperature temp depth lat lon latitude longitude harvest_rate exploitation mortality length recruitment predicted fitted residual discard_rate discards_rate ratio cumulative hauls stations tows samples eur usd gbp landings_value",
    ),
    (Meaning::Error, ERRORS),
    (Meaning::Ancillary, ANCILLARY),
    (
        Meaning::Index,
        "cpue lpue pue npue index indices indice survey surveys abundance catch_per catch_rate landings_per kg_per t_per",
    ),
    (Meaning::Discards, "discard discards descartes rejets"),
    (Meaning::Landings, "landings landed desembarques"),
    (Meaning::Catch, "catch catches yield removals caton captura capturas capture captures"),
    (Meaning::Effort, "effort esfuerzo days"),
    (Meaning::Index, "biomass"),
    (Meaning::Weight, "weight wt"),
    (Meaning::Total, "total"),
];

/// Returns the words of a name in lower case, without trailing digits. A capital after a lower-case letter starts
/// a word, so "seSWO" is "se" and "swo".
pub fn words(name: &str) -> Vec<String> {
    let before = [' '].into_iter().chain(name.chars());
    let letter = |(before, current): (char, char)| {
        (before.is_lowercase() && current.is_uppercase()).then_some(' ').into_iter().chain([current])
    };
    let plain = format!("_{}_", slug(&before.zip(name.chars()).flat_map(letter).collect::<String>(), '_'));
    let plain = plain.replace("_s_e_", "_se_").replace("_c_v_", "_cv_");
    plain
        .split('_')
        .map(|word| word.trim_end_matches(char::is_numeric).to_owned())
        .filter(|word| !word.is_empty())
        .collect()
}

/// Returns whether a name contains any of the space-separated `keywords` as whole words.
pub fn mentions(name: &str, keywords: &str) -> bool {
    let name = format!("_{}_", words(name).join("_"));
    keywords.split(' ').any(|keyword| name.contains(&format!("_{keyword}_")))
}

/// Returns whether a name is one of the space-separated `keywords`, and nothing more.
pub fn is_one_of(name: &str, keywords: &str) -> bool {
    keywords.split(' ').any(|keyword| slug(name, '_') == keyword)
}

pub fn meaning(name: &str) -> Meaning {
    // A unit, as in "CPUE (n per year)", says nothing of the meaning, unless it makes a catch a rate.
    let has_a_unit = !mentions(name, "se cv sd lower upper log");
    let head = name.split(['(', '[']).next().filter(|head| !head.is_empty() && has_a_unit).unwrap_or(name);
    let is_a_rate =
        ["hour", "hr", "day", "trip", "hook", "tow", "haul", "set", "effort"].iter().any(|unit| {
            name.to_lowercase().contains(&format!("/{unit}")) || mentions(name, &format!("per_{unit}"))
        });
    match MEANINGS.into_iter().find(|(_, keywords)| mentions(head, keywords)).map(|(meaning, _)| meaning) {
        // A percentage is a share or a quantile, unless it is a CV.
        Some(meaning)
            if meaning != Meaning::Error
                && (name.contains('%') || mentions(name, "pct percent quantile")) =>
        {
            Meaning::Unrelated
        }
        Some(Meaning::Index) if slug(head, '_').ends_with("_weight") => Meaning::Weight,
        Some(Meaning::Catch | Meaning::Landings) if is_a_rate => Meaning::Index,
        Some(Meaning::Catch) if mentions(head, "value") => Meaning::Unrelated,
        Some(meaning) => meaning,
        None if is_one_of(head, "value obs observed data estimate est mean") => Meaning::Value,
        None => Meaning::Unknown,
    }
}

/// Returns what a file's name says: that it holds catches, indices, errors or efforts, or nothing.
pub fn meaning_of_file(stem: &str) -> Meaning {
    let kinds = [
        (Meaning::Error, "se cv sd"),
        (Meaning::Index, SURVEYS),
        (Meaning::Catch, "catch catches landings caton capturas"),
        (Meaning::Effort, "effort"),
    ];
    let starts = |keywords: &str| {
        keywords.split(' ').any(|word| word.len() > 3 && stem.to_lowercase().starts_with(word))
    };
    let found: Vec<Meaning> = kinds
        .into_iter()
        .filter(|(_, keywords)| mentions(stem, keywords) || starts(keywords))
        .map(|(meaning, _)| meaning)
        .collect();
    match found[..] {
        [Meaning::Error, ..] => Meaning::Error,
        [Meaning::Index, Meaning::Catch] if mentions(stem, "fleet") => Meaning::Catch,
        [only] => only,
        _ => Meaning::Unknown,
    }
}

/// Returns the name without the words that mark an error, a weight or an interval. What remains names the series
/// that the column is about.
pub fn subject(name: &str) -> String {
    let is_a_mark = |word: &str| {
        is_one_of(word, ERRORS) || is_one_of(word, ANCILLARY) || is_one_of(word, "weight wt standard")
    };
    let plain = format!("_{}_", slug(name, '_')).replace("_s_e_", "_").replace("_c_v_", "_");
    plain.split('_').filter(|word| !word.is_empty() && !is_a_mark(word)).collect::<Vec<_>>().join("_")
}

/// Returns the words that tell one index from another in the name of an index or of its errors.
pub fn series_name(name: &str) -> String {
    let subject = subject(name);
    let specific: Vec<&str> =
        subject.split('_').filter(|word| !is_one_of(word, "cpue index survey")).collect();
    if specific.is_empty() { subject.clone() } else { specific.join("_") }
}

/// Returns whether the words beside "catch" could name a fleet or an area, and not a unit, a total or another
/// version of the same catch.
pub fn names_a_fleet(name: &str) -> bool {
    let not_fleets = "t mt tons tonnes kg lb lbs number numbers no percent pct share all sum total old new revised \
                      reported official estimated observed mean median alt alternative scenario base ices wg \
                      nominal reconstructed raised corrected adjusted";
    let others: Vec<String> =
        words(name).into_iter().filter(|word| !is_one_of(word, "catch catches landings")).collect();
    let is_numbered = slug(name, '_')
        .split('_')
        .any(|word| word.starts_with(char::is_numeric) && word.ends_with(char::is_alphabetic));
    let rest = others.join(" ");
    (is_numbered || !rest.is_empty()) && !name.contains('%') && !mentions(&rest, not_fleets)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_about_an_index_is_no_index() {
        let expected = [
            (Meaning::Catch, &["Total catch (t/year)", "CatchObs"][..]),
            (Meaning::Index, &["CPUE (n per day)", "Catch per day", "index_2", "Catch (kg/hour)"]),
            (Meaning::Error, &["CPUE S.E.", "cpue (cv)", "SE", "Sigma", "se_log"]),
            (Meaning::Weight, &["cpue_weight"]),
            (Meaning::Ancillary, &["cpue_lower", "log_cpue", "cpue_n"]),
            (
                Meaning::Unrelated,
                &[
                    "Survey year",
                    "Catch limit",
                    "price per kg",
                    "harvest rate",
                    "CPUE_2.5%",
                    "Survey hauls",
                    "Discards (%)",
                    "Discard rate",
                    "Cumulative catch",
                    "Landings value (EUR)",
                ],
            ),
        ];
        for (expected_meaning, names) in expected {
            names.iter().for_each(|name| assert_eq!(meaning(name), expected_meaning, "{name}"));
        }
    }
}
