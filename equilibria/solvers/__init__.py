"""Back ends. `dispatch.solve_program` picks one that is right for a program's class."""
