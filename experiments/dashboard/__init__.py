"""The dashboard: a Mesa run in the browser, against the exact answer and the planner."""
