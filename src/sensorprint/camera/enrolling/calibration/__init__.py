"""The work on all enrolled photos together, and what of it the next enrolment can use again."""
