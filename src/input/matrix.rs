//! A large matrix kept at the precision of its file.

use ndarray::Array2;

pub enum Matrix {
    Held(Array2<f64>),
    /// Floats of 4 or 8 bytes, in C order and in the machine's byte order. They are a copy, since the file may be
    /// overwritten during a run.
    Packed {
        bytes: Vec<u8>,
        shape: (usize, usize),
        size: usize,
    },
}

impl Matrix {
    pub fn dim(&self) -> (usize, usize) {
        match self {
            Self::Held(values) => values.dim(),
            Self::Packed { shape, .. } => *shape,
        }
    }

    /// Fills `out` from a row, starting at a column.
    #[inline(always)]
    pub fn read(&self, row: usize, column: usize, out: &mut [f64]) {
        match self {
            Self::Held(values) => (column..).zip(out).for_each(|(column, out)| *out = values[[row, column]]),
            Self::Packed { bytes, shape, size } => {
                let bytes = &bytes[(row * shape.1 + column) * size..][..out.len() * size];
                if *size == 8 {
                    bytemuck::cast_slice_mut(out).copy_from_slice(bytes);
                } else {
                    out.iter_mut()
                        .zip(bytes.as_chunks().0)
                        .for_each(|(out, bytes)| *out = f32::from_ne_bytes(*bytes).into());
                }
            }
        }
    }

    pub fn get(&self, row: usize, column: usize) -> f64 {
        let mut value = [0.0];
        self.read(row, column, &mut value);
        value[0]
    }
}
