from functools import reduce
from operator import xor

import pytest
from hypothesis import given
from hypothesis import strategies as st

from boresight.formats.receivers import nmea
from support.gnss import FIX, PROVISIONAL, Listener, gga, parse, record, rmc, skies, stream


def sky_of(*sentences):
    (epoch,) = parse(rmc("120000"), *sentences)
    return epoch.sky


def gsv(*numbers, talker="GP", part="1,1", cn0=40):
    return f"{talker}GSV,{part},08" + "".join(f",{number},45,090,{cn0}" for number in numbers)


def seconds(epochs):
    return [(epoch.time_ms - 18_000) % 60_000 / 1000 for epoch in epochs]


@pytest.mark.parametrize(
    ("talker", "names"),
    [
        ("GP", {1: "G01", 32: "G32", 33: "S20", 64: "S51", 70: "R06", 138: "S38", 193: "J01"}),
        ("GN", {202: "J10", 203: "C03", 336: "E36", 463: "C63", 901: "I01", 0: None, 110: None}),
        ("GL", {65: "R01", 96: "R32", 2: "R02", 40: None}),
        ("GA", {1: "E01", 136: "E36", 302: "E02", 37: None}),
        ("GB", {33: "C33", 63: "C63", 201: "C01", 402: "C02", 64: None, 101: "C01", 164: None}),
        ("BD", {46: "C46", 163: "C63", 202: "C02"}),
        ("GQ", {1: "J01", 202: "J10"}),
        ("QZ", {194: "J02"}),
        ("GI", {15: "I15", 502: "I02", 918: "I18"}),
        ("PQ", {2: "C02", 195: "J03", 201: "C01"}),
    ],
)
def test_the_talker_decides_the_numbering(talker, names):
    for number, name in names.items():
        assert list(sky_of(gsv(number, talker=talker))) == ([name] if name else [])


def test_a_number_does_not_depend_on_the_one_before_it():
    assert list(sky_of(gsv(203, 202, 110, 5, talker="GN"))) == ["C03", "J10", "G05"]


def test_quectel_s_system_id_decides_for_its_own_talker():
    assert list(sky_of("PQGSV,1,1,01,02,45,090,40,0,4", "PQGSV,1,1,01,03,45,090,40,0,5")) == [
        "C02",
        "J03",
    ]


@pytest.mark.parametrize(
    ("group", "values"),
    [
        ("45,090,", (90, 45, 0)),
        ("45,090,00", (90, 45, 0)),
        ("45,090,-3", (90, 45, 0)),
        (",090,41", (None, None, 41)),
        ("45,,41", (None, None, 41)),
        ("00,000,41", (None, None, 41)),
        ("-91,090,41", (None, None, 41)),
        ("45,361,41", (None, None, 41)),
        ("4x,090,41", (None, None, 41)),
        ("45,99999999999999,41", (None, None, 41)),
        ("-05,360,41", (0, -5, 41)),
        ("+05,010,41", (10, 5, 41)),
        ("00,360,41", (0, 0, 41)),
        ("90,000,99", (0, 90, 99)),
        ("12.34,359.996,47.1", (0, 12.34, 47.1)),
        ("-0.26,1.00500001,.5", (1.01, -0.26, 0.5)),
    ],
)
def test_unknown_is_kept_apart_from_zero(group, values):
    assert sky_of(f"GPGSV,1,1,01,07,{group}") == {"G07": values}


@pytest.mark.parametrize(
    ("sentence", "names"),
    [
        ("GPGSV,1,1,00", []),
        ("GPGSV,3,1,00,,,,,,,,,,,,,,,,", []),
        ("GLGSV,1,1,02,,45,090,40,66,45,090,40", ["R02"]),
        ("GPGSV,,2,,05,45,090,40,,,,", ["G05"]),
        ("GPGSV,12,11,45,05,45,090,40,1", ["G05"]),
        ("GPGSV,1,1,01,05,45,090,40,", ["G05"]),
        ("GPGSV,1,1,01,05,45,090,40,24", []),
        (gsv(*range(1, 14)), [f"G{number:02d}" for number in range(1, 14)]),
    ],
)
def test_the_fields_present_are_counted(sentence, names):
    assert list(sky_of(sentence)) == names


@pytest.mark.parametrize(
    "sentence",
    ["GPGSV,1,1,02,05,45,090,40,06,45,090", "GPGSV,1", "GSV", b"$*00", "GPGSV" + "," * 99],
)
def test_a_malformed_sentence_with_a_good_checksum_is_dropped(sentence):
    assert parse(rmc("120000"), sentence) == []


def test_of_two_l1_signals_the_first_tracked_stands():
    sky = sky_of("GBGSV,1,1,02,20,45,090,41,21,45,090,,1", gsv(20, 21, talker="GB", cn0=38) + ",3")
    assert (sky["C20"][2], sky["C21"][2]) == (41, 38)


def test_parts_that_run_on_into_a_second_band_stay_one_epoch():
    assert sky_of(gsv(5, part="2,1"), gsv(5, part="2,2", cn0=30)) == {"G05": (90, 45, 40)}


@given(st.permutations(range(90)))
def test_a_crowded_sky_keeps_the_strongest_that_have_directions(order):
    def sentence(rank):
        talker, number = ("GB", rank + 1) if rank < 60 else ("GA", rank - 59)
        tail = "45,090," if rank < 10 else ",,99" if rank < 20 else f"45,090,{rank}"
        return f"{talker}GSV,1,1,01,{number},{tail}"

    (epoch,) = parse(rmc("120000"), *map(sentence, order))
    assert sorted(cn0 for _, _, cn0 in epoch.sky.values()) == list(range(26, 90))
    assert epoch.no_room == 26


def test_a_maker_s_sentence_is_no_rmc():
    assert seconds(parse(rmc("120001"), "PGRMC,120030,A,,,,,,,150624,,,A", gsv(5))) == [1]


def test_a_checksum_is_needed_and_a_line_end_is_not():
    first, second = nmea.frame(gsv(5)), nmea.frame(gsv(6))
    listener = Listener().feed(
        stream(rmc("120000"), f"${gsv(7)}\r\n".encode(), first.replace(b"45", b"46"))
    )
    listener.feed(b"12:00:00.1 > " + first[:-2] + first[:20] + second[:-4] + second[-4:-2].lower())
    assert list(listener.gap().epochs[0].sky) == ["G05", "G06"]
    assert listener.parser.checksum_failures == 1


@pytest.mark.parametrize(("size", "taken"), [(200, True), (201, False)])
def test_the_longest_sentence(size, taken):
    sentence = gsv(5, cn0="40.").ljust(size - 4, "0")
    assert bool(parse(rmc("120000"), sentence)) == taken


def test_a_time_without_satellites_is_no_epoch_and_nothing_is_carried_over():
    epochs = parse(rmc("120000"), gsv(5), rmc("120001"), rmc("120002"), gsv(6))
    assert seconds(epochs) == [0, 2]
    assert [list(epoch.sky) for epoch in epochs] == [["G05"], ["G06"]]


def test_a_set_spread_over_seconds_is_one_epoch():
    listener = Listener()
    for second in range(6):
        part = second % 3 + 1
        listener.feed(stream(rmc(f"12000{second}"), gsv(part, part=f"3,{part}"))).gap(long=False)
    assert seconds(listener.epochs) == [2, 5]
    assert all(len(epoch.sky) == 3 for epoch in listener.epochs)


def test_satellites_that_lead_their_burst_take_the_time_that_follows():
    listener = Listener().gap()
    for second in (0, 1, 2, 7):
        listener.feed(stream(gsv(5), gga(f"12000{second}"), rmc(f"12000{second}"))).gap()
    assert seconds(listener.epochs) == [0, 1, 2, 7]
    assert {epoch.flags for epoch in listener.epochs} == {FIX}


def test_before_the_first_fix_epochs_are_counted_from_zero():
    epochs = parse(*[rmc("", "", "V"), gga("", 0), gsv(5)] * 3)
    assert [(epoch.time_ms, epoch.flags) for epoch in epochs] == [
        (time_ms, PROVISIONAL) for time_ms in (0, 1000, 2000)
    ]


@given(st.sets(st.integers(0, 4 * 8 - 1), max_size=8), st.booleans())
def test_noise_costs_only_the_sentences_that_it_hits(hits, with_gaps):
    block = record(7, systems="GE", each=12)
    lines = [burst.splitlines(keepends=True) for burst in nmea.encode(block)]
    expected, listener = skies(block), Listener()
    for number, (time_ms, burst) in enumerate(zip(expected, lines, strict=True)):
        for place, line in enumerate(burst):
            # A burst keeps its GGA, or else its first GSV, by which it can be told from the last.
            if (number - 3) * 8 + place in hits and place != (1 if with_gaps else 2):
                for name in parse(line)[0].sky if b"GSV" in line else ():
                    del expected[time_ms][name]
                line = line[:9] + b"\xff" + line[10:]
            listener.feed(line)
        if with_gaps:
            listener.gap(long=False)
    heard = {epoch.time_ms: epoch.sky for epoch in listener.gap().epochs}
    assert heard == {time_ms: sky for time_ms, sky in expected.items() if sky}


@given(
    st.text("0123456789,,,.-+N /", max_size=30), st.sampled_from(["GPGSV,", "GPGGA", "GPXXX", ""])
)
def test_the_checksum_is_judged_rightly_whatever_the_fields_hold(text, name):
    body = name + text
    for flaw, failures in ((0, 0), (1, 1), (0x30, 1)):
        sentence = b"$%s*%02X\r\n" % (body.encode(), reduce(xor, body.encode(), flaw))
        parser = Listener().feed(sentence).parser
        assert (parser.checksum_failures, parser.heard_message()) == (failures, not failures)


def test_txbuf_warnings_are_counted():
    listener = Listener().feed(stream("GNTXT,01,01,00,txbuf alloc", "GNTXT,01,01,02,ANTSTATUS=OK"))
    assert listener.parser.epochs.txbuf_warnings == 1


def sky_first(*seconds, **options):
    return [
        part for at in seconds for part in (gsv(5, cn0=30 + at, **options), rmc(f"1200{at:02d}"))
    ]


def levels_by_second(epochs):
    return dict(zip(seconds(epochs), (epoch.sky["G05"][2] for epoch in epochs), strict=True))


def test_a_stream_that_begins_with_its_sky_needs_no_gaps_to_show_that():
    assert levels_by_second(parse(*sky_first(0, 1, 2, 40, 41))) == {
        at: 30 + at for at in (0, 1, 2, 40, 41)
    }


def test_one_gap_shows_it_for_a_backlog_that_has_none():
    listener = Listener().feed(stream(rmc("120000"))).gap().feed(stream(*sky_first(1, 2, 3, 20)))
    assert levels_by_second(listener.gap().epochs) == {at: 30 + at for at in (1, 2, 3, 20)}


def test_a_leading_sky_whose_time_is_lost_is_placed_by_the_period():
    parts = sky_first(0, 1, 2, 3, 4)
    del parts[5]
    epochs = parse(*parts)
    assert levels_by_second(epochs) == {at: 30 + at for at in range(5)}
    assert [bool(epoch.flags & PROVISIONAL) for epoch in epochs] == [
        False,
        False,
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(
    "start",
    [
        [gsv(5, part="2,2", cn0=30)],
        [gsv(5, cn0=30, talker="GN")],
        [gsv(5, cn0=30), "GPGLL,,,,,,A,A"],
    ],
    ids=["a later part", "a later talker", "the end of a u-blox's burst"],
)
def test_a_stream_cut_within_a_burst_does_not_seem_to_lead_with_its_sky(start):
    later = [part for at in (1, 2, 9) for part in (rmc(f"12000{at}"), gsv(5, cn0=30 + at))]
    first, *epochs = parse(*start, *later)
    assert first.sky["G05"][2] == 30
    assert levels_by_second(epochs) == {at: 30 + at for at in (1, 2, 9)}


def test_nor_does_one_with_the_same_time_on_both_sides_of_its_sky():
    parts = [part for at in (0, 1, 2, 9) for part in (gga(f"12000{at}"), *sky_first(at))]
    assert levels_by_second(parse(*parts[1:])) == {at: 30 + at for at in (0, 1, 2, 9)}


def test_a_gap_puts_right_what_the_start_of_a_stream_suggested():
    listener = Listener().feed(stream(gsv(5, cn0=30)))
    for at in (1, 2, 9):
        listener.gap().feed(stream(rmc(f"12000{at}"), gsv(5, cn0=30 + at)))
    assert levels_by_second(listener.gap().epochs[1:]) == {at: 30 + at for at in (1, 2, 9)}
