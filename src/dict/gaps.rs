//! Entropy-coded gaps between anchors: the `compact` form of sparse values.
//!
//! Every 64th value is an anchor. The anchors, and the places where their runs start, are
//! kept in [`Partitions`], so a query finds its run at once and then adds up 63 gaps at most.
//! Codes are read forwards and tails backwards, so that the next code never waits for a tail.
//!
//! ```text
//! run: code 1 | code 2 | ... code 63 | tail 63 ... | tail 2 | tail 1
//! ```

use bytes::Bytes;

use super::SearchResult;
use super::gap_code::{self, CLASSES, Decoder, LONGEST, classify};
use super::partitions::Partitions;
use crate::bits::{BitWriter, Bits, dispatch};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::{Spool, Tape};

const CODE: Codec = "code-lengths";
const RUNS: Codec = "gap-runs";

const RUN: u64 = 64;

#[derive(Clone)]
pub(super) struct Gaps {
    anchors: Partitions,
    starts: Partitions,
    runs: Bytes,
    decoder: Decoder,
    len: u64,
}

impl Gaps {
    pub fn open(sections: &Sections) -> Result<Self> {
        let (code, runs) = (sections.get("code", &[CODE])?, sections.get("runs", &[RUNS])?);
        let decoder = Decoder::new(&code.bytes);
        let decoder = decoder.ok_or_else(|| code.damaged("it is not a prefix code"))?;
        let anchors = Partitions::open(&sections.nested("key"))?;
        let starts = Partitions::open(&sections.nested("at"))?;
        let len = runs.params[0];
        let fits = anchors.len() == len.div_ceil(RUN) && starts.len() == anchors.len() + 1;
        runs.ensure(fits, "its runs do not match their anchors")?;
        Ok(Self { anchors, starts, runs: runs.bytes, decoder, len })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    /// A cursor on the anchor of `run`.
    fn start(&self, run: u64) -> GapsCursor<'_> {
        let [code_at, tail_at] = self.starts.pair(run);
        GapsCursor { gaps: self, value: self.anchors.get(run), code_at, tail_at }
    }

    #[inline(never)]
    pub fn cursor(&self, index: u64) -> GapsCursor<'_> {
        let mut cursor = self.start(index / RUN);
        dispatch(
            #[inline(always)]
            move |_| {
                cursor.walk(index % RUN, u64::MAX);
                cursor
            },
        )
    }

    #[inline(never)]
    pub fn find(&self, x: u64) -> SearchResult {
        let run = self.anchors.find(x).count.min(self.anchors.len()).checked_sub(1);
        let Some(run) = run else { return SearchResult::default() };
        let mut cursor = self.start(run);
        dispatch(
            #[inline(always)]
            move |_| {
                let steps = cursor.walk(self.gaps_in(run), x);
                SearchResult { count: run * RUN + 1 + steps, hit: cursor.value == x }
            },
        )
    }

    #[inline(always)]
    fn gaps_in(&self, run: u64) -> u64 {
        (self.len - run * RUN).min(RUN) - 1
    }

    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        for run in cancel.until_set(0..self.anchors.len()) {
            let mut cursor = self.start(run);
            cursor.walk(self.gaps_in(run), u64::MAX);
            ensure(cursor.code_at == cursor.tail_at, "a run's codes do not meet its tails")?;
        }
        self.anchors.verify(cancel).and_then(|()| self.starts.verify(cancel))
    }

    pub fn write(
        out: &mut SectionWriter<'_>,
        values: &Tape<u64>,
        searchable: bool,
        options: &BuildOptions,
    ) -> Result<()> {
        let mut counts = [0; CLASSES];
        for_each_run(values, |_, gaps| gaps.iter().for_each(|&gap| counts[classify(gap).0] += 1))?;
        let lengths = gap_code::lengths(&counts);
        let codes = gap_code::codes(&lengths).expect("package-merge gives a prefix code");

        let mut runs = BitWriter::new(options);
        let (mut anchors, mut starts) = (Spool::new(options), Spool::new(options));
        for_each_run(values, |anchor, gaps| {
            anchors.push(anchor);
            starts.push(runs.len());
            for (class, _) in gaps.iter().copied().map(classify) {
                runs.push(codes[class].into(), lengths[class].into());
            }
            gaps.iter().rev().for_each(|&gap| runs.push(gap, classify(gap).1));
        })?;
        starts.push(runs.len());

        out.bytes("code", CODE, &[], &lengths)?;
        out.tape("runs", RUNS, &[values.len()], &runs.finish()?)?;
        out.nested("key", |out| Partitions::write(out, &anchors.finish()?, searchable, options))?;
        out.nested("at", |out| Partitions::write(out, &starts.finish()?, false, options))
    }
}

/// Visits each anchor with the gaps that follow it.
fn for_each_run(values: &Tape<u64>, mut visit: impl FnMut(u64, &[u64])) -> Result<()> {
    let (mut reader, mut buffer) = (values.reader(), [0; RUN as usize]);
    for start in (0..values.len()).step_by(RUN as usize) {
        let run = &mut buffer[..(values.len() - start).min(RUN) as usize];
        reader.read_exact(run)?;
        (1..run.len()).rev().for_each(|index| run[index] -= run[index - 1]);
        visit(run[0], &run[1..]);
    }
    Ok(())
}

/// A value, and where the gap after it is stored.
#[derive(Clone, Copy)]
pub(super) struct GapsCursor<'a> {
    gaps: &'a Gaps,
    pub value: u64,
    code_at: u64,
    tail_at: u64,
}

impl GapsCursor<'_> {
    /// Moves on by one, to `index`.
    #[inline(always)]
    pub fn advance(&mut self, index: u64) -> u64 {
        if index.is_multiple_of(RUN) {
            *self = self.gaps.start(index / RUN);
        } else {
            self.walk(1, u64::MAX);
        }
        self.value
    }

    /// Takes up to `steps` gaps, but none that would pass `limit`, and returns how many it took.
    /// If the limit stopped it, only the value is left in order.
    #[inline(always)]
    fn walk(&mut self, steps: u64, limit: u64) -> u64 {
        let (runs, decoder) = (Bits(&self.gaps.runs), &self.gaps.decoder);
        let mut taken = 0;
        loop {
            let mut codes = runs.window(self.code_at);
            for _ in 0..Bits::WINDOW / LONGEST {
                if taken == steps {
                    return taken;
                }
                let symbol = decoder.symbol(codes);
                codes >>= symbol.code_bits;
                self.code_at = self.code_at.wrapping_add(symbol.code_bits.into());
                self.tail_at = self.tail_at.wrapping_sub(symbol.tail_bits.into());
                let tail = runs.field(self.tail_at, symbol.tail_bits.into());
                let next =
                    self.value.wrapping_add(u64::from(symbol.lead) << symbol.tail_bits | tail);
                if next > limit {
                    return taken;
                }
                (self.value, taken) = (next, taken + 1);
            }
        }
    }
}
