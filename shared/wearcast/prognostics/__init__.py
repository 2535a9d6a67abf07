"""The maths of condition monitoring. No I/O, no clock and no global randomness."""
