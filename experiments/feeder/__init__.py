"""Figures of the feeder game."""
