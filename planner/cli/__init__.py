"""The planner command: parse, call one study, and hand the result to the reports."""
