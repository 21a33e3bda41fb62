"""Where cases come from: designs and users' files."""
