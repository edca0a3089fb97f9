//! Finds a body's quotes and backslashes, 64 bytes at a time. Most of a body is short strings, and
//! looking for each one's end separately costs more than hashing them.

/// One bit for each byte of a body, set where that is `"` or `\`.
pub(super) fn marks(bytes: &[u8]) -> Vec<u64> {
    let (blocks, rest) = bytes.as_chunks();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    blocks.iter().chain([&last]).map(bits_of).collect()
}

/// The offset of the first mark at or after `from`.
#[inline(always)]
pub(super) fn next_mark(marks: &[u64], from: usize) -> Option<usize> {
    let mut block = from / 64;
    let bits = marks.get(block)? >> (from % 64);
    if bits != 0 {
        return Some(from.wrapping_add(bits.trailing_zeros() as usize));
    }
    loop {
        block += 1;
        let bits = *marks.get(block)?;
        if bits != 0 {
            return Some(block << 6 | bits.trailing_zeros() as usize);
        }
    }
}

/// In a shape that the compiler vectorises.
fn bits_of(block: &[u8; 64]) -> u64 {
    let mut flags = [0_u8; 64];
    for (flag, &byte) in flags.iter_mut().zip(block) {
        *flag = u8::from(byte == b'"') | u8::from(byte == b'\\');
    }
    // The product gathers eight bytes that are 0 or 1 into the bits of its top byte.
    let gather =
        |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    flags.as_chunks().0.iter().rev().fold(0, |bits, eight| bits << 8 | gather(eight))
}
