//! Splits a formula into names, numbers and symbols.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number,
    Name,
    /// A name in quotes, which may contain symbols.
    Quoted,
    Symbol,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Range<usize>,
}

const TWO_CHARACTER_OPERATORS: [&str; 7] = ["<=", ">=", "==", "!=", "**", "&&", "||"];

/// Splits text into tokens, the last of which is `End`. It never fails, because an unknown character becomes
/// a symbol. A `#` starts a comment.
pub fn split(text: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let length_while = |matches: &dyn Fn(usize, char) -> bool| {
            rest.char_indices().find(|&(i, c)| !matches(i, c)).map_or(rest.len(), |(i, _)| i)
        };
        let in_a_word = |c: char| c.is_alphanumeric() || c == '_';
        let (kind, length) = match first {
            '#' => (None, length_while(&|_, c| c != '\n')),
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '0'..='9' | '.' => (
                Some(Kind::Number),
                length_while(&|i, c| {
                    in_a_word(c) || c == '.' || ("+-".contains(c) && rest[..i].ends_with(['e', 'E']))
                }),
            ),
            '\'' | '"' if rest[1..].contains(first) => {
                (Some(Kind::Quoted), length_while(&|i, c| i == 0 || c != first) + 1)
            }
            _ if in_a_word(first) => (Some(Kind::Name), length_while(&|_, c| in_a_word(c))),
            _ if TWO_CHARACTER_OPERATORS.iter().any(|pair| rest.starts_with(pair)) => (Some(Kind::Symbol), 2),
            _ => (Some(Kind::Symbol), first.len_utf8()),
        };
        let token_text = if kind == Some(Kind::Quoted) { &rest[1..length - 1] } else { &rest[..length] };
        tokens.extend(kind.map(|kind| Token { kind, text: token_text, span: start..start + length }));
        start += length;
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, text: "", span: end..end });
    tokens
}
