"""The public functions and their result classes: each runs a job, and presents it when asked."""
