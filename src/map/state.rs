//! One state of the automaton, as bytes.
//!
//! ```text
//! | header | degree - 1 | labels | targets | ranks |
//!            if it is large
//! ```
//!
//! A transition's *rank* is the number of keys that end in the state or take an earlier transition.
//! The first transition's is 0 or 1, and is left out. The header names the widths, through a table,
//! so that reading a state takes no branch. A header below 128 is a whole state: the label of the
//! one transition, which leads to the next byte.

use std::hint::select_unpredictable;

use crate::bits::{Bits, width_of};

/// The fields of a header from 128 on.
const GENERAL: u8 = 0x80;
const FINAL: u8 = 0x40;
const TARGET_WIDTH_SHIFT: u32 = 4;

/// For the low four bits of a header: the degree, and the bytes of a rank.
const KINDS: [(u8, u8); 16] = [
    (0, 0),
    (1, 0),
    (1, 0),
    (2, 1),
    (3, 1),
    (4, 1),
    (5, 1),
    (6, 1),
    (7, 1),
    (2, 2),
    (3, 2),
    (4, 2),
    (ANY, 1),
    (ANY, 2),
    (ANY, 3),
    (ANY, 6),
];

/// The degree is in the next byte.
const ANY: u8 = u8::MAX;

/// The kind whose one target is the next state, and takes no bytes.
const ADJACENT: u8 = 1;

/// What a header says.
#[derive(Clone, Copy)]
#[repr(align(8))]
struct StateShape {
    is_final: bool,
    /// Where the labels start: 2 if the degree comes first.
    labels: u8,
    degree: u8,
    target_width: u8,
    rank_width: u8,
}

static SHAPES: [StateShape; 256] = {
    let chain =
        StateShape { is_final: false, labels: 0, degree: 1, target_width: 0, rank_width: 0 };
    let mut shapes = [chain; 256];
    let mut header = GENERAL as usize;
    while header < shapes.len() {
        let kind = header % KINDS.len();
        let (degree, rank_width) = KINDS[kind];
        let target_width = (header >> TARGET_WIDTH_SHIFT & 3) as u8 + 1;
        shapes[header] = StateShape {
            is_final: header as u8 & FINAL != 0 || degree == 0,
            labels: if degree == ANY { 2 } else { 1 },
            degree,
            target_width: if kind == ADJACENT as usize { 0 } else { target_width },
            rank_width,
        };
        header += 1;
    }
    shapes
};

/// How many of the eight bytes in `word`, which start a state, are each a whole state. Such a
/// *chain* reads as the text that it spells.
#[inline(always)]
pub(super) fn chain_len(word: u64) -> u64 {
    ((word & u64::from_le_bytes([GENERAL; 8])).trailing_zeros() / 8).into()
}

#[derive(Clone, Copy)]
pub(super) struct State<'a> {
    bits: Bits<'a>,
    shape: StateShape,
    /// Where the labels start.
    labels: u64,
    pub degree: u64,
}

impl<'a> State<'a> {
    /// The state at byte `at` of a padded section.
    #[inline(always)]
    pub fn at(bits: Bits<'a>, at: u64) -> Self {
        let word = bits.load(at);
        let shape = SHAPES[usize::from(word as u8)];
        let degree =
            select_unpredictable(shape.labels == 2, (word >> 8 & 0xff) + 1, shape.degree.into());
        Self { bits, shape, labels: at.wrapping_add(shape.labels.into()), degree }
    }

    /// Whether a key ends here.
    #[inline(always)]
    pub fn is_final(&self) -> bool {
        self.shape.is_final
    }

    #[inline(always)]
    pub fn label(&self, index: u64) -> u8 {
        self.bits.load(self.labels.wrapping_add(index)) as u8
    }

    /// The transition with this label, if there is one.
    #[inline(always)]
    pub fn find(&self, label: u8) -> Option<u64> {
        const ONES: u64 = u64::MAX / 255;
        let mut first = 0;
        loop {
            let others =
                self.bits.load(self.labels.wrapping_add(first)) ^ (ONES * u64::from(label));
            // A borrow spoils only the bytes after the first zero.
            let zeros = others.wrapping_sub(ONES) & !others & ONES << 7;
            let index = first + u64::from(zeros.trailing_zeros() / 8);
            first += 8;
            if zeros != 0 || first >= self.degree {
                return (index < self.degree).then_some(index);
            }
        }
    }

    /// How many labels are below this one.
    pub fn count_below(&self, label: u8) -> u64 {
        self.count_while(|index| self.label(index) < label)
    }

    /// The transition that leads to the key of this rank, which does not end here.
    #[inline(always)]
    pub fn with_rank(&self, rank: u64) -> u64 {
        self.count_while(|index| self.rank(index) <= rank).saturating_sub(1)
    }

    #[inline(always)]
    fn count_while(&self, holds: impl Fn(u64) -> bool) -> u64 {
        let (mut first, mut len) = (0, self.degree);
        while len > 1 {
            let half = len / 2;
            first = select_unpredictable(holds(first + half), first + half, first);
            len -= half;
        }
        first + u64::from(len == 1 && holds(first))
    }

    #[inline(always)]
    pub fn rank(&self, index: u64) -> u64 {
        let width = u64::from(self.shape.rank_width);
        let at = self.ranks().wrapping_add(index * width).wrapping_sub(width);
        select_unpredictable(index == 0, self.is_final().into(), self.field(at, width))
    }

    /// Where a transition's state starts. The field's low bit says whether it counts back from the
    /// section's end, where the common endings are, or on from this state's.
    #[inline(always)]
    pub fn target(&self, index: u64) -> u64 {
        let width = u64::from(self.shape.target_width);
        let field = self.field(self.labels.wrapping_add(self.degree + index * width), width);
        let rank_bytes = self.degree.saturating_sub(1) * u64::from(self.shape.rank_width);
        let ahead = self.ranks().wrapping_add(rank_bytes).wrapping_add(field >> 1);
        let back = (self.bits.0.len() as u64).wrapping_sub(Bits::PADDING).wrapping_sub(field >> 1);
        select_unpredictable(field & 1 == 0, ahead, back)
    }

    #[inline(always)]
    fn ranks(&self) -> u64 {
        self.labels.wrapping_add(self.degree * (1 + u64::from(self.shape.target_width)))
    }

    #[inline(always)]
    fn field(&self, at: u64, bytes: u64) -> u64 {
        self.bits.load(at) & ((1 << (8 * bytes)) - 1)
    }
}

/// A transition as the builder holds it.
#[derive(Clone, Copy)]
pub(super) struct Transition {
    pub label: u8,
    /// How far before the section's end its state starts.
    pub target: u32,
    /// The keys that it leads to.
    pub keys: u64,
}

/// Appends the bytes of a state that `after` bytes follow. The transitions are in order.
pub(super) fn encode_state(
    is_final: bool,
    transitions: impl ExactSizeIterator<Item = Transition> + Clone,
    after: u32,
    out: &mut Vec<u8>,
) {
    let degree = transitions.len();
    let fields = transitions.clone().map(|Transition { target, .. }| {
        (u64::from(after - target) << 1).min(u64::from(target) << 1 | 1)
    });
    let ranks =
        transitions.clone().take(degree.saturating_sub(1)).scan(u64::from(is_final), |rank, to| {
            *rank += to.keys;
            Some(*rank)
        });
    let bytes = |most: Option<u64>| width_of(most.unwrap_or(0)).div_ceil(8) as u8;
    let (target_width, rank_width) = (bytes(fields.clone().max()), bytes(ranks.clone().last()));
    let labels = transitions.map(|transition| transition.label);
    let is_adjacent = degree == 1 && target_width == 0;
    if is_adjacent && !is_final && labels.clone().all(|label| label < GENERAL) {
        return out.extend(labels);
    }
    let fits = |kind: &u8| {
        let (holds, width) = KINDS[usize::from(*kind)];
        (usize::from(holds) == degree || holds == ANY)
            && (*kind == ADJACENT) == is_adjacent
            && (width == rank_width || (width > rank_width && holds == ANY))
    };
    let kind = (0..KINDS.len() as u8).find(fits).expect("the last kind holds any state");
    let header = GENERAL
        | (FINAL * u8::from(is_final))
        | (target_width.max(1) - 1) << TARGET_WIDTH_SHIFT
        | kind;
    let shape = SHAPES[usize::from(header)];
    out.push(header);
    out.extend((shape.degree == ANY).then(|| (degree - 1) as u8));
    out.extend(labels);
    let mut put = |field: u64, width: u8| {
        out.extend_from_slice(&field.to_le_bytes());
        out.truncate(out.len() - 8 + usize::from(width));
    };
    fields.for_each(|field| put(field, shape.target_width));
    ranks.for_each(|rank| put(rank, shape.rank_width));
}
