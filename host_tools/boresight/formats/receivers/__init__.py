"""The protocols that receivers speak, and cutting their bytes into epochs."""
