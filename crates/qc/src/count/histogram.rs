//! Counts by a small number, such as a cycle or a length.

/// The cycles that are told apart. Later ones, and longer reads, count as the next one.
pub(crate) const MAX_CYCLES: usize = 1000;

/// It is as long as its highest value needs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Histogram(pub Vec<u64>);

impl Histogram {
    #[inline(always)]
    pub fn count(&mut self, value: usize, times: u64) {
        match self.0.get_mut(value) {
            Some(count) => *count += times,
            None => self.grow(value, times),
        }
    }

    #[inline(always)]
    pub fn count_cycle(&mut self, cycle: usize) {
        self.count(cycle.min(MAX_CYCLES), 1);
    }

    #[cold]
    fn grow(&mut self, value: usize, times: u64) {
        self.0.resize(value, 0);
        self.0.push(times);
    }

    pub fn add(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count += more);
    }

    pub fn total(&self) -> u64 {
        self.0.iter().sum()
    }

    /// The lowest value that this `share` of all do not exceed.
    pub fn quantile(&self, share: f64) -> Option<usize> {
        let (wanted, mut seen) = ((self.total() as f64 * share).max(1.0), 0);
        self.0.iter().position(|&count| {
            seen += count;
            seen as f64 >= wanted
        })
    }

    /// The mean and the standard deviation.
    pub fn moments(&self) -> Option<(f64, f64)> {
        let total = Some(self.total() as f64).filter(|&total| total > 0.0)?;
        let values = self.0.iter().enumerate().map(|(value, &n)| (value as f64, n as f64));
        let mean = values.clone().map(|(value, n)| n * value).sum::<f64>() / total;
        let variance = values.map(|(value, n)| n * (value - mean).powi(2)).sum::<f64>() / total;
        Some((mean, variance.sqrt()))
    }
}
