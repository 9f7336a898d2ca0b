"""The settings. Their text is left to `spelling`, which MCU1 drops from its heap after use."""

VERSION = 1
CORRECTIONS = ("weights", "pattern", "path", "power", "atmosphere")
BANDS = ("L1", "L2", "L5", "L6")
SENSORS = ("gyro", "compass")
DYNAMIC_MODELS = ("keep", "portable", "stationary", "pedestrian", "automotive", "sea", "airborne")
BAUD_RATES = (4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800)


class Settings:
    """The defaults, until `read` overrides them. docs/settings.md explains each."""

    version = VERSION
    method = "likelihood"
    corrections: "tuple[str, ...]" = CORRECTIONS
    bands: "tuple[str, ...]" = BANDS
    altitude_km = 0
    altitude_from_position = True  # `altitude_km = auto`
    track = False
    sensors: "tuple[str, ...]" = SENSORS
    average_s = 0
    mount_a: "tuple[int, int] | None" = None  # (az_cdeg, el_cdeg) in the body frame
    mount_b: "tuple[int, int] | None" = None
    baud = 0  # 0: search
    configure_receiver = True
    dynamic_model = "keep"
    rate_hz = 1
    earliest_week = 2450  # December 2026
    raw_log = False
    log_position = True
    output = "none"
    output_baud = 115200
    screen_off_s = 120
    contrast = 96
    oled_column_offset = 0
    cpu_mhz = 0  # 0: follow the load
    bus_kwords_s = 2000
    low_battery_mv = 3400
    interval_on_min = 0
    interval_period_min = 0

    def read(self, content: bytes) -> "list[str]":
        """Apply every good line, and return a complaint about each bad one."""
        from core.spelling import read

        return read(self, content)

    def text(self) -> str:
        """Every setting, defaults too, in a form that `read` accepts."""
        from core.spelling import write

        return write(self)
