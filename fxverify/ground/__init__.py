"""What every layer uses: errors, atomic files, declarations and the JIT."""
