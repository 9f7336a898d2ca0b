"""The attitude as NMEA or MAVLink. `boresight live` runs the same encoders on the host."""
