//! A figure made of panels, shown in the report and also written as a separate SVG file.

use super::axis::Xy;
use super::chart::{Chart, SIZE};
use super::palette::{INK, Style};
use super::text::{escaped, shortened, width};
use crate::units::wrapped;
use serde::Serialize;

/// The greatest width of a figure's file, which holds three panels of the usual size.
const MAX_WIDTH: f64 = 3.0 * SIZE[0];
const LINE_HEIGHT: f64 = 17.0;
/// A generous estimate of the width of one character in the caption.
const CHAR_WIDTH: f64 = 7.0;

#[derive(Serialize)]
pub struct Figure {
    pub(super) title: String,
    /// The words in the name of the figure's file. They stay the same when the title is reworded.
    pub(super) file_name: String,
    /// One sentence on how to read the figure, which is shown above it, or an empty string.
    guide: String,
    caption: String,
    legend: Vec<LegendEntry>,
    panel_size: Xy,
    /// The SVG element of each panel.
    pub panels: Vec<String>,
    /// In a large report, the panels compressed with gzip and encoded in base64.
    pub packed: Option<String>,
}

/// How a series is drawn, and therefore how the legend shows it.
#[derive(Clone, Copy)]
pub enum Symbol {
    Area,
    Line,
    ThinLine,
    Point,
    LineWithPoints,
}

#[derive(Serialize)]
struct LegendEntry {
    label: String,
    /// The SVG element of the symbol, which holds no user text.
    symbol: String,
}

impl Symbol {
    fn svg(self, style: Style) -> String {
        let (line, point) = (|width| style.line("M1 6h28", width), || style.points(&[[15.0, 6.0]], 8.5, 1.0));
        let marks = match self {
            Self::Area => format!(
                r##"<path d="M7 1h16v10H7z" fill="{}" stroke="#999" stroke-width="0.5"/>"##,
                style.colour
            ),
            Self::Line => line(2.0),
            Self::ThinLine => line(1.0),
            Self::Point => point(),
            Self::LineWithPoints => line(1.4) + &point(),
        };
        format!(r#"<svg class="key" width="30" height="12" fill="none" stroke-linecap="round">{marks}</svg>"#)
    }
}

impl Figure {
    pub fn new(
        title: impl Into<String>,
        caption: impl Into<String>,
        panels: impl IntoIterator<Item = Chart>,
    ) -> Self {
        let (title, panels): (String, Vec<Chart>) = (title.into(), panels.into_iter().collect());
        Self {
            file_name: title.clone(),
            title,
            guide: String::new(),
            caption: caption.into(),
            legend: Vec::new(),
            panel_size: panels.first().map_or(SIZE, |panel| panel.size),
            panels: panels.into_iter().map(Chart::svg).collect(),
            packed: None,
        }
    }

    pub fn with_file_name(self, file_name: String) -> Self {
        Self { file_name, ..self }
    }

    pub fn with_guide(self, guide: String) -> Self {
        Self { guide, ..self }
    }

    /// Adds entries to the legend.
    pub fn with_legend<'a>(
        mut self,
        symbol: Symbol,
        entries: impl IntoIterator<Item = (&'a str, impl Into<Style>)>,
    ) -> Self {
        for (label, style) in entries {
            self.legend.push(LegendEntry { label: label.into(), symbol: symbol.svg(style.into()) });
        }
        self
    }

    /// Returns a complete SVG document with the title, the guide, the legend, the panels and the caption.
    pub(super) fn document(&self, title: &str) -> String {
        let [panel_width, panel_height] = self.panel_size;
        let per_row = (MAX_WIDTH / panel_width) as usize;
        let page_width = panel_width * self.panels.len().clamp(2, per_row) as f64;
        let (mut body, mut y) = (String::new(), 4.0);
        let write = |body: &mut String, y: &mut f64, text: &str, style: &str, char_width: f64| {
            for line in wrapped(text, ((page_width - 20.0) / char_width) as usize)
                .lines()
                .filter(|line| !line.is_empty())
            {
                *y += LINE_HEIGHT;
                *body += &format!(r#"<text x="10" y="{y}"{style}>{}</text>"#, escaped(line));
            }
        };
        write(&mut body, &mut y, title, r#" font-size="14" font-weight="600""#, 1.25 * CHAR_WIDTH);
        write(&mut body, &mut y, &self.guide, "", CHAR_WIDTH);
        let mut x = page_width;
        for LegendEntry { label, symbol } in &self.legend {
            let label = shortened(label, page_width - 60.0, 12.0);
            let entry_width = 48.0 + width(&label, 12.0);
            if x + entry_width > page_width {
                (x, y) = (10.0, y + LINE_HEIGHT);
            }
            body += &format!(
                r#"<g transform="translate({x:.0} {})">{symbol}<text x="34" y="10">{}</text></g>"#,
                y - 10.0,
                escaped(&label)
            );
            x += entry_width;
        }
        for row in self.panels.chunks(per_row) {
            for (column, panel) in row.iter().enumerate() {
                let x = panel_width * column as f64;
                body += &format!(
                    r#"<svg x="{x}" y="{}" width="{panel_width}" height="{panel_height}">{panel}</svg>"#,
                    y + 6.0
                );
            }
            y += panel_height + 6.0;
        }
        write(&mut body, &mut y, &self.caption, "", CHAR_WIDTH);
        let height = y + 10.0;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{page_width}\" height=\"{height}\" viewBox=\"0 0 {page_width} {height}\" \
             font-family=\"sans-serif\" font-size=\"12\" fill=\"{INK}\"><title>{}</title>\
             <rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>{body}</svg>\n",
            escaped(title)
        )
    }
}
