//! A figure of panels, for the page and as an SVG file of its own.

use super::Section;
use super::chart::{Chart, HEIGHT, WIDTH, escaped};
use super::palette::INK;
use crate::results::FIGURES;
use crate::units::{slug, wrapped};
use indexmap::IndexMap;
use serde::Serialize;

const ACROSS: usize = 3;
const LINE: f64 = 17.0;
/// A generous width for a character of the legend or the caption.
const LETTER: f64 = 7.0;

#[derive(Serialize)]
pub struct Figure {
    title: String,
    caption: String,
    legend: Vec<Swatch>,
    /// Each is an SVG element.
    pub panels: Vec<String>,
    /// In a large report, the panels as gzip in base 64.
    pub packed: Option<String>,
}

#[derive(Serialize)]
struct Swatch {
    label: String,
    colour: &'static str,
}

impl Figure {
    pub fn new(
        title: impl Into<String>,
        caption: impl Into<String>,
        panels: impl IntoIterator<Item = Chart>,
    ) -> Self {
        let panels = panels.into_iter().map(Chart::svg).collect();
        Self { title: title.into(), caption: caption.into(), legend: Vec::new(), panels, packed: None }
    }

    pub fn with_legend<'a>(self, entries: impl IntoIterator<Item = (&'a str, &'static str)>) -> Self {
        let legend =
            entries.into_iter().map(|(label, colour)| Swatch { label: label.into(), colour }).collect();
        Self { legend, ..self }
    }

    /// A whole SVG document: the title, the legend, the panels and the caption.
    fn document(&self, title: &str) -> String {
        let width = WIDTH * self.panels.len().clamp(1, ACROSS) as f64;
        let (mut body, mut y) = (String::new(), 4.0);
        let write = |body: &mut String, y: &mut f64, text: &str, style: &str, letter: f64| {
            for line in wrapped(text, ((width - 20.0) / letter) as usize).lines() {
                *y += LINE;
                *body += &format!(r#"<text x="10" y="{y}"{style}>{}</text>"#, escaped(line));
            }
        };
        write(&mut body, &mut y, title, r#" font-size="14" font-weight="600""#, 1.25 * LETTER);
        let mut x = width;
        for Swatch { label, colour } in &self.legend {
            let room = 30.0 + LETTER * label.chars().count() as f64;
            if x + room > width {
                (x, y) = (10.0, y + LINE);
            }
            body += &format!(
                r#"<rect x="{x}" y="{}" width="11" height="11" fill="{colour}"/><text x="{}" y="{y}">{}</text>"#,
                y - 10.0,
                x + 15.0,
                escaped(label)
            );
            x += room;
        }
        for row in self.panels.chunks(ACROSS) {
            for (place, panel) in row.iter().enumerate() {
                let x = WIDTH * place as f64;
                body += &format!(
                    r#"<svg x="{x}" y="{}" width="{WIDTH}" height="{HEIGHT}">{panel}</svg>"#,
                    y + 6.0
                );
            }
            y += HEIGHT + 6.0;
        }
        write(&mut body, &mut y, &self.caption, "", LETTER);
        let height = y + 10.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"sans-serif\" font-size=\"12\" fill=\"{INK}\"><title>{}</title>\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n",
            escaped(title)
        )
    }
}

/// Every figure's file, named by its section, its title and its operating model.
pub fn files(sections: &[Section]) -> IndexMap<String, String> {
    let mut files = IndexMap::new();
    for (section, block) in
        sections.iter().flat_map(|section| section.blocks.iter().map(move |block| (section, block)))
    {
        let Some(figure) = &block.figure else { continue };
        let title =
            block.model.as_ref().map_or(figure.title.clone(), |model| format!("{} ({model})", figure.title));
        let stem = format!("{FIGURES}/{}-{}", section.id, slug(&title, '-'));
        let names = (1..)
            .map(|number| if number == 1 { format!("{stem}.svg") } else { format!("{stem}-{number}.svg") });
        let name = names.take(files.len() + 1).find(|name| !files.contains_key(name));
        files.extend(name.map(|name| (name, figure.document(&title))));
    }
    files
}
