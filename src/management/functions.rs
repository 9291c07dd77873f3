//! The rules that a program registers with the library, and its permission to run scripts.

use super::exchange::{Answer, Request};
use std::collections::BTreeMap;
use std::sync::Arc;

pub type RuleFunction = Arc<dyn Fn(&Request) -> Result<Answer, String> + Send + Sync>;

/// The external code that a scenario may use.
#[derive(Clone, Default)]
pub struct ExternalProcedures {
    pub commands: Commands,
    pub functions: BTreeMap<String, RuleFunction>,
}

impl std::fmt::Debug for ExternalProcedures {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.debug_list().entries(self.functions.keys()).finish()
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Commands {
    #[default]
    Refused,
    /// Script rules are accepted, because the current command does not run them.
    Idle,
    Allowed,
}
