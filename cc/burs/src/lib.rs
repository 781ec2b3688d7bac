//! Turns a machine description into BURS instruction-selection tables.
