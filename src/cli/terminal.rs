//! Writes text for a terminal.

use crate::error::{Error, Result};
use std::io::Write;

pub const WIDTH: usize = 100;

pub fn wrapped(text: &str) -> String {
    crate::units::wrapped(text, WIDTH)
}

pub fn print(text: &str) -> Result<()> {
    print_bytes(text.as_bytes())
}

/// Writes to stdout. A closed pipe, as when the output goes to `head`, is not an error.
pub fn print_bytes(bytes: &[u8]) -> Result<()> {
    match std::io::stdout().write_all(bytes) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to stdout: {error}")))
        }
        _ => Ok(()),
    }
}
