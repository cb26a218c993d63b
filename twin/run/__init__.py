"""Running a scenario: its sites, the timetable, its ends, and chunks of lanes."""
