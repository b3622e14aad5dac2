//! The buffers that a pass and a search fill.

/// A read stops after about so many members, which then are still in the nearest cache.
const READ_LEN: usize = 1024;

/// Some sets that have members.
#[derive(Clone, Default)]
pub(crate) struct DecodedSets {
    pub members: Vec<u64>,
    /// Each set's number, and where its members end.
    pub ends: Vec<(u64, usize)>,
}

impl DecodedSets {
    pub fn clear(&mut self) {
        self.members.clear();
        self.ends.clear();
    }

    pub fn is_full(&self) -> bool {
        self.members.len() >= READ_LEN
    }

    /// Makes the members that were appended last the set `number`, or more of it.
    #[inline(always)]
    pub fn close(&mut self, number: u64) {
        match self.ends.last_mut() {
            Some((last, end)) if *last == number => *end = self.members.len(),
            Some((_, end)) if *end == self.members.len() => {}
            None if self.members.is_empty() => {}
            _ => self.ends.push((number, self.members.len())),
        }
    }
}

/// Sets that were asked for one by one, in that order. They may be empty.
#[derive(Clone, Default)]
pub(crate) struct PickedLists {
    pub members: Vec<u64>,
    pub ends: Vec<usize>,
}

/// How much to pick.
#[derive(Clone, Copy)]
pub(crate) struct PickLimits {
    /// No further set is taken once there are more members.
    pub enough: usize,
    /// A set may be cut short after so many.
    pub each: usize,
}

impl PickLimits {
    pub const WHOLE: Self = Self { enough: READ_LEN, each: usize::MAX };
    /// The first members of each, which cost about as much as the very first.
    pub const FRONT: Self = Self { each: 16, ..Self::WHOLE };
}

impl PickedLists {
    pub fn clear(&mut self) {
        self.members.clear();
        self.ends.clear();
    }

    /// How many sets there are.
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn push(
        &mut self,
        members: impl Iterator<Item = u64>,
        PickLimits { each, .. }: PickLimits,
    ) {
        match each {
            usize::MAX => members.for_each(|member| self.members.push(member)),
            _ => members.take(each).for_each(|member| self.members.push(member)),
        }
        self.ends.push(self.members.len());
    }

    #[inline]
    pub fn iter(&self) -> impl Iterator<Item = &[u64]> {
        let mut start = 0;
        self.ends.iter().map(move |&end| &self.members[std::mem::replace(&mut start, end)..end])
    }
}
