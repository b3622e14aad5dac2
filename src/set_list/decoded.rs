//! The buffer that a pass fills.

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
