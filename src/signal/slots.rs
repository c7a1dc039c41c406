//! One optional value for each drive or sensor of a rig.

use std::ops::{Index, IndexMut};

/// It is as long as the rig needs. A slot past its end reads as empty, and writing there lengthens it.
#[derive(Debug)]
pub struct Slots<T>(Vec<Option<T>>);

impl<T: Copy> Slots<T> {
    /// Writing to the first `count` slots will not allocate.
    pub fn empty(count: usize) -> Self {
        Self(vec![None; count])
    }

    pub fn as_slice(&self) -> &[Option<T>] {
        &self.0
    }

    pub fn iter(&self) -> std::slice::Iter<'_, Option<T>> {
        self.0.iter()
    }

    pub fn iter_mut(&mut self) -> std::slice::IterMut<'_, Option<T>> {
        self.0.iter_mut()
    }

    /// Empties every slot, and keeps the length.
    pub fn clear(&mut self) {
        self.0.fill(None);
    }
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy> Clone for Slots<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }

    fn clone_from(&mut self, source: &Self) {
        self.0.clone_from(&source.0);
    }
}

/// Empty slots at the end make no difference.
impl<T: PartialEq> PartialEq for Slots<T> {
    fn eq(&self, other: &Self) -> bool {
        (0..self.0.len().max(other.0.len())).all(|index| self[index] == other[index])
    }
}

impl<T> Index<usize> for Slots<T> {
    type Output = Option<T>;

    #[inline]
    fn index(&self, index: usize) -> &Option<T> {
        self.0.get(index).unwrap_or(&None)
    }
}

impl<T> IndexMut<usize> for Slots<T> {
    #[inline(always)]
    fn index_mut(&mut self, index: usize) -> &mut Option<T> {
        if index >= self.0.len() {
            self.lengthen(index + 1);
        }
        &mut self.0[index]
    }
}

impl<T> Slots<T> {
    #[cold]
    fn lengthen(&mut self, count: usize) {
        self.0.resize_with(count, || None);
    }
}

impl<'a, T> IntoIterator for &'a Slots<T> {
    type Item = &'a Option<T>;
    type IntoIter = std::slice::Iter<'a, Option<T>>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}
