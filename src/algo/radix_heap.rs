//! A queue whose keys never go below the last that it gave (Ahuja, Mehlhorn, Orlin and Tarjan).
//!
//! An entry lies in the bucket of the highest bit in which its key differs from the floor. So the lowest buckets
//! together are a window of keys, of any width that is a power of two.

/// A key and its item.
type Keyed = [u64; 2];

pub(super) struct RadixHeap {
    floor: u64,
    buckets: [Vec<Keyed>; 65],
    /// A bit for each bucket that has entries.
    filled: u128,
    len: usize,
    /// How many entries the last pruning left.
    pruned_len: usize,
}

impl RadixHeap {
    pub fn new() -> Self {
        Self { floor: 0, buckets: [const { Vec::new() }; _], filled: 0, len: 0, pruned_len: 0 }
    }

    #[inline(always)]
    pub fn push(&mut self, entry: Keyed) {
        let bucket = u64::BITS - (entry[0] ^ self.floor).leading_zeros();
        self.buckets[bucket as usize].push(entry);
        (self.filled, self.len) = (self.filled | 1 << bucket, self.len + 1);
    }

    /// Moves out the entries whose keys differ from the least in only their low `bits`, which may depend on that key.
    #[inline]
    pub fn pop_window(&mut self, bits: impl Fn(u64) -> u32, out: &mut Vec<Keyed>) {
        let lowest = self.filled.trailing_zeros();
        let Some(first) = self.buckets.get_mut(lowest as usize) else { return };
        let least = first.iter().fold(u64::MAX, |least, entry| least.min(entry[0]));
        let bits = bits(least);
        if lowest > bits {
            let mut moved = std::mem::take(first);
            self.floor = least >> bits << bits;
            (self.filled, self.len) = (self.filled ^ 1 << lowest, self.len - moved.len());
            moved.drain(..).for_each(|entry| self.push(entry));
            self.buckets[lowest as usize] = moved;
        }
        while let bucket = self.filled.trailing_zeros()
            && bucket <= bits
        {
            let entries = &mut self.buckets[bucket as usize];
            (self.filled, self.len) = (self.filled ^ 1 << bucket, self.len - entries.len());
            out.append(entries);
        }
    }

    /// Drops entries, if there are more than `allowed` and twice as many as it last kept.
    pub fn prune(&mut self, allowed: usize, keeps: impl Fn(Keyed) -> bool) {
        if self.len <= allowed.max(2 * self.pruned_len) {
            return;
        }
        (self.filled, self.len) = (0, 0);
        for (entries, bucket) in self.buckets.iter_mut().zip(0..) {
            entries.retain(|&entry| keeps(entry));
            self.filled |= u128::from(!entries.is_empty()) << bucket;
            self.len += entries.len();
        }
        self.pruned_len = self.len;
    }
}
