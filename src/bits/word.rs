//! Arithmetic on one 64-bit word.

/// The bits needed to write `value`: 0 for 0.
#[inline(always)]
pub(crate) fn width_of(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

/// The lowest `width` bits set, all of them from 64 up.
#[inline(always)]
pub(crate) fn mask(width: u32) -> u64 {
    !u64::MAX.unbounded_shl(width)
}

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
const TOP_OF_EACH_BYTE: u64 = EACH_BYTE << 7;

/// `IN_BYTE[rank][byte]` is the position in `byte` of the one with that rank.
static IN_BYTE: [[u8; 256]; 8] = {
    let mut table = [[0; 256]; 8];
    let mut byte = 0;
    while byte < 256 {
        let (mut rest, mut rank) = (byte, 0);
        while rest != 0 {
            table[rank][byte] = usize::trailing_zeros(rest) as u8;
            (rest, rank) = (rest & (rest - 1), rank + 1);
        }
        byte += 1;
    }
    table
};

/// Broadword select, for a `rank` below 64: finds the byte by comparing eight running counts at once.
#[inline(always)]
pub(super) fn select(word: u64, rank: u32) -> u32 {
    let pairs = word - (word >> 1 & 0x5555_5555_5555_5555);
    let nibbles = (pairs & 0x3333_3333_3333_3333) + (pairs >> 2 & 0x3333_3333_3333_3333);
    let running = ((nibbles + (nibbles >> 4)) & 0x0f0f_0f0f_0f0f_0f0f).wrapping_mul(EACH_BYTE);
    let passed = ((u64::from(rank) * EACH_BYTE) | TOP_OF_EACH_BYTE) - running;
    let shift = (!passed & TOP_OF_EACH_BYTE).trailing_zeros() & !7;
    if shift == 64 {
        return 64;
    }
    let rank_in_byte = rank - ((running << 8) >> shift & 0xff) as u32;
    shift + u32::from(IN_BYTE[rank_in_byte as usize & 7][(word >> shift) as usize & 0xff])
}
