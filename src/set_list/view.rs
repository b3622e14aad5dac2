//! The queries of a list of sets, in whichever form it has.

use std::fmt;
use std::ops::Range;

use super::blocks::{BLOCK_SETS, BatchQuery, Blocks};
use super::flat::Flat;
use super::grid::Grid;
use crate::bits::{Cpu, DecodeBuffer, bound_bits, dispatch};
use crate::dict::Set;
use crate::error::Result;
use crate::kind::Kind;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, View, ensure};

/// The most sets in a list, and so the most nodes in a graph.
pub(crate) const MOST_SETS: u64 = 1 << 40;

pub(super) const BLOCKS: Codec = "sets-in-blocks";
pub(super) const GRID: Codec = "sets-in-grid";
pub(super) const FLAT: Codec = "sets-as-pairs";
pub(super) const SPARSE: Codec = "sets-if-filled";

/// A list of sets of integers: the size, `rank` and `select` of the i-th set.
///
/// For `s` sets with `n` members in all, below `m`, it takes at most B(n, sm) + 1.5n bits, or
/// B(n, sm) + n/2 when compact, as long as sm is below 2^64. It takes less where the sets are
/// skewed, clustered or alike. `size` and `select` take constant time. `rank` adds a binary search
/// over every 43rd member of a large set.
///
/// ```
/// let mut builder = tersedb::SetListBuilder::new();
/// builder.push([2, 3, 5])?;
/// builder.push([1, 4, 9])?;
/// assert_eq!(builder.build()?.rank(1, 9), Some(2));
/// # Ok::<(), tersedb::Error>(())
/// ```
#[derive(Clone)]
pub struct SetList {
    pub(super) form: Form,
    len: u64,
    member_count: u64,
    universe: u128,
}

#[derive(Clone)]
#[repr(u8)] // A plain tag is the quickest to test.
pub(super) enum Form {
    Blocks(Blocks),
    Grid(Box<Grid>),
    Flat(Box<Flat>),
    Sparse(Box<Sparse>),
}

impl SetList {
    /// How many sets there are.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether there are no sets.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// How many members all the sets have together.
    pub fn member_count(&self) -> u64 {
        self.member_count
    }

    /// Every member is below this.
    pub fn universe(&self) -> u128 {
        self.universe
    }

    /// The fewest bits that any list of this many sets and members can take.
    pub fn bound_bits(&self) -> f64 {
        bound_bits(self.member_count, self.universe * u128::from(self.len))
    }

    /// How many members a set has. A set past the end has none.
    #[inline]
    pub fn size(&self, set: u64) -> u64 {
        match &self.form {
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.slot(cpu, set).map_or(0, |slot| slot.len),
            ),
            Form::Grid(grid) => dispatch(
                #[inline(always)]
                move |cpu| grid.size(cpu, set),
            ),
            Form::Flat(flat) => flat.size(set),
            Form::Sparse(sparse) => sparse.size(set),
        }
    }

    /// The member of a set that has `index` smaller ones.
    #[inline]
    pub fn select(&self, set: u64, index: u64) -> Option<u64> {
        match &self.form {
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.select(cpu, set, index),
            ),
            Form::Grid(grid) => dispatch(
                #[inline(always)]
                move |cpu| grid.select(cpu, set, index),
            ),
            Form::Flat(flat) => flat.select(set, index),
            Form::Sparse(sparse) => sparse.select(set, index),
        }
    }

    /// How many members of a set are below `value`, if `value` is one of them.
    #[inline]
    pub fn rank(&self, set: u64, value: u64) -> Option<u64> {
        match &self.form {
            _ if u128::from(value) >= self.universe => None,
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.rank(cpu, set, value),
            ),
            Form::Grid(grid) => dispatch(
                #[inline(always)]
                move |cpu| Some(grid.find(cpu, set, value)?.wrapping_sub(grid.start(cpu, set))),
            ),
            Form::Flat(flat) => flat.rank(set, value),
            Form::Sparse(sparse) => sparse.rank(set, value),
        }
    }

    /// Whether a set has `value`.
    #[inline]
    pub fn contains(&self, set: u64, value: u64) -> bool {
        match &self.form {
            _ if u128::from(value) >= self.universe => false,
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.rank(cpu, set, value).is_some(),
            ),
            Form::Grid(grid) => dispatch(
                #[inline(always)]
                move |cpu| grid.find(cpu, set, value).is_some(),
            ),
            Form::Flat(flat) => flat.contains(set, value),
            Form::Sparse(sparse) => sparse.rank(set, value).is_some(),
        }
    }

    /// Decodes one step of a set from index `from`, which is 0 or where a step has ended or
    /// [starts](Self::step_before). Returns more than it decoded if members are left.
    #[inline(always)]
    pub(super) fn decode(&self, cpu: Cpu, set: u64, from: u64, out: &mut DecodeBuffer<'_>) -> u64 {
        let mut left = 0;
        match &self.form {
            Form::Blocks(blocks) => left = blocks.decode(cpu, set, from, out),
            Form::Grid(grid) => left = grid.decode(cpu, set, from, out),
            Form::Flat(flat) => out.lend(|out| left = flat.decode(set, from, out)),
            Form::Sparse(sparse) => out.lend(|out| left = sparse.decode(set, from, out)),
        }
        left
    }

    /// The start of a step of a set, before which every member is below `value`.
    pub(super) fn step_before(&self, set: u64, value: u64) -> u64 {
        match &self.form {
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.step_before(cpu, set, value),
            ),
            Form::Grid(grid) => dispatch(
                #[inline(always)]
                move |cpu| grid.step_before(cpu, set, value),
            ),
            Form::Flat(flat) => flat.step_before(set, value),
            Form::Sparse(sparse) => sparse.list.step_before(sparse.place(set), value),
        }
    }

    pub(super) fn next_filled(&self, from: u64) -> Option<u64> {
        match &self.form {
            Form::Blocks(_) | Form::Grid(_) => (from..self.len).find(|&set| self.size(set) > 0),
            Form::Flat(flat) => flat.next_filled(from),
            Form::Sparse(sparse) => {
                sparse.next_filled(from).filter(|set| (from..self.len).contains(set))
            }
        }
    }

    /// How many members the sets before `set` have: the dense number of its first member.
    #[inline]
    pub(crate) fn start(&self, set: u64) -> u64 {
        match &self.form {
            _ if set >= self.len => self.member_count,
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                move |cpu| blocks.start(cpu, set).unwrap_or(0),
            )
            .min(self.member_count),
            Form::Grid(grid) => dispatch(
                #[inline(always)]
                move |cpu| grid.start(cpu, set).min(self.member_count),
            ),
            Form::Flat(flat) => flat.start(set),
            Form::Sparse(sparse) => sparse.start(set),
        }
    }

    /// The members and the bytes of the section `data` that these sets lie within, found without
    /// reading that section. Only blocks have one.
    #[cfg(feature = "remote")]
    pub(crate) fn extent(&self, sets: Range<u64>) -> [Range<u64>; 2] {
        let Form::Blocks(blocks) = &self.form else {
            return [self.start(sets.start)..self.start(sets.end), 0..0];
        };
        let [start, end] = [sets.start, sets.end.saturating_add(BLOCK_SETS - 1)]
            .map(|set| blocks.before_block(set).unwrap_or([self.member_count, u64::MAX]));
        [start[0]..end[0], start[1]..end[1]]
    }

    #[inline(always)]
    pub(crate) fn prefetch_size(&self, set: u64) {
        if let Form::Blocks(blocks) = &self.form {
            blocks.prefetch_size(set);
        }
    }

    /// The dense numbers of the members of these sets.
    #[inline(always)]
    pub(crate) fn numbers(&self, cpu: Cpu, sets: Range<u64>) -> Range<u64> {
        let (first, len) = match &self.form {
            Form::Blocks(blocks) if sets.end.wrapping_sub(sets.start) == 1 => {
                blocks.slot(cpu, sets.start).map_or(
                    (0, 0),
                    #[inline(always)]
                    |slot| (blocks.members_before(slot), slot.len),
                )
            }
            _ => (self.start(sets.start), self.size_of(sets)),
        };
        first..first.saturating_add(len)
    }

    /// How many members these sets have together.
    pub(crate) fn size_of(&self, sets: Range<u64>) -> u64 {
        match sets.end.saturating_sub(sets.start) {
            0 => 0,
            1 => self.size(sets.start),
            _ => self.start(sets.end).saturating_sub(self.start(sets.start)),
        }
    }

    /// Fills `sizes` with the sizes of the sets that `set` names, from 0 on.
    #[inline(always)]
    pub(crate) fn size_batch(&self, set: impl Fn(usize) -> u64, sizes: &mut [u64]) {
        match &self.form {
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                |cpu| blocks.size_batch(cpu, set, sizes),
            ),
            _ => sizes.iter_mut().zip(0..).for_each(|(size, index)| *size = self.size(set(index))),
        }
    }

    /// [`select`](Self::select) for each of `count` queries, which come in runs on one set and
    /// name members that exist. It answers in any order.
    #[inline(always)]
    pub(crate) fn select_runs(
        &self,
        count: usize,
        query: impl Fn(usize) -> (u64, u64),
        mut answer: impl FnMut(usize, u64),
    ) {
        match &self.form {
            Form::Blocks(blocks) => dispatch(
                #[inline(always)]
                |cpu| blocks.select_runs(cpu, count, query, answer),
            ),
            _ => (0..count)
                .map(query)
                .zip(0..)
                .for_each(|((set, index), at)| answer(at, self.select(set, index).unwrap_or(0))),
        }
    }

    /// Asks `question` for each of `count` queries, a set and a number, and answers in any order.
    #[inline(always)]
    pub(crate) fn batch(
        &self,
        question: BatchQuery,
        count: usize,
        query: impl Fn(usize) -> (u64, u64),
        mut answer: impl FnMut(usize, Option<u64>),
    ) {
        let Form::Blocks(blocks) = &self.form else {
            for (index, (set, x)) in (0..count).map(query).enumerate() {
                answer(
                    index,
                    match question {
                        BatchQuery::Contains => self.contains(set, x).then_some(x),
                        BatchQuery::Select => self.select(set, x),
                        BatchQuery::Number => {
                            self.rank(set, x).map(|rank| self.start(set).wrapping_add(rank))
                        }
                    },
                );
            }
            return;
        };
        // No set has a value outside the universe, and none has a member at such an index.
        let query = |index| match query(index) {
            (_, x) if u128::from(x) >= self.universe => (u64::MAX, 0),
            within => within,
        };
        dispatch(
            #[inline(always)]
            |cpu| blocks.batch(cpu, question, count, query, answer),
        );
    }
}

impl View for SetList {
    const KIND: Kind = Kind::SetList;

    fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("sets", &[BLOCKS, GRID, FLAT, SPARSE])?;
        let [len, member_count, universe_low, universe_high, ..] = head.params;
        let universe = u128::from(universe_high) << 64 | u128::from(universe_low);
        head.ensure(len <= MOST_SETS && universe <= 1 << 64, "its counts are out of range")?;
        let form = match head.codec {
            BLOCKS => Form::Blocks(Blocks::open(sections, len, member_count, universe)?),
            GRID => Form::Grid(Grid::open(sections, len, member_count)?.into()),
            FLAT => {
                head.ensure(Flat::can_hold(len, universe), "its pairs do not fit in 64 bits")?;
                let flat = Flat::open(sections, len, universe as u64)?;
                head.ensure(flat.member_count() == member_count, "it does not match its pairs")?;
                Form::Flat(flat.into())
            }
            _ => {
                let sparse = Sparse::open(sections)?;
                let counts = (sparse.list.member_count, sparse.list.universe);
                head.ensure(counts == (member_count, universe), "it does not match its list")?;
                Form::Sparse(sparse.into())
            }
        };
        Ok(Self { form, len, member_count, universe })
    }

    fn verify(&self, cancel: &CancelFlag) -> Check {
        let mut seen = 0;
        for (set, members) in cancel.until_set(self) {
            ensure(self.start(set) == seen, "a set starts at the wrong member")?;
            let (mut previous, size) = (None, self.size(set));
            for (value, index) in cancel.until_set(members).zip(0..) {
                ensure(previous < Some(value), "a set is out of order")?;
                ensure(self.select(set, index) == Some(value), "select misses a member")?;
                ensure(self.rank(set, value) == Some(index), "rank misses a member")?;
                previous = Some(value);
            }
            seen += size;
        }
        ensure(seen == self.member_count, "the sets do not add up to their count")?;
        match &self.form {
            Form::Blocks(_) => {
                let sets = cancel.until_set(0..self.len.next_multiple_of(BLOCK_SETS));
                let sizes = sets.map(|set| u128::from(self.size(set)));
                ensure(sizes.sum::<u128>() == seen.into(), "there are members past the count")
            }
            Form::Grid(grid) => grid.verify(cancel),
            Form::Flat(flat) => flat.verify(cancel),
            Form::Sparse(sparse) => sparse.verify(cancel),
        }
    }
}

impl fmt::Debug for SetList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("SetList").field("len", &self.len))
            .field("member_count", &self.member_count)
            .field("universe", &self.universe)
            .finish()
    }
}

/// A list whose sets are nearly all empty, and whose pairs do not fit in 64 bits: the numbers of
/// the sets that have members, and a list of only those.
#[derive(Clone)]
pub(super) struct Sparse {
    filled: Set,
    pub list: SetList,
}

impl Sparse {
    pub const FILLED: &str = "filled";
    pub const LIST: &str = "list";

    pub fn open(sections: &Sections) -> Result<Self> {
        let filled = Set::open(&sections.nested(Self::FILLED))?;
        let list = SetList::open(&sections.nested(Self::LIST))?;
        sections.ensure(filled.len() == list.len(), "the filled sets do not match their list")?;
        Ok(Self { filled, list })
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.filled.verify(cancel)?;
        self.list.verify(cancel)?;
        ensure(
            cancel.until_set(self.list.iter()).count() as u64 == self.list.len(),
            "a filled set is empty",
        )
    }

    /// The number of `set` in `list`, which is past the end if the set is empty.
    pub fn place(&self, set: u64) -> u64 {
        self.filled.rank(set).unwrap_or(u64::MAX)
    }

    #[inline(never)]
    pub fn size(&self, set: u64) -> u64 {
        self.list.size(self.place(set))
    }

    #[inline(never)]
    pub fn select(&self, set: u64, index: u64) -> Option<u64> {
        self.list.select(self.place(set), index)
    }

    #[inline(never)]
    pub fn rank(&self, set: u64, value: u64) -> Option<u64> {
        self.list.rank(self.place(set), value)
    }

    #[inline(never)]
    fn decode(&self, set: u64, from: u64, out: &mut DecodeBuffer<'_>) -> u64 {
        self.list.decode(Cpu::PORTABLE, self.place(set), from, out)
    }

    #[inline(never)]
    pub fn start(&self, set: u64) -> u64 {
        self.list.start(self.filled.count_below(set))
    }

    pub fn next_filled(&self, from: u64) -> Option<u64> {
        self.filled.successor(from)
    }
}
