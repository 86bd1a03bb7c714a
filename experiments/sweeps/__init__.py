"""Sweeps: many solves of one game, on several processes, resumable."""
