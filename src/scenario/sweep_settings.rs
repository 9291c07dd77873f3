//! The keys of `[sweep]`.

use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::Value;

/// A sensitivity sweep. Every other key is a dotted scenario key, with a list of values or a range.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct SweepSettings {
    /// How the values are combined. By default a full "grid".
    pub(super) design: Option<Design>,
    /// The number of cases of a Latin hypercube.
    #[schemars(range(min = 2, max = MAX_CASES))]
    pub(super) samples: Option<usize>,
    /// Cases by name, each with the keys that it changes.
    #[serde(default)]
    pub(super) cases: IndexMap<String, IndexMap<String, Any>>,
    #[serde(flatten)]
    pub(super) keys: IndexMap<String, Any>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(inline)]
pub(super) enum Design {
    /// Every combination of the values.
    Grid,
    /// The unchanged scenario, and then one case for each value of each key.
    OneAtATime,
    /// Latin hypercube sampling: each key's range is divided into one stratum for each case, and each stratum is sampled once.
    LatinHypercube,
}

/// A TOML value of any type. It is validated in each case, against the key that it sets.
#[derive(Clone, Debug, Deserialize)]
pub(super) struct Any(pub Value);

impl JsonSchema for Any {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Any".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        schemars::json_schema!({ "description": "The value or values for this scenario key." })
    }
}

pub(super) const MAX_CASES: usize = 100_000;
