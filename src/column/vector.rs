//! A fixed number of floats, as they are stored.

use std::borrow::Cow;
use std::fmt;

use half::f16;

/// The width of a vector's floats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub enum Precision {
    F16,
    F32,
    F64,
}

impl Precision {
    pub(crate) const ALL: [Self; 3] = [Self::F16, Self::F32, Self::F64];

    /// The bytes of one float.
    pub fn size(self) -> usize {
        2 << self as usize
    }
}

/// Floats of one precision, such as an embedding. A stored one is lent, not copied.
///
/// ```
/// let vector = tersedb::Vector::from(&[0.5f32, 2.0][..]);
/// assert!(vector.iter().eq([0.5, 2.0]));
/// ```
#[derive(Clone, PartialEq, Eq)]
pub struct Vector<'a> {
    precision: Precision,
    bytes: Cow<'a, [u8]>,
}

impl<'a> Vector<'a> {
    /// Floats from their little-endian bytes, unless the last is cut short.
    pub fn from_bytes(precision: Precision, bytes: impl Into<Cow<'a, [u8]>>) -> Option<Self> {
        let bytes = bytes.into();
        bytes.len().is_multiple_of(precision.size()).then_some(Self { precision, bytes })
    }

    /// The floats of this precision that are nearest to these.
    pub fn rounded(precision: Precision, floats: impl IntoIterator<Item = f64>) -> Self {
        let mut bytes = Vec::new();
        floats.into_iter().for_each(|float| match precision {
            Precision::F16 => bytes.extend(f16::from_f64(float).to_le_bytes()),
            Precision::F32 => bytes.extend((float as f32).to_le_bytes()),
            Precision::F64 => bytes.extend(float.to_le_bytes()),
        });
        Self { precision, bytes: bytes.into() }
    }

    /// The width of its floats.
    pub fn precision(&self) -> Precision {
        self.precision
    }

    /// How many floats it has.
    pub fn len(&self) -> usize {
        self.bytes.len() / self.precision.size()
    }

    /// Whether it has none.
    pub fn is_empty(&self) -> bool {
        self.bytes.is_empty()
    }

    /// Its floats, each little-endian.
    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// Its floats, exactly.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = f64> + Clone {
        self.bytes.chunks_exact(self.precision.size()).map(|float| match *float {
            [a, b] => f16::from_le_bytes([a, b]).into(),
            [a, b, c, d] => f32::from_le_bytes([a, b, c, d]).into(),
            _ => float.first_chunk().map_or(0.0, |&bytes| f64::from_le_bytes(bytes)),
        })
    }

    pub(super) fn into_owned(self) -> Vector<'static> {
        Vector { precision: self.precision, bytes: self.bytes.into_owned().into() }
    }
}

impl From<&[f32]> for Vector<'_> {
    fn from(floats: &[f32]) -> Self {
        let bytes = floats.iter().flat_map(|float| float.to_le_bytes()).collect();
        Self { precision: Precision::F32, bytes }
    }
}

impl From<&[f64]> for Vector<'_> {
    fn from(floats: &[f64]) -> Self {
        Self::rounded(Precision::F64, floats.iter().copied())
    }
}

impl fmt::Debug for Vector<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}
