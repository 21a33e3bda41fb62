"""Code for one section, in each number system."""
