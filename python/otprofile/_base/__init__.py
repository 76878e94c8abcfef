"""What every layer may use: types, errors, threads, progress, memory and files."""
