//! `mse report`.

use super::options::Voice;
use crate::error::{Error, Result};
use crate::results::tables::BY_REPLICATE;
use crate::results::{REPORT, Results, csv_name, write_whole};
use std::io::Write;
use std::path::PathBuf;

const SIGNATURE: &str = r#"<meta name="generator" content="mse">"#;

#[derive(clap::Args)]
pub struct Arguments {
    /// A result folder, or its archive
    result: PathBuf,
    /// Write the page to this file or into this folder, and leave the result as it is
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    voice: Voice,
}

pub fn report(Arguments { result, out, voice }: &Arguments) -> Result<()> {
    let mut results = Results::read(result)?;
    // The tables by replicate supply only the example trajectories, and are often deleted to save space.
    let is_deleted = |file: &&String| BY_REPLICATE.contains(&&*csv_name(file)) && !results.has(file);
    let deleted: Vec<String> = results.manifest.tables.keys().filter(is_deleted).cloned().collect();
    results.manifest.tables.retain(|file, _| !deleted.contains(file));
    results.manifest.tables.keys().try_for_each(|name| results.check_file(name))?;
    let page = match out {
        Some(out) => {
            let (page, text) = (
                if out.extension().is_some() && !out.is_dir() { out.clone() } else { out.join(REPORT) },
                crate::report::page(&results)?,
            );
            if page.exists() && !std::fs::read_to_string(&page).is_ok_and(|old| old.contains(SIGNATURE)) {
                return Err(Error::input(
                    "this file is in the way, and is not a report written by mse",
                    page.display(),
                    "move it, or choose another name with --out",
                ));
            }
            write_whole(&page, |file| file.write_all(text.as_bytes())).map(|()| page)?
        }
        None if results.is_an_archive() => {
            return Err(Error::input(
                "the report cannot be written into an archive",
                result.display(),
                "choose a file for the report with --out",
            ));
        }
        None => results.redraw(&crate::report::draw(&results, true)?).map(|()| result.join(REPORT))?,
    };
    voice.print_sentence(
        &format!("The report is {}.", page.display()),
        serde_json::json!({ "out": page.to_string_lossy() }),
    )
}
