"""The benchmark: the engine beside what a researcher would write by hand, with answers checked."""
