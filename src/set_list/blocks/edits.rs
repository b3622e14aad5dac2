//! The `edits` codec of the `compact` layout: each set as a script of edits to an earlier set of its
//! block, its *model*.
//!
//! ```text
//! | where the scripts of sets 4, 8, ... 28 start | a script for each set that has members |
//! script: how far back its model is | the count of edits | edit | edit | ...
//! edit:   members to copy | members to skip | members to insert | the first that is inserted
//! ```
//!
//! What is left after the last edit is copied. A script without a model only inserts. Inserted values
//! do not depend on the model, so a query follows one index down the chain and decodes no list.
//! A chain has three sets at most, and a script [`MOST_EDITS`], which bounds the work.

use super::totals::{BLOCK_SETS, Totals};
use crate::bits::{Bits, Cpu, DecodeBuffer, dispatch};

pub(super) const MOST_EDITS: u64 = 255;
/// How many models a set may rest on, one behind another.
pub(super) const MOST_DEPTH: usize = 2;
/// The script of every so many sets is found at once.
pub(super) const MARKED_SETS: u32 = 4;
pub(super) const MARKS: u32 = BLOCK_SETS as u32 / MARKED_SETS - 1;
/// The bits that each step of a gap's length stands for.
pub(super) const GAP_STEP: u32 = 3;
/// The most members that a bit may stand for, so that a small file cannot claim a huge set.
pub(super) const MOST_MEMBERS_A_BIT: u64 = 16;

/// One set of a block of scripts.
#[derive(Clone, Copy)]
pub(in crate::set_list) struct Edited {
    pub(super) sizes: Totals,
    /// The byte where the block starts.
    pub(super) at: u64,
    pub(super) mark_width: u32,
    pub(super) set: u64,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Edit {
    pub copy: u64,
    pub skip: u64,
    pub insert: u64,
    pub first: u64,
}

/// Inserted lengths are stored in this order: most edits insert one member.
pub(super) fn swap_none_and_one(len: u64) -> u64 {
    len ^ u64::from(len < 2)
}

/// A place in one script.
#[derive(Clone, Copy, Default)]
struct Script {
    at: u64,
    set: u64,
    /// How many sets back the model is, or 0.
    back: u64,
    edits_left: u64,
    /// The members that no edit so far has given.
    members_left: u64,
    /// The value after the last that was inserted, or 0.
    next_free: u64,
}

impl Script {
    #[inline(always)]
    fn new(bits: Bits<'_>, at: u64, set: u64, len: u64) -> Self {
        let mut script = Self { at, set, members_left: len, ..Self::default() };
        if len > 0 {
            script.back = script.count(bits);
            script.edits_left =
                if script.back == 0 { MOST_EDITS } else { script.count(bits).min(MOST_EDITS) };
        }
        script
    }

    /// Reads Elias's gamma code.
    #[inline(always)]
    fn count(&mut self, bits: Bits<'_>) -> u64 {
        let window = bits.window(self.at);
        let width = (window | 1 << 27).trailing_zeros();
        self.at += u64::from(2 * width + 1);
        (window >> (width + 1) & ((1 << width) - 1)) + (1 << width) - 1
    }

    /// Reads a count of steps in unary, and then so many steps' bits.
    #[inline(always)]
    fn gap(&mut self, bits: Bits<'_>) -> u64 {
        let window = bits.window(self.at);
        let steps = (window | 1 << 13).trailing_zeros() + 1;
        self.at += u64::from(steps * (GAP_STEP + 1));
        window >> steps & ((1 << (steps * GAP_STEP)) - 1)
    }

    #[inline(always)]
    fn next(&mut self, bits: Bits<'_>) -> Option<Edit> {
        if self.edits_left == 0 || self.members_left == 0 {
            return None;
        }
        self.edits_left -= 1;
        let mut edit = Edit { insert: 1, ..Edit::default() };
        if self.back > 0 {
            (edit.copy, edit.skip) = (self.count(bits), self.count(bits));
            edit.insert = swap_none_and_one(self.count(bits));
        } else if self.members_left > 1 {
            edit.insert += self.count(bits);
        }
        if edit.insert > 0 {
            let gap = self.gap(bits);
            let from_set = self.set.wrapping_add((gap >> 1) ^ (gap & 1).wrapping_neg());
            edit.first =
                if self.next_free == 0 { from_set } else { self.next_free.wrapping_add(gap) };
            self.next_free = edit.first.wrapping_add(edit.insert);
        }
        self.members_left = self.members_left.saturating_sub(edit.copy + edit.insert);
        Some(edit)
    }
}

impl Edited {
    /// The script of `set`, which is in this block.
    #[inline(always)]
    fn script(&self, cpu: Cpu, bits: Bits<'_>, set: u64) -> Script {
        let (number, width) = ((set % BLOCK_SETS) as u32, self.mark_width & 31);
        let (marks_at, mark) = ((self.at + self.sizes.lows_size()) * 8, number / MARKED_SETS);
        let mut at = marks_at + u64::from(MARKS * width);
        if mark > 0 {
            at += bits.narrow(marks_at + u64::from((mark - 1) * width), width);
        }
        let mut current = set - u64::from(number % MARKED_SETS);
        loop {
            let (_, len) = self.sizes.get(cpu, bits, self.at, (current % BLOCK_SETS) as u32);
            let mut script = Script::new(bits, at, current, len);
            if current == set {
                return script;
            }
            while script.next(bits).is_some() {}
            (at, current) = (script.at, current + 1);
        }
    }

    /// The scripts of this set, of its model and so on. Past the last they are empty.
    #[inline(always)]
    fn chain(&self, cpu: Cpu, bits: Bits<'_>) -> [Script; MOST_DEPTH + 1] {
        let (mut chain, mut set) = ([Script::default(); _], self.set);
        for script in &mut chain {
            *script = self.script(cpu, bits, set);
            if script.back == 0 {
                break;
            }
            set = set.wrapping_sub(script.back);
        }
        chain
    }

    #[inline(never)]
    pub fn get(self, bits: Bits<'_>, mut index: u64) -> u64 {
        dispatch(
            #[inline(always)]
            move |cpu| {
                let mut set = self.set;
                for _ in 0..=MOST_DEPTH {
                    let (mut script, mut in_model) = (self.script(cpu, bits, set), 0);
                    while let Some(edit) = script.next(bits).filter(|edit| edit.copy <= index) {
                        index -= edit.copy;
                        if index < edit.insert {
                            return edit.first.wrapping_add(index);
                        }
                        (index, in_model) = (index - edit.insert, in_model + edit.copy + edit.skip);
                    }
                    (set, index) = (set.wrapping_sub(script.back), index.wrapping_add(in_model));
                }
                0
            },
        )
    }

    #[inline(never)]
    pub fn find(self, bits: Bits<'_>, value: u64) -> Option<u64> {
        dispatch(
            #[inline(always)]
            move |cpu| {
                let mut found = None;
                for script in self.chain(cpu, bits).into_iter().rev() {
                    found = find_in(script, bits, value, found);
                }
                found
            },
        )
    }

    /// Decodes `count` members from index `from`.
    #[inline(never)]
    pub fn decode(self, bits: Bits<'_>, from: u64, count: u64, out: &mut DecodeBuffer<'_>) {
        let chain = dispatch(
            #[inline(always)]
            move |cpu| self.chain(cpu, bits),
        );
        let mut chain = chain.map(|script| (script, Edit::default()));
        advance(&mut chain, bits, from, None);
        advance(&mut chain, bits, count, Some(out));
    }
}

/// The index of `value` in a script's set, given its index in the model.
#[inline(always)]
fn find_in(
    mut script: Script,
    bits: Bits<'_>,
    value: u64,
    mut in_model: Option<u64>,
) -> Option<u64> {
    let mut index = 0;
    while let Some(Edit { copy, skip, insert, first }) = script.next(bits) {
        if let Some(along) = in_model.filter(|&along| along < copy) {
            return Some(index + along);
        }
        if value.wrapping_sub(first) < insert {
            return Some(index + copy + value.wrapping_sub(first));
        }
        in_model = in_model.and_then(|along| along.checked_sub(copy + skip));
        index += copy + insert;
    }
    in_model.filter(|&along| along < script.members_left).map(|along| index + along)
}

/// Passes `count` members of the first set of `chain`, and gives them to `out` if there is one.
/// Each script comes with what is left of its current edit.
fn advance(
    chain: &mut [(Script, Edit)],
    bits: Bits<'_>,
    mut count: u64,
    mut out: Option<&mut DecodeBuffer<'_>>,
) {
    let [(script, edit), models @ ..] = chain else { return };
    while count > 0 {
        if edit.copy == 0 && edit.insert == 0 {
            advance(models, bits, edit.skip, None);
            let Some(next) = script.next(bits) else {
                edit.skip = 0;
                return advance(models, bits, count, out);
            };
            *edit = next;
        }
        let copied = edit.copy.min(count);
        let inserted = edit.insert.min(count - copied);
        if copied > 0 {
            advance(models, bits, copied, out.as_deref_mut());
        }
        if let Some(out) = &mut out {
            (0..inserted).for_each(|along| out.push(edit.first.wrapping_add(along)));
        }
        (edit.copy, edit.insert) = (edit.copy - copied, edit.insert - inserted);
        (edit.first, count) = (edit.first.wrapping_add(inserted), count - copied - inserted);
    }
}
