//! Every threshold and cost of this crate. Times are estimates in nanoseconds, and never measured, so
//! that no result depends on the machine's load.

/// The fewest entries that are worth a task.
pub(crate) const TASK_ENTRIES: usize = 1 << 16;
/// More parts than this gain nothing, as a pass waits for memory.
pub(crate) const MOST_PARTS: usize = 32;
/// The partial sums of all parts together hold at most this many numbers, or half as many as the data.
pub(crate) const MOST_PARTIAL_SUMS: usize = 1 << 22;

/// About as many values as a core can have on their way from memory at once.
pub(crate) const PREFETCHED_VALUES: usize = 128;
/// So many values of a matrix stay in the first-level cache between two products.
pub(crate) const CACHED_VALUES: usize = 2048;
/// The rows of a column-major matrix that are transposed together: two cache lines of each column.
pub(crate) const TILE_ROWS: usize = 16;
/// The dense rows in a product with several outputs, which stay in cache between its two halves.
pub(crate) const PRODUCT_ROWS: usize = 48;
/// The rows in one update of a Gram matrix, or the columns in one of a kernel matrix.
pub(crate) const UPDATE_RANK: usize = 256;
/// The updates that are added up in single precision before they join a sum in `f64`.
pub(crate) const UPDATES_IN_A_SUM: usize = 16;
/// The columns of a large symmetric matrix that one task updates.
pub(crate) const PANEL_COLUMNS: usize = 128;
/// So many terms of a sparse Gram matrix, with their places, fit in the first-level cache.
pub(crate) const WAITING_TERMS: usize = 1024;

/// Factors are crossed up to so many levels, and their tables may have so many cells in all.
pub(crate) const CROSSED_LEVELS: usize = 300;
pub(crate) const TABLE_ENTRIES: usize = 1 << 17;

/// The order of the largest matrix that is formed. It and its factor take 100 MB.
pub const LARGEST_ORDER: usize = 2500;
/// Up to this order a dense factor costs less than the search for a diagonal block.
pub(crate) const SMALL_ORDER: usize = 200;

/// Implicit centring loses the digits of `mean²/variance`, which may be up to this.
pub(crate) const FARTHEST_MEAN: f64 = 1e4;
/// Columns whose size is within this factor of 1 can be squared, weighted and summed.
pub(crate) const WIDEST_RANGE: f64 = 1e50;
/// A column is centred above this density. Below it, `mean² ≤ variance`, so centring gains little,
/// and it would bury the small entries of a column that has a few huge ones.
pub(crate) const CENTRED_DENSITY: f64 = 0.5;

/// The time of a pass, for each dense entry, each sparse entry and each row.
pub(crate) const DENSE_ENTRY_TIME: f64 = 0.4;
pub(crate) const SPARSE_ENTRY_TIME: f64 = 1.0;
pub(crate) const ROW_TIME: f64 = 5.0;
/// The time of a multiply-add in a blocked dense product, and of one that is scattered.
pub(crate) const BLOCKED_TIME: f64 = 1.0 / 12.0;
pub(crate) const SCATTERED_TIME: f64 = 1.2;
/// The time that a factorization spends on each entry to copy it and to solve with it.
pub(crate) const COPY_TIME: f64 = 4.0;
/// A weight is picked from a dense row as fast as so many entries are multiplied.
pub(crate) const PICK_ENTRIES: usize = 16;
/// A sparse column that fills this fraction of the rows is multiplied faster as a dense one.
pub(crate) const DENSE_FRACTION: f64 = 0.2;

/// From this time and this order on, an approximate Gram matrix saves more than its errors cost.
pub(crate) const APPROXIMATED_TIME: f64 = 5e6;
pub(crate) const APPROXIMATED_ORDER: usize = 64;
/// An approximate Gram matrix subsamples the rows whose weight is below this fraction of the mean.
pub(crate) const SUBSAMPLED_BELOW: f64 = 0.75;
/// The diagonal of a matrix in single precision is raised by so many roundings, which keeps it
/// positive semidefinite.
pub(crate) const INFLATION_ROUNDINGS: f64 = 16.0;

/// A factorization first raises the diagonal by so many roundings, times the root of the order.
pub(crate) const SHIFT_ROUNDINGS: f64 = 8.0;
/// Each time that it fails, the shift grows by this factor.
pub(crate) const SHIFT_GROWTH: f64 = 1e3;
/// A shift leaves a Newton step as it is below this fraction of the added diagonal, or of the pivot.
pub(crate) const HARMLESS_SHIFT: [f64; 2] = [0.1, 1e-6];
