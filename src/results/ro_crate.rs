//! The metadata of an archive, in the RO-Crate 1.1 format.

use super::manifest::Manifest;
use super::names::SCENARIO;
use serde_json::{Value, json};

pub const FILE: &str = "ro-crate-metadata.json";

/// The authors, licence and publication date of an archive.
#[derive(clap::Args, Default)]
pub struct Credit {
    /// An author's name (repeatable)
    #[arg(long, value_name = "NAME")]
    pub author: Vec<String>,
    /// The licence of the results, such as CC-BY-4.0
    #[arg(long, value_name = "LICENCE", alias = "license", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub licence: Option<String>,
    /// The date of publication
    #[arg(long, value_name = "YYYY-MM-DD", value_parser = date)]
    pub date: Option<String>,
}

fn date(text: &str) -> Result<String, &'static str> {
    let parsed = text.parse::<toml::value::Datetime>().ok().filter(|date| date.time.is_none());
    parsed.map(|date| date.to_string()).ok_or("write a date such as 2030-01-31")
}

/// Returns a file's name as a percent-encoded relative URI.
fn id(name: &str) -> String {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._/".contains(&byte);
    name.bytes()
        .map(|byte| if plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") })
        .collect()
}

fn links<'a>(names: impl Iterator<Item = &'a String>) -> Vec<Value> {
    names.map(|name| json!({ "@id": id(name) })).collect()
}

/// Returns the RO-Crate metadata of a result. `files` holds the name and size of each file.
pub fn describe(manifest: &Manifest, files: &[(String, u64)], credit: &Credit) -> Value {
    let command = format!("mse {} {SCENARIO}", manifest.command.name());
    let mut root = json!({
        "@id": "./",
        "@type": "Dataset",
        "name": manifest.title,
        "description": format!("The scenario, inputs and results of a fisheries simulation study, made by mse {}. `mse verify` checks and reruns it.", manifest.version),
        "identifier": manifest.fingerprint,
        "hasPart": links(files.iter().map(|(name, _)| name)),
        "mentions": { "@id": "#run" },
    });
    let authors: Vec<Value> = (1..)
        .zip(&credit.author)
        .map(|(i, name)| json!({ "@id": format!("#author-{i}"), "@type": "Person", "name": name }))
        .collect();
    if !authors.is_empty() {
        root["author"] = authors.iter().map(|author| json!({ "@id": author["@id"] })).collect();
    }
    for (key, value) in [("license", &credit.licence), ("datePublished", &credit.date)] {
        value.iter().for_each(|value| root[key] = value.as_str().into());
    }
    let file = |(name, size): &(String, u64)| {
        let format = match name.rsplit('.').next() {
            Some("csv") => "text/csv",
            Some("parquet") => "application/vnd.apache.parquet",
            Some("json") => "application/json",
            Some("html") => "text/html",
            Some("toml") => "application/toml",
            Some("xml") => "application/xml",
            Some("svg") => "image/svg+xml",
            Some("md") => "text/markdown",
            _ => "application/octet-stream",
        };
        json!({ "@id": id(name), "@type": "File", "name": name, "contentSize": size.to_string(), "encodingFormat": format })
    };
    let entities = [
        json!({ "@id": FILE, "@type": "CreativeWork", "conformsTo": { "@id": "https://w3id.org/ro/crate/1.1" }, "about": { "@id": "./" } }),
        root,
        json!({ "@id": "#mse", "@type": "SoftwareApplication", "name": "mse", "version": manifest.version }),
        json!({
            "@id": "#run",
            "@type": "CreateAction",
            "name": command,
            "instrument": { "@id": "#mse" },
            "object": links([&SCENARIO.to_owned()].into_iter().chain(manifest.inputs.keys())),
            "result": links(manifest.tables.keys()),
        }),
    ];
    let graph: Vec<Value> = entities.into_iter().chain(authors).chain(files.iter().map(file)).collect();
    json!({ "@context": "https://w3id.org/ro/crate/1.1/context", "@graph": graph })
}
