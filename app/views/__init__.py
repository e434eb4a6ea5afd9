"""Results as people see them: text, Gantt charts and web pages."""
