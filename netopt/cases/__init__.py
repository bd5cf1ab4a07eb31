"""The cases that a loading stands for, solved in turn: its hours, its fires or its outages."""
