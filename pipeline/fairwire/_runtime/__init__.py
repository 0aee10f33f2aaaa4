"""What all layers stand on: errors, options, files, memory and progress."""
