//! Bits: fields and packed integers read in place, and rank and select on bit vectors.
//!
//! [`BitWriter`] writes a stream and [`Bits`] reads it. Queries that count or select ones run
//! inside [`dispatch`], which picks the hardware's instructions at run time.
//!
//! A [`BitVector`] keeps its blocks `plain`, or compressed (`rrr`, which numbers them by `subset`).
//! It and the dictionaries search their directories with a [`Locator`], or with [`Samples`] where
//! the bits are spread evenly. [`EliasFano`] and [`TwoWidths`] read a short run of values at once,
//! into a [`DecodeBuffer`], with `avx512`, `avx2` or `neon` if they can.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod block;
mod bound;
mod cpu;
mod decode_buffer;
mod elias_fano;
mod locator;
#[cfg(target_arch = "aarch64")]
mod neon;
mod packed;
mod plain;
mod read;
mod rrr;
mod samples;
mod search;
mod subset;
mod two_widths;
mod vector;
mod vector_builder;
mod vector_iter;
mod word;
mod write;

pub(crate) use block::select_in;
pub(crate) use bound::bound_bits;
pub(crate) use cpu::{Cpu, dispatch, prefetch};
pub(crate) use decode_buffer::{DecodeBuffer, Decoded};
pub(crate) use elias_fano::EliasFano;
pub(crate) use locator::{Locator, LocatorKeys};
pub(crate) use packed::{Packed, PackedWriter};
pub(crate) use read::Bits;
pub(crate) use samples::{Samples, SamplesWriter};
pub(crate) use search::{find_field, last_at_most};
pub(crate) use two_widths::TwoWidths;
pub use vector::BitVector;
pub use vector_builder::BitVectorBuilder;
pub use vector_iter::{BitIter, Ones};
pub(crate) use word::{mask, width_of};
pub(crate) use write::BitWriter;
