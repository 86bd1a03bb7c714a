"""The parts of a result's folder: the archive that reloads, the manifest and the report."""
