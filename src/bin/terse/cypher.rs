//! `terse query`.

use std::io::{self, BufRead, IsTerminal, Write};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use clap::Args;
use rustyline::error::ReadlineError;
use serde_json::Value as Json;
use tersedb::cypher::{Engine, PreparedQuery, QueryOptions};
use tersedb::export::records::{KeptRecords, RecordWriter};
use tersedb::export::{Export, Format};
use tersedb::{Datasets, Value};

use crate::grid::Grid;
use crate::input_flags::with;
use crate::messages::{Failure, Result, Status, fail, note};
use crate::resources::Resources;
use crate::signals;
use crate::source::Named;
use crate::view::ViewFlags;

#[derive(Args)]
#[command(mut_arg("memory", |flag| flag.help(
    "Stop a query that needs more memory, as in 512M [default: at most a quarter of what is free]"
)))]
pub struct Command {
    #[command(flatten)]
    dataset: Named,
    /// The query. Without it, queries that end in `;` are read from standard input
    text: Option<String>,
    /// The value of $NAME, such as id=7 or 'city="Lyon"'. May be repeated
    #[arg(long, value_name = "NAME=JSON", value_parser = parameter)]
    param: Vec<(String, Value<'static>)>,
    /// Print the plan, and do not run it
    #[arg(long)]
    explain: bool,
    /// tsv, csv, jsonl, parquet or arrow. Without it a terminal gets a table, and anything else TSV
    #[arg(long, default_value_if("json", "true", "jsonl"))]
    format: Option<Format>,
    /// Name the columns of TSV and CSV in a first row
    #[arg(long)]
    header: bool,
    /// Stop a query that takes longer
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    timeout: Option<Duration>,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    view: ViewFlags,
}

fn parameter(text: &str) -> Result<(String, Value<'static>), String> {
    fn value(json: Json) -> Value<'static> {
        match json {
            Json::Null => Value::Null,
            Json::Bool(truth) => truth.into(),
            Json::Number(number) => number
                .as_i64()
                .map(Value::from)
                .or(number.as_u64().map(Value::from))
                .unwrap_or(number.as_f64().into()),
            Json::String(text) => text.into(),
            Json::Array(items) => Value::List(items.into_iter().map(value).collect()),
            Json::Object(members) => Value::Map(
                members.into_iter().map(|(name, own)| (name.into(), value(own))).collect(),
            ),
        }
    }
    let (name, json) = text.split_once('=').ok_or("give a name and a value, as in id=7")?;
    let json = serde_json::from_str(json).map_err(|_| {
        format!("the value is not JSON; text needs double quotes, as in '{name}=\"{json}\"'")
    })?;
    Ok((name.trim_start_matches('$').to_owned(), value(json)))
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .filter(|&seconds| seconds > 0.0)
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("give a number of seconds above 0")
}

/// Where the first `;` outside quotes and comments is, and whether a query stands before it.
fn first_end(text: &str) -> (Option<usize>, bool) {
    let (mut at, mut has_query) = (0, false);
    loop {
        let rest = &text.as_bytes()[at.min(text.len())..];
        let until =
            |end: &str| text[at + 2..].find(end).map_or(rest.len(), |found| found + 2 + end.len());
        at += match *rest {
            [] => return (None, has_query),
            [b';', ..] => return (Some(at), has_query),
            [b'/', b'/', ..] => until("\n"),
            [b'/', b'*', ..] if text[at + 2..].contains("*/") => until("*/"),
            [b'/', b'*', ..] => return (None, true),
            [quote @ (b'\'' | b'"' | b'`'), ..] => {
                let mut len = 1;
                while rest.get(len).is_some_and(|&byte| byte != quote) {
                    len += 1 + usize::from(rest[len] == b'\\' && quote != b'`');
                }
                has_query = true;
                len + 1
            }
            [byte, ..] => {
                has_query |= !byte.is_ascii_whitespace();
                1
            }
        };
    }
}

/// Takes the first whole query out of what has been read.
fn next_query(read: &mut String) -> Option<String> {
    loop {
        let (end, has_query) = first_end(read);
        let query = String::from_iter(read.drain(..=end?));
        if has_query {
            return Some(query.trim_start().to_owned());
        }
    }
}

impl Command {
    pub fn run(self) -> Result<Status> {
        self.resources.start()?;
        let engine = Engine::new(&self.view.of(&self.dataset.open(Datasets::graph)?)?);
        let options = with(
            with(QueryOptions::new(), self.resources.memory, QueryOptions::memory),
            self.timeout,
            QueryOptions::timeout,
        );
        let options = with(options, self.resources.temp_dir(), QueryOptions::temp_dir);
        if self.text.is_none() && io::stdin().is_terminal() {
            return self.converse(&engine, options);
        }
        *signals::hold() = Some(Box::new(|| note("error: the query was interrupted")));
        signals::watch();
        let mut read = self.text.clone().unwrap_or_default();
        for line in
            io::stdin().lock().lines().take(if self.text.is_some() { 0 } else { usize::MAX })
        {
            let line =
                line.or_else(|cause| fail(format!("cannot read standard input: {cause}")))?;
            read.extend([&line, "\n"]);
            while let Some(query) = line.contains(';').then(|| next_query(&mut read)).flatten() {
                self.answer(&engine, &query, &options)?;
            }
        }
        if self.text.is_some() || first_end(&read).1 {
            self.answer(&engine, if self.text.is_some() { &read } else { read.trim() }, &options)?;
        }
        Ok(Status::Success)
    }

    /// At a prompt, a mistake or Ctrl-C ends only its query.
    fn converse(&self, engine: &Engine, options: QueryOptions) -> Result<Status> {
        let unreadable = |cause| Failure::Message(format!("cannot read the terminal: {cause}"));
        let (mut editor, mut read) =
            (rustyline::DefaultEditor::new().map_err(unreadable)?, String::new());
        let (history, is_interrupted) = (
            std::env::home_dir().map(|home| home.join(".terse_history")),
            Arc::new(AtomicBool::new(false)),
        );
        // It works without a history, too.
        history.iter().for_each(|file| drop(editor.load_history(file)));
        signals::set_on_interrupt(&is_interrupted);
        let options = options.cancel_when(is_interrupted.clone());
        note(
            "End each query with `;`. Ctrl-D leaves. `terse info` lists the labels and properties.",
        );
        loop {
            match editor.readline(if first_end(&read).1 { "   ... " } else { "terse> " }) {
                Ok(line) => read.extend([&line, "\n"]),
                Err(ReadlineError::Interrupted) => read.clear(),
                Err(ReadlineError::Eof) => return Ok(Status::Success),
                Err(cause) => return Err(unreadable(cause)),
            }
            while let Some(query) = next_query(&mut read) {
                _ = editor.add_history_entry(&query);
                history.iter().for_each(|file| drop(editor.append_history(file)));
                is_interrupted.store(false, Ordering::Relaxed);
                self.answer(engine, &query, &options).or_else(Failure::report)?;
            }
        }
    }

    fn answer(&self, engine: &Engine, text: &str, options: &QueryOptions) -> Result<()> {
        let (query, mut out) = (engine.prepare(text)?, io::stdout().lock());
        query.warnings().iter().for_each(|warning| note(format!("note: {warning}")));
        match self.format {
            _ if self.explain => Ok(out.write_all(query.explain().as_bytes())?),
            None if out.is_terminal() => {
                let mut grid = Grid::new(query.columns(), out);
                self.for_each_row(&query, options, |row| Ok(grid.push(row)?))?;
                Ok(grid.finish()?)
            }
            Some(Format::Parquet | Format::Arrow) if out.is_terminal() || self.text.is_none() => {
                fail("that format is one binary file; give one query, and send it to a file")
            }
            Some(format @ (Format::Parquet | Format::Arrow)) => {
                let mut kept = KeptRecords::new(query.columns(), self.resources.memory);
                self.for_each_row(&query, options, |row| Ok(kept.push(row)?))?;
                Ok(kept.write(format, &mut out)?)
            }
            format => {
                let mut rows = RecordWriter::new(
                    &Export::new(format.unwrap_or_default()).header(self.header),
                    query.columns(),
                    &mut out,
                )?;
                let outcome = self.for_each_row(&query, options, |row| Ok(rows.push(row)?));
                outcome.and(rows.flush().map_err(Failure::from))
            }
        }
    }

    fn for_each_row(
        &self,
        query: &PreparedQuery,
        options: &QueryOptions,
        mut take: impl FnMut(&[Value]) -> Result<()>,
    ) -> Result<()> {
        let (parameters, mut outcome) = (
            Vec::from_iter(self.param.iter().map(|(name, value)| (&name[..], value.clone()))),
            Ok(()),
        );
        query.run(&parameters, options, |row| {
            outcome = take(row);
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        outcome
    }
}
