//! Working memory for each node, which never depends on a count that no bytes vouch for.

use std::collections::HashMap;
use std::fmt;
use std::ops::Range;
use std::panic::RefUnwindSafe;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use rayon::iter::ParallelIterator;
use zerocopy::FromZeros;

use crate::error::{Error, Result};
use crate::graph::{Graph, NodeId};
use crate::memory::available_memory;
use crate::sync::Mutex;

/// An array may have this many numbers for each arc, whose bytes vouch for them, and a few more.
const MOST_FOR_AN_ARC: u64 = 8;
const SPARE_ARCS: u64 = 1024;

/// Floats are added within parts of this fixed length, and then part by part. So the threads change nothing.
pub(super) const PART: usize = 1 << 13;

pub(super) fn add_parts<const N: usize>(sums: impl ParallelIterator<Item = [f64; N]>) -> [f64; N] {
    let sums: Vec<_> = sums.collect();
    std::array::from_fn(|index| sums.iter().map(|own| own[index]).sum())
}

/// So many zeros, or an error if the memory that is free cannot hold them.
pub(super) fn zeros<T: FromZeros>(len: u64) -> Result<Vec<T>> {
    /// Asking the system takes as long as filling a small table.
    const SURELY_FREE: u64 = 64 << 20;
    let bytes = len.saturating_mul(size_of::<T>() as u64);
    let len =
        usize::try_from(len).ok().filter(|_| bytes <= SURELY_FREE || bytes <= available_memory());
    len.and_then(|len| T::new_vec_zeroed(len).ok()).ok_or_else(|| {
        Error::out_of_memory(format!(
            "this needs a table of {bytes} bytes, which is more memory than is free"
        ))
    })
}

/// The same, of another value.
pub(super) fn filled<T: FromZeros + Clone>(len: u64, value: T) -> Result<Vec<T>> {
    zeros(len).map(|mut all: Vec<T>| {
        all.fill(value);
        all
    })
}

/// A number for each index below a length, at first 0. Threads may share it.
pub(super) enum Numbers {
    Narrow(Vec<AtomicU32>),
    Wide(Vec<AtomicU64>),
    /// For a graph whose nodes mostly have no edges.
    Sparse(Box<Mutex<HashMap<u64, u64>>>),
}

// A panic leaves the map whole, as it does an array.
impl RefUnwindSafe for Numbers {}

impl Numbers {
    pub fn new(graph: &Graph, len: u64, largest: u64) -> Self {
        let dense = if len / MOST_FOR_AN_ARC > graph.arc_count().saturating_add(SPARE_ARCS) {
            None
        } else if largest <= u32::MAX.into() {
            AtomicU32::new_vec_zeroed(len as usize).ok().map(Self::Narrow)
        } else {
            AtomicU64::new_vec_zeroed(len as usize).ok().map(Self::Wide)
        };
        dense.unwrap_or_else(|| Self::Sparse(Box::default()))
    }

    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        match self {
            Self::Narrow(numbers) => numbers[index as usize].load(Relaxed).into(),
            Self::Wide(numbers) => numbers[index as usize].load(Relaxed),
            Self::Sparse(numbers) => with_sparse(numbers, index, |number| *number),
        }
    }

    #[inline(always)]
    pub fn set(&self, index: u64, number: u64) {
        match self {
            Self::Narrow(numbers) => numbers[index as usize].store(number as u32, Relaxed),
            Self::Wide(numbers) => numbers[index as usize].store(number, Relaxed),
            Self::Sparse(numbers) => with_sparse(numbers, index, |old| *old = number),
        }
    }

    /// Raises the number at each index below `len` to its offer. Appends the offers that were higher.
    #[inline]
    pub fn keep_raising(
        &self,
        len: u64,
        offers: impl ExactSizeIterator<Item = [u64; 2]>,
        higher: &mut Vec<[u64; 2]>,
    ) {
        let Self::Wide(numbers) = self else {
            let raise = |&[offer, index]: &[u64; 2]| match self {
                Self::Sparse(numbers) if index < len => with_sparse(numbers, index, |old| {
                    std::mem::replace(old, offer.max(*old)) < offer
                }),
                _ => false,
            };
            return higher.extend(offers.filter(raise));
        };
        // Few are. Finding those takes no branch, so that the cache misses overlap.
        let (start, mut end) = (higher.len(), 0);
        higher.resize(start + offers.len(), [0; 2]);
        let own = &mut higher[start..];
        for entry @ [offer, index] in offers {
            own[end] = entry;
            end += usize::from(
                offer > numbers.get(index as usize).map_or(u64::MAX, |old| old.load(Relaxed)),
            );
        }
        let mut kept = 0;
        for at in 0..end {
            let [offer, index] = own[at];
            own[kept] = own[at];
            kept += usize::from(numbers[index as usize].fetch_max(offer, Relaxed) < offer);
        }
        higher.truncate(start + kept);
    }

    /// Sets a number if it is 0, and says whether it did.
    #[inline]
    fn claim(&self, index: u64, number: u64) -> bool {
        match self {
            Self::Narrow(numbers) => {
                numbers[index as usize].compare_exchange(0, number as u32, Relaxed, Relaxed).is_ok()
            }
            Self::Wide(numbers) => {
                numbers[index as usize].compare_exchange(0, number, Relaxed, Relaxed).is_ok()
            }
            Self::Sparse(numbers) => {
                with_sparse(numbers, index, |old| (*old == 0).then(|| *old = number).is_some())
            }
        }
    }
}

#[cold]
fn with_sparse<R>(
    numbers: &Mutex<HashMap<u64, u64>>,
    index: u64,
    act: impl FnOnce(&mut u64) -> R,
) -> R {
    let mut numbers = numbers.lock();
    let mut number = numbers.remove(&index).unwrap_or(0);
    let result = act(&mut number);
    numbers.extend((number != 0).then_some((index, number)));
    result
}

impl Clone for Numbers {
    fn clone(&self) -> Self {
        match self {
            Self::Narrow(all) => {
                Self::Narrow(all.iter().map(|one| one.load(Relaxed).into()).collect())
            }
            Self::Wide(all) => Self::Wide(all.iter().map(|one| one.load(Relaxed).into()).collect()),
            Self::Sparse(all) => Self::Sparse(Box::new(all.lock().clone().into())),
        }
    }
}

/// For each node, another node or none.
#[derive(Clone)]
pub(super) struct Links {
    table: Numbers,
    node_count: u64,
}

impl Links {
    pub fn new(graph: &Graph) -> Self {
        let node_count = graph.node_count();
        Self { table: Numbers::new(graph, node_count, node_count), node_count }
    }

    /// Whether `node` is in range. Only a damaged graph has a neighbour that is not.
    #[inline]
    pub fn covers(&self, node: NodeId) -> bool {
        node.index() < self.node_count
    }

    #[inline(always)]
    pub fn get(&self, node: NodeId) -> Option<NodeId> {
        self.table.get(node.index()).checked_sub(1).map(NodeId::new)
    }

    #[inline]
    pub fn set(&self, node: NodeId, link: NodeId) {
        self.table.set(node.index(), link.index() + 1);
    }

    /// Links a node unless it has a link, and says whether it did.
    #[inline]
    pub fn claim(&self, node: NodeId, link: NodeId) -> bool {
        self.table.claim(node.index(), link.index() + 1)
    }

    /// The index of the first of `nodes` that is in range, and not linked to `root`.
    #[inline(always)]
    pub fn first_apart(&self, nodes: &[NodeId], root: NodeId) -> Option<usize> {
        let Numbers::Narrow(links) = &self.table else {
            return nodes
                .iter()
                .position(|&node| self.covers(node) && self.get(node) != Some(root));
        };
        let is_apart = |link: &AtomicU32| u64::from(link.load(Relaxed)) != root.index() + 1;
        nodes.iter().position(|node| links.get(node.index() as usize).is_some_and(is_apart))
    }

    /// Links each node to the end of its chain, whose nodes must descend. Counts the nodes that have links.
    pub fn flatten(&self) -> u64 {
        let flatten = |node: u64| {
            let link = self.table.get(node);
            let further = self.table.get(link.saturating_sub(1));
            self.table.set(node, if link != 0 && further != 0 { further } else { link });
            u64::from(link != 0)
        };
        let Numbers::Sparse(links) = &self.table else {
            return (0..self.node_count).map(flatten).sum();
        };
        let mut linked = Vec::from_iter(links.lock().keys().copied());
        linked.sort_unstable();
        linked.into_iter().map(flatten).sum()
    }
}

/// A set of one graph's nodes, at a bit a node: the ones that a search has visited.
#[derive(Clone)]
pub struct NodeSet {
    words: Numbers,
    node_count: u64,
}

impl NodeSet {
    /// An empty set of the nodes of `graph`.
    pub fn new(graph: &Graph) -> Self {
        let node_count = graph.node_count();
        Self { words: Numbers::new(graph, node_count.div_ceil(32), u32::MAX.into()), node_count }
    }

    #[inline]
    pub(super) fn covers(&self, node: NodeId) -> bool {
        node.index() < self.node_count
    }

    /// Whether the set has `node`.
    #[inline]
    pub fn contains(&self, node: NodeId) -> bool {
        self.covers(node) && self.words.get(node.index() / 32) >> (node.index() % 32) & 1 == 1
    }

    /// Adds `node`, and says whether it is new. A node out of range is never added.
    #[inline]
    pub fn insert(&mut self, node: NodeId) -> bool {
        self.covers(node) && !self.contains(node) && self.flip(node)
    }

    /// Adds all these nodes, and keeps only those that were new.
    pub(super) fn insert_and_keep_new(&mut self, nodes: &mut Vec<u64>) {
        let Numbers::Narrow(words) = &mut self.words else {
            return nodes.retain(|&node| self.insert(NodeId::new(node)));
        };
        // Most are old. Dropping those first leaves few writes for the reads to wait on.
        let node_count = self.node_count;
        keep(nodes, |node| {
            let word = words.get((node / 32) as usize).map_or(u32::MAX, |word| word.load(Relaxed));
            word >> (node % 32) & 1 == 0
        });
        keep(nodes, |node| {
            let (word, bit) = (words[(node / 32) as usize].get_mut(), 1 << (node % 32));
            (std::mem::replace(word, *word | bit) & bit == 0) & (node < node_count)
        });
    }

    /// Takes `node` out, and says whether it was there.
    pub fn remove(&mut self, node: NodeId) -> bool {
        self.contains(node) && self.flip(node)
    }

    #[inline]
    fn flip(&mut self, node: NodeId) -> bool {
        let word = node.index() / 32;
        self.words.set(word, self.words.get(word) ^ 1 << (node.index() % 32));
        true
    }
}

impl fmt::Debug for NodeSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("NodeSet").field("node_count", &self.node_count).finish_non_exhaustive()
    }
}

/// A bit for each node, which threads may share. A node out of range counts as marked.
pub(super) struct SharedNodeSet {
    words: Vec<AtomicU64>,
    len: u64,
}

impl SharedNodeSet {
    pub fn new(len: u64) -> Result<Self> {
        let marks = Self { words: zeros(len / 64 + 1)?, len };
        marks.words[len as usize / 64].store(u64::MAX << (len % 64), Relaxed);
        Ok(marks)
    }

    #[inline(always)]
    fn word(&self, index: u64) -> u64 {
        self.words.get(index as usize).map_or(u64::MAX, |word| word.load(Relaxed))
    }

    #[inline(always)]
    pub fn contains(&self, node: u64) -> bool {
        self.word(node / 64) >> (node % 64) & 1 == 1
    }

    /// Says whether the node, which is in range, is new.
    #[inline(always)]
    pub fn insert(&self, node: u64) -> bool {
        self.words[(node / 64) as usize].fetch_or(1 << (node % 64), Relaxed) & 1 << (node % 64) == 0
    }

    pub fn insert_all(&mut self, nodes: &[u64]) {
        nodes
            .iter()
            .for_each(|&node| *self.words[(node / 64) as usize].get_mut() |= 1 << (node % 64));
    }

    pub fn count_absent(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.load(Relaxed).count_zeros())).sum()
    }

    /// Replaces `out` by those of `nodes` that are not marked. They start a word, and end one or all.
    pub fn absent(&self, nodes: Range<u64>, out: &mut Vec<u64>) {
        out.clear();
        nodes.step_by(64).for_each(|first| out.extend(ones(!self.word(first / 64), first)));
    }

    /// The marked nodes, ascending.
    pub fn iter(&self) -> impl Iterator<Item = u64> {
        let all = (0..self.len).step_by(64).flat_map(|first| ones(self.word(first / 64), first));
        all.take_while(|&node| node < self.len)
    }

    pub fn complement(&self) -> Self {
        let words =
            Vec::from_iter(self.words.iter().map(|word| AtomicU64::new(!word.load(Relaxed))));
        words[self.len as usize / 64].fetch_or(u64::MAX << (self.len % 64), Relaxed);
        Self { words, len: self.len }
    }

    pub fn and(mut self, other: &Self) -> Self {
        self.words.iter_mut().zip(0..).for_each(|(word, at)| *word.get_mut() &= other.word(at));
        self
    }
}

/// The places of a word's ones, counted from `first`.
#[inline(always)]
fn ones(mut word: u64, first: u64) -> impl Iterator<Item = u64> {
    (0..word.count_ones()).map(move |_| {
        let place = first + u64::from(word.trailing_zeros());
        word &= word - 1;
        place
    })
}

/// `Vec::retain` with no branch, for a test that is a toss-up.
#[inline(always)]
pub(super) fn keep(values: &mut Vec<u64>, mut test: impl FnMut(u64) -> bool) {
    let (all, mut kept) = (&mut values[..], 0);
    for index in 0..all.len() {
        let value = all[index];
        all[kept.min(index)] = value;
        kept += usize::from(test(value));
    }
    values.truncate(kept);
}
