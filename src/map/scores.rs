//! A number for each key, with an index that lists any range of keys from the best down.
//!
//! The index is a tree in which each node has 32 children, and the keys are the leaves. A node stores the best score
//! below it, and the order of its children by theirs. Of keys, it orders only the best four. That takes at most
//! (64 + 5) / 31 + 20 / 32 = 2.85 bits a key.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use crate::bits::{Packed, PackedWriter};
use crate::column::{ColumnWriter, PlainColumn, Weight, WeightKind};
use crate::error::{Error, Result};
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};

const CODEC: Codec = "scores";
const FAN_BITS: u32 = 5;
const FAN: u64 = 1 << FAN_BITS;
const ORDERED_KEYS: u64 = 4;
const SIGN: u64 = 1 << 63;

/// The score as it is stored, where a zero has no sign.
pub(crate) fn checked_score(score: Weight) -> Result<Weight> {
    match score {
        Weight::Float(score) if score.is_nan() => {
            Err(Error::invalid("a score must be a number, not NaN"))
        }
        Weight::Float(score) => Ok(Weight::Float(score + 0.0)),
        whole => Ok(whole),
    }
}

/// A score's *height*: an integer in the same order.
#[inline(always)]
fn height(kind: WeightKind, bits: u64) -> u64 {
    if kind == WeightKind::Float && bits >= SIGN { !bits } else { bits ^ SIGN }
}

pub(super) fn score_at(kind: WeightKind, height: u64) -> Weight {
    kind.weight(if kind == WeightKind::Float && height < SIGN { !height } else { height ^ SIGN })
}

#[derive(Clone)]
pub(super) struct Scores {
    kind: WeightKind,
    column: PlainColumn,
    /// The height of each node above `least`, by levels from the lowest.
    heights: Packed,
    least: u64,
    /// The children of each of those nodes, the best first.
    orders: Packed,
    /// For the keys and each level above: its count, and where its heights and its nodes' orders start.
    levels: Vec<[u64; 3]>,
}

fn levels(len: u64) -> Vec<[u64; 3]> {
    let mut levels = vec![[len, 0, 0], [len.div_ceil(FAN), 0, 0]];
    while let [.., [count @ (2..), heights, orders]] = levels[..] {
        levels.push([
            count.div_ceil(FAN),
            heights + count,
            orders + count * ordered(levels.len() - 1),
        ]);
    }
    levels
}

/// How many of its children a node of this level orders.
#[inline(always)]
fn ordered(level: usize) -> u64 {
    if level == 1 { ORDERED_KEYS } else { FAN }
}

/// The best of these heights, and their places from the best down. Those that are lacking come last.
fn summarize(heights: &[u64]) -> (u64, [u64; FAN as usize]) {
    let mut order = std::array::from_fn(|at| at as u64);
    order[..heights.len()].sort_unstable_by_key(|&at| (Reverse(heights[at as usize]), at));
    (heights[order[0] as usize], order)
}

impl Scores {
    pub fn open(sections: &Sections, kind: WeightKind, len: u64) -> Result<Self> {
        let head = sections.get("scores", &[CODEC])?;
        let column = head.bundled().open(PlainColumn::open)?;
        let fits =
            (column.len(), column.count(), column.kind()) == (len, len, &kind.property_type());
        head.ensure(fits, "it does not match the keys")?;
        let (heights, orders) =
            (Packed::open(sections, "heights")?, Packed::open_narrow(sections, "orders")?);
        Ok(Self { kind, column, heights, least: head.params[0], orders, levels: levels(len) })
    }

    #[inline]
    pub fn bits(&self, id: u64) -> u64 {
        self.column.bits(id)
    }

    #[inline(always)]
    fn height(&self, level: usize, node: u64) -> u64 {
        match level {
            0 => height(self.kind, self.bits(node)),
            _ => self.least.wrapping_add(self.heights.get(self.levels[level][1] + node)),
        }
    }

    #[inline(always)]
    fn child(&self, level: usize, node: u64, rank: u64) -> u64 {
        node * FAN
            + self.orders.get_narrow(self.levels[level][2] + node * ordered(level) + rank) % FAN
    }

    /// The ids in these ranges with their heights, the best first, and of equal ones the smaller.
    pub fn best<'a>(&'a self, ranges: &'a [Range<u64>]) -> BestScores<'a> {
        let mut search = BestScores { scores: self, ranges, queue: BinaryHeap::with_capacity(64) };
        for (at, ids) in
            ranges.iter().enumerate().filter(|(_, ids)| ids.start < ids.end.min(self.column.len()))
        {
            let (first, last) = (ids.start, ids.end.min(self.column.len()) - 1);
            let level = (first ^ last).checked_ilog2().unwrap_or(0) / FAN_BITS + 1;
            search.offer(at, level as usize, first.unbounded_shr(level * FAN_BITS), 0, None);
        }
        search
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.column.verify(cancel)?;
        let is_sound = |id| {
            checked_score(self.kind.weight(self.bits(id)))
                .is_ok_and(|own| own.bits() == self.bits(id))
        };
        ensure(cancel.until_set(0..self.column.len()).all(is_sound), "a score is no number")?;
        for (level, &[[below, ..], [count, ..]]) in (1..).zip(self.levels.array_windows()) {
            let is_right = |node: u64| {
                let children = node * FAN..below.min(node * FAN + FAN);
                let (best, order) =
                    summarize(&Vec::from_iter(children.map(|child| self.height(level - 1, child))));
                let mut ranks = 0..ordered(level);
                best == self.height(level, node)
                    && ranks.all(|rank| self.child(level, node, rank) % FAN == order[rank as usize])
            };
            ensure(
                cancel.until_set(0..count).all(is_right),
                "the index of the scores disagrees with them",
            )?;
        }
        Ok(())
    }
}

/// A child that waits, for itself and for its worse siblings.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct WaitingChild {
    height: u64,
    first_id: Reverse<u64>,
    range: usize,
    level: u8,
    /// Its place in its parent's order, `ALONE`, or `UNORDERED` for the keys that come after that order.
    rank: u8,
}

const ALONE: u8 = 64;
const UNORDERED: u8 = 65;

pub(super) struct BestScores<'a> {
    scores: &'a Scores,
    ranges: &'a [Range<u64>],
    queue: BinaryHeap<WaitingChild>,
}

impl BestScores<'_> {
    /// The children of this level that have ids in the range.
    #[inline(always)]
    fn within(&self, range: usize, level: usize) -> Range<u64> {
        let (ids, shift) = (&self.ranges[range], level as u32 * FAN_BITS);
        ids.start >> shift..((ids.end.min(self.scores.column.len()) - 1) >> shift) + 1
    }

    /// Queues a node's best child in the range, from this rank on. Its `own` height may be known.
    #[inline]
    fn offer(&mut self, range: usize, level: usize, node: u64, from: u64, own: Option<u64>) {
        let (scores, wanted) = (self.scores, self.within(range, level - 1));
        let mut children =
            (from..ordered(level)).map(|rank| (rank, scores.child(level, node, rank)));
        let (rank, child) = match children.find(|(_, child)| wanted.contains(child)) {
            Some((rank, child)) => (rank as u8, child),
            None if level == 1 => (UNORDERED, scores.child(level, node, ORDERED_KEYS - 1)),
            None => return,
        };
        let height = own.filter(|_| rank == 0).unwrap_or_else(|| scores.height(level - 1, child));
        let first_id = Reverse(child << ((level as u32 - 1) * FAN_BITS));
        self.queue.push(WaitingChild { height, first_id, range, level: level as u8 - 1, rank });
    }

    fn offer_unordered(&mut self, range: usize, node: u64) {
        let (scores, wanted) = (self.scores, self.within(range, 0));
        let (first, mut all) = (wanted.start.max(node * FAN), [0; FAN as usize]);
        let all = &mut all[..wanted.end.min(node * FAN + FAN).saturating_sub(first) as usize];
        scores.column.read_bits(first, all);
        let known: [_; ORDERED_KEYS as usize] =
            std::array::from_fn(|rank| scores.child(1, node, rank as u64));
        for (&bits, id) in all.iter().zip(first..).filter(|(_, id)| !known.contains(id)) {
            self.queue.push(WaitingChild {
                height: height(scores.kind, bits),
                first_id: Reverse(id),
                range,
                level: 0,
                rank: ALONE,
            });
        }
    }
}

impl Iterator for BestScores<'_> {
    type Item = (u64, u64);

    fn next(&mut self) -> Option<(u64, u64)> {
        loop {
            let WaitingChild { height, first_id: Reverse(id), range, level, rank } =
                self.queue.pop()?;
            let (level, node) = (usize::from(level), id >> (u32::from(level) * FAN_BITS));
            match rank {
                UNORDERED => self.offer_unordered(range, node / FAN),
                ALONE => {}
                _ => self.offer(range, level + 1, node / FAN, u64::from(rank) + 1, None),
            }
            if level > 0 {
                self.offer(range, level, node, 0, Some(height));
            } else if rank != UNORDERED {
                return Some((id, height));
            }
        }
    }
}

pub(super) struct ScoresWriter {
    kind: WeightKind,
    bits: Spool<u64>,
    least: u64,
}

impl ScoresWriter {
    pub fn new(kind: WeightKind, options: &BuildOptions) -> Self {
        Self { kind, bits: Spool::new(options), least: u64::MAX }
    }

    #[inline]
    pub fn push(&mut self, bits: u64) {
        self.bits.push(bits);
        self.least = self.least.min(height(self.kind, bits));
    }

    pub fn write(self, options: &BuildOptions, out: &mut SectionWriter<'_>) -> Result<()> {
        let (kind, least, bits) = (self.kind, self.least, self.bits.finish()?);
        let (mut heights, mut orders) = (PackedWriter::new(options), PackedWriter::new(options));
        let mut below: Option<Tape<u64>> = None;
        for level in 1..levels(bits.len()).len() {
            let (tape, mut above) = (below.as_ref().unwrap_or(&bits), Spool::new(options));
            let (mut reader, mut children) = (tape.reader(), [0; FAN as usize]);
            for first in (0..tape.len()).step_by(FAN as usize) {
                options.cancel.check()?;
                let children = &mut children[..(tape.len() - first).min(FAN) as usize];
                reader.read_exact(children)?;
                children
                    .iter_mut()
                    .filter(|_| level == 1)
                    .for_each(|own| *own = height(kind, *own));
                let (best, order) = summarize(children);
                order[..ordered(level) as usize].iter().for_each(|&child| orders.push(child));
                heights.push(best - least);
                above.push(best);
            }
            drop(reader);
            below = Some(above.finish()?);
        }
        out.bundle(
            "scores",
            CODEC,
            &[least],
            &ColumnWriter::of_words(&kind.property_type(), bits, options)?,
        )?;
        heights.write(out, "heights").and_then(|()| orders.write(out, "orders"))
    }
}
