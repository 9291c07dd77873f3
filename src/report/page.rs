//! The sections as one HTML page.

use super::Section;
use crate::error::{Error, Result};
use crate::results::{FIGURES, Results};
use base64::Engine;
use flate2::{Compression, write::GzEncoder};
use indexmap::IndexSet;
use minijinja::value::Serde;
use std::io::{self, Write};

/// Past so many bytes of figures, those that start hidden are packed, and the browser unpacks the ones that are asked for.
const MOST_UNPACKED: usize = 3 << 20;

fn fault(error: impl std::fmt::Display) -> Error {
    Error::Failure(format!("cannot draw the report: {error}"))
}

fn packed(text: &str) -> io::Result<String> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes())?;
    Ok(base64::engine::general_purpose::STANDARD.encode(encoder.finish()?))
}

pub fn html(results: &Results, mut sections: Vec<Section>) -> Result<String> {
    let shown = sections.iter().flat_map(|section| &section.blocks).filter_map(|block| block.model.clone());
    let models: Vec<String> = shown.collect::<IndexSet<_>>().into_iter().collect();
    let figures =
        sections.iter().flat_map(|section| &section.blocks).filter_map(|block| block.figure.as_ref());
    if figures.flat_map(|figure| &figure.panels).map(String::len).sum::<usize>() > MOST_UNPACKED {
        let blocks = sections.iter_mut().flat_map(|section| &mut section.blocks);
        let hidden =
            blocks.filter(|block| block.model.as_ref().is_some_and(|model| Some(model) != models.first()));
        for figure in hidden.filter_map(|block| block.figure.as_mut()) {
            figure.packed = Some(packed(&std::mem::take(&mut figure.panels).concat()).map_err(fault)?);
        }
    }
    let page = minijinja::context! {
        manifest => Serde(&results.manifest),
        warnings => Serde(results.warnings()?),
        models => Serde(models),
        sections => Serde(sections),
        figures => FIGURES,
    };
    // The name's ending turns on the escaping of users' text.
    minijinja::Environment::new()
        .render_named_str("report.html", include_str!("report.html"), page)
        .map_err(fault)
}
