//! The names of the files and folders in a result, other than its tables.

pub const REPORT: &str = "report.html";

pub const SCENARIO: &str = "scenario.toml";

pub const TUNED: &str = "tuned.toml";

pub const JUNIT: &str = "junit.xml";

pub const SUMMARY: &str = "summary.md";

pub const INPUTS: &str = "inputs";

pub const FIGURES: &str = "figures";

pub(super) const OTHER_FILES: [&str; 5] = [REPORT, SCENARIO, TUNED, JUNIT, SUMMARY];
