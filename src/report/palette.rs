//! Colours that readers with any common colour blindness can tell apart (Okabe and Ito 2008; Tol 2021).

const SERIES: [&str; 12] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#882255", "#999933",
    "#44aa99", "#117733", "#555555",
];

pub const INK: &str = "#222222";
pub const GREY: &str = "#8a8a8a";
/// Green, orange, yellow and red, which differ in lightness too.
pub const KOBE: [&str; 4] = ["#3aa981", "#f0a04b", "#f5e663", "#b2332b"];

/// The colour of the procedure, estimator or analysis in that place.
pub fn colour(place: usize) -> &'static str {
    SERIES[place % SERIES.len()]
}

/// Each name with its colour.
pub fn coloured<'a>(names: &[&'a str]) -> Vec<(&'a str, &'static str)> {
    names.iter().enumerate().map(|(place, &name)| (name, colour(place))).collect()
}

/// A table cell's background: the deeper the likelier, in blue for a good event and red for a bad one.
pub fn shade(chance: f64, good: bool) -> String {
    format!("{}{:02x}", if good { SERIES[0] } else { SERIES[1] }, (120.0 * chance) as u8)
}

/// A pale to a middling blue, on which dark text can be read, for a depth from 0 to 1.
pub fn heat(depth: f64) -> String {
    let [red, green, blue] = [(247.0, 74.0), (251.0, 152.0), (255.0, 208.0)]
        .map(|(pale, deep)| (pale + (deep - pale) * depth) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}
