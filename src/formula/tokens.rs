//! A formula's words, numbers and signs.

use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Number,
    Name,
    /// A name in quotes, which may hold any sign.
    Quoted,
    Sign,
    End,
}

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub span: Range<usize>,
}

const PAIRS: [&str; 7] = ["<=", ">=", "==", "!=", "**", "&&", "||"];

/// Any character is some token, and the last is `End`. A `#` starts a comment.
pub fn split(text: &str) -> Vec<Token<'_>> {
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let run = |holds: &dyn Fn(usize, char) -> bool| {
            rest.char_indices().find(|&(i, c)| !holds(i, c)).map_or(rest.len(), |(i, _)| i)
        };
        let in_a_word = |c: char| c.is_alphanumeric() || c == '_';
        let (kind, length) = match first {
            '#' => (None, run(&|_, c| c != '\n')),
            _ if first.is_whitespace() => (None, first.len_utf8()),
            '0'..='9' | '.' => (
                Some(Kind::Number),
                run(&|i, c| {
                    in_a_word(c) || c == '.' || ("+-".contains(c) && rest[..i].ends_with(['e', 'E']))
                }),
            ),
            '\'' | '"' if rest[1..].contains(first) => {
                (Some(Kind::Quoted), run(&|i, c| i == 0 || c != first) + 1)
            }
            _ if in_a_word(first) => (Some(Kind::Name), run(&|_, c| in_a_word(c))),
            _ if PAIRS.iter().any(|pair| rest.starts_with(pair)) => (Some(Kind::Sign), 2),
            _ => (Some(Kind::Sign), first.len_utf8()),
        };
        let own = if kind == Some(Kind::Quoted) { &rest[1..length - 1] } else { &rest[..length] };
        tokens.extend(kind.map(|kind| Token { kind, text: own, span: start..start + length }));
        start += length;
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token { kind: Kind::End, text: "", span: end..end });
    tokens
}
