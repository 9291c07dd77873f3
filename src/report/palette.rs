//! The colours, dashes and markers of the report.
//!
//! The colours within each set differ clearly from each other under protanopia, deuteranopia and tritanopia,
//! as simulated by Machado et al. (2009). When a set runs out, its colours repeat with another dash and marker.

const PROCEDURES: [&str; 8] =
    ["#3a5cc8", "#f0481a", "#009d7a", "#b37ddd", "#ecb417", "#74ced8", "#00367a", "#8e3223"];
/// Colours for series other than procedures.
const OTHERS: [&str; 6] = ["#6a78fb", "#e0a421", "#7e4000", "#dc447e", "#46d5d4", "#402aad"];

pub const INK: &str = "#222222";
pub const GREY: &str = "#8a8a8a";
pub const PALE_GREY: &str = "#e9e9e9";
/// The colours of the Kobe quadrants: green, orange, yellow and red.
pub const KOBE: [&str; 4] = ["#45ae8b", "#fdb863", "#fffbb8", "#c4463e"];

/// The SVG dash patterns, of which the first is a solid line.
const DASHES: [&str; 6] = ["", "6 4", "0.5 3.5", "8 4 0.5 4", "14 5", "6 4 0.5 4 0.5 4"];
/// The corners of the markers, in units of half their size: none for a circle, and then a square, a triangle, a
/// diamond, an inverted triangle and a bow tie.
const MARKERS: [&[[f64; 2]]; 6] = [
    &[],
    &[[-0.9, -0.9], [0.9, -0.9], [0.9, 0.9], [-0.9, 0.9]],
    &[[0.0, -1.3], [1.25, 0.9], [-1.25, 0.9]],
    &[[0.0, -1.3], [1.3, 0.0], [0.0, 1.3], [-1.3, 0.0]],
    &[[0.0, 1.3], [1.25, -0.9], [-1.25, -0.9]],
    &[[-1.2, -1.2], [1.2, 1.2], [1.2, -1.2], [-1.2, 1.2]],
];

/// How one series is drawn.
#[derive(Clone, Copy)]
pub struct Style {
    pub colour: &'static str,
    /// The index of the dash pattern and of the marker.
    pub variant: usize,
}

impl From<&'static str> for Style {
    fn from(colour: &'static str) -> Self {
        Self { colour, variant: 0 }
    }
}

impl Style {
    /// Returns the SVG element of a line along `path`.
    pub fn line(self, path: &str, width: f64) -> String {
        let dashes = match DASHES[self.variant % DASHES.len()] {
            "" => String::new(),
            pattern => format!(r#" stroke-dasharray="{pattern}""#),
        };
        format!(r#"<path d="{path}" stroke="{}" stroke-width="{width}"{dashes}/>"#, self.colour)
    }

    /// Returns the SVG element of markers at `positions`. One path takes far less text than an element for each.
    pub fn points(self, positions: &[[f64; 2]], size: f64, opacity: f64) -> String {
        let (colour, corners) = (self.colour, MARKERS[self.variant % MARKERS.len()]);
        if corners.is_empty() {
            // A line of zero length with round caps is a circle.
            let path: String = positions.iter().map(|[x, y]| format!("M{x} {y}h0")).collect();
            return format!(
                r#"<path d="{path}" stroke="{colour}" stroke-width="{size:.1}" stroke-opacity="{opacity}"/>"#
            );
        }
        let outline = |[x, y]: &[f64; 2]| {
            let corner =
                |[dx, dy]: &[f64; 2]| format!("{:.1} {:.1}", x + 0.5 * size * dx, y + 0.5 * size * dy);
            format!("M{}z", corners.iter().map(corner).collect::<Vec<_>>().join(" "))
        };
        let path: String = positions.iter().map(outline).collect();
        format!(r#"<path d="{path}" fill="{colour}" opacity="{opacity}"/>"#)
    }
}

/// A set of styles. Procedures have a separate palette, so that a procedure's colour never marks another
/// series.
#[derive(Clone, Copy)]
pub enum Palette {
    Procedures,
    Others,
}

impl Palette {
    pub fn style(self, index: usize) -> Style {
        let colours: &[&str] = match self {
            Self::Procedures => &PROCEDURES,
            Self::Others => &OTHERS,
        };
        Style { colour: colours[index % colours.len()], variant: index / colours.len() }
    }

    pub fn colour(self, index: usize) -> &'static str {
        self.style(index).colour
    }

    /// Pairs each name with its style.
    pub fn named<'a>(self, names: &[&'a str]) -> Vec<(&'a str, Style)> {
        names.iter().enumerate().map(|(index, &name)| (name, self.style(index))).collect()
    }
}

/// Returns the style of a series that is not a procedure, such as an estimator, an analysis or an option.
pub fn style(index: usize) -> Style {
    Palette::Others.style(index)
}

/// Returns the colour of a series that is not a procedure.
pub fn colour(index: usize) -> &'static str {
    style(index).colour
}

/// Returns a table cell's background: blue for a good event and orange for a bad one. It is white at a chance
/// of 0, and darkest at a chance of 1.
pub fn shade(chance: f64, is_good: bool) -> String {
    blend([255.0; 3], if is_good { [156.0, 203.0, 240.0] } else { [251.0, 192.0, 140.0] }, chance)
}

/// Returns a blue that runs from pale at intensity 0 to medium at intensity 1. Dark text is legible on all of
/// them.
pub fn heat(intensity: f64) -> String {
    blend([247.0, 251.0, 255.0], [74.0, 152.0, 208.0], intensity)
}

fn blend(pale: [f64; 3], dark: [f64; 3], share: f64) -> String {
    let [red, green, blue] = [0, 1, 2].map(|i| (pale[i] + (dark[i] - pale[i]) * share) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
