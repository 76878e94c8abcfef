//! Large allocations that fail with an error instead of an abort.

use std::ops::{Deref, DerefMut};

use bytemuck::Pod;
use memmap2::MmapMut;

use crate::{Error, Result};

/// Fewer bytes than this are not worth a call to the system.
const LEAST_MAPPED: usize = 1 << 20;

/// A zeroed array, on huge pages if it is large and the system has them: scans miss the TLB less.
pub enum Buffer<T> {
    Small(Vec<T>),
    Mapped(MmapMut),
}

impl<T: Pod> Buffer<T> {
    pub fn new(length: usize) -> Result<Self> {
        let bytes = length.saturating_mul(size_of::<T>());
        if bytes < LEAST_MAPPED {
            return Ok(Self::Small(vec![T::zeroed(); length]));
        }
        let memory = MmapMut::map_anon(bytes).map_err(|_| Error::OutOfMemory { bytes })?;
        #[cfg(target_os = "linux")]
        let _ = memory.advise(memmap2::Advice::HugePage);
        Ok(Self::Mapped(memory))
    }
}

impl<T: Pod> Deref for Buffer<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        match self {
            Self::Small(entries) => entries,
            Self::Mapped(memory) => bytemuck::cast_slice(memory),
        }
    }
}

impl<T: Pod> DerefMut for Buffer<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Self::Small(entries) => entries,
            Self::Mapped(memory) => bytemuck::cast_slice_mut(memory),
        }
    }
}

/// Makes room for `more` elements in a vector that grows with the run.
pub fn reserve<T>(vector: &mut Vec<T>, more: usize) -> Result<()> {
    let bytes = (vector.len() + more).saturating_mul(size_of::<T>());
    vector.try_reserve(more).map_err(|_| Error::OutOfMemory { bytes })
}
