"""Running a page: its steps, the thread that solves them, and the cards that follow."""
