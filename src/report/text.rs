//! User text, made safe and short enough for a figure.

pub fn escaped(text: &str) -> String {
    let text = text.replace(|c: char| c.is_control() || c == '\u{fffe}' || c == '\u{ffff}', " ");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// Returns the text escaped for XML and cut to `max_chars` characters.
pub fn truncated(text: &str, max_chars: usize) -> String {
    if text.chars().count() > max_chars {
        escaped(&text.chars().take(max_chars - 1).chain(['…']).collect::<String>())
    } else {
        escaped(text)
    }
}
