//! Any bytes as one field of each format.

use std::io::Write;

use base64::prelude::{BASE64_STANDARD, Engine};

/// Appends a name or a label as one field of TSV.
///
/// It is written byte for byte, backslashes included, unless it would not read back as itself: if
/// it is empty, is not UTF-8, holds a tab, a line end or another control character, has a space at
/// either end, or is in quotes. Then it is written as a shell quotes it, which
/// [`unescape_tsv_field`](crate::input::unescape_tsv_field) undoes.
///
/// ```
/// let mut line = Vec::new();
/// tersedb::export::write_tsv_field(&mut line, b"two\nlines");
/// assert_eq!(line, br"$'two\nlines'");
/// ```
pub fn write_tsv_field(out: &mut Vec<u8>, field: &[u8]) {
    let is_printable = field.iter().all(|byte| (b' '..=b'~').contains(byte))
        || str::from_utf8(field).is_ok_and(|text| !text.contains(is_hidden));
    let is_padded = field.starts_with(b" ") || field.ends_with(b" ");
    let is_plain = is_printable && !is_padded && !looks_escaped(field) && !opens_quotes(field);
    write_tsv(out, field, is_plain && !field.is_empty());
}

/// Appends a map's key and, after a tab, its value.
///
/// Both are written byte for byte, as a key list holds them, unless no key list could: with a line
/// end, with a tab in a key that has a value, or as an empty line. Those are escaped as by
/// [`write_tsv_field`], and so is text that looks escaped already.
pub fn write_tsv_entry(out: &mut Vec<u8>, key: &[u8], value: Option<&[u8]>) {
    let is_plain =
        |text: &[u8]| memchr::memchr2(b'\n', b'\r', text).is_none() && !looks_escaped(text);
    let fits = if value.is_some() { !key.contains(&b'\t') } else { !key.is_empty() };
    write_tsv(out, key, fits && is_plain(key));
    if let Some(value) = value {
        out.push(b'\t');
        write_tsv(out, value, is_plain(value));
    }
}

/// A control character, or the byte-order mark that a reader would drop.
fn is_hidden(c: char) -> bool {
    c.is_control() || c == '\u{feff}'
}

fn looks_escaped(field: &[u8]) -> bool {
    field.starts_with(b"$'") && field.ends_with(b"'")
}

/// Whether a reader would take a leading quote as quoting: not in `"Weird Al" Yankovic`.
fn opens_quotes(field: &[u8]) -> bool {
    let Some(mut rest) = field.strip_prefix(b"\"") else { return false };
    loop {
        rest = match rest {
            [] | [b'"'] => return true,
            [b'"', b'"', rest @ ..] => rest,
            [b'"', ..] => return false,
            [_, rest @ ..] => rest,
        }
    }
}

fn write_tsv(out: &mut Vec<u8>, field: &[u8], is_plain: bool) {
    if is_plain {
        return out.extend_from_slice(field);
    }
    out.extend(b"$'");
    for (character, bytes) in characters(field) {
        match character {
            Some('\t') => out.extend(b"\\t"),
            Some('\n') => out.extend(b"\\n"),
            Some('\r') => out.extend(b"\\r"),
            Some('\\' | '\'') => out.extend([b'\\', bytes[0]]),
            Some(c) if !is_hidden(c) => out.extend(bytes),
            _ => bytes.iter().for_each(|byte| drop(write!(out, "\\x{byte:02x}"))),
        }
    }
    out.push(b'\'');
}

/// A string that Graphviz draws as `text`. No two texts get the same one, which would join their nodes.
pub(super) fn write_dot(out: &mut Vec<u8>, text: &[u8]) {
    /// Graphviz reads no longer string than 16 KiB, but joins any number of them.
    const LONGEST_STRING: usize = 16_000;
    /// Its default engine places nothing wider than 65,535 points.
    const LONGEST_LINE: usize = 2000;
    let (mut start, mut column, mut rest) = (out.len(), 0, text);
    // It takes a name that starts with `%` for one of its own, and draws a number instead.
    out.extend(if text.starts_with(b"%") { &b"\"\\"[..] } else { b"\"" });
    for (character, bytes) in characters(text) {
        rest = &rest[bytes.len()..];
        if out.len() - start > LONGEST_STRING {
            out.extend(b"\" + \"");
            start = out.len();
        }
        if column >= LONGEST_LINE {
            out.extend(b"\\l");
            column = 0;
        }
        column += 1;
        match character {
            Some(c @ ('\n' | '\r')) => {
                out.extend(if c == '\n' { b"\\n" } else { b"\\r" });
                column = 0;
            }
            Some('\\' | '"') => out.extend([b'\\', bytes[0]]),
            Some('&') if ends_entity(rest) => out.extend(b"&amp;"),
            Some(c) if c == '\t' || !is_hidden(c) => out.extend(bytes),
            // Drawn as `\xNN`. The third backslash is not drawn, and sets it apart from that text.
            _ => {
                bytes.iter().for_each(|byte| drop(write!(out, r"\\\x{byte:02x}")));
                column += 4 * bytes.len() - 1;
            }
        }
    }
    out.push(b'"');
}

/// Whether a `&` before `text` could be read as an entity, such as `&lt;` or `&#60;`.
fn ends_entity(text: &[u8]) -> bool {
    text.iter().find(|&&byte| !byte.is_ascii_alphanumeric() && byte != b'#') == Some(&b';')
}

/// Each character with its bytes, and the bytes that are no character.
fn characters(text: &[u8]) -> impl Iterator<Item = (Option<char>, &[u8])> {
    text.utf8_chunks().flat_map(|chunk| {
        let (valid, invalid) = (chunk.valid(), chunk.invalid());
        let whole =
            valid.char_indices().map(|(at, c)| (Some(c), &valid.as_bytes()[at..][..c.len_utf8()]));
        whole.chain(invalid.chunks(1).map(|byte| (None, byte)))
    })
}

/// Beyond RFC 4180, it quotes what readers trim, skip as a comment or take for the delimiter.
pub(super) fn write_csv(out: &mut Vec<u8>, field: &[u8]) {
    let is_special = |byte: &u8| matches!(byte, b',' | b'"' | b';' | b'|' | ..b' ');
    let has_odd_end = matches!(
        field,
        [] | [b' ' | b'#' | b'%' | b'{', ..]
            | [b'/', b'/', ..]
            | [0xef, 0xbb, 0xbf, ..]
            | [.., b' ']
    );
    if !has_odd_end && !field.iter().any(is_special) {
        return out.extend_from_slice(field);
    }
    out.push(b'"');
    for &byte in field {
        out.extend_from_slice(&[byte; 2][..1 + usize::from(byte == b'"')]);
    }
    out.push(b'"');
}

/// A string, or `{"base64": "…"}` for bytes that are not UTF-8.
pub(super) fn write_json(out: &mut Vec<u8>, bytes: &[u8]) {
    // Writing to a vector cannot fail.
    match str::from_utf8(bytes) {
        Ok(text) => drop(serde_json::to_writer(out, text)),
        Err(_) => drop(write!(out, r#"{{"base64":"{}"}}"#, BASE64_STANDARD.encode(bytes))),
    }
}

/// Whether a spreadsheet would run `text`.
pub(super) fn is_formula(text: &[u8]) -> bool {
    matches!(text, [b'\t' | b'\r', ..])
        || matches!(text.trim_ascii_start(), [b'=' | b'+' | b'-' | b'@', ..])
}
