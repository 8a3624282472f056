"""What each command does, and the files that it writes."""
