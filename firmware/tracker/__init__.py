"""The tracker: three axes from the signals, a gyro and a compass. See docs/tracking.md."""
