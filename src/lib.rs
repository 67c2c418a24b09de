//! A C-to-C optimizer that keeps your file readable.
