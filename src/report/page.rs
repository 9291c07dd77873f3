//! Renders the sections as one HTML page.

use super::block::Section;
use crate::error::{Error, Result};
use crate::results::tables::Warning;
use crate::results::{FIGURES, Results};
use base64::Engine;
use flate2::{Compression, write::GzEncoder};
use indexmap::IndexSet;
use minijinja::value::Serde;
use std::io::{self, Write};

/// If the figures exceed this many bytes, the ones that start hidden are compressed. The browser decompresses
/// them when the reader selects their operating model.
const MAX_UNCOMPRESSED_BYTES: usize = 3 << 20;

fn render_error(error: impl std::fmt::Display) -> Error {
    Error::failure(format!("cannot draw the report: {error}"))
}

fn compress(text: &str) -> io::Result<String> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::default());
    encoder.write_all(text.as_bytes())?;
    Ok(base64::engine::general_purpose::STANDARD.encode(encoder.finish()?))
}

pub fn html(results: &Results, mut sections: Vec<Section>) -> Result<String> {
    let shown = sections.iter().flat_map(|section| &section.blocks).filter_map(|block| block.model.clone());
    let models: Vec<String> = shown.collect::<IndexSet<_>>().into_iter().collect();
    let figures =
        sections.iter().flat_map(|section| &section.blocks).filter_map(|block| block.figure.as_ref());
    if figures.flat_map(|figure| &figure.panels).map(String::len).sum::<usize>() > MAX_UNCOMPRESSED_BYTES {
        let blocks = sections.iter_mut().flat_map(|section| &mut section.blocks);
        let hidden =
            blocks.filter(|block| block.model.as_ref().is_some_and(|model| Some(model) != models.first()));
        for figure in hidden.filter_map(|block| block.figure.as_mut()) {
            figure.packed =
                Some(compress(&std::mem::take(&mut figure.panels).concat()).map_err(render_error)?);
        }
    }
    let page = minijinja::context! {
        manifest => Serde(&results.manifest),
        warnings => Serde(results.rows::<Warning>()?),
        models => Serde(models),
        sections => Serde(sections),
        figures => FIGURES,
    };
    // The `.html` extension turns on minijinja's escaping of user text.
    minijinja::Environment::new()
        .render_named_str("report.html", include_str!("report.html"), page)
        .map_err(render_error)
}
