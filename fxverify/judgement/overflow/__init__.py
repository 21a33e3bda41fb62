"""Can any input within the peak overflow a word?"""
