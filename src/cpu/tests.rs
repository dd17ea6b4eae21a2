//! Compares every kernel with a naive implementation. Select and parenthesis searches over whole
//! vectors are covered by the tests of `bits`.

use super::{Comparison, Cpu, Kernel, dispatch};

#[test]
fn select_in_word_finds_every_one() {
    let mut random = fastrand::Rng::with_seed(1);
    let sparse = (0..300).map(|n| (0..n % 4).fold(random.u64(..), |word, _| word & random.u64(..)));
    for word in sparse.chain([1, 1 << 63, u64::MAX]) {
        for (rank, position) in (0..64).filter(|bit| word >> bit & 1 == 1).enumerate() {
            for cpu in Cpu::all() {
                assert_eq!(dispatch!(cpu, |kernel| kernel.select_in_word(word, rank)), position);
            }
        }
    }
}

#[test]
fn each_symbol_is_compared_with_the_byte_that_it_tests() {
    let mut random = fastrand::Rng::with_seed(2);
    let mut bytes = || [(); 16].map(|()| random.choice([0, 1, 0x7f, 0x80, 0x81, 0xff]).unwrap());
    for forks in (0..=u8::MAX).cycle().take(1 << 16) {
        let (symbols, query) = (bytes(), bytes());
        let mut expected = Comparison { equal: 0, at_most: 0 };
        let mut depth = 0;
        for (lane, symbol) in symbols.into_iter().enumerate() {
            expected.equal |= u32::from(symbol == query[depth]) << lane;
            expected.at_most |= u32::from(symbol <= query[depth]) << lane;
            depth += usize::from(u32::from(forks) >> lane & 1 == 0);
        }
        for cpu in Cpu::all() {
            assert_eq!(dispatch!(cpu, |kernel| kernel.compare(&symbols, forks, &query)), expected);
        }
    }
}

#[test]
fn symbols_are_split_into_literals_and_forks() {
    let symbols = [9, 200, 0, 255, 17, 128, 3, 77, 1, 2, 4, 5, 6, 7, 8, 250];
    for mask in 0..=u8::MAX {
        let (mut literals, mut forks) = (Vec::new(), Vec::new());
        for (lane, byte) in symbols.into_iter().enumerate() {
            if u32::from(mask) >> lane & 1 == 1 {
                forks.push((254 + literals.len() as u32) << 8 | u32::from(byte));
            } else {
                literals.push(byte);
            }
        }
        for cpu in Cpu::all() {
            assert!(
                dispatch!(cpu, |kernel| kernel.literals(&symbols, mask)).starts_with(&literals)
            );
            assert!(dispatch!(cpu, |kernel| kernel.forks(&symbols, mask, 254)).starts_with(&forks));
        }
    }
}

/// Without this, a failure to detect NEON would leave every other test passing on the portable
/// kernel alone.
#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
#[test]
fn neon_is_tested_and_is_chosen_unless_the_portable_kernel_is_forced() {
    assert!(matches!(Cpu::all()[..], [Cpu::Portable(_), Cpu::Neon(_)]));
    let forced = std::env::var("TRIESEG_PORTABLE").as_deref() == Ok("1");
    assert_eq!(matches!(Cpu::best(), Cpu::Portable(_)), forced);
}
