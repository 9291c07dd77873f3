//! The choice of vector instructions at run time. It changes the speed, never the results.

use std::sync::atomic::{AtomicU8, Ordering};

/// A set of vector instructions.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Simd {
    /// What every CPU of this kind has
    Baseline,
    /// 256-bit vectors and fused multiply-adds, on x86-64
    Avx2,
    /// 512-bit vectors, on x86-64
    Avx512,
}

static WIDEST_ALLOWED: AtomicU8 = AtomicU8::new(Simd::Avx512 as u8);

impl Simd {
    /// Limits this process to this instruction set or narrower ones.
    pub fn set_as_widest(self) {
        WIDEST_ALLOWED.store(self as u8, Ordering::Relaxed);
    }

    /// Returns the widest instruction set that is allowed and that the CPU supports.
    #[inline]
    pub fn in_use() -> Self {
        #[cfg(target_arch = "x86_64")]
        {
            let allowed = WIDEST_ALLOWED.load(Ordering::Relaxed);
            if allowed >= Self::Avx512 as u8
                && is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512dq")
            {
                return Self::Avx512;
            }
            if allowed >= Self::Avx2 as u8
                && is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("fma")
            {
                return Self::Avx2;
            }
        }
        Self::Baseline
    }
}

/// An optimisation barrier for the body of a short loop over `Lanes`. Without it the compiler may vectorise
/// across the loop's iterations instead of across the lanes, which is several times slower.
#[inline(always)]
pub fn keep_lanes() {
    std::hint::black_box(());
}

/// Runs `kernel`, compiled for the instructions in use. Only code that is inlined into the closure
/// gains from them, so mark it and what it calls `#[inline(always)]`.
#[inline(always)]
#[allow(unsafe_code)]
pub fn vectorised<R>(kernel: impl FnOnce() -> R) -> R {
    #[inline(never)]
    fn baseline<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx512f,avx512dq")]
        fn avx512<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        #[target_feature(enable = "avx2,fma")]
        fn avx2<R>(kernel: impl FnOnce() -> R) -> R {
            kernel()
        }
        // SAFETY: `in_use` names only instructions that it has found on this CPU.
        match Simd::in_use() {
            Simd::Avx512 => return unsafe { avx512(kernel) },
            Simd::Avx2 => return unsafe { avx2(kernel) },
            Simd::Baseline => {}
        }
    }
    baseline(kernel)
}
