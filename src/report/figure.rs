//! A figure made of panels, shown in the report and also written as a separate SVG file.

use super::chart::{Chart, HEIGHT, WIDTH};
use super::palette::INK;
use super::text::escaped;
use crate::units::wrapped;
use serde::Serialize;

const PANELS_PER_ROW: usize = 3;
const LINE_HEIGHT: f64 = 17.0;
/// A generous estimate of the width of one character in the legend or the caption.
const CHAR_WIDTH: f64 = 7.0;

#[derive(Serialize)]
pub struct Figure {
    pub(super) title: String,
    caption: String,
    legend: Vec<Swatch>,
    /// The SVG element of each panel.
    pub panels: Vec<String>,
    /// In a large report, the panels compressed with gzip and encoded in base64.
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

    /// Returns a complete SVG document with the title, the legend, the panels and the caption.
    pub(super) fn document(&self, title: &str) -> String {
        let width = WIDTH * self.panels.len().clamp(1, PANELS_PER_ROW) as f64;
        let (mut body, mut y) = (String::new(), 4.0);
        let write = |body: &mut String, y: &mut f64, text: &str, style: &str, char_width: f64| {
            for line in wrapped(text, ((width - 20.0) / char_width) as usize).lines() {
                *y += LINE_HEIGHT;
                *body += &format!(r#"<text x="10" y="{y}"{style}>{}</text>"#, escaped(line));
            }
        };
        write(&mut body, &mut y, title, r#" font-size="14" font-weight="600""#, 1.25 * CHAR_WIDTH);
        let mut x = width;
        for Swatch { label, colour } in &self.legend {
            let entry_width = 30.0 + CHAR_WIDTH * label.chars().count() as f64;
            if x + entry_width > width {
                (x, y) = (10.0, y + LINE_HEIGHT);
            }
            body += &format!(
                r#"<rect x="{x}" y="{}" width="11" height="11" fill="{colour}"/><text x="{}" y="{y}">{}</text>"#,
                y - 10.0,
                x + 15.0,
                escaped(label)
            );
            x += entry_width;
        }
        for row in self.panels.chunks(PANELS_PER_ROW) {
            for (column, panel) in row.iter().enumerate() {
                let x = WIDTH * column as f64;
                body += &format!(
                    r#"<svg x="{x}" y="{}" width="{WIDTH}" height="{HEIGHT}">{panel}</svg>"#,
                    y + 6.0
                );
            }
            y += HEIGHT + 6.0;
        }
        write(&mut body, &mut y, &self.caption, "", CHAR_WIDTH);
        let height = y + 10.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
             font-family=\"sans-serif\" font-size=\"12\" fill=\"{INK}\"><title>{}</title>\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n",
            escaped(title)
        )
    }
}
