//! The column that is a graph's time. Its values lie in timelines, in the order of time and not of their rows.
//!
//! The first timeline has each row once, so it is a permutation of them. To find a row's place, one follows
//! the row's cycle round. One place in eight has a *shortcut* back to the marked place before it, so that takes
//! about 16 steps (Munro, Raman, Raman and Rao, "Succinct representations of permutations").

use super::floats::{digits, power_of_ten};
use super::ints::Ints;
use super::ints_writer::IntsPlan;
use super::timeline::{CHUNK_EVENTS, Timeline};
use super::{Time, Window};
use crate::bits::{Cpu, dispatch, width_of};
use crate::error::Result;
use crate::options::{BuildOptions, CancelFlag};
use crate::section::{Check, Codec, SectionWriter, Sections, ensure};
use crate::spill::{Sorter, Spool, Tape};

const SCALE: Codec = "time-scale";
const PLACES_FOR_A_MARK: u64 = 8;
const MOST_PLACES: u64 = 9;

/// The names of the timelines: of the edges by source and by target, with a list for each node and label, and
/// then with one for each node. Only the first is always there.
pub(crate) const TIMELINES: [[&str; 2]; 2] = [["out", "in"], ["all-out", "all-in"]];

#[derive(Clone)]
pub(crate) struct Times {
    pub scale: TimeScale,
    pub timelines: [[Option<Timeline>; 2]; 2],
    /// What takes each marked place to the one before it in its cycle.
    shortcuts: Ints,
}

/// Between times and the *fields* that stand for them, which are small and in the same order.
#[derive(Clone, Copy)]
pub(crate) struct TimeScale {
    least: i64,
    step: u64,
    /// The greatest field.
    last: u64,
    /// If the times are decimals: their places. `least` and `step` then count in their digits.
    places: Option<u64>,
    divisor: f64,
}

impl TimeScale {
    pub fn of(times: &Tape<i64>, are_floats: bool) -> Result<Self> {
        let mut places = are_floats.then_some(0);
        let are_digits = |time: i64, places| {
            digits(Time(time).to_float().to_bits(), power_of_ten(places)).is_some()
        };
        // More places may have too many digits for an earlier time, which the second pass finds.
        for _ in 0..2 * usize::from(are_floats) {
            times.for_each(|time| {
                places =
                    places.and_then(|least| (least..=MOST_PLACES).find(|&p| are_digits(time, p)));
                Ok(())
            })?;
        }
        let divisor = places.map_or(0.0, power_of_ten);
        let mut scale = Self { least: 0, step: 0, last: 0, places, divisor };
        let (mut span, mut first) = ([i64::MAX, i64::MIN], None);
        times.for_each(|time| {
            let word = scale.word(Time(time));
            span = [span[0].min(word), span[1].max(word)];
            let mut other = word.abs_diff(*first.get_or_insert(word));
            while scale.step != 1 && other != 0 {
                (scale.step, other) = (other, scale.step % other);
            }
            Ok(())
        })?;
        let step = scale.step.max(1);
        Ok(Self { least: span[0], step, last: span[1].abs_diff(span[0]) / step, ..scale })
    }

    fn open(sections: &Sections) -> Result<Self> {
        let head = sections.get("scale", &[SCALE])?;
        let [least, step, last, are_decimals, places, _] = head.params;
        head.ensure(step > 0 && places <= MOST_PLACES, "its times are out of range")?;
        let places = (are_decimals != 0).then_some(places);
        let divisor = places.map_or(0.0, power_of_ten);
        Ok(Self { least: least.cast_signed(), step, last, places, divisor })
    }

    pub fn width(self) -> u32 {
        width_of(self.last)
    }

    /// The greatest word whose time is not later.
    #[inline(always)]
    fn word(self, time: Time) -> i64 {
        if self.places.is_none() {
            return time.0;
        }
        let float = time.to_float();
        // `Window::ALL` ends in what would be NaN.
        let float = if float.is_nan() { f64::INFINITY.copysign(float) } else { float };
        let near = (float * self.divisor).round() as i64;
        near.saturating_sub((near as f64 / self.divisor > float).into())
    }

    /// The greatest field whose time is not later, if there is one.
    #[inline(always)]
    pub fn field(self, time: Time) -> Option<u64> {
        let word = self.word(time);
        let above = (word >= self.least).then(|| word.abs_diff(self.least))?;
        Some(if self.step == 1 { above } else { above / self.step }.min(self.last))
    }

    /// The greatest field before a window, if there is one, and the greatest that is not after it.
    #[inline(always)]
    pub fn fields(self, window: Window) -> Option<(Option<u64>, u64)> {
        let before = window.first.0.checked_sub(1).and_then(|time| self.field(Time(time)));
        Some((before, self.field(window.last).filter(|_| window.first <= window.last)?))
    }

    #[inline(always)]
    pub fn time(self, field: u64) -> Time {
        let word = self.least.wrapping_add_unsigned(field.wrapping_mul(self.step));
        match self.places {
            None => Time(word),
            Some(_) => Time::of_float(word as f64 / self.divisor),
        }
    }
}

/// The marked place of a group. No pattern in the data keeps a long cycle clear of them all.
#[inline(always)]
fn marked(group: u64) -> u64 {
    let mixed = group.wrapping_mul(0x9e37_79b9_7f4a_7c15);
    group * PLACES_FOR_A_MARK + ((mixed ^ mixed >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 61)
}

#[inline(always)]
fn is_marked(place: u64) -> bool {
    marked(place / PLACES_FOR_A_MARK) == place
}

impl Times {
    pub fn are_in(sections: &Sections) -> bool {
        sections.has("scale")
    }

    pub fn open(sections: &Sections) -> Result<Self> {
        let open = |name: &str| {
            let own = sections.nested(name);
            own.has("dir").then(|| Timeline::open(&own)).transpose()
        };
        let both = |[out, back]: [&str; 2]| Result::Ok([open(out)?, open(back)?]);
        Ok(Self {
            scale: TimeScale::open(sections)?,
            timelines: [both(TIMELINES[0])?, both(TIMELINES[1])?],
            shortcuts: Ints::open(&sections.nested("shortcuts"))?,
        })
    }

    pub fn len(&self) -> u64 {
        self.timelines[0][0].as_ref().map_or(0, Timeline::len)
    }

    /// The time of a row.
    pub fn get(&self, row: u64) -> Option<Time> {
        let (rows, mut place, mut has_jumped) = (self.timelines[0][0].as_ref()?, row, false);
        for _ in 0..2 * rows.len() {
            let chunk = rows.chunk((place < rows.len()).then_some(place / CHUNK_EVENTS)?);
            place = match chunk.id(place) {
                id if id == row => return Some(self.scale.time(chunk.time(Cpu::PORTABLE, place))),
                _ if !has_jumped && is_marked(place) => {
                    has_jumped = true;
                    place.wrapping_add(self.shortcuts.get(place / PLACES_FOR_A_MARK))
                }
                id => id,
            };
        }
        None
    }

    /// Visits the rows whose times are in a window, in no useful order.
    pub fn for_each_within(&self, window: Window, mut visit: impl FnMut(u64)) {
        let (Some(rows), Some((before, last))) = (&self.timelines[0][0], self.scale.fields(window))
        else {
            return;
        };
        dispatch(
            #[inline(always)]
            |cpu| {
                for first in (0..rows.len()).step_by(CHUNK_EVENTS as usize) {
                    let (chunk, mut kept) = (rows.chunk(first / CHUNK_EVENTS), 0u64);
                    for at in 0..(rows.len() - first).min(CHUNK_EVENTS) {
                        let time = chunk.time(cpu, at);
                        kept |= u64::from((before < Some(time)) & (time <= last)) << at;
                    }
                    while kept != 0 {
                        visit(chunk.id(kept.trailing_zeros().into()));
                        kept &= kept - 1;
                    }
                }
            },
        );
    }

    /// Its graph checks the rest.
    pub fn verify(&self, cancel: &CancelFlag) -> Check {
        self.shortcuts.verify(&|_| true, cancel)?;
        ensure(
            cancel.until_set(0..self.len()).all(|row| self.get(row).is_some()),
            "an edge has no time",
        )
    }

    /// Writes what goes with the timelines, of which `rows` is the first.
    pub fn write(
        scale: TimeScale,
        rows: &Timeline,
        options: &BuildOptions,
        out: &mut SectionWriter<'_>,
    ) -> Result<()> {
        let mut shortcuts = Sorter::new(options);
        for mark in (0..rows.len().div_ceil(PLACES_FOR_A_MARK)).map(marked) {
            options.cancel.check()?;
            let mut next = if mark < rows.len() { rows.id(mark) } else { mark };
            while !is_marked(next) {
                next = rows.id(next);
            }
            shortcuts.push([next, mark.wrapping_sub(next)])?;
        }
        let mut words = Spool::new(options);
        shortcuts.finish()?.for_each(|[_, back]| {
            words.push(back);
            Ok(())
        })?;
        out.nested("shortcuts", |out| IntsPlan::of(words.finish()?, options)?.write(options, out))?;
        let TimeScale { least, step, last, places, .. } = scale;
        let params =
            [least.cast_unsigned(), step, last, places.is_some().into(), places.unwrap_or(0)];
        out.bytes("scale", SCALE, &params, &[])
    }
}
