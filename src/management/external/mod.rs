//! User-defined harvest control rules: scripts and Rust functions. Each is called for one replicate at a
//! time.

mod child;
mod rule;
mod script;

pub use rule::LibrarySettings;
pub use script::CommandSettings;
