"""The gyro, accelerometer and compass. Only `parts` is loaded where there are none."""
