//! Lists of events, end to end and each in order of time, in chunks of 32.
//!
//! An event is a time, an edge's id and perhaps a neighbour. A chunk's times are Elias-Fano code from its first,
//! its *head*. They count modulo a power of two, so a new list is just a long step. A row of the directory has:
//!
//! ```text
//! | head | least id | the chunk's place | low width: 7 | id width: 6 |
//! ```
//!
//! A chunk is a word of highs, and then for each event its low, its id above the least, and its neighbour.

use std::hint::select_unpredictable;
use std::ops::Range;

use bytes::Bytes;

use crate::bits::{BitWriter, Bits, Cpu, last_at_most, mask, prefetch, width_of};
use crate::error::Result;
use crate::options::BuildOptions;
use crate::section::{Codec, SectionWriter, Sections};
use crate::spill::{Spool, Tape};

const DIRECTORY: Codec = "timeline";
const CHUNKS: Codec = "events";
pub(crate) const CHUNK_EVENTS: u64 = 32;
/// A chunk's place counts so many bytes.
const PLACE_UNIT: u64 = CHUNK_EVENTS / 8;
const WIDTHS_BITS: u32 = 13;
const WIDEST_PLACE: u32 = Bits::WINDOW - WIDTHS_BITS;

/// An event as it is sorted and written: its list, its time as a field, its id and its neighbour.
pub(crate) type EventRecord = [u64; 4];

#[derive(Clone)]
pub(crate) struct Timeline {
    directory: Bytes,
    chunks: Bytes,
    len: u64,
    row_bits: u64,
    time_width: u32,
    id_width: u32,
    place_width: u32,
    /// Zero if it has no neighbours.
    neighbor_width: u32,
}

/// One chunk, whose events are numbered from 0.
#[derive(Clone, Copy)]
pub(crate) struct EventChunk<'a> {
    bits: Bits<'a>,
    /// The bit of its first event, and the bits of each.
    at: u64,
    stride: u64,
    highs: u64,
    head: u64,
    time_mask: u64,
    least_id: u64,
    low_width: u32,
    id_width: u32,
    neighbor_width: u32,
}

impl Timeline {
    pub fn open(sections: &Sections) -> Result<Self> {
        let (head, chunks) = (sections.get("dir", &[DIRECTORY])?, sections.get("data", &[CHUNKS])?);
        let [len, time, id, place, neighbor, _] = head.params;
        let row_bits = [time, id, place].into_iter().fold(WIDTHS_BITS.into(), u64::saturating_add);
        let fits = time <= 64
            && id.max(neighbor) <= Bits::WINDOW.into()
            && place <= WIDEST_PLACE.into()
            && Bits(&head.bytes).holds(len.div_ceil(CHUNK_EVENTS), row_bits)
            && Bits(&chunks.bytes).holds(len.div_ceil(CHUNK_EVENTS), 64);
        head.ensure(fits, "its events do not fit it")?;
        Ok(Self {
            directory: head.bytes,
            chunks: chunks.bytes,
            len,
            row_bits,
            time_width: time as u32,
            id_width: id as u32,
            place_width: place as u32,
            neighbor_width: neighbor as u32,
        })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    #[inline(always)]
    pub fn has_neighbors(&self) -> bool {
        self.neighbor_width > 0
    }

    #[inline(always)]
    pub fn head(&self, chunk: u64) -> u64 {
        Bits(&self.directory).field(chunk.wrapping_mul(self.row_bits), self.time_width)
    }

    #[inline(always)]
    pub fn prefetch_row(&self, chunk: u64) {
        prefetch(&self.directory, chunk.wrapping_mul(self.row_bits) / 8);
    }

    /// The chunk's first byte, and its two widths.
    #[inline(always)]
    fn place(&self, chunk: u64) -> (u64, u32, u32) {
        let before = u64::from(self.time_width + self.id_width);
        let rest = Bits(&self.directory).window(chunk.wrapping_mul(self.row_bits) + before);
        let widths = (rest >> self.place_width) as u32;
        let at = (rest & mask(self.place_width)) * PLACE_UNIT;
        (at, (widths & 127).min(64), (widths >> 7 & 63).min(Bits::WINDOW))
    }

    /// Starts to load these events of one chunk.
    #[inline(always)]
    pub fn prefetch(&self, places: Range<u64>) {
        let (at, low_width, id_width) = self.place(places.start / CHUNK_EVENTS);
        let stride = u64::from(low_width + id_width + self.neighbor_width);
        let byte = |place: u64| at + 8 + place % CHUNK_EVENTS * stride / 8;
        let (first, last) = (byte(places.start), byte(places.end.wrapping_sub(1)) + 7);
        [at, first, first.midpoint(last), last]
            .into_iter()
            .for_each(|at| prefetch(&self.chunks, at));
    }

    #[inline(always)]
    pub fn chunk(&self, chunk: u64) -> EventChunk<'_> {
        let ((at, low_width, id_width), bits) = (self.place(chunk), Bits(&self.chunks));
        let row = chunk.wrapping_mul(self.row_bits);
        EventChunk {
            bits,
            at: 8 * at + 64,
            stride: (low_width + id_width + self.neighbor_width).into(),
            highs: bits.load(at),
            head: self.head(chunk),
            time_mask: mask(self.time_width),
            least_id: Bits(&self.directory).narrow(row + u64::from(self.time_width), self.id_width),
            low_width,
            id_width,
            neighbor_width: self.neighbor_width,
        }
    }

    /// The id of the event at a place.
    #[inline(always)]
    pub fn id(&self, place: u64) -> u64 {
        self.chunk(place / CHUNK_EVENTS).id(place)
    }

    /// The place after the last event whose time is at most `field`, among `places` of one list.
    #[inline(always)]
    pub fn search(&self, cpu: Cpu, places: Range<u64>, field: u64) -> u64 {
        if places.is_empty() {
            return places.start;
        }
        let (first, last) = (places.start / CHUNK_EVENTS, (places.end - 1) / CHUNK_EVENTS);
        let chunk = first + last_at_most(last - first + 1, field, |at| self.head(first + at));
        self.search_chunk(cpu, within(chunk, places), field)
    }

    /// The same among places of one chunk.
    #[inline(always)]
    pub fn search_chunk(&self, cpu: Cpu, Range { start, end }: Range<u64>, field: u64) -> u64 {
        let (chunk, mut place) = (self.chunk(start / CHUNK_EVENTS), start);
        // Always so many steps, so that no branch is mispredicted and the next search can begin.
        for step in [16, 8, 4, 2, 1, 1] {
            let is_passed = (place + step <= end) & (chunk.time(cpu, place + step - 1) <= field);
            place = select_unpredictable(is_passed, place + step, place);
        }
        place
    }

    /// Writes events that are in order. `widths` are those of the greatest time, id and neighbour.
    pub fn write(
        events: &Tape<EventRecord>,
        [time_width, id_width, neighbor_width]: [u32; 3],
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let (mut data, mut rows) = (BitWriter::new(options), Spool::new(options));
        let (mut reader, mut buffer) = (events.reader(), [[0; 4]; CHUNK_EVENTS as usize]);
        for first in (0..events.len()).step_by(CHUNK_EVENTS as usize) {
            let chunk = &mut buffer[..(events.len() - first).min(CHUNK_EVENTS) as usize];
            reader.read_exact(chunk)?;
            rows.push(write_chunk(chunk, time_width, neighbor_width, &mut data));
        }
        let (place_width, mut directory) =
            (width_of(data.len() / 8 / PLACE_UNIT), BitWriter::new(options));
        rows.finish()?.for_each(|row: [u64; 4]| {
            let widths = [time_width, id_width, place_width, WIDTHS_BITS];
            row.into_iter().zip(widths).for_each(|(field, width)| directory.push(field, width));
            Ok(())
        })?;
        let [time, id, place, neighbor] =
            [time_width, id_width, place_width, neighbor_width].map(u64::from);
        let params = [events.len(), time, id, place, neighbor];
        out.tape("dir", DIRECTORY, &params, &directory.finish()?)?;
        out.tape("data", CHUNKS, &[], &data.finish()?)
    }
}

/// Those of `places` that lie in a chunk.
#[inline(always)]
pub(crate) fn within(chunk: u64, places: Range<u64>) -> Range<u64> {
    places.start.max(chunk * CHUNK_EVENTS)..places.end.min((chunk + 1) * CHUNK_EVENTS)
}

/// Gives the chunk's row.
fn write_chunk(
    events: &[EventRecord],
    time_width: u32,
    neighbor_width: u32,
    out: &mut BitWriter,
) -> [u64; 4] {
    let head = events[0][1];
    let offsets = events.iter().scan((head, 0u128), |(last, sum), &[_, time, ..]| {
        *sum += u128::from(time.wrapping_sub(std::mem::replace(last, time)) & mask(time_width));
        Some(*sum)
    });
    let span = offsets.clone().last().unwrap_or(0);
    let low_width = (0..time_width).find(|width| span >> width <= 32).unwrap_or(time_width);
    // Lows of the full width need no highs.
    let high = |offset: u128| if low_width < time_width { offset >> low_width } else { 0 };
    let ids = events.iter().map(|event| event[2]);
    let least = ids.clone().min().unwrap_or(0);
    let (id_width, at) = (width_of(ids.max().unwrap_or(0) - least), out.len() / 8 / PLACE_UNIT);
    out.push(offsets.clone().zip(0..).map(|(offset, at)| 1 << (high(offset) + at)).sum(), 64);
    for (offset, &[.., id, neighbor]) in offsets.zip(events) {
        out.push(offset as u64, low_width);
        out.push(id - least, id_width);
        out.push(neighbor, neighbor_width);
    }
    [head, least, at, u64::from(low_width | id_width << 7)]
}

/// Each takes the place of one of its events in the timeline.
impl EventChunk<'_> {
    #[inline(always)]
    fn record(&self, place: u64) -> u64 {
        self.at + place % CHUNK_EVENTS * self.stride
    }

    #[inline(always)]
    pub fn time(&self, cpu: Cpu, place: u64) -> u64 {
        self.time_with(cpu, place, self.bits.field(self.record(place), self.low_width))
    }

    #[inline(always)]
    fn time_with(&self, cpu: Cpu, place: u64, low: u64) -> u64 {
        let index = (place % CHUNK_EVENTS) as u32;
        let high = u64::from(cpu.select(self.highs, index).wrapping_sub(index));
        self.head.wrapping_add(high << (self.low_width & 63) | low) & self.time_mask
    }

    #[inline(always)]
    pub fn id(&self, place: u64) -> u64 {
        let at = self.record(place) + u64::from(self.low_width);
        self.least_id + self.bits.narrow(at, self.id_width)
    }

    /// Its time, its id and its neighbour.
    #[inline(always)]
    pub fn event(&self, cpu: Cpu, place: u64) -> [u64; 3] {
        let (at, before) = (self.record(place), self.low_width + self.id_width);
        let neighbor = self.bits.narrow(at + u64::from(before), self.neighbor_width);
        if before > Bits::WINDOW {
            return [self.time(cpu, place), self.id(place), neighbor];
        }
        let both = self.bits.narrow(at, before);
        let id = both >> self.low_width;
        [self.time_with(cpu, place, both ^ id << self.low_width), self.least_id + id, neighbor]
    }
}
