//! External merge sort of byte-string keys with values, where a key's last value wins.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::ops::Range;

use rayon::prelude::*;

use super::sorter::{PARALLEL_LEN, sort_in_parallel};
use super::{FAN_IN, Spool, Tape, TapeReader};
use crate::error::{Error, Result};
use crate::options::{BuildOptions, CancelFlag};

/// Keys that still tie after this many heads are compared whole.
const HEAD_ROUNDS: u32 = 6;
/// Fewer keys than this are compared whole too: caching their heads would cost more.
const LEAST_FOR_HEADS: usize = 16;

/// Takes entries in any order and gives back each key once, in byte order.
pub(crate) struct EntrySorter {
    bytes: Vec<u8>,
    spans: Vec<Span>,
    spool: Spool<u8>,
    runs: Vec<Range<u64>>,
    spilled: u64,
    longest_key: usize,
    conflicts: u64,
    /// Each key in the buffer is above the one before, so there is nothing to sort.
    ascends: bool,
    options: BuildOptions,
}

/// Where an entry lies in the buffer. `head` caches eight bytes of the key while sorting.
#[derive(Clone, Copy)]
struct Span {
    head: u64,
    start: usize,
    key_len: u32,
    value_len: u32,
}

impl Span {
    fn key(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start..][..self.key_len as usize]
    }

    fn value(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start + self.key_len as usize..][..self.value_len as usize]
    }
}

impl EntrySorter {
    pub fn new(options: &BuildOptions) -> Self {
        Self {
            bytes: Vec::new(),
            spans: Vec::new(),
            spool: Spool::new(options),
            runs: Vec::new(),
            spilled: 0,
            longest_key: 1,
            conflicts: 0,
            ascends: true,
            options: options.clone(),
        }
    }

    /// Keeps to these options from the next entry on.
    pub fn set_options(&mut self, options: &BuildOptions) {
        self.options = options.clone();
        self.spool.set_options(options);
    }

    pub fn push(&mut self, key: &[u8], value: &[u8]) -> Result<()> {
        let (Ok(key_len), Ok(value_len)) = (key.len().try_into(), value.len().try_into()) else {
            return Err(Error::invalid("a key or a value must be shorter than 4 GiB"));
        };
        self.options.cancel.check()?;
        // A quarter of the budget, since a vector may hold twice what it uses.
        if self.bytes.len() + size_of_val(&self.spans[..]) > self.options.memory / 4 {
            self.spill_run()?;
        }
        self.longest_key = self.longest_key.max(key.len());
        self.ascends =
            self.ascends && self.spans.last().is_none_or(|last| last.key(&self.bytes) < key);
        self.spans.push(Span { head: 0, start: self.bytes.len(), key_len, value_len });
        self.bytes.extend_from_slice(key);
        self.bytes.extend_from_slice(value);
        Ok(())
    }

    pub fn finish(mut self) -> Result<Entries> {
        let cancel = self.options.cancel.clone();
        if self.runs.is_empty() {
            self.sort()?;
            let (len, tape) = (self.spans.len() as u64, Tape::from(Vec::new()));
            let Self { bytes, spans, conflicts, .. } = self;
            return Ok(Entries { bytes, spans, tape, len, conflicts, cancel });
        }
        self.spill_run()?;
        drop((self.bytes, self.spans));
        let on_tape = |tape, len| Entries {
            bytes: Vec::new(),
            spans: Vec::new(),
            tape,
            len,
            conflicts: 0,
            cancel: cancel.clone(),
        };
        let mut entries = on_tape(self.spool.finish()?, self.spilled);
        let mut runs = self.runs;
        // A merge holds a key of each run, in a vector that may be twice its size.
        let fan_in = (self.options.memory / 4 / self.longest_key).clamp(2, FAN_IN);
        while runs.len() > 1 {
            let (mut merged, mut len) = (Spool::new(&self.options), 0);
            runs = (runs.chunks(fan_in))
                .map(|group| {
                    let start = merged.len();
                    len += merge(&entries.tape, group, &mut merged, &mut self.conflicts)?;
                    Ok(start..merged.len())
                })
                .collect::<Result<_>>()?;
            entries = on_tape(merged.finish()?, len);
        }
        Ok(Entries { conflicts: self.conflicts, ..entries })
    }

    /// Puts the buffer in order, and keeps the last entry of each key.
    fn sort(&mut self) -> Result<()> {
        let Self { spans, bytes, options: BuildOptions { cancel, .. }, .. } = self;
        if !self.ascends {
            sort_spans(spans, bytes, HEAD_ROUNDS, cancel)?;
            spans.dedup_by(|later, kept| {
                let is_same = !cancel.is_set() && later.key(bytes) == kept.key(bytes);
                self.conflicts += u64::from(is_same && later.value(bytes) != kept.value(bytes));
                *kept = if is_same { *later } else { *kept };
                is_same
            });
            cancel.check()?;
            self.ascends = true;
        }
        Ok(())
    }

    fn spill_run(&mut self) -> Result<()> {
        self.sort()?;
        let start = self.spool.len();
        for span in &self.spans {
            self.options.cancel.check()?;
            write_entry(&mut self.spool, span.key(&self.bytes), span.value(&self.bytes));
        }
        self.spilled += self.spans.len() as u64;
        self.runs.push(start..self.spool.len());
        self.bytes.clear();
        self.spans.clear();
        self.bytes.shrink_to(self.options.memory / 2);
        self.spans.shrink_to(self.options.memory / 2 / size_of::<Span>());
        self.spool.check()
    }
}

/// Sorts by key and then by arrival. Each of `rounds` sorts on the eight bytes after the prefix
/// that all keys share, which spares most comparisons their cache misses.
fn sort_spans(spans: &mut [Span], bytes: &[u8], rounds: u32, cancel: &CancelFlag) -> Result<()> {
    let threads = rayon::current_num_threads();
    if spans.len() < LEAST_FOR_HEADS || rounds == 0 {
        // An empty entry starts where the next one does, and came before it.
        let place = |span: &Span| (span.key(bytes), span.start, span.value_len);
        return sort_in_parallel(
            spans,
            threads,
            &|a: &Span, b: &Span| place(a).cmp(&place(b)),
            cancel,
        );
    }
    let first = spans[0].key(bytes);
    let shared = cancel.until_set(&*spans).fold(first.len(), |shared, span| {
        first[..shared].iter().zip(span.key(bytes)).take_while(|(a, b)| a == b).count()
    });
    for span in &mut *spans {
        cancel.check()?;
        let mut head = [0; 8];
        head.iter_mut().zip(&span.key(bytes)[shared..]).for_each(|(to, from)| *to = *from);
        span.head = u64::from_be_bytes(head);
    }
    sort_in_parallel(spans, threads, &|a: &Span, b: &Span| a.head.cmp(&b.head), cancel)?;
    let same_head = |a: &Span, b: &Span| a.head == b.head;
    let sort_ties = |ties: &mut [Span]| sort_spans(ties, bytes, rounds - 1, cancel);
    if spans.len() < PARALLEL_LEN {
        spans.chunk_by_mut(same_head).try_for_each(sort_ties)
    } else {
        spans.par_chunk_by_mut(same_head).try_for_each(sort_ties)
    }
}

fn write_entry(out: &mut Spool<u8>, key: &[u8], value: &[u8]) {
    out.extend(&(key.len() as u64 | (value.len() as u64) << 32).to_le_bytes());
    out.extend(key);
    out.extend(value);
}

/// Appends the merge of `runs` to `out`, and returns how many entries it has.
fn merge(
    tape: &Tape<u8>,
    runs: &[Range<u64>],
    out: &mut Spool<u8>,
    conflicts: &mut u64,
) -> Result<u64> {
    let mut readers: Vec<_> = runs.iter().map(|run| tape.range(run.clone())).collect();
    // Among equal keys the latest run comes first. Values stay on the tape until they are needed.
    let mut heads = BinaryHeap::new();
    for (run, reader) in readers.iter_mut().enumerate() {
        let mut key = Vec::new();
        if let Some(value_len) = read_key(reader, &mut key)? {
            heads.push((Reverse(key), run, value_len));
        }
    }
    let ([mut last_key, mut last_value, mut value], mut len) = (<[Vec<u8>; 3]>::default(), 0);
    while let Some(mut head) = heads.peek_mut() {
        let (Reverse(key), run, value_len) = &mut *head;
        value.resize(*value_len, 0);
        readers[*run].read_exact(&mut value)?;
        if len == 0 || *key != last_key {
            write_entry(out, key, &value);
            std::mem::swap(key, &mut last_key);
            len += 1;
        } else {
            *conflicts += u64::from(value != last_value);
        }
        std::mem::swap(&mut value, &mut last_value);
        match read_key(&mut readers[*run], key)? {
            Some(next_len) => *value_len = next_len,
            None => drop(PeekMut::pop(head)),
        }
    }
    Ok(len)
}

/// Reads the next key, and returns the length of the value that follows it.
fn read_key(reader: &mut TapeReader<'_, u8>, key: &mut Vec<u8>) -> Result<Option<usize>> {
    let mut lengths = [0; 8];
    if !reader.read_exact(&mut lengths)? {
        return Ok(None);
    }
    let lengths = u64::from_le_bytes(lengths);
    key.resize(lengths as u32 as usize, 0);
    reader.read_exact(key)?;
    Ok(Some((lengths >> 32) as usize))
}

/// Distinct keys in byte order with their values, to be read any number of times.
pub(crate) struct Entries {
    /// They are in the sorter's buffer if it never spilled, and otherwise on the tape.
    bytes: Vec<u8>,
    spans: Vec<Span>,
    tape: Tape<u8>,
    len: u64,
    /// How often a key was seen again with another value.
    pub conflicts: u64,
    cancel: CancelFlag,
}

impl Entries {
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn reader(&self) -> EntryReader<'_> {
        let (spans, tape) = (self.spans.iter(), self.tape.reader());
        EntryReader { entries: self, spans, tape, key: Vec::new(), value: Vec::new() }
    }
}

pub(crate) struct EntryReader<'a> {
    entries: &'a Entries,
    spans: std::slice::Iter<'a, Span>,
    tape: TapeReader<'a, u8>,
    key: Vec<u8>,
    value: Vec<u8>,
}

impl EntryReader<'_> {
    #[inline]
    pub fn next(&mut self) -> Result<Option<(&[u8], &[u8])>> {
        if let Some(span) = self.spans.next() {
            let Entries { bytes, cancel, .. } = self.entries;
            return cancel.check().map(|()| Some((span.key(bytes), span.value(bytes))));
        }
        let Some(value_len) = read_key(&mut self.tape, &mut self.key)? else { return Ok(None) };
        self.value.resize(value_len, 0);
        self.tape.read_exact(&mut self.value)?;
        Ok(Some((&self.key, &self.value)))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn the_last_value_of_a_key_wins_under_any_budget() {
        for memory in [0, 1 << 30] {
            let mut rng = fastrand::Rng::with_seed(2);
            let mut word = |most| (0..rng.usize(..most)).map(|_| rng.u8(..3)).collect::<Vec<_>>();
            let mut sorter = EntrySorter::new(&BuildOptions::new().memory(memory));
            let mut model = BTreeMap::new();
            for _ in 0..200_000 {
                let (key, value) = (word(12), word(3));
                sorter.push(&key, &value).unwrap();
                model.insert(key, value);
            }
            let entries = sorter.finish().unwrap();
            assert_eq!(entries.len(), model.len() as u64);
            assert!(entries.conflicts > 0 && entries.conflicts < 200_000 - entries.len());
            let mut reader = entries.reader();
            for (key, value) in &model {
                assert_eq!(reader.next().unwrap(), Some((&key[..], &value[..])));
            }
            assert_eq!(reader.next().unwrap(), None);
        }
    }

    #[test]
    fn entries_in_memory_are_not_read_once_cancelled() {
        let flag = std::sync::Arc::default();
        let mut sorter = EntrySorter::new(&BuildOptions::new().cancel_when(Clone::clone(&flag)));
        sorter.push(b"a", b"").unwrap();
        let entries = sorter.finish().unwrap();
        flag.store(true, std::sync::atomic::Ordering::Relaxed);
        assert!(matches!(entries.reader().next(), Err(Error::Cancelled)));
    }

    #[test]
    fn long_keys_are_merged_a_few_runs_at_a_time() {
        let mut sorter = EntrySorter::new(&BuildOptions::new().memory(0));
        (0..27).for_each(|at| sorter.push(&vec![at % 9; 1 << 20], &[at]).unwrap());
        let entries = sorter.finish().unwrap();
        let mut reader = entries.reader();
        for byte in 0..9 {
            assert!(reader.next().unwrap() == Some((&vec![byte; 1 << 20][..], &[byte + 18][..])));
        }
        assert_eq!(entries.len(), 9);
    }
}
