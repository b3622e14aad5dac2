//! The entries of a map. They come as `lists`, which may be `mistaken` for something else, or from a table whose
//! columns get `roles`: `delimited` text, `json_lines`, a `typed` file or `batches` in memory. All go to one `sink`.

#[cfg(feature = "arrow")]
#[expect(missing_docs, reason = "no part of the API")]
pub(in crate::input) mod batches;
mod delimited;
mod json_lines;
mod lists;
mod mistaken;
mod roles;
mod sink;
mod typed;

use self::sink::{EntrySink, MapDestination};
use crate::error::{Error, Result};
use crate::input::bytes::Content;
use crate::input::options::Format;
use crate::input::reading::{Input, Reading, Summary};
use crate::input::rows::json;
use crate::input::rows::table::declared_delimiter;
use crate::map::{MapBuilder, MapUpdate};

impl Input {
    /// Reads keys into `builder`, with their values if [`values`](Self::values) or a header says so.
    /// [`key`](Self::key), [`value`](Self::value) and [`score`](Self::score) pick the columns of any table.
    pub fn read_map(self, builder: &mut MapBuilder) -> Result<Summary> {
        self.read_entries(MapDestination::Map(builder))
    }

    /// Reads the entries that `update` adds. They have values and scores if the map does.
    pub fn read_map_additions(self, update: &mut MapUpdate) -> Result<Summary> {
        self.read_entries(MapDestination::Additions(update))
    }

    /// Reads the keys that `update` removes. If the map has values or scores, they may follow a key.
    pub fn read_map_removals(self, update: &mut MapUpdate) -> Result<Summary> {
        self.read_entries(MapDestination::Removals(update))
    }

    fn read_entries(self, destination: MapDestination<'_>) -> Result<Summary> {
        use Format::{Arrow, Csv, JsonLines, Lines, Parquet, Tsv, Xlsx};
        let options = &self.options;
        let names_columns = options.names_entry_columns();
        if !matches!(
            options.format,
            None | Some(Arrow | Csv | JsonLines | Lines | Parquet | Tsv | Xlsx)
        ) {
            return Err(Error::invalid(
                "this `Input::format` is for graphs; use lines, tsv, csv, jsonl, parquet, arrow or xlsx",
            ));
        } else if options.long_delimiter.is_some() && !names_columns {
            return Err(Error::invalid(
                "`Input::long_delimiter` takes several bytes only for a graph, or with `Input::key`",
            ));
        }
        let mut sink = EntrySink::new(destination, options);
        let (mut reading, parts) = Reading::start(self)?;
        for source in parts.data {
            let part = reading.open(source)?;
            if matches!(part.content, Content::Parquet | Content::Arrow) {
                typed::read(&mut reading, part, &mut sink)?;
                continue;
            }
            let (is_sheet, partition) = (part.content == Content::Sheet, part.partition.clone());
            reading.read_text(part, names_columns, |reading, lines| {
                let may_be_json = names_columns && reading.options.format.is_none();
                if json::is_list(reading, lines)?
                    || (may_be_json && lines.preview()?.lines().next().is_some_and(json::is_object))
                {
                    json_lines::read(reading, lines, &mut sink)
                } else if names_columns
                    || sink.needs_scores()
                    || delimited::has_header_of_roles(&reading.options, lines)?
                {
                    delimited::read(reading, lines, is_sheet, &partition, &mut sink)
                } else if reading.options.format == Some(Csv)
                    || (reading.options.format.is_none()
                        && lines.preview()?.lines().next().and_then(declared_delimiter).is_some())
                {
                    sink.read_csv(reading, lines)
                } else {
                    sink.read_lines(reading, lines)
                }
            })?;
        }
        sink.finish();
        Ok(reading.finish())
    }
}
