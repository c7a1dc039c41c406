//! SocketCAN and serial ports. Knows not what the bytes mean.
