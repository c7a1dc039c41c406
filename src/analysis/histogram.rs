//! Sums by the size of a positive number, for a median over any count of values in little memory.

/// Each doubling is cut into four classes.
const DROPPED_BITS: u32 = 50;

#[derive(Debug, Clone)]
pub struct Class<Sums> {
    key: u64,
    pub count: u64,
    pub sums: Sums,
}

impl<Sums> Class<Sums> {
    /// The lowest size in it.
    pub fn size(&self) -> f64 {
        f64::from_bits(self.key << DROPPED_BITS)
    }
}

/// The classes that have a value, the smallest first.
#[derive(Debug, Clone, Default)]
pub struct Histogram<Sums>(Vec<Class<Sums>>);

impl<Sums: Default> Histogram<Sums> {
    /// Counts a value of this `size`, and gives the sums to which it belongs.
    #[inline]
    pub fn add(&mut self, size: f64) -> &mut Sums {
        let key = size.abs().to_bits() >> DROPPED_BITS;
        let index = self.0.binary_search_by_key(&key, |class| class.key).unwrap_or_else(|index| {
            self.0.insert(index, Class { key, count: 0, sums: Sums::default() });
            index
        });
        self.0[index].count += 1;
        &mut self.0[index].sums
    }

    pub fn classes(&self) -> &[Class<Sums>] {
        &self.0
    }

    /// The class below and in which this `share` of the values lies.
    pub fn quantile(&self, share: f64) -> Option<&Class<Sums>> {
        let wanted = share * self.0.iter().map(|class| class.count).sum::<u64>() as f64;
        let mut passed = 0;
        self.0.iter().find(|class| {
            passed += class.count;
            passed as f64 >= wanted
        })
    }
}
