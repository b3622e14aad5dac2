//! Warnings for a file that is taken as a list of keys, and may have been meant as something else.

use std::borrow::Cow;
use std::path::Path;

use memchr::memmem;

use crate::input::bytes::{Preview, foreign};
use crate::input::formats::detect::extension;
use crate::input::rows::fields::unescape_tsv_field;
use crate::input::rows::json;
use crate::input::rows::number::{ROUNDED_IDS, have_lost_digits, is_number};

const CHECKED_LINES: usize = 100;

/// What a list that is taken byte for byte may have been meant as.
pub(super) fn warning(preview: &Preview, path: &Path, has_values: bool) -> Option<&'static str> {
    let holds = |line: &[u8], text: &[u8]| memmem::find(line, text).is_some();
    let is_quoted = |line: &&[u8]| line.len() > 1 && line[0] == b'"' && line.ends_with(b"\"");
    let needs_quotes = |line: &[u8]| {
        (is_quoted(&line) && (line.contains(&b',') || holds(line, b"\"\"")) && !holds(line, b"\"_"))
            || (line[0] == b'"'
                && (holds(line, b"\",") || holds(line, b"\";"))
                && !holds(line, b"_\""))
    };
    let first = preview.lines().next()?;
    let is_padded = |line: &[u8]| line.ends_with(b" ") || line.ends_with(b" \r");
    Some(if is_json(preview, first) {
        "this looks like JSON, and each line was taken as a key (`Input::format(Format::JsonLines)` reads a JSON \
         value from each line, as `jq -c '.[]'` writes them, and `Input::format(Format::Lines)` says that it is meant)"
    } else if foreign::text(&preview.text).is_some_and(|what| !what.starts_with("DOT")) {
        "this looks like HTML, XML or the error page of a failed download, and each line was taken as a key \
         (`Input::format(Format::Lines)` says that it is meant)"
    } else if first.eq_ignore_ascii_case(b"key\tvalue")
        || first.eq_ignore_ascii_case(b"value\tkey")
        || (has_values && stands_above_numbers(preview, b'\t'))
    {
        "the first line looks like a header, and was read as an entry (`Input::header(true)` \
         skips it)"
    } else if preview.lines().filter(is_quoted).count() * 2 > preview.lines().count()
        || preview.lines().any(needs_quotes)
    {
        "this looks like quoted CSV, and its quotes were kept (`Input::format(Format::Csv)` \
         removes them)"
    } else if !has_values && is_csv(preview, path) {
        "this looks like CSV, and each line was taken as a key (`Input::format(Format::Csv)` takes its first column)"
    } else if preview.lines().any(|line| matches!(unescape_tsv_field(line), Cow::Owned(_))) {
        "a key looks escaped as by `Export::dataset`, and was kept so \
         (`Input::format(Format::Tsv)` decodes it)"
    } else if !has_values && preview.lines().all(|line| line.contains(&b'\t')) {
        "each line holds a tab, and is one key all the same (`Input::values` splits it)"
    } else if !has_values && preview.text.split(|&byte| byte == b'\n').any(is_padded) {
        "some keys end in a space, which was kept"
    } else if have_lost_digits(
        preview.lines().filter_map(|line| line.split(|&byte| byte == b'\t').next()),
    ) {
        ROUNDED_IDS
    } else {
        return None;
    })
}

fn is_json(preview: &Preview, first: &[u8]) -> bool {
    let opens = |line: &[u8]| matches!(line.first(), Some(b'{' | b'['));
    let is_value = |line: &[u8]| opens(line) && json::parse(line).is_ok();
    let mut tokens = preview.text.iter().filter(|byte| !byte.is_ascii_whitespace());
    let starts_so = matches!(
        (tokens.next(), tokens.next()),
        (Some(b'{' | b'['), Some(b'"')) | (Some(b'['), Some(b'{'))
    );
    opens(first)
        && (preview.lines().take(CHECKED_LINES).all(is_value)
            || json::parse(&preview.text).is_ok()
            || (starts_so && !preview.whole))
}

fn stands_above_numbers(preview: &Preview, delimiter: u8) -> bool {
    let ends_in_number =
        |line: &[u8]| line.rsplit(|&byte| byte == delimiter).next().is_some_and(is_number);
    let mut lines = preview.lines().take(CHECKED_LINES).map(ends_in_number);
    lines.next() == Some(false) && preview.lines().count() > 2 && lines.all(|is_number| is_number)
}

/// Commas with a space after them are those of names, as in `Paris, Texas`.
fn is_csv(preview: &Preview, path: &Path) -> bool {
    b",;".iter().any(|&delimiter| {
        let count = |line: &[u8]| {
            memchr::memchr_iter(delimiter, line)
                .filter(|&at| line.get(at + 1) != Some(&b' '))
                .count()
        };
        let mut counts = preview.lines().take(CHECKED_LINES).map(count);
        let first = counts.next().unwrap_or(0);
        first > 0
            && (extension(path) == "csv"
                || (preview.lines().count() > 1 && counts.all(|count| count == first)))
    })
}
