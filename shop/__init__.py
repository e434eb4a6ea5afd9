"""The problem: instances, objectives, schedules, their checker and their files."""
