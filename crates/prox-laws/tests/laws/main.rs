//! Every built-in goes through the laws, plain textbook code passes them, and faulty code does not.

mod datafits;
mod faults;
mod losses;
mod out_of_range;
mod pairs;
mod regularizers;
mod spectral;
mod subtle_faults;
mod textbook;
