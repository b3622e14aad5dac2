//! Whole sets at a time, into a buffer: for passes and searches.

use std::ops::Range;

use super::blocks::BLOCK_SETS;
use super::decoded::{DecodedSets, PickLimits, PickedLists};
use super::view::{Form, SetList};
use crate::bits::{Cpu, DecodeBuffer, Decoded, dispatch};

/// A block with more members is read a set at a time, so that a buffer holds one hub at most.
const LARGEST_BLOCK: u64 = 1 << 16;

/// What is left of a pass over a list.
#[derive(Clone, Debug)]
pub(crate) struct Pass {
    pub sets: Range<u64>,
    /// The members that may yet come. Damaged sizes must not add up to more than all.
    left: u64,
    /// If a set may come in parts: the index of the first member of the next set that is yet to come.
    from: Option<u64>,
}

impl Pass {
    /// Lets a set go on in the next read, so that no buffer holds a hub.
    pub fn in_parts(self) -> Self {
        Self { from: Some(0), ..self }
    }

    /// Counts members that were read, and ends the pass if they were too many.
    fn spend(&mut self, members: usize) {
        match self.left.checked_sub(members as u64) {
            Some(left) => self.left = left,
            None => self.sets = 0..0,
        }
    }
}

impl SetList {
    pub(crate) fn pass(&self, sets: Range<u64>) -> Pass {
        Pass { sets: sets.start..sets.end.min(self.len()), left: self.member_count(), from: None }
    }

    /// Replaces `out` by the next sets of `pass`. It is empty only at the end.
    pub(crate) fn read(&self, pass: &mut Pass, out: &mut DecodedSets) {
        out.clear();
        dispatch(
            #[inline(always)]
            |cpu| {
                while !pass.sets.is_empty() && !out.is_full() {
                    self.read_more(cpu, pass, out);
                }
            },
        );
        pass.spend(out.members.len());
    }

    #[inline(always)]
    fn read_more(&self, cpu: Cpu, pass: &mut Pass, out: &mut DecodedSets) {
        if let Some(from @ 1..) = pass.from {
            return self.read_step(pass, from, out);
        }
        let (first, before) = (pass.sets.start, out.members.len());
        let mut starts = Decoded::new();
        if let Form::Blocks(blocks) = &self.form
            && first.is_multiple_of(BLOCK_SETS)
            && pass.sets.end - first >= BLOCK_SETS
            && let Some(starts) = blocks.append_block(
                cpu,
                first,
                LARGEST_BLOCK.min(pass.left),
                &mut out.members,
                &mut starts,
            )
        {
            // Whether a set has members is a toss-up.
            let mut count = out.ends.len();
            out.ends.resize(count + BLOCK_SETS as usize, (0, 0));
            let ends = &mut out.ends[..];
            for (&[start, end], set) in starts.array_windows().zip(first..) {
                ends[count] = (set, before + end as usize);
                count += usize::from(start < end);
            }
            out.ends.truncate(count);
            pass.sets.start += BLOCK_SETS;
            return;
        }
        if let Form::Grid(grid) = &self.form
            && let Some(count) =
                grid.append_sets(cpu, pass.sets.clone(), LARGEST_BLOCK.min(pass.left), out)
        {
            pass.sets.start += count;
            return;
        }
        let set = match self.form {
            Form::Blocks(_) | Form::Grid(_) => first,
            Form::Flat(_) | Form::Sparse(_) => self.next_filled(first).unwrap_or(u64::MAX),
        };
        if set < pass.sets.end && pass.from.is_some() {
            pass.sets.start = set;
            return self.read_step(pass, 0, out);
        }
        pass.sets.start = set.saturating_add(1);
        if set < pass.sets.end {
            self.members(set).for_each(|member| out.members.push(member));
            out.close(set);
        }
    }

    /// Appends the step of the next set that starts at index `from`.
    fn read_step(&self, pass: &mut Pass, from: u64, out: &mut DecodedSets) {
        let mut step = Decoded::new();
        let goes_on = self.decode_step(pass.sets.start, from, &mut step);
        out.members.extend_from_slice(step.values());
        out.close(pass.sets.start);
        pass.from = Some(if goes_on { from + step.values().len() as u64 } else { 0 });
        pass.sets.start += u64::from(!goes_on);
    }

    /// Appends the first of `sets`, and further ones until there are enough members or sets.
    pub(crate) fn append(
        &self,
        sets: &[u64],
        PickLimits { enough, each }: PickLimits,
        out: &mut PickedLists,
    ) {
        /// So many sets take longer than a load from memory.
        const AHEAD: usize = 8;
        dispatch(
            #[inline(always)]
            move |cpu| {
                let (mut taken, mut from) = (0, 0);
                let PickedLists { members, ends } = out;
                while let Some(&set) = sets.get(taken) {
                    if let (Form::Blocks(blocks), Some(&later)) =
                        (&self.form, sets.get(taken + 2 * AHEAD))
                    {
                        blocks.prefetch_ahead(cpu, sets[taken + AHEAD], later);
                    }
                    let (left, count) = DecodeBuffer::extend(
                        members,
                        0,
                        #[inline(always)]
                        |room| (self.decode(cpu, set, from, room), room.len() as u64),
                    );
                    from += count;
                    if !(1..left).contains(&count) || from >= self.member_count().min(each as u64) {
                        ends.push(members.len());
                        (taken, from) = (taken + 1, 0);
                        if members.len().max(taken) > enough {
                            break;
                        }
                    }
                }
            },
        )
    }
}
