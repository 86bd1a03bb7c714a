"""Agents whose members differ: one declared template, solved member by member or all at once."""
