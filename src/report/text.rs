//! Escapes users' text, and fits it to the space that a figure has for it.

/// The width of bold text relative to normal text.
pub const BOLD: f64 = 1.14;

pub fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Returns the approximate width of a character, in units of the font size, in a wide sans-serif font.
fn char_width(c: char) -> f64 {
    match c {
        'i' | 'j' | 'l' | 'I' | 'J' | '\'' => 0.29,
        ' ' | '.' | ',' | ':' | ';' | '/' | '-' | 'f' => 0.34,
        't' | 'r' | '(' | ')' => 0.41,
        '_' | 's' | 'c' | 'z' => 0.53,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '…' | '\u{2e80}'.. => 0.98,
        'a'..='z' | '0'..='9' => 0.64,
        _ => 0.74,
    }
}

/// Returns the approximate width of the text, in pixels, at a font size.
pub fn width(text: &str, size: f64) -> f64 {
    size * text.chars().map(char_width).sum::<f64>()
}

/// Returns the first characters that fit within `room` pixels.
fn fitting(chars: impl Iterator<Item = char>, room: f64, size: f64) -> Vec<char> {
    let mut used = 0.0;
    let fits = |&c: &char| {
        used += size * char_width(c);
        used <= room
    };
    chars.take_while(fits).collect()
}

/// Shortens the text to `room` pixels. It removes the middle, because similar names often differ only at the
/// end, and a label ends with its unit.
pub fn shortened(text: &str, room: f64, size: f64) -> String {
    if width(text, size) <= room {
        return text.into();
    }
    let half = 0.5 * (room - size);
    let end = fitting(text.chars().rev(), half, size).into_iter().rev();
    fitting(text.chars(), half, size).into_iter().chain(['…']).chain(end).collect()
}

/// Breaks the text into at most two lines, of which the second may be wider than `room`. It breaks before a
/// final bracket if both lines then fit, and otherwise after the last word that fits.
pub fn two_lines(text: &str, room: f64, size: f64) -> Vec<&str> {
    let fits = |line: &str| width(line, size) <= room;
    if fits(text) {
        return vec![text];
    }
    let limit: usize = fitting(text.chars(), room, size).into_iter().map(char::len_utf8).sum();
    let after = |separators: &[char]| {
        text[..limit].rfind(separators).map(|at| at + 1).filter(|&at| 2 * at > limit || fits(&text[at..]))
    };
    let before_bracket = text.rfind(" (").filter(|&at| at <= limit && fits(&text[at + 1..]));
    let at = before_bracket.or(after(&[' '])).or(after(&['_', '.', '-'])).unwrap_or(limit);
    vec![text[..at].trim_end(), text[at..].trim_start()]
}
