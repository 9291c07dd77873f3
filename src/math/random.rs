//! Random number streams. Each replicate has a separate stream for each purpose, so that adding a draw to one
//! stream cannot change another.

use super::lanes::{LANES, Lanes, Mask};
use libm::log as ln;
use rand::{Rng, SeedableRng};
use rand_distr::{Open01, StandardNormal};
use rand_pcg::Pcg64Dxsm;
use sha2::{Digest, Sha256};

/// Consecutive replicates that are simulated together. The last batch of a run may have spare lanes.
#[derive(Clone, Copy, Debug)]
pub struct Batch {
    pub seed: u64,
    /// The replicate in lane 0, counted from 0.
    pub first: usize,
    /// The number of lanes in use.
    pub size: usize,
}

impl Batch {
    pub fn cover(seed: u64, replicates: usize) -> Vec<Self> {
        (0..replicates.div_ceil(LANES)).map(|number| Self::nth(seed, replicates, number)).collect()
    }

    pub fn nth(seed: u64, replicates: usize, number: usize) -> Self {
        Self { seed, first: number * LANES, size: LANES.min(replicates - number * LANES) }
    }

    pub fn in_use(self) -> Mask {
        Mask::from_fn(|lane| lane < self.size)
    }

    /// Returns the replicate in a lane. Spare lanes repeat the last replicate, so that they cannot slow the
    /// batch.
    pub fn replicate(self, lane: usize) -> usize {
        self.first + lane.min(self.size - 1)
    }

    pub fn streams(self, purpose: &str) -> Streams {
        let generators = std::array::from_fn(|lane| {
            let hash = Sha256::new()
                .chain_update(self.seed.to_le_bytes())
                .chain_update((self.replicate(lane) as u64).to_le_bytes())
                .chain_update(purpose)
                .finalize();
            Pcg64Dxsm::from_seed(hash.into())
        });
        Streams { batch: self, generators }
    }
}

/// A random number generator for each lane.
pub struct Streams {
    pub batch: Batch,
    generators: [Pcg64Dxsm; LANES],
}

impl Streams {
    pub fn normal(&mut self) -> Lanes {
        Lanes::from_fn(|lane| standard_normal(&mut self.generators[lane]))
    }

    /// Draws a standard normal value from one lane's stream alone.
    pub fn normal_in(&mut self, lane: usize) -> f64 {
        standard_normal(&mut self.generators[lane])
    }

    pub fn uniform(&mut self) -> Lanes {
        Lanes::from_fn(|lane| self.generators[lane].sample(Open01))
    }

    /// Returns new streams seeded from these. Drawing from the new streams does not advance the originals.
    pub fn fork(&mut self) -> Self {
        Self {
            batch: self.batch,
            generators: std::array::from_fn(|lane| Pcg64Dxsm::from_rng(&mut self.generators[lane])),
        }
    }

    /// Draws an integer uniformly from `0..count`.
    pub fn pick(&mut self, lane: usize, count: usize) -> usize {
        self.generators[lane].random_range(0..count as u64) as usize
    }
}

/// Draws a standard normal value. The ziggurat algorithm's tail calls the platform's `ln`, whose last bit
/// depends on the CPU, so a value in that tail is redrawn by Marsaglia's (1964) method.
fn standard_normal(random: &mut Pcg64Dxsm) -> f64 {
    const TAIL: f64 = 3.65;
    let z: f64 = random.sample(StandardNormal);
    if z.abs() < TAIL {
        return z;
    }
    loop {
        let x = (TAIL * TAIL - 2.0 * ln(random.sample(Open01))).sqrt();
        if random.sample::<f64, _>(Open01) * x < TAIL {
            return x.copysign(z);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replicate_has_its_stream_in_any_lane() {
        let draw = |first, purpose| Batch { seed: 7, first, size: LANES }.streams(purpose).normal();
        assert_eq!(draw(0, "process")[5], draw(3, "process")[2]);
        assert_ne!(draw(0, "process")[5], draw(0, "catch")[5]);
    }

    #[test]
    fn the_redrawn_tail_is_the_normal_one() {
        let mut random = Pcg64Dxsm::seed_from_u64(3);
        let draws = 8_000_000;
        let far = (0..draws).filter(|_| standard_normal(&mut random).abs() > 3.9).count() as f64;
        let expected = draws as f64 * libm::erfc(3.9 / std::f64::consts::SQRT_2);
        assert!((far - expected).abs() < 4.0 * expected.sqrt(), "{far} against {expected}");
    }
}
