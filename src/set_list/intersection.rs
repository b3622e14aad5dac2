//! The members that two sets share, found without decoding most of the larger one.

use std::hint::select_unpredictable;

use super::SetList;
use super::blocks::CHUNK_LEN;
use crate::bits::{Decoded, last_at_most};

impl SetList {
    /// Appends the members that the sets `a` and `b` share, ascending.
    pub(crate) fn intersect(&self, a: u64, b: u64, shared: &mut Vec<u64>) {
        let [(few_len, few), (many_len, many)] = {
            let (a, b) = ((self.size(a), a), (self.size(b), b));
            select_unpredictable(a.0 <= b.0, [a, b], [b, a])
        };
        if few_len == 0 {
            return;
        }
        // Where most chunks of the larger set are wanted by nobody, their heads are searched.
        let skips = many_len / CHUNK_LEN > few_len;
        let (mut few, mut many) = (self.members(few), self.members(many));
        let (mut wanted, mut step) = (few.next_step_from(0, false), &[][..]);
        while let Some(&value) = wanted.first() {
            let Some(&last) = step.last().filter(|&&last| last >= value) else {
                step = many.next_step_from(value, skips);
                if step.is_empty() {
                    return;
                }
                continue;
            };
            if many_len <= step.len() as u64 && few_len <= wanted.len() as u64 {
                return keep_members(wanted, step, shared);
            }
            let (within, later) =
                wanted.split_at(1 + wanted[1..].partition_point(|&other| other <= last));
            keep_members(within, step, shared);
            wanted = if later.is_empty() { few.next_step_from(0, false) } else { later };
        }
    }
}

/// Appends each of `wanted` that is in `step`. The searches have no branch, so they overlap.
#[inline(always)]
fn keep_members(wanted: &[u64], step: &[u64], shared: &mut Vec<u64>) {
    let mut found = Decoded::new();
    found.fill(|found| {
        for &value in wanted {
            let member = |index: u64| step[(index as usize).min(step.len() - 1)];
            let nearest = member(last_at_most(step.len() as u64, value, member));
            found.push_first([value], usize::from(nearest == value));
        }
    });
    shared.extend_from_slice(found.values());
}
