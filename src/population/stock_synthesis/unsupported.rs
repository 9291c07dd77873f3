//! Refuses the features of Stock Synthesis that the operating model does not have.

use super::report::{Report, Row, Table};
use crate::error::Result;

/// Returns whether a parameter's label marks a block, a deviation, a trend or a link to the environment.
fn varies_in_time(label: &str) -> bool {
    ["_BLK", "_DEV", "_dev_", "_ENV", "_Trend"].iter().any(|mark| label.contains(mark))
}

/// Returns the feature that a parameter belongs to, if it cannot be imported.
fn feature(label: &str, prints_m_by_year: bool) -> Option<&'static str> {
    let starts_with = |starts: &[&str]| starts.iter().any(|start| label.starts_with(start));
    match varies_in_time(label) {
        _ if starts_with(&["Herm"]) => Some("hermaphroditism"),
        true if starts_with(&["SR_LN(R0)", "SR_R0", "SR_BH"]) => {
            Some("an R0 or a steepness that changes with time")
        }
        true if starts_with(&["MoveParm"]) => Some("movement that changes with time"),
        true if starts_with(&["NatM"]) && !prints_m_by_year => Some(
            "a natural mortality that changes with time but is not printed by year (version 3.30.23 prints it)",
        ),
        _ => None,
    }
}

pub fn check(report: &Report, parameters: &Table) -> Result<()> {
    let prints_m_by_year = report
        .optional_table("Natural_Mortality", &["Bio_Pattern"])
        .is_some_and(|table| table.column(&["Yr"]).is_ok());
    if let Some((row, feature)) =
        parameters.rows.iter().find_map(|row| Some((row, feature(row.text(1), prints_m_by_year)?)))
    {
        return Err(row.unsupported(feature));
    }
    let Some(settlements) = report.optional_table("RECRUITMENT_DIST", &["Settle_Month"]) else {
        return Ok(());
    };
    for (name, feature) in
        [("Age", "settlement after age 0"), ("Time_w/in_seas", "settlement inside a season")]
    {
        let column = settlements.column(&[name])?;
        if let Some(row) = settlements.rows.iter().find(|row: &&Row| row.value(column) > Some(1e-6)) {
            return Err(row.unsupported(feature));
        }
    }
    Ok(())
}
