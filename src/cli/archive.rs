//! `mse archive`.

use super::options::Voice;
use crate::error::{Error, Result};
use crate::results::tables::Warning;
use crate::results::{Credit, Results};
use crate::study::Observer;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A result folder
    result: PathBuf,
    /// The zip file [default: the folder's name, with .zip]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    credit: Credit,
    #[command(flatten)]
    voice: Voice,
}

pub fn archive(Arguments { result, out, credit, voice }: &Arguments) -> Result<()> {
    let results = Results::read(result)?;
    let default_path = result
        .file_name()
        .map(|name| result.with_file_name([name, ".zip".as_ref()].join("".as_ref() as &std::ffi::OsStr)));
    let zip = out.clone().or(default_path).ok_or_else(|| {
        Error::input("the archive has no name", result.display(), "name the archive with --out")
    })?;
    results.pack(&zip, credit)?;
    let required = [("--licence", &credit.licence), ("--date", &credit.date)];
    let missing: Vec<&str> =
        required.into_iter().filter(|(_, value)| value.is_none()).map(|(option, _)| option).collect();
    if !missing.is_empty() {
        let message = format!(
            "this archive is not a valid RO-Crate, which must state a licence and a date of publication. \
             It still verifies. Before you publish it, archive it again with {}.",
            missing.join(" and ")
        );
        voice.reporter().warn(&Warning { subject: zip.display().to_string(), message });
    }
    voice.print_sentence(
        &format!("The archive is {}.", zip.display()),
        serde_json::json!({ "out": zip.to_string_lossy(), "is_valid_ro_crate": missing.is_empty() }),
    )
}
