"""Expressions and optimization programs in the form that the engine works on."""
