//! Asking the system for memory.

/// Needs below this are not checked, so that small work costs no system call.
const TRIFLE: f64 = (1 << 20) as f64;

/// For the allocator's own waste. It is also past the size at which freeing would make glibc raise
/// its `mmap` threshold, and so its footprint.
const HEADROOM: f64 = (33 << 20) as f64;

/// What a prediction makes of each row, besides its numbers.
const PREDICTED_ROW: f64 = 32.0;
pub(crate) const NUMBER: f64 = 8.0;

/// What reading a model file can add to what it holds, for each byte that is not in the list of
/// weights. The worst is a learner's feature: 19 bytes of text, and 56 in a list that doubles.
const LOADED_BYTE: f64 = 6.0;
/// A feature with a weight, while it is put into a schema and tested for repeats.
const LOADED_FEATURE: f64 = 96.0;

/// The copies that a decomposition makes of its matrix, and of a square on the shorter side.
const DECOMPOSED_COPIES: f64 = 10.0;
/// faer pads each column of a matrix to a multiple of so many numbers.
const PADDING: f64 = 8.0;

/// What some work can allocate, in bytes. They are floats, so that no product overflows.
#[derive(Clone, Copy, Debug)]
pub struct Need {
    /// Vectors, which it is sure to need within a small factor.
    pub(crate) firm: f64,
    /// What depends on the methods that run and on the solution, such as copies of the matrix.
    pub(crate) possible: f64,
}

impl Need {
    pub(crate) fn firm(bytes: f64) -> Self {
        Self { firm: bytes, possible: 0.0 }
    }

    /// For so many floats.
    pub fn of_numbers(count: usize) -> Self {
        Self::firm(NUMBER * count as f64)
    }

    /// For a prediction of so many numbers for each row.
    pub fn of_prediction(rows: usize, numbers: usize) -> Self {
        Self::firm(rows as f64 * (PREDICTED_ROW + numbers as f64 * NUMBER))
    }

    /// For the next step in reading a model file, once so many `bytes` besides its list of weights
    /// are read. The last step also makes a schema of so many `features`.
    pub fn of_loading(bytes: u64, features: usize) -> Self {
        Self::firm(LOADED_BYTE * bytes as f64 + LOADED_FEATURE * features as f64)
    }

    /// For the singular values or the eigenvalues of a matrix, with their vectors.
    pub fn of_decomposition(rows: usize, columns: usize) -> Self {
        let (short, long) = (rows.min(columns) as f64 + PADDING, rows.max(columns) as f64);
        Self::firm(DECOMPOSED_COPIES * NUMBER * short * (long + short))
    }

    /// The bound on what the work allocates.
    pub fn bytes(self) -> u64 {
        (self.firm + self.possible) as u64
    }

    /// Asks the system for the memory, and gives it back untouched.
    ///
    /// A system that overcommits refuses only a single request past all of its memory. That should
    /// stop the firm part, but not what is merely possible, which is asked for in pieces.
    ///
    /// # Errors
    /// The bytes that were asked for, if they are refused.
    pub fn request(self) -> Result<(), u64> {
        const PIECE: f64 = (1 << 30) as f64;
        if self.firm + self.possible < TRIFLE {
            return Ok(());
        }
        let reserve = |bytes: f64| {
            let mut piece = Vec::<u8>::new();
            piece.try_reserve_exact(bytes as usize).ok().map(|()| piece)
        };
        let first = self.firm + self.possible % PIECE + HEADROOM;
        let others = std::iter::repeat_n(PIECE, (self.possible / PIECE) as usize);
        let pieces: Option<Vec<_>> = [first].into_iter().chain(others).map(reserve).collect();
        let bytes = (self.firm + self.possible + HEADROOM) as u64;
        std::hint::black_box(pieces).map(drop).ok_or(bytes)
    }
}
