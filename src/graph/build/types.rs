//! Writes the nodes of a graph that has types: each type as a run of ids or names of its own.

use super::interner::Interned;
use super::numbering::Numbering;
use super::packed::PackedIds;
use crate::dict::SetEncoder;
use crate::error::Result;
use crate::graph::NodeKey;
use crate::graph::nodes::NODE_TYPE;
use crate::graph::tables::Tables;
use crate::map::{MapShape, MapWriter};
use crate::options::BuildOptions;
use crate::section::{SectionWriter, bundle, draft};
use crate::spill::{EntrySorter, Spool};

/// A table has integers if all its ids spell one, unless it is said to have names. The nodes without a
/// type are said so by `names`.
pub(super) fn write_typed(
    (keys, packed): (&Interned, &PackedIds),
    tables: &mut Tables,
    names: bool,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
) -> Result<()> {
    let mut has_names = Vec::from_iter(tables.nodes.iter().map(|table| table.has_names));
    let mut sorter = EntrySorter::new(options);
    has_names[0] = names;
    let for_each = |visit: &mut dyn FnMut(usize, NodeKey<'_>) -> Result<()>| {
        keys.for_each(|key| tables.table_of(&key.into()).map_or(Ok(()), |(at, id)| visit(at, id)))?;
        packed.for_each(tables, |at, id| visit(at, id.into()))
    };
    for_each(&mut |at, id| {
        has_names[at] |= id.to_int().is_none();
        Ok(())
    })?;
    let mut key = Vec::new();
    for_each(&mut |at, id| {
        (at as u32).to_be_bytes()[..].clone_into(&mut key);
        match id.to_int().filter(|_| !has_names[at]) {
            Some(id) => key.extend(id.to_be_bytes()),
            None => key.extend_from_slice(&id.to_bytes()),
        }
        sorter.push(&key, &[])
    })?;
    let sorted = sorter.finish()?;
    let mut reader = sorted.reader();
    let mut next = |key: &mut Vec<u8>| {
        reader.next().map(|entry| entry.map_or(&[][..], |entry| entry.0).clone_into(key))
    };
    next(&mut key)?;
    for (at, table) in tables.nodes.iter_mut().enumerate() {
        let (mut names, mut ids, mut ends) =
            (MapWriter::new(options, MapShape::default()), Spool::new(options), None);
        while let Some(id) = key.strip_prefix(&(at as u32).to_be_bytes()) {
            match id.try_into().map(u64::from_be_bytes) {
                Ok(id) if !has_names[at] => {
                    ends.get_or_insert([id; 2])[1] = id;
                    ids.push(id);
                }
                _ => _ = names.try_push(id, (0, &[]))?,
            }
            next(&mut key)?;
        }
        table.has_names = at > 0 && has_names[at];
        write_table(at, options, out, |out| match ends {
            _ if has_names[at] => {
                Numbering::write_names(&draft(options, |out| names.finish(out))?, out).map(drop)
            }
            None => Numbering::write_range(0, 0, out).map(drop),
            Some([first, last]) => {
                let feed = |ids: Spool<u64>, set: &mut SetEncoder| {
                    ids.finish()?.for_each(|id| {
                        set.push(id);
                        Ok(())
                    })
                };
                Numbering::write_set(first..=last, ids.len(), options, out, |set| feed(ids, set))
                    .map(drop)
            }
        })?;
    }
    Ok(())
}

/// Gives the nodes of the table at this place their sections.
pub(in crate::graph) fn write_table(
    at: usize,
    options: &BuildOptions,
    out: &mut SectionWriter<'_>,
    write: impl FnOnce(&mut SectionWriter<'_>) -> Result<()>,
) -> Result<()> {
    if at == 0 {
        write(out)
    } else {
        out.bundle(&format!("type-{at}"), NODE_TYPE, &[], &bundle(options, write)?)
    }
}
