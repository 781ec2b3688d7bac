//! The .doc.ranges section, which says where each variable's value is.
