//! The columns of a base, each opened when it is first used.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use super::tables::{ColumnId, ColumnSpec, TableId, Tables};
use crate::column::{Amended, PlainColumn};
use crate::error::Result;
use crate::section::{AMENDMENT, Bundled, COLUMN, Sections};

pub(super) struct StoredColumn {
    pub kept: Bundled,
    pub amendment: Option<Bundled>,
    opened: OnceLock<Amended>,
}

impl StoredColumn {
    /// Each is a section whose first parameter is its number.
    pub fn all(sections: &Sections) -> BTreeMap<ColumnId, Self> {
        let mut all = BTreeMap::new();
        for (_, section) in sections.iter() {
            let id = ColumnId(section.params[0]);
            if section.codec == COLUMN {
                all.insert(
                    id,
                    Self { kept: section.bundled(), amendment: None, opened: OnceLock::new() },
                );
            } else if let Some(column) = all.get_mut(&id).filter(|_| section.codec == AMENDMENT) {
                column.amendment = Some(section.bundled());
            }
        }
        all
    }

    /// Reads a large column against its checksums, once.
    pub fn check(&self, is_forced: bool) -> Result<()> {
        [&self.kept].into_iter().chain(&self.amendment).try_for_each(|part| part.check(is_forced))
    }

    /// It checks no checksum.
    #[inline]
    pub fn open(&self) -> Result<&Amended> {
        self.opened.get().map_or_else(|| self.open_first(), Ok)
    }

    #[cold]
    fn open_first(&self) -> Result<&Amended> {
        let kept = self.kept.open(PlainColumn::open)?;
        let column = match &self.amendment {
            Some(amendment) => amendment.open(|sections| Amended::open(kept, sections))?,
            None => Amended::plain(kept),
        };
        Ok(self.opened.get_or_init(|| column))
    }
}

impl Tables {
    /// It is only shown to people, and may be that of another column too.
    pub(super) fn section_name(&self, table: TableId, column: &ColumnSpec) -> String {
        const LONGEST: usize = 48;
        let owner = match table {
            TableId::Nodes(0) => "nodes",
            TableId::Nodes(at) => &self.nodes[at].name,
            TableId::Edges => "edges",
        };
        let name = ["@", owner, if column.is_label { ":" } else { "." }, &column.name].concat();
        name.chars().take(LONGEST).map(|c| if c.is_ascii_graphic() { c } else { '_' }).collect()
    }
}
