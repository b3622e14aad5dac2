//! A sequence of 64-bit words, in one of five codecs. Each reads any word in constant time.
//!
//! | Codec | A word is | Wins on |
//! |---|---|---|
//! | `framed` | `least + step * field`, with fields of one width | most numbers; constants take no bits |
//! | `excepted` | the same, unless the field is all ones: then it is among the exceptions | delays, counts |
//! | `blocked` | the same, with a base and a width for each 64 | times, ids, whatever is nearly sorted |
//! | `repeated` | that of its run | sorted categories |
//! | `coded` | an entry of a dictionary | few values, far apart |

use bytes::Bytes;

use crate::bits::{Bits, Packed, dispatch};
use crate::dict::Set;
use crate::error::Result;
use crate::options::CancelFlag;
use crate::section::{Check, Codec, Sections, View, ensure};

pub(super) const FRAMED: Codec = "framed";
pub(super) const EXCEPTED: Codec = "excepted";
pub(super) const BLOCKED: Codec = "blocked";
pub(super) const REPEATED: Codec = "repeated";
pub(super) const CODED: Codec = "coded";
pub(super) const BLOCK: u64 = 64;
/// So many codecs may lie within each other.
pub(super) const DEPTH: u32 = 3;

#[derive(Clone)]
pub(super) struct Ints {
    pub len: u64,
    pub frame: Frame,
    pub form: IntsForm,
}

#[derive(Clone)]
pub(super) struct Frame {
    pub fields: Bytes,
    pub least: u64,
    pub step: u64,
    pub width: u32,
}

#[derive(Clone)]
pub(super) enum IntsForm {
    Framed,
    Excepted(Box<(Set, Ints)>),
    /// Each block's base in steps, and the sums of the blocks' widths.
    Blocked(Box<[Packed; 2]>),
    /// Where the runs start, and their words.
    Repeated(Box<(Set, Ints)>),
    /// The codes, and the dictionary.
    Coded(Box<[Ints; 2]>),
}

impl Frame {
    #[inline(always)]
    fn field(&self, index: u64) -> u64 {
        Bits(&self.fields).field(index.wrapping_mul(self.width.into()), self.width)
    }

    #[inline(always)]
    fn word(&self, field: u64) -> u64 {
        self.least.wrapping_add(field.wrapping_mul(self.step))
    }

    /// Fills `out` from the fields of this width that start at bit `at`.
    fn unpack(&self, at: u64, width: u32, base: u64, out: &mut [u64]) {
        let (bits, least, step) = (Bits(&self.fields), self.word(base), self.step);
        dispatch(
            #[inline(always)]
            |cpu| {
                if step == 1 {
                    return bits.unpack(cpu, at, width, out, |field| least.wrapping_add(field));
                }
                bits.unpack(cpu, at, width, out, |field| {
                    least.wrapping_add(field.wrapping_mul(step))
                });
            },
        );
    }
}

impl Ints {
    pub fn open(sections: &Sections) -> Result<Self> {
        Self::open_within(sections, DEPTH)
    }

    fn open_within(sections: &Sections, depth: u32) -> Result<Self> {
        let head = sections.get("ints", &[FRAMED, EXCEPTED, BLOCKED, REPEATED, CODED])?;
        let [len, least, step, width, ..] = head.params;
        let fits = width <= 64 && (width == 0 || Bits(&head.bytes).holds(len, width));
        head.ensure(fits && (depth > 0 || head.codec == FRAMED), "its integers do not fit it")?;
        let inner = |name| Self::open_within(&sections.nested(name), depth - 1);
        let placed = || Ok(Box::new((Set::open(&sections.nested("at"))?, inner("of")?)));
        let form = match head.codec {
            FRAMED => IntsForm::Framed,
            EXCEPTED => placed().map(IntsForm::Excepted)?,
            REPEATED => placed().map(IntsForm::Repeated)?,
            BLOCKED => IntsForm::Blocked(
                [Packed::open(sections, "bases")?, Packed::open_narrow(sections, "widths")?].into(),
            ),
            _ => IntsForm::Coded([inner("codes")?, inner("of")?].into()),
        };
        Ok(Self {
            len,
            frame: Frame { fields: head.bytes, least, step, width: width as u32 },
            form,
        })
    }

    /// The weights of version 0.1.0: `least + (field << shift)`.
    pub fn of_packed(packed: &Packed, least: u64, shift: u32) -> Self {
        let (fields, width) = packed.fields();
        let frame = Frame { fields, least, step: 1 << shift, width };
        Self { len: packed.len(), frame, form: IntsForm::Framed }
    }

    /// The word at `index`, and anything past the end.
    #[inline(always)]
    pub fn get(&self, index: u64) -> u64 {
        match self.form {
            IntsForm::Framed => self.frame.word(self.frame.field(index)),
            _ => self.get_otherwise(index),
        }
    }

    #[inline(never)]
    fn get_otherwise(&self, index: u64) -> u64 {
        let frame = &self.frame;
        match &self.form {
            IntsForm::Framed => self.get(index),
            IntsForm::Excepted(exceptions) => match frame.field(index) {
                field if field.count_ones() < frame.width => frame.word(field),
                _ => exceptions.1.get(exceptions.0.count_below(index)),
            },
            IntsForm::Blocked(directory) => {
                let (at, width, base) = locate(directory, index);
                frame.word(base.wrapping_add(Bits(&frame.fields).field(at, width)))
            }
            IntsForm::Repeated(runs) => {
                runs.1.get(runs.0.count_below(index.wrapping_add(1)).wrapping_sub(1))
            }
            IntsForm::Coded(parts) => parts[1].get(parts[0].get(index)),
        }
    }

    /// Whether each word has bits of its own, at a place that follows from its index.
    pub fn has_fields(&self) -> bool {
        matches!(self.form, IntsForm::Framed | IntsForm::Excepted(_)) && self.frame.width > 0
    }

    /// Fills `out` with the words from `first` on.
    pub fn read(&self, first: u64, mut out: &mut [u64]) {
        let (frame, end) = (&self.frame, first.saturating_add(out.len() as u64));
        let unpack = |out: &mut [u64]| {
            frame.unpack(first.wrapping_mul(frame.width.into()), frame.width, 0, out)
        };
        match &self.form {
            IntsForm::Framed => unpack(out),
            IntsForm::Excepted(exceptions) => {
                unpack(out);
                let ranks = exceptions.0.ranks(first..end);
                let mut odd = vec![0; (ranks.end - ranks.start).min(out.len() as u64) as usize];
                exceptions.1.read(ranks.start, &mut odd);
                for (index, odd) in exceptions.0.slice(ranks).zip(odd) {
                    if let Some(word) = out.get_mut(index.wrapping_sub(first) as usize) {
                        *word = odd;
                    }
                }
            }
            IntsForm::Blocked(directory) => {
                let mut index = first;
                while let Some(part @ [_, ..]) =
                    out.split_off_mut(..out.len().min((BLOCK - index % BLOCK) as usize))
                {
                    let (at, width, base) = locate(directory, index);
                    frame.unpack(at, width, base, part);
                    index = index.wrapping_add(part.len() as u64);
                }
            }
            IntsForm::Repeated(runs) => {
                let (later, mut index) = (runs.0.ranks(first.saturating_add(1)..end), first);
                let ends = runs.0.slice(later.clone()).take(out.len()).chain([end]);
                for (next, run) in ends.zip(later.start.saturating_sub(1)..=u64::MAX) {
                    let len = next
                        .saturating_sub(std::mem::replace(&mut index, next))
                        .min(out.len() as u64);
                    out.split_off_mut(..len as usize).unwrap_or_default().fill(runs.1.get(run));
                }
            }
            IntsForm::Coded(parts) => {
                parts[0].read(first, out);
                out.iter_mut().for_each(|word| *word = parts[1].get(*word));
            }
        }
    }

    /// Also checks that every word `fits`.
    pub fn verify(&self, fits: &dyn Fn(u64) -> bool, cancel: &CancelFlag) -> Check {
        let all = |len| {
            ensure(cancel.until_set(0..len).all(|at| fits(self.get(at))), "a value is out of range")
        };
        let placed = |(places, words): &(Set, Self)| {
            ensure(
                places.len() == words.len && places.universe() == self.len.into(),
                "its parts do not match",
            )?;
            places.verify(cancel).and_then(|()| words.verify(fits, cancel))
        };
        match &self.form {
            IntsForm::Framed => all(if self.frame.width == 0 { self.len.min(1) } else { self.len }),
            IntsForm::Excepted(exceptions) => {
                ensure(self.frame.width > 0, "it has no room for exceptions")?;
                placed(exceptions).and_then(|()| all(self.len))?;
                let is_marked = |&at: &u64| self.frame.field(at).count_ones() == self.frame.width;
                let marked = cancel.until_set(0..self.len).filter(is_marked);
                ensure(marked.eq(exceptions.0.iter()), "its exceptions are out of place")
            }
            IntsForm::Blocked(directory) => {
                let ([bases, widths], blocks) = (&**directory, self.len.div_ceil(BLOCK));
                let total = widths.get(blocks);
                let is_whole =
                    (bases.len(), widths.len()) == (blocks, blocks + 1) && bases.fields().1 > 0;
                ensure(
                    is_whole && Bits(&self.frame.fields).holds(total, BLOCK),
                    "it lacks some blocks",
                )?;
                let is_narrow = |block| widths.get(block + 1).wrapping_sub(widths.get(block)) <= 64;
                ensure(cancel.until_set(0..blocks).all(is_narrow), "a block is too wide")?;
                all(self.len)
            }
            IntsForm::Repeated(runs) => {
                placed(runs).and_then(|()| ensure(runs.0.contains(0), "it has no first run"))
            }
            IntsForm::Coded(parts) => {
                ensure(parts[0].len == self.len, "its parts do not match")?;
                parts[0].verify(&|code| code < parts[1].len, cancel)?;
                parts[1].verify(fits, cancel)
            }
        }
    }
}

/// The first bit of a word's field, its width, and its block's base.
#[inline(always)]
pub(super) fn locate([bases, widths]: &[Packed; 2], index: u64) -> (u64, u32, u64) {
    let block = index / BLOCK;
    let before = widths.get_narrow(block);
    let width = widths.get_narrow(block + 1).wrapping_sub(before).min(64);
    (before.wrapping_mul(BLOCK).wrapping_add(index % BLOCK * width), width as u32, bases.get(block))
}
