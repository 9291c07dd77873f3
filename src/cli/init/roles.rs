//! The roles that a file or a column can have in a draft.

use clap::ValueEnum;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, ValueEnum)]
pub enum Role {
    Catch,
    Index,
    Effort,
    SeLog,
    SeNatural,
    Cv,
    CvPercent,
    Weight,
    CatchAtAge,
    Survey,
    NaturalMortality,
    WeightAtAge,
    CatchWeightAtAge,
    Maturity,
    FBeforeSpawning,
    MBeforeSpawning,
    LandingsAtAge,
    LandedShare,
    LandingsWeightAtAge,
    DiscardsAtAge,
    DiscardWeightAtAge,
    Unused,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.to_possible_value().iter().try_for_each(|value| f.write_str(value.get_name()))
    }
}

/// An input table of an age-structured assessment.
pub struct AgeInput {
    pub role: Role,
    /// The table's key under `[data]`.
    pub key: &'static str,
    /// The usual names of its file or column, separated by spaces. The first is the ending of a Lowestoft file's name.
    pub names: &'static str,
    /// Its type codes in a Lowestoft file.
    pub codes: &'static [u32],
}

const fn input(role: Role, key: &'static str, names: &'static str, codes: &'static [u32]) -> AgeInput {
    AgeInput { role, key, names, codes }
}

/// A name takes the first input that it mentions, so the more specific names come first.
pub const AGE_INPUTS: [AgeInput; 12] = [
    input(
        Role::LandingsWeightAtAge,
        "landings.weight_at_age",
        "lw wlandings weland landings_weight landings_weights landings_wt",
        &[],
    ),
    input(
        Role::DiscardWeightAtAge,
        "discards.weight_at_age",
        "dw wdiscards wedis discard_weight discards_weight discard_weights discards_wt",
        &[23],
    ),
    input(
        Role::CatchWeightAtAge,
        "biology.catch_weight_at_age",
        "cw weca wcatch catch_weight catch_weights catch_wt",
        &[26, 3],
    ),
    input(
        Role::WeightAtAge,
        "biology.weight_at_age",
        "sw west wstock stock_weight stock_weights stock_wt weight weights waa",
        &[4],
    ),
    input(
        Role::FBeforeSpawning,
        "biology.f_before_spawning",
        "pf fprop propf prop_f f_before_spawning harvest_spwn",
        &[7],
    ),
    input(
        Role::MBeforeSpawning,
        "biology.m_before_spawning",
        "pm mprop propm prop_m m_before_spawning m_spwn",
        &[8],
    ),
    input(Role::NaturalMortality, "biology.natural_mortality", "nm natmor natmort natural_mortality m", &[5]),
    input(Role::Maturity, "biology.maturity", "mo matprop maturity mat propmat ogive", &[6]),
    input(
        Role::LandedShare,
        "landings.share",
        "lf landfrac landed_share landings_fraction landed_fraction",
        &[],
    ),
    input(Role::LandingsAtAge, "landings.numbers", "ln latage lanum landings_numbers landings", &[]),
    input(Role::DiscardsAtAge, "discards.numbers", "dn datage disnum discard_numbers discards", &[22]),
    input(Role::CatchAtAge, "catch_at_age", "cn canum catage caa catch_numbers catch_at_age catch", &[25, 2]),
];
