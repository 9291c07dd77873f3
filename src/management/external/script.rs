//! A harvest control rule written as a script, in R, Python or any other language.

use super::child::Child;
use super::rule::{Common, External};
use crate::data::{InputFile, Reader};
use crate::error::Result;
use crate::management::exchange::{Answer, Request};
use crate::management::functions::Commands;
use crate::management::rule::RuleContext;
use crate::problem::{Checked, Problem};
use crate::units::Positive;
use indexmap::IndexMap;
use schemars::JsonSchema;
use serde::Deserialize;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct CommandSettings {
    /// The script. It reads one request from each line of its input, and writes each answer as one line of
    /// its output.
    script: PathBuf,
    /// The program that runs the script: a name on the PATH, or a full path. By default "python3" for .py,
    /// and "Rscript" for .R.
    program: Option<String>,
    /// Other files that the script needs. Each key is the name that the script opens, and each value is the
    /// file's path.
    #[serde(default)]
    files: IndexMap<String, PathBuf>,
    /// The number of seconds to wait for an answer. By default 60.
    #[schemars(range(max = 1e6))]
    timeout: Option<Positive>,
    #[serde(flatten)]
    common: Common,
    /// The name and contents of each file, with the script first.
    #[serde(skip)]
    loaded: Vec<(String, InputFile)>,
}

struct Script {
    program: String,
    /// The script's path, as the scenario gives it.
    shown: String,
    files: Vec<(String, InputFile)>,
    timeout: Duration,
    /// The child processes that are waiting for a request. At most one is started for each working thread.
    idle: Mutex<Vec<Child>>,
}

impl CommandSettings {
    pub fn load(&mut self, key: &[&str], reader: &mut Reader) -> Result<()> {
        let name = format!("mse-rule.{}", self.script.extension().unwrap_or_default().to_string_lossy());
        self.loaded = vec![(name, reader.open(&[key, &["script"]].concat(), &self.script)?)];
        for (name, path) in &self.files {
            let key = [key, &["files", name]].concat();
            if Path::new(name).file_name().is_none_or(|file_name| file_name != name.as_str())
                || name.starts_with("mse-rule.")
            {
                return reader.at(
                    &key,
                    Err(Problem::new(
                        "this is not a plain name for a file",
                        "write it as in `files.\"helpers.R\" = \"code/helpers.R\"`",
                    )),
                );
            }
            self.loaded.push((name.clone(), reader.open(&key, path)?));
        }
        Ok(())
    }

    pub fn build(&self, context: RuleContext) -> Checked<External> {
        let default_program = match self.script.extension().and_then(|ending| ending.to_str()) {
            Some("py") => Some("python3"),
            Some("R" | "r") => Some("Rscript"),
            _ => None,
        };
        let program = self.program.as_deref().or(default_program).ok_or_else(|| {
            Problem::new(
                "the program that runs this script cannot be inferred from its extension",
                "give `program`",
            )
            .at("script")
        })?;
        if program.contains('/') && Path::new(program).is_relative() {
            return Err(Problem::new(
                "the script runs in a temporary folder, so `program` cannot be a relative path",
                "give a full path, or a name on the PATH",
            )
            .at("program"));
        }
        let refusal = format!(
            "this procedure runs `{program} {}`, and mse does not run external code without permission",
            self.script.display()
        );
        let script = Script {
            program: program.into(),
            shown: self.script.display().to_string(),
            files: self.loaded.clone(),
            timeout: Duration::from_secs_f64(self.timeout.map_or(60.0, |seconds| seconds.0)),
            idle: Mutex::default(),
        };
        match context.external_procedures.commands {
            Commands::Allowed => {
                self.common.build(context, Arc::new(move |request: &Request| script.answer(request)))
            }
            Commands::Idle => self.common.build(
                context,
                Arc::new(move |_: &Request| Err(format!("{refusal}: give --allow-commands"))),
            ),
            Commands::Refused => {
                Err(Problem::new(refusal, "read the script, and if you trust it, give --allow-commands")
                    .at("script"))
            }
        }
    }
}

impl Script {
    /// Sends a request to an idle or new child process, and returns its answer. A child that fails is
    /// dropped, which kills it.
    fn answer(&self, request: &Request) -> std::result::Result<Answer, String> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let waiting = idle().pop();
        let mut child = waiting
            .map_or_else(|| Child::start(&self.program, &self.files), Ok)
            .map_err(|error| format!("cannot start `{}`: {error}", self.program))?;
        let (id, mut question) = (child.asked + 1, serde_json::json!(request));
        question["id"] = id.into();
        let line = child
            .ask(question.to_string(), self.timeout)
            .map_err(|cause| cause.replace(&format!("/./{}", self.files[0].0), &self.shown))?;
        let fault = |cause: &dyn std::fmt::Display| {
            let shown: String = line.trim_end().chars().take(200).collect();
            format!(
                "its answer {shown:?} is not one line such as {{\"id\": {id}, \"tac\": 12000}}: {cause}. Other output must go to stderr"
            )
        };
        let mut object: serde_json::Map<_, _> = serde_json::from_str(&line).map_err(|error| fault(&error))?;
        // Without this check, one stray line of output would give each later replicate another replicate's
        // answer.
        if object.remove("id") != Some(id.into()) {
            return Err(fault(&"it must have the `id` of the request"));
        }
        let answer = Answer::deserialize(serde_json::Value::Object(object)).map_err(|error| fault(&error))?;
        idle().push(child);
        Ok(answer)
    }
}
