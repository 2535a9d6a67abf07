"""One asset's estimates as a pure function of its settings and its history."""
