//! Checks every invariant of a sequence.

use super::sequence::{Array, Sequence, SequenceForm};
use crate::section::{Check, ensure};

impl Sequence {
    pub fn verify(&self, distinct: bool) -> Check {
        let mut least = 0;
        for value in self.iter().map(u128::from) {
            ensure(value >= least, "the values are out of order")?;
            ensure(value < self.universe(), "a value lies outside the universe")?;
            least = value + u128::from(distinct);
        }
        match &self.form {
            SequenceForm::Pieces(pieces) => pieces.verify(),
            SequenceForm::Partitions(partitions) => partitions.verify(),
            SequenceForm::Array(array) => array.verify(),
            SequenceForm::Gaps(gaps) => gaps.verify(),
            SequenceForm::Bitmap(bitmap) => bitmap.verify(),
        }
    }
}

impl Array {
    fn verify(&self) -> Check {
        let Some(searched) = &self.searched else { return Ok(()) };
        searched.verify(false)?;
        let values = (0..self.len()).map(|index| self.get(index));
        ensure(searched.iter().eq(values), "the two copies of the values differ")
    }
}
