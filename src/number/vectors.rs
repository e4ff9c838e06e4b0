//! What the processor's vectors can do.

use fearless_simd::Simd;

/// Whether code that is compiled for this level has a fused multiply-add.
#[inline(always)]
pub fn has_fused_product<S: Simd>(simd: S) -> bool {
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    return simd.level().as_avx2().is_some();
    #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
    return !simd.level().is_fallback() && cfg!(target_arch = "aarch64");
}
