//! Colours that readers with any common colour blindness can tell apart (Okabe and Ito 2008; Tol 2021).

const PROCEDURES: [&str; 12] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933",
    "#44aa99", "#117733", "#555555",
];
/// Colours for series other than procedures. Each differs from the next in lightness as well as in hue.
const OTHERS: [&str; 8] =
    ["#5b7fe8", "#c08a3e", "#5c3317", "#dc267f", "#2f6f6a", "#b4c4ec", "#e8b4a8", "#5e3c99"];

pub const INK: &str = "#222222";
pub const GREY: &str = "#8a8a8a";
/// The colours of the Kobe quadrants: green, orange, yellow and red. They also differ in lightness.
pub const KOBE: [&str; 4] = ["#3aa981", "#f0a04b", "#f5e663", "#b2332b"];

/// A set of colours. Procedures have a separate palette, so that a procedure's colour never marks another
/// series.
#[derive(Clone, Copy)]
pub enum Palette {
    Procedures,
    Others,
}

impl Palette {
    pub fn colour(self, index: usize) -> &'static str {
        let colours: &[&str] = match self {
            Self::Procedures => &PROCEDURES,
            Self::Others => &OTHERS,
        };
        colours[index % colours.len()]
    }

    /// Pairs each name with its colour.
    pub fn named<'a>(self, names: &[&'a str]) -> Vec<(&'a str, &'static str)> {
        names.iter().enumerate().map(|(index, &name)| (name, self.colour(index))).collect()
    }
}

/// Returns the colour of a series that is not a procedure, such as an estimator, an analysis or an option.
pub fn colour(index: usize) -> &'static str {
    Palette::Others.colour(index)
}

/// Returns a table cell's background: blue for a good event and red for a bad one, darker for a higher
/// chance.
pub fn shade(chance: f64, good: bool) -> String {
    format!("{}{:02x}", if good { PROCEDURES[0] } else { PROCEDURES[1] }, (120.0 * chance) as u8)
}

/// Returns a blue that runs from pale at intensity 0 to medium at intensity 1. Dark text is legible on all of
/// them.
pub fn heat(intensity: f64) -> String {
    let [red, green, blue] = [(247.0, 74.0), (251.0, 152.0), (255.0, 208.0)]
        .map(|(pale, dark)| (pale + (dark - pale) * intensity) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
