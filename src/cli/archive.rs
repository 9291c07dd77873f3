//! `mse archive`.

use super::options::Voice;
use crate::error::{Error, Result};
use crate::results::{Credit, Results};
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
    let results = Results::open(result)?;
    let beside = result
        .file_name()
        .map(|name| result.with_file_name([name, ".zip".as_ref()].join("".as_ref() as &std::ffi::OsStr)));
    let zip = out
        .clone()
        .or(beside)
        .ok_or_else(|| Error::input("the archive has no name", result.display(), "give it one with --out"))?;
    results.pack(&zip, credit)?;
    let advice = if credit.licence.is_none() || credit.date.is_none() {
        " Before you publish it, give --licence and --date, which RO-Crate asks for."
    } else {
        ""
    };
    voice.tell(
        &format!("The archive is {}.{advice}", zip.display()),
        serde_json::json!({ "out": zip.to_string_lossy() }),
    )
}
