"""Users' files: filters (`load`), signals (`signal`) and TOML (`toml`). Nothing is evaluated or unpickled."""
