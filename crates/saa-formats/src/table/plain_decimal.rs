//! Decimals without an exponent, which most tables consist of, parsed without a branch on their sign
//! or exact length. Those are as good as random, and a general parser mispredicts them in most cells.
//!
//! Eight digits are converted at once as in Lemire, "Number parsing at a gigabyte per second".

/// The digits that are converted at once.
const GROUP: usize = 8;
/// A sign, seven digits, the point, three groups, and the byte after them.
const WINDOW: usize = 10 + 3 * GROUP;
const EACH_BYTE: u64 = u64::MAX / 0xff;
/// All that 64 bits hold.
const POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut k = 1;
    while k < powers.len() {
        powers[k] = 10 * powers[k - 1];
        k += 1;
    }
    powers
};

/// The number at the start of `text`, correctly rounded, and its length. It must have at most seven
/// digits before the point and 19 after it, which together fit 64 bits, and no exponent.
#[inline]
pub fn parse(text: &[u8]) -> Option<(f64, usize)> {
    let text: &[u8; WINDOW] = text.first_chunk()?;
    let is_negative = text[0] == b'-';
    let mut end = usize::from(is_negative);
    let whole = Digits::leading(*text[end..].first_chunk()?);
    if !(1..GROUP).contains(&whole.count) {
        return None;
    }
    end += whole.count;
    let mut size = whole.value as f64;
    if text[end] == b'.' {
        let (value, places) = with_fraction(whole.value, text[end + 1..].first_chunk()?)?;
        size = value;
        end += 1 + places;
    }
    let goes_on = matches!(text[end], b'0'..=b'9' | b'e' | b'E');
    (!goes_on).then(|| (f64::from_bits(size.to_bits() | u64::from(is_negative) << 63), end))
}

/// The value with the digits that follow the point, and their number.
#[inline]
fn with_fraction(whole: i64, text: &[u8; 3 * GROUP]) -> Option<(f64, usize)> {
    let groups = text.as_chunks::<GROUP>().0;
    let first = Digits::leading(groups[0]);
    let power = POWERS_OF_TEN[first.count] as i64;
    let digits = whole * power + first.value;
    if first.count < GROUP || !text[GROUP].is_ascii_digit() {
        // Both are exact floats.
        return Some((digits as f64 / power as f64, first.count));
    }
    let second = Digits::leading(groups[1]);
    // The third group counts only after a full second one.
    let mask = u64::from(second.count == GROUP).wrapping_neg();
    let third = Digits::leading((u64::from_le_bytes(groups[2]) & mask).to_le_bytes());
    let further = second.count + third.count;
    let rest = second.value as u64 * POWERS_OF_TEN[third.count] + third.value as u64;
    let digits = (digits as u64).checked_mul(POWERS_OF_TEN[further])?.checked_add(rest)?;
    let places = GROUP + further;
    Some((quotient(digits, *POWERS_OF_TEN.get(places)?), places))
}

/// `above / below`, correctly rounded, for a `below` that is not 0.
#[inline]
fn quotient(above: u64, below: u64) -> f64 {
    /// The quotient of two numbers whose top bits are set then has 62 or 63 bits.
    const SHIFT: u32 = 62;
    const FRACTION_BITS: u32 = f64::MANTISSA_DIGITS - 1;
    const BIAS: u32 = f64::MAX_EXP as u32 - 1;
    let dividend = u128::from(above.unbounded_shl(above.leading_zeros())) << SHIFT;
    let divisor = u128::from(below << below.leading_zeros());
    let whole = dividend / divisor;
    // The last bit stands for any remainder, which is all that rounding to 53 bits needs of it.
    let is_inexact = whole * divisor != dividend;
    let exponent = BIAS + below.leading_zeros() - above.leading_zeros() - SHIFT;
    (whole as i64 | i64::from(is_inexact)) as f64
        * f64::from_bits(u64::from(exponent) << FRACTION_BITS)
}

/// Up to eight digits.
struct Digits {
    count: usize,
    value: i64,
}

impl Digits {
    #[inline]
    fn leading(bytes: [u8; 8]) -> Self {
        // A digit's byte becomes its value, and any other byte 10 or more.
        let values = u64::from_le_bytes(bytes) ^ (u64::from(b'0') * EACH_BYTE);
        // Adding this sets a byte's top bit from 10 on. A carry can only follow the first such byte.
        let raised = values.wrapping_add((0x80 - 10) * EACH_BYTE);
        let count = ((values | raised) & (0x80 * EACH_BYTE)).trailing_zeros() / 8;
        // The shift drops what follows the digits, and puts zeros before them.
        let digits = values.unbounded_shl(8 * (8 - count));
        let pairs = (digits * 10 + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
        let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
        let eight = (fours & 0xffff) * 10_000 + (fours >> 32);
        Self { count: count as usize, value: eight as i64 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn check(number: &str) -> bool {
        let Some((value, length)) = parse(format!("{number},{}", "7".repeat(WINDOW)).as_bytes())
        else {
            return false;
        };
        assert_eq!(
            (value.to_bits(), length),
            (number.parse::<f64>().unwrap().to_bits(), number.len()),
            "{number}"
        );
        true
    }

    #[test]
    fn ties_zeros_and_the_longest_numbers_are_rounded_correctly() {
        let taken = [
            "-0.000000000",
            "0.0000000000000000001",
            "1.8446744073709551615",
            "0.5000000000",
            "9999999.999999999999",
            "1.0000000000000001110",
            "1.0000000000000001111",
        ];
        assert!(taken.into_iter().all(check));
        let left = ["1.8446744073709551616", "0.00000000000000000001", "1.000000001e5", "12345678"];
        assert!(!left.into_iter().any(check));
        // Halfway between two floats, and just above.
        assert_eq!(quotient((1 << 53) + 1, 1), (1u64 << 53) as f64);
        assert_eq!(quotient(1000 * ((1 << 53) + 1) + 1, 1000), ((1u64 << 53) + 2) as f64);
    }

    proptest! {
        #![proptest_config(ProptestConfig { cases: 20_000, rng_seed: RngSeed::Fixed(0), ..Default::default() })]

        #[test]
        fn any_digits_give_the_standard_parsers_bits(number in "-?[0-9]{1,8}(\\.0{0,4}[0-9]{0,22})?") {
            let is_usual = number.len() <= 19 && number.find('.').is_some_and(|point| point < GROUP);
            prop_assert!(check(&number) || !is_usual);
        }
    }
}
