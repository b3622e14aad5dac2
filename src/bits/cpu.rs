//! Chooses between the hardware and the portable kernels, once for each query.

use std::sync::atomic::AtomicU8;
use std::sync::atomic::Ordering::Relaxed;

/// Which kernels may run. Only [`dispatch`] hands out the hardware's.
///
/// On x86-64, the fields are constants inside each copy of a dispatched closure, so testing them costs
/// nothing as long as everything between the closure and the kernel is `#[inline(always)]`.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(crate) struct Cpu {
    hardware: bool,
    has_fast_pdep: bool,
    may_use_avx512: bool,
}

impl Cpu {
    pub const PORTABLE: Self =
        Self { hardware: false, has_fast_pdep: false, may_use_avx512: false };
    const HARDWARE: Self = Self { hardware: true, has_fast_pdep: true, may_use_avx512: true };

    /// The position of the one that has `rank` ones below it, or 64 if there is none.
    /// `rank` counts modulo 64.
    #[inline(always)]
    pub fn select(self, word: u64, rank: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        if self.has_fast_pdep {
            #[expect(unsafe_code)]
            // SAFETY: `has_fast_pdep` is only set after BMI2 was detected.
            return unsafe { std::arch::x86_64::_pdep_u64(1 << (rank & 63), word) }
                .trailing_zeros();
        }
        super::word::select(word, rank & 63)
    }

    /// Copies those of up to 64 words whose bits are set in `mask`, and counts them. `out` has room for all.
    #[inline(always)]
    pub fn keep(self, words: &[u64], mut mask: u64, out: &mut [u64]) -> usize {
        let count = mask.count_ones() as usize;
        #[cfg(target_arch = "x86_64")]
        if let (Some(vectors), Some(words), Some(out)) =
            (self.vectors(), words.first_chunk::<64>(), out.first_chunk_mut::<64>())
        {
            let mut len = 0;
            for &four in words.as_chunks::<4>().0 {
                out[len.min(60)..][..4].copy_from_slice(&vectors.keep(four, mask));
                (len, mask) = (len + (mask % 16).count_ones() as usize, mask >> 4);
            }
            return count;
        }
        for kept in &mut out[..count] {
            *kept = words[mask.trailing_zeros() as usize];
            mask &= mask - 1;
        }
        count
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    #[expect(unsafe_code)]
    pub(super) fn avx512(self) -> Option<super::avx512::Avx512> {
        // SAFETY: `choose` detected the features before it stored this level.
        (self.may_use_avx512 && LEVEL.load(Relaxed) == AVX512)
            .then(|| unsafe { super::avx512::Avx512::assume() })
    }

    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    #[expect(unsafe_code)]
    pub(super) fn vectors(self) -> Option<super::avx2::Avx2> {
        // SAFETY: `hardware` is only set after AVX2 was detected.
        self.hardware.then(|| unsafe { super::avx2::Avx2::assume() })
    }

    #[cfg(target_arch = "aarch64")]
    #[inline(always)]
    pub(super) fn vectors(self) -> Option<super::neon::Neon> {
        self.hardware.then_some(super::neon::Neon)
    }

    /// Each set of kernels that this one includes.
    #[cfg(test)]
    pub fn and_lesser(self) -> [Self; 4] {
        let narrow = Self { may_use_avx512: false, ..self };
        [self, narrow, Self { has_fast_pdep: false, ..narrow }, Self::PORTABLE]
    }
}

const UNKNOWN: u8 = 0;
const PORTABLE: u8 = 1;
#[cfg(target_arch = "x86_64")]
const VECTORS_WITHOUT_PDEP: u8 = 2;
/// AVX2 and BMI2, or NEON.
const VECTORS: u8 = 3;
#[cfg(target_arch = "x86_64")]
const AVX512: u8 = 4;
static LEVEL: AtomicU8 = AtomicU8::new(UNKNOWN);

#[cold]
fn choose() -> u8 {
    let is_set = |name| std::env::var_os(name).is_some();
    let level = cfg_select! {
        target_arch = "x86_64" => match x86::has_hardware() {
            true if x86::has_slow_pdep() => VECTORS_WITHOUT_PDEP,
            true if super::avx512::Avx512::is_detected() && !is_set("TERSE_NO_AVX512") => AVX512,
            true => VECTORS,
            false => PORTABLE,
        },
        _ => VECTORS,
    };
    let level = if is_set("TERSE_PORTABLE") { PORTABLE } else { level };
    LEVEL.store(level, Relaxed);
    level
}

/// Runs `query` compiled for AVX2 and BMI2 if this CPU has them, and portably if not.
///
/// Mark the closure `#[inline(always)]`, so that its body is compiled each way.
#[inline(always)]
pub(crate) fn dispatch<R>(query: impl FnOnce(Cpu) -> R) -> R {
    let level = LEVEL.load(Relaxed);
    #[cfg(target_arch = "x86_64")]
    {
        if level >= VECTORS {
            #[expect(unsafe_code)]
            // SAFETY: `choose` detected every feature that the function enables.
            return unsafe { x86::run_with_hardware(query) };
        }
        x86::run_otherwise(query)
    }
    #[cfg(not(target_arch = "x86_64"))]
    {
        let level = if level == UNKNOWN { choose() } else { level };
        query(if level == VECTORS { Cpu::HARDWARE } else { Cpu::PORTABLE })
    }
}

/// Starts loading the cache line of `bytes[at]`. Any `at` is harmless.
#[inline(always)]
pub(crate) fn prefetch(bytes: &[u8], at: u64) {
    let line = bytes.as_ptr().wrapping_add(at as usize);
    #[cfg(target_arch = "x86_64")]
    #[expect(unsafe_code)]
    // SAFETY: a prefetch never faults, whatever the address, and x86-64 always has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(line.cast());
    }
    let _ = line;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::__cpuid;
    use std::sync::atomic::Ordering::Relaxed;

    use super::{Cpu, LEVEL, UNKNOWN, VECTORS_WITHOUT_PDEP, choose};

    pub fn has_hardware() -> bool {
        is_x86_feature_detected!("popcnt")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("avx2")
    }

    /// AMD and Hygon run PDEP in microcode before Zen 3, which is family 0x19.
    pub fn has_slow_pdep() -> bool {
        let vendor = __cpuid(0).ebx.to_le_bytes();
        let signature = __cpuid(1).eax;
        let family = (signature >> 8 & 0xf) + (signature >> 20 & 0xff);
        matches!(&vendor, b"Auth" | b"Hygo") && family < 0x19
    }

    #[target_feature(enable = "popcnt,lzcnt,bmi1,bmi2,avx2")]
    pub fn run_with_hardware<R>(query: impl FnOnce(Cpu) -> R) -> R {
        query(Cpu::HARDWARE)
    }

    /// This copy is only faster, which is not worth a debug build's time.
    #[cfg(not(debug_assertions))]
    #[target_feature(enable = "popcnt,lzcnt,bmi1,bmi2,avx2")]
    fn run_without_pdep<R>(query: impl FnOnce(Cpu) -> R) -> R {
        query(Cpu { hardware: true, ..Cpu::PORTABLE })
    }

    /// Also makes the choice, on the first query, so that `dispatch` has one test and no stack frame.
    #[inline(never)]
    #[expect(unsafe_code)]
    pub fn run_otherwise<R>(query: impl FnOnce(Cpu) -> R) -> R {
        let level = Some(LEVEL.load(Relaxed)).filter(|&level| level != UNKNOWN);
        match level.unwrap_or_else(choose) {
            #[cfg(not(debug_assertions))]
            // SAFETY: `choose` detected the features.
            VECTORS_WITHOUT_PDEP => unsafe { run_without_pdep(query) },
            // SAFETY: `choose` detected the features.
            VECTORS_WITHOUT_PDEP.. => unsafe { run_with_hardware(query) },
            _ => run_portably(query),
        }
    }

    #[inline(never)]
    fn run_portably<R>(query: impl FnOnce(Cpu) -> R) -> R {
        query(Cpu::PORTABLE)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Bits;
    use super::*;

    #[test]
    fn the_environment_can_ask_for_the_portable_path() {
        let (_, module) = module_path!().split_once("::").unwrap();
        if std::env::var_os("TERSE_PORTABLE").is_some() {
            return assert!(!dispatch(|cpu| cpu.hardware));
        }
        if cfg!(target_arch = "x86_64") {
            let mut again = std::process::Command::new(std::env::current_exe().unwrap());
            again.arg(format!("{module}::the_environment")).env("TERSE_PORTABLE", "1");
            assert!(String::from_utf8_lossy(&again.output().unwrap().stdout).contains("1 passed"));
        }
    }

    #[test]
    fn all_kernels_keep_and_unpack_alike() {
        let mut rng = fastrand::Rng::with_seed(4);
        let words: [u64; 64] = std::array::from_fn(|_| rng.u64(..));
        let bits = Bits(zerocopy::IntoBytes::as_bytes(&words));
        for (cpu, width) in dispatch(Cpu::and_lesser)
            .into_iter()
            .flat_map(|cpu| (0..=64).map(move |width| (cpu, width)))
        {
            let (mask, at, mut out) =
                (rng.u64(..) >> (width % 64), rng.u64(..2) * rng.u64(..99), [0; 64]);
            let count = cpu.keep(&words, mask, &mut out);
            assert!(
                (0..64).filter(|at| mask >> at & 1 == 1).map(|at| &words[at]).eq(&out[..count])
            );
            bits.unpack(cpu, at, width, &mut out[..51], |field| !field);
            assert!((0..51).all(
                |index| !out[index] == bits.field(at + index as u64 * u64::from(width), width)
            ));
        }
    }

    #[test]
    fn both_selects_follow_the_definition() {
        let mut rng = fastrand::Rng::with_seed(3);
        let random = (0..3000).map(|i| (0..=i % 4).fold(u64::MAX, |word, _| word & rng.u64(..)));
        for word in [0, 1, 1 << 63, u64::MAX].into_iter().chain(random).flat_map(|w| [w, !w]) {
            for rank in 0..64 {
                let expected = (0..64).filter(|i| word >> i & 1 == 1).nth(rank as usize);
                assert_eq!(Cpu::PORTABLE.select(word, rank), expected.unwrap_or(64));
                assert_eq!(dispatch(|cpu| cpu.select(word, rank)), expected.unwrap_or(64));
            }
        }
    }
}
