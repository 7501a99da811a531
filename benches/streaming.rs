//! The yardstick for a kernel that is bound by memory.
//!
//! ```
//! assert_eq!(benches::streaming_read(&[1.0; 100]), 100.0);
//! ```

/// Sums the values with the widest instructions, which is as fast as one thread can read them.
pub fn streaming_read(values: &[f64]) -> f64 {
    pulp::Arch::new().dispatch(
        #[inline(always)]
        || {
            let ((blocks, rest), mut sums) = (values.as_chunks::<32>(), [0.0; 32]);
            for block in blocks {
                for lane in 0..32 {
                    sums[lane] += block[lane];
                }
            }
            sums.iter().chain(rest).sum()
        },
    )
}
