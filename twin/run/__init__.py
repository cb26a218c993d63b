"""Running a scenario: the timetable, batches of lanes, and results."""
