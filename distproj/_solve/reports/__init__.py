"""What a user is told about a solve: the report, warnings and advice."""
