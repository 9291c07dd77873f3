//! Guesses the role of a column or a file from the words in its name.

use crate::units::slug;

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Catch,
    Index,
    Effort,
    Error,
    Weight,
    /// Information about a series, such as its confidence interval or a quota, and not the series itself.
    Ancillary,
    Unknown,
}

/// The keywords of each role, in English, Spanish and French. A name takes the first role that matches.
const ROLES: [(Role, &str); 6] = [
    (
        Role::Ancillary,
        "lower upper low high lo hi lci uci lcl ucl ci min max var variance n log ln year yr month limit tac quota",
    ),
    (Role::Error, "se cv sd stderr error"),
    (Role::Index, "cpue lpue pue index indice survey abundance biomass per rate"),
    (Role::Catch, "catch catches landings yield removals captura capturas capture captures"),
    (Role::Effort, "effort esfuerzo days"),
    (Role::Weight, "weight wt"),
];

/// An input table of an age-structured assessment.
pub struct ByAge {
    pub key: &'static str,
    /// The usual file names for the table, separated by spaces.
    names: &'static str,
    /// The table's type code in a Lowestoft file.
    pub code: u32,
}

pub const BY_AGE: [ByAge; 5] = [
    ByAge { key: "catch_weight_at_age", names: "cw weca catch_weight catch_weights", code: 3 },
    ByAge { key: "weight_at_age", names: "sw west weight weights", code: 4 },
    ByAge { key: "catch_at_age", names: "cn canum caa catch", code: 2 },
    ByAge { key: "natural_mortality", names: "nm natmor natural_mortality", code: 5 },
    ByAge { key: "maturity", names: "mo matprop maturity", code: 6 },
];

/// Returns true if a name contains any of the space-separated `words` as a whole word, ignoring trailing
/// digits.
pub fn mentions(name: &str, words: &str) -> bool {
    let plain = slug(name, '_');
    let parts: Vec<&str> = plain.split('_').map(|part| part.trim_end_matches(char::is_numeric)).collect();
    let name = format!("_{}_", parts.join("_")).replace("_s_e_", "_se_").replace("_c_v_", "_cv_");
    words.split(' ').any(|word| name.contains(&format!("_{word}_")))
}

/// Inserts a space before each capital that follows a lower-case letter, so "seSWO" becomes "se SWO".
pub fn split_camel_case(name: &str) -> String {
    let before = [' '].into_iter().chain(name.chars());
    let letter = |(before, current): (char, char)| {
        (before.is_lowercase() && current.is_uppercase()).then_some(' ').into_iter().chain([current])
    };
    before.zip(name.chars()).flat_map(letter).collect()
}

pub fn role(name: &str) -> Role {
    // A unit, as in "CPUE (n per year)", says nothing of the role.
    let name = name
        .split(['(', '['])
        .next()
        .filter(|head| !head.is_empty() && !mentions(name, "se cv sd lower upper log"))
        .unwrap_or(name);
    match ROLES.into_iter().find(|(_, words)| mentions(name, words)) {
        Some((Role::Index, _)) if slug(name, '_').ends_with("_weight") => Role::Weight,
        found => found.map_or(Role::Unknown, |(role, _)| role),
    }
}

/// Returns true if a subheading under "Catch" could be a fleet or an area, and is not a unit, a total or
/// another quantity.
pub fn names_a_fleet(subheading: &str) -> bool {
    let not_fleets = "t mt tons tonnes kg lb lbs number numbers no percent pct share value price all sum \
                      reported official estimated observed predicted fitted mean median";
    subheading.contains(char::is_alphabetic)
        && !subheading.contains('%')
        && !mentions(subheading, not_fleets)
        && (role(subheading) == Role::Unknown || slug(subheading, '_') == "landings")
}

pub fn by_age(file: &str) -> Option<&'static ByAge> {
    BY_AGE.iter().find(|table| mentions(file, table.names))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_about_an_index_is_no_index() {
        let expected = [
            (Role::Catch, &["Total catch (t/year)", "Landings"][..]),
            (Role::Index, &["CPUE (n per day)", "Catch per day", "index_2"]),
            (Role::Error, &["CPUE S.E.", "cpue (cv)", "SE"]),
            (Role::Weight, &["cpue_weight"]),
            (Role::Ancillary, &["cpue_lower", "log_cpue", "cpue_n", "Survey year", "Catch limit"]),
        ];
        for (expected_role, names) in expected {
            names.iter().for_each(|name| assert!(role(name) == expected_role, "{name}"));
        }
    }
}
