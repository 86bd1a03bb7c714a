"""Who decides: the base agent, what it declares, and the named roles."""
