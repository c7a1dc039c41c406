//! One cycle: measurements in, set points out. Knows no port, clock or protocol.
