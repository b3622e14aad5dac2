//! Decodes a whole block, for a pass: its totals are read once, and most codecs need not know
//! where one set ends.

use super::chunk::CHUNK_LEN;
use super::directory::BlockCodec;
use super::list::List;
use super::stored_set::StoredSet;
use super::totals::{BLOCK_SETS, Starts, Totals};
use super::view::{Blocks, Slot};
use crate::bits::{Cpu, DecodeBuffer, Decoded};

impl Blocks {
    /// Appends the members of the block that starts with `set`, unless they are more than `most`
    /// or its bytes are damaged.
    #[inline(always)]
    pub fn append_block<'a>(
        &self,
        cpu: Cpu,
        set: u64,
        most: u64,
        members: &mut Vec<u64>,
        starts: &'a mut Decoded,
    ) -> Option<&'a Starts> {
        let row = self.row(set)?;
        let starts = row.sizes.all(cpu, self.bits(), row.at, starts)?;
        let (all, before) = (starts[BLOCK_SETS as usize], members.len());
        // With no early way out, this compares several at once.
        let is_sorted = starts.array_windows().fold(true, |so_far, [a, b]| so_far & (a <= b));
        if all > most || !is_sorted {
            return None;
        }
        let whole = Slot { row, set, start: 0, len: all };
        DecodeBuffer::extend(
            members,
            all as usize,
            #[inline(always)]
            |out| self.decode_block(cpu, whole, starts, out),
        );
        if (members.len() - before) as u64 == all {
            return Some(starts);
        }
        members.truncate(before);
        None
    }

    #[inline(always)]
    fn decode_block(
        &self,
        cpu: Cpu,
        whole @ Slot { row, len: all, .. }: Slot,
        starts: &Starts,
        out: &mut DecodeBuffer<'_>,
    ) {
        let bits = self.bits();
        match row.codec {
            BlockCodec::Fixed | BlockCodec::Runs => self.decode_set(cpu, whole, out),
            BlockCodec::Split => {
                for start in (0..all).step_by(64) {
                    self.locate(cpu, Slot { start, len: all - start, ..whole })
                        .decode(cpu, bits, 0, 0, out);
                }
            }
            BlockCodec::Lists => {
                let StoredSet::List(first) = self.locate(cpu, whole) else { return };
                let spans_at = row.at + row.sizes.lows_size();
                let spans = Totals { highs: bits.load(spans_at), low_width: row.params & 63 };
                let mut decoded = Decoded::new();
                let Some(spans) = spans.all(cpu, bits, spans_at + 8, &mut decoded) else { return };
                let mut filled = 0u32;
                for number in 0..BLOCK_SETS as usize {
                    filled |= u32::from(starts[number] < starts[number + 1]) << number;
                }
                while filled != 0 {
                    let number = filled.trailing_zeros() as usize % BLOCK_SETS as usize;
                    filled &= filled - 1;
                    let list = List {
                        at: first.at.wrapping_add(spans[number]),
                        size: spans[number + 1].wrapping_sub(spans[number]),
                        len: (starts[number + 1] - starts[number]).min(all),
                        ..first
                    };
                    if list.len <= CHUNK_LEN {
                        list.lone_chunk(bits).decode(cpu, bits, out);
                        continue;
                    }
                    let table = list.table();
                    for number in 0..list.len.div_ceil(CHUNK_LEN) {
                        table.chunk(bits, number).decode(cpu, bits, out);
                    }
                }
            }
            BlockCodec::Shared | BlockCodec::Edits => {
                for (&[start, end], set) in starts.array_windows().zip(whole.set..) {
                    self.decode_set(
                        cpu,
                        Slot { row, set, start, len: end.saturating_sub(start) },
                        out,
                    );
                }
            }
        }
    }

    #[inline(always)]
    fn decode_set(&self, cpu: Cpu, slot: Slot, out: &mut DecodeBuffer<'_>) {
        let (stored, mut from) = (self.locate(cpu, slot), 0);
        while from < slot.len {
            let before = out.len();
            stored.decode(cpu, self.bits(), from, slot.len - from, out);
            match out.len() - before {
                0 => return,
                count => from += count as u64,
            }
        }
    }
}
