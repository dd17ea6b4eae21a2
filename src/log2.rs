//! A logarithm that gives the same result on every platform. `f32::log2` does not, and the writer's
//! choices must not depend on the machine.

/// The binary logarithm of a positive `value`, to within 0.001.
pub(crate) fn log2(value: f32) -> f32 {
    let exponent = (value.to_bits() >> 23) as i32 - 127;
    let mantissa = f32::from_bits(value.to_bits() & 0x007f_ffff | 0x3f80_0000);
    // The first terms of the series of 2 atanh(z) / ln 2.
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    exponent as f32 + z * (2.885_39 + z * z * (0.961_797 + z * z * 0.577_078))
}

#[test]
fn it_is_close_to_the_exact_logarithm() {
    for value in (1..100_000).map(|n| n as f32 * 0.37) {
        assert!((log2(value) - value.log2()).abs() < 0.001, "{value}");
    }
}
