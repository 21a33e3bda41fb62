"""File syntaxes. Each yields named arrays, and leaves what they mean to the layouts."""
