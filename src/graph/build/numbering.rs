//! Finds a graph's integer ids, and numbers them densely.

use std::ops::RangeInclusive;

use super::sorted::{SortedArcs, working_share};
use crate::bits::mask;
use crate::dict::{Set, SetEncoder};
use crate::error::Result;
use crate::graph::nodes::{IDS, NAMES, RANGE};
use crate::map::Map;
use crate::options::BuildOptions;
use crate::section::{SectionWriter, Sections, View, draft};
use crate::spill::{Sorter, Spool, Tape};

/// Ids that are nodes whether or not they have edges, as inclusive ranges.
pub(super) struct DeclaredIds {
    closed: Spool<[u64; 2]>,
    open: Option<[u64; 2]>,
}

impl DeclaredIds {
    pub fn new(options: &BuildOptions) -> Self {
        Self { closed: Spool::new(options), open: None }
    }

    pub fn set_options(&mut self, options: &BuildOptions) {
        self.closed.set_options(options);
    }

    pub fn insert(&mut self, id: u64) {
        self.insert_range(id..=id);
    }

    pub fn insert_range(&mut self, ids: RangeInclusive<u64>) {
        let (first, last) = ids.into_inner();
        match &mut self.open {
            Some([start, end]) if (*start..=end.saturating_add(1)).contains(&first) => {
                *end = last.max(*end)
            }
            open => self.closed.extend(open.replace([first, last]).as_slice()),
        }
    }

    pub fn finish(mut self) -> Result<IdRanges> {
        self.closed.extend(self.open.as_slice());
        self.closed.finish().map(IdRanges)
    }
}

pub(super) struct IdRanges(Tape<[u64; 2]>);

impl IdRanges {
    pub fn for_each(&self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        self.0.for_each(|[first, last]| (first..=last).try_for_each(&mut visit))
    }
}

/// The way from the ids in sorted arcs to dense ids.
pub(in crate::graph) enum Numbering {
    Range {
        first: u64,
        len: u64,
    },
    /// For each 64 ids from `first`: which of them are nodes, and how many nodes come before.
    Bitmap {
        first: u64,
        len: u64,
        words: Vec<[u64; 2]>,
    },
    Set(Box<Set>),
}

impl Numbering {
    /// Writes the nodes of a graph whose arcs already have the ids of `names`.
    pub fn write_names(names: &Sections, out: &mut SectionWriter<'_>) -> Result<Self> {
        out.bytes("nodes", NAMES, &[], &[])?;
        out.nested("names", |out| out.copy(names))?;
        Ok(Self::Range { first: 0, len: Map::open(names)?.len() })
    }

    pub fn write_range(first: u64, len: u64, out: &mut SectionWriter<'_>) -> Result<Self> {
        out.bytes("nodes", RANGE, &[first, len], &[])?;
        Ok(Self::Range { first, len })
    }

    /// Writes `len` ids that have these ends: as a range if they have no gaps, or else as `feed` gives them.
    pub fn write_set(
        ends: RangeInclusive<u64>,
        len: u64,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
        feed: impl FnOnce(&mut SetEncoder) -> Result<()>,
    ) -> Result<Self> {
        let (first, last) = ends.into_inner();
        if len - 1 == last - first {
            return Self::write_range(first, len, out);
        }
        let mut set = SetEncoder::new(u128::from(last) + 1, options);
        feed(&mut set)?;
        let ids = draft(options, |out| set.write(out))?;
        out.bytes("nodes", IDS, &[], &[])?;
        out.nested("ids", |out| out.copy(&ids))?;
        Ok(Self::Set(Set::open(&ids)?.into()))
    }

    /// Writes the nodes of a graph with integer ids.
    pub(super) fn write_ids(
        arcs: &SortedArcs,
        declared: DeclaredIds,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<Self> {
        let declared = declared.finish()?;
        let (mut first, mut last, mut widest) = (u64::MAX, 0, None);
        arcs.for_each(|arc, _| {
            first = first.min(arc.source.min(arc.target));
            last = last.max(arc.source.max(arc.target));
            Ok(())
        })?;
        declared.0.for_each(|[start, end]| {
            (first, last, widest) =
                (first.min(start), last.max(end), widest.max(Some(end - start)));
            Ok(())
        })?;
        let Some(span) = last.checked_sub(first) else { return Self::write_range(0, 0, out) };
        if widest == Some(span) {
            return Self::write_range(first, span + 1, out);
        }

        let ids = AllIds { arcs, declared, first, last };
        // A bitmap pays if it has no more words than there are ids to sort.
        let words = span / 64;
        let worth_it = words <= arcs.len() + ids.declared.0.len() + widest.unwrap_or(0);
        if worth_it && words * size_of::<[u64; 2]>() as u64 <= options.share(8).memory as u64 {
            ids.write_through_bitmap(options, out)
        } else {
            ids.write_through_sorter(options, out)
        }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Range { len, .. } | Self::Bitmap { len, .. } => *len,
            Self::Set(ids) => ids.len(),
        }
    }

    /// The dense id of an id that is a node.
    #[inline(always)]
    pub fn dense(&self, id: u64) -> u64 {
        match self {
            Self::Range { first, .. } => id - first,
            Self::Bitmap { first, words, .. } => {
                let [present, before] = words[((id - first) / 64) as usize];
                before + u64::from((present & mask(((id - first) % 64) as u32)).count_ones())
            }
            Self::Set(ids) => ids.count_below(id),
        }
    }
}

/// Every id of a graph, with repeats.
struct AllIds<'a> {
    arcs: &'a SortedArcs,
    declared: IdRanges,
    first: u64,
    last: u64,
}

impl AllIds<'_> {
    #[inline]
    fn for_each(&self, mut visit: impl FnMut(u64) -> Result<()>) -> Result<()> {
        let mut source = None;
        self.arcs.for_each(|arc, _| {
            if source.replace(arc.source) != Some(arc.source) {
                visit(arc.source)?;
            }
            visit(arc.target)
        })?;
        self.declared.for_each(visit)
    }

    fn write_through_bitmap(
        &self,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<Numbering> {
        let first = self.first;
        let mut words = vec![[0u64; 2]; ((self.last - first) / 64) as usize + 1];
        self.for_each(|id| {
            words[((id - first) / 64) as usize][0] |= 1 << ((id - first) % 64);
            Ok(())
        })?;
        let mut len = 0;
        for [present, before] in &mut words {
            (*before, len) = (len, len + u64::from(present.count_ones()));
        }
        Numbering::write_set(first..=self.last, len, options, out, |set| {
            for (&[mut present, _], index) in words.iter().zip(0u64..) {
                while present != 0 {
                    set.push(first + index * 64 + u64::from(present.trailing_zeros()));
                    present &= present - 1;
                }
            }
            Ok(())
        })
        .map(|numbering| match numbering {
            Numbering::Set(_) => Numbering::Bitmap { first, len, words },
            range => range,
        })
    }

    fn write_through_sorter(
        &self,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<Numbering> {
        let mut sorter = Sorter::distinct(&working_share(options));
        self.for_each(|id| sorter.push(id))?;
        let ids = sorter.finish()?;
        Numbering::write_set(self.first..=self.last, ids.len(), options, out, |set| {
            ids.for_each(|id| {
                set.push(id);
                Ok(())
            })
        })
    }
}
