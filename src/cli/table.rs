//! `mse table`.

use super::terminal::{print, print_bytes};
use crate::error::Result;
use crate::problem::Problem;
use crate::results::Results;
use indexmap::IndexMap;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A result folder, or its archive
    result: PathBuf,
    /// The table to print as CSV, such as trajectories [default: list the tables]
    name: Option<String>,
    /// List the tables as JSON, with the name and type of each column
    #[arg(long, conflicts_with = "name")]
    json: bool,
}

pub fn table(Arguments { result, name, json }: &Arguments) -> Result<()> {
    let results = Results::read(result)?;
    let names = results.table_names();
    match name.as_deref() {
        Some(name) => {
            let name = name.trim_end_matches(".csv").trim_end_matches(".parquet");
            if !names.contains(&name) {
                return Err(Problem::unknown("table", name, &names).into_error(result.display()));
            }
            results.copy_table(&format!("{name}.csv"), print_bytes)
        }
        None if *json => {
            let mut tables = IndexMap::new();
            for name in names {
                let columns = results.columns(&format!("{name}.csv"))?.into_iter();
                tables.insert(
                    name,
                    columns.map(|column| (column.name, column.kind)).collect::<IndexMap<_, _>>(),
                );
            }
            print(&format!("{:#}\n", serde_json::json!(tables)))
        }
        None => print(&names.iter().map(|name| format!("{name}\n")).collect::<String>()),
    }
}
