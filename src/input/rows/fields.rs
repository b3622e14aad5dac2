//! Splits a line of delimited text into fields.

use std::borrow::Cow;

use memchr::memchr;

use crate::error::{Error, Result, quoted};
use crate::input::bytes::Lines;

/// The most fields in a row.
const FIELD_LIMIT: usize = 1 << 16;
const PAST_FIELD_LIMIT: &str = "the row passes the limit of 65,536 fields";
/// The most lines that the quotes of one row may span.
const SPAN_LIMIT: usize = 1000;
const PAST_SPAN_LIMIT: &str = "a quote is not closed within the limit of 1,000 lines \
                               (`Input::quotes(false)` takes quotes as they are)";

/// The delimiter that stands for any run of spaces and tabs.
pub(crate) const BLANKS: u8 = b' ';

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Dialect {
    pub delimiter: u8,
    pub quotes: bool,
    /// Blanks around a field are no part of it.
    pub trims: bool,
    /// A longer delimiter, which splits as the first does.
    pub joint: Option<LongDelimiter>,
    /// A field in brackets goes on to where they close.
    pub groups: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct LongDelimiter([u8; Self::LONGEST], usize);

impl LongDelimiter {
    pub const LONGEST: usize = 8;

    pub fn new(text: &[u8]) -> Option<Self> {
        let mut bytes = [0; Self::LONGEST];
        bytes.get_mut(..text.len()).filter(|_| !text.is_empty())?.copy_from_slice(text);
        Some(Self(bytes, text.len()))
    }

    pub fn text(&self) -> &[u8] {
        &self.0[..self.1]
    }

    /// The line with `delimiter` in the place of each joint outside quotes, and without a last `;`.
    fn replace(&self, line: &[u8], delimiter: u8) -> Vec<u8> {
        let (mut rest, mut out, mut in_quotes) =
            (line.strip_suffix(b";").unwrap_or(line), Vec::new(), false);
        let has_pairs = line.iter().filter(|&&byte| byte == b'"').count() % 2 == 0;
        while let [byte, after @ ..] = rest {
            in_quotes ^= has_pairs && *byte == b'"';
            let joined = rest.strip_prefix(self.text()).filter(|_| !in_quotes);
            out.push(if joined.is_some() { delimiter } else { *byte });
            rest = joined.unwrap_or(after);
        }
        out
    }
}

impl Dialect {
    pub fn new(delimiter: u8, quotes: bool) -> Self {
        Self { delimiter, quotes, trims: true, joint: None, groups: false }
    }

    fn ends_field(self, byte: u8) -> bool {
        byte == self.delimiter || (self.delimiter == BLANKS && byte == b'\t')
    }

    fn is_padding(self, byte: u8) -> bool {
        self.trims && (byte == b' ' || (byte == b'\t' && self.delimiter != b'\t'))
    }

    fn trim_start(self, text: &[u8]) -> &[u8] {
        &text[text.iter().take_while(|&&byte| self.is_padding(byte)).count()..]
    }

    /// Between tabs and blanks a quote is often just a character, so it never joins lines.
    pub fn is_csv(self) -> bool {
        !matches!(self.delimiter, b'\t' | BLANKS)
    }

    pub fn name(self) -> String {
        if let Some(joint) = self.joint {
            return quoted(joint.text());
        }
        match self.delimiter {
            BLANKS => "blanks".to_owned(),
            b'\t' => "tabs".to_owned(),
            b',' => "commas".to_owned(),
            b';' => "semicolons".to_owned(),
            other => quoted(&[other]),
        }
    }
}

/// The fields of one row, without their quotes.
#[derive(Clone, Default)]
pub(crate) struct Fields {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// A field was in quotes.
    pub quoted: bool,
    /// A field was in the `$'…'` of a TSV export, so it may be empty or hold any bytes.
    pub escaped: bool,
    /// Blanks around a field were dropped.
    pub trimmed: bool,
    /// The line ended inside quotes.
    open: bool,
    /// The limit that the row passed.
    pub limit: Option<&'static str>,
}

impl Fields {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    /// The number of fields without the empty ones at the end.
    pub fn filled(&self) -> usize {
        let all = self.bytes.len();
        if all == 0 { 0 } else { self.ends.iter().take_while(|&&end| end < all).count() + 1 }
    }

    /// The field at `index`, which is empty if the row is shorter.
    #[inline]
    pub fn get(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends.get(index) else { return &[] };
        &self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..end]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[u8]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn push(&mut self, field: &[u8]) {
        self.bytes.extend_from_slice(field);
        self.ends.push(self.bytes.len());
    }

    /// Cuts the row, or fills it with empty fields.
    pub fn resize(&mut self, len: usize) {
        self.truncate(len);
        self.ends.resize(len, self.bytes.len());
    }

    /// Puts `more`, if there are any, from `index` on.
    #[inline]
    pub fn append_at(&mut self, index: usize, more: &Self) {
        if more.len() > 0 {
            self.resize(index);
            more.iter().for_each(|field| self.push(field));
        }
    }

    pub fn truncate(&mut self, len: usize) {
        self.ends.truncate(len);
        self.bytes.truncate(self.ends.last().copied().unwrap_or(0));
    }

    /// Splits the current line, and joins to it the lines that its quotes span. The inner error is
    /// the row's, and the outer one the file's.
    pub fn read(&mut self, lines: &mut Lines, dialect: Dialect) -> Result<Result<()>> {
        let mut outcome = self.split(lines.line(), dialect);
        for spanned in 1.. {
            let seen = lines.line().len();
            if !self.open || !lines.extend()? {
                break;
            }
            if spanned == SPAN_LIMIT {
                outcome = self.passes(PAST_SPAN_LIMIT);
                break;
            }
            if lines.line()[seen..].contains(&b'"') {
                outcome = self.split(lines.line(), dialect);
            }
        }
        // The lines that a stray quote swallowed cannot be skipped as one bad line.
        match outcome {
            Err(error) if self.open || (self.quoted && lines.line().contains(&b'\n')) => {
                Err(lines.bad_line(error.to_string()))
            }
            outcome => Ok(outcome),
        }
    }

    pub fn split(&mut self, line: &[u8], dialect: Dialect) -> Result<()> {
        self.truncate(0);
        (self.quoted, self.escaped, self.trimmed, self.open, self.limit) = Default::default();
        let replaced = dialect.joint.map(|joint| joint.replace(line, dialect.delimiter));
        let mut rest = replaced.as_deref().unwrap_or(line);
        while self.len() < FIELD_LIMIT {
            self.trimmed |= rest.first().is_some_and(|&byte| dialect.is_padding(byte));
            rest = dialect.trim_start(rest);
            let has_ends = self.len() >= 2;
            let after = match rest {
                [] if dialect.delimiter == BLANKS => return Ok(()),
                [b'#'] | [b'#', b' ', ..] if has_ends && dialect.delimiter == BLANKS => {
                    return Ok(());
                }
                [b'"', inside @ ..] if dialect.quotes => self.take_quoted(inside, dialect)?,
                [b'{', b'\'' | b'}', ..] if has_ends && rest.trim_ascii().ends_with(b"}") => {
                    self.push(rest.trim_ascii());
                    return Ok(());
                }
                [b'(' | b'[', ..] if dialect.groups => {
                    let field = until(rest, dialect.delimiter).0;
                    self.push(field.trim_ascii());
                    Some(&rest[field.len()..])
                }
                _ => None,
            };
            match after.unwrap_or_else(|| self.take_plain(rest, dialect)) {
                [] => return Ok(()),
                [_, next @ ..] => rest = next,
            }
        }
        self.passes(PAST_FIELD_LIMIT)
    }

    fn passes(&mut self, limit: &'static str) -> Result<()> {
        Err(Error::invalid(*self.limit.insert(limit)))
    }

    /// Takes a field up to its delimiter, and returns the text from there.
    #[inline]
    fn take_plain<'a>(&mut self, text: &'a [u8], dialect: Dialect) -> &'a [u8] {
        let len = text.iter().position(|&byte| dialect.ends_field(byte)).unwrap_or(text.len());
        let padding = text[..len].iter().rev().take_while(|&&b| dialect.is_padding(b)).count();
        let field = &text[..len - padding];
        self.trimmed |= padding > 0;
        match (dialect.delimiter == b'\t').then(|| unescaped(field)).flatten() {
            Some(bytes) => {
                self.escaped = true;
                self.push(&bytes);
            }
            None => self.push(field),
        }
        &text[len..]
    }

    /// Takes a field whose opening quote came just before `text`, unless the quotes turn out to be
    /// part of it, as in `"Weird Al" Yankovic`.
    fn take_quoted<'a>(&mut self, text: &'a [u8], dialect: Dialect) -> Result<Option<&'a [u8]>> {
        let mut rest = text;
        while let Some(at) = memchr(b'"', rest) {
            self.bytes.extend_from_slice(&rest[..at]);
            rest = &rest[at + 1..];
            if let [b'"', more @ ..] = rest {
                self.bytes.push(b'"');
                rest = more;
                continue;
            }
            let after = if dialect.delimiter == BLANKS { rest } else { dialect.trim_start(rest) };
            if after.first().is_none_or(|&byte| dialect.ends_field(byte)) {
                self.quoted = true;
                self.push(&[]);
                return Ok(Some(after));
            }
            let inside = &text[..text.len() - rest.len() - 1];
            self.open = memchr::memchr2(b'\n', b'\r', inside).is_some();
            if inside.ends_with(b"\\") && dialect.is_csv() {
                return Err(Error::invalid("a quote inside quotes must be doubled, not \\\""));
            }
            self.truncate(self.len());
            return if self.open { Err(unclosed()) } else { Ok(None) };
        }
        self.truncate(self.len());
        self.open = dialect.is_csv();
        if self.open { Err(unclosed()) } else { Ok(None) }
    }
}

/// Splits at the first `end` that is outside quotes and brackets.
pub(super) fn until(text: &[u8], end: u8) -> (&[u8], &[u8]) {
    let (mut depth, mut quote, mut escaped) = (0usize, None, false);
    for (at, &byte) in text.iter().enumerate() {
        match (quote, byte) {
            (Some(open), _) if byte == open && !escaped => quote = None,
            (Some(_), _) => {}
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'(' | b'[' | b'{') => depth += 1,
            (None, b')' | b']' | b'}') => depth = depth.saturating_sub(1),
            (None, _) if byte == end && depth == 0 => return (&text[..at], &text[at + 1..]),
            (None, _) => {}
        }
        escaped = byte == b'\\' && !escaped;
    }
    (text, &[])
}

fn unclosed() -> Error {
    Error::invalid("a quote is not closed (`Input::quotes(false)` takes quotes as they are)")
}

impl<T: AsRef<[u8]>> FromIterator<T> for Fields {
    fn from_iter<I: IntoIterator<Item = T>>(fields: I) -> Self {
        let mut all = Self::default();
        fields.into_iter().for_each(|field| all.push(field.as_ref()));
        all
    }
}

/// The bytes that [`write_tsv_field`](crate::export::write_tsv_field) wrote as `field`.
///
/// ```
/// use tersedb::input::unescape_tsv_field;
/// assert_eq!(*unescape_tsv_field(br"$'a\tb'"), *b"a\tb");
/// assert_eq!(*unescape_tsv_field(br"C:\temp"), *br"C:\temp");
/// ```
pub fn unescape_tsv_field(field: &[u8]) -> Cow<'_, [u8]> {
    unescaped(field).map_or(Cow::Borrowed(field), Cow::Owned)
}

#[inline]
fn unescaped(field: &[u8]) -> Option<Vec<u8>> {
    let mut rest = field.strip_prefix(b"$'")?.strip_suffix(b"'")?;
    let mut bytes = Vec::with_capacity(rest.len());
    let hex = |digit: &u8| char::from(*digit).to_digit(16).map(|value| value as u8);
    loop {
        let (byte, len) = match rest {
            [] => return Some(bytes),
            [b'\\', b't', ..] => (b'\t', 2),
            [b'\\', b'n', ..] => (b'\n', 2),
            [b'\\', b'r', ..] => (b'\r', 2),
            [b'\\', byte @ (b'\\' | b'\''), ..] => (*byte, 2),
            [b'\\', b'x', high, low, ..] => (hex(high)? << 4 | hex(low)?, 4),
            [b'\\' | b'\'', ..] => return None,
            [byte, ..] => (*byte, 1),
        };
        bytes.push(byte);
        rest = &rest[len..];
    }
}
