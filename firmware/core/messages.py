"""The messages that tasks exchange. The same bytes cross the bus and go into the log.

All fields are little-endian, and each sits at a multiple of its size, so that viper can read it
through ptr16 or ptr32. Times are GPS time. Week 0 means that the date is not known.
"""

from micropython import const

MAX_SATELLITES = const(64)
MAX_PAYLOAD = const(920)  # an epoch with a position and every band
V1_PAYLOAD = const(528)  # the most that a board of release 0.1 takes

# Kinds. Logs store these numbers, so they never change.
EPOCH = const(1)
SOLUTION = const(2)
ORIENTATION = const(3)
RAW = const(4)  # u8 receiver, then its bytes as they came
EVENT = const(5)  # u8 board, then text: a name, a space and any detail
COUNTERS = const(6)  # u8 board, then text: name=value pairs between spaces
STATUS = const(7)
DOCUMENT = const(8)
COMMAND = const(9)
HEADER = const(10)
STRESS = const(11)  # filler for the bus test; never logged
MOTION = const(12)
TRACK = const(13)
TIME = const(14)  # never logged

# An epoch is this header, then one SATELLITE for each in `count`, tracked or merely known.
# tow_ms, week, receiver (0 is A), count, flags, protocol, satellites that found no room
EPOCH_HEADER = "<IHBBBBH"
EPOCH_HEADER_BYTES = const(12)
FLAG_FIX = const(1)
FLAG_PROVISIONAL_TIME = const(2)
FLAG_AMU = const(4)  # the receiver gave AMU, stored as dB-Hz = 27 + 20 log10(AMU)
# These announce the tail that follows the satellites, in this order. Without it, an epoch is one
# of version 1.
FLAG_POSITION = const(8)
FLAG_L2 = const(16)  # each band: a u16 cn0_cdb for each satellite (0: not tracked)
FLAG_L5 = const(32)
FLAG_L6 = const(64)
TAIL_FLAGS = const(120)
POSITION_FORMAT = "<iii"  # lat_udeg, lon_udeg, height_m
POSITION_BYTES = const(12)
UNKNOWN_COORDINATE = const(0x3FFFFFFF)  # in place of the height, or of latitude and longitude
PROTOCOLS = ("none", "NMEA", "UBX", "TSIP")

# system (index into SYSTEMS), number as in RINEX, az_cdeg, el_cdeg, cn0_cdb on L1 (0: none)
SATELLITE = "<BBHhH"
SATELLITE_BYTES = const(8)
SYSTEMS = "GRECJSI"
UNKNOWN_AZ = const(0xFFFF)  # a direction is known whole or not at all; el_cdeg is then 0

# The high half of `method` has a bit for each band left out for lack of memory (16: L1).
# tow_ms, week, receiver, satellites used, outcome, method, then sigma_cdeg and the east, north
# and up of a Q14 unit vector twice over: this epoch's alone, and smoothed over `average_s`
SOLUTION_FORMAT = "<IHBBBBHhhhHhhh"
SOLUTION_BYTES = const(26)
METHODS = ("likelihood", "thesis", "vector-sum")
SOLVED = const(0)
TOO_FEW = const(1)
WEAK_GEOMETRY = const(2)
POOR_FIT = const(3)
NO_ANTENNA = const(4)

# tow_ms, week, outcome, spare, the Q14 quaternion w x y z, sigma_cdeg of yaw, pitch and roll
ORIENTATION_FORMAT = "<IHBxhhhhHHH"
ORIENTATION_BYTES = const(22)
PARALLEL = const(5)  # outcomes of an orientation, beside SOLVED and POOR_FIT
ONE_ANTENNA = const(6)

# A track starts as an orientation does, with the satellites used in the spare byte. Then come the
# boresight's sigma_cdeg, the body's rates about x, y and z in 1/32 deg/s, the sensors in use
# (1 gyro, 2 compass, 4 antenna B), and 1 if the gyro has carried it on beyond its epoch.
TRACK_FORMAT = "<IHBBhhhhHHHHhhhBB"
TRACK_BYTES = const(32)
SEARCHING = const(7)  # outcomes of a track, beside SOLVED
LOST = const(8)
NO_YAW = const(9)  # the boresight is known, but not the turn about it

# Motion is this header, then one MOTION_SAMPLE for each in `count`.
# tow_ms, week, count
MOTION_HEADER = "<IHBx"
MOTION_HEADER_BYTES = const(8)
# offset_ms from the header's time, then x, y and z in the body frame, uncalibrated, of the gyro
# in 1/32 deg/s, the accelerometer in 0.005 m/s2 and the compass in 0.02 uT
MOTION_SAMPLE = "<H9h"
MOTION_SAMPLE_BYTES = const(20)
ABSENT = const(-32768)

# MCU0's state, sent once a second.
# battery_mv (0: unknown), percent (255: unknown), source, card, receiver A, core.RELEASE
STATUS_FORMAT = "<HBBBBH"
STATUS_BYTES = const(8)
SOURCES = ("battery", "USB", "unknown")
CARD_STATES = ("logging", "ready", "no card", "card full", "not FAT", "card error")
RECEIVER_STATES = ("silent", "searching", "no fix", "fix", "asleep")

# MCU0's answer to WANTS_TIME, at its next epoch: a time that it is at least by now. tow_ms, week
TIME_FORMAT = "<IH"
TIME_BYTES = const(6)

# One piece of a configuration: its checksum, this piece's offset, its size; then the bytes.
DOCUMENT_HEADER = "<HHH"
DOCUMENT_HEADER_BYTES = const(6)

# An order or an answer, and its value. Each is repeated until it has had its effect. The sender's
# core.RELEASE follows as a u16, except from release 0.1.
COMMAND_FORMAT = "<Bi"
COMMAND_BYTES = const(5)
USING = const(0)  # from MCU1, once a second: the checksum of its configuration, or -1
REFUSED = const(1)  # from MCU1: the checksum of a configuration that it cannot use
SHUT_DOWN = const(2)  # from MCU0. This and the next two give the seconds to rest; 0 is for good
READY = const(3)  # from MCU1: all that it had to log has been sent
POWER_OFF = const(4)  # from MCU0: the log is closed
WANTS_TIME = const(5)  # from MCU1, once a second while it has motion sensors
