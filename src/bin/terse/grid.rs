//! Rows as a table for a terminal.

use std::io::{self, Write};
use std::time::{Duration, Instant};

use tersedb::Value;
use tersedb::export::records::cell_of;
use tersedb::export::write_tsv_field;
use unicode_width::UnicodeWidthStr;

use crate::messages::counted;

/// The columns get their widths from so many rows, or from those that come in this time.
const MEASURED_ROWS: usize = 500;
const LONGEST_WAIT: Duration = Duration::from_secs(1);
/// A longer cell sticks out.
const WIDEST: usize = 60;

pub struct Grid<W> {
    out: W,
    /// Each cell with whether it is a number. The names come first.
    waiting: Vec<Vec<(String, bool)>>,
    widths: Option<Vec<usize>>,
    count: u64,
    start: Instant,
}

/// It cannot steer the terminal.
fn shown(value: &Value) -> (String, bool) {
    let mut text = Vec::new();
    if value.is_null() {
        text.extend(b"null")
    } else {
        write_tsv_field(&mut text, &cell_of(value))
    }
    (String::from_utf8_lossy(&text).into_owned(), value.as_f64().is_some())
}

impl<W: Write> Grid<W> {
    pub fn new(columns: &[String], out: W) -> Self {
        let names = columns.iter().map(|name| shown(&name[..].into())).collect();
        Self { out, waiting: vec![names], widths: None, count: 0, start: Instant::now() }
    }

    pub fn push(&mut self, row: &[Value]) -> io::Result<()> {
        self.waiting.push(row.iter().map(shown).collect());
        self.count += 1;
        if self.widths.is_some()
            || self.waiting.len() > MEASURED_ROWS
            || self.start.elapsed() > LONGEST_WAIT
        {
            self.write()
        } else {
            Ok(())
        }
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write()?;
        writeln!(
            self.out,
            "({}, {:.3} s)",
            counted(self.count, "row"),
            self.start.elapsed().as_secs_f64()
        )
    }

    fn write(&mut self) -> io::Result<()> {
        let widths = self.widths.get_or_insert_with(|| {
            let width = |at: usize| {
                self.waiting.iter().map(|row| row[at].0.width().min(WIDEST)).max().unwrap_or(0)
            };
            let widths = Vec::from_iter((0..self.waiting[0].len()).map(width));
            self.waiting
                .insert(1, widths.iter().map(|&width| ("-".repeat(width), false)).collect());
            widths
        });
        for row in self.waiting.drain(..) {
            let cells = row.into_iter().zip(&*widths).map(|((text, is_number), width)| {
                let padding = " ".repeat(width.saturating_sub(text.width()));
                if is_number { padding + &text } else { text + &padding }
            });
            writeln!(self.out, "{}", Vec::from_iter(cells).join("  ").trim_end())?;
        }
        Ok(())
    }
}
