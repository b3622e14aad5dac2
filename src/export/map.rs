//! A map as rows: each key, with its value and its score if the map has those.

use std::io::Write;

#[cfg(feature = "arrow")]
use super::columnar;
use super::escape::write_tsv_entry;
use super::options::{Export, Format};
use super::rows::RowWriter;
use super::whole::map_settings;
use crate::error::Result;
use crate::kind::Kind;
use crate::map::Map;

impl Export {
    /// Writes each key, and its value and its score if the map has those.
    pub fn map(&self, map: &Map, mut out: impl Write) -> Result<()> {
        #[cfg(feature = "arrow")]
        if matches!(self.format, Format::Parquet | Format::Arrow) && !self.nodes_only {
            return columnar::write_map(map, self.format, &mut out);
        }
        let columns = [("key", true), ("value", map.has_values()), ("score", map.has_scores())];
        let columns = Vec::from_iter(
            columns.into_iter().filter_map(|(name, is_there)| is_there.then_some(name)),
        );
        let mut rows = RowWriter::new(self, Kind::Map, &columns, &mut out)?;
        rows.describe(Kind::Map, map.len(), &map_settings(map))?;
        let (mut entries, mut value) = (map.iter(), Vec::new());
        for id in 0.. {
            let Some(key) = entries.next_into(&mut value) else { break };
            let (value, score) = (map.has_values().then_some(&value[..]), map.score(id));
            if self.format == Format::Tsv && score.is_none() {
                let value = value.map(|value| self.guarded(value));
                write_tsv_entry(&mut rows.text, &self.guarded(key), value.as_deref());
            } else {
                rows.bytes("key", key);
                value.inspect(|value| rows.bytes("value", value));
                score.inspect(|&score| rows.weight("score", score));
            }
            rows.end()?;
        }
        rows.flush()
    }
}
