//! The readable text form of the IR.
