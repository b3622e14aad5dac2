//! Cuts a query into words, numbers, texts and signs.

use crate::cypher::fault::{Flow, TextRange, named, refuse};

/// The longer come first.
const SIGNS: [&str; 29] = [
    "..", "<>", "!=", "<=", ">=", "=~", "(", ")", "[", "]", "{", "}", ",", ".", ":", ";", "|", "&",
    "=", "<", ">", "+", "-", "*", "/", "%", "^", "!", "$",
];

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Lexeme {
    Word,
    /// A name in backticks, which is never a keyword.
    Quoted(String),
    Number,
    Text(String),
    Sign(&'static str),
    End,
}

pub(super) fn lexemes(text: &str) -> Flow<Vec<(Lexeme, TextRange)>> {
    let (mut all, mut rest) = (Vec::with_capacity(text.len() / 4), text);
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let word_end = |text: &str| text.find(|c| !is_word(c)).unwrap_or(text.len());
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
        let start = (text.len() - rest.len()) as u32;
        let here = TextRange(start, start);
        let (lexeme, len) = match rest.as_bytes() {
            [] => break all.push((Lexeme::End, here)),
            [b'/', b'/', ..] => (None, rest.find('\n').unwrap_or(rest.len())),
            [b'/', b'*', ..] => match rest[2..].find("*/") {
                Some(at) => (None, at + 4),
                None => return refuse(here, "this comment is not closed"),
            },
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                (Some(Lexeme::Number), number_end(rest, word_end))
            }
            [b'\'' | b'"' | b'`', ..] => match in_quotes(rest) {
                Ok((own, len)) => (
                    Some(if rest.starts_with('`') {
                        Lexeme::Quoted(own)
                    } else {
                        Lexeme::Text(own)
                    }),
                    len,
                ),
                Err(problem) => return refuse(here, problem),
            },
            _ if rest.starts_with(is_word) => (Some(Lexeme::Word), word_end(rest)),
            _ => match SIGNS.into_iter().find(|sign| rest.starts_with(sign)) {
                Some(sign) => (Some(Lexeme::Sign(sign)), sign.len()),
                None => {
                    return refuse(
                        here,
                        format!(
                            "{} has no meaning here",
                            named(&rest[..rest.ceil_char_boundary(1)])
                        ),
                    );
                }
            },
        };
        all.extend(lexeme.map(|lexeme| (lexeme, TextRange(start, start + len as u32))));
        rest = &rest[len..];
    }
    Ok(all)
}

/// Letters that cling to a number are part of it, and make it wrong.
fn number_end(text: &str, word_end: impl Fn(&str) -> usize) -> usize {
    let (bytes, mut end) = (text.as_bytes(), word_end(text));
    if matches!(bytes[end..], [b'.', b'0'..=b'9', ..]) {
        end += 1 + word_end(&text[end + 1..]);
    }
    if matches!(bytes[end - 1..], [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..])
        && !text.starts_with("0x")
    {
        end += 1 + word_end(&text[end + 1..]);
    }
    end
}

/// What the quotes at the start hold, and where they end.
fn in_quotes(text: &str) -> Result<(String, usize), &'static str> {
    let (mut chars, mut own) = (text.chars(), String::new());
    let quote = chars.next();
    loop {
        let next = chars.next().ok_or("these quotes are not closed")?;
        let next = match next {
            '`' if quote == Some('`') && chars.as_str().starts_with('`') => {
                chars.next().unwrap_or('`')
            }
            _ if Some(next) == quote => return Ok((own, text.len() - chars.as_str().len())),
            '\0' if quote == Some('`') => return Err("a name cannot hold a zero byte"),
            '\\' if quote != Some('`') => {
                match chars.next().ok_or("these quotes are not closed")? {
                    'n' => '\n',
                    't' => '\t',
                    'r' => '\r',
                    'b' => '\u{8}',
                    'f' => '\u{c}',
                    letter @ ('u' | 'U') => escaped_char(&mut chars, letter)
                        .ok_or("this text has a \\u that names no character")?,
                    sign @ ('\\' | '\'' | '"' | '`') => sign,
                    // As in a regular expression.
                    other => {
                        own.push('\\');
                        other
                    }
                }
            }
            other => other,
        };
        own.push(next);
    }
}

fn escaped_char(chars: &mut std::str::Chars<'_>, letter: char) -> Option<char> {
    let mut take = |skipped, digits| {
        chars
            .by_ref()
            .skip(skipped)
            .take(digits)
            .try_fold(0u32, |code, digit| Some(code << 4 | digit.to_digit(16)?))
    };
    match take(0, if letter == 'u' { 4 } else { 8 })? {
        high @ 0xd800..0xdc00 => char::decode_utf16([high as u16, take(2, 4)? as u16]).next()?.ok(),
        code => char::from_u32(code),
    }
}
