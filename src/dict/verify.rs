//! Checks every invariant of a sequence.

use super::sequence::{Array, Sequence, SequenceForm};
use crate::options::CancelFlag;
use crate::section::{Check, ensure};

impl Sequence {
    pub fn verify(&self, distinct: bool, cancel: &CancelFlag) -> Check {
        let mut least = 0;
        for value in cancel.until_set(self.iter()).map(u128::from) {
            ensure(value >= least, "the values are out of order")?;
            ensure(value < self.universe(), "a value lies outside the universe")?;
            least = value + u128::from(distinct);
        }
        match &self.form {
            SequenceForm::Pieces(pieces) => pieces.verify(cancel),
            SequenceForm::Partitions(partitions) => partitions.verify(cancel),
            SequenceForm::Array(array) => array.verify(cancel),
            SequenceForm::Gaps(gaps) => gaps.verify(cancel),
            SequenceForm::Bitmap(bitmap) => bitmap.verify(cancel),
        }
    }
}

impl Array {
    fn verify(&self, cancel: &CancelFlag) -> Check {
        let Some(searched) = &self.searched else { return Ok(()) };
        searched.verify(false, cancel)?;
        let values = (0..self.len()).map(|index| self.get(index));
        ensure(cancel.until_set(searched.iter()).eq(values), "the two copies of the values differ")
    }
}
