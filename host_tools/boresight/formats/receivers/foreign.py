"""Receiver formats that are not read, told by their marks, and what turns each into one that is."""

import re

_DECODE = "gpsd's `gpsdecode` turns it into JSON, which is read"
_RINEX = "turns it into RINEX, to be read with --orbits"


def _convbin(name: str) -> str:
    return f"RTKLIB's `convbin -r {name} -os` {_RINEX}"


# Each mark is three bytes or more, so that it is rare in noise. The first that opens the
# bytes or is common in them is taken.
_FORMATS = {
    "SkyTraq binary": (
        rb"\r\n\xa0\xa1|\A\xa0\xa1[\x00-\x07]",
        f"{_DECODE}; of raw measurements, {_convbin('stq')}",
    ),
    "SiRF binary": (rb"\xb0\xb3\xa0\xa2|\A\xa0\xa2[\x00-\x07]", _DECODE),
    "NovAtel OEM binary": (rb"\xaa\x44[\x12\x13]", _convbin("nov")),
    "NovAtel OEM text": (rb"#(?:RANGE|RANGECMP\d?|SATVIS2?)A,", f"NovAtel Convert {_RINEX}"),
    "Unicore": (rb"\xaa\x44\xb5|#OBSV[MH]A,", f"Unicore's Converter {_RINEX}"),
    "Hemisphere binary": (rb"\$BIN", _convbin("hemis")),
    "Javad or Topcon GREIS": (rb"~~005|[\r\n](?:JP055|RD006)", _convbin("javad")),
    "Trimble RT17 or RT27": (rb"\x03\x02.\x57.[\x00\x06]", f"Trimble's Convert to RINEX {_RINEX}"),
    "Swift SBP": (rb"\x55(?:\x4a\x00|\x02\x01..\x0b)", f"Swift's `sbp2rinex` {_RINEX}"),
    "BINEX": (rb"\xe2\x7f(?:[\x80-\xff].|.)\x05", _convbin("binex")),
    "Motorola Oncore binary": (rb"\r\n@@[A-H][a-z]", _DECODE),
    "Rockwell Zodiac binary": (rb"\xff\x81[\xe8-\xeb]\x03", _DECODE),
    "NovAtel SuperStar II": (rb"\x01(?:\x14\xeb|\x17\xe8|\x21\xde)", _convbin("ss2")),
    "Navcom binary": (rb"\x02\x99\x66", _DECODE),
    "GeoStar binary": (rb"PSGG", _DECODE),
    "iTalk binary": (rb"><!", _DECODE),
    "Garmin binary": (rb"\x10\x03\x10(?:\x33\x40|\x72\x54)", _DECODE),
    "CASIC binary": (rb"\xba\xce.[\x00-\x07]\x01", _DECODE),
    "Allystar binary": (rb"\xf1\xd9[\x01\x02]", _DECODE),
    "RTCM 3": (rb"\xd3[\x00-\x03].[\x3e-\x47]", _convbin("rtcm3")),
}
_TRIMBLE_FILE, _RTCM_2 = "Trimble T01, T02 or T04", "RTCM 2"
_REMEDIES = {name: remedy for name, (_, remedy) in _FORMATS.items()} | {
    _TRIMBLE_FILE: f"Trimble's Convert to RINEX {_RINEX}",
    _RTCM_2: _convbin("rtcm2"),
}


def foreign_protocol(head: bytes) -> str | None:
    """The name of a receiver protocol that is not read, if the bytes look like one."""
    for name, (mark, _) in _FORMATS.items():
        is_common = len(re.findall(mark, head, re.DOTALL)) > 2 + len(head) // 10_000
        if is_common or re.match(rb"(?:#[^\n]*\n)*(?:%s)" % mark, head, re.DOTALL):
            return name
    if re.match(rb"\x00\x00\x00\x0d.{0,200}?BZh", head, re.DOTALL):
        return _TRIMBLE_FILE
    six_bit = re.sub(rb"[^\x40-\x7f]", b"", head[-2000:])  # RTCM 2 uses all of these alike
    return _RTCM_2 if len(six_bit) > 0.9 * len(head[-2000:]) and len(set(six_bit)) > 60 else None


def advice(head: bytes) -> str | None:
    """What such bytes are and what to do with them, to follow a file's name in a message."""
    name = foreign_protocol(head)
    return name and f"holds {name} messages, which are not read; {_REMEDIES[name]}"
