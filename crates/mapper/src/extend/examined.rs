//! The diagonals of a read that need no second look.

use crate::seed::Diagonal;
use crate::short_list::ShortList;

/// A list, and a Bloom filter that answers for most of the diagonals which are not in it.
#[derive(Default)]
pub struct Examined {
    list: ShortList<[Diagonal; 6]>,
    filter: [u64; 8],
}

/// A diagonal's word of the filter, and its two bits in that.
#[inline(always)]
fn filter_bits(diagonal: Diagonal) -> (usize, u64) {
    let hash = diagonal.key().wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((hash >> 61) as usize, 1 << (hash >> 55 & 63) | 1 << (hash >> 49 & 63))
}

impl Examined {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.list.clear();
        self.filter.fill(0);
    }

    #[inline(always)]
    pub fn push(&mut self, diagonal: Diagonal) {
        let (word, bits) = filter_bits(diagonal);
        self.filter[word] |= bits;
        self.list.push(diagonal);
    }

    #[inline(always)]
    pub fn contains(&self, diagonal: Diagonal) -> bool {
        let (word, bits) = filter_bits(diagonal);
        self.filter[word] & bits == bits
            && self.list.iter().fold(false, |has, &it| has | (it == diagonal))
    }

    #[inline(always)]
    pub fn all(&self) -> &[Diagonal] {
        &self.list
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_has_just_what_was_pushed_however_full_the_filter_is() {
        let (mut examined, on) =
            (Examined::default(), |start: i64| Diagonal::new(171 * start, false));
        for count in 0..400 {
            assert!((-9..410).all(|i| examined.contains(on(i)) == (0..count).contains(&i)));
            examined.push(on(count));
        }
        examined.clear();
        assert!(!examined.contains(on(0)));
    }
}
