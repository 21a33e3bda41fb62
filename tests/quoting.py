"""What stands around a printed argument that holds a comma or an equals sign."""

import os

QUOTE = '"' if os.name == "nt" else ""
