//! Two formats that are an edge list below some lines of their own: TNTP's roads, and UCINET's DL.

use crate::error::Result;
use crate::input::bytes::{Lines, bad_input};

const TNTP_END: &str = "<end of metadata>";
const DL_END: &str = "data:";

/// Passes over those lines, if the text starts with them. It refuses the kinds that are no edge list.
pub(super) fn skip(lines: &mut Lines) -> Result<bool> {
    let opening = lines.opening()?.trim_ascii_start();
    if !matches!(opening, [b'<' | b'~', ..] | [b'D' | b'd', b'L' | b'l', b'\t'..=b',', ..]) {
        return Ok(false);
    }
    let text = String::from_utf8_lossy(opening).to_ascii_lowercase();
    let end = if text.starts_with("dl") { DL_END } else { TNTP_END };
    let Some((head, _)) = text.split_once(end) else { return Ok(false) };
    let has_several = head.split(|c: char| !c.is_alphabetic()).any(|word| word == "nm");
    let head = head.replace(|c: char| c.is_whitespace() || c == '=', "");
    if end == TNTP_END && head.contains("<totalodflow>") {
        let problem = "this is TNTP's table of trips, which is not read; the roads are in the file that ends in _net.tntp";
        return Err(bad_input(lines.path(), problem));
    }
    let is_edge_list = head.contains("formatedgelist1") || head.contains("formatel1");
    if end == DL_END && (!is_edge_list || head.contains("labels:") || has_several) {
        let problem = "UCINET's DL is read only as one edgelist1 without a list of labels; export it for Pajek";
        return Err(bad_input(lines.path(), problem));
    }
    let holds_end = |line: &[u8]| String::from_utf8_lossy(line).to_ascii_lowercase().contains(end);
    while lines.advance()? && !holds_end(lines.line()) {}
    Ok(true)
}
