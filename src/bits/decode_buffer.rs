//! A buffer for decoded values that is not cleared first, since that would cost as much as a short list.

use std::mem::MaybeUninit;

/// Takes values at its end. What does not fit is dropped, which only damaged bytes cause.
pub(crate) struct DecodeBuffer<'a> {
    slots: &'a mut [MaybeUninit<u64>],
    /// So many slots at the front have been written.
    len: usize,
}

impl DecodeBuffer<'_> {
    /// What one step of any decoder needs: up to 56 values, and what it writes past them.
    pub const STEP: usize = 72;

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn push(&mut self, value: u64) {
        self.push_first([value], 1);
    }

    /// Writes all of `values`, which takes no branch, and keeps the first `count`.
    #[inline(always)]
    pub fn push_first<const N: usize>(&mut self, values: [u64; N], count: usize) {
        match self.slots.get_mut(self.len..).and_then(<[_]>::first_chunk_mut) {
            Some(slots) => {
                *slots = values.map(MaybeUninit::new);
                self.len += count.min(N);
            }
            None => std::hint::cold_path(),
        }
    }

    /// Lends a copy, for a call that is not inlined, so that this room can stay in registers.
    #[inline(always)]
    pub fn lend(&mut self, fill: impl FnOnce(&mut DecodeBuffer<'_>)) {
        let mut copy = DecodeBuffer { slots: self.slots, len: self.len };
        fill(&mut copy);
        self.len = copy.len;
    }

    /// The values from index `start` on.
    #[inline(always)]
    #[expect(unsafe_code)]
    pub fn values_from(&mut self, start: usize) -> &mut [u64] {
        // SAFETY: the first `len` slots have been written.
        unsafe { self.slots[start.min(self.len)..self.len].assume_init_mut() }
    }

    /// Lends room for `count` more values at the end of `values`.
    #[inline(always)]
    #[expect(unsafe_code)]
    pub fn extend<R>(
        values: &mut Vec<u64>,
        count: usize,
        fill: impl FnOnce(&mut DecodeBuffer<'_>) -> R,
    ) -> R {
        values.reserve(count + Self::STEP);
        let mut room = DecodeBuffer { slots: values.spare_capacity_mut(), len: 0 };
        let (result, added) = (fill(&mut room), room.len);
        // SAFETY: the room has written that much of the spare capacity.
        unsafe { values.set_len(values.len() + added) };
        result
    }
}

/// The values of one step, on the stack.
///
/// The compiler clears unwritten bytes that touch zeros. So padding comes before the slots, and
/// nothing should follow them.
#[derive(Clone)]
#[repr(C)]
pub(crate) struct Decoded {
    len: u32,
    slots: [MaybeUninit<u64>; DecodeBuffer::STEP],
}

impl Decoded {
    #[inline(always)]
    pub fn new() -> Self {
        Self { slots: [MaybeUninit::uninit(); _], len: 0 }
    }

    /// Replaces the values.
    #[inline(always)]
    pub fn fill<R>(&mut self, fill: impl FnOnce(&mut DecodeBuffer<'_>) -> R) -> R {
        let mut room = DecodeBuffer { slots: &mut self.slots, len: 0 };
        let result = fill(&mut room);
        self.len = room.len as u32;
        result
    }

    #[inline(always)]
    #[expect(unsafe_code)]
    pub fn values(&self) -> &[u64] {
        // SAFETY: a room over these slots has written the first `len`.
        unsafe { self.slots.get_unchecked(..self.len as usize).assume_init_ref() }
    }
}
