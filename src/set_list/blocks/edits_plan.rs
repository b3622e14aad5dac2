//! Finds each set's model, and writes the scripts that `edits` reads.

use super::edits::{
    Edit, GAP_STEP, MARKED_SETS, MARKS, MOST_DEPTH, MOST_EDITS, MOST_MEMBERS_A_BIT,
    swap_none_and_one,
};
use crate::bits::{BitWriter, width_of};

/// With these limits, each code fits one load.
const WIDEST_VALUE: u32 = 40;
const MOST_MEMBERS: usize = 1 << 24;

/// What a longer chain must save, in bits: later sets could have used the shorter one.
const DEPTH_BITS: u64 = 3;

/// A field, and its width.
type Code = (u64, u32);

pub(super) struct EditsPlan {
    codes: Vec<Code>,
    /// The bits before each marked set's script, and then all of them.
    marks: Vec<u64>,
    members: u64,
}

impl EditsPlan {
    /// The plan for the `sets` from number `first_set`, unless they do not fit the codec.
    pub fn new(sets: &[&[u64]], first_set: u64, width: u32, tries_models: bool) -> Option<Self> {
        let members = sets.iter().map(|set| set.len()).sum::<usize>();
        if width > WIDEST_VALUE || members > MOST_MEMBERS {
            return None;
        }
        let (mut codes, mut marks, mut depths) = (Vec::new(), Vec::new(), vec![0; sets.len()]);
        let (mut bits, mut trial) = (0, Vec::new());
        for (number, set) in sets.iter().enumerate() {
            let mut write = |back: usize| {
                let model = if back == 0 { &[] } else { sets[number - back] };
                script(set, first_set + number as u64, back as u64, model, &mut trial)
                    .then(|| trial.clone())
            };
            if !set.is_empty() {
                let is_model = |back: &usize| {
                    depths[number - back] < MOST_DEPTH && !sets[number - back].is_empty()
                };
                let models = (1..=if tries_models { number } else { 0 }).filter(is_model);
                let depth = |back| if back == 0 { 0 } else { depths[number - back] + 1 };
                let scripts = [0]
                    .into_iter()
                    .chain(models)
                    .filter_map(|back| Some((depth(back), write(back)?)));
                let (depth, best) = scripts
                    .min_by_key(|(depth, codes)| bit_len(codes) + DEPTH_BITS * *depth as u64)?;
                (depths[number], bits) = (depth, bits + bit_len(&best));
                codes.extend(best);
            }
            if (number + 1).is_multiple_of(MARKED_SETS as usize) {
                marks.push(bits);
            }
        }
        Some(Self { codes, marks, members: members as u64 })
    }

    fn mark_width(&self) -> u32 {
        width_of(self.marks[MARKS as usize - 1])
    }

    fn used_bits(&self) -> u64 {
        u64::from(MARKS * self.mark_width()) + self.marks[MARKS as usize]
    }

    pub fn size(&self) -> u64 {
        self.used_bits().max(self.members.div_ceil(MOST_MEMBERS_A_BIT)).div_ceil(8)
    }

    /// Returns the row's parameters.
    pub fn write(&self, out: &mut BitWriter) -> u32 {
        self.marks[..MARKS as usize].iter().for_each(|&mark| out.push(mark, self.mark_width()));
        self.codes.iter().for_each(|&(code, width)| out.push(code, width));
        out.push_zeros(self.size() * 8 - self.used_bits());
        self.mark_width()
    }
}

fn bit_len(codes: &[Code]) -> u64 {
    codes.iter().map(|&(_, width)| u64::from(width)).sum()
}

fn count(count: u64) -> Code {
    let width = (count + 1).ilog2();
    ((count + 1 - (1 << width)) << (width + 1) | 1 << width, 2 * width + 1)
}

fn gap(gap: u64) -> Code {
    let steps = width_of(gap).div_ceil(GAP_STEP).max(1);
    (gap << steps | 1 << (steps - 1), steps * (GAP_STEP + 1))
}

/// Sets `codes` to the script that makes `members` of `model`, and says whether it is short enough.
fn script(
    mut members: &[u64],
    set: u64,
    back: u64,
    mut model: &[u64],
    codes: &mut Vec<Code>,
) -> bool {
    codes.clear();
    codes.extend([count(back), (0, 0)]);
    let (mut edits, mut next_free) = (0, None);
    while let left @ 1.. = members.len()
        && let Some(edit) = next_edit(&mut members, &mut model)
    {
        if back > 0 {
            codes.extend([edit.copy, edit.skip, swap_none_and_one(edit.insert)].map(count));
        } else if left > 1 {
            codes.push(count(edit.insert - 1));
        }
        if edit.insert > 0 {
            let distance = edit.first.wrapping_sub(set).cast_signed();
            let from_set = (distance << 1 ^ distance >> 63).cast_unsigned();
            codes.push(gap(next_free.map_or(from_set, |free| edit.first - free)));
            next_free = Some(edit.first + edit.insert);
        }
        edits += 1;
        if edits > MOST_EDITS {
            return false;
        }
    }
    if back > 0 {
        codes[1] = count(edits);
    }
    true
}

/// Takes the next edit off both lists, unless the rest is a copy.
fn next_edit(members: &mut &[u64], model: &mut &[u64]) -> Option<Edit> {
    let copy = members.iter().zip(*model).take_while(|(a, b)| a == b).count();
    let (rest, old) = (&members[copy..], &model[copy..]);
    let first = *rest.first()?;
    let below = |value: u64| old.iter().take_while(|&&other| other < value).count();
    let kept = old.get(below(first)).copied();
    let run =
        rest.iter().zip(first..).take_while(|&(&value, due)| value == due && Some(value) != kept);
    let insert = run.count();
    let skip = rest.get(insert).map_or(0, |&next| below(next));
    (*members, *model) = (&rest[insert..], &old[skip..]);
    Some(Edit { copy: copy as u64, skip: skip as u64, insert: insert as u64, first })
}
