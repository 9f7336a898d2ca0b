"""A real Pico on a USB port, reached through mpremote."""
